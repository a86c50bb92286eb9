//! One thread's states that wait to be looked up in a large table, sorted into bins by their homes there.
//!
//! A random access to a table of gigabytes misses the TLB, and then the page tables miss the cache too. In a virtual
//! machine that can cost ten times the access itself. The homes of one bin lie close together, so emptying the bins in
//! turn costs much the same for each state, however large the table is.
//!
//! The backlog also knows the order in which its states came. Logging the new ones in that order keeps states with
//! common successors together, which is what the [thread's cache](super::recent) lives on.
//!
//! Backlogs and the room reserved for their states take 4% to 10% of a search's memory, the more the wider the states.

use super::{POSITION, SLICE_WORDS, front};
use crate::search::pages::Pages;
use crate::search::prefetch::{prefetch, prefetch_far};
use crate::search::{Budget, Lease};

/// There is a bin for each value of the top byte of a home.
const BINS: usize = 256;

/// Smaller tables are faster without a backlog. The unit tests use one for all but the smallest.
const MIN_SLOTS: usize = if cfg!(test) { 1 << 14 } else { 1 << 26 };

/// The table has this many slots for each state in all the threads' backlogs.
const SLOTS_PER_STATE: usize = 32;

/// This bound keeps places within `u32`, and the emptying of a backlog short enough for a time limit.
const MAX_STATES: usize = 1 << 25;

/// A level with fewer than one state for this many slots has successors too far apart, even in one bin.
const SLOTS_PER_SOURCE: usize = 2048;

/// The states that each thread should gather beside a table of this many slots, in a level of this breadth; or 0.
pub(super) fn size(slots: usize, threads: usize, breadth: usize) -> usize {
    let pays = slots >= MIN_SLOTS && breadth >= slots / SLOTS_PER_SOURCE;
    if pays { (slots / SLOTS_PER_STATE / threads).min(MAX_STATES) } else { 0 }
}

/// Bins of states, and the order in which the states came.
pub(super) struct Backlog {
    words: usize,
    /// The states that a bin has room for.
    bin_len: usize,
    /// The states, bin after bin. A state's *place* is its position here.
    states: Pages,
    /// The next free place of each bin.
    ends: [u32; BINS],
    /// The bin of each state, in the order of coming.
    arrivals: Box<[u8]>,
    len: usize,
    /// A bit for each place: whether its state has been found new, and has yet to be replayed.
    is_new: Box<[u64]>,
    _lease: Lease,
}

impl Backlog {
    /// A backlog for about this many states, or `None` where memory is short.
    pub(super) fn new(size: usize, words: usize, budget: &Budget) -> Option<Self> {
        // The ends of the bins move in step. An odd number of cache lines apart, both in `states` and in `is_new`, they
        // do not compete for the same sets of the cache.
        let bin_len = if size / BINS < 512 { size / BINS } else { size / BINS / 1024 * 1024 + 512 } / 16 * 16 + 8;
        let places = BINS * bin_len;
        let _lease = budget.lease(8 * <Pages>::rounded(places * words) + places + places / 8).ok()?;
        let (mut arrivals, mut is_new) = (budget.vector(places).ok()?, budget.vector(places / 64).ok()?);
        arrivals.resize(places, 0);
        is_new.resize(places / 64, 0);
        let (states, arrivals, is_new) = (Pages::zeroed(places * words)?, arrivals.into(), is_new.into());
        Some(Self { words, bin_len, states, ends: starts(bin_len), arrivals, len: 0, is_new, _lease })
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Adds the state of each [probe](POSITION) until a bin is full, and returns how many it added.
    pub(super) fn add(&mut self, states: &[u64], probes: &[u64]) -> usize {
        match self.words {
            1 => self.add_as::<1>(states, probes),
            2 => self.add_as::<2>(states, probes),
            _ => self.add_as::<0>(states, probes),
        }
    }

    /// `WORDS` is 0 for any width.
    #[inline(never)]
    fn add_as<const WORDS: usize>(&mut self, states: &[u64], probes: &[u64]) -> usize {
        let (words, bin_len) = (if WORDS == 0 { self.words } else { WORDS }, self.bin_len);
        let (bins, arrivals, ends) = (self.states.words_mut(), &mut self.arrivals[self.len..], &mut self.ends);
        let (len, mut k) = (probes.len(), 0);
        while k < len {
            let (bin, from) = ((probes[k] >> 56) as usize, (probes[k] & POSITION) as usize * words);
            let (place, mut word) = (ends[bin] as usize, 0);
            if place == (bin + 1) * bin_len {
                break;
            }
            while word < words {
                bins[place * words + word] = states[from + word];
                word += 1;
            }
            prefetch(bins, (place + 1) * words + 8);
            ends[bin] = place as u32 + 1;
            arrivals[k] = bin as u8;
            k += 1;
        }
        self.len += k;
        k
    }

    /// Visits all the states, bin after bin, a slice at a time. `visit` may name positions in the slice as new.
    pub(super) fn for_each_bin(&mut self, mut visit: impl FnMut(&[u64], &mut dyn FnMut(&[u32]))) {
        let (words, is_new, bins) = (self.words, &mut *self.is_new, &*self.states.words_mut());
        let step = SLICE_WORDS.div_ceil(words);
        for (start, end) in starts(self.bin_len).into_iter().zip(self.ends) {
            for first in (start as usize..end as usize).step_by(step) {
                visit(&bins[first * words..(end as usize).min(first + step) * words], &mut |fresh| {
                    let (len, mut k) = (fresh.len(), 0);
                    while k < len {
                        let place = first + fresh[k] as usize;
                        is_new[place / 64] |= 1 << (place % 64);
                        k += 1;
                    }
                });
            }
        }
    }

    /// Visits the states that were named as new, once and in the order of their coming, as places in the given words.
    #[inline(never)]
    pub(super) fn for_each_new(&mut self, buffer: &mut Vec<u32>, mut visit: impl FnMut(&[u64], &[u32])) {
        let (mut next, is_new, bins) = (starts(self.bin_len), &mut *self.is_new, &*self.states.words_mut());
        for arrivals in self.arrivals[..self.len].chunks(1024) {
            let (places, len, mut k, mut count) = (front(buffer, arrivals.len()), arrivals.len(), 0, 0);
            while k < len {
                let place = next[arrivals[k] as usize];
                next[arrivals[k] as usize] = place + 1;
                places[count] = place;
                count += (is_new[place as usize / 64] >> (place % 64) & 1) as usize;
                k += 1;
            }
            k = 0;
            while k < count {
                prefetch_far(bins, places[k] as usize * self.words);
                k += 1;
            }
            visit(bins, &places[..count]);
        }
        is_new.fill(0);
    }

    pub(super) fn clear(&mut self) {
        (self.ends, self.len) = (starts(self.bin_len), 0);
    }
}

/// The first place of each bin.
fn starts(bin_len: usize) -> [u32; BINS] {
    std::array::from_fn(|bin| (bin * bin_len) as u32)
}
