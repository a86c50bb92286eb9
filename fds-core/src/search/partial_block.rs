//! The rows of some consecutive nodes of one [block](super::block), as one thread gathers them.

use std::ops::Range;

use super::block::{Entry, NOWHERE};
use super::{Budget, Lease, NodeId, Result};
use crate::search::space::{Batch, Event, Label};

/// The most entries of a block.
const MAX_ENTRIES: usize = 1 << 30;

/// Rows that are not packed yet.
pub(super) struct PartialBlock {
    first: usize,
    /// The offset at which each row begins, and at which the last ends.
    pub(super) offsets: Vec<u32>,
    /// The rows' entries, followed by spare ones.
    entries: Vec<Entry>,
    lease: Lease,
}

impl PartialBlock {
    /// A partial block without nodes.
    pub(super) fn new(budget: &Budget) -> Result<Self> {
        Ok(Self { first: 0, offsets: vec![0], entries: Vec::new(), lease: budget.lease(0)? })
    }

    pub(super) fn nodes(&self) -> Range<usize> {
        self.first..self.first + self.offsets.len() - 1
    }

    pub(super) fn entries(&self) -> &[Entry] {
        &self.entries[..self.offsets[self.offsets.len() - 1] as usize]
    }

    /// Forgets the rows, to gather those from this node on.
    pub(super) fn restart(&mut self, first: usize) {
        self.offsets.truncate(1);
        self.first = first;
    }

    /// Adds the rows of the next `count` nodes, whose batch has edges to these targets. It is a stable counting sort.
    pub(super) fn push(&mut self, count: usize, batch: &Batch, targets: &[NodeId], budget: &Budget) -> Result<()> {
        let (sources, labels, known) = (batch.sources.as_slice(), batch.labels.as_slice(), self.offsets.len());
        let (edges, mut end) = (sources.len(), self.entries().len() as u32);
        self.make_room(edges + enabled(batch).count(), budget)?;
        self.offsets.resize(known + count, 0);
        // Each of these is first the length of its row, then where the row's next entry goes, and so at last its end.
        let (cursors, entries, mut k) = (&mut self.offsets[known..], self.entries.as_mut_slice(), 0);
        while k < edges {
            cursors[sources[k] as usize] += 1;
            k += 1;
        }
        enabled(batch).for_each(|(source, _)| cursors[source] += 1);
        k = 0;
        while k < count {
            (cursors[k], end) = (end, end + cursors[k]);
            k += 1;
        }
        k = 0;
        while k < edges {
            let cursor = &mut cursors[sources[k] as usize];
            entries[*cursor as usize] = (labels[k].0, targets[k]);
            *cursor += 1;
            k += 1;
        }
        for (source, Label(label)) in enabled(batch) {
            entries[cursors[source] as usize] = (label, NOWHERE);
            cursors[source] += 1;
        }
        Ok(())
    }

    /// Adds the rows of the partial block that follows this one.
    pub(super) fn append(&mut self, next: &Self, budget: &Budget) -> Result<()> {
        assert_eq!(self.nodes().end, next.first, "each node is in one partial block");
        let (end, entries) = (self.entries().len(), next.entries());
        self.make_room(entries.len(), budget)?;
        self.entries[end..][..entries.len()].copy_from_slice(entries);
        self.offsets.extend(next.offsets[1..].iter().map(|offset| offset + end as u32));
        Ok(())
    }

    fn make_room(&mut self, more: usize, budget: &Budget) -> Result<()> {
        let len = self.entries().len() + more;
        if len >= MAX_ENTRIES {
            return Err(budget.exhausted());
        }
        if len > self.entries.len() {
            self.lease.grow(&mut self.entries, len + len / 2, (0, NOWHERE))?;
        }
        Ok(())
    }
}

/// The labels that are enabled without an edge, with their sources.
fn enabled(batch: &Batch) -> impl Iterator<Item = (usize, Label)> {
    batch.events.iter().filter_map(|&(source, event)| match event {
        Event::Fault(label) | Event::Enabled(label) => Some((source as usize, label)),
        _ => None,
    })
}
