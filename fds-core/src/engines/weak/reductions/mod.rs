//! Reductions that make each process smaller on its own, whichever form of the memory is searched.
//!
//! | Module | Reduction |
//! | --- | --- |
//! | this one | Dead locals are cleared. |
//! | `local` | A step that nobody else can notice runs together with the step before it. |
//! | `spin` | A bounded spin loop takes only its last few turns. |
//! | `counters`, `classes` | Counters keep their distances and not their values. |
//!
//! The first and the last merge only states that behave alike, so a path of the reduced space is a run, step for step.
//! The other two leave steps out, and `confirm.rs` finds the run behind a path.

mod classes;
mod counters;
mod local;
mod spin;

use std::collections::BTreeSet;

pub(super) use counters::{Counter, CounterValues, InMemory};
pub(super) use spin::Spin;

use super::flow::Flow;
use crate::check::job::Job;
use crate::program::analysis::liveness::Liveness;
use crate::program::analysis::sites;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::interp::Plain;
use crate::program::ir::{LocationId, ProcessId, Value, VarId};

/// How much is reduced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    /// Nothing.
    None,
    /// Only what keeps every step.
    Stepwise,
    /// Everything. With `merges_data`, accesses to `data` count as unnoticed, which they are unless they race.
    Full { merges_data: bool },
}

/// What earlier searches have shown not to work.
#[derive(Clone, Debug, Default)]
pub(super) struct Exclusions {
    /// The spin counts whose loops turned out to have effects.
    pub(super) spins: BTreeSet<VarId>,
    /// How often the exact distances between counters turned out to be too short.
    pub(super) gaps: u32,
}

/// What is known of one location of a process.
#[derive(Clone, Debug, Default)]
pub(super) struct Location {
    /// The variables whose values will not be read.
    pub(super) dead: Vec<VarId>,
    /// Those of them that are cleared on arrival.
    pub(super) cleared: Vec<VarId>,
    /// Whether its one step runs together with the step that arrives there.
    pub(super) is_local: bool,
    /// Whether local steps may follow the steps that start here.
    pub(super) may_merge: bool,
}

/// The reductions of one job.
pub(super) struct Reductions {
    pub(super) level: Level,
    /// The locations of each process.
    pub(super) locations: Vec<Vec<Location>>,
    pub(super) spins: Vec<Spin>,
    pub(super) counters: Vec<Counter>,
    /// For each cell, the position of the counter that it belongs to.
    pub(super) counter_of: Vec<Option<usize>>,
}

impl Reductions {
    pub(super) fn new(job: &Job<'_>, flows: &[Flow<'_>], level: Level, exclusions: &Exclusions) -> Self {
        let instance = job.instance;
        // Renumbering stamps changes the cells of processes that do not move.
        let level = if instance.layout.stamps.is_empty() { level } else { Level::None };
        let locations = flows.iter().map(|flow| vec![Location::default(); flow.process.locations.len()]).collect();
        let counter_of = vec![None; instance.layout.cells.len()];
        let mut reductions = Self { level, locations, spins: Vec::new(), counters: Vec::new(), counter_of };
        if level == Level::None {
            return reductions;
        }
        let observers = local::Observers::new(job);
        let mut private = BTreeSet::new();
        for (id, (flow, locations)) in (0..).map(ProcessId).zip(flows.iter().zip(&mut reductions.locations)) {
            let liveness = Liveness::new(instance.program(), id);
            private.extend(liveness.private());
            find_dead(flow, &liveness, locations);
            if let Level::Full { merges_data } = level {
                local::mark(instance, (id, flow), &observers, &private, merges_data, locations);
                let counts = liveness.private().filter(|var| !exclusions.spins.contains(var));
                let spins = counts.filter_map(|var| Spin::new(instance, (id, flow), var, locations, &observers));
                reductions.spins.extend(spins);
            }
        }
        reductions.counters = counters::find(job, &private, &reductions.locations, exclusions.gaps);
        reductions.retain_counters(|_| true);
        reductions
    }

    /// Treats only the counters that pass the test as counters.
    pub(super) fn retain_counters(&mut self, keep: impl FnMut(&Counter) -> bool) {
        self.counters.retain(keep);
        self.counter_of.fill(None);
        for (position, counter) in self.counters.iter().enumerate() {
            counter.cells().for_each(|cell| self.counter_of[cell.0] = Some(position));
        }
    }

    /// What is known of the location at which an actor is.
    pub(super) fn at(&self, instance: &Instance, cells: &[Value], actor: ActorId) -> &Location {
        let actor = &instance.actors[actor.0];
        &self.locations[actor.process.0][cells[actor.control.0] as usize]
    }

    /// Clears an actor's dead variables, and skips the early turns of a spin loop that it is in.
    pub(super) fn simplify(&self, instance: &Instance, cells: &mut Plain, actor: ActorId) {
        for &var in &self.at(instance, &cells.state, actor).cleared {
            for cell in instance.own_cells(actor, var) {
                let least = instance.layout.cells[cell.0].domain.least();
                if cells.state[cell.0] != least {
                    cells.set(cell, least);
                }
            }
        }
        self.spins.iter().for_each(|spin| spin.skip_turns(instance, cells, actor));
    }

    /// Whether a state is one of those that a reduced state stands for, leaving the counters aside.
    pub(super) fn stands_for(&self, instance: &Instance, reduced: &[Value], state: Vec<Value>) -> bool {
        let mut cells = Plain::new(state);
        instance.actor_ids().for_each(|actor| self.simplify(instance, &mut cells, actor));
        let is_dead = |cell: CellId| {
            let cell = &instance.layout.cells[cell.0];
            cell.var.zip(cell.owner).is_some_and(|(var, owner)| self.at(instance, reduced, owner).dead.contains(&var))
        };
        (0..reduced.len()).all(|c| reduced[c] == cells.state[c] || self.counter_of[c].is_some() || is_dead(CellId(c)))
    }

    /// Whether the reduced space leaves out the step that an actor is about to take, or may do so.
    pub(super) fn may_skip(&self, instance: &Instance, cells: &[Value], actor: ActorId) -> bool {
        self.at(instance, cells, actor).is_local || self.spins.iter().any(|spin| spin.is_early(instance, cells, actor))
    }

    /// The names of the reductions that apply, for a report.
    pub(super) fn names(&self) -> impl Iterator<Item = &'static str> {
        let locations = || self.locations.iter().flatten();
        let names = [
            ("local steps merged", locations().any(|location| location.is_local)),
            ("spin counts shortened", !self.spins.is_empty()),
            ("counters kept relative to each other", !self.counters.is_empty()),
        ];
        names.into_iter().filter_map(|(name, applies)| applies.then_some(name))
    }
}

/// Fills in the dead variables. One that a step writes without leaving its location is not cleared there, since whether
/// that step changes the state decides whether it ends a deadlock.
fn find_dead(flow: &Flow<'_>, liveness: &Liveness, locations: &mut [Location]) {
    for (at, location) in locations.iter_mut().enumerate() {
        let staying = flow.edges.iter().filter(|edge| edge.from == at && edge.to == at);
        let sites = staying.flat_map(|edge| sites::of_step(&flow.process.steps[edge.step]));
        let written: Vec<_> =
            sites.filter(|site| site.kind.writes()).filter_map(|site| Some(site.place()?.var)).collect();
        location.dead = liveness.dead_at(LocationId(at)).collect();
        location.cleared = location.dead.iter().copied().filter(|var| !written.contains(var)).collect();
    }
}
