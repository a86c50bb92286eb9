//! Sorts by picking out the states of one location after another, 32 at a time.
//!
//! Filing states one by one makes each wait for the count that the last one stored. This is faster for few
//! locations, but its cost grows with their number.

use super::Key;
use crate::search::front;
use crate::simd::Simd;

const LANES: usize = 32;

/// Beyond these, filing is expected to be faster.
const MOST_LOCATIONS: usize = 32;
const LEAST_STATES: usize = 64;

/// Fills `positions`, which count from `first`, and a span for each location. False, having done nothing, if the
/// processor cannot or it would not pay.
pub(super) fn sort(
    states: &[u64],
    first: u32,
    key: Key,
    scratch: &mut Vec<u16>,
    positions: &mut Vec<u32>,
    spans: &mut [[u32; 2]],
) -> bool {
    let len = states.len() / key.words;
    let pays = (LEAST_STATES..=1 << u16::BITS).contains(&len) && spans.len() <= MOST_LOCATIONS;
    let Some(simd) = Simd::detect().filter(|_| pays) else { return false };
    let padded = len.next_multiple_of(LANES);
    let (codes, picked) = front(scratch, 2 * padded + LANES).split_at_mut(padded);
    simd.run(
        #[inline(always)]
        || pick(simd, states, first, key, [codes, picked], front(positions, len), spans),
    );
    true
}

#[inline(always)]
fn pick(
    simd: Simd,
    states: &[u64],
    first: u32,
    key: Key,
    [codes, picked]: [&mut [u16]; 2],
    positions: &mut [u32],
    spans: &mut [[u32; 2]],
) {
    // The compiler vectorises the copies in which the width is a constant.
    match key.words {
        1 => decode(states, Key { words: 1, word: 0, is_split: false, ..key }, codes),
        2 if key.is_split => decode(states, Key { words: 2, word: 0, is_split: true, ..key }, codes),
        2 if key.word == 0 => decode(states, Key { words: 2, word: 0, is_split: false, ..key }, codes),
        2 => decode(states, Key { words: 2, word: 1, is_split: false, ..key }, codes),
        _ => decode(states, key, codes),
    }
    let mut count = 0;
    for (location, span) in (0..).zip(spans) {
        let (start, mut numbers) = (count, std::array::from_fn(|lane| lane as u16));
        for &group in codes.as_chunks().0 {
            let is_there = simd.find_u16(group, location);
            picked[count..count + LANES].copy_from_slice(&simd.keep_u16(is_there, numbers));
            count += is_there.count_ones() as usize;
            numbers = simd.add_u16(numbers, LANES as u16);
        }
        *span = [start as u32, count as u32];
    }
    positions.iter_mut().zip(picked).for_each(|(position, picked)| *position = first + u32::from(*picked));
}

/// The location of each state, and then numbers that are no location.
#[inline(always)]
fn decode(states: &[u64], Key { words, word, shift, mask, is_split }: Key, codes: &mut [u16]) {
    for (code, state) in codes.iter_mut().zip(states.chunks_exact(words)) {
        let high = if is_split { state[word + 1] << (64 - shift) } else { 0 };
        *code = ((state[word] >> shift | high) & mask) as u16;
    }
    codes[states.len() / words..].fill(u16::MAX);
}
