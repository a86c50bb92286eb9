//! An open-addressing set whose slots hold the states themselves, for states of one word or a little more.
//!
//! A slot holds a state's low 63 bits under a set top bit. The table is split into segments, at least one for each
//! value of the remaining high bits, and a state goes to the segment numbered by those bits XOR a hash of the low ones.
//! Probing stays within a segment, so a slot and its segment determine the state exactly.
//!
//! Relaxed accesses are enough, since a slot is written once and stands for nothing but itself.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::recent::LEAST_KEYS;
use super::{POSITION, Tools, front};
use crate::search::crew::share;
use crate::search::prefetch::{FAR, NEAR, prefetch, prefetch_far};
use crate::search::{Budget, Cut};

const TAKEN: u64 = 1 << 63;

/// How many places in a thread's cache are prefetched together.
const GROUP: usize = 64;

/// The slots of a cache line. A probe goes all round one line before it tries the next.
const LINE: usize = 8;

/// A segment has at least 2⁹ slots, so that it is most unlikely to fill long before the table does.
const LEAST_SEGMENT_BITS: u32 = 9;

/// The slots that are moved together when the table grows.
const RUN: usize = 1 << LEAST_SEGMENT_BITS;

/// Whether a table with this many slots can hold states of this many bits.
pub(super) fn fits(bits: usize, slots: usize) -> bool {
    bits <= 63 + LEAST_KEYS.ilog2() as usize && segments(bits) << LEAST_SEGMENT_BITS <= slots
}

/// There are always enough segments for threads to share the work of growing the table.
pub(super) fn segments(bits: usize) -> usize {
    1 << bits.saturating_sub(63).max(7)
}

/// Adds states, and lists the new ones at the front of `tools.fresh`. Returns their number, and whether every state
/// found a place. With `is_cached` it asks and fills the thread's cache first.
pub(super) fn insert(
    slots: &[AtomicU64],
    bits: usize,
    states: &[u64],
    is_cached: bool,
    tools: &mut Tools,
    threads: usize,
) -> (usize, bool) {
    let recent = is_cached.then(|| tools.recent.keys(slots.len(), threads));
    let left = list_probes(bits, states, recent, &mut tools.hashes);
    let (segment, fresh) = (slots.len() / segments(bits), front(&mut tools.fresh, left));
    let probe = if bits <= 64 { probe::<1> } else { probe::<2> };
    let (count, is_complete) = probe(slots, segment, states, &mut tools.hashes, left, fresh, threads == 1);
    if !is_complete {
        tools.recent.clear();
    }
    (count, is_complete)
}

/// Lists a [probe](POSITION) for each state that `recent` lacks, and returns their number. `recent` then has them, so
/// the caller must see that they are added.
pub(super) fn list_probes(bits: usize, states: &[u64], recent: Option<&mut [u64]>, probes: &mut Vec<u64>) -> usize {
    let aim = match bits {
        ..64 => aim::<1, false>,
        64 => aim::<1, true>,
        _ => aim::<2, true>,
    };
    aim(states, 1 << (64 - segments(bits).ilog2()), recent, front(probes, states.len() + NEAR))
}

/// As [`list_probes`], where `weight` is the unit of the segment's number in a home.
///
/// It does not branch on what it finds in `recent`, which no processor could predict.
#[inline(never)]
fn aim<const WORDS: usize, const HAS_HIGH_BITS: bool>(
    states: &[u64],
    weight: u64,
    recent: Option<&mut [u64]>,
    probes: &mut [u64],
) -> usize {
    let (len, mut k, mut count) = (states.len() / WORDS, 0, 0);
    let Some(recent) = recent else {
        let probes = &mut probes[..len];
        while k < len {
            probes[k] = probe_for::<WORDS, HAS_HIGH_BITS>(states, k, weight);
            k += 1;
        }
        return len;
    };
    let unused = 64 - recent.len().ilog2();
    while k < len {
        let (mut ahead, end) = (k, len.min(k + GROUP));
        let (states, probes) = (&states[..end * WORDS], &mut probes[..end]);
        while ahead < end {
            let probe = probe_for::<WORDS, HAS_HIGH_BITS>(states, ahead, weight);
            prefetch(recent, (probe >> unused) as usize);
            probes[ahead] = probe;
            ahead += 1;
        }
        while k < end {
            let (key, probe) = (states[k * WORDS] | TAKEN, probes[k]);
            let line = &mut recent[(probe >> unused) as usize];
            probes[count] = probe;
            count += (*line != key) as usize;
            *line = key;
            k += 1;
        }
    }
    count
}

#[inline(always)]
fn probe_for<const WORDS: usize, const HAS_HIGH_BITS: bool>(states: &[u64], position: usize, weight: u64) -> u64 {
    let low = states[position * WORDS];
    let second = if WORDS == 2 { states[position * 2 + 1] * weight } else { 0 };
    let home = hash(low | TAKEN) ^ second ^ if HAS_HIGH_BITS { low & TAKEN } else { 0 };
    home & !POSITION | position as u64
}

/// Only its top bits are good.
#[inline(always)]
fn hash(key: u64) -> u64 {
    (key ^ key >> 27).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// Carries out the first `left` probes. Each round looks at one cache line for each, which it has prefetched. The few
/// that meet a full line go on to the next in the following round.
#[inline(never)]
fn probe<const WORDS: usize>(
    slots: &[AtomicU64],
    segment: usize,
    states: &[u64],
    probes: &mut [u64],
    mut left: usize,
    fresh: &mut [u32],
    alone: bool,
) -> (usize, bool) {
    let (mut count, mut rounds, unused) = (0, 0, 64 - slots.len().ilog2());
    while left > 0 && rounds < segment / LINE {
        let (mut k, mut put_off) = (0, 0);
        while k < FAR && k < left {
            prefetch_far(slots, (probes[k] >> unused) as usize);
            k += 1;
        }
        k = 0;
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
                at = round(at, 1, LINE);
                if at == home {
                    probes[put_off] = (round(home, LINE, segment) as u64) << unused | position;
                    put_off += 1;
                    break;
                }
            }
            k += 1;
        }
        (left, rounds) = (put_off, rounds + 1);
    }
    (count, left == 0)
}

/// The slot `step` further on, going round within a line or a segment of `len` slots.
#[inline(always)]
fn round(at: usize, step: usize, len: usize) -> usize {
    at & !(len - 1) | (at + step) & (len - 1)
}

/// Spreads a table that fills the first half of `slots` over the whole, in place and in the order of memory.
///
/// Segment `s` moves to where `2s` and `2s + 1` were. So the upper half of the segments can move first, all at once,
/// then the upper half of the rest, and so on. Only segment 0 overlaps itself.
pub(super) fn spread(slots: &[AtomicU64], segments: usize, threads: usize, budget: &Budget) -> Result<(), Cut> {
    let (old_len, unused) = (slots.len() / 2 / segments, 64 - slots.len().ilog2());
    let move_segment = |keys: &mut Vec<u64>, segment: usize| {
        let (old, new) = (&slots[segment * old_len..][..old_len], &slots[2 * segment * old_len..][..2 * old_len]);
        for run in old.chunks(if segment == 0 { old_len } else { RUN }) {
            place(drain(run, front(keys, run.len())), new, unused);
        }
        budget.tick()
    };
    let mut end = segments;
    while end > 0 {
        let first = end / 2;
        let threads = threads.min(((end - first) * old_len) >> 16);
        share(threads, end - first, Vec::new, |keys, k| move_segment(keys, first + k))?;
        end = first;
    }
    Ok(())
}

/// Empties some slots, and returns their keys.
fn drain<'a>(slots: &[AtomicU64], keys: &'a mut [u64]) -> &'a [u64] {
    let (len, mut at, mut count) = (slots.len(), 0, 0);
    while at < len {
        let key = slots[at].load(Relaxed);
        slots[at].store(0, Relaxed);
        keys[count] = key;
        count += (key >> 63) as usize;
        at += 1;
    }
    &keys[..count]
}

/// Puts distinct keys into their segment, which no other thread uses.
fn place(keys: &[u64], segment: &[AtomicU64], unused: u32) {
    let (len, within, mut k) = (keys.len(), segment.len() - 1, 0);
    while k < len {
        let mut home = (hash(keys[k]) >> unused) as usize & within;
        let mut at = home;
        while segment[at].load(Relaxed) != 0 {
            at = round(at, 1, LINE);
            if at == home {
                home = (home + LINE) & within;
                at = home;
            }
        }
        segment[at].store(keys[k], Relaxed);
        k += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::pages::Pages;

    #[test]
    fn states_that_differ_in_one_high_bit_are_distinct() {
        for bits in (63..=128).filter(|&bits| fits(bits, usize::MAX)) {
            let table = <Pages>::zeroed(segments(bits) << LEAST_SEGMENT_BITS).unwrap();
            let halves = |state: u128| [state as u64, (state >> 64) as u64].into_iter().take(bits.div_ceil(64));
            let states: Vec<_> = (62..bits).map(|bit| 1 << bit).chain([0]).flat_map(halves).collect();
            // With many threads a cache has its least size. The second thread's is empty, so it asks the table.
            let added = [(); 2].map(|()| insert(table.words(), bits, &states, true, &mut Tools::default(), 64));
            assert_eq!(added, [(bits - 61, true), (0, true)], "{bits} bits");
        }
    }

    #[test]
    fn a_state_that_found_no_place_is_not_taken_as_seen() {
        let unused = 64 - segments(40).ilog2();
        let states: Vec<_> = (0..).filter(|state| hash(state | TAKEN) >> unused == 0).take(RUN + 20).collect();
        let mut tools = Tools::default();
        let [small, large] = [RUN, 2 * RUN].map(|len| <Pages>::zeroed(segments(40) * len).unwrap());
        assert_eq!(insert(small.words(), 40, &states, true, &mut tools, 1), (RUN, false));
        assert_eq!(insert(large.words(), 40, &states[RUN..], true, &mut tools, 1), (20, true));
    }
}
