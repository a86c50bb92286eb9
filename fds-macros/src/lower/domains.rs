//! Infers the range of each integer variable that was declared without one.
//!
//! The range is the hull of all that is stored in the variable, whatever the order. A side that keeps growing is moved
//! to the end of the variable's Rust type. The result is never empty, and a store can fault only where Rust's would
//! overflow.

use std::collections::{HashMap, HashSet};

use super::cells::{self, Inference};
use super::interval::{Interval, IntervalAnalysis};
use super::linear::{Facts, Linear};
use super::ranges::{clamp, plan};
use super::{Lowerer, Lvalue, build, overflow, simplify, walk};
use crate::check::integers::RustType;
use crate::integer::Integer;
use crate::ir::{Access, BinOp, Binder, Expr, Process, Range, Stmt, Ty, VarId};

/// What a variable or slot may receive.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum StoredValue {
    Value(Expr),
    Member(Range),
}

pub(super) struct Inferred {
    pub lvalue: Lvalue,
    inference: Option<Inference>,
    pub stores: Vec<StoredValue>,
    /// How often the least and the greatest bound have moved.
    moves: [usize; 2],
}

/// The number of times that a bound may move before it is widened to the end of its type.
const WIDENING_DELAY: usize = 6;

impl Lowerer<'_> {
    /// An analysis that holds wherever a member of `family`, or a single process, exists.
    pub(super) fn analysis(&self, family: Option<&Range>) -> IntervalAnalysis<'_> {
        let mut analysis = IntervalAnalysis {
            program: &self.program,
            params: &self.source.params,
            optional_externs: &self.optional_externs,
            facts: Facts::default(),
            index: None,
            known: HashMap::new(),
        };
        let shared = self.program.vars.iter().filter(|var| var.owner.is_none() && var.dims.is_empty());
        let inhabited = shared.filter_map(|var| if let Ty::Int(range) = &var.ty { Some(range) } else { None });
        for range in family.into_iter().chain(inhabited) {
            let spread = analysis.exact(&range.end).plus(-1, &analysis.exact(&range.start));
            let fact = spread.filter(|spread| spread.as_constant().is_none()).map(|spread| spread.offset(-1));
            analysis.facts.0.extend(fact.filter(|fact| !analysis.facts.0.contains(fact)));
        }
        analysis.index = family.map(|range| analysis.declared(range));
        analysis
    }

    /// What is known in the middle of lowering a process, before the ranges of its variables are inferred.
    pub(super) fn analysis_so_far(&self) -> IntervalAnalysis<'_> {
        let mut analysis = self.analysis(self.family.as_ref());
        analysis.known.extend(self.inferred.iter().map(|&(var, _)| (Lvalue::Var(var), Some(Interval::default()))));
        for (lvalue, range) in &self.counters {
            analysis.known.insert(*lvalue, analysis.members(range));
        }
        analysis
    }

    /// Gives the process's variables their ranges, then simplifies its steps with what was learnt.
    pub(super) fn infer_domains(&mut self, process: &mut Process) {
        let inferred = std::mem::take(&mut self.inferred);
        let (counters, mut limits) = (self.counters.drain(..).collect(), std::mem::take(&mut self.overflow_limits));
        let mut unknowns = unknowns(process, &inferred, counters);
        let mut analysis = self.analysis(process.family.as_ref().map(|(_, range)| range));
        analysis.known = unknowns.iter().map(|unknown| (unknown.lvalue, None)).collect();
        while unknowns.iter_mut().fold(false, |moved, unknown| unknown.widen(&mut analysis) | moved) {}
        for _ in 0..2 {
            unknowns
                .iter()
                .filter(|unknown| unknown.moves.iter().any(|&moves| moves > 1))
                .for_each(|unknown| unknown.narrow(&mut analysis));
        }
        simplify::process(process, &analysis, &mut limits);
        let plans: Vec<_> =
            inferred.into_iter().map(|(var, inference)| (var, plan(&analysis, &unknowns, var, inference))).collect();
        self.overflow_limits = limits;
        for (var, plan) in plans {
            let range = self.planned_range(plan);
            cells::set_range(&mut self.program.vars[var.0].ty, range);
        }
    }
}

/// The inferred variables and the slots of a process, in the order in which the process first sets them.
fn unknowns(process: &Process, inferred: &[(VarId, Inference)], counters: HashMap<Lvalue, Range>) -> Vec<Inferred> {
    let mut stores = Vec::new();
    let member = |binder: &Binder| (Lvalue::Slot(binder.slot), StoredValue::Member(binder.range.clone()));
    stores.extend(process.steps.iter().flat_map(|step| &step.binders).map(member));
    for body in std::iter::once(&process.start).chain(process.steps.iter().map(|step| &step.body)) {
        walk::statements(body, &mut |stmt| match stmt {
            Stmt::Set(slot, value) => stores.push((Lvalue::Slot(*slot), StoredValue::Value(value.clone()))),
            Stmt::Pick(binder) => stores.push(member(binder)),
            Stmt::Wake { woke, .. } => {
                stores.push((Lvalue::Slot(*woke), StoredValue::Member(build::up_to(Expr::Const(2)))))
            }
            Stmt::Update(update) => stores
                .push((Lvalue::Slot(update.old), StoredValue::Value(Expr::Read(update.place.clone(), Access::Bare)))),
            Stmt::Assign(writes) => {
                stores.extend(writes.iter().flat_map(|write| &write.each).map(member));
                stores.extend(
                    writes.iter().map(|write| (Lvalue::Var(write.place.var), StoredValue::Value(write.value.clone()))),
                );
            }
            _ => {}
        });
    }
    let inferences: HashMap<_, _> = inferred.iter().map(|&(var, inference)| (Lvalue::Var(var), inference)).collect();
    let (mut unknowns, mut positions, mut seen) = (Vec::new(), HashMap::new(), HashSet::new());
    let never_set = inferred.iter().map(|&(var, _)| (Lvalue::Var(var), StoredValue::Value(Expr::Nothing(0))));
    for (lvalue, store) in stores.into_iter().chain(never_set) {
        let inference = inferences.get(&lvalue).copied();
        let store = counters.get(&lvalue).map_or(store, |range| StoredValue::Member(range.clone()));
        if (inference.is_some() || matches!(lvalue, Lvalue::Slot(_))) && seen.insert((lvalue, store.clone())) {
            let position = *positions.entry(lvalue).or_insert_with(|| {
                unknowns.push(Inferred { lvalue, inference, stores: Vec::new(), moves: [0; 2] });
                unknowns.len() - 1
            });
            unknowns[position].stores.push(store);
        }
    }
    unknowns
}

impl Inferred {
    fn stored(&self, analysis: &IntervalAnalysis) -> Option<Interval> {
        let stored = self.stores.iter().map(|store| match store {
            StoredValue::Value(value) => analysis.of(value),
            StoredValue::Member(range) => analysis.members(range),
        });
        let hull = stored.fold(None, |hull, next| analysis.hull(hull, next))?;
        Some(match self.inference.and_then(|inference| inference.limit) {
            Some(limit) => clamp(analysis, hull, limit),
            None => hull,
        })
    }

    /// The limit to which each bound is widened. `small` says whether both bounds are small so far.
    fn ends(
        &self,
        inference: Inference,
        small: bool,
        now: &Interval,
        analysis: &IntervalAnalysis,
    ) -> [Option<Linear>; 2] {
        let of = |integer: Integer| [Some(integer.least().into()), Some(integer.greatest().into())];
        // No search lasts until a counter has gone 2³¹ steps, and native code is faster with less than 64 bits.
        let is_counter = small && self.only_counts();
        match (inference.rust, inference.inferred) {
            (Some(integer), _) => of(integer),
            (_, Some(RustType::Known(integer))) if !is_counter && integer.greatest() > Integer::I32.greatest() => {
                of(integer)
            }
            (_, Some(RustType::OfExtern(_))) if !is_counter => [None, None],
            (_, Some(RustType::Known(_) | RustType::OfExtern(_))) if is_counter => {
                let [least, greatest] = of(Integer::I32);
                let beyond = |op, bound: &Option<Linear>, end: Option<Linear>, room| match (bound, end) {
                    (Some(bound), Some(end)) if analysis.may_be_large(bound) => {
                        Some(analysis.facts.extreme(op, &bound.offset(room), &end))
                    }
                    (_, end) => end,
                };
                [beyond(BinOp::Min, &now.least, least, -1 << 30), beyond(BinOp::Max, &now.greatest, greatest, 1 << 30)]
            }
            _ => of(if small { Integer::I32 } else { Integer::I64 }),
        }
    }

    /// Whether nothing that is stored multiplies.
    fn only_counts(&self) -> bool {
        let mut multiplies =
            |inner: &Expr| matches!(overflow::operation(inner), Expr::Binary(BinOp::Mul | BinOp::Shl, ..));
        !self.stores.iter().any(|store| matches!(store, StoredValue::Value(value) if walk::any(value, &mut multiplies)))
    }

    /// Adds what is now known to be stored, widening a bound that keeps moving. Returns whether the interval changed.
    fn widen(&mut self, analysis: &mut IntervalAnalysis) -> bool {
        let old = analysis.known[&self.lvalue].clone();
        let Some(mut new) = analysis.hull(old.clone(), self.stored(analysis)) else { return false };
        let before = old.clone().unwrap_or_default();
        let small = [&new.least, &new.greatest]
            .iter()
            .all(|bound| bound.as_ref().is_some_and(|bound| bound.constant.abs() < 1 << 30));
        let ends = self.inference.map_or([None, None], |inference| self.ends(inference, small, &new, analysis));
        let sides = [(&mut new.least, before.least), (&mut new.greatest, before.greatest)];
        for (((bound, before), moves), end) in sides.into_iter().zip(&mut self.moves).zip(ends) {
            *moves += usize::from(*bound != before);
            if *moves > WIDENING_DELAY + 1 {
                *bound = before;
            } else if *moves > WIDENING_DELAY {
                (*bound, *moves) = (end, *moves + 1);
            }
        }
        analysis.known.insert(self.lvalue, Some(new.clone()));
        old != Some(new)
    }

    /// Narrows the interval again, where widening took more than is stored.
    fn narrow(&self, analysis: &mut IntervalAnalysis) {
        let (Some(mut known), Some(stored)) = (analysis.known[&self.lvalue].clone(), self.stored(analysis)) else {
            return;
        };
        let least = Interval { least: stored.least, ..known.clone() };
        if known.least.is_none() || analysis.is_subset(&least, &known) {
            known = least;
        }
        let greatest = Interval { greatest: stored.greatest, ..known.clone() };
        if known.greatest.is_none() || analysis.is_subset(&greatest, &known) {
            known = greatest;
        }
        analysis.known.insert(self.lvalue, Some(known));
    }
}
