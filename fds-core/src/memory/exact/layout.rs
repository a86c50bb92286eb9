//! Where each clock, and each part of a clock, is in the rows of a memory.
//!
//! The columns of a row are:
//!
//! - *marks*, one for the last write of each data cell and for each process's last read of it. That is all that a race
//!   test needs, however long the run;
//! - the view below which coherence forbids accesses;
//! - up to three *summaries* of `SeqCst` events, which `access.rs` explains. A message has two more after its clock.

use std::ops::Range;

use crate::program::instance::ActorId;

/// The dimensions of a memory. Parts that the program cannot need are left out.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    pub(super) actors: usize,
    pub(super) marks: usize,
    pub(super) locations: usize,
    /// Whether an actor has the two clocks that fences need.
    pub(super) fences: bool,
    /// Whether the order of `SeqCst` events is tracked.
    pub(super) seq_cst: bool,
    pub(super) seq_cst_fences: bool,
}

impl Shape {
    /// The columns of the view or summary at this position in a row.
    pub(super) fn block(&self, position: usize) -> Range<usize> {
        let start = self.marks + position * self.locations;
        start..start + self.locations
    }

    fn clock_blocks(&self) -> usize {
        1 + usize::from(self.seq_cst) + 2 * usize::from(self.seq_cst_fences)
    }

    pub(super) fn blocks(&self) -> usize {
        self.clock_blocks() + 2 * usize::from(self.seq_cst)
    }

    pub(super) fn view(&self) -> Range<usize> {
        self.block(0)
    }

    /// The `SeqCst` events that must precede the next `SeqCst` access.
    pub(super) fn preceding(&self) -> Range<usize> {
        self.block(1)
    }

    /// The `SeqCst` fences that happen before, and what precedes them.
    pub(super) fn fenced(&self) -> Range<usize> {
        self.block(2)
    }

    /// The `SeqCst` events that must precede the next `SeqCst` fence.
    pub(super) fn due(&self) -> Range<usize> {
        self.block(3)
    }

    /// Of a message: the `SeqCst` events that must precede a `SeqCst` read of it.
    pub(super) fn written(&self) -> Range<usize> {
        self.block(self.clock_blocks())
    }

    /// Of a message: the `SeqCst` events that must precede a `SeqCst` write after it.
    pub(super) fn read(&self) -> Range<usize> {
        self.block(self.clock_blocks() + 1)
    }

    pub(super) fn clock_width(&self) -> usize {
        self.block(self.clock_blocks()).start
    }

    pub(super) fn row_width(&self) -> usize {
        self.block(self.blocks()).start.max(1)
    }

    pub(super) fn actor_rows(&self) -> usize {
        self.actors * if self.fences { 3 } else { 1 }
    }

    /// The row of what an actor knows.
    pub(super) fn current(&self, actor: ActorId) -> usize {
        actor.0
    }

    /// The row of what an actor will know after an acquire fence.
    pub(super) fn acquirable(&self, actor: ActorId) -> usize {
        self.actors + actor.0
    }

    /// The row of what an actor knew at its last release fence.
    pub(super) fn released(&self, actor: ActorId) -> usize {
        2 * self.actors + actor.0
    }
}
