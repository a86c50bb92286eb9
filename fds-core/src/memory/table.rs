//! Numbers encoded memories, so that a state needs only the number. Many states share each memory.
//!
//! A memory's number is its hash, or if another has that the next free one. So numbers are exact, and all but always
//! the same whichever thread comes first, which keeps traces the same from run to run.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::util::lock;

/// The bits that a number needs.
pub(super) const NUMBER_BITS: usize = 48;

const SHARDS: u64 = 64;

/// What a memory costs beyond its bytes: the allocation's header, and its entry in a table that may be half empty.
const OVERHEAD: usize = 72;

type Shard = FxHashMap<u64, Box<[u8]>>;

/// An insert-only table that threads share.
pub(super) struct Store {
    shards: Vec<Mutex<Shard>>,
    /// A tally: nothing is published through it.
    bytes: AtomicUsize,
}

impl Store {
    pub(super) fn new() -> Self {
        Self { shards: (0..SHARDS).map(|_| Mutex::default()).collect(), bytes: AtomicUsize::new(0) }
    }

    /// Equal bytes get equal numbers, and others different ones.
    pub(super) fn number(&self, memory: &[u8]) -> u64 {
        self.number_from(FxBuildHasher.hash_one(memory) >> (64 - NUMBER_BITS), memory)
    }

    fn number_from(&self, mut number: u64, memory: &[u8]) -> u64 {
        let mut shard = self.shard(number);
        let mut add = || {
            self.bytes.fetch_add(memory.len() + OVERHEAD, Ordering::Relaxed);
            memory.into()
        };
        while **shard.entry(number).or_insert_with(&mut add) != *memory {
            number = (number + SHARDS) % (1 << NUMBER_BITS);
        }
        number
    }

    /// Copies out the memory with this number.
    pub(super) fn read(&self, number: u64, memory: &mut Vec<u8>) {
        self.shard(number)[&number].as_ref().clone_into(memory);
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    fn shard(&self, number: u64) -> MutexGuard<'_, Shard> {
        lock(&self.shards[(number % SHARDS) as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memories_with_one_hash_stay_apart() {
        let (store, hash, mut read) = (Store::new(), (1 << NUMBER_BITS) - 1, Vec::new());
        let numbers = [b"a", b"b", b"a", b"b"].map(|memory| store.number_from(hash, memory));
        assert_eq!(numbers, [hash, SHARDS - 1, hash, SHARDS - 1]);
        store.read(numbers[1], &mut read);
        assert_eq!(read, b"b");
    }
}
