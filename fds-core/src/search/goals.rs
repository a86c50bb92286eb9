//! The goals of a search, and the monitor that keeps the least of the nearest states which meet each.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use super::{Budget, Lease, Result};
use crate::search::space::{Batch, Event, PredicateId, Space, Truth};
use crate::util::lock;

/// About what a goal takes in the tables of a search.
const BYTES_PER_GOAL: usize = 256;

/// A kind of state to look for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    Is(PredicateId, Truth),
    Deadlock,
    Hang,
    Race,
    Fault,
    Flag(u32),
    /// The goal of [`Watch::EDGES`], which no single state meets.
    Cycle,
}

/// A goal, and whether finding it ends the search (once its level is complete).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Watch {
    pub(crate) goal: Goal,
    pub(crate) stops: bool,
}

impl Watch {
    /// Has the search keep its edges for a [`Graph`](super::Graph).
    pub(crate) const EDGES: Self = Self { goal: Goal::Cycle, stops: false };
}

/// The least of the nearest states that meet a goal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hit {
    pub(crate) depth: usize,
    pub(crate) state: Vec<u64>,
    pub(crate) event: Option<Event>,
}

/// Tests states for all the goals, on any thread.
pub(super) struct GoalMonitor {
    goals: FxHashMap<Goal, GoalStatus>,
    /// Each predicate that some goal names, once.
    predicates: Vec<(PredicateId, Vec<Truth>)>,
    /// The goals met so far, in the order met.
    met: Mutex<Vec<Goal>>,
    budget: Budget,
    _lease: Lease,
}

struct GoalStatus {
    stops: bool,
    /// The depth of `hit`, to be read without the lock. A stale value only costs a needless test.
    depth: AtomicUsize,
    hit: Mutex<Option<Hit>>,
}

impl GoalMonitor {
    pub(super) fn new(watches: &[Watch], budget: &Budget) -> Result<Self> {
        let (_lease, mut turns) = (budget.lease(watches.len() * BYTES_PER_GOAL)?, 0);
        let (mut goals, mut predicates) = (FxHashMap::default(), std::collections::BTreeMap::<_, Vec<_>>::new());
        for &Watch { goal, stops } in watches {
            budget.poll(&mut turns)?;
            let status = goals.entry(goal).or_insert_with(|| {
                if let Goal::Is(predicate, truth) = goal {
                    predicates.entry(predicate).or_default().push(truth);
                }
                GoalStatus { stops, depth: AtomicUsize::new(usize::MAX), hit: Mutex::new(None) }
            });
            status.stops |= stops;
        }
        Ok(Self {
            goals,
            predicates: predicates.into_iter().collect(),
            met: Mutex::default(),
            budget: budget.clone(),
            _lease,
        })
    }

    /// Looks at some states of one level, and at the events of expanding them.
    pub(super) fn look(
        &self,
        space: &dyn Space,
        states: &[u64],
        batch: &Batch,
        depth: usize,
        truths: &mut Vec<Truth>,
    ) -> Result<()> {
        let words = space.words();
        let state = |source: usize| &states[source * words..][..words];
        for &(source, event) in &batch.events {
            if let Some(goal) = Goal::of(event).filter(|&goal| self.is_open(goal, depth)) {
                self.offer(goal, depth, state(source as usize), Some(event));
            }
        }
        for (tested, (predicate, wanted)) in self.predicates.iter().enumerate() {
            if tested % 32 == 31 {
                self.budget.tick()?;
            }
            truths.clear();
            space.test(*predicate, states, truths);
            let present = kinds_among(truths);
            for &truth in wanted {
                let goal = Goal::Is(*predicate, truth);
                if present >> truth as u8 & 1 == 1 && self.is_open(goal, depth) {
                    let least = (0..truths.len()).filter(|&source| truths[source] == truth).map(state).min();
                    self.offer(goal, depth, least.expect("the value is present"), None);
                }
            }
        }
        Ok(())
    }

    /// The goals met, from the one at this position on, and whether each stops the search.
    pub(super) fn met_since(&self, first: usize) -> Vec<Watch> {
        lock(&self.met)[first..].iter().map(|&goal| Watch { goal, stops: self.goals[&goal].stops }).collect()
    }

    pub(super) fn hit(&self, goal: Goal) -> Option<Hit> {
        lock(&self.goals.get(&goal)?.hit).clone()
    }

    pub(super) fn hits(&self) -> FxHashMap<Goal, Hit> {
        lock(&self.met).iter().filter_map(|&goal| Some((goal, self.hit(goal)?))).collect()
    }

    fn is_open(&self, goal: Goal, depth: usize) -> bool {
        self.goals.get(&goal).is_some_and(|status| status.depth.load(Relaxed) >= depth)
    }

    fn offer(&self, goal: Goal, depth: usize, state: &[u64], event: Option<Event>) {
        let status = &self.goals[&goal];
        let mut best = lock(&status.hit);
        let is_first = best.is_none();
        if best.as_ref().is_none_or(|best| (depth, state, event) < (best.depth, &best.state, best.event)) {
            *best = Some(Hit { depth, state: state.to_vec(), event });
            status.depth.store(depth, Relaxed);
        }
        drop(best);
        if is_first {
            lock(&self.met).push(goal);
        }
    }
}

/// A bit for each value that occurs.
fn kinds_among(truths: &[Truth]) -> u8 {
    let (len, mut k, mut kinds) = (truths.len(), 0, 0);
    while k < len {
        // The values are 0, 1 and 2. This is `1 << value` in a form that vectorises.
        let value = truths[k] as u8;
        kinds |= value << 1 | (value == 0) as u8;
        k += 1;
    }
    kinds
}

impl Goal {
    /// The goal that an event meets.
    pub(super) fn of(event: Event) -> Option<Self> {
        match event {
            Event::Deadlock => Some(Self::Deadlock),
            Event::Hang => Some(Self::Hang),
            Event::Race => Some(Self::Race),
            Event::Fault(_) => Some(Self::Fault),
            Event::Flag(flag) => Some(Self::Flag(flag)),
            Event::Enabled(_) => None,
        }
    }
}
