//! Where each clock, and each part of a clock, is in the rows of a memory.
//!
//! The columns of a row are:
//!
//! - *marks*, one for the last write of each data cell and for each thread's last read of it. That is all that a race
//!   test needs, however long the run;
//! - the view below which coherence forbids accesses;
//! - some *summaries* of `SeqCst` events, which `rules.rs` explains. A message has two more after its clock.

use std::ops::Range;

use crate::memory::ThreadId;

/// The dimensions of a memory. Parts that the program cannot need are left out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) threads: usize,
    pub(crate) marks: usize,
    pub(crate) atomics: usize,
    /// Whether a thread has the two clocks that fences need.
    pub(crate) fences: bool,
    /// Whether some atomic is used as a futex.
    pub(crate) futexes: bool,
    /// Whether the order of `SeqCst` events is tracked.
    pub(crate) seq_cst: bool,
    pub(crate) seq_cst_fences: bool,
    /// The number of atomics that are [`Atomic::mixed`]. It is 0 without `seq_cst`.
    pub(crate) mixed: usize,
    /// Whether the first marks serve the search for load buffering races.
    pub(crate) watches: bool,
}

/// The settings of one atomic.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Atomic {
    /// The number of overwritten writes that are kept.
    pub(crate) history: usize,
    /// For an atomic that has both `SeqCst` loads and weaker writes, its position among those that do.
    pub(crate) mixed: Option<usize>,
}

impl Layout {
    /// The columns of the view or summary at this position in a row.
    pub(super) fn block(&self, position: usize) -> Range<usize> {
        let start = self.marks + position * self.atomics;
        start..start + self.atomics
    }

    /// The number of blocks before the first of [`Layout::earlier`].
    pub(super) fn common_blocks(&self) -> usize {
        1 + self.seq_cst as usize + 2 * self.seq_cst_fences as usize
    }

    fn clock_blocks(&self) -> usize {
        self.common_blocks() + self.mixed
    }

    pub(super) fn blocks(&self) -> usize {
        self.clock_blocks() + 2 * self.seq_cst as usize
    }

    pub(crate) fn view(&self) -> Range<usize> {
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

    /// The `SeqCst` events that start at an access to one mixed atomic, where that access happens before.
    pub(super) fn earlier(&self, mixed: usize) -> Range<usize> {
        self.block(self.common_blocks() + mixed)
    }

    /// The `SeqCst` events that start before a message, or at the write that made it.
    pub(super) fn written(&self) -> Range<usize> {
        self.block(self.clock_blocks())
    }

    /// The `SeqCst` events that must precede a `SeqCst` write after a message.
    pub(super) fn read(&self) -> Range<usize> {
        self.block(self.clock_blocks() + 1)
    }

    pub(crate) fn clock_width(&self) -> usize {
        self.marks + self.clock_blocks() * self.atomics
    }

    pub(super) fn row_width(&self) -> usize {
        (self.marks + self.blocks() * self.atomics).max(1)
    }

    /// The bytes of a memory in which no write has been overwritten.
    pub(crate) fn least_bytes(&self) -> usize {
        (self.fixed_rows() + self.atomics).saturating_mul(self.row_width())
    }

    pub(super) fn thread_rows(&self) -> usize {
        self.threads * if self.fences { 3 } else { 1 }
    }

    /// The number of rows before those of the messages.
    pub(super) fn fixed_rows(&self) -> usize {
        self.thread_rows() + self.futexes as usize
    }

    /// The row of what a thread knows.
    pub(super) fn current(&self, thread: ThreadId) -> usize {
        thread.0
    }

    /// The row of what a thread will know after an acquire fence.
    pub(super) fn acquirable(&self, thread: ThreadId) -> usize {
        self.threads + thread.0
    }

    /// The row of what a thread knew at its last release fence.
    pub(super) fn released(&self, thread: ThreadId) -> usize {
        2 * self.threads + thread.0
    }

    /// The row whose view has, for each futex, the newest write that the caller of a wake had seen.
    pub(super) fn woken(&self) -> Option<usize> {
        self.futexes.then(|| self.thread_rows())
    }
}
