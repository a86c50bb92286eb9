//! Rules out, in sweeps over the graph, the nodes that lead only to components which have been judged.
//!
//! Tarjan's search waits on main memory for each node, as it cannot know the next one sooner. But where a process makes
//! progress most nodes lie on no cycle, and such a node needs no visit once all its targets are closed. Most edges lead
//! to the next level, so a sweep from the last node to the first closes a chain across many levels at once, and reads
//! memory in order. Each open node keeps one open target as its *blocker*, as a SAT solver's clause keeps a literal,
//! and its row is read again only when that has closed. A node on a cycle of open nodes always has an open target, so
//! only Tarjan's search closes it.

use super::masks::RequirementMasks;
use super::pages::prefer_huge_pages;
use super::{Budget, Graph, NodeId, Result};

/// A visit by Tarjan's search costs about as much as sweeping past this many nodes.
const VISIT: usize = 32;

/// The nodes of one part that are still open.
pub(super) struct Trim<'a> {
    graph: &'a Graph<'a>,
    masks: &'a RequirementMasks,
    /// A bit for each node, and a clear one for the node after the last.
    open: Box<[u64]>,
    /// The blocker of each node. A node that only Tarjan's search can close blocks itself.
    blockers: Box<[NodeId]>,
    /// The bits that are set.
    len: usize,
    /// The runs in a row that did not pay.
    failures: u32,
}

impl<'a> Trim<'a> {
    /// Begins with these nodes open.
    pub(super) fn new(
        graph: &'a Graph<'a>,
        masks: &'a RequirementMasks,
        is_open: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Self> {
        let (mut open, nodes, mut node) = (vec![0u64; graph.len() / 64 + 1].into_boxed_slice(), graph.len(), 0);
        while node < nodes {
            open[node / 64] |= (is_open(node) as u64) << (node % 64);
            node += 1;
        }
        let mut blockers = budget.vector(nodes)?;
        prefer_huge_pages(&mut blockers);
        blockers.resize(nodes, nodes as NodeId);
        let len = open.iter().map(|word| word.count_ones() as usize).sum();
        Ok(Self { graph, masks, open, blockers: blockers.into(), len, failures: 0 })
    }

    /// Closes a node, if it is open.
    #[inline(always)]
    pub(super) fn close(&mut self, node: NodeId) {
        let word = &mut self.open[node as usize / 64];
        self.len -= (*word >> (node % 64) & 1) as usize;
        *word &= !(1 << (node % 64));
    }

    /// The visits that cost as much as one sweep.
    fn cost(&self) -> usize {
        (self.len + self.open.len()) / VISIT
    }

    /// Sweeps for as long as that saves more than it costs, and tells of each node that it closes. Returns the visits
    /// to nodes on no cycle after which it is worth running again.
    pub(super) fn run(&mut self, budget: &Budget, mut on_close: impl FnMut(NodeId)) -> Result<usize> {
        self.failures += 1;
        loop {
            let before = self.len;
            self.sweep(budget, &mut on_close)?;
            if before - self.len <= self.cost() {
                return Ok(self.cost().saturating_mul(1 << self.failures.min(16)));
            }
            self.failures = 0;
        }
    }

    /// Looks at the open nodes whose blocker has closed, 64 at a time.
    fn sweep(&mut self, budget: &Budget, on_close: &mut impl FnMut(NodeId)) -> Result<()> {
        let (mut word, mut turns) = (self.open.len(), 0);
        while word > 0 {
            word -= 1;
            budget.poll(&mut turns)?;
            let mut due = self.due(word);
            let mut left = due;
            while left != 0 {
                self.graph.prefetch_row(word as NodeId * 64 + left.trailing_zeros());
                left &= left - 1;
            }
            while due != 0 {
                let bit = 63 - due.leading_zeros();
                due ^= 1 << bit;
                self.look_at(word as NodeId * 64 + bit, on_close);
            }
        }
        Ok(())
    }

    /// Finds which of 64 nodes are open with a closed blocker. It does not branch on that, which no processor could
    /// predict.
    #[inline(never)]
    fn due(&self, word: usize) -> u64 {
        let (mut left, mut due) = (self.open[word], 0);
        while left != 0 {
            let bit = left.trailing_zeros();
            left &= left - 1;
            due |= (!self.is_open(self.blockers[64 * word + bit as usize]) as u64) << bit;
        }
        due
    }

    /// Makes a node's last open target its blocker, since a depth-first search closes that last. A node without one
    /// closes, unless a fair run might idle there.
    #[inline(never)]
    fn look_at(&mut self, node: NodeId, on_close: &mut impl FnMut(NodeId)) {
        let (row, nowhere) = (self.graph.row(node), self.blockers.len() as NodeId);
        let (mut blocker, mut at) = (nowhere, 0);
        while at < row.len {
            let target = row.target(at, nowhere);
            (blocker, at) = (std::hint::select_unpredictable(self.is_open(target), target, blocker), at + row.step);
        }
        if blocker == nowhere && self.masks.forbids_idling(&row) {
            self.close(node);
            on_close(node);
        } else {
            self.blockers[node as usize] = if blocker == nowhere { node } else { blocker };
        }
    }

    #[inline(always)]
    fn is_open(&self, node: NodeId) -> bool {
        self.open[node as usize / 64] >> (node % 64) & 1 == 1
    }
}
