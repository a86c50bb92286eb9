//! Numbers slices, so that each is stored once and compared by its number.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// Slices, numbered from 0 in the order in which they were first seen.
pub(crate) struct Interner<T> {
    items: Vec<T>,
    /// Where each slice begins, and where the last ends.
    offsets: Vec<usize>,
    numbers: HashTable<u32>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { items: Vec::new(), offsets: vec![0], numbers: HashTable::new() }
    }
}

impl<T: Copy + Eq + Hash> Interner<T> {
    pub(crate) fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    pub(crate) fn get(&self, number: u32) -> &[T] {
        &self.items[self.offsets[number as usize]..self.offsets[number as usize + 1]]
    }

    pub(crate) fn find(&self, slice: &[T]) -> Option<u32> {
        self.numbers.find(FxBuildHasher.hash_one(slice), |&number| self.get(number) == slice).copied()
    }

    pub(crate) fn intern(&mut self, slice: &[T]) -> u32 {
        if let Some(number) = self.find(slice) {
            return number;
        }
        let (number, hash) = (self.len() as u32, FxBuildHasher.hash_one(slice));
        let Self { items, offsets, numbers } = self;
        items.extend_from_slice(slice);
        offsets.push(items.len());
        numbers.insert_unique(hash, number, |&n| {
            FxBuildHasher.hash_one(&items[offsets[n as usize]..offsets[n as usize + 1]])
        });
        number
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.items.capacity() * size_of::<T>() + self.offsets.capacity() * 8 + self.numbers.capacity() * 6
    }
}
