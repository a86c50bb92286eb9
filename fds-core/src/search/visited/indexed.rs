//! An open-addressing set whose slots point into the log, for states of any width.
//!
//! A slot of 32 bits holds a state's position plus 1, and above it as many bits of its hash as fit, so that most
//! mismatches never touch the log.
//!
//! Where there are several threads, each first claims slots for a whole batch, marking them pending; then logs those
//! states together; then publishes their positions. A state that meets a pending slot with its own hash bits is put off
//! until its thread has published all its own claims, so no two threads wait for each other. `tests/scale/table.rs`
//! verifies this protocol.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::log::Log;
use super::{Scratch, front};
use crate::search::prefetch::{FAR, prefetch_far};

/// The most slots, for which a position takes all the bits.
pub(super) const MAX_SLOTS: u64 = 1 << 32;

/// A table of a power of two slots, of which at least two stay empty, so that no position looks pending.
#[derive(Clone, Copy)]
pub(super) struct Indexed<'a> {
    slots: &'a [AtomicU32],
    log: &'a Log,
    /// The low bits of a hash, which play no part in choosing its slot.
    unused: u32,
    /// The last slot, and the bits of a slot that hold a position. All set, they mean that it is pending.
    last: u32,
    /// The bits of a slot that come from the hash.
    tag_bits: u32,
}

enum Lookup {
    Present(u32),
    Pending,
    /// The way ends at this empty slot.
    Absent(usize),
}

impl<'a> Indexed<'a> {
    pub(super) fn new(slots: &'a [AtomicU32], log: &'a Log) -> Self {
        let last = (slots.len() - 1) as u32;
        Self { slots, log, unused: 64 - slots.len().ilog2(), last, tag_bits: !last }
    }

    /// Adds states, logs the new ones, and returns their number. The position of each is then in `scratch.positions`.
    pub(super) fn insert(self, states: &[u64], scratch: &mut Scratch, alone: bool) -> usize {
        match (self.log.words, alone) {
            (1, true) => self.insert_alone::<1>(states, scratch),
            (2, true) => self.insert_alone::<2>(states, scratch),
            (_, true) => self.insert_alone::<0>(states, scratch),
            (1, false) => self.insert_shared::<1>(states, scratch),
            (2, false) => self.insert_shared::<2>(states, scratch),
            (_, false) => self.insert_shared::<0>(states, scratch),
        }
    }

    /// `WORDS`, here and below, is the width of a state, or 0 for any.
    #[inline(never)]
    fn insert_alone<const WORDS: usize>(self, states: &[u64], scratch: &mut Scratch) -> usize {
        let (len, hashes) = (states.len() / self.log.words, self.hashes(states, &mut scratch.hashes));
        let (positions, before, mut k) = (front(&mut scratch.positions, len), self.log.len(), 0);
        while k < len {
            self.look_ahead(hashes, k);
            positions[k] = match self.find::<WORDS>(states, k, hashes[k]) {
                Lookup::Present(position) => position,
                Lookup::Pending => unreachable!("only another thread leaves a slot pending"),
                Lookup::Absent(at) => {
                    let position = self.log.push_alone::<WORDS>(states, k) as u32;
                    self.slots[at].store(self.tag(hashes[k]) | (position + 1), Relaxed);
                    position
                }
            };
            k += 1;
        }
        self.log.len() - before
    }

    #[inline(never)]
    fn insert_shared<const WORDS: usize>(self, states: &[u64], scratch: &mut Scratch) -> usize {
        let (len, hashes) = (states.len() / self.log.words, self.hashes(states, &mut scratch.hashes));
        let (fresh, claimed) = (front(&mut scratch.fresh, len), front(&mut scratch.homes, len));
        let (waiting, positions) = (front(&mut scratch.waiting, len), front(&mut scratch.positions, len));
        let (mut left, mut is_first, mut total) = (len, true, 0);
        while left > 0 {
            let (mut turn, mut count, mut put_off) = (0, 0, 0);
            while turn < left {
                let k = if is_first { turn } else { waiting[turn] as usize };
                if is_first {
                    self.look_ahead(hashes, k);
                }
                match self.find::<WORDS>(states, k, hashes[k]) {
                    Lookup::Present(position) => positions[k] = position,
                    Lookup::Pending => (waiting[put_off], put_off) = (k as u32, put_off + 1),
                    Lookup::Absent(at) => {
                        let pending = self.tag(hashes[k]) | self.last;
                        if self.slots[at].compare_exchange(0, pending, Relaxed, Relaxed).is_err() {
                            continue;
                        }
                        (fresh[count], claimed[count], count) = (k as u32, at, count + 1);
                    }
                }
                turn += 1;
            }
            let first = self.log.append(states, &fresh[..count]);
            turn = 0;
            while turn < count {
                let (k, position) = (fresh[turn] as usize, (first + turn) as u32);
                // Release: whoever sees the position sees the state in the log.
                self.slots[claimed[turn]].store(self.tag(hashes[k]) | (position + 1), Release);
                (positions[k], turn) = (position, turn + 1);
            }
            if put_off == left {
                std::thread::yield_now();
            }
            (left, is_first, total) = (put_off, false, total + count);
        }
        total
    }

    /// Starts to fetch the home of a far state, and what a nearer one will be compared with.
    #[inline(always)]
    fn look_ahead(self, hashes: &[u64], k: usize) {
        prefetch_far(self.slots, self.home(hashes[k + FAR]));
        let soon = hashes[k + FAR / 4];
        let code = self.slots[self.home(soon)].load(Relaxed) ^ self.tag(soon);
        self.log.prefetch(if code > 0 && code < self.last { code as usize - 1 } else { 0 });
    }

    #[inline(always)]
    fn find<const WORDS: usize>(self, states: &[u64], k: usize, hash: u64) -> Lookup {
        let (mut at, tag) = (self.home(hash), self.tag(hash));
        loop {
            let found = self.slots[at].load(Acquire);
            if found == 0 {
                return Lookup::Absent(at);
            }
            let code = found ^ tag;
            if code < self.last && self.log.holds::<WORDS>(code as usize - 1, states, k) {
                return Lookup::Present(code - 1);
            }
            if code == self.last {
                return Lookup::Pending;
            }
            at = (at + 1) & self.last as usize;
        }
    }

    /// Records distinct states that the table lacks, and that are logged from position `first` on.
    pub(super) fn record(self, first: usize, states: &[u64], scratch: &mut Scratch, alone: bool) {
        let (len, hashes, mut k) = (states.len() / self.log.words, self.hashes(states, &mut scratch.hashes), 0);
        while k < len {
            prefetch_far(self.slots, self.home(hashes[k + FAR]));
            let (mut at, entry) = (self.home(hashes[k]), self.tag(hashes[k]) | (first + k + 1) as u32);
            while self.slots[at].load(Relaxed) != 0
                || !alone && self.slots[at].compare_exchange(0, entry, Relaxed, Relaxed).is_err()
            {
                at = (at + 1) & self.last as usize;
            }
            self.slots[at].store(entry, Relaxed);
            k += 1;
        }
    }

    /// Hashes the states, and starts to fetch the first homes.
    fn hashes<'t>(self, states: &[u64], buffer: &'t mut Vec<u64>) -> &'t [u64] {
        let hashes = hashes(states, self.log.words, buffer);
        hashes[..FAR.min(hashes.len() - FAR)].iter().for_each(|&hash| prefetch_far(self.slots, self.home(hash)));
        hashes
    }

    #[inline(always)]
    fn home(self, hash: u64) -> usize {
        (hash >> self.unused) as usize
    }

    #[inline(always)]
    fn tag(self, hash: u64) -> u32 {
        hash as u32 & self.tag_bits
    }
}

/// The hash of each state, followed by [`FAR`] others.
pub(super) fn hashes<'t>(states: &[u64], words: usize, buffer: &'t mut Vec<u64>) -> &'t [u64] {
    let len = states.len() / words;
    let hashes = front(buffer, len + FAR);
    match words {
        1 => hash_each::<1>(states, words, &mut hashes[..len]),
        2 => hash_each::<2>(states, words, &mut hashes[..len]),
        _ => hash_each::<0>(states, words, &mut hashes[..len]),
    }
    hashes
}

fn hash_each<const WORDS: usize>(states: &[u64], words: usize, hashes: &mut [u64]) {
    let (words, len, mut k) = (if WORDS == 0 { words } else { WORDS }, hashes.len(), 0);
    while k < len {
        let (mut hash, mut word) = (0, 0);
        while word < words {
            hash = mix(hash ^ states[k * words + word]);
            word += 1;
        }
        hashes[k] = mix(hash);
        k += 1;
    }
}

/// Each bit of the result depends on all of the word.
#[inline(always)]
fn mix(word: u64) -> u64 {
    let product = word as u128 * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Options;
    use crate::search::Budget;
    use crate::search::workers::run_tasks;

    #[test]
    fn positions_are_exact_however_few_hash_bits_fit() {
        let budget = Budget::new(&Options::default());
        for (tag_bits, threads, words) in [(0, 1, 1), (0, 3, 2), (1 << 31, 3, 3), (!0 << 10, 1, 2), (0, 1, 3)] {
            let (mut log, slots) = (Log::new(words, &budget).unwrap(), [const { AtomicU32::new(0) }; 1024]);
            log.reserve(1022, &budget).unwrap();
            let table = Indexed { tag_bits, ..Indexed::new(&slots, &log) };
            let state = |number: u64| (1..words).map(|_| 0).chain([number % 1022]);
            let Ok(()) = run_tasks::<_, std::convert::Infallible>(threads, 12, Scratch::default, |scratch, task| {
                let states: Vec<_> = (0..300).flat_map(|k| state(100 * task as u64 + k * 2 / 3)).collect();
                table.insert(&states, scratch, threads == 1);
                assert!((0..300).all(|k| log.holds::<0>(scratch.positions[k] as usize, &states, k)));
                Ok(())
            });
            assert_eq!(log.len(), 1022);
        }
    }
}
