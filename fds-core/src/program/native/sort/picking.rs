//! Sorts by picking out the states of one location after another, 32 at a time.
//!
//! Filing states one by one makes each wait for the count that the last one stored. This is faster for few
//! locations, but its cost grows with their number.

use super::Key;
use crate::search::front;
use crate::util::simd::Simd;

const LANES: usize = 32;

/// Filing is expected to be faster for more locations than one for this many bits of a vector, or for fewer states.
const BITS_A_LOCATION: usize = 16;
const LEAST_STATES: usize = 64;

/// Working memory.
#[derive(Default)]
pub(super) struct Scratch {
    codes: Vec<u8>,
    picked: Vec<u16>,
}

/// Fills `positions`, which count from `first`, and a span for each location. False, having done nothing, if the
/// processor cannot or it would not pay.
pub(super) fn sort(
    states: &[u64],
    first: u32,
    key: Key,
    scratch: &mut Scratch,
    positions: &mut Vec<u32>,
    spans: &mut [[u32; 2]],
) -> bool {
    let len = states.len() / key.words;
    let pays =
        |simd: &Simd| (LEAST_STATES..=1 << u16::BITS).contains(&len) && spans.len() <= simd.width() / BITS_A_LOCATION;
    let Some(simd) = Simd::detect().filter(pays) else { return false };
    let padded = len.next_multiple_of(LANES);
    let (codes, picked) = (front(&mut scratch.codes, padded), front(&mut scratch.picked, padded + LANES));
    simd.run(
        #[inline(always)]
        |simd| pick(simd, states, first, key, (codes, picked), front(positions, len), spans),
    );
    true
}

#[inline(always)]
fn pick(
    simd: Simd,
    states: &[u64],
    first: u32,
    key: Key,
    (codes, picked): (&mut [u8], &mut [u16]),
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
        let start = count;
        for (number, &group) in codes.as_chunks().0.iter().enumerate() {
            let is_there = simd.find_u8(group, location);
            simd.list(
                is_there,
                (number * LANES) as u16,
                picked[count..].first_chunk_mut().expect("there are spare items"),
            );
            count += is_there.count_ones() as usize;
        }
        *span = [start as u32, count as u32];
    }
    positions.iter_mut().zip(picked).for_each(|(position, picked)| *position = first + u32::from(*picked));
}

/// The location of each state, and then numbers that are no location.
#[inline(always)]
fn decode(states: &[u64], Key { words, word, shift, mask, is_split }: Key, codes: &mut [u8]) {
    for (code, state) in codes.iter_mut().zip(states.chunks_exact(words)) {
        let high = if is_split { state[word + 1] << (64 - shift) } else { 0 };
        *code = ((state[word] >> shift | high) & mask) as u8;
    }
    codes[states.len() / words..].fill(u8::MAX);
}
