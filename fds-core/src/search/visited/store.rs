//! The log and its table, and how they grow.
//!
//! The table is of whichever kind is best for its size and the states' width. An inline table doubles in place. Any
//! other is freed, and a larger one is filled from the log. So two tables never exist at once.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::log::Log;
use super::{Backlog, Indexed, POSITION, SLICE_WORDS, Tools, backlog, bitmap, front, hashes, inline, recent};
use crate::search::crew::share;
use crate::search::pages::Pages;
use crate::search::{Budget, Cut, Lease};

/// Up to this many slots a table grows fourfold, to be filled less often.
const EAGER_SLOTS: usize = 1 << 16;

/// A table grows before it must only if this many more of it would fit in memory.
const SPARE: usize = 3;

/// What [`Visited`](super::Visited) keeps under its lock.
pub(super) struct Store {
    bits: usize,
    pub(super) log: Log,
    /// An error once growth has failed.
    table: Result<Table, Cut>,
    table_lease: Lease,
    /// The states that both the log and the table have room for.
    capacity: usize,
    /// The states logged, and those that threads have reserved room for.
    promised: AtomicUsize,
    /// The threads that may add states. With one, no atomic read-modify-write is needed.
    pub(super) threads: usize,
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

/// Why some states could not be added.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lack {
    Room,
    /// A segment is full, in the table of this many slots.
    Segment(usize),
}

impl Store {
    pub(super) fn new(bits: usize, words: usize, budget: &Budget) -> Result<Self, Cut> {
        let slots = Pages::zeroed(2).ok_or_else(|| budget.exhausted())?;
        Ok(Self {
            bits,
            log: Log::new(words, budget)?,
            table: Ok(Table { kind: Kind::Indexed, slots, capacity: 0 }),
            table_lease: budget.lease(0)?,
            capacity: 0,
            promised: AtomicUsize::new(0),
            threads: 1,
        })
    }

    /// Adds those states that are new. After a failure, some of them may have been added.
    pub(super) fn try_insert(&self, states: &[u64], tools: &mut Tools) -> Result<(), Lack> {
        self.with_room(states.len() / self.log.words, |table| {
            if table.kind == Kind::Indexed {
                return (self.indexed(table).insert(&self.log, states, tools), true);
            }
            let (added, is_complete) = self.mark(table, states, true, tools, self.threads);
            self.log.append(states, &tools.fresh[..added]);
            (added, is_complete)
        })
    }

    /// As [`Store::try_insert`], for all the states of a backlog, which keeps them.
    pub(super) fn try_settle(&self, backlog: &mut Backlog, tools: &mut Tools) -> Result<(), Lack> {
        self.with_room(backlog.len(), |table| {
            let (mut added, mut is_complete) = (0, true);
            if table.kind == Kind::Indexed {
                backlog.sift(|states, _| added += self.indexed(table).insert(&self.log, states, tools));
                return (added, true);
            }
            backlog.sift(|states, name_new| {
                let (count, all_found_places) = self.mark(table, states, false, tools, self.threads);
                name_new(&tools.fresh[..count]);
                (added, is_complete) = (added + count, is_complete && all_found_places);
            });
            backlog.replay(&mut tools.fresh, |states, places| _ = self.log.append(states, places));
            (added, is_complete)
        })
    }

    /// Reserves room for `len` states while `add` runs. That returns how many it added, and whether all found a place.
    fn with_room(&self, len: usize, add: impl FnOnce(&Table) -> (usize, bool)) -> Result<(), Lack> {
        let table = self.table.as_ref().map_err(|_| Lack::Room)?;
        let reserve = |promised: usize| Some(promised + len).filter(|&total| total <= self.capacity);
        self.promised.fetch_update(Relaxed, Relaxed, reserve).map_err(|_| Lack::Room)?;
        let (added, is_complete) = add(table);
        self.promised.fetch_sub(len - added, Relaxed);
        if is_complete { Ok(()) } else { Err(Lack::Segment(table.slots.words().len())) }
    }

    fn indexed<'t>(&self, table: &'t Table) -> Indexed<'t> {
        Indexed::new(table.slots.words(), self.log.words)
    }

    /// Adds states to a table that holds them itself. Returns how many were new, and whether all found a place.
    fn mark(&self, table: &Table, states: &[u64], is_cached: bool, tools: &mut Tools, threads: usize) -> (usize, bool) {
        let (len, slots) = (states.len() / self.log.words, table.slots.words());
        match table.kind {
            Kind::Bitmap => (bitmap::insert(slots, states, front(&mut tools.fresh, len), threads == 1), true),
            _ => inline::insert(slots, self.bits, states, is_cached, tools, threads),
        }
    }

    /// The states that each thread should gather in a level of this breadth; or 0. A bitmap keeps similar states
    /// together by itself.
    pub(super) fn backlog_size(&self, breadth: usize) -> usize {
        let hashed = self.table.as_ref().ok().filter(|table| table.kind != Kind::Bitmap);
        hashed.map_or(0, |table| backlog::size(table.slots.words().len(), self.threads, breadth))
    }

    /// A [probe](POSITION) for each of these states that may be new. The caller must see that those are added.
    pub(super) fn probes<'t>(&self, states: &[u64], tools: &'t mut Tools) -> &'t [u64] {
        if let Ok(Table { kind: Kind::Inline, slots, .. }) = &self.table {
            let recent = tools.recent.keys(slots.words().len(), self.threads);
            let count = inline::list_probes(self.bits, states, Some(recent), &mut tools.hashes);
            return &tools.hashes[..count];
        }
        hashes(states, self.log.words, &mut tools.hashes);
        let (len, mut k) = (states.len() / self.log.words, 0);
        let probes = &mut tools.hashes[..len];
        while k < len {
            probes[k] = probes[k] & !POSITION | k as u64;
            k += 1;
        }
        probes
    }

    /// Makes room for every thread to add `more` states, unless another thread has just done so.
    pub(super) fn grow(&mut self, more: usize, lack: Lack, budget: &Budget) -> Result<(), Cut> {
        let needed = self.log.len() + more * self.threads;
        let table = self.table.as_mut().map_err(|cut| *cut)?;
        let slots = table.slots.words().len();
        let is_crowded = lack == Lack::Segment(slots);
        if is_crowded || needed > table.capacity {
            let least = (needed + needed / 3).next_power_of_two().max(2 * slots);
            let eager = least.max((4 * slots).min(EAGER_SLOTS)).max(256);
            let mut afford = |slots| {
                let (kind, len) = shape(self.bits, slots);
                self.table_lease.resize(bytes(kind, len, self.threads)).map(|()| (kind, len))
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

    /// Enlarges the table now if it would not hold this many states, and memory is plentiful.
    pub(super) fn anticipate(&mut self, states: usize, budget: &Budget) -> Result<(), Cut> {
        let table = self.table.as_ref().map_err(|cut| *cut)?;
        let slots = table.slots.words().len();
        if states <= table.capacity || slots < EAGER_SLOTS {
            return Ok(());
        }
        let (kind, len) = shape(self.bits, 2 * slots);
        if budget.lease(len * 8 * SPARE).is_ok() && self.table_lease.resize(bytes(kind, len, self.threads)).is_ok() {
            self.replace_table(kind, len, budget)?;
        }
        Ok(())
    }

    fn replace_table(&mut self, kind: Kind, len: usize, budget: &Budget) -> Result<(), Cut> {
        if let Ok(mut table) = std::mem::replace(&mut self.table, Err(budget.exhausted()))
            && (table.kind, kind, 2 * table.slots.words().len()) == (Kind::Inline, Kind::Inline, len)
        {
            table.slots.grow(len).ok_or_else(|| budget.exhausted())?;
            let spread = inline::spread(table.slots.words(), inline::segments(self.bits), self.threads, budget);
            self.table = spread.map(|()| Table { capacity: comfortable(len), ..table });
            return spread;
        }
        let slots = Pages::zeroed(len).ok_or_else(|| budget.exhausted())?;
        let table = Table { kind, slots, capacity: if kind == Kind::Bitmap { usize::MAX } else { comfortable(len) } };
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
                self.indexed(table).record(task * step, states, tools);
                return Ok(());
            }
            self.mark(table, states, false, tools, threads).1.then_some(()).ok_or(None)
        })
    }
}

/// The states that this many slots hold without long probes.
fn comfortable(slots: usize) -> usize {
    slots / 3 * 2
}

/// The memory of a table of this many words, with the threads' caches of it.
fn bytes(kind: Kind, len: usize, threads: usize) -> usize {
    8 * (len + if kind == Kind::Inline { recent::words(len, threads) } else { 0 })
}

/// The kind and the words of the best table that is at least as good as one of this many slots.
fn shape(bits: usize, slots: usize) -> (Kind, usize) {
    match bits.saturating_sub(6) {
        words_log2 if words_log2 <= slots.ilog2() as usize + 1 => (Kind::Bitmap, 1 << words_log2),
        _ if inline::fits(bits, slots) => (Kind::Inline, slots),
        _ => (Kind::Indexed, slots),
    }
}
