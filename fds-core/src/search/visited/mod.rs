//! The exact set of states found so far, which several threads add to at once.
//!
//! Every state is in the `log` once, and in a `table` that says whether it is there: a `bitmap`, an `inline` table or
//! an `indexed` one. As in LTSmin's shared table, threads claim slots by compare-and-swap; unlike it, these tables
//! grow. Start reading at `Store::try_insert`. `recent` and `backlog` only spare accesses to main memory.
//!
//! A thread reserves room for all its candidates before it adds any, under a read lock; growth takes the write lock.
//! The hot loops here use `while` and indexing, because iterators are many times slower in unoptimised builds.

mod backlog;
mod bitmap;
mod indexed;
mod inline;
mod log;
mod recent;
mod store;
mod table;

use std::ops::Range;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use backlog::Backlog;
use log::Log;
use recent::Recent;
use store::{Overflow, Store};

use super::{Budget, NodeId, Result};

/// The most words of states that are added in one go.
const SLICE_WORDS: usize = 1 << 14;

/// A *probe* has a state's home in a table in its top bits, and in these its position among those being added.
const POSITION: u64 = 0xffff;
const _: () = assert!(SLICE_WORDS as u64 <= POSITION);

/// A set of states, in the order found.
pub(super) struct Visited<'a> {
    store: RwLock<Store>,
    budget: &'a Budget,
    words: usize,
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Scratch {
    hashes: Vec<u64>,
    homes: Vec<usize>,
    fresh: Vec<u32>,
    waiting: Vec<u32>,
    /// The positions in the log of the states last added to an indexed table.
    positions: Vec<NodeId>,
    /// Keys that are known to be in the set or the backlog, so this scratch must not serve another set.
    recent: Recent,
    backlog: Option<Backlog>,
    /// The size that was last asked of a backlog, whether or not there was memory for it.
    backlog_size: usize,
    /// The positions at which the thread has logged states beside other threads, unless the table is indexed. The
    /// caller drains them.
    pub(super) logged: Vec<Range<usize>>,
}

impl<'a> Visited<'a> {
    /// An empty set for one thread.
    pub(super) fn new(bits: usize, budget: &'a Budget) -> Result<Self> {
        let words = bits.div_ceil(64).max(1);
        let store = Store::new(bits, words, budget)?;
        Ok(Self { store: RwLock::new(store), budget, words })
    }

    /// Lets this many threads add states from now on.
    pub(super) fn set_threads(&self, threads: usize) {
        self.store.write().unwrap_or_else(PoisonError::into_inner).threads = threads;
    }

    /// Says whether tables from now on must know where each state is in the log, as [`Visited::number`] needs.
    pub(super) fn keep_positions(&self, keeps: bool) {
        self.store.write().unwrap_or_else(PoisonError::into_inner).keeps_positions = keeps;
    }

    /// The number of states. Those that are still being added may be counted before they can be read.
    pub(super) fn len(&self) -> usize {
        self.store().log.len()
    }

    /// The states at these positions.
    pub(super) fn read<'b>(&self, positions: Range<usize>, buffer: &'b mut Vec<u64>) -> &'b [u64] {
        self.store().log.read(positions, buffer)
    }

    /// The `len` states in these stretches of positions.
    pub(super) fn gather<'b>(
        &self,
        stretches: impl Iterator<Item = Range<usize>>,
        len: usize,
        buffer: &'b mut Vec<u64>,
    ) -> &'b [u64] {
        let (store, states, mut at) = (self.store(), front(buffer, len * self.words), 0);
        stretches.for_each(|positions| at += store.log.copy(positions, &mut states[at..]));
        assert_eq!(at, states.len(), "the stretches have that many states");
        states
    }

    /// Adds those of these states that are new.
    pub(super) fn insert(&self, states: &[u64], scratch: &mut Scratch) -> Result<()> {
        let mut slices = states.chunks(SLICE_WORDS.next_multiple_of(self.words));
        slices.try_for_each(|slice| self.growing(slice.len() / self.words, |store| store.try_insert(slice, scratch)))
    }

    /// Adds the new states, and gives the low bits of each state's position. They mean something only if positions have
    /// been kept all along.
    pub(super) fn number(&self, states: &[u64], positions: &mut [NodeId], scratch: &mut Scratch) -> Result<()> {
        let len = SLICE_WORDS.div_ceil(self.words);
        for (slice, positions) in states.chunks(len * self.words).zip(positions.chunks_mut(len)) {
            self.insert(slice, scratch)?;
            positions.copy_from_slice(front(&mut scratch.positions, positions.len()));
        }
        Ok(())
    }

    /// Adds the new ones among successors of a level of `breadth` states. They may wait in `scratch` until
    /// [`Visited::settle`].
    pub(super) fn offer(&self, states: &[u64], breadth: usize, scratch: &mut Scratch) -> Result<()> {
        let size = self.store().backlog_size(breadth);
        if size > scratch.backlog_size {
            self.settle(scratch)?;
            scratch.backlog = None;
            (scratch.backlog, scratch.backlog_size) = (Backlog::new(size, self.words, self.budget), size);
        }
        let Some(mut backlog) = scratch.backlog.take_if(|_| size > 0) else { return self.insert(states, scratch) };
        for slice in states.chunks(SLICE_WORDS.next_multiple_of(self.words)) {
            let probes = self.store().probes(slice, scratch);
            let mut left = probes[backlog.add(slice, probes)..].to_vec();
            while !left.is_empty() {
                self.empty(&mut backlog, scratch)?;
                left.drain(..backlog.add(slice, &left));
            }
        }
        scratch.backlog = Some(backlog);
        Ok(())
    }

    /// Adds the states that wait in `scratch`.
    pub(super) fn settle(&self, scratch: &mut Scratch) -> Result<()> {
        if let Some(mut backlog) = scratch.backlog.take_if(|backlog| backlog.len() > 0) {
            self.empty(&mut backlog, scratch)?;
            scratch.backlog = Some(backlog);
        }
        Ok(())
    }

    fn empty(&self, backlog: &mut Backlog, scratch: &mut Scratch) -> Result<()> {
        self.growing(backlog.len(), |store| store.try_settle(backlog, scratch)).map(|()| backlog.clear())
    }

    /// Repeats an attempt to add `len` states, and grows the store, until it succeeds.
    fn growing(&self, len: usize, mut attempt: impl FnMut(&Store) -> Result<(), Overflow>) -> Result<()> {
        loop {
            let Err(overflow) = attempt(&self.store()) else { return Ok(()) };
            self.budget.tick()?;
            self.store.write().unwrap_or_else(PoisonError::into_inner).grow(len, overflow, self.budget)?;
        }
    }

    /// Prepares for this many states in all. An emptier table is faster to grow, and to search.
    pub(super) fn anticipate(&self, states: usize) -> Result<()> {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Options;

    /// With few others they overflow the first inline table as it is filled; after many, a table that is in use.
    #[test]
    fn states_that_crowd_one_segment_are_all_kept() {
        let (table, mut probes) = (inline::Inline::new(40, 1 << 16).unwrap(), Vec::new());
        let is_in_first_segment =
            |&state: &u64| table.list_probes(&[state], None, &mut probes) == 1 && probes[0] >> 57 == 0;
        let crowd: Vec<u64> = (1 << 20..).filter(is_in_first_segment).take(1500).collect();
        for (before, after) in [(0, 20_000), (20_000, 0)] {
            let budget = Budget::new(&Options::default());
            let (visited, mut scratch) = (Visited::new(40, &budget).unwrap(), Scratch::default());
            let states: Vec<_> = (0..before).chain(crowd.iter().copied()).chain(0..after).collect();
            for states in states.chunks(100).chain(states.chunks(100)) {
                visited.offer(states, usize::MAX, &mut scratch).unwrap();
            }
            visited.settle(&mut scratch).unwrap();
            assert_eq!(visited.len(), states.len());
        }
    }
}
