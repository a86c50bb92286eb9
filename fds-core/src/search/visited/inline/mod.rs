//! An open-addressing set whose slots hold the states themselves, for states of one word or a little more.
//!
//! A slot holds a state's low 63 bits under a set top bit. The table is split into segments, at least one for each
//! value of the remaining high bits, and a state goes to the segment numbered by those bits XOR a hash of the low ones.
//! Probing stays within a segment, so a slot and its segment determine the state exactly.
//!
//! Start reading at `Inline::insert`. Relaxed accesses are enough, since a slot is written once and stands for nothing
//! but itself.

mod homes;
mod probe;
mod rehash;

use homes::{AHEAD, compute_probes, drop_recent};
use probe::Probing;

use super::recent::MIN_KEYS;
use super::{Scratch, front};
use crate::search::pages::Pages;
use crate::search::prefetch::NEAR;
use crate::search::{Budget, Result};
use crate::util::simd::Simd;

const TAKEN: u64 = 1 << 63;

/// The slots of a cache line. A probe tries all of one line before the next.
const LINE: usize = 8;

/// A segment has at least 2⁹ slots, so that it is most unlikely to fill long before the table does.
const MIN_SEGMENT_BITS: u32 = 9;

/// Whether a table with this many slots can hold states of this many bits.
pub(super) fn fits(bits: usize, slots: usize) -> bool {
    bits <= 63 + MIN_KEYS.ilog2() as usize && segments(bits) << MIN_SEGMENT_BITS <= slots
}

/// There are always enough segments for threads to share the work of growing the table.
fn segments(bits: usize) -> usize {
    1 << bits.saturating_sub(63).max(7)
}

/// A table of states of one width.
pub(super) struct Inline {
    slots: Pages,
    bits: usize,
    /// The vector instructions in use. They never change, since they fill a line in another order than the plain loops.
    simd: Option<Simd>,
}

impl Inline {
    /// An empty table that [`fits`]; `None` if the system refuses the memory.
    pub(super) fn new(bits: usize, slots: usize) -> Option<Self> {
        Some(Self { slots: Pages::zeroed(slots)?, bits, simd: Simd::detect() })
    }

    /// The number of slots.
    pub(super) fn len(&self) -> usize {
        self.slots.words().len()
    }

    /// Adds states, and lists the new ones at the front of `scratch.fresh`. Returns their number, and whether every
    /// state found a place. With `is_cached` it asks and fills the thread's cache first.
    pub(super) fn insert(
        &self,
        states: &[u64],
        is_cached: bool,
        scratch: &mut Scratch,
        threads: usize,
    ) -> (usize, bool) {
        let recent = is_cached.then(|| scratch.recent.keys(self.len(), threads));
        let left = self.list_probes(states, recent, &mut scratch.hashes);
        let (slots, segment, alone) = (self.slots.words(), self.len() / segments(self.bits), threads == 1);
        let (probes, fresh) = (&mut scratch.hashes, front(&mut scratch.fresh, left));
        let (count, is_complete) = match self.bits {
            ..=64 => Probing::<1> { slots, segment, states, alone, fresh, count: 0 }.run(probes, left, self.simd),
            _ => Probing::<2> { slots, segment, states, alone, fresh, count: 0 }.run(probes, left, self.simd),
        };
        if !is_complete {
            scratch.recent.clear();
        }
        (count, is_complete)
    }

    /// Lists a [probe](super::POSITION) for each state that `recent` lacks, and returns their number. `recent` then has
    /// them, so the caller must see that they are added.
    pub(super) fn list_probes(&self, states: &[u64], recent: Option<&mut [u64]>, probes: &mut Vec<u64>) -> usize {
        let probes = front(probes, states.len() + AHEAD.max(NEAR));
        let weight = 1 << (64 - segments(self.bits).ilog2());
        match (self.simd, self.bits) {
            (None, ..=64) => list::<1>(states, weight, recent, probes),
            (None, _) => list::<2>(states, weight, recent, probes),
            (Some(simd), ..=64) => simd.run(
                #[inline(always)]
                |_| list::<1>(states, weight, recent, probes),
            ),
            (Some(simd), _) => simd.run(
                #[inline(always)]
                |_| list::<2>(states, weight, recent, probes),
            ),
        }
    }

    /// A table with the same states in twice the slots.
    pub(super) fn doubled(mut self, threads: usize, budget: &Budget) -> Result<Self> {
        self.slots.grow(2 * self.len()).ok_or_else(|| budget.exhausted())?;
        rehash::double(self.slots.words_mut(), segments(self.bits), self.simd, threads, budget).map(|()| self)
    }
}

#[inline(always)]
fn list<const WORDS: usize>(states: &[u64], weight: u64, recent: Option<&mut [u64]>, probes: &mut [u64]) -> usize {
    let len = states.len() / WORDS;
    compute_probes::<WORDS>(states, weight, &mut probes[..len]);
    match recent {
        Some(recent) => drop_recent::<WORDS>(states, recent, probes),
        None => len,
    }
}

/// Hashes a key. Only the top bits of the result are well mixed.
#[inline(always)]
fn hash(key: u64) -> u64 {
    (key ^ key >> 27).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// The item `step` further on, going round within a line or a segment of `len` items.
#[inline(always)]
fn wrapping_step(at: usize, step: usize, len: usize) -> usize {
    at & !(len - 1) | (at + step) & (len - 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Options;
    use crate::util::simd::with_each_tier;

    const SEGMENT: usize = 1 << MIN_SEGMENT_BITS;

    fn least(bits: usize) -> Inline {
        Inline::new(bits, segments(bits) * SEGMENT).unwrap()
    }

    fn words(bits: usize, states: impl Iterator<Item = u128>) -> Vec<u64> {
        states.flat_map(|state| [state as u64, (state >> 64) as u64].into_iter().take(bits.div_ceil(64))).collect()
    }

    /// States of 40 bits whose homes start with these bits.
    fn crowd(prefix: u64, bits: u32) -> impl Iterator<Item = u64> {
        (0..).filter(move |state| hash(state | TAKEN) >> (64 - bits) == prefix)
    }

    #[test]
    fn states_that_differ_in_one_high_bit_are_distinct() {
        with_each_tier(|| {
            for bits in (63..=128).filter(|&bits| fits(bits, usize::MAX)) {
                let (table, states) = (least(bits), words(bits, (62..bits).map(|bit| 1 << bit).chain([0])));
                // With many threads a cache has its least size. The second thread's is empty, so it asks the table.
                let added = [(); 2].map(|()| table.insert(&states, true, &mut Scratch::default(), 64));
                assert_eq!(added, [(bits - 61, true), (0, true)], "{bits} bits");
            }
        });
    }

    #[test]
    fn a_state_that_found_no_place_is_not_taken_as_seen() {
        with_each_tier(|| {
            let (states, mut scratch) = (Vec::from_iter(crowd(0, 7).take(SEGMENT + 20)), Scratch::default());
            assert_eq!(least(40).insert(&states, true, &mut scratch, 1), (SEGMENT, false));
            assert_eq!(least(40).insert(&states[SEGMENT..], true, &mut scratch, 1), (20, true));
        });
    }

    #[test]
    fn a_state_that_comes_twice_in_a_row_is_added_once() {
        with_each_tier(|| {
            let states: Vec<_> = crowd(3, 12).take(40).flat_map(|state| [state; 2]).collect();
            for threads in [1, 2] {
                let mut scratch = Scratch::default();
                assert_eq!(least(40).insert(&states, false, &mut scratch, threads), (40, true));
                scratch.fresh[..40].sort_unstable();
                assert!(scratch.fresh[..40].iter().copied().eq((0..80).step_by(2)));
            }
        });
    }

    /// The crowds overflow the last lines of the first segment and of the last, and so go round to their starts.
    #[test]
    fn a_doubled_table_has_the_same_states() {
        with_each_tier(|| {
            let budget = Budget::new(&Options::default());
            for (bits, threads) in [(40, 1), (64, 2), (70, 1)] {
                let scattered = (1..40_000_u128).map(|k| k.wrapping_mul(u128::MAX / 0x1_2345_6789) >> (128 - bits));
                let crowds = crowd(0x1f, 12).take(60).chain(crowd(0xfff, 12).take(60)).map(u128::from);
                let states = Vec::from_iter(scattered.chain(crowds).collect::<std::collections::BTreeSet<_>>());
                let add = |table: &Inline| -> usize {
                    let add = |some: &[u128]| {
                        table.insert(&words(bits, some.iter().copied()), false, &mut Scratch::default(), threads).0
                    };
                    states.chunks(5000).map(add).sum()
                };
                let mut table = least(bits);
                assert_eq!(add(&table), states.len());
                for _ in 0..3 {
                    table = table.doubled(threads, &budget).unwrap();
                    let taken = table.slots.words_mut().iter().filter(|&&slot| slot != 0).count();
                    assert_eq!((taken, add(&table)), (states.len(), 0), "{bits} bits");
                }
            }
        });
    }
}
