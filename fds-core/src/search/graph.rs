//! The edges between the states of a complete search, for questions about cycles.
//!
//! The numbering of the nodes within a level depends on the threads' timing. The order of each node's edges, and of the
//! initial nodes, does not: so a search that follows those orders, and never compares ids, is repeatable.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Mutex;

use super::block::{Block, NOWHERE, Row};
use super::prefetch::prefetch_far;
use super::workers::run_tasks;
use super::{Budget, Lease, Reached, Result};
use crate::search::space::{BATCH, Label, PredicateId, Space, Truth};
use crate::util::lock;

/// A state's position in [`Reached`].
pub(crate) type NodeId = u32;

/// A graph with fewer nodes is not worth a second thread.
const MIN_PARALLEL_STATES: usize = 1 << 14;

/// The states of a search as nodes, with the edges that it kept.
pub(crate) struct Graph<'a> {
    pub(crate) space: &'a dyn Space,
    pub(crate) reached: &'a Reached,
    /// The threads that work on the whole graph should use.
    pub(super) threads: usize,
    /// Whether some rows are found through offsets, so that [`Graph::prefetch_entries`] has anything to do.
    pub(super) has_offsets: bool,
    pub(super) blocks: &'a [Block],
    words: &'a [u32],
    /// The lease for the few vectors of truth values that a question needs.
    _lease: Lease,
}

impl<'a> Graph<'a> {
    /// The graph of a search that had [`Watch::EDGES`](super::Watch::EDGES). It fails if the search was cut short, or
    /// gave up its edges.
    pub(crate) fn new(space: &'a dyn Space, reached: &'a Reached, budget: &Budget) -> Result<Self> {
        reached.cut.map_or(Ok(()), Err)?;
        let edges = reached.edges.as_ref().expect("the search kept its edges").as_ref().map_err(|cut| *cut)?;
        let (len, blocks, words) = (reached.len(), edges.blocks.as_slice(), edges.words.words());
        let threads = if len < MIN_PARALLEL_STATES { 1 } else { budget.workers() };
        let has_offsets = blocks.iter().any(|block| block.stride == 0);
        Ok(Self { space, reached, threads, has_offsets, blocks, words, _lease: budget.lease(4 * len)? })
    }

    pub(crate) fn len(&self) -> usize {
        self.reached.len()
    }

    #[inline(always)]
    pub(super) fn row(&self, node: NodeId) -> Row<'a> {
        self.blocks[node as usize / BATCH].row(self.words, node)
    }

    /// Starts to fetch where a node's entries are, or if that is known the entries. `node` may be one past the last.
    #[inline(always)]
    pub(super) fn prefetch_row(&self, node: NodeId) {
        let (Block { start, stride, .. }, row) = (self.blocks[node as usize / BATCH], node as usize % BATCH);
        if stride == 0 {
            prefetch_far(self.words, start + row);
        } else {
            prefetch_far(self.words, start + row * stride as usize);
            prefetch_far(self.words, start + (row + 1) * stride as usize - 1);
        }
    }

    /// Starts to fetch a node's entries, some time after [`Graph::prefetch_row`].
    #[inline(always)]
    pub(super) fn prefetch_entries(&self, node: NodeId) {
        if let Block { start, stride: 0, .. } = self.blocks[node as usize / BATCH] {
            let first = start + self.words[start + node as usize % BATCH] as usize;
            prefetch_far(self.words, first);
            prefetch_far(self.words, first + 8);
        }
    }

    /// The edges out of a node.
    pub(crate) fn edges(&self, node: NodeId) -> impl Iterator<Item = (Label, NodeId)> + '_ {
        self.enabled(node).filter_map(|(label, target)| Some((label, target?)))
    }

    /// The labels that are enabled in a node, each with its target if it is on an edge.
    pub(crate) fn enabled(&self, node: NodeId) -> impl Iterator<Item = (Label, Option<NodeId>)> + '_ {
        let (row, mut at) = (self.row(node), 0);
        std::iter::from_fn(move || {
            if at == row.len || row.label(at, u32::MAX) == u32::MAX {
                return None;
            }
            let (label, target) = (Label(row.label(at, u32::MAX)), row.target(at, NOWHERE));
            at += row.step;
            Some((label, if target == NOWHERE { None } else { Some(target) }))
        })
    }

    /// For each node, whether a predicate is true.
    pub(crate) fn truth(&self, predicate: PredicateId) -> Vec<bool> {
        self.having(predicate, Truth::True)
    }

    /// For each node, whether a predicate has this value.
    pub(crate) fn having(&self, predicate: PredicateId, value: Truth) -> Vec<bool> {
        let (space, reached) = (self.space, self.reached);
        let mut all = vec![false; self.len()];
        let blocks: Vec<_> = all.chunks_mut(BATCH).map(Mutex::new).collect();
        let Ok(()) = run_tasks::<_, Infallible>(self.threads, blocks.len(), Vec::new, |truths, number| {
            truths.clear();
            space.test(predicate, reached.states(nodes_of(number, reached.len())), truths);
            let (block, truths) = (&mut **lock(&blocks[number]), truths.as_slice());
            let (len, mut k) = (block.len(), 0);
            while k < len {
                block[k] = truths[k] as u8 == value as u8;
                k += 1;
            }
            Ok(())
        });
        drop(blocks);
        all
    }
}

fn nodes_of(block: usize, len: usize) -> Range<usize> {
    block * BATCH..len.min((block + 1) * BATCH)
}
