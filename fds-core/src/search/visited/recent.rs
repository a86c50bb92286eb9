//! One thread's cache of the keys that it has lately looked up in an inline table, or put in its backlog.
//!
//! Most successors are duplicates, and most duplicates arise close together, as the two orders of independent steps.
//! Dropping them here saves a random access to main memory for each. They lie further apart in a larger system, so the
//! cache grows with the table.

use crate::search::pages::Pages;

/// The fewest keys. A table has no more segments than that, so a place in the cache implies the segment.
pub(super) const MIN_KEYS: usize = 1 << 14;

/// The most keys: one huge page, which any but the least cache takes whole, to spare the TLB.
const MAX_KEYS: usize = 1 << 18;

/// The table has this many slots for each key in all the threads' caches.
const SLOTS_PER_KEY: usize = 64;

/// The keys that each thread may cache beside a table of this many slots.
fn keys_per_thread(slots: usize, threads: usize) -> usize {
    slots / SLOTS_PER_KEY / threads.max(2).next_power_of_two()
}

/// The words that all the threads' caches take beside such a table, unless they are of the least size.
pub(super) fn words(slots: usize, threads: usize) -> usize {
    if keys_per_thread(slots, threads) > MIN_KEYS { MAX_KEYS * threads } else { 0 }
}

/// Keys that are in one table or on their way there, each at the place that the top bits of its home choose; or zeros.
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
        let keys_per_thread = keys_per_thread(slots, threads);
        if keys_per_thread > MIN_KEYS && self.large.is_none() {
            (self.large, self.len) = (Pages::zeroed(MAX_KEYS), 0);
        }
        let keys = match &mut self.large {
            Some(pages) => &mut pages.words_mut()[..keys_per_thread.clamp(MIN_KEYS, MAX_KEYS)],
            None => super::front(&mut self.small, MIN_KEYS),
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

#[cfg(test)]
mod tests {
    use super::*;

    /// In a cache of another size, the same place implies another segment.
    #[test]
    fn keys_last_until_the_size_changes() {
        let mut recent = Recent::default();
        for (slots, threads, len) in
            [(1 << 16, 1, MIN_KEYS), (1 << 22, 1, 1 << 15), (1 << 23, 1, 1 << 16), (1 << 23, 8, MIN_KEYS)]
        {
            let keys = recent.keys(slots, threads);
            assert_eq!((keys.len(), keys[0]), (len, 0));
            keys[0] = 1;
            assert_eq!(recent.keys(slots, threads)[0], 1);
        }
    }
}
