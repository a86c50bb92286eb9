//! The monitor that times the requests of a deadline.

use std::sync::OnceLock;

use super::clocks::{Clock, Constraint};
use super::graph::Zones;
use super::monitor::{Monitor, MonitorStep};
use super::precision::Attempt;
use super::zone::{Bound, Limits};
use crate::check::concrete::Concrete;
use crate::program::instance::MoveId;
use crate::search::space::{PredicateId, Space, Truth};

/// A monitor whose clock runs while a request is pending, which is its state 1.
pub(super) struct Stopwatch<'a> {
    system: Concrete<'a>,
    pub(super) clock: Clock,
    p: PredicateId,
    q: PredicateId,
    /// The longest time for which a request may be pending.
    limit: i64,
    /// The worst case. Once it is set, answering a request after so long counts as a violation.
    pub(super) worst: OnceLock<i64>,
}

impl<'a> Stopwatch<'a> {
    pub(super) fn new(attempt: &Attempt<'a>, p: PredicateId, q: PredicateId, limit: i64) -> Self {
        let (system, clock) = (Concrete::new(attempt.job.instance), Clock(attempt.tasks.len() as u32));
        Self { system, clock, p, q, limit, worst: OnceLock::new() }
    }

    fn is_pending(&self, was_pending: bool, state: &[u64]) -> bool {
        let holds = |predicate| {
            let mut truth = Vec::new();
            self.system.test(predicate, state, &mut truth);
            truth == [Truth::True]
        };
        (was_pending || holds(self.p)) && !holds(self.q)
    }

    /// The clock's greatest value in a graph, if it ever runs, and the nodes that have it.
    pub(super) fn greatest(&self, zones: &Zones<'_>) -> (Option<i64>, Vec<u32>) {
        let cache = zones.cache();
        let (nodes, value) = (0..cache.store.nodes.len() as u32, |node| cache.store.greatest(node, self.clock));
        let greatest = nodes.clone().filter_map(value).max();
        (greatest.map(Bound::constant), nodes.filter(|&node| value(node) == greatest).collect())
    }
}

impl Monitor for Stopwatch<'_> {
    fn limits(&self) -> Vec<Limits> {
        vec![Limits { lower: Some(self.limit), upper: None }]
    }

    fn start(&self, system: &[u64]) -> u64 {
        self.is_pending(false, system).into()
    }

    fn running(&self, state: u64) -> Vec<Clock> {
        if state == 1 { vec![self.clock] } else { Vec::new() }
    }

    fn overdue(&self, state: u64) -> Vec<Constraint> {
        self.running(state).into_iter().map(|clock| Constraint::above(clock, self.limit)).collect()
    }

    fn follow(&self, state: u64, _: &[u64], _: MoveId, after: &[u64]) -> MonitorStep {
        let is_pending = self.is_pending(state == 1, after);
        let late = self
            .worst
            .get()
            .filter(|_| state == 1 && !is_pending)
            .map(|&worst| Constraint::at_least(self.clock, worst));
        MonitorStep { next: Some(is_pending.into()), restarts: Vec::new(), forbidden: late.into_iter().collect() }
    }
}
