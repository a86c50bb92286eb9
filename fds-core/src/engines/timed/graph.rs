//! The zone graph of a timed system, as a [`Semantics`].
//!
//! A state is the number of a node in the [`Store`](super::store::Store). Its zone holds the clock values on entry and
//! after any wait, so passing time is no edge. Which node an edge leads to depends on the nodes made before, so edges
//! are cached, and the graph must be explored by one thread. A label is a move; the move's number plus the number of
//! moves says that the edge into a state has offered the move. The upper half of a state says which moves those are.

use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard};

use rustc_hash::FxHashSet;

use super::cache::SuccessorCache;
use super::clocks::{Clock, ClockBounds, Valuation};
use super::horizon::reads_clocks;
use super::monitor::Monitor;
use super::precision::Attempt;
use super::symmetry::Symmetry;
use super::witness::PathEnd;
use super::zone::Limits;
use super::{accelerate, fairness, offers};
use crate::check::concrete::Concrete;
use crate::check::decide::decide_watching;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::decide::Outcome;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::{TaskId, Value};
use crate::report::Trace;
use crate::search::space::{Batch, Fairness, Label, Path, PredicateId, Space, Truth};
use crate::search::{Goal, Reached, Watch};
use crate::util::lock;

/// The flag of a node in which a monitor finds a violation. The flags of target predicates count from 0.
pub(super) const VIOLATION: u32 = u32::MAX;

/// A predicate over a packed state and clock values. Where it is true, it returns sentences that say why.
pub(super) type TargetPredicate<'a> = dyn Fn(&[u64], &mut dyn Valuation) -> Option<Vec<String>> + Sync + 'a;

/// What a graph is searched for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Single states, so that any path to one will do.
    #[default]
    States,
    /// Fair runs in which time diverges.
    FairRuns,
    /// Any runs in which time diverges.
    DivergentRuns,
}

/// What a graph is built with, beside the system.
#[derive(Default)]
pub(super) struct GraphConfig<'a> {
    pub(super) purpose: Purpose,
    pub(super) monitor: Option<&'a dyn Monitor>,
    /// The symmetry to reduce by, which is allowed only for [`Purpose::States`].
    pub(super) symmetry: Option<&'a Symmetry<'a>>,
    /// The predicates to look for. The first node that satisfies one gets the flag of its position.
    pub(super) targets: Vec<&'a TargetPredicate<'a>>,
    /// The tasks whose clocks the targets compare with each other.
    pub(super) compared: Vec<TaskId>,
    /// Whether the targets tell the two sides of every lower bound apart, and of the upper bounds of time-blocking
    /// tasks.
    pub(super) two_sided: bool,
    /// Whether edges say what they offer. If not, more paths are fair than should be.
    pub(super) offers: bool,
}

/// The zone graph of one attempt, as far as it has been worked out.
pub(super) struct Zones<'a> {
    pub(super) attempt: &'a Attempt<'a>,
    pub(super) config: GraphConfig<'a>,
    pub(super) system: Concrete<'a>,
    pub(super) bounds: ClockBounds,
    pub(super) may_accelerate: bool,
    /// For each move, whether it is strongly fair and has a lower bound.
    pub(super) delayed: Vec<bool>,
    cache: Mutex<SuccessorCache>,
}

impl<'a> Zones<'a> {
    pub(super) fn new(attempt: &'a Attempt<'a>, mut config: GraphConfig<'a>) -> Self {
        let delayed = offers::delayed(attempt.job.instance, attempt.tasks);
        config.offers &= delayed.contains(&true);
        let bounds = ClockBounds {
            budget: attempt.job.budget.clone(),
            windows: attempt.precision.windows.clone(),
            limits: limits(attempt, &config, &delayed),
        };
        let (system, may_accelerate) = (Concrete::new(attempt.job.instance), accelerate::may_pay(&bounds));
        Self { attempt, config, system, bounds, may_accelerate, delayed, cache: Mutex::default() }
    }

    pub(super) fn cache(&self) -> MutexGuard<'_, SuccessorCache> {
        lock(&self.cache)
    }

    /// Answers a job's questions, and looks for the targets and for violations of the monitor. States are counted
    /// without their clocks.
    pub(super) fn decide(&self, job: &Job<'_>, extra: &[Watch]) -> (Outcome, Reached) {
        let flag = |flag, stops| Watch { goal: Goal::Flag(flag), stops };
        let flags = (0..self.config.targets.len() as u32).map(|number| flag(number, job.options.fail_fast));
        let watches: Vec<_> = flags.chain([flag(VIOLATION, true)]).chain(extra.iter().copied()).collect();
        let (mut outcome, reached) = decide_watching(job, self, &watches);
        let cache = self.cache();
        self.attempt.searched(reached.cut, cache.store.nodes.len(), cache.store.discrete_states(), cache.accelerated);
        outcome.states = match self.config.monitor {
            None => cache.store.discrete_states(),
            Some(_) => {
                let nodes = 0..cache.store.nodes.len() as u32;
                nodes.map(|node| self.split(cache.store.state(node)).0).collect::<FxHashSet<_>>().len()
            }
        } as u128;
        let symmetry = self.config.symmetry.map(|symmetry| symmetry.group.describe(job.instance));
        outcome.scope.extend(symmetry.map(|members| ("reductions", format!("symmetry of {members}"))));
        (outcome, reached)
    }

    /// The system's words of a discrete state, and the monitor's state, which is 0 if there is no monitor.
    pub(super) fn split<'s>(&self, state: &'s [u64]) -> (&'s [u64], u64) {
        let (system, rest) = state.split_at(self.system.words());
        (system, rest.first().copied().unwrap_or(0))
    }

    /// The clocks that run in a discrete state, in ascending order. The batch is scratch space.
    pub(super) fn running(&self, state: &[u64], batch: &mut Batch) -> Vec<Clock> {
        let (system, own) = self.split(state);
        batch.clear();
        if self.attempt.tasks.len() > 0 {
            self.system.expand(system, batch);
        }
        let mut clocks = self.attempt.tasks.enabled(batch);
        clocks.extend(self.config.monitor.into_iter().flat_map(|monitor| monitor.running(own)));
        clocks
    }
}

/// The node that a state of the graph names.
pub(super) fn node_of(state: &[u64]) -> u32 {
    state[0] as u32
}

/// For each clock, the constants that it is compared with, beyond which zones forget its value.
fn limits(attempt: &Attempt<'_>, config: &GraphConfig<'_>, delayed: &[bool]) -> Vec<Limits> {
    let (tasks, precision) = (attempt.tasks, attempt.precision);
    let time_blocking = tasks.time_blocking();
    let of_task = |clock: Clock| {
        let window = precision.windows[clock.index()];
        let lower = (window.lower > 0).then_some(window.lower);
        if config.compared.contains(&tasks.all[clock.index()].declared) {
            let limit = Some(window.upper.unwrap_or(precision.reach));
            Limits { lower: limit, upper: limit }
        } else if config.two_sided {
            Limits {
                lower: if time_blocking.contains(&clock) { window.upper } else { lower },
                upper: window.upper.or(lower),
            }
        } else {
            Limits { lower, upper: window.upper }
        }
    };
    let mut limits: Vec<_> = tasks.clocks().map(of_task).collect();
    let offered = (0..delayed.len()).filter(|&id| config.offers && delayed[id]);
    for (clock, lower) in offered.flat_map(|id| tasks.waits(MoveId(id))) {
        limits[clock.index()].upper.get_or_insert(lower);
    }
    limits.extend(config.monitor.into_iter().flat_map(Monitor::limits));
    limits
}

impl Space for Zones<'_> {
    fn bits(&self) -> usize {
        if self.config.offers { 64 } else { 32 }
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let mut position = 0;
        self.system.initial(&mut |system| {
            let node = self.initial_node(&mut self.cache(), position, system);
            position += 1;
            visit(&[node.into()])
        });
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        let mut cache = self.cache();
        let mut batches = [out.inner(), out.inner()];
        for (source, &state) in states.iter().enumerate() {
            if out.is_cut() {
                return;
            }
            self.expand_node(&mut cache, state as u32, &mut batches);
            cache.report(state, source, out);
        }
    }

    /// A predicate over `first` or `last` has no one value in a zone. It counts as true here, and is checked as a
    /// target.
    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        if reads_clocks(&self.instance().predicates[predicate.0].expr) {
            return out.extend(states.iter().map(|_| Truth::True));
        }
        let cache = self.cache();
        let words: Vec<_> =
            states.iter().flat_map(|&node| self.split(cache.store.state(node as u32)).0).copied().collect();
        self.system.test(predicate, &words, out);
    }

    fn fairness(&self) -> Fairness {
        let of_steps =
            if self.config.purpose == Purpose::FairRuns { self.system.fairness() } else { Fairness::default() };
        fairness::with_time(of_steps, self.attempt, &self.delayed)
    }

    fn heap_bytes(&self) -> usize {
        self.cache().heap_bytes() + self.config.monitor.map_or(0, Monitor::heap_bytes)
    }
}

impl Semantics for Zones<'_> {
    fn move_of(&self, label: Label) -> Option<MoveId> {
        Some(MoveId(label.0 as usize)).filter(|id| id.0 < self.instance().moves.len())
    }

    /// The search for safety reports unused steps. A graph for fair runs may be coarser, and so would miss some.
    fn warns_of_unused_steps(&self) -> bool {
        self.config.purpose != Purpose::FairRuns
    }

    fn has_auxiliary_states(&self) -> bool {
        self.config.offers
    }

    fn cells(&self, state: &[u64]) -> Vec<Value> {
        self.system.cells(self.split(self.cache().store.state(node_of(state))).0)
    }

    fn trace(&self, path: &Path) -> Result<Trace, String> {
        let path_end = PathEnd::of(path.ending);
        let witness = match (self.config.purpose, path.states.last()) {
            (Purpose::States, Some(last)) => self.witness_to(node_of(last), &path_end),
            _ => self.witness_along(path, &path_end),
        };
        witness.map(|witness| witness.trace)
    }

    fn instance(&self) -> &Instance {
        self.attempt.job.instance
    }
}
