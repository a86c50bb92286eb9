//! A set with one bit for every possible state, for narrow states that fill much of their space.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::search::prefetch::{FAR, prefetch_far};

/// Adds states of one word. Lists the new ones at the front of `fresh`, and returns their number.
///
/// Relaxed accesses are enough, since a bit stands for nothing but itself.
pub(super) fn insert(bits: &[AtomicU64], states: &[u64], fresh: &mut [u32], alone: bool) -> usize {
    let (len, mut k, mut count) = (states.len(), 0, 0);
    // Neither loop branches on what it finds, which no processor could predict.
    while k < len {
        if k + FAR < len {
            prefetch_far(bits, (states[k + FAR] >> 6) as usize);
        }
        let (word, bit) = (&bits[(states[k] >> 6) as usize], 1 << (states[k] & 63));
        let old = word.load(Relaxed);
        if alone {
            word.store(old | bit, Relaxed);
        }
        fresh[count] = k as u32;
        count += (old & bit == 0) as usize;
        k += 1;
    }
    if alone {
        return count;
    }
    let (unseen, mut k, mut count) = (count, 0, 0);
    while k < unseen {
        let state = states[fresh[k] as usize];
        let bit = 1 << (state & 63);
        fresh[count] = fresh[k];
        count += (bits[(state >> 6) as usize].fetch_or(bit, Relaxed) & bit == 0) as usize;
        k += 1;
    }
    count
}
