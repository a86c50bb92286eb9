//! Breadth-first search with exact storage.
//!
//! The states are logged level by level and have no parent pointers: a path is found again by expanding the level
//! before each of its states.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::{Budget, Cut, Lease};
use crate::instance::PredicateId;
use crate::space::{Batch, Ending, Event, Path, Space, Truth};

/// The states that are expanded together.
pub(super) const BATCH: usize = 256;

/// A kind of state to look for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    Is(PredicateId, Truth),
    Deadlock,
    Race,
    Fault,
    Flag(u32),
}

/// A goal, and whether finding it ends the search (once its level is complete).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Watch {
    pub(crate) goal: Goal,
    pub(crate) stops: bool,
}

/// The least of the nearest states that meet a goal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hit {
    pub(crate) depth: usize,
    pub(crate) state: Vec<u64>,
    pub(crate) event: Option<Event>,
}

/// What a search found.
pub(crate) struct Reached {
    words: usize,
    log: Vec<u64>,
    /// Where each level begins, in states.
    levels: Vec<usize>,
    hits: Vec<(Goal, Option<Hit>)>,
    /// By label: whether it is on some edge.
    pub(crate) taken: Vec<bool>,
    /// `None` if every reachable state was expanded and tested.
    pub(crate) cut: Option<Cut>,
    lease: Option<Lease>,
}

/// Explores a space, looking for these goals.
pub(crate) fn explore(space: &dyn Space, watches: &[Watch], budget: &Budget) -> Reached {
    let hits = watches.iter().map(|watch| (watch.goal, None)).collect();
    let mut reached = Reached {
        words: space.words(),
        log: Vec::new(),
        levels: vec![0],
        hits,
        taken: Vec::new(),
        cut: None,
        lease: None,
    };
    reached.cut = reached.search(space, watches, budget).err();
    reached
}

impl Reached {
    /// The distinct states found.
    pub(crate) fn len(&self) -> usize {
        self.log.len() / self.words
    }

    /// The states that are initial; they come first.
    pub(crate) fn initial_len(&self) -> usize {
        self.levels.get(1).copied().unwrap_or(self.len())
    }

    /// The state found at this position.
    pub(crate) fn state(&self, position: usize) -> &[u64] {
        &self.log[position * self.words..][..self.words]
    }

    /// All states in the order found, some at a time.
    pub(crate) fn chunks(&self) -> impl Iterator<Item = &[u64]> {
        self.log.chunks(BATCH * self.words)
    }

    /// Where a goal that was watched is met.
    pub(crate) fn hit(&self, goal: Goal) -> Option<&Hit> {
        self.hits.iter().find(|(watched, _)| *watched == goal).and_then(|(_, hit)| hit.as_ref())
    }

    /// A shortest path to a hit.
    pub(crate) fn path_to(&self, space: &dyn Space, hit: &Hit) -> Path {
        let ending = hit.event.map_or(Ending::State, Ending::Event);
        let mut path = Path { states: vec![hit.state.clone()], labels: Vec::new(), ending };
        let mut batch = Batch::default();
        for level in self.levels[..=hit.depth].windows(2).rev() {
            let goal = path.states.last().expect("a path has a state").clone();
            let mut ways = Vec::new();
            for states in self.log[level[0] * self.words..level[1] * self.words].chunks(BATCH * self.words) {
                batch.clear();
                space.expand(states, &mut batch);
                let arriving = batch.edges(self.words).filter(|(_, _, target)| *target == goal);
                ways.extend(arriving.map(|(source, label, _)| (label, &states[source * self.words..][..self.words])));
            }
            let (label, state) = ways.into_iter().min().expect("each state was reached from the level before");
            path.labels.push(label);
            path.states.push(state.to_vec());
        }
        path.states.reverse();
        path.labels.reverse();
        path
    }

    fn search(&mut self, space: &dyn Space, watches: &[Watch], budget: &Budget) -> Result<(), Cut> {
        let words = self.words;
        let mut lease = budget.lease(0)?;
        let mut seen = FxHashSet::<Box<[u64]>>::default();
        let mut within_budget = |states: usize| {
            if states > budget.most_states {
                return Err(Cut::States(budget.most_states));
            }
            budget.tick().and_then(|()| lease.resize(states * (64 + 24 * words) + space.heap_bytes()))
        };
        let mut status = Ok(());
        space.initial(&mut |state| {
            if seen.insert(state.into()) {
                self.log.extend_from_slice(state);
            }
            status = within_budget(seen.len());
            if status.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        status?;
        let mut batch = Batch::default();
        for depth in 0.. {
            let level = self.log[self.levels[depth] * words..].to_vec();
            if level.is_empty() {
                break;
            }
            if watches.iter().zip(&self.hits).any(|(watch, (_, hit))| watch.stops && hit.is_some()) {
                return Err(Cut::Violation);
            }
            self.levels.push(self.len());
            for states in level.chunks(BATCH * words) {
                batch.clear();
                space.expand(states, &mut batch);
                self.look(space, states, &batch, depth);
                for (_, label, target) in batch.edges(words) {
                    self.taken.resize(self.taken.len().max(label.0 as usize + 1), false);
                    self.taken[label.0 as usize] = true;
                    if !seen.contains(target) {
                        seen.insert(target.into());
                        self.log.extend_from_slice(target);
                    }
                }
                within_budget(seen.len())?;
            }
        }
        Ok(())
    }

    fn look(&mut self, space: &dyn Space, states: &[u64], batch: &Batch, depth: usize) {
        let words = self.words;
        for (goal, best) in self.hits.iter_mut().filter(|(_, hit)| hit.as_ref().is_none_or(|hit| hit.depth == depth)) {
            let hit = |source: usize, event| Hit { depth, state: states[source * words..][..words].to_vec(), event };
            let found = if let Goal::Is(predicate, wanted) = *goal {
                let mut truths = Vec::new();
                space.test(predicate, states, &mut truths);
                (0..truths.len()).filter(|&source| truths[source] == wanted).map(|source| hit(source, None)).min()
            } else {
                let events = batch.events.iter().filter(|(_, event)| Goal::of(*event) == Some(*goal));
                events.map(|&(source, event)| hit(source as usize, Some(event))).min()
            };
            *best = best.take().into_iter().chain(found).min();
        }
    }
}

impl Goal {
    fn of(event: Event) -> Option<Self> {
        match event {
            Event::Deadlock => Some(Self::Deadlock),
            Event::Race => Some(Self::Race),
            Event::Fault(_) => Some(Self::Fault),
            Event::Flag(flag) => Some(Self::Flag(flag)),
            Event::Enabled(_) => None,
        }
    }
}
