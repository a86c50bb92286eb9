//! What the abstraction lists and tracks, and how a false counterexample makes it track more.
//!
//! Everything is said of whole variables and of steps, never of single cells or actors, so symmetry keeps it.

use std::collections::{BTreeMap, BTreeSet};

use super::super::context::Finding;
use super::super::labels::Meaning;
use super::super::reductions::Reductions;
use super::super::setup::Setup;
use super::super::space::Weak;
use crate::check::semantics::Semantics;
use crate::decide::Question;
use crate::memory::{Abstract, AtomicId, Observation};
use crate::program::analysis::sites;
use crate::program::instance::MoveId;
use crate::program::ir::{StepKind, Value, VarId};
use crate::search::space::{Batch, Ending, Event, Label, Path, Space};

/// A value of a variable. All values of a counter count as 0.
type Datum = (VarId, Value);

#[derive(Default)]
pub(super) struct Precision {
    /// The values that are ever overwritten.
    pub(super) overwritten: BTreeSet<Datum>,
    /// Those of them after which a write can land early.
    pub(super) with_room: BTreeSet<Datum>,
    /// The values that name processes.
    pub(super) names: BTreeSet<Datum>,
    /// For each site, the values that it reads stale only where that is really possible.
    pub(super) tracked: BTreeMap<usize, BTreeSet<Datum>>,
    /// The sites whose stale reads may synchronise.
    pub(super) carrying: BTreeSet<usize>,
    /// Whether threads pass on what they know of atomics that they pick by an index.
    pub(super) is_transitive: bool,
}

impl Precision {
    /// Lists the values that a search has found, and returns whether any is new.
    pub(super) fn learn(&mut self, setup: &Setup<'_>, findings: &BTreeSet<Finding>) -> bool {
        let before = (self.overwritten.len(), self.with_room.len(), self.names.len());
        for finding in findings {
            if let Finding::Memory(Observation::NewValue { atomic, value, has_room }) = *finding {
                self.overwritten.extend(setup.variable(atomic).map(|var| (var, value)));
                self.with_room.extend(setup.variable(atomic).filter(|_| has_room).map(|var| (var, value)));
            } else if let Finding::Name(atomic, value) = *finding {
                self.names.extend(setup.variable(atomic).map(|var| (var, value)));
            }
        }
        self.close_under_renaming();
        before != (self.overwritten.len(), self.with_room.len(), self.names.len())
    }

    /// Adds all the names of a variable wherever one of them is listed.
    fn close_under_renaming(&mut self) {
        for set in [&mut self.overwritten, &mut self.with_room].into_iter().chain(self.tracked.values_mut()) {
            let vars: BTreeSet<_> = set.intersection(&self.names).map(|(var, _)| *var).collect();
            set.extend(self.names.iter().filter(|(var, _)| vars.contains(var)));
        }
    }

    /// Tracks each read of a counter by a step that also writes one, so that no guess is counted on from. Returns whether
    /// any was not tracked yet.
    pub(super) fn track_copied_counters(&mut self, setup: &Setup<'_>, reductions: &Reductions) -> bool {
        let is_counter = |var: &VarId| reductions.counters.iter().any(|counter| counter.vars.contains(var));
        let mut is_new = false;
        for (site, step) in setup.instance.program().steps().enumerate() {
            let sites = sites::of_step(step);
            let vars = |writes| {
                sites.iter().filter(move |site| site.kind.writes() == writes).filter_map(|site| Some(site.place()?.var))
            };
            for var in vars(false).filter(|var| is_counter(var) && vars(true).any(|var| is_counter(&var))) {
                is_new |= self.tracked.entry(site).or_default().insert((var, 0));
            }
        }
        is_new
    }

    /// Tracks one more stale read of a path, and returns false if there is none left.
    ///
    /// A path may have guesses that have nothing to do with its fault, and tracking those costs states for nothing. The
    /// best candidate misses a write that its own thread has just made. The next best is the last one.
    pub(super) fn refine(&mut self, space: &Weak<'_, Abstract>, question: Question, path: &Path) -> bool {
        let setup = space.context.setup;
        let fault = if let Ending::Event(Event::Fault(label)) = path.ending { Some(label) } else { None };
        let labels = path.labels.iter().copied().chain(fault).enumerate();
        let reads = labels.filter_map(|(position, label)| Some((position, stale_values(space, label)?)));
        let mut reads: Vec<_> = reads.filter(|(_, (_, values))| !values.is_empty()).collect();
        reads.sort_by_cached_key(|(position, (id, values))| misses_own_write(space, path, *position, *id, values));
        for (position, (id, values)) in reads.into_iter().rev() {
            let (site, tracked) = (setup.site(id), self.tracked.entry(setup.site(id)).or_default());
            if !values.is_subset(tracked) {
                tracked.extend(values.into_iter().chain(alike(space, path, position, id)));
                self.close_under_renaming();
                return true;
            }
            if question == Question::DataRace && self.carrying.insert(site) {
                return true;
            }
        }
        // What was tracked may have been tracked only for want of that knowledge.
        let picks_cells =
            setup.all_touches().any(|(_, touch)| touch.cells.len() > 1 && setup.atomic(touch.cells[0]).is_some());
        if picks_cells && !std::mem::replace(&mut self.is_transitive, true) {
            (self.tracked, self.carrying) = Default::default();
            return true;
        }
        false
    }
}

/// Whether a move of a path reads a value that has not been overwritten since its actor last changed that variable, in
/// the same round.
fn misses_own_write(
    space: &Weak<'_, Abstract>,
    path: &Path,
    position: usize,
    id: MoveId,
    values: &BTreeSet<Datum>,
) -> bool {
    let (instance, part) = (space.instance(), |id: MoveId| &space.instance().moves[id.0].parts[0]);
    let cells = space.context.setup.touches(id).iter().flat_map(|touch| &touch.cells);
    let read = cells.filter_map(|&cell| {
        Some((cell, values.iter().find(|(var, _)| Some(*var) == instance.layout.cells[cell.0].var)?.1))
    });
    read.filter(|(cell, _)| space.context.reductions.counter_of[cell.0].is_none()).any(|(cell, value)| {
        for earlier in (0..position).rev() {
            let [old, new] = [earlier, earlier + 1].map(|at| instance.layout.get(&path.states[at], cell));
            let own = space.move_of(path.labels[earlier]).map(part).filter(|other| other.actor == part(id).actor);
            match own.map(|own| instance.step_of(own).kind) {
                Some(StepKind::Noncritical) => return false,
                Some(_) if old != new => return true,
                _ if old != new && old == value => return false,
                _ => {}
            }
        }
        false
    })
}

/// The move behind a label, and the values that it reads stale.
fn stale_values(space: &Weak<'_, Abstract>, label: Label) -> Option<(MoveId, BTreeSet<Datum>)> {
    let Meaning::Move { id, uses, .. } = space.labels.meaning(label) else { return None };
    let (setup, reductions) = (space.context.setup, space.context.reductions);
    let datum = |(x, value): (AtomicId, Option<Value>)| {
        Some((setup.variable(x)?, value.or(reductions.counter_of[setup.atomics[x].0].map(|_| 0))?))
    };
    Some((id, uses.into_iter().filter_map(datum).collect()))
}

/// The other stale values with which a move of a path would lead its actor to the same location. Each would soon give a
/// counterexample of its own.
fn alike(space: &Weak<'_, Abstract>, path: &Path, position: usize, id: MoveId) -> Vec<Datum> {
    let (instance, mut batch) = (space.instance(), Batch::default());
    let Some(next) = path.states.get(position + 1) else { return Vec::new() };
    let location =
        |state: &[u64]| instance.layout.get(state, instance.actors[instance.moves[id.0].parts[0].actor.0].control);
    space.expand(&path.states[position], &mut batch);
    let edges = batch.edges(space.words()).filter(|(.., target)| location(target) == location(next));
    edges
        .filter_map(|(_, label, _)| stale_values(space, label))
        .filter(|(by, _)| *by == id)
        .flat_map(|(_, read)| read)
        .collect()
}
