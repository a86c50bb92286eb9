//! Rules out, many at a time, the nodes that lead only to components which have been judged.
//!
//! Tarjan's search waits on main memory for each node, as it cannot know the next one sooner. But where a process makes
//! progress most nodes lie on no cycle, and such a node needs no visit once all its targets are closed. To notice that
//! without reversed edges, each open node *watches* one open target, as a SAT solver's clause watches a literal, and is
//! looked at again only when that target closes. A node on a cycle of open nodes always has an open target, so only
//! Tarjan's search closes it.

use super::graph::NOWHERE;
use super::pages::prefer_huge_pages;
use super::prefetch::prefetch_far;
use super::{Budget, Cut, Graph, Lease, NodeId};
use crate::space::Label;

/// The most nodes whose cache misses overlap.
const ROUND: usize = 256;

/// Says of a node's entries whether it is plain that no fair run idles there.
pub(super) type ForbidsIdling<'a> = dyn Fn(&[(Label, NodeId)]) -> bool + 'a;

/// Lists of watchers. A node is in at most one, which either hangs on an open node or is due.
#[derive(Clone, Copy)]
struct Links {
    /// The first of those that watch this node.
    first: NodeId,
    /// The next in this node's own list.
    next: NodeId,
}

/// The nodes of one part that are still open.
pub(super) struct Trim<'a> {
    graph: &'a Graph<'a>,
    /// A bit for each node.
    open: Box<[u64]>,
    links: Box<[Links]>,
    /// The first nodes of the lists whose target has closed.
    due: Vec<NodeId>,
    _lease: Lease,
}

impl<'a> Trim<'a> {
    /// Begins with these nodes open.
    pub(super) fn new(
        graph: &'a Graph<'a>,
        is_open: impl Fn(usize) -> bool,
        forbids_idling: &ForbidsIdling<'_>,
        budget: &Budget,
    ) -> Result<Self, Cut> {
        let len = graph.len();
        let _lease = budget.lease(len * (size_of::<Links>() + 2 * size_of::<NodeId>()) + len / 8)?;
        let (mut open, mut links) = (budget.vector(len / 64 + 1)?, budget.vector(len)?);
        prefer_huge_pages(&mut links);
        links.resize(len, Links { first: NOWHERE, next: NOWHERE });
        open.resize(len / 64 + 1, 0);
        let mut trim = Self { graph, open: open.into(), links: links.into(), due: Vec::new(), _lease };
        let (mut node, mut turns) = (0, 0);
        while node < len {
            trim.open[node / 64] |= (is_open(node) as u64) << (node % 64);
            node += 1;
        }
        // Most edges lead to later nodes, so going backwards closes whole chains at once.
        while node > 0 {
            node -= 1;
            budget.poll(&mut turns)?;
            match trim.look_at(node as NodeId, forbids_idling) {
                NOWHERE => {}
                target => trim.watch(node as NodeId, target),
            }
        }
        Ok(trim)
    }

    #[inline(always)]
    pub(super) fn is_open(&self, node: NodeId) -> bool {
        self.open[node as usize / 64] >> (node % 64) & 1 == 1
    }

    /// Closes a node, if it is open.
    #[inline]
    pub(super) fn close(&mut self, node: NodeId) {
        if self.is_open(node) {
            self.open[node as usize / 64] ^= 1 << (node % 64);
            self.wake(self.links[node as usize].first);
        }
    }

    /// Closes the nodes that need no visit, for as long as more than `few` lists are due.
    pub(super) fn run(&mut self, few: usize, forbids_idling: &ForbidsIdling<'_>, budget: &Budget) -> Result<(), Cut> {
        while self.due.len() > few {
            let wave = std::mem::take(&mut self.due);
            for round in wave.chunks(ROUND) {
                budget.tick()?;
                self.round(round, forbids_idling);
            }
        }
        Ok(())
    }

    /// Looks at the first node of each of these lists, and makes the rest of the list due.
    fn round(&mut self, nodes: &[NodeId], forbids_idling: &ForbidsIdling<'_>) {
        let (len, mut k, mut targets) = (nodes.len(), 0, [NOWHERE; ROUND]);
        while k < len {
            prefetch_far(&self.links, nodes[k] as usize);
            self.graph.prefetch_row(nodes[k]);
            k += 1;
        }
        k = 0;
        while k < len {
            self.graph.prefetch_entries(nodes[k]);
            self.wake(self.links[nodes[k] as usize].next);
            k += 1;
        }
        k = 0;
        while k < len {
            targets[k] = self.look_at(nodes[k], forbids_idling);
            if targets[k] != NOWHERE {
                prefetch_far(&self.links, targets[k] as usize);
            }
            k += 1;
        }
        k = 0;
        while k < len {
            if targets[k] != NOWHERE {
                self.watch(nodes[k], targets[k]);
            }
            k += 1;
        }
    }

    /// The target that a node should watch: its last open one, which a depth-first search closes last. If it has
    /// none, the result is [`NOWHERE`], and the node closes unless a fair run might idle there.
    #[inline]
    fn look_at(&mut self, node: NodeId, forbids_idling: &ForbidsIdling<'_>) -> NodeId {
        if !self.is_open(node) {
            return NOWHERE;
        }
        let entries = self.graph.entries(node);
        let mut left = entries;
        while let [ref earlier @ .., (_, target)] = *left {
            if target != NOWHERE && self.is_open(target) {
                return target;
            }
            left = earlier;
        }
        if forbids_idling(entries) {
            self.close(node);
        }
        NOWHERE
    }

    /// Puts a node into the list of a target, or makes it due if that has closed meanwhile.
    #[inline]
    fn watch(&mut self, node: NodeId, target: NodeId) {
        if self.is_open(target) {
            self.links[node as usize].next = self.links[target as usize].first;
            self.links[target as usize].first = node;
        } else {
            self.links[node as usize].next = NOWHERE;
            self.wake(node);
        }
    }

    #[inline(always)]
    fn wake(&mut self, list: NodeId) {
        if list != NOWHERE {
            self.due.push(list);
        }
    }
}
