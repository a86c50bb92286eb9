//! An open-addressing set whose slots hold the states themselves, for states of one word or a little more.
//!
//! A slot holds a state's low 63 bits under a set top bit. The table is split by hash into one segment for each value
//! of the remaining high bits, and a state goes to the segment numbered by those bits XOR a hash of the low ones.
//! Probing stays within a segment, so a slot and its segment determine the state exactly.
//!
//! Relaxed accesses are enough, since a slot is written once and stands for nothing but itself.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::{AHEAD, mix};
use crate::search::pages::prefetch;

const TAKEN: u64 = 1 << 63;

/// A segment has at least 2⁹ slots, so that it is most unlikely to fill long before the table does.
const LEAST_SEGMENT_BITS: u32 = 9;

/// Whether a table with this many slots can hold states of this many bits.
pub(super) fn fits(bits: usize, slots: usize) -> bool {
    bits <= 63 || bits - 63 + LEAST_SEGMENT_BITS as usize <= slots.ilog2() as usize
}

/// Adds states, and lists the new ones at the front of `fresh`. Returns their number, and whether every state found a
/// place. `homes` has [`AHEAD`] more items than there are states.
pub(super) fn insert(
    slots: &[AtomicU64],
    bits: usize,
    states: &[u64],
    homes: &mut [usize],
    fresh: &mut [u32],
    alone: bool,
) -> (usize, bool) {
    let (words, len) = (if bits > 64 { 2 } else { 1 }, fresh.len());
    let segment_bits = slots.len().ilog2() - bits.saturating_sub(63) as u32;
    let (within, unused) = ((1 << segment_bits) - 1, 64 - slots.len().ilog2());
    let mut k = 0;
    while k < len {
        let low = states[k * words];
        let high = low >> 63 | if words == 2 { states[k * 2 + 1] << 1 } else { 0 };
        homes[k] = (mix(low | TAKEN) >> unused ^ high << segment_bits) as usize;
        if k < AHEAD {
            prefetch(slots, homes[k]);
        }
        k += 1;
    }
    let (mut k, mut count) = (0, 0);
    while k < len {
        prefetch(slots, homes[k + AHEAD]);
        let (key, mut at) = (states[k * words] | TAKEN, homes[k]);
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
                fresh[count] = k as u32;
                count += 1;
                break;
            }
            at = at & !within | (at + 1) & within;
            if at == homes[k] {
                return (count, false);
            }
        }
        k += 1;
    }
    (count, true)
}
