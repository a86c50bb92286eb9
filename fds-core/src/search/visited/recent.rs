//! One thread's cache of the keys that it has lately looked up in an inline table.
//!
//! Most successors are duplicates, and most duplicates arise close together, as the two orders of independent steps.
//! Dropping them here saves a random access to main memory for each. They lie further apart in a larger system, so the
//! cache grows with the table.

use crate::search::pages::Pages;

/// The fewest keys. A table has no more segments than that, so a place in the cache implies the segment.
pub(super) const LEAST_KEYS: usize = 1 << 14;

/// The most keys: one huge page, which any but the least cache takes whole, to spare the TLB.
const MOST_KEYS: usize = 1 << 18;

/// The table has this many slots for each key in all the threads' caches.
const SLOTS_A_KEY: usize = 64;

/// Keys that are known to be in one table, each at the place that the top bits of its home choose; or zeros.
#[derive(Default)]
pub(super) struct Recent {
    small: Vec<u64>,
    large: Option<Pages>,
    /// The keys in use, a power of two; or 0.
    len: usize,
}

impl Recent {
    /// The cache for a table of this many slots. It is emptied whenever its size changes.
    pub(super) fn keys(&mut self, slots: usize, threads: usize) -> &mut [u64] {
        let share = slots / SLOTS_A_KEY / threads.max(2).next_power_of_two();
        if share > LEAST_KEYS && self.large.is_none() {
            (self.large, self.len) = (Pages::zeroed(MOST_KEYS), 0);
        }
        let keys = match &mut self.large {
            Some(pages) => &mut pages.words_mut()[..share.clamp(LEAST_KEYS, MOST_KEYS)],
            None => super::front(&mut self.small, LEAST_KEYS),
        };
        if std::mem::replace(&mut self.len, keys.len()) != keys.len() {
            keys.fill(0);
        }
        keys
    }

    /// Forgets every key.
    pub(super) fn clear(&mut self) {
        self.len = 0;
    }
}
