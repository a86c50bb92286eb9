//! The states found, in the order found. Several threads may append at once.
//!
//! The log's accesses are relaxed. A reader learns of a state through a lock or through an acquiring load of a table's
//! slot, and either orders the writing of the state before the reading.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::search::pages::{Frozen, Pages};
use crate::search::prefetch::prefetch_far;
use crate::search::{Budget, Lease, Result};

/// An array of states that grows only at its end.
pub(in crate::search) struct Log {
    pub(super) words: usize,
    pages: Pages,
    len: AtomicUsize,
    lease: Lease,
}

impl Log {
    pub(super) fn new(words: usize, budget: &Budget) -> Result<Self> {
        let pages = Pages::zeroed(1).ok_or_else(|| budget.exhausted())?;
        Ok(Self { words, pages, len: AtomicUsize::new(0), lease: budget.lease(0)? })
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    pub(super) fn capacity(&self) -> usize {
        self.pages.words().len() / self.words
    }

    /// Makes room for this many states in all, and for some more if the budget allows.
    pub(super) fn reserve(&mut self, states: usize, budget: &Budget) -> Result<()> {
        if states <= self.capacity() {
            return Ok(());
        }
        let mut grow = |states: usize| {
            let words = <Pages>::rounded(states * self.words);
            self.lease.resize(words * 8)?;
            self.pages.grow(words).ok_or_else(|| budget.exhausted())
        };
        grow(states + if states < 1 << 18 { states } else { states / 8 }).or_else(|_| grow(states))
    }

    /// Appends the chosen ones of `states`, for which there must be room, and returns the position of the first.
    pub(super) fn append(&self, states: &[u64], chosen: &[u32]) -> usize {
        let (words, count) = (self.words, chosen.len());
        let first = self.len.fetch_add(count, Relaxed);
        let log = &self.pages.words()[first * words..][..count * words];
        let mut k = 0;
        while k < count {
            let (from, to) = (chosen[k] as usize * words, k * words);
            log[to].store(states[from], Relaxed);
            let mut word = 1;
            while word < words {
                log[to + word].store(states[from + word], Relaxed);
                word += 1;
            }
            k += 1;
        }
        first
    }

    /// Copies the states at these positions into the front of `buffer`.
    pub(super) fn read<'a>(&self, positions: Range<usize>, buffer: &'a mut Vec<u64>) -> &'a [u64] {
        let states = super::front(buffer, positions.len() * self.words);
        self.copy(positions, states);
        states
    }

    /// Copies the states at these positions into a buffer that is long enough, and returns the number of words.
    pub(super) fn copy(&self, positions: Range<usize>, buffer: &mut [u64]) -> usize {
        let log = &self.pages.words()[positions.start * self.words..positions.end * self.words];
        let (copy, len, mut word) = (&mut buffer[..log.len()], log.len(), 0);
        while word < len {
            copy[word] = log[word].load(Relaxed);
            word += 1;
        }
        len
    }

    /// Appends the one state `chosen`, where no other thread appends. `WORDS` is its width, or 0.
    #[inline(always)]
    pub(super) fn push_alone<const WORDS: usize>(&self, states: &[u64], chosen: usize) -> usize {
        let (log, position) = (self.pages.words(), self.len());
        let (words, mut word) = (if WORDS == 0 { self.words } else { WORDS }, 0);
        while word < words {
            log[position * words + word].store(states[chosen * words + word], Relaxed);
            word += 1;
        }
        self.len.store(position + 1, Relaxed);
        position
    }

    /// Whether the state at `position` is the one `chosen` among `states`. `WORDS` is its width, or 0.
    #[inline(always)]
    pub(super) fn holds<const WORDS: usize>(&self, position: usize, states: &[u64], chosen: usize) -> bool {
        let (log, words, mut word) = (self.pages.words(), if WORDS == 0 { self.words } else { WORDS }, 0);
        while word < words && log[position * words + word].load(Relaxed) == states[chosen * words + word] {
            word += 1;
        }
        word == words
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, position: usize) {
        prefetch_far(self.pages.words(), position.wrapping_mul(self.words));
    }

    /// The words, the number of states, and what pays for them.
    pub(in crate::search) fn freeze(self) -> (Frozen, usize, Lease) {
        (self.pages.freeze(), self.len.into_inner(), self.lease)
    }
}
