//! Finds the positions of states that are known to be among those of a finished search.
//!
//! A slot holds a position plus 1, and above it as many bits of the state's hash as fit. A state that has to pass a
//! slot with its own hash bits marks that slot as contested. So the first slot on a state's way with its hash bits is
//! its own, unless it is contested, and only then are the states compared. That is exact, and saves a cache miss.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use super::crew::share;
use super::pages::prefer_huge_pages;
use super::prefetch::{FAR, NEAR, prefetch, prefetch_far};
use super::room::BATCH;
use super::visited::{front, hashes};
use super::{Budget, Cut, Lease, NodeId};

const CONTESTED: u32 = 1 << 31;

/// An index of distinct states, fewer than 2³¹. Relaxed accesses are enough, as it is read only once it is built.
pub(super) struct Numbering<'a> {
    states: &'a [u64],
    words: usize,
    slots: Box<[AtomicU32]>,
    /// The bits of a slot that come from the hash.
    tag: u32,
    _lease: Lease,
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Lookup {
    hashes: Vec<u64>,
    positions: Vec<NodeId>,
}

impl<'a> Numbering<'a> {
    pub(super) fn new(states: &'a [u64], words: usize, threads: usize, budget: &Budget) -> Result<Self, Cut> {
        let len = states.len() / words;
        let tag = !((len + 1).next_power_of_two() - 1) as u32 & !CONTESTED;
        Self::with_tag(states, words, tag, threads, budget)
    }

    fn with_tag(states: &'a [u64], words: usize, tag: u32, threads: usize, budget: &Budget) -> Result<Self, Cut> {
        let len = states.len() / words;
        let (_lease, mut slots) = (budget.lease((2 * len + 1) * 4)?, budget.vector(2 * len + 1)?);
        prefer_huge_pages(&mut slots);
        slots.resize_with(2 * len + 1, AtomicU32::default);
        let numbering = Self { states, words, slots: slots.into(), tag, _lease };
        share(threads, len.div_ceil(BATCH), Vec::new, |buffer, block| {
            numbering.record(block * BATCH, len.min((block + 1) * BATCH), buffer);
            budget.tick()
        })?;
        Ok(numbering)
    }

    fn record(&self, first: usize, end: usize, buffer: &mut Vec<u64>) {
        let hashes = self.hash(&self.states[first * self.words..end * self.words], buffer);
        let mut k = 0;
        while k < end - first {
            prefetch_far(&self.slots, self.home(hashes[k + FAR]));
            prefetch(&self.slots, self.home(hashes[k + NEAR]));
            let (mut at, tag) = (self.home(hashes[k]), hashes[k] as u32 & self.tag);
            while let Err(found) = self.slots[at].compare_exchange(0, tag | (first + k + 1) as u32, Relaxed, Relaxed) {
                if found & self.tag == tag {
                    self.slots[at].fetch_or(CONTESTED, Relaxed);
                }
                at = self.after(at);
            }
            k += 1;
        }
    }

    /// The position of each of these states. One that is missing is likely to cause a panic.
    pub(super) fn find<'t>(&self, states: &[u64], lookup: &'t mut Lookup) -> &'t [NodeId] {
        let (words, len) = (self.words, states.len() / self.words);
        let (hashes, positions) = (self.hash(states, &mut lookup.hashes), front(&mut lookup.positions, len));
        let mut k = 0;
        while k < len {
            prefetch_far(&self.slots, self.home(hashes[k + FAR]));
            prefetch(&self.slots, self.home(hashes[k + NEAR]));
            let (mut at, tag) = (self.home(hashes[k]), hashes[k] as u32 & self.tag);
            positions[k] = loop {
                let found = self.slots[at].load(Relaxed);
                assert!(found != 0, "a state has a successor that it lacked before: is a function impure?");
                if found & self.tag == tag {
                    let position = (found & !self.tag & !CONTESTED) as usize - 1;
                    if found < CONTESTED || self.states[position * words..][..words] == states[k * words..][..words] {
                        break position as NodeId;
                    }
                }
                at = self.after(at);
            };
            k += 1;
        }
        positions
    }

    /// Also starts to fetch the first homes.
    fn hash<'t>(&self, states: &[u64], buffer: &'t mut Vec<u64>) -> &'t [u64] {
        let hashes = hashes(states, self.words, buffer);
        hashes[..FAR.min(hashes.len() - FAR)].iter().for_each(|&hash| prefetch_far(&self.slots, self.home(hash)));
        hashes
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline(always)]
    fn after(&self, at: usize) -> usize {
        if at + 1 == self.slots.len() { 0 } else { at + 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Options;

    #[test]
    fn positions_are_exact_however_few_hash_bits_fit() {
        let states: Vec<u64> = (0..5000).flat_map(|k| [k % 7, k / 7]).collect();
        for tag in [0, 1 << 30, 0x7fff_0000] {
            let numbering = Numbering::with_tag(&states, 2, tag, 2, &Budget::new(&Options::default())).unwrap();
            assert!(numbering.find(&states, &mut Lookup::default()).iter().copied().eq(0..5000));
        }
    }
}
