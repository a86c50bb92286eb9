//! Counts entries in an explored graph.
//!
//! An *entry* is a step that turns `q` from false to true and has `p` true both before and after it. Among the `p`
//! states, a cycle with an entry means that there is no worst case. Otherwise entries lead only from one strongly
//! connected component to another, and the worst case is a longest path among the components.

use std::ops::ControlFlow;

use crate::search::space::{Batch, Ending, Event, Fairness, Path, PredicateId, Space, Truth};
use crate::search::{Budget, FairGraph, Goal, Graph, Lease, NodeId, StopReason, Watch, explore};

/// The bytes that finding the components and their longest paths needs for each node.
const BYTES_A_NODE: usize = 40;

/// The flag of a run that has made all the entries wanted.
const ENOUGH: u32 = 0;

/// A graph with `p` and `q` evaluated.
pub(super) struct Entries<'a> {
    graph: &'a Graph<'a>,
    /// The value of `p` at each node.
    pub(super) waiting: Vec<bool>,
    /// The value of `q` at each node.
    inside: Vec<bool>,
    _lease: Lease,
}

impl<'a> Entries<'a> {
    pub(super) fn new(
        graph: &'a Graph<'a>,
        q: PredicateId,
        p: PredicateId,
        budget: &Budget,
    ) -> Result<Self, StopReason> {
        let _lease = budget.lease(graph.len() * BYTES_A_NODE)?;
        Ok(Self { graph, waiting: graph.truth(p), inside: graph.truth(q), _lease })
    }

    fn is_entry(&self, source: usize, target: usize) -> bool {
        self.waiting[source] && self.waiting[target] && !self.inside[source] && self.inside[target]
    }

    /// For each node, the most entries that can follow while `p` stays true. It is `None` if some node has no such
    /// bound.
    pub(super) fn entries_ahead(&self, budget: &Budget) -> Result<Option<Vec<u32>>, StopReason> {
        let mut entries_ahead = vec![0; self.graph.len()];
        let components =
            FairGraph::visiting(self.graph, Vec::new()).fair_parts(&self.waiting, &self.waiting, budget)?;
        let Some(components) = components else { return Ok(Some(entries_ahead)) };
        let component = |node: NodeId| components[node as usize];
        let mut nodes: Vec<_> = (0..self.graph.len() as NodeId).filter(|&node| self.waiting[node as usize]).collect();
        nodes.sort_unstable_by_key(|&node| component(node));
        for members in nodes.chunk_by(|&one, &other| component(one) == component(other)) {
            let mut most = 0;
            for &node in members {
                for (_, target) in self.graph.edges(node).filter(|&(_, target)| self.waiting[target as usize]) {
                    debug_assert!(component(target) <= component(node), "components come after those they reach");
                    let is_entry = self.is_entry(node as usize, target as usize);
                    if is_entry && component(target) == component(node) {
                        return Ok(None);
                    }
                    most = most.max(entries_ahead[target as usize] + u32::from(is_entry));
                }
            }
            members.iter().for_each(|&node| entries_ahead[node as usize] = most);
            budget.tick()?;
        }
        Ok(Some(entries_ahead))
    }

    /// A lasso whose loop has an entry and keeps `p` true, where there is no worst case.
    pub(super) fn lasso(&self, budget: &Budget) -> Result<Path, StopReason> {
        let outside = self.inside.iter().map(|inside| !inside).collect();
        let alternating = FairGraph::visiting(self.graph, vec![self.inside.clone(), outside]);
        let path = alternating.lasso(&self.waiting, &self.waiting, budget)?.expect("some cycle has an entry");
        let Ending::Loop { start, .. } = path.ending else { unreachable!("a lasso ends in a loop") };
        Ok(Path { ending: Ending::Loop { start, fair: false }, ..path })
    }

    /// A shortest run that ends after `wanted` entries with `p` true throughout them. Some prospect must be that good.
    pub(super) fn shortest(&self, wanted: u32, entries_ahead: &[u32], budget: &Budget) -> Result<Path, StopReason> {
        let (counting, goal) = (Counting { entries: self, entries_ahead, wanted }, Goal::Flag(ENOUGH));
        let reached = explore(&counting, &[Watch { goal, stops: true }], budget);
        let hit = reached.hit(goal).ok_or_else(|| reached.cut.expect("only a limit hides such a run"))?;
        let mut path = Path { ending: Ending::State, ..reached.path_to(&counting, hit) };
        path.states.iter_mut().for_each(|state| state.truncate(state.len() - 1));
        Ok(path)
    }
}

/// The graph with a count of the entries since `p` became true. The count is dropped where it cannot reach `wanted`.
///
/// A state is the system's words, so that ties do not depend on the numbering of the nodes, and one word for the count
/// and the node.
struct Counting<'a> {
    entries: &'a Entries<'a>,
    entries_ahead: &'a [u32],
    wanted: u32,
}

impl Counting<'_> {
    fn pack(&self, node: NodeId, count: u32, words: &mut Vec<u64>) {
        words.clear();
        words.extend_from_slice(self.entries.graph.reached.state(node as usize));
        words.push(u64::from(count) << 32 | u64::from(node));
    }
}

impl Space for Counting<'_> {
    fn bits(&self) -> usize {
        (self.entries.graph.space.words() + 1) * 64
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let mut words = Vec::new();
        let _ = (0..self.entries.graph.reached.initial_len() as NodeId).try_for_each(|node| {
            self.pack(node, 0, &mut words);
            visit(&words)
        });
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        let (entries, mut words) = (self.entries, Vec::new());
        for (source, state) in states.chunks_exact(self.words()).enumerate() {
            let (count, node) = ((state[state.len() - 1] >> 32) as u32, state[state.len() - 1] as NodeId);
            if count == self.wanted && entries.waiting[node as usize] {
                out.note(source, Event::Flag(ENOUGH));
                continue;
            }
            for (label, target) in entries.graph.edges(node) {
                let count = count + u32::from(entries.is_entry(node as usize, target as usize));
                let has_hope =
                    entries.waiting[target as usize] && count + self.entries_ahead[target as usize] >= self.wanted;
                self.pack(target, if has_hope { count } else { 0 }, &mut words);
                out.push(source, label, &words);
            }
        }
    }

    fn test(&self, _: PredicateId, _: &[u64], _: &mut Vec<Truth>) {
        unreachable!("only the flag is watched")
    }

    fn fairness(&self) -> Fairness {
        Fairness::default()
    }
}
