//! Finds the homes of states, and drops those states that a thread has lately seen.

use super::super::POSITION;
use super::{TAKEN, hash};
use crate::search::prefetch::prefetch;

/// The number of turns ahead at which an entry of a thread's cache is prefetched.
pub(super) const AHEAD: usize = 24;

/// Lists a [probe](POSITION) for each state. `weight` is the unit of the segment's number in a home.
#[inline(always)]
pub(super) fn compute_probes<const WORDS: usize>(states: &[u64], weight: u64, probes: &mut [u64]) {
    let (len, mut k) = (probes.len(), 0);
    let states = &states[..len * WORDS];
    while k < len {
        let low = states[k * WORDS];
        let second = if WORDS == 2 { states[k * 2 + 1].wrapping_mul(weight) } else { 0 };
        probes[k] = (hash(low | TAKEN) ^ second ^ low & TAKEN) & !POSITION | k as u64;
        k += 1;
    }
}

/// Keeps the probes of the states that `recent` lacks, adds those to it, and returns their number. `probes` has
/// [`AHEAD`] spare items at its end.
///
/// It does not branch on what it finds, which no processor could predict.
#[inline(always)]
pub(super) fn drop_recent<const WORDS: usize>(states: &[u64], recent: &mut [u64], probes: &mut [u64]) -> usize {
    let (len, unused, mut k, mut count) = (states.len() / WORDS, 64 - recent.len().ilog2(), 0, 0);
    let probes = &mut probes[..len + AHEAD];
    while k < AHEAD {
        prefetch(recent, (probes[k] >> unused) as usize);
        k += 1;
    }
    k = 0;
    while k < len {
        prefetch(recent, (probes[k + AHEAD] >> unused) as usize);
        let (key, probe) = (states[k * WORDS] | TAKEN, probes[k]);
        let place = &mut recent[(probe >> unused) as usize];
        probes[count] = probe;
        count += (*place != key) as usize;
        *place = key;
        k += 1;
    }
    count
}
