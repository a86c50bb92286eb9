//! Infers the range of each integer variable that was declared without one.
//!
//! The range is the hull of all that is stored in the variable, whatever the order. A side that keeps growing is moved
//! to the end of the variable's Rust type. The result is never empty, and a store can fault only where Rust's would
//! overflow.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::cells::{self, Inference};
use super::interval::{Analysis, Interval};
use super::linear::{Facts, Linear};
use super::{Holder, Lowerer, build, tidy, walk};
use crate::integer::Integer;
use crate::ir::{Access, BinOp, Binder, Expr, ExternId, Process, Range, Stmt, Ty, VarId};
use crate::limits;

/// What a variable or slot may receive.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Store {
    Value(Expr),
    Member(Range),
}

struct Unknown {
    holder: Holder,
    inference: Option<Inference>,
    stores: Vec<Store>,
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

    /// Gives the process's variables their ranges, then simplifies its steps with what was learnt.
    pub(super) fn infer_domains(&mut self, process: &mut Process) {
        let inferred = std::mem::take(&mut self.inferred);
        let counters = std::mem::take(&mut self.counters);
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
        tidy::process(process, &analysis);
        let domain = |(var, inference): (VarId, Inference)| {
            (var, domain(&analysis, analysis.known[&Holder::Var(var)].clone(), inference))
        };
        let domains = inferred.into_iter().map(|(var, inference)| {
            let is_open = analysis.known[&Holder::Var(var)].as_ref().is_some_and(|known| known.least.is_none());
            let mut origins =
                Origins { analysis: &analysis, unknowns: &unknowns, seen: HashSet::new(), externs: BTreeSet::new() };
            let follows_externs = is_open && inference.rust.is_none() && origins.of_holder(Holder::Var(var));
            (domain((var, inference)), if follows_externs { origins.externs } else { BTreeSet::new() })
        });
        for ((var, mut range), externs) in domains.collect::<Vec<_>>() {
            if let Some(floor) =
                externs.into_iter().map(|id| self.floor(id)).reduce(|one, other| build::binary(BinOp::Min, one, other))
            {
                let start =
                    build::select(build::less(floor, Expr::Const(0)), Expr::Const(i64::MIN.into()), Expr::Const(0));
                range = Range { end: build::offset(start.clone(), 1 << 64), start };
            }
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

/// Finds the externs whose Rust types decide whether a variable needs the range of `u64` or that of `i64`.
struct Origins<'s> {
    analysis: &'s Analysis<'s>,
    unknowns: &'s [Unknown],
    seen: HashSet<Holder>,
    externs: BTreeSet<ExternId>,
}

impl Origins<'_> {
    /// Whether it is never negative, provided that none of `externs` is.
    fn of_holder(&mut self, holder: Holder) -> bool {
        let Some(unknown) = self.unknowns.iter().find(|unknown| unknown.holder == holder) else { return false };
        !self.seen.insert(holder)
            || unknown.stores.iter().all(|store| match store {
                Store::Value(value) => self.of(value),
                Store::Member(range) => self.of(&range.start),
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
                    && Holder::of(other).is_some_and(|holder| self.of_holder(holder))
            }
        }
    }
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

    /// Takes in what is now known to be stored; returns whether that was news.
    fn grow(&mut self, analysis: &mut Analysis) -> bool {
        let old = analysis.known[&self.holder].clone();
        let Some(mut new) = analysis.hull(old.clone(), self.stored(analysis)) else { return false };
        let before = old.clone().unwrap_or_default();
        let small = [&new.least, &new.greatest]
            .iter()
            .all(|bound| bound.as_ref().is_some_and(|bound| bound.constant.abs() < 1 << 30));
        let rust =
            self.inference.map(|inference| inference.rust.unwrap_or(if small { Integer::I32 } else { Integer::I64 }));
        let ends = [rust.map(|rust| rust.least().into()), rust.map(|rust| rust.greatest().into())];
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

/// The part of an interval that lies in a Rust type.
fn clamp(analysis: &Analysis, interval: Interval, rust: Integer) -> Interval {
    let all = Interval::new(rust.least(), rust.greatest());
    let side = |op, bound: Option<Linear>, end: i128| match bound {
        Some(bound) if analysis.fits(&Interval::new(bound.clone(), bound.clone()), &all) => bound,
        Some(bound) if op == BinOp::Min && analysis.fits(&Interval::new(0, bound.clone()), &all) => bound,
        Some(bound) => analysis.facts.extreme(op, &bound, &end.into()),
        None => end.into(),
    };
    Interval::new(side(BinOp::Max, interval.least, rust.least()), side(BinOp::Min, interval.greatest, rust.greatest()))
}

/// A range that holds the interval, or as much of it as 64 bits can, and is not empty.
pub(super) fn domain(analysis: &Analysis, interval: Option<Interval>, inference: Inference) -> Range {
    let mut interval = interval.unwrap_or_else(|| Interval::new(0, 0));
    let is_within = |rust: Integer| {
        let inside = |bound: &Linear| (rust.least()..=rust.greatest()).contains(&bound.constant);
        let sure = |bound: &Linear| bound.as_constant().is_some() || bound.constant.abs() < 1 << 62;
        [&interval.least, &interval.greatest]
            .iter()
            .all(|bound| bound.as_ref().is_some_and(|bound| inside(bound) && sure(bound)))
    };
    if !is_within(Integer::I64) && !is_within(Integer::U64) {
        let natural = interval.least.as_ref().is_some_and(|least| analysis.facts.natural(least));
        interval =
            clamp(analysis, interval, inference.rust.unwrap_or(if natural { Integer::U64 } else { Integer::I64 }));
    }
    let (least, greatest) = (interval.least.unwrap_or_default(), interval.greatest.unwrap_or_default());
    Range { start: least.to_expr(), end: analysis.facts.extreme(BinOp::Max, &greatest, &least).offset(1).to_expr() }
}
