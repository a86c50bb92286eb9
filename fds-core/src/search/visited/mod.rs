//! The exact set of states found so far, which several threads add to at once.
//!
//! Every state is in the log once, and in a table that says whether it is there. The table is of whichever kind is
//! best for its size and the states' width. To grow, it is freed and a larger one is filled from the log, so two
//! tables never exist at once.
//!
//! A thread reserves room for all its candidates before it adds any, under a read lock; growth takes the write lock.
//! The hot loops here use `while` and indexing, because iterators are many times slower in unoptimised builds.

mod bitmap;
mod indexed;
mod inline;
mod log;

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

pub(super) use indexed::Indexed;
use log::Log;

use super::crew::share;
use super::pages::Pages;
use super::{Budget, Cut, Lease};

/// How many states ahead a slot is prefetched.
const AHEAD: usize = 32;

/// The most words of states that are added in one go.
const SLICE_WORDS: usize = 1 << 14;

/// Up to this many slots a table grows fourfold, to be filled less often.
const EAGER_SLOTS: usize = 1 << 22;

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
}

struct Store {
    bits: usize,
    log: Log,
    /// An error once growth has failed.
    table: Result<Table, Cut>,
    table_lease: Lease,
    /// The states that both the log and the table have room for.
    capacity: usize,
    /// The states logged, and those that threads have reserved room for.
    promised: AtomicUsize,
    /// The threads that may add states. With one, no atomic read-modify-write is needed.
    threads: usize,
}

struct Table {
    kind: Kind,
    slots: Pages,
    /// The states that it should hold at most.
    capacity: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Bitmap,
    Inline,
    Indexed,
}

impl<'a> Visited<'a> {
    /// An empty set for one thread.
    pub(super) fn new(bits: usize, budget: &'a Budget) -> Result<Self, Cut> {
        let words = bits.div_ceil(64).max(1);
        let slots = Pages::zeroed(2).ok_or_else(|| budget.exhausted())?;
        let store = Store {
            bits,
            log: Log::new(words, budget)?,
            table: Ok(Table { kind: Kind::Indexed, slots, capacity: 0 }),
            table_lease: budget.lease(0)?,
            capacity: 0,
            promised: AtomicUsize::new(0),
            threads: 1,
        };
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

    pub(super) fn into_log(self) -> Log {
        self.store.into_inner().unwrap_or_else(PoisonError::into_inner).log
    }

    fn store(&self) -> RwLockReadGuard<'_, Store> {
        self.store.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Why some states could not be added.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lack {
    Room,
    /// A segment is full, in the table of this many slots.
    Segment(usize),
}

impl Store {
    fn try_insert(&self, states: &[u64], tools: &mut Tools) -> Result<(), Lack> {
        let len = states.len() / self.log.words;
        let table = self.table.as_ref().map_err(|_| Lack::Room)?;
        let reserve = |promised: usize| Some(promised + len).filter(|&total| total <= self.capacity);
        self.promised.fetch_update(Relaxed, Relaxed, reserve).map_err(|_| Lack::Room)?;
        let (added, is_complete) = if table.kind == Kind::Indexed {
            (Indexed::new(table.slots.words(), self.log.words).insert(&self.log, states, tools), true)
        } else {
            let (added, is_complete) = self.mark(table, states, tools, self.threads == 1);
            self.log.append(states, &tools.fresh[..added]);
            (added, is_complete)
        };
        self.promised.fetch_sub(len - added, Relaxed);
        if is_complete { Ok(()) } else { Err(Lack::Segment(table.slots.words().len())) }
    }

    /// Adds states to a table that holds them itself. Returns how many were new, and whether all found a place.
    fn mark(&self, table: &Table, states: &[u64], tools: &mut Tools, alone: bool) -> (usize, bool) {
        let (len, slots) = (states.len() / self.log.words, table.slots.words());
        let fresh = front(&mut tools.fresh, len);
        match table.kind {
            Kind::Bitmap => (bitmap::insert(slots, states, fresh, alone), true),
            _ => inline::insert(slots, self.bits, states, front(&mut tools.homes, len + AHEAD), fresh, alone),
        }
    }

    /// Makes room for every thread to add `more` states, unless another thread has just done so.
    fn grow(&mut self, more: usize, lack: Lack, budget: &Budget) -> Result<(), Cut> {
        let needed = self.log.len() + more * self.threads;
        let table = self.table.as_mut().map_err(|cut| *cut)?;
        let slots = table.slots.words().len();
        let is_crowded = lack == Lack::Segment(slots);
        if is_crowded || needed > table.capacity {
            let least = (needed + needed / 2).next_power_of_two().max(2 * slots);
            let eager = least.max((4 * slots).min(EAGER_SLOTS)).max(256);
            let mut afford = |slots| {
                let (kind, len) = shape(self.bits, slots);
                self.table_lease.resize(len * 8).map(|()| (kind, len))
            };
            match afford(eager).or_else(|_| afford(least)) {
                Ok((kind, len)) => self.replace_table(kind, len, budget)?,
                // A fuller table is slower, but better than no answer.
                Err(_) if !is_crowded && needed <= slots / 8 * 7 => table.capacity = slots / 8 * 7,
                Err(cut) => return Err(cut),
            }
        }
        self.log.reserve(needed, budget)?;
        self.capacity = self.log.capacity().min(self.table.as_ref().map_or(0, |table| table.capacity));
        Ok(())
    }

    fn replace_table(&mut self, kind: Kind, len: usize, budget: &Budget) -> Result<(), Cut> {
        self.table = Err(budget.exhausted());
        let slots = Pages::zeroed(len).ok_or_else(|| budget.exhausted())?;
        let table = Table { kind, slots, capacity: if kind == Kind::Bitmap { usize::MAX } else { len / 3 * 2 } };
        self.table = match self.fill(&table, budget) {
            Ok(()) => Ok(table),
            Err(Some(cut)) => Err(cut),
            Err(None) => {
                drop(table);
                return self.replace_table(Kind::Indexed, len, budget);
            }
        };
        self.table.as_ref().map(|_| ()).map_err(|cut| *cut)
    }

    /// Puts every logged state into an empty table. Fails with `None` if a segment overflows.
    fn fill(&self, table: &Table, budget: &Budget) -> Result<(), Option<Cut>> {
        let (len, step) = (self.log.len(), SLICE_WORDS.div_ceil(self.log.words));
        let threads = self.threads.min(len.div_ceil(4 * step));
        share(threads, len.div_ceil(step), <(Tools, Vec<u64>)>::default, |(tools, buffer), task| {
            budget.tick()?;
            let states = self.log.read(task * step..len.min((task + 1) * step), buffer);
            if table.kind == Kind::Indexed {
                Indexed::new(table.slots.words(), self.log.words).record(task * step, states, tools);
                return Ok(());
            }
            self.mark(table, states, tools, threads == 1).1.then_some(()).ok_or(None)
        })
    }
}

/// The kind and the words of the best table that is at least as good as one of this many slots.
fn shape(bits: usize, slots: usize) -> (Kind, usize) {
    match bits.saturating_sub(6) {
        words_log2 if words_log2 <= slots.ilog2() as usize + 1 => (Kind::Bitmap, 1 << words_log2),
        _ if inline::fits(bits, slots) => (Kind::Inline, slots),
        _ => (Kind::Indexed, slots),
    }
}

/// The first `len` items of a working buffer, whatever they hold.
pub(crate) fn front<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        *buffer = vec![T::default(); len + len / 2];
    }
    &mut buffer[..len]
}

/// A bijection whose high bits depend on all of the word.
#[inline(always)]
fn mix(word: u64) -> u64 {
    let word = word.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (word ^ word >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}
