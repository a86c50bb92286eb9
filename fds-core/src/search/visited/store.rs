//! The log and its table, and how they grow.
//!
//! An inline table doubles in place. Any other is freed, and a larger one is filled from the log. So two tables never
//! exist at once.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::indexed::{Indexed, hashes};
use super::log::Log;
use super::table::{Table, TableKind, max_load};
use super::{Backlog, POSITION, SLICE_WORDS, Scratch, backlog, bitmap, front};
use crate::search::workers::run_tasks;
use crate::search::{Budget, Lease, Result, StopReason};

/// Up to this many slots a table grows fourfold, to be filled less often.
const EAGER_SLOTS: usize = 1 << 16;

/// A table grows before it must only if this many more of it would fit in memory.
const SPARE: usize = 3;

/// The log and the table, which [`Visited`](super::Visited) keeps under its lock.
pub(super) struct Store {
    bits: usize,
    pub(super) log: Log,
    /// The table, or an error once growth has failed.
    table: Result<Table>,
    table_lease: Lease,
    /// The states that the table should hold at most.
    table_capacity: usize,
    /// The states that both the log and the table have room for.
    capacity: usize,
    /// The states logged, and those that threads have reserved room for.
    reserved: AtomicUsize,
    /// The threads that may add states. With one, no atomic read-modify-write is needed.
    pub(super) threads: usize,
    /// Whether only an indexed table will do.
    pub(super) keeps_positions: bool,
}

/// Why some states could not be added.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Overflow {
    Capacity,
    /// A segment is full, in the table of this many slots.
    Segment(usize),
}

impl Store {
    pub(super) fn new(bits: usize, words: usize, budget: &Budget) -> Result<Self> {
        Ok(Self {
            bits,
            log: Log::new(words, budget)?,
            table: Ok(Table::empty(TableKind::Indexed(2), bits, budget)?),
            table_lease: budget.lease(0)?,
            table_capacity: 0,
            capacity: 0,
            reserved: AtomicUsize::new(0),
            threads: 1,
            keeps_positions: false,
        })
    }

    /// Adds those states that are new. After a failure, some of them may have been added.
    pub(super) fn try_insert(&self, states: &[u64], scratch: &mut Scratch) -> Result<(), Overflow> {
        self.with_room(states.len() / self.log.words, |table| {
            if let Table::Indexed(slots) = table {
                return (Indexed::new(slots.words(), &self.log).insert(states, scratch, self.threads == 1), true);
            }
            let (added, is_complete) = self.mark(table, states, true, scratch, self.threads);
            self.append(states, &scratch.fresh[..added], &mut scratch.logged);
            (added, is_complete)
        })
    }

    /// Adds the new states of a backlog as [`Store::try_insert`] would. The backlog keeps them.
    pub(super) fn try_settle(&self, backlog: &mut Backlog, scratch: &mut Scratch) -> Result<(), Overflow> {
        self.with_room(backlog.len(), |table| {
            let (mut added, mut is_complete) = (0, true);
            if let Table::Indexed(slots) = table {
                // Logged bin by bin, the states that later ones are compared with lie close together too.
                let indexed = Indexed::new(slots.words(), &self.log);
                backlog.for_each_bin(|states, _| added += indexed.insert(states, scratch, self.threads == 1));
                return (added, true);
            }
            backlog.for_each_bin(|states, name_new| {
                let (count, all_found_places) = self.mark(table, states, false, scratch, self.threads);
                name_new(&scratch.fresh[..count]);
                (added, is_complete) = (added + count, is_complete && all_found_places);
            });
            backlog.for_each_new(&mut scratch.fresh, |states, places| self.append(states, places, &mut scratch.logged));
            (added, is_complete)
        })
    }

    fn append(&self, states: &[u64], chosen: &[u32], logged: &mut Vec<Range<usize>>) {
        let first = self.log.append(states, chosen);
        if self.threads > 1 && !chosen.is_empty() {
            logged.push(first..first + chosen.len());
        }
    }

    /// Reserves room for `len` states while `add` runs. That returns how many it added, and whether all found a place.
    fn with_room(&self, len: usize, add: impl FnOnce(&Table) -> (usize, bool)) -> Result<(), Overflow> {
        let table = self.table.as_ref().map_err(|_| Overflow::Capacity)?;
        let reserve = |reserved: usize| Some(reserved + len).filter(|&total| total <= self.capacity);
        self.reserved.fetch_update(Relaxed, Relaxed, reserve).map_err(|_| Overflow::Capacity)?;
        let (added, is_complete) = add(table);
        self.reserved.fetch_sub(len - added, Relaxed);
        if is_complete { Ok(()) } else { Err(Overflow::Segment(table.len())) }
    }

    /// Adds states to a table that holds them itself. Returns how many were new, and whether all found a place.
    fn mark(
        &self,
        table: &Table,
        states: &[u64],
        is_cached: bool,
        scratch: &mut Scratch,
        threads: usize,
    ) -> (usize, bool) {
        match table {
            Table::Bitmap(bits) => {
                (bitmap::insert(bits.words(), states, front(&mut scratch.fresh, states.len()), threads == 1), true)
            }
            Table::Inline(inline) => inline.insert(states, is_cached, scratch, threads),
            Table::Indexed(_) => unreachable!("an indexed table holds no states"),
        }
    }

    /// The states that each thread should gather in a level of this breadth; or 0. A bitmap keeps similar states
    /// together by itself.
    pub(super) fn backlog_size(&self, breadth: usize) -> usize {
        let hashed = self.table.as_ref().ok().filter(|table| !matches!(table, Table::Bitmap(_)));
        hashed.map_or(0, |table| backlog::size(table.len(), self.threads, breadth))
    }

    /// A [probe](POSITION) for each of these states that may be new. The caller must see that those are added.
    pub(super) fn probes<'t>(&self, states: &[u64], scratch: &'t mut Scratch) -> &'t [u64] {
        if let Ok(Table::Inline(inline)) = &self.table {
            let recent = scratch.recent.keys(inline.len(), self.threads);
            let count = inline.list_probes(states, Some(recent), &mut scratch.hashes);
            return &scratch.hashes[..count];
        }
        hashes(states, self.log.words, &mut scratch.hashes);
        let (len, mut k) = (states.len() / self.log.words, 0);
        let probes = &mut scratch.hashes[..len];
        while k < len {
            probes[k] = probes[k] & !POSITION | k as u64;
            k += 1;
        }
        probes
    }

    /// Makes room for every thread to add `more` states, unless another thread has just done so.
    pub(super) fn grow(&mut self, more: usize, overflow: Overflow, budget: &Budget) -> Result<()> {
        let needed = self.log.len() + more * self.threads;
        let slots = self.table.as_ref().map_err(|cut| *cut)?.len();
        let is_full = overflow == Overflow::Segment(slots);
        if is_full || needed > self.table_capacity {
            let least = (needed + needed / 3).next_power_of_two().max(2 * slots);
            let eager = least.max((4 * slots).min(EAGER_SLOTS)).max(256);
            match self.lease_table(eager).or_else(|_| self.lease_table(least)) {
                Ok(kind) => self.replace_table(kind, budget)?,
                // A fuller table is slower, but better than no answer.
                Err(_) if !is_full && needed <= max_load(slots) => self.table_capacity = max_load(slots),
                Err(cut) => return Err(cut),
            }
        }
        self.log.reserve(needed, budget)?;
        self.capacity = self.log.capacity().min(self.table_capacity);
        Ok(())
    }

    /// Enlarges the table now if it would not hold this many states, and memory is plentiful.
    pub(super) fn anticipate(&mut self, states: usize, budget: &Budget) -> Result<()> {
        let slots = self.table.as_ref().map_err(|cut| *cut)?.len();
        if states <= self.table_capacity || slots < EAGER_SLOTS {
            return Ok(());
        }
        let is_plentiful = |kind: TableKind| budget.lease(kind.bytes(0) * SPARE).is_ok();
        if TableKind::best(self.bits, 2 * slots, self.keeps_positions).is_ok_and(is_plentiful)
            && let Ok(kind) = self.lease_table(2 * slots)
        {
            self.replace_table(kind, budget)?;
        }
        Ok(())
    }

    /// Leases the best table that is at least as good as one of this many slots, in place of the present one.
    fn lease_table(&mut self, slots: usize) -> Result<TableKind> {
        let kind = TableKind::best(self.bits, slots, self.keeps_positions)?;
        self.table_lease.resize(kind.bytes(self.threads)).map(|()| kind)
    }

    fn replace_table(&mut self, kind: TableKind, budget: &Budget) -> Result<()> {
        let old = std::mem::replace(&mut self.table, Err(budget.exhausted()));
        (self.table, self.table_capacity) = (self.next_table(old?, kind, budget), kind.capacity());
        self.table.as_ref().map(|_| ()).map_err(|cut| *cut)
    }

    /// A table of this kind with every logged state, or an indexed one if a segment of that overflows.
    fn next_table(&self, old: Table, kind: TableKind, budget: &Budget) -> Result<Table> {
        match old {
            Table::Inline(inline) if kind == TableKind::Inline(2 * inline.len()) => {
                return inline.doubled(self.threads, budget).map(Table::Inline);
            }
            old => drop(old),
        }
        let table = Table::empty(kind, self.bits, budget)?;
        match self.fill(&table, budget) {
            Ok(()) => Ok(table),
            Err(Some(cut)) => Err(cut),
            Err(None) => self.next_table(table, TableKind::indexed(kind.len())?, budget),
        }
    }

    /// Puts every logged state into an empty table. Fails with `None` if a segment overflows.
    fn fill(&self, table: &Table, budget: &Budget) -> Result<(), Option<StopReason>> {
        let (len, step) = (self.log.len(), SLICE_WORDS.div_ceil(self.log.words));
        let threads = self.threads.min(len.div_ceil(4 * step));
        run_tasks(threads, len.div_ceil(step), <(Scratch, Vec<u64>)>::default, |(scratch, buffer), task| {
            budget.tick()?;
            let states = self.log.read(task * step..len.min((task + 1) * step), buffer);
            if let Table::Indexed(slots) = table {
                Indexed::new(slots.words(), &self.log).record(task * step, states, scratch, threads == 1);
                return Ok(());
            }
            self.mark(table, states, false, scratch, threads).1.then_some(()).ok_or(None)
        })
    }
}
