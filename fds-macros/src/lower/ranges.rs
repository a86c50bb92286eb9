//! Turns the interval that [`super::domains`] has inferred for a variable into a range of at most 64 bits.

use std::collections::{BTreeSet, HashSet};

use super::cells::Inference;
use super::domains::{Inferred, StoredValue};
use super::externs::TypeFact;
use super::interval::{Interval, IntervalAnalysis};
use super::linear::Linear;
use super::{Lowerer, Lvalue, build, walk};
use crate::check::integers::{ExternType, RustType};
use crate::integer::Integer;
use crate::ir::{BinOp, Expr, ExternId, Range, VarId};
use crate::limits;

impl Lowerer<'_> {
    pub(super) fn planned_range(&mut self, RangePlan { plain, sign, bounds }: RangePlan) -> Range {
        let is_signed = match sign {
            None => None,
            Some(Sign::Known(signed)) => Some(Expr::Const(signed.into())),
            Some(Sign::OfType(external)) if external.is_unsigned => Some(build::FALSE),
            // Any type but `u64` fits in `i64`, which also has room for an underflow.
            Some(Sign::OfType(external)) => self
                .extern_of(external)
                .map(|id| build::less(self.type_fact(id, TypeFact::Greatest), Expr::Const(Integer::U64.greatest()))),
            Some(Sign::OfValues(externs)) => {
                let least = externs.into_iter().map(|id| self.type_fact(id, TypeFact::Least));
                let least = least.reduce(|one, other| build::binary(BinOp::Min, one, other));
                least.map(|least| build::less(least, Expr::Const(0)))
            }
        };
        is_signed.map_or(plain, |is_signed| within_64_bits(bounds, is_signed))
    }
}

/// How a variable gets its range.
pub(super) struct RangePlan {
    /// The variable's range if the macro can tell that this fits in 64 bits, or can do no better.
    plain: Range,
    /// What gives the variable's sign. It is present if `bounds` must be cut to 64 bits once the parameters and externs
    /// are known.
    sign: Option<Sign>,
    /// The least and the greatest value; `None` where there is no bound.
    bounds: [Option<Expr>; 2],
}

/// What says whether a variable is signed.
enum Sign {
    Known(bool),
    /// The variable has an extern's type.
    OfType(ExternType),
    /// The variable is negative only if one of these externs is.
    OfValues(BTreeSet<ExternId>),
}

pub(super) fn plan(analysis: &IntervalAnalysis, unknowns: &[Inferred], var: VarId, inference: Inference) -> RangePlan {
    let known = analysis.known[&Lvalue::Var(var)].clone();
    let Interval { least, greatest } = known.clone().unwrap_or_else(|| Interval::new(0, 0));
    let is_counter = |unknown: &Inferred| {
        unknown.lvalue == Lvalue::Var(var)
            && unknown
                .stores
                .iter()
                .all(|store| matches!(store, StoredValue::Member(_) | StoredValue::Value(Expr::Nothing(_))))
    };
    let mut sides = [(&least, BinOp::Add), (&greatest, BinOp::Sub)].into_iter();
    let is_large = !unknowns.iter().any(is_counter)
        && sides.any(|(bound, inward)| {
            bound.as_ref().is_some_and(|bound| may_pass_64_bits(analysis, &bound.to_expr(), inward))
        });
    let is_huge = |bound: &Option<Linear>| bound.as_ref().is_none_or(|bound| bound.constant.abs() >= 1 << 62);
    let mut origins = Origins { analysis, unknowns, seen: HashSet::new(), externs: BTreeSet::new() };
    let mut bounds =
        [&least, &greatest].map(|bound| bound.as_ref().map(Linear::to_expr).filter(|bound| !may_pass_128_bits(bound)));
    let sign = match inference.inferred {
        Some(RustType::Known(integer)) if is_large => Some(Sign::Known(integer.signed)),
        Some(RustType::Known(_)) => None,
        _ if least.is_none()
            && inference.rust.is_none()
            && origins.of_lvalue(Lvalue::Var(var))
            && !origins.externs.is_empty() =>
        {
            bounds = [None, None];
            Some(Sign::OfValues(origins.externs))
        }
        Some(RustType::OfExtern(external)) if is_large || is_huge(&least) || is_huge(&greatest) => {
            Some(Sign::OfType(external))
        }
        _ => None,
    };
    if let Some(RustType::Known(integer)) = inference.inferred {
        let ends = [integer.least(), integer.greatest()].map(Expr::Const);
        bounds.iter_mut().zip(ends).for_each(|(bound, end)| _ = bound.get_or_insert(end));
    }
    RangePlan { plain: domain(analysis, known, inference), sign, bounds }
}

/// Whether a bound may lie beyond every Rust type. `inward` is the operator that moves it towards the other bound.
fn may_pass_64_bits(analysis: &IntervalAnalysis, bound: &Expr, inward: BinOp) -> bool {
    let beyond = |operand| may_pass_64_bits(analysis, operand, inward);
    match bound {
        Expr::Const(value) => !(Integer::I64.least()..=Integer::U64.greatest()).contains(value),
        Expr::Param(_) | Expr::Call(..) => false,
        Expr::Binary(BinOp::Min | BinOp::Max, one, other) => beyond(one) || beyond(other),
        Expr::Binary(op, base, amount) if *op == inward && matches!(**amount, Expr::Const(_)) => beyond(base),
        other => analysis.may_be_large(&analysis.exact(other)),
    }
}

/// Whether working out a bound could itself overflow, as a product of three externs can.
fn may_pass_128_bits(bound: &Expr) -> bool {
    let scales = |expr: &Expr| matches!(expr, Expr::Binary(BinOp::Mul | BinOp::Shl, ..));
    let mut is_large = |expr: &Expr| scales(expr) || matches!(expr, Expr::Const(factor) if factor.abs() > 1 << 60);
    walk::any(bound, &mut |inner| {
        scales(inner) && walk::operands(inner).into_iter().any(|operand| walk::any(operand, &mut is_large))
    })
}

/// As much of what lies between the bounds as 64 bits can hold. The range is not empty.
fn within_64_bits([least, greatest]: [Option<Expr>; 2], is_signed: Expr) -> Range {
    let clamped = |bound: Option<Expr>, open: &Expr, [low, high]: [&Expr; 2]| match bound {
        Some(bound) => build::binary(BinOp::Min, build::binary(BinOp::Max, bound, low.clone()), high.clone()),
        None => open.clone(),
    };
    let [lowest, middle, highest] =
        [Integer::I64.least(), Integer::I64.greatest(), Integer::U64.greatest()].map(Expr::Const);
    let top = build::select(is_signed.clone(), middle.clone(), highest);
    if let Some(start @ Expr::Const(0..=0xffff_ffff)) = &least {
        return Range { start: start.clone(), end: build::offset(clamped(greatest, &top, [start, &top]), 1) };
    }
    let greatest = clamped(greatest, &top, [&lowest, &top]);
    // What would be unsigned in Rust may still go below 0 here, with a warning, unless it needs all 64 bits.
    let floor = build::select(build::less(middle, greatest.clone()), Expr::Const(0), lowest.clone());
    let least = match least {
        Some(least) => clamped(Some(least), &floor, [&floor, &greatest]),
        None => build::select(is_signed, lowest, build::binary(BinOp::Min, Expr::Const(0), greatest.clone())),
    };
    Range { start: least, end: build::offset(greatest, 1) }
}

/// Finds the externs whose Rust types decide whether a variable needs the range of `u64` or that of `i64`.
struct Origins<'s> {
    analysis: &'s IntervalAnalysis<'s>,
    unknowns: &'s [Inferred],
    seen: HashSet<Lvalue>,
    externs: BTreeSet<ExternId>,
}

impl Origins<'_> {
    /// Whether the variable or slot is never negative, provided that none of `externs` is.
    fn of_lvalue(&mut self, lvalue: Lvalue) -> bool {
        let Some(unknown) = self.unknowns.iter().find(|unknown| unknown.lvalue == lvalue) else { return false };
        !self.seen.insert(lvalue)
            || unknown.stores.iter().all(|store| match store {
                StoredValue::Value(value) => self.of(value),
                StoredValue::Member(range) => self.of(&range.start),
            })
    }

    fn of(&mut self, value: &Expr) -> bool {
        let is_natural = |values: Interval| values.least.is_some_and(|least| self.analysis.facts.natural(&least));
        match value {
            _ if self.analysis.of(value).is_none_or(is_natural) => true,
            Expr::Call(id, _) => {
                self.externs.insert(*id);
                true
            }
            Expr::Unwrap(operand, _) => self.of(operand),
            Expr::Binary(BinOp::Sub, ..) => false,
            Expr::If(_, one, other) | Expr::Binary(_, one, other) => self.of(one) && self.of(other),
            other => {
                self.seen.len() < limits::INLINED_NESTING
                    && Lvalue::of(other).is_some_and(|lvalue| self.of_lvalue(lvalue))
            }
        }
    }
}

/// The part of an interval that lies in a Rust type.
pub(super) fn clamp(analysis: &IntervalAnalysis, interval: Interval, rust: Integer) -> Interval {
    let all = Interval::new(rust.least(), rust.greatest());
    let side = |op, bound: Option<Linear>, end: i128| match bound {
        Some(bound) if analysis.is_subset(&Interval::new(bound.clone(), bound.clone()), &all) => bound,
        Some(bound) if op == BinOp::Min && analysis.is_subset(&Interval::new(0, bound.clone()), &all) => bound,
        Some(bound) => analysis.facts.extreme(op, &bound, &end.into()),
        None => end.into(),
    };
    Interval::new(side(BinOp::Max, interval.least, rust.least()), side(BinOp::Min, interval.greatest, rust.greatest()))
}

/// A range that holds the interval, or as much of it as 64 bits can, and is not empty.
pub(super) fn domain(analysis: &IntervalAnalysis, interval: Option<Interval>, inference: Inference) -> Range {
    let mut interval = interval.unwrap_or_else(|| Interval::new(0, 0));
    let is_within = |rust: Integer| {
        let inside = |bound: &Linear| (rust.least()..=rust.greatest()).contains(&bound.constant);
        let sure = |bound: &Linear| bound.as_constant().is_some() || bound.constant.abs() < 1 << 62;
        [&interval.least, &interval.greatest]
            .iter()
            .all(|bound| bound.as_ref().is_some_and(|bound| inside(bound) && sure(bound)))
    };
    if !is_within(Integer::I64) && !is_within(Integer::U64) {
        let inferred = if let Some(RustType::Known(integer)) = inference.inferred { Some(integer) } else { None };
        let natural = interval.least.as_ref().is_some_and(|least| analysis.facts.natural(least));
        interval = clamp(
            analysis,
            interval,
            inference.rust.or(inferred).unwrap_or(if natural { Integer::U64 } else { Integer::I64 }),
        );
    }
    let (least, greatest) = (interval.least.unwrap_or_default(), interval.greatest.unwrap_or_default());
    Range { start: least.to_expr(), end: analysis.facts.extreme(BinOp::Max, &greatest, &least).offset(1).to_expr() }
}
