//! An insert-only table that threads share, which numbers slices densely. Reading by number takes no lock.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::lock;

const SHARDS: usize = 16;

/// The logarithm of the length of a [`Slots`]' first chunk. Each further chunk is twice as long as the one before.
const FIRST_CHUNK_BITS: u32 = 6;

/// The bytes that a slice costs beyond its items: its slot, its entry in a shard, and the allocator's header.
const OVERHEAD: usize = 80;

/// An array that grows without moving its items, each of which is set once.
pub(crate) struct Slots<T> {
    chunks: [OnceLock<Box<[OnceLock<T>]>>; (33 - FIRST_CHUNK_BITS) as usize],
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self { chunks: Default::default() }
    }
}

impl<T> Slots<T> {
    pub(crate) fn at(&self, number: u32) -> &OnceLock<T> {
        let position = u64::from(number) + (1 << FIRST_CHUNK_BITS);
        let bits = position.ilog2();
        let chunk = &self.chunks[(bits - FIRST_CHUNK_BITS) as usize];
        &chunk.get_or_init(|| (0..1u64 << bits).map(|_| OnceLock::new()).collect())[(position - (1 << bits)) as usize]
    }
}

/// Slices, numbered from 0 in the order in which they were first seen.
pub(crate) struct Registry<T> {
    slices: Slots<Box<[T]>>,
    /// Each entry is the upper half of a slice's hash, and its number.
    shards: [Mutex<HashTable<(u32, u32)>>; SHARDS],
    /// These two only count. A slice is published by its slot.
    len: AtomicU32,
    bytes: AtomicUsize,
}

impl<T> Default for Registry<T> {
    fn default() -> Self {
        let (slices, shards, len, bytes) = Default::default();
        Self { slices, shards, len, bytes }
    }
}

impl<T: Clone + Eq + Hash> Registry<T> {
    /// Equal slices get equal numbers, and others different ones.
    pub(crate) fn number(&self, slice: &[T]) -> u32 {
        let hash = FxBuildHasher.hash_one(slice);
        let (tag, mut shard) = ((hash >> 32) as u32, lock(&self.shards[hash as usize % SHARDS]));
        let spread = |tag: u32| u64::from(tag) << 32 | u64::from(tag);
        if let Some(&(_, number)) = shard.find(spread(tag), |&(other, n)| other == tag && self.get(n) == slice) {
            return number;
        }
        let number = self.len.fetch_add(1, Ordering::Relaxed);
        self.bytes.fetch_add(size_of_val(slice) + OVERHEAD, Ordering::Relaxed);
        self.slices.at(number).get_or_init(|| slice.into());
        shard.insert_unique(spread(tag), (tag, number), |&(tag, _)| spread(tag));
        number
    }

    pub(crate) fn get(&self, number: u32) -> &[T] {
        self.slices.at(number).get().expect("the number was given out")
    }

    /// The count of numbers given out. Ask only while no other thread adds to the table.
    pub(crate) fn len(&self) -> u32 {
        self.len.load(Ordering::Relaxed)
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_agree_on_dense_numbers() {
        let registry = Registry::default();
        let add = || (0..1000u32).map(|item| registry.number(&[item, item])).collect::<Vec<_>>();
        let (first, second) = std::thread::scope(|scope| {
            let other = scope.spawn(add);
            (add(), other.join().unwrap())
        });
        assert_eq!((&first, registry.len()), (&second, 1000));
        assert!((0..).zip(first).all(|(item, number)| registry.get(number) == [item, item]));
    }
}
