//! Bounds on the value of an expression, over all states and all members of a family.

use std::collections::HashMap;

use super::linear::{Facts, Linear};
use super::{Lvalue, build, overflow, walk};
use crate::ir::{Argument, BinOp, Expr, Program, Quantifier, Range, Ty};
use crate::parse::ast::Param;

/// Inclusive bounds on a value, with `None` where there is no bound. The bounds of an option are those of its content.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Interval {
    pub least: Option<Linear>,
    pub greatest: Option<Linear>,
}

/// An interval analysis of expressions. Where an `Option<Interval>` is `None`, the expression has no value at all.
pub(super) struct IntervalAnalysis<'p> {
    pub program: &'p Program,
    pub params: &'p [Param],
    /// For each extern, whether it may be `None`.
    pub optional_externs: &'p [bool],
    pub facts: Facts,
    pub index: Option<Interval>,
    /// The intervals of the slots, and of the variables whose domain is being inferred.
    pub known: HashMap<Lvalue, Option<Interval>>,
}

impl Interval {
    pub fn new(least: impl Into<Linear>, greatest: impl Into<Linear>) -> Self {
        Self { least: Some(least.into()), greatest: Some(greatest.into()) }
    }

    fn simple(least: Option<Linear>, greatest: Option<Linear>) -> Self {
        Self { least: least.and_then(Linear::if_simple), greatest: greatest.and_then(Linear::if_simple) }
    }

    fn point(&self) -> Option<&Linear> {
        self.least.as_ref().filter(|_| self.least == self.greatest)
    }

    fn constants(&self) -> Option<(i128, i128)> {
        Some((self.least.as_ref()?.as_constant()?, self.greatest.as_ref()?.as_constant()?))
    }

    pub fn times(&self, factor: i128) -> Self {
        let [least, greatest] = [&self.least, &self.greatest].map(|bound| bound.as_ref()?.times(factor));
        if factor < 0 { Self::simple(greatest, least) } else { Self::simple(least, greatest) }
    }

    fn plus(&self, other: &Self) -> Self {
        let sum = |one: &Option<Linear>, other: &Option<Linear>| one.as_ref()?.plus(1, other.as_ref()?);
        Self::simple(sum(&self.least, &other.least), sum(&self.greatest, &other.greatest))
    }
}

impl IntervalAnalysis<'_> {
    pub fn hull(&self, one: Option<Interval>, other: Option<Interval>) -> Option<Interval> {
        let (Some(one), Some(other)) = (&one, &other) else { return one.or(other) };
        let least = self.both(BinOp::Min, &one.least, &other.least);
        Some(Interval::simple(least, self.both(BinOp::Max, &one.greatest, &other.greatest)))
    }

    fn both(&self, op: BinOp, one: &Option<Linear>, other: &Option<Linear>) -> Option<Linear> {
        Some(self.facts.extreme(op, one.as_ref()?, other.as_ref()?))
    }

    /// The tighter of two bounds on the same side.
    fn tighter(&self, op: BinOp, one: &Option<Linear>, other: &Option<Linear>) -> Option<Linear> {
        self.both(op, one, other).or_else(|| one.clone()).or_else(|| other.clone())
    }

    pub fn is_natural(&self, interval: &Interval) -> bool {
        interval.least.as_ref().is_some_and(|least| self.facts.natural(least))
    }

    /// The value of an expression over parameters and externs.
    pub fn exact(&self, expr: &Expr) -> Linear {
        let natural = match overflow::operation(expr) {
            Expr::Const(value) => return (*value).into(),
            Expr::Param(position) => !self.params[*position].ty.text.starts_with('i'),
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.exact(left), self.exact(right));
                let linear = match (op, left.as_constant(), right.as_constant()) {
                    (BinOp::Add, ..) => left.plus(1, &right),
                    (BinOp::Sub, ..) => left.plus(-1, &right),
                    (BinOp::Mul, Some(factor), _) => right.times(factor),
                    (BinOp::Mul, _, Some(factor)) => left.times(factor),
                    (BinOp::Min | BinOp::Max, ..) => Some(Facts::default().extreme(*op, &left, &right)),
                    _ => None,
                };
                if let Some(linear) = linear.and_then(Linear::if_simple) {
                    return linear;
                }
                *op != BinOp::Sub && Facts::default().natural(&left) && Facts::default().natural(&right)
            }
            _ => false,
        };
        Linear::opaque(overflow::unmarked(expr.clone()), natural)
    }

    /// The members of a declared range.
    pub fn declared(&self, range: &Range) -> Interval {
        Interval::new(self.exact(&range.start), self.exact(&range.end).offset(-1))
    }

    /// The members of a range whose ends may vary.
    pub fn members(&self, range: &Range) -> Option<Interval> {
        let (start, end) = (self.of(&range.start)?, self.of(&range.end)?);
        Some(Interval { least: start.least, greatest: end.greatest.map(|end| end.offset(-1)) })
    }

    fn of_type(&self, ty: &Ty) -> Interval {
        match ty {
            Ty::Bool => Interval::new(0, 1),
            Ty::Int(range) => self.declared(range),
            Ty::Enum(id) => Interval::new(0, self.program.enums[id.0].variants.len() as i128 - 1),
            Ty::Option(inner) => self.of_type(inner),
            Ty::Stamp => Interval::default(),
        }
    }

    pub fn of(&self, expr: &Expr) -> Option<Interval> {
        Some(match expr {
            Expr::Nothing(_) => return None,
            Expr::Index => return self.index.clone(),
            Expr::Slot(slot) => {
                return self.known.get(&Lvalue::Slot(*slot)).cloned().unwrap_or(Some(Interval::default()));
            }
            Expr::Read(place, _) => match self.known.get(&Lvalue::Var(place.var)) {
                Some(known) => return known.clone(),
                None => self.of_type(&self.program.vars[place.var.0].ty),
            },
            Expr::Unwrap(operand, _) => return self.of(operand),
            Expr::If(_, then, _) if self.receiver_is_in_range(expr) => return self.of(then),
            Expr::If(_, then, otherwise) => return self.hull(self.of(then), self.of(otherwise)),
            Expr::Const(_) | Expr::Param(_) => Interval::new(self.exact(expr), self.exact(expr)),
            Expr::Call(id, args) if !self.optional_externs[id.0] && args.iter().all(is_fixed) => {
                Interval::new(self.exact(expr), self.exact(expr))
            }
            Expr::Wrap(operand, range) => self.wrapped(self.of(operand)?, self.declared(range)),
            Expr::Quantified(Quantifier::Count, binder, _) => {
                let members = self.members(&binder.range).unwrap_or_default();
                let most = members.plus(&members.times(-1)).greatest.map(|spread| spread.offset(1));
                Interval::simple(Some(0.into()), self.both(BinOp::Max, &most, &Some(0.into())))
            }
            Expr::Binary(
                BinOp::Eq | BinOp::Ne | BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge | BinOp::And | BinOp::Or,
                ..,
            )
            | Expr::At { .. }
            | Expr::Not(_)
            | Expr::Quantified(..) => Interval::new(0, 1),
            Expr::Binary(op, left, right) => self.operator(*op, &self.of(left)?, &self.of(right)?),
            Expr::Call(..) | Expr::Fresh | Expr::Clock(..) => Interval::default(),
        })
    }

    /// Whether every value of `inner` is in `outer`.
    pub fn is_subset(&self, inner: &Interval, outer: &Interval) -> bool {
        self.is_at_most(&outer.least, &inner.least) && self.is_at_most(&inner.greatest, &outer.greatest)
    }

    /// Whether every value of an expression is in a declared range.
    pub fn is_within(&self, value: &Expr, range: &Range) -> bool {
        self.of(value).is_some_and(|values| self.is_subset(&values, &self.declared(range)))
    }

    /// Whether both bounds exist and are in this order, taking `usize` parameters to be small beside 2³⁰.
    pub fn is_at_most(&self, lesser: &Option<Linear>, greater: &Option<Linear>) -> bool {
        let Some(room) = greater.as_ref().and_then(|greater| greater.plus(-1, lesser.as_ref()?)) else { return false };
        self.facts.natural(&room) || (room.constant > 1 << 30 && !self.may_be_large(&room))
    }

    /// Whether the part of a bound that is not constant may be 2³⁰ or more in size.
    pub fn may_be_large(&self, bound: &Linear) -> bool {
        walk::any(&bound.offset(-bound.constant).to_expr(), &mut |term| match term {
            Expr::Param(position) => self.params[*position].ty.text != "usize",
            Expr::Const(value) => value.abs() > 64,
            other => matches!(other, Expr::Call(..) | Expr::Binary(BinOp::Shl, ..)),
        })
    }

    /// Whether a condition made of `&&`, `<=` and `<` is certainly true.
    pub fn always_holds(&self, condition: &Expr) -> bool {
        let ordered = |lesser, gap, greater| match (self.of(lesser), self.of(greater)) {
            (Some(lesser), Some(greater)) => {
                self.is_at_most(&lesser.greatest.map(|most| most.offset(gap)), &greater.least)
            }
            _ => false,
        };
        match condition {
            Expr::Binary(BinOp::And, left, right) => self.always_holds(left) && self.always_holds(right),
            Expr::Binary(BinOp::Le, lesser, greater) => ordered(lesser, 0, greater),
            Expr::Binary(BinOp::Lt, lesser, greater) => ordered(lesser, 1, greater),
            other => *other == build::TRUE,
        }
    }

    /// Whether this is the test of whether a method's receiver is in its declared range, and the receiver always is.
    pub fn receiver_is_in_range(&self, expr: &Expr) -> bool {
        let Expr::If(condition, then, _) = expr else { return false };
        let upper = if let Expr::Binary(BinOp::And, _, upper) = &**condition { upper } else { condition };
        let Expr::Binary(BinOp::Lt, receiver, _) = &**upper else { return false };
        let mut is_method =
            |inner: &Expr| overflow::mark_of(inner).is_some() && walk::operands(inner)[0] == &**receiver;
        !walk::has_side_effect(condition) && walk::any(then, &mut is_method) && self.always_holds(condition)
    }

    fn wrapped(&self, operand: Interval, range: Interval) -> Interval {
        if self.is_subset(&operand, &range) { operand } else { range }
    }

    pub fn operator(&self, op: BinOp, left: &Interval, right: &Interval) -> Interval {
        let zero = Some(Linear::from(0));
        let natural = (self.is_natural(left), self.is_natural(right));
        let factor = |interval: &Interval| interval.point()?.as_constant();
        let scaled = match (op, factor(left), factor(right)) {
            (BinOp::Mul, _, Some(factor)) => Some(left.times(factor)),
            (BinOp::Mul, Some(factor), _) => Some(right.times(factor)),
            (BinOp::Shl, _, Some(shift @ 0..=64)) => Some(left.times(1 << shift)),
            _ => None,
        };
        if let Some(scaled) = scaled {
            return scaled;
        }
        match (op, natural) {
            (BinOp::Add, _) => left.plus(right),
            (BinOp::Sub, _) => left.plus(&right.times(-1)),
            (BinOp::Min, _) => Interval::simple(
                self.both(op, &left.least, &right.least),
                self.tighter(op, &left.greatest, &right.greatest),
            ),
            (BinOp::Max, _) => Interval::simple(
                self.tighter(op, &left.least, &right.least),
                self.both(op, &left.greatest, &right.greatest),
            ),

            (BinOp::Mul, (true, true)) => {
                self.monotone(op, [&left.least, &right.least], [&left.greatest, &right.greatest])
            }
            (BinOp::Mul, _) => {
                let most = self.apply(op, [&self.magnitude(left), &self.magnitude(right)]);
                Interval::simple(most.as_ref().and_then(|most| most.times(-1)), most)
            }

            (BinOp::Shl, (true, _))
                if right.constants().is_some_and(|(_, most)| (0..=64).contains(&most)) || right.point().is_some() =>
            {
                Interval::simple(left.least.clone(), self.apply(op, [&left.greatest, &right.greatest]))
            }
            (BinOp::Div, _) if factor(right).is_some_and(|divisor| divisor > 0) => {
                self.monotone(op, [&left.least, &right.least], [&left.greatest, &right.least])
            }
            (BinOp::Shr, _) if factor(right).is_some_and(|shift| (0..=64).contains(&shift)) => {
                self.monotone(op, [&left.least, &right.least], [&left.greatest, &right.least])
            }
            (BinOp::Div, (true, true)) | (BinOp::Shr, (true, _)) | (BinOp::BitAnd, (true, false)) => {
                Interval::simple(zero, left.greatest.clone())
            }
            (BinOp::Div | BinOp::Shr, _) => {
                let most = self.magnitude(left);
                Interval::simple(most.as_ref().and_then(|most| most.times(-1)), most)
            }
            (BinOp::Rem, (is_natural, _)) => {
                let most = self.magnitude(right).map(|divisor| divisor.offset(-1));
                let least = if is_natural { zero } else { most.as_ref().and_then(|most| most.times(-1)) };
                let dividend = self.magnitude(left);
                let is_smaller =
                    |most: &Linear| dividend.as_ref().is_some_and(|dividend| self.facts.at_most(dividend, most));
                Interval::simple(least, most.filter(|most| !is_smaller(most)).or_else(|| dividend.clone()))
            }
            (BinOp::BitAnd, (false, true)) => Interval::simple(zero, right.greatest.clone()),
            (BinOp::BitAnd, (true, true)) => {
                Interval::simple(zero, self.tighter(BinOp::Min, &left.greatest, &right.greatest))
            }
            (BinOp::BitAnd | BinOp::BitOr | BinOp::BitXor, _) => self.bits(left, right, natural == (true, true)),
            _ => Interval::default(),
        }
    }

    /// The bounds of a bitwise operator, which sets no bit above those of its operands.
    fn bits(&self, left: &Interval, right: &Interval, natural: bool) -> Interval {
        let most = self.both(BinOp::Max, &self.magnitude(left), &self.magnitude(right));
        let most = most.and_then(|most| match most.as_constant() {
            Some(most) => Some(((most.unsigned_abs() + 1).next_power_of_two() as i128 - 1).into()),
            None => most.times(2),
        });
        let least =
            if natural { Some(0.into()) } else { most.as_ref().and_then(|most| Some(most.times(-1)?.offset(-1))) };
        Interval::simple(least, most)
    }

    /// The greatest absolute value in an interval.
    fn magnitude(&self, interval: &Interval) -> Option<Linear> {
        if self.is_natural(interval) {
            return interval.greatest.clone();
        }
        self.both(BinOp::Max, &interval.greatest, &interval.times(-1).greatest)
    }

    fn apply(&self, op: BinOp, [left, right]: [&Option<Linear>; 2]) -> Option<Linear> {
        let (left, right) = (left.as_ref()?, right.as_ref()?);
        let result = self.exact(&build::binary(op, left.to_expr(), right.to_expr()));
        let overflowed = left.as_constant().and(right.as_constant()).is_some() && result.as_constant().is_none();
        (!overflowed).then_some(result)
    }

    fn monotone(&self, op: BinOp, least: [&Option<Linear>; 2], greatest: [&Option<Linear>; 2]) -> Interval {
        Interval::simple(self.apply(op, least), self.apply(op, greatest))
    }
}

/// Whether an argument is the same in every state and every member of a family.
fn is_fixed(arg: &Argument) -> bool {
    !walk::reads_state(&arg.value) && !walk::any(&arg.value, &mut |inner| matches!(inner, Expr::Slot(_) | Expr::Index))
}
