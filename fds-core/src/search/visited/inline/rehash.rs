//! Doubles a table in place, in the order of memory.

use std::sync::Mutex;

use super::super::front;
use super::{LINE, MIN_SEGMENT_BITS, hash, wrapping_step};
use crate::search::workers::run_tasks;
use crate::search::{Budget, Result};
use crate::util::lock;
use crate::util::simd::Simd;

/// The slots that the plain loops move together.
const RUN: usize = 1 << MIN_SEGMENT_BITS;

/// Spreads a table that fills the first half of `slots` over the whole.
///
/// Segment `s` moves to where `2s` and `2s + 1` were. So the upper half of the segments can move first, all at once,
/// then the upper half of the rest, and so on. Only segment 0 overlaps itself.
pub(super) fn double(
    slots: &mut [u64],
    segments: usize,
    simd: Option<Simd>,
    threads: usize,
    budget: &Budget,
) -> Result<()> {
    let (old_len, unused) = (slots.len() / 2 / segments, 64 - slots.len().ilog2());
    let move_segment = |old: &mut [u64], new: &mut [u64], keys: &mut Vec<u64>| {
        if let Some(simd) = simd {
            // Few keys are displaced, so little of this buffer is ever touched, and it has no lease.
            let displaced = front(keys, old.len());
            let count = simd.run(
                #[inline(always)]
                |simd| split_lines(old, new, unused, displaced, simd),
            );
            place(&displaced[..count], new, unused, LINE);
        } else {
            old.chunks_mut(RUN).for_each(|run| place(drain(run, front(keys, RUN)), new, unused, 1));
        }
        budget.tick()
    };
    let mut rest = slots;
    while rest.len() > 2 * old_len {
        let (lower, new) = rest.split_at_mut(rest.len() / 2);
        let (len, count) = (lower.len() / 2, lower.len() / 2 / old_len);
        let moves = Mutex::new(lower[len..].chunks_mut(old_len).zip(new.chunks_mut(2 * old_len)));
        run_tasks(threads.min(len >> 16), count, Vec::new, |keys, _| {
            let (old, new) = lock(&moves).next().expect("there is a move for each task");
            move_segment(old, new, keys)
        })?;
        rest = lower;
    }
    let mut first = rest[..old_len].to_vec();
    rest[..old_len].fill(0);
    move_segment(&mut first, rest, &mut Vec::new())
}

/// Overwrites two lines of `new` with the keys of each line of `old` that are at home there. Lists the other keys in
/// `displaced`, and returns their number.
#[inline(always)]
fn split_lines(old: &[u64], new: &mut [u64], unused: u32, displaced: &mut [u64], simd: Simd) -> usize {
    let (within, mut count) = ((new.len() / LINE - 1) as u64, 0);
    let pairs = new.as_chunks_mut::<LINE>().0.as_chunks_mut::<2>().0;
    for ((&keys, pair), number) in old.as_chunks::<LINE>().0.iter().zip(pairs).zip(0..) {
        let mut homes = keys;
        for home in &mut homes {
            *home = hash(*home) >> (unused + LINE.ilog2()) & within;
        }
        let taken = !simd.find_u64(keys, 0);
        let (low, high) = (simd.find_u64(homes, 2 * number) & taken, simd.find_u64(homes, 2 * number + 1) & taken);
        *pair = [simd.keep_only_u64(low, keys), simd.keep_only_u64(high, keys)];
        let is_displaced = taken & !low & !high;
        displaced[count..count + LINE].copy_from_slice(&simd.keep_u64(is_displaced, keys));
        count += is_displaced.count_ones() as usize;
    }
    count
}

/// Empties some slots, and returns their keys.
fn drain<'a>(slots: &mut [u64], keys: &'a mut [u64]) -> &'a [u64] {
    let (len, mut at, mut count) = (slots.len(), 0, 0);
    while at < len {
        keys[count] = slots[at];
        count += (slots[at] >> 63) as usize;
        slots[at] = 0;
        at += 1;
    }
    &keys[..count]
}

/// Puts distinct keys into their segment. Homes are rounded down to a multiple of `alignment`.
fn place(keys: &[u64], segment: &mut [u64], unused: u32, alignment: usize) {
    let (len, within, mut k) = (keys.len(), segment.len() - alignment, 0);
    while k < len {
        let mut home = (hash(keys[k]) >> unused) as usize & within;
        let mut at = home;
        while segment[at] != 0 {
            at = wrapping_step(at, 1, LINE);
            if at == home {
                home = (home + LINE) & within;
                at = home;
            }
        }
        segment[at] = keys[k];
        k += 1;
    }
}
