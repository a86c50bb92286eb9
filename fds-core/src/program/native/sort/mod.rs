//! Sorts the states of a batch by one actor's location.

mod picking;

use std::ops::Range;

use super::field::Field;
use crate::search::front;
use crate::util::simd;

/// The most items that the buckets may have together.
const MAX_BUCKETED: usize = 1 << 16;

/// Where a location lies in a state of `words` words.
#[derive(Clone, Copy)]
struct Key {
    words: usize,
    word: usize,
    shift: u64,
    mask: u64,
    /// Whether the key goes on in the next word.
    is_split: bool,
}

impl Key {
    fn new(control: Field, words: usize) -> Self {
        // A location of no bits may lie just past the end of the state.
        let (word, shift) = ((control.first as usize / 64).min(words - 1), control.first % 64);
        Self { words, word, shift, mask: control.mask, is_split: shift + control.width > 64 }
    }
}

/// For each location, the positions of the states that are there, ascending.
#[derive(Default)]
pub(super) struct Buckets {
    positions: Vec<u32>,
    /// Where the positions of each location begin and end.
    spans: Vec<[u32; 2]>,
    scratch: picking::Scratch,
}

impl Buckets {
    /// The most states that can be sorted at a time.
    pub(super) fn capacity(locations: usize) -> usize {
        (MAX_BUCKETED / locations.max(1)).max(1)
    }

    /// Sorts the states at these positions. Returns the sorted positions, and the span of each location in them.
    pub(super) fn sort(
        &mut self,
        states: &[u64],
        words: usize,
        positions: Range<usize>,
        control: Field,
        locations: usize,
    ) -> (&[u32], &[[u32; 2]]) {
        let (key, spans) = (Key::new(control, words), front(&mut self.spans, locations));
        let (first, states) = (positions.start as u32, &states[positions.start * words..positions.end * words]);
        if simd::IS_WANTED && picking::sort(states, first, key, &mut self.scratch, &mut self.positions, spans) {
            return (&self.positions, spans);
        }
        // An odd multiple of a cache line keeps the buckets from evicting each other.
        let stride = if positions.len() < 64 { positions.len() } else { positions.len() | 16 };
        scatter(states, first, key, front(&mut self.positions, stride * locations), spans);
        (&self.positions, spans)
    }
}

/// Gives each location an equal part of `buckets`, and files the states one by one.
#[inline(never)]
fn scatter(states: &[u64], first: u32, key: Key, buckets: &mut [u32], spans: &mut [[u32; 2]]) {
    let (Key { words, word, shift, mask, is_split }, locations, mut location) = (key, spans.len(), 0);
    let stride = buckets.len() / locations;
    while location < locations {
        spans[location] = [(location * stride) as u32; 2];
        location += 1;
    }
    let (len, mut position, mut at) = (states.len(), first, word);
    while at < len {
        let high = if is_split { states[at + 1] << (64 - shift) } else { 0 };
        let end = &mut spans[((states[at] >> shift | high) & mask) as usize][1];
        let next = *end + 1;
        buckets[*end as usize] = position;
        *end = next;
        position += 1;
        at += words;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::ir::Domain;

    #[test]
    fn each_way_of_sorting_lists_the_states_at_each_location() {
        let mut rng = fastrand::Rng::with_seed(0);
        let keys = [(1, 0, 3), (1, 61, 3), (1, 64, 0), (2, 5, 4), (2, 62, 3), (2, 123, 5), (2, 125, 3), (3, 127, 2)];
        for (words, bit, width) in keys {
            for len in [1, 63, 64, 65, 200] {
                let states: Vec<_> = (0..(3 + len) * words).map(|_| rng.u64(..)).collect();
                let (locations, is_set) = (1 << width, |bit: usize| states[bit / 64] >> (bit % 64) & 1);
                let location =
                    |at: u32| (0..width).map(|k| is_set(64 * words * at as usize + bit + k) << k).sum::<u64>();
                let assert_sorted = |(positions, spans): (&[u32], &[[u32; 2]])| {
                    assert_eq!(spans.len(), locations);
                    for (code, &[start, end]) in (0..).zip(spans) {
                        let there: Vec<_> = (3..3 + len as u32).filter(|&at| location(at) == code).collect();
                        assert_eq!(positions[start as usize..end as usize], there, "{words} words, bit {bit}");
                    }
                };
                let control = Field::at(bit as u64, Domain::integers(0, locations as i128), 1, 1);
                simd::with_each_tier(|| {
                    assert_sorted(Buckets::default().sort(&states, words, 3..3 + len, control, locations));
                });
            }
        }
    }
}
