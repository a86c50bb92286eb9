//! Numbers encoded memories, so that a state needs only the number. Many states share each memory.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};

/// The bits that a number needs.
pub(super) const NUMBER_BITS: usize = 40;

const SHARDS: u64 = 64;

/// What a memory costs beyond its bytes: the allocation's header, and two tables that are half empty at worst.
const OVERHEAD: usize = 112;

#[derive(Default)]
struct Shard {
    numbers: FxHashMap<Arc<[u8]>, u64>,
    memories: Vec<Arc<[u8]>>,
}

/// An insert-only table that threads share.
pub(super) struct Store {
    shards: Vec<Mutex<Shard>>,
    bytes: AtomicUsize,
}

impl Store {
    pub(super) fn new() -> Self {
        Self { shards: (0..SHARDS).map(|_| Mutex::default()).collect(), bytes: AtomicUsize::new(0) }
    }

    /// Equal bytes get equal numbers, and others different ones.
    pub(super) fn number(&self, memory: &[u8]) -> u64 {
        let position = (FxBuildHasher.hash_one(memory) >> 32) % SHARDS;
        let mut shard = self.shard(position);
        if let Some(&number) = shard.numbers.get(memory) {
            return number;
        }
        let (number, memory) = (shard.memories.len() as u64 * SHARDS + position, Arc::<[u8]>::from(memory));
        // A tally: nothing is published through it.
        self.bytes.fetch_add(memory.len() + OVERHEAD, Ordering::Relaxed);
        shard.memories.push(Arc::clone(&memory));
        shard.numbers.insert(memory, number);
        number
    }

    pub(super) fn memory(&self, number: u64) -> Arc<[u8]> {
        Arc::clone(&self.shard(number % SHARDS).memories[(number / SHARDS) as usize])
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    fn shard(&self, position: u64) -> MutexGuard<'_, Shard> {
        self.shards[position as usize].lock().unwrap_or_else(PoisonError::into_inner)
    }
}
