//! Looks states up in the table, and adds those that are missing.
//!
//! The work goes in rounds. Each looks at one cache line for each probe, which it has prefetched. The few probes that
//! meet a full line go on to the next line in the following round.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::super::POSITION;
use super::{LINE, TAKEN, wrapping_step};
use crate::search::prefetch::{FAR, NEAR, prefetch, prefetch_far};
use crate::util::simd::Simd;

/// The number of probes that look for their keys before those that found none add them.
const GROUP: usize = 64;

/// The adding of some states of `WORDS` words.
pub(super) struct Probing<'a, const WORDS: usize> {
    pub(super) slots: &'a [AtomicU64],
    /// The slots of a segment.
    pub(super) segment: usize,
    pub(super) states: &'a [u64],
    /// Whether no other thread uses the table.
    pub(super) alone: bool,
    /// The positions of the new states, of which there are `count` so far.
    pub(super) fresh: &'a mut [u32],
    pub(super) count: usize,
}

impl<const WORDS: usize> Probing<'_, WORDS> {
    /// Carries out the first `left` probes, after which there are [`NEAR`] spare items. Returns the number of new
    /// states, and whether every state found a place.
    pub(super) fn run(mut self, probes: &mut [u64], mut left: usize, simd: Option<Simd>) -> (usize, bool) {
        let (mut rounds, unused) = (0, 64 - self.slots.len().ilog2());
        while left > 0 && rounds < self.segment / LINE {
            let mut k = 0;
            while k < FAR && k < left {
                prefetch_far(self.slots, (probes[k] >> unused) as usize);
                k += 1;
            }
            left = match simd {
                Some(simd) => simd.run(
                    #[inline(always)]
                    |simd| self.by_lines(probes, left, simd),
                ),
                None => self.by_slots(probes, left),
            };
            rounds += 1;
        }
        (self.count, left == 0)
    }

    /// One round, which goes round each line from the home. Returns the number of probes left for the next.
    #[inline(never)]
    fn by_slots(&mut self, probes: &mut [u64], left: usize) -> usize {
        let Self { slots, segment, states, alone, ref mut fresh, mut count } = *self;
        let (unused, mut k, mut put_off) = (64 - slots.len().ilog2(), 0, 0);
        while k < left {
            if k + FAR < left {
                prefetch_far(slots, (probes[k + FAR] >> unused) as usize);
            }
            prefetch(slots, (probes[k + NEAR] >> unused) as usize);
            let (home, position) = ((probes[k] >> unused) as usize, probes[k] & POSITION);
            let (key, mut at) = (states[position as usize * WORDS] | TAKEN, home);
            loop {
                let slot = &slots[at];
                let found = slot.load(Relaxed);
                if found == key {
                    break;
                }
                if found == 0 {
                    if alone {
                        slot.store(key, Relaxed);
                    } else if slot.compare_exchange(0, key, Relaxed, Relaxed).is_err() {
                        continue;
                    }
                    fresh[count] = position as u32;
                    count += 1;
                    break;
                }
                at = wrapping_step(at, 1, LINE);
                if at == home {
                    probes[put_off] = (wrapping_step(home, LINE, segment) as u64) << unused | position;
                    put_off += 1;
                    break;
                }
            }
            k += 1;
        }
        self.count = count;
        put_off
    }

    /// As [`Probing::by_slots`], but it compares a whole line at once, and fills it from its start. It first drops the
    /// probes whose keys are there, with no branch on what it finds. An atomic load confirms each match.
    #[inline(always)]
    fn by_lines(&mut self, probes: &mut [u64], left: usize, simd: Simd) -> usize {
        let Self { slots, segment, states, alone, ref mut fresh, mut count } = *self;
        let lines = slots.as_chunks::<LINE>().0;
        let (unused, mut put_off, mut missing) = (64 - lines.len().ilog2(), 0, [0; GROUP]);
        let key_of = |probe: u64| states[(probe & POSITION) as usize * WORDS] | TAKEN;
        for first in (0..left).step_by(GROUP) {
            let mut len = 0;
            for k in first..left.min(first + GROUP) {
                if k + FAR < left {
                    prefetch_far(lines, (probes[k + FAR] >> unused) as usize);
                }
                prefetch(lines, (probes[k + NEAR] >> unused) as usize);
                let (line, key) = (&lines[(probes[k] >> unused) as usize], key_of(probes[k]));
                let likely = simd.find_u64(simd.load_line(line), key).trailing_zeros() as usize % LINE;
                missing[len % GROUP] = probes[k];
                len += usize::from(line[likely].load(Relaxed) != key);
            }
            for &probe in &missing[..len] {
                let (home, key) = ((probe >> unused) as usize, key_of(probe));
                let line = &lines[home];
                loop {
                    let lanes = simd.load_line(line);
                    let stops = simd.find_u64(lanes, key) | simd.find_u64(lanes, 0);
                    let Some(slot) = line.get(stops.trailing_zeros() as usize) else {
                        let next = wrapping_step(home, 1, segment / LINE);
                        prefetch_far(lines, next);
                        probes[put_off] = (next as u64) << unused | probe & POSITION;
                        put_off += 1;
                        break;
                    };
                    let found = slot.load(Relaxed);
                    if found == key {
                        break;
                    }
                    if found != 0 {
                        continue;
                    }
                    if alone {
                        slot.store(key, Relaxed);
                    } else if slot.compare_exchange(0, key, Relaxed, Relaxed).is_err() {
                        continue;
                    }
                    fresh[count] = (probe & POSITION) as u32;
                    count += 1;
                    break;
                }
            }
        }
        self.count = count;
        put_off
    }
}
