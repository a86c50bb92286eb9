//! The edges between the states of a complete search, for questions about cycles.
//!
//! The numbering of the nodes within a level depends on the threads' timing. The order of each node's edges, and of the
//! initial nodes, does not: so a search that follows those orders, and never compares ids, is repeatable.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Mutex;

use super::crew::{lock, share};
use super::numbering::{Lookup, Numbering};
use super::pages::prefer_huge_pages;
use super::prefetch::prefetch_far;
use super::progress::{Progress, brief};
use super::room::{BATCH, Expander};
use super::visited::front;
use super::{Budget, Cut, Lease, Reached};
use crate::instance::PredicateId;
use crate::space::{Batch, Event, Label, Space, Truth};

/// A state's position in [`Reached`].
pub(crate) type NodeId = u32;

/// The target of an entry that only says that its label is enabled.
pub(super) const NOWHERE: NodeId = NodeId::MAX;

/// Fills a row up to the stride of its block.
const PADDING: (Label, NodeId) = (Label(u32::MAX), NOWHERE);

/// The most nodes, such that pairs of a node and a flag can be numbered too.
const MOST_NODES: usize = NodeId::MAX as usize / 2;

/// Longer rows take several cache misses anyway.
const MOST_STRIDE: usize = 16;

/// A graph with fewer nodes is not worth a second thread.
const CROWD: usize = 1 << 14;

/// Compressed rows of edges, in blocks of [`BATCH`] nodes that are built independently.
pub(crate) struct Graph<'a> {
    pub(crate) space: &'a dyn Space,
    pub(crate) reached: &'a Reached,
    /// The threads that work on the whole graph should use.
    pub(super) threads: usize,
    blocks: Box<[Block]>,
    /// For each block without a stride, where each of its rows begins and the last ends, counted from the block's
    /// first entry.
    offsets: Box<[u32]>,
    entries: Box<[(Label, NodeId)]>,
    _lease: Lease,
}

/// Where a block's first offset and first entry are.
#[derive(Clone, Copy, Default)]
struct Block {
    offsets: usize,
    entries: usize,
    /// The length to which all its rows are padded, or 0. A row is then found without a cache miss for its offset.
    stride: usize,
}

/// Rows of entries, of one block or of many.
#[derive(Default)]
struct Rows {
    offsets: Vec<u32>,
    entries: Vec<(Label, NodeId)>,
}

/// One thread's working memory.
struct Builder<'a> {
    expander: Expander<'a>,
    lookup: Lookup,
    cursors: Vec<u32>,
    rows: Rows,
}

impl<'a> Graph<'a> {
    /// Expands every state once more. Fails if the search was cut.
    pub(crate) fn new(space: &'a dyn Space, reached: &'a Reached, budget: &Budget) -> Result<Self, Cut> {
        reached.cut.map_or(Ok(()), Err)?;
        let len = reached.len();
        if len > MOST_NODES {
            return Err(Cut::States(MOST_NODES));
        }
        let threads = if len < CROWD { 1 } else { budget.workers() };
        let index = Numbering::new(reached.states(0..len), space.words(), threads, budget)?;

        // Each node pays for its offset, and for the few vectors of truth values that a question needs.
        let bytes = |entries: usize| len * 8 + entries * size_of::<(Label, NodeId)>();
        let (blocks, most) = (len.div_ceil(BATCH), most_padded(reached.entries, len));
        let mut lease = budget.lease(bytes(most))?;
        let mut all = Rows { offsets: budget.vector(len + blocks)?, entries: budget.vector(most)? };
        prefer_huge_pages(&mut all.offsets);
        prefer_huge_pages(&mut all.entries);
        let (gathered, progress) = (Mutex::new((all, vec![Block::default(); blocks])), Progress::new(budget));
        let builder = || {
            let (lookup, cursors, rows) = Default::default();
            Builder { expander: Expander::new(space, Some(budget)), lookup, cursors, rows }
        };
        share(threads, blocks, builder, |builder, number| {
            let (stride, rows) = (builder.block(reached, nodes_of(number, len), &index, budget)?, &builder.rows);
            progress.update(|_| format!("{} states, listing edges, {}%", brief(len), 100 * number / blocks));
            let (all, blocks) = &mut *lock(&gathered);
            blocks[number] = Block { offsets: all.offsets.len(), entries: all.entries.len(), stride };
            all.offsets.extend_from_slice(&rows.offsets);
            all.entries.extend_from_slice(&rows.entries);
            Ok(())
        })?;
        let (Rows { offsets, entries }, blocks) = gathered.into_inner().expect("no thread panicked");
        lease.resize(bytes(entries.len()))?;
        let (blocks, offsets, entries) = (blocks.into(), offsets.into(), entries.into());
        Ok(Self { space, reached, threads, blocks, offsets, entries, _lease: lease })
    }

    pub(crate) fn len(&self) -> usize {
        self.reached.len()
    }

    /// The edges out of a node, and with target [`NOWHERE`] the labels that are enabled without one.
    #[inline(always)]
    pub(super) fn entries(&self, node: NodeId) -> &[(Label, NodeId)] {
        let (Block { offsets, entries, stride }, row) = (self.blocks[node as usize / BATCH], node as usize % BATCH);
        if stride == 0 {
            let (start, end) = (self.offsets[offsets + row] as usize, self.offsets[offsets + row + 1] as usize);
            return &self.entries[entries + start..entries + end];
        }
        let mut row = &self.entries[entries + row * stride..entries + (row + 1) * stride];
        while let [ref rest @ .., PADDING] = *row {
            row = rest;
        }
        row
    }

    /// Starts to fetch where a node's entries are, or if that is known the entries.
    #[inline(always)]
    pub(super) fn prefetch_row(&self, node: NodeId) {
        let (Block { offsets, entries, stride }, row) = (self.blocks[node as usize / BATCH], node as usize % BATCH);
        if stride == 0 {
            prefetch_far(&self.offsets, offsets + row);
        } else {
            prefetch_far(&self.entries, entries + row * stride);
            prefetch_far(&self.entries, entries + (row + 1) * stride - 1);
        }
    }

    /// Starts to fetch a node's entries, some time after [`Graph::prefetch_row`].
    #[inline(always)]
    pub(super) fn prefetch_entries(&self, node: NodeId) {
        if let Block { offsets, entries, stride: 0 } = self.blocks[node as usize / BATCH] {
            let first = entries + self.offsets[offsets + node as usize % BATCH] as usize;
            prefetch_far(&self.entries, first);
            prefetch_far(&self.entries, first + 4);
        }
    }

    /// The edges out of a node.
    pub(crate) fn edges(&self, node: NodeId) -> impl Iterator<Item = (Label, NodeId)> + '_ {
        self.entries(node).iter().copied().filter(|&(_, target)| target != NOWHERE)
    }

    /// The labels that are enabled in a node, each with its target if it is on an edge.
    pub(crate) fn enabled(&self, node: NodeId) -> impl Iterator<Item = (Label, Option<NodeId>)> + '_ {
        self.entries(node).iter().map(|&(label, target)| (label, (target != NOWHERE).then_some(target)))
    }

    /// By node: whether a predicate is true.
    pub(crate) fn truth(&self, predicate: PredicateId) -> Vec<bool> {
        self.having(predicate, Truth::True)
    }

    /// By node: whether a predicate has this value.
    pub(crate) fn having(&self, predicate: PredicateId, value: Truth) -> Vec<bool> {
        let (space, reached) = (self.space, self.reached);
        let mut all = vec![false; self.len()];
        let blocks: Vec<_> = all.chunks_mut(BATCH).map(Mutex::new).collect();
        let Ok(()) = share::<_, Infallible>(self.threads, blocks.len(), Vec::new, |truths, number| {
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

impl Builder<'_> {
    /// Puts the rows of these nodes into `rows`, and returns their stride.
    fn block(
        &mut self,
        reached: &Reached,
        nodes: Range<usize>,
        index: &Numbering<'_>,
        budget: &Budget,
    ) -> Result<usize, Cut> {
        let Rows { offsets, entries } = &mut self.rows;
        *offsets = vec![0; nodes.len() + 1];
        let mut lease = budget.lease(0)?;
        self.expander.each_batch(reached.states(nodes), |first, count, batch| {
            let len = offsets[first] as usize + entries_in(batch);
            if let Some(more) = len.checked_sub(entries.len()) {
                lease.resize(len * size_of::<(Label, NodeId)>())?;
                if len > u32::MAX as usize || entries.try_reserve_exact(more).is_err() {
                    return Err(budget.exhausted());
                }
                entries.resize(len, (Label(0), NOWHERE));
            }
            let targets = index.find(&batch.targets, &mut self.lookup);
            sort_into_rows(
                batch,
                targets,
                &mut offsets[first..=first + count],
                front(&mut self.cursors, count),
                entries,
            );
            Ok(())
        })?;
        entries.truncate(offsets[offsets.len() - 1] as usize);
        Ok(self.rows.pad())
    }
}

impl Rows {
    /// Pads the rows of a block to one length and drops their offsets, if that costs little. Returns the stride.
    fn pad(&mut self) -> usize {
        let (offsets, nodes) = (self.offsets.as_slice(), self.offsets.len() - 1);
        let (mut stride, mut row) = (0, 0);
        while row < nodes {
            let len = (offsets[row + 1] - offsets[row]) as usize;
            stride = if len > stride { len } else { stride };
            row += 1;
        }
        if stride == 0 || stride > MOST_STRIDE || stride * nodes > most_padded(self.entries.len(), nodes) {
            return 0;
        }
        self.entries.resize(stride * nodes, PADDING);
        let entries = self.entries.as_mut_slice();
        // From the back, so that nothing is overwritten before it has moved.
        while row > 0 {
            row -= 1;
            let (start, len, mut k) = (offsets[row] as usize, (offsets[row + 1] - offsets[row]) as usize, stride);
            while k > 0 {
                k -= 1;
                entries[row * stride + k] = if k < len { entries[start + k] } else { PADDING };
            }
        }
        self.offsets.clear();
        stride
    }
}

/// The most entries that padding may make of these, given that it saves the nodes' offsets.
fn most_padded(entries: usize, nodes: usize) -> usize {
    entries + entries / 4 + nodes / 2
}

/// The entries that a batch gives a graph.
pub(super) fn entries_in(batch: &Batch) -> usize {
    batch.labels.len() + enabled(batch).count()
}

/// The labels that are enabled without an edge, with their sources.
fn enabled(batch: &Batch) -> impl Iterator<Item = (usize, Label)> {
    batch.events.iter().filter_map(|&(source, event)| match event {
        Event::Fault(label) | Event::Enabled(label) => Some((source as usize, label)),
        _ => None,
    })
}

/// A stable counting sort by source. `offsets` has the first row's start, and then zeros.
fn sort_into_rows(
    batch: &Batch,
    targets: &[NodeId],
    offsets: &mut [u32],
    cursors: &mut [u32],
    entries: &mut [(Label, NodeId)],
) {
    let (sources, labels) = (batch.sources.as_slice(), batch.labels.as_slice());
    let (edges, rows) = (sources.len(), cursors.len());
    let mut edge = 0;
    while edge < edges {
        offsets[sources[edge] as usize + 1] += 1;
        edge += 1;
    }
    enabled(batch).for_each(|(source, _)| offsets[source + 1] += 1);
    let mut row = 0;
    while row < rows {
        cursors[row] = offsets[row];
        offsets[row + 1] += offsets[row];
        row += 1;
    }
    let mut edge = 0;
    while edge < edges {
        let cursor = &mut cursors[sources[edge] as usize];
        entries[*cursor as usize] = (labels[edge], targets[edge]);
        *cursor += 1;
        edge += 1;
    }
    for (source, label) in enabled(batch) {
        entries[cursors[source] as usize] = (label, NOWHERE);
        cursors[source] += 1;
    }
}
