//! An open-addressing set whose slots point into the log, for states of any width.
//!
//! A slot holds some bits of the state's hash, so that most mismatches never touch the log, above its position plus 1.
//! A thread first claims slots for a whole batch, marking them pending; then logs those states together; then publishes
//! their positions. A state that meets a pending slot with its own hash bits is put off until its thread has published
//! all its own claims, so no two threads wait for each other. `tests/scale/table.rs` verifies this protocol.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::log::Log;
use super::{Tools, front};
use crate::search::prefetch::{FAR, prefetch_far};

/// The bits of a slot that hold a position. All set, they mean that it is pending.
const POSITION: u64 = (1 << 40) - 1;

/// A table of a power of two slots, which is never full.
#[derive(Clone, Copy)]
pub(super) struct Indexed<'a> {
    slots: &'a [AtomicU64],
    words: usize,
    /// The low bits of a hash, which play no part in choosing its slot.
    unused: u32,
    last: usize,
}

impl<'a> Indexed<'a> {
    pub(super) fn new(slots: &'a [AtomicU64], words: usize) -> Self {
        Self { slots, words, unused: 64 - slots.len().ilog2(), last: slots.len() - 1 }
    }

    /// Adds states, logs the new ones, and returns their number.
    pub(super) fn insert(self, log: &Log, states: &[u64], tools: &mut Tools) -> usize {
        let len = states.len() / self.words;
        let hashes = self.hash(states, &mut tools.hashes);
        let (fresh, claimed) = (front(&mut tools.fresh, len), front(&mut tools.homes, len));
        let waiting = front(&mut tools.waiting, len);
        let (mut left, mut is_first, mut total) = (len, true, 0);
        while left > 0 {
            let (mut turn, mut count, mut put_off) = (0, 0, 0);
            while turn < left {
                let k = if is_first { turn } else { waiting[turn] as usize };
                if is_first {
                    prefetch_far(self.slots, self.home(hashes[k + FAR]));
                    let soon = self.slots[self.home(hashes[k + FAR / 4])].load(Relaxed);
                    log.prefetch((soon & POSITION).saturating_sub(1) as usize);
                }
                match self.claim(log, states, k, hashes[k]) {
                    Probe::Present => {}
                    Probe::Pending => (waiting[put_off], put_off) = (k as u32, put_off + 1),
                    Probe::Claimed(at) => (fresh[count], claimed[count], count) = (k as u32, at, count + 1),
                }
                turn += 1;
            }
            let first = log.append(states, &fresh[..count]);
            for k in 0..count {
                // Release: whoever sees the position sees the state in the log.
                self.slots[claimed[k]].store(tag(hashes[fresh[k] as usize]) | (first + k + 1) as u64, Release);
            }
            if put_off == left {
                std::thread::yield_now();
            }
            (left, is_first, total) = (put_off, false, total + count);
        }
        total
    }

    #[inline(always)]
    fn claim(self, log: &Log, states: &[u64], k: usize, hash: u64) -> Probe {
        let mut at = self.home(hash);
        loop {
            let found = self.slots[at].load(Acquire);
            if found == 0 {
                if self.slots[at].compare_exchange(0, tag(hash) | POSITION, Relaxed, Relaxed).is_ok() {
                    return Probe::Claimed(at);
                }
                continue;
            }
            if found & !POSITION == tag(hash) {
                if found & POSITION == POSITION {
                    return Probe::Pending;
                }
                if log.holds((found & POSITION) as usize - 1, states, k * self.words) {
                    return Probe::Present;
                }
            }
            at = (at + 1) & self.last;
        }
    }

    /// Records distinct states that the table lacks, and that are logged from position `first` on.
    pub(super) fn record(self, first: usize, states: &[u64], tools: &mut Tools) {
        let (len, hashes) = (states.len() / self.words, self.hash(states, &mut tools.hashes));
        let mut k = 0;
        while k < len {
            prefetch_far(self.slots, self.home(hashes[k + FAR]));
            let (mut at, entry) = (self.home(hashes[k]), tag(hashes[k]) | (first + k + 1) as u64);
            while self.slots[at].compare_exchange(0, entry, Relaxed, Relaxed).is_err() {
                at = (at + 1) & self.last;
            }
            k += 1;
        }
    }

    /// Also starts to fetch the first homes.
    fn hash<'t>(self, states: &[u64], buffer: &'t mut Vec<u64>) -> &'t [u64] {
        let hashes = hashes(states, self.words, buffer);
        hashes[..FAR.min(hashes.len() - FAR)].iter().for_each(|&hash| prefetch_far(self.slots, self.home(hash)));
        hashes
    }

    #[inline(always)]
    fn home(self, hash: u64) -> usize {
        (hash >> self.unused) as usize
    }
}

/// The hash of each state, followed by [`FAR`] others.
pub(in crate::search) fn hashes<'t>(states: &[u64], words: usize, buffer: &'t mut Vec<u64>) -> &'t [u64] {
    let len = states.len() / words;
    let hashes = front(buffer, len + FAR);
    let (mut k, mut word) = (0, 0);
    while k < len {
        let (mut hash, end) = (0, word + words);
        while word < end {
            hash = mix(hash ^ states[word]);
            word += 1;
        }
        hashes[k] = hash;
        k += 1;
    }
    hashes
}

enum Probe {
    Present,
    Pending,
    Claimed(usize),
}

#[inline(always)]
fn tag(hash: u64) -> u64 {
    hash << 32 & !POSITION
}

/// A bijection whose high bits depend on all of the word.
#[inline(always)]
fn mix(word: u64) -> u64 {
    let word = word.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (word ^ word >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}
