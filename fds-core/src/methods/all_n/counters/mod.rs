//! Counter abstraction, after Pnueli, Xu and Zuck, "Liveness with (0, 1, ∞)-Counter Abstraction".
//!
//! A state keeps the cells that exist once, and for each *class* of processes how many there are: exactly, or "the
//! cutoff or more". *Marks* keep single processes exact: those that a property tracks, those at the ends of the range
//! of indices, those that a variable names, and the first or last of a set in the order of indices or stamps.
//!
//! Where such states are too many, [`merge`] joins those that differ only in which classes are occupied, and [`tail`]
//! takes the place of the derived fairness.
//!
//! Invariant: if a state stands for a concrete one, then every concrete step from there has an edge to a state that
//! stands for its result, and that edge's label lists every process that changes class, except from an optional one.

mod cases;
mod cells;
mod cover;
mod cycles;
mod deadlock;
mod due;
mod expand;
mod fairness;
mod finish;
mod initial;
mod layout;
mod merge;
mod numbers;
mod refinements;
mod show;
#[cfg(test)]
pub(super) mod simulation;
mod state;
mod step_state;
mod tail;
mod tally;
mod usage;

use std::collections::BTreeSet;

pub(super) use layout::Precision;
pub(super) use refinements::Refinements;
pub(super) use state::Table;

use self::due::Assumed;
use self::fairness::LabelKind;
use self::layout::{Home, Layout};
use self::merge::Closure;
use self::state::{Class, Local, State, Stored};
use super::explorer::{Abstraction, Derived, Expansion, StateId};
use super::halt::{Halt, Obstacle};
use super::machine::Outcomes;
use super::moves::{Move, StepRef};
use super::query::Query;
use super::shape::Shape;
use crate::program::ir::{LocationId, ProcessId, SourceId};
use crate::search::Budget;
use crate::search::space::{Label, Path};

/// A counter abstraction, as far as it has been explored.
pub(super) struct Counters<'a> {
    shape: &'a Shape,
    layout: Layout,
    pub(super) refinements: &'a mut Refinements,
    assumed: Vec<Assumed>,
    globals: Table<Vec<Stored>>,
    states: Table<State>,
    /// The merged states, unless there were too many.
    closure: Option<Closure>,
    /// The successors that have been worked out for merged states.
    work: usize,
    budget: Budget,
    labels: Table<LabelKind>,
    /// Sets of classes that a loop has been seen to drain.
    drained: Table<BTreeSet<Class>>,
    /// The first step that named a process by a number that the abstraction does not follow.
    pub(super) imprecise_index: Option<SourceId>,
}

impl<'a> Counters<'a> {
    pub(super) fn new(
        shape: &'a Shape,
        refinements: &'a mut Refinements,
        precision: Precision,
        budget: &Budget,
    ) -> Result<Self, Obstacle> {
        Ok(Self {
            shape,
            layout: Layout::new(shape, refinements, precision)?,
            refinements,
            assumed: Assumed::all(shape),
            globals: Table::default(),
            states: Table::default(),
            closure: None,
            work: 0,
            budget: budget.clone(),
            labels: Table::default(),
            drained: Table::default(),
            imprecise_index: None,
        })
    }

    fn local(&self, class: Class) -> &Local {
        &self.refinements.locals[class.local as usize]
    }

    /// Where the members of a class are; `None` if the process is of another sort.
    fn location(&self, class: Class, process: ProcessId) -> Option<LocationId> {
        let local = self.local(class);
        match self.layout.homes[self.shape.location(process)] {
            Home::Local(sort, offset) if sort == local.sort => Some(location_in(local.cells[offset])),
            _ => None,
        }
    }

    /// The location of a class's members in each process declaration.
    fn locations(&self, class: Class) -> Vec<Option<LocationId>> {
        self.shape.processes().map(|process| self.location(class, process)).collect()
    }

    /// Where a member of a family of fixed size is, counting members from 0.
    fn fixed_location(&self, state: &State, process: ProcessId, member: usize) -> LocationId {
        let Home::Global(first) = self.layout.homes[self.shape.location(process)] else {
            unreachable!("a family of fixed size has no sort")
        };
        location_in(self.globals[state.globals as usize][first + member])
    }

    /// Whether the members of a class are at one of a step's locations.
    fn can_take(&self, class: Class, step: StepRef) -> bool {
        self.location(class, step.process).is_some_and(|at| step.get(self.shape.program()).at.contains(&at))
    }
}

fn location_in(cell: Stored) -> LocationId {
    let Stored::Known(at) = cell else { unreachable!("a location is always known") };
    LocationId(at as usize)
}

impl Abstraction for Counters<'_> {
    fn shape(&self) -> &Shape {
        self.shape
    }

    fn initial(&mut self) -> Result<Option<Vec<StateId>>, Obstacle> {
        self.initial_states()
    }

    fn expand(&mut self, state: StateId) -> Result<Expansion, Obstacle> {
        if self.is_merged() { self.expand_merged(state) } else { self.expand_state(state) }
    }

    fn test(&mut self, state: StateId, query: &Query) -> Result<Outcomes, Halt> {
        let mut all = Outcomes::default();
        self.test_cases(&self.states[state as usize].clone(), query, |_, one| {
            all.can_hold |= one.can_hold;
            all.can_fail |= one.can_fail;
            all.can_fault |= one.can_fault;
        })?;
        Ok(all)
    }

    fn is_merged(&self) -> bool {
        self.layout.precision.merged
    }

    fn responds(&mut self, from: &Query, waiting: &Query) -> Result<bool, Obstacle> {
        self.ends_waiting(from, waiting)
    }

    fn paths(&self) -> usize {
        self.work
    }

    fn fairness(&self) -> Derived {
        self.derive_fairness()
    }

    fn show_fairness(&self) -> Vec<String> {
        let requirements = self.requirements().into_iter().map(|requirement| self.show_requirement(requirement));
        requirements.chain(self.regions().iter().map(|region| self.show_region(region))).collect()
    }

    fn show_state(&self, state: StateId) -> String {
        self.describe(&self.states[state as usize])
    }

    fn summarise_fairness(&self) -> String {
        self.fairness_in_brief()
    }

    fn forbid_draining(&mut self, cycle: &[Label]) -> bool {
        self.add_drained(cycle)
    }

    /// Counts the processes that the path starts with, and those that it sets going.
    fn processes_needed(&self, path: &Path) -> usize {
        let first = &self.states[path.states[0][0] as usize].classes;
        let sets_out = |from: &Class| first.iter().any(|(class, count)| class == from && count.or_more);
        let flows = path.labels.iter().flat_map(|label| self.labels[label.0 as usize].flows());
        first.len() + flows.filter(|(from, _)| sets_out(from)).count()
    }

    fn method(&self) -> String {
        self.show_method()
    }

    fn move_of(&self, label: Label) -> Option<&Move> {
        let LabelKind::Step { taken, .. } = self.labels[label.0 as usize] else { return None };
        Some(&self.shape.moves[taken])
    }

    fn show_mover(&self, label: Label) -> String {
        let LabelKind::Step { mover, taken, .. } = self.labels[label.0 as usize] else { return String::new() };
        self.name_mover(mover, self.shape.moves[taken].lead(self.shape.program()).process)
    }

    fn heap_bytes(&self) -> usize {
        let classes = self.states.last().map_or(0, |state| state.classes.capacity() + 4);
        let cells = self.globals.len() * self.layout.globals
            + self.refinements.locals.len() * self.layout.widths.iter().sum::<usize>();
        self.states.len() * (64 + classes * 20) + self.labels.len() * 192 + cells * size_of::<Stored>()
    }
}
