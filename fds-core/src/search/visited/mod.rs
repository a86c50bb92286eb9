//! The exact set of states found so far, which several threads add to at once.
//!
//! Every state is in the log once, and in a table that says whether it is there.
//!
//! A thread reserves room for all its candidates before it adds any, under a read lock; growth takes the write lock.
//! The hot loops here use `while` and indexing, because iterators are many times slower in unoptimised builds.

mod bitmap;
mod indexed;
mod inline;
mod log;
mod recent;
mod store;

use std::ops::Range;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use indexed::Indexed;
pub(super) use indexed::hashes;
use log::Log;
use recent::Recent;
use store::Store;

use super::{Budget, Cut};

/// The most words of states that are added in one go.
const SLICE_WORDS: usize = 1 << 14;

/// A set of states, in the order found.
pub(super) struct Visited<'a> {
    store: RwLock<Store>,
    budget: &'a Budget,
    words: usize,
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Tools {
    hashes: Vec<u64>,
    homes: Vec<usize>,
    fresh: Vec<u32>,
    waiting: Vec<u32>,
    /// Keys that are known to be in the set, so these tools must not serve another.
    recent: Recent,
}

impl<'a> Visited<'a> {
    /// An empty set for one thread.
    pub(super) fn new(bits: usize, budget: &'a Budget) -> Result<Self, Cut> {
        let words = bits.div_ceil(64).max(1);
        let store = Store::new(bits, words, budget)?;
        Ok(Self { store: RwLock::new(store), budget, words })
    }

    /// Lets this many threads add states from now on.
    pub(super) fn share_among(&self, threads: usize) {
        self.store.write().unwrap_or_else(PoisonError::into_inner).threads = threads;
    }

    /// The number of states. Those that are still being added may be counted before they can be read.
    pub(super) fn len(&self) -> usize {
        self.store().log.len()
    }

    /// The states at these positions.
    pub(super) fn read<'b>(&self, positions: Range<usize>, buffer: &'b mut Vec<u64>) -> &'b [u64] {
        self.store().log.read(positions, buffer)
    }

    /// Adds those of these states that are new.
    pub(super) fn insert(&self, states: &[u64], tools: &mut Tools) -> Result<(), Cut> {
        for slice in states.chunks(SLICE_WORDS.next_multiple_of(self.words)) {
            loop {
                let Err(lack) = self.store().try_insert(slice, tools) else { break };
                self.budget.tick()?;
                let mut store = self.store.write().unwrap_or_else(PoisonError::into_inner);
                store.grow(slice.len() / self.words, lack, self.budget)?;
            }
        }
        Ok(())
    }

    /// Prepares for this many states in all. An emptier table is faster to grow, and to search.
    pub(super) fn anticipate(&self, states: usize) -> Result<(), Cut> {
        self.store.write().unwrap_or_else(PoisonError::into_inner).anticipate(states, self.budget)
    }

    pub(super) fn into_log(self) -> Log {
        self.store.into_inner().unwrap_or_else(PoisonError::into_inner).log
    }

    fn store(&self) -> RwLockReadGuard<'_, Store> {
        self.store.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The first `len` items of a working buffer, whatever they hold.
pub(crate) fn front<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        *buffer = vec![T::default(); len + len / 2];
    }
    &mut buffer[..len]
}
