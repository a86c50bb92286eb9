//! Infers the range of each integer variable that was declared without one.
//!
//! The range is the hull of all that is stored in the variable, whatever the order. A side that keeps growing is moved
//! to the end of the variable's Rust type. The result is never empty, and a store can fault only where Rust's would
//! overflow.

use std::collections::{HashMap, HashSet};

use super::cells::{self, Inference};
use super::interval::{Analysis, Interval};
use super::linear::{Facts, Linear};
use super::ranges::{clamp, plan};
use super::{Holder, Lowerer, build, overflow, tidy, walk};
use crate::check::integers::RustType;
use crate::integer::Integer;
use crate::ir::{Access, BinOp, Binder, Expr, Process, Range, Stmt, Ty, VarId};

/// What a variable or slot may receive.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Store {
    Value(Expr),
    Member(Range),
}

pub(super) struct Unknown {
    pub holder: Holder,
    inference: Option<Inference>,
    pub stores: Vec<Store>,
    /// How often the least and the greatest bound have moved.
    moves: [usize; 2],
}

/// A side that has moved this often is taken to be growing without end.
const PATIENCE: usize = 6;

impl Lowerer<'_> {
    /// An analysis that holds wherever a member of `family`, or a single process, exists.
    pub(super) fn analysis(&self, family: Option<&Range>) -> Analysis<'_> {
        let mut analysis = Analysis {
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
    pub(super) fn analysis_so_far(&self) -> Analysis<'_> {
        let mut analysis = self.analysis(self.family.as_ref());
        analysis.known.extend(self.inferred.iter().map(|&(var, _)| (Holder::Var(var), Some(Interval::default()))));
        for (holder, range) in &self.counters {
            analysis.known.insert(*holder, analysis.members(range));
        }
        analysis
    }

    /// Gives the process's variables their ranges, then simplifies its steps with what was learnt.
    pub(super) fn infer_domains(&mut self, process: &mut Process) {
        let inferred = std::mem::take(&mut self.inferred);
        let (counters, mut limits) = (self.counters.drain(..).collect(), std::mem::take(&mut self.limits));
        let mut unknowns = unknowns(process, &inferred, counters);
        let mut analysis = self.analysis(process.family.as_ref().map(|(_, range)| range));
        analysis.known = unknowns.iter().map(|unknown| (unknown.holder, None)).collect();
        while unknowns.iter_mut().fold(false, |moved, unknown| unknown.grow(&mut analysis) | moved) {}
        for _ in 0..2 {
            unknowns
                .iter()
                .filter(|unknown| unknown.moves.iter().any(|&moves| moves > 1))
                .for_each(|unknown| unknown.shrink(&mut analysis));
        }
        tidy::process(process, &analysis, &mut limits);
        let plans: Vec<_> =
            inferred.into_iter().map(|(var, inference)| (var, plan(&analysis, &unknowns, var, inference))).collect();
        self.limits = limits;
        for (var, plan) in plans {
            let range = self.planned_range(plan);
            cells::set_range(&mut self.program.vars[var.0].ty, range);
        }
    }
}

/// The inferred variables and the slots of a process, in the order in which it first sets them.
fn unknowns(process: &Process, inferred: &[(VarId, Inference)], counters: HashMap<Holder, Range>) -> Vec<Unknown> {
    let mut stores = Vec::new();
    let member = |binder: &Binder| (Holder::Slot(binder.slot), Store::Member(binder.range.clone()));
    stores.extend(process.steps.iter().flat_map(|step| &step.binders).map(member));
    for body in std::iter::once(&process.start).chain(process.steps.iter().map(|step| &step.body)) {
        walk::statements(body, &mut |stmt| match stmt {
            Stmt::Set(slot, value) => stores.push((Holder::Slot(*slot), Store::Value(value.clone()))),
            Stmt::Pick(binder) => stores.push(member(binder)),
            Stmt::Wake { woke, .. } => stores.push((Holder::Slot(*woke), Store::Member(build::up_to(Expr::Const(2))))),
            Stmt::Update(update) => {
                stores.push((Holder::Slot(update.old), Store::Value(Expr::Read(update.place.clone(), Access::Bare))))
            }
            Stmt::Assign(writes) => {
                stores.extend(writes.iter().flat_map(|write| &write.each).map(member));
                stores.extend(
                    writes.iter().map(|write| (Holder::Var(write.place.var), Store::Value(write.value.clone()))),
                );
            }
            _ => {}
        });
    }
    let inferences: HashMap<_, _> = inferred.iter().map(|&(var, inference)| (Holder::Var(var), inference)).collect();
    let (mut unknowns, mut positions, mut seen) = (Vec::new(), HashMap::new(), HashSet::new());
    let never_set = inferred.iter().map(|&(var, _)| (Holder::Var(var), Store::Value(Expr::Nothing(0))));
    for (holder, store) in stores.into_iter().chain(never_set) {
        let inference = inferences.get(&holder).copied();
        let store = counters.get(&holder).map_or(store, |range| Store::Member(range.clone()));
        if (inference.is_some() || matches!(holder, Holder::Slot(_))) && seen.insert((holder, store.clone())) {
            let position = *positions.entry(holder).or_insert_with(|| {
                unknowns.push(Unknown { holder, inference, stores: Vec::new(), moves: [0; 2] });
                unknowns.len() - 1
            });
            unknowns[position].stores.push(store);
        }
    }
    unknowns
}

impl Unknown {
    fn stored(&self, analysis: &Analysis) -> Option<Interval> {
        let stored = self.stores.iter().map(|store| match store {
            Store::Value(value) => analysis.of(value),
            Store::Member(range) => analysis.members(range),
        });
        let hull = stored.fold(None, |hull, next| analysis.hull(hull, next))?;
        Some(match self.inference.and_then(|inference| inference.limit) {
            Some(limit) => clamp(analysis, hull, limit),
            None => hull,
        })
    }

    /// Where each side goes if it keeps growing. `small` says whether both are small so far.
    fn ends(&self, inference: Inference, small: bool, now: &Interval, analysis: &Analysis) -> [Option<Linear>; 2] {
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
        !self.stores.iter().any(|store| matches!(store, Store::Value(value) if walk::any(value, &mut multiplies)))
    }

    /// Takes in what is now known to be stored; returns whether that was news.
    fn grow(&mut self, analysis: &mut Analysis) -> bool {
        let old = analysis.known[&self.holder].clone();
        let Some(mut new) = analysis.hull(old.clone(), self.stored(analysis)) else { return false };
        let before = old.clone().unwrap_or_default();
        let small = [&new.least, &new.greatest]
            .iter()
            .all(|bound| bound.as_ref().is_some_and(|bound| bound.constant.abs() < 1 << 30));
        let ends = self.inference.map_or([None, None], |inference| self.ends(inference, small, &new, analysis));
        let sides = [(&mut new.least, before.least), (&mut new.greatest, before.greatest)];
        for (((bound, before), moves), end) in sides.into_iter().zip(&mut self.moves).zip(ends) {
            *moves += usize::from(*bound != before);
            if *moves > PATIENCE + 1 {
                *bound = before;
            } else if *moves > PATIENCE {
                (*bound, *moves) = (end, *moves + 1);
            }
        }
        analysis.known.insert(self.holder, Some(new.clone()));
        old != Some(new)
    }

    /// Gives back what moving a side to the end of the type took needlessly.
    fn shrink(&self, analysis: &mut Analysis) {
        let (Some(mut known), Some(stored)) = (analysis.known[&self.holder].clone(), self.stored(analysis)) else {
            return;
        };
        let least = Interval { least: stored.least, ..known.clone() };
        if known.least.is_none() || analysis.fits(&least, &known) {
            known = least;
        }
        let greatest = Interval { greatest: stored.greatest, ..known.clone() };
        if known.greatest.is_none() || analysis.fits(&greatest, &known) {
            known = greatest;
        }
        analysis.known.insert(self.holder, Some(known));
    }
}
