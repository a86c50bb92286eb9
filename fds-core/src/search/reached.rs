//! The result of a search.
//!
//! The states are logged level by level and have no parent pointers: a path is found again by expanding the level
//! before each of its states. The order within a level depends on the threads' timing, and in a large search on the
//! memory at hand. Nothing else does.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::expander::Expander;
use super::pages::Frozen;
use super::recorder::Edges;
use super::sample::{Sample, sample};
use super::{Goal, Hit, Lease, Result, StopReason};
use crate::search::space::{BATCH, Batch, Ending, Label, Path, Space};

/// The states of a search, and the goals met among them.
#[derive(Default)]
pub(crate) struct Reached {
    pub(super) words: usize,
    pub(super) log: Option<Frozen>,
    pub(super) len: usize,
    /// The edges. They are `None` if they were not asked for, and an error if they were given up.
    pub(super) edges: Option<Result<Edges>>,
    /// The position at which each level begins.
    pub(super) levels: Vec<usize>,
    pub(super) hits: FxHashMap<Goal, Hit>,
    /// For each label, whether it is on some edge.
    pub(crate) taken: Vec<bool>,
    /// The reason for which the search ended early; `None` if every reachable state was expanded and tested.
    pub(crate) cut: Option<StopReason>,
    pub(super) _leases: Vec<Lease>,
}

impl Reached {
    /// A search that could not begin.
    pub(super) fn nothing(words: usize, cut: StopReason) -> Self {
        Self { words, levels: vec![0], cut: Some(cut), ..Self::default() }
    }

    /// Frees the edges.
    pub(crate) fn forget_edges(&mut self) {
        self.edges = None;
    }

    /// The distinct states found.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The states that are initial; they come first, in the space's order.
    pub(crate) fn initial_len(&self) -> usize {
        self.levels.get(1).copied().unwrap_or(self.len)
    }

    /// The state found at this position.
    pub(crate) fn state(&self, position: usize) -> &[u64] {
        self.states(position..position + 1)
    }

    /// All states in the order found, some at a time.
    pub(crate) fn chunks(&self) -> impl Iterator<Item = &[u64]> {
        self.states(0..self.len).chunks(BATCH * self.words)
    }

    pub(super) fn states(&self, positions: Range<usize>) -> &[u64] {
        let log = self.log.as_ref().map_or(&[][..], |log| &log.words()[..self.len * self.words]);
        &log[positions.start * self.words..positions.end * self.words]
    }

    /// The nearest state that meets a watched goal.
    pub(crate) fn hit(&self, goal: Goal) -> Option<&Hit> {
        self.hits.get(&goal)
    }

    /// The state found at this position, as something to find a path to.
    pub(crate) fn hit_at(&self, position: usize) -> Hit {
        let depth = self.levels.partition_point(|&first| first <= position) - 1;
        Hit { depth, state: self.state(position).to_vec(), event: None }
    }

    /// Some states from all depths of a search that was cut short.
    pub(crate) fn sample(&self) -> Sample {
        sample(&self.levels, self.words, &|positions| self.states(positions).to_vec())
    }

    /// A shortest path to a hit.
    pub(crate) fn path_to(&self, space: &dyn Space, hit: &Hit) -> Path {
        retrace(space, hit, &self.levels, &|positions| self.states(positions).to_vec())
    }
}

/// Walks back from a hit, each time by the least label and then the least state.
///
/// A space that has given up its search, or that calls an impure function, may no longer have the edges that it had. The
/// path then starts at no initial state, and so fails the replay that every counterexample has to pass.
pub(super) fn retrace(space: &dyn Space, hit: &Hit, levels: &[usize], read: &dyn Fn(Range<usize>) -> Vec<u64>) -> Path {
    let ending = hit.event.map_or(Ending::State, Ending::Event);
    let mut path = Path { states: vec![hit.state.clone()], labels: Vec::new(), ending };
    let (words, mut expander) = (space.words(), Expander::new(space, Batch::default()));
    for level in levels[..=hit.depth].windows(2).rev() {
        let goal = path.states.last().expect("a path has a state").as_slice();
        let mut best: Option<(Label, Vec<u64>)> = None;
        let mut first = level[0];
        while first < level[1] {
            let end = level[1].min(first + expander.batch_size);
            let states = read(first..end);
            expander.expand(&states).expect("an expander without a budget is never cut");
            let batch = &expander.batch;
            let (targets, len, mut edge) = (batch.targets.as_slice(), batch.labels.len(), 0);
            while edge < len {
                if targets[edge * words] == goal[0] && targets[edge * words..][..words] == *goal {
                    let source = states[batch.sources[edge] as usize * words..][..words].to_vec();
                    best = best.into_iter().chain([(batch.labels[edge], source)]).min();
                }
                edge += 1;
            }
            first = end;
        }
        let Some((label, state)) = best else { break };
        path.labels.push(label);
        path.states.push(state);
    }
    path.states.reverse();
    path.labels.reverse();
    path
}
