//! What the executions of one pass have met, so that a later one can end where it is no longer new.

use rustc_hash::{FxHashMap, FxHashSet};

use super::MAX_THREADS;
use crate::program::ir::Value;

/// Where an execution stands between two blocks.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub(super) histories: [u32; MAX_THREADS + 1],
    /// The preemptions so far, and the thread that the next would interrupt. Both are kept only under a bound.
    pub(super) preemptions: u8,
    pub(super) holder: Option<u8>,
}

/// All that decides an execution's future.
pub(crate) struct Summary {
    pub(crate) state: Vec<u8>,
    /// The spurious wake-ups that the execution may not have again. With none, it would have every future that it has now.
    pub(crate) used_wakes: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Visited {
    /// The number of each history, by that of the one before it and the fact that it adds.
    histories: FxHashMap<(u32, Value), u32>,
    nodes: FxHashSet<Node>,
    /// The summaries, each with its preemptions, which take the place of nodes in a scenario that has them.
    summaries: FxHashSet<Box<[u8]>>,
    /// The summaries of an earlier pass without spurious wake-ups. This pass will reach each with no wake-up used.
    baseline: FxHashSet<Box<[u8]>>,
    summary_bytes: usize,
    /// The nodes of the last execution. Loom replays some of them to get to the next.
    trail: Vec<Node>,
}

impl Visited {
    /// What the next pass begins with. `is_baseline` says that this one was complete but for spurious wake-ups.
    pub(super) fn for_next_pass(self, is_baseline: bool) -> Self {
        let baseline = if is_baseline { self.summaries } else { self.baseline };
        Self { summary_bytes: baseline.iter().map(|summary| summary.len()).sum(), baseline, ..Self::default() }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let tables = self.histories.capacity() * size_of::<((u32, Value), u32)>()
            + self.nodes.capacity() * size_of::<Node>()
            + (self.summaries.capacity() + self.baseline.capacity()) * size_of::<Box<[u8]>>();
        2 * tables + self.summary_bytes
    }

    /// The number of a history with one more fact.
    pub(super) fn extended(&mut self, history: u32, fact: Value) -> u32 {
        let next = self.histories.len() as u32 + 1;
        *self.histories.entry((history, fact)).or_insert(next)
    }

    /// Whether an execution should go on from its node at this depth.
    pub(super) fn admits(&mut self, node: Node, depth: usize, summary: Option<&dyn Fn() -> Summary>) -> bool {
        if self.trail.get(depth) == Some(&node) {
            return true;
        }
        self.trail.truncate(depth);
        let is_new = match summary {
            Some(summary) => self.add(node, summary()),
            None => self.nodes.insert(node),
        };
        self.trail.extend(is_new.then_some(node));
        is_new
    }

    fn add(&mut self, node: Node, Summary { state, used_wakes }: Summary) -> bool {
        let mut bytes = [&[node.preemptions, node.holder.unwrap_or(u8::MAX)], &state[..]].concat();
        if !used_wakes.is_empty() && (self.baseline.contains(&bytes[..]) || self.summaries.contains(&bytes[..])) {
            return false;
        }
        bytes.extend(used_wakes);
        let (size, is_new) = (bytes.len(), self.summaries.insert(bytes.into()));
        self.summary_bytes += usize::from(is_new) * size;
        is_new
    }
}
