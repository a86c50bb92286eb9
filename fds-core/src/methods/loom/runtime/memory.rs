//! Loom's atomics and cells, numbered from 0.
//!
//! An atomic holds the position of a value in its history, so values of any size fit, and each access can say which
//! write it found. A Relaxed compare-exchange that always fails reads the newest value, and orders nothing.
//!
//! Loom's acquire fence finds only the last seven writes of an atomic. So a write can be *copied* to an atomic of its
//! own, which releases the same and is never overwritten, and a fence acquires from the copies of the writes that loom
//! has forgotten. No copies are made until a fence has needed one.

use std::cell::{Cell, RefCell};

use ::loom::cell::UnsafeCell;
use ::loom::sync::atomic::{AtomicU32, Ordering, fence};

use super::{MAX_ATOMIC_HISTORY, Schedule, catch};
use crate::memory::{Rival, ThreadId};
use crate::program::ir::{Order, Value};

/// What a scenario needs of loom.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dimensions {
    pub(crate) threads: usize,
    pub(crate) atomics: usize,
    /// The cells of plain memory.
    pub(crate) cells: usize,
}

impl Dimensions {
    /// About the bytes that loom takes for one execution.
    pub(super) fn bytes(self) -> usize {
        (self.atomics + self.cells * self.threads) << 10
    }
}

/// A compare-exchange that fails.
fn read_newest(atomic: &AtomicU32, ordering: Ordering) {
    let _ = atomic.compare_exchange(u32::MAX, u32::MAX, ordering, ordering);
}

#[derive(Clone, Copy, Default)]
struct Write {
    value: Value,
    /// Whether the write continues the release sequence of the one before it.
    is_update: bool,
    /// Indexes [`Memory::copies`], if there were enough.
    copy: usize,
}

struct Atomic {
    position: AtomicU32,
    history: RefCell<Vec<Write>>,
    /// Whether the atomic has had a `SeqCst` access.
    is_seq_cst: Cell<bool>,
}

struct PlainCell {
    /// A thread reads its own part and writes them all, so the part that fails names the other party to a race.
    parts: Vec<UnsafeCell<()>>,
    /// The thread of the last access, the count of writes and fences before it, and whether it wrote.
    last: Cell<Option<(usize, usize, bool)>>,
}

/// The memory of one execution.
pub(crate) struct Memory {
    pub(super) schedule: Schedule,
    atomics: Vec<Atomic>,
    cells: Vec<PlainCell>,
    copies: Vec<AtomicU32>,
    /// The atomics and positions that each thread has read, without acquiring, since its last acquire fence.
    unacquired: RefCell<Vec<Vec<(usize, usize)>>>,
    writes: Cell<usize>,
    fences: Cell<usize>,
    seq_cst_fences: Cell<u32>,
    /// Loom leaves a cell unusable after a race.
    has_raced: Cell<bool>,
}

impl Memory {
    pub(super) fn new(dimensions: Dimensions, copies: usize, schedule: Schedule) -> Self {
        let history = || RefCell::new(vec![Write::default()]);
        let atomic = |_| Atomic { position: AtomicU32::new(0), history: history(), is_seq_cst: Cell::new(false) };
        let parts = || (0..dimensions.threads).map(|_| UnsafeCell::new(())).collect();
        Self {
            schedule,
            atomics: (0..dimensions.atomics).map(atomic).collect(),
            cells: (0..dimensions.cells).map(|_| PlainCell { parts: parts(), last: Cell::new(None) }).collect(),
            copies: (0..copies).map(|_| AtomicU32::new(0)).collect(),
            unacquired: RefCell::new(vec![Vec::new(); dimensions.threads]),
            writes: Cell::new(0),
            fences: Cell::new(0),
            seq_cst_fences: Cell::new(0),
            has_raced: Cell::new(false),
        }
    }

    pub(crate) fn cells(&self) -> usize {
        self.cells.len()
    }

    /// Gives an atomic its first value, before any access to it.
    pub(crate) fn initialise(&self, atomic: usize, value: Value) {
        self.atomics[atomic].history.borrow_mut()[0].value = value;
    }

    /// The position of the last write in an atomic's history. Asking has no effect.
    pub(crate) fn position(&self, atomic: usize) -> usize {
        self.atomics[atomic].history.borrow().len() - 1
    }

    /// The value last written. Asking has no effect.
    pub(crate) fn newest(&self, atomic: usize) -> Value {
        self.atomics[atomic].history.borrow()[self.position(atomic)].value
    }

    /// Lets other threads run, and learns which write is the newest. It must come before any access but
    /// [`Memory::load_weakly`].
    pub(crate) fn reach(&self, atomic: usize) {
        self.schedule.access();
        self.note(atomic, self.position(atomic));
    }

    /// Lets other threads run, and makes a load for which loom tries every value that it allows. Returns the position
    /// of the write that it found, and its value.
    pub(crate) fn load_weakly(&self, atomic: usize, order: Order) -> (usize, Value) {
        self.schedule.access();
        let position = self.schedule.branch(|| self.atomics[atomic].position.load(order.in_std())) as usize;
        self.note(atomic, position);
        self.record_read(atomic, position, order);
        (position, self.atomics[atomic].history.borrow()[position].value)
    }

    fn note(&self, atomic: usize, position: usize) {
        self.schedule.note((atomic as Value + 1) << 32 | position as Value);
    }

    /// A load of the newest value. Loom's own `SeqCst` load may return a stale one.
    pub(crate) fn load_newest(&self, atomic: usize, order: Order) {
        self.record_read(atomic, self.position(atomic), order);
        read_newest(self.accessed(atomic, order), order.in_std());
    }

    /// A store. Reading first puts it after all earlier ones in modification order, which makes updates indivisible.
    pub(crate) fn store(&self, atomic: usize, value: Value, order: Order) {
        let position = self.accessed(atomic, order);
        read_newest(position, Ordering::Relaxed);
        position.store(self.position(atomic) as u32 + 1, order.in_std());
        self.record_write(atomic, value, order, false);
    }

    /// A read-modify-write that writes.
    pub(crate) fn update(&self, atomic: usize, value: Value, order: Order) {
        self.record_read(atomic, self.position(atomic), order);
        self.accessed(atomic, order).swap(self.position(atomic) as u32 + 1, order.in_std());
        self.record_write(atomic, value, order, true);
    }

    /// A fence. Loom does not order its `SeqCst` fences with its `SeqCst` accesses, so such a fence reads what those wrote.
    pub(crate) fn fence(&self, order: Order) {
        if order == Order::SeqCst {
            self.schedule.access();
            self.schedule.note(self.seq_cst_fences.replace(self.seq_cst_fences.get() + 1).into());
        }
        if order.acquires() {
            self.acquire_forgotten();
        }
        self.schedule.count_operations(1);
        self.fences.set(self.fences.get() + 1);
        fence(order.in_std());
        for (number, atomic) in self.atomics.iter().enumerate() {
            if order == Order::SeqCst && atomic.is_seq_cst.get() {
                self.reach(number);
                read_newest(&atomic.position, Ordering::Relaxed);
            }
        }
    }

    /// Acquires from each release sequence that the running thread has read from, and that loom no longer keeps.
    fn acquire_forgotten(&self) {
        let Some(thread) = self.schedule.running() else { return };
        let reads = std::mem::take(&mut self.unacquired.borrow_mut()[thread]);
        for (atomic, position) in
            reads.into_iter().filter(|&(atomic, at)| at + MAX_ATOMIC_HISTORY <= self.position(atomic))
        {
            let history = self.atomics[atomic].history.borrow()[..=position].to_vec();
            let head = history.iter().rposition(|write| !write.is_update).unwrap_or(0).max(1);
            for write in &history[head..] {
                let Some(copy) = self.copies.get(write.copy) else {
                    return self.schedule.grow(|capacity| capacity.copies = 2 * self.writes.get());
                };
                self.schedule.count_operations(1);
                read_newest(copy, Ordering::Acquire);
            }
        }
    }

    /// Reads or writes a cell. Only an execution's first race is found.
    pub(crate) fn access_cell(&self, cell: usize, thread: usize, is_write: bool) -> Option<Rival> {
        let (PlainCell { parts, last }, epoch) = (&self.cells[cell], self.writes.get() + self.fences.get());
        // The thread has released nothing since the same access, so repeating it would only use up loom's clock.
        if [is_write, true].map(|wrote| Some((thread, epoch, wrote))).contains(&last.get()) {
            return None;
        }
        last.set(Some((thread, epoch, is_write)));
        self.schedule.count_operations(parts.len());
        if self.has_raced.get() || self.schedule.is_over() {
            return None;
        }
        let fails_to_write = |reader: &usize| catch(|| parts[*reader].with_mut(|_| ())).is_err();
        let race = if !is_write {
            catch(|| parts[thread].with(|_| ())).is_err().then_some(Rival::LastWrite)
        } else if fails_to_write(&thread) {
            Some(Rival::LastWrite)
        } else {
            (0..parts.len())
                .filter(|&reader| reader != thread)
                .find(fails_to_write)
                .map(ThreadId)
                .map(Rival::LastReadBy)
        };
        self.has_raced.set(race.is_some());
        race
    }

    fn accessed(&self, atomic: usize, order: Order) -> &AtomicU32 {
        let atomic = &self.atomics[atomic];
        atomic.is_seq_cst.set(atomic.is_seq_cst.get() || order == Order::SeqCst);
        &atomic.position
    }

    fn record_read(&self, atomic: usize, position: usize, order: Order) {
        if let Some(thread) = self.schedule.running().filter(|_| !order.acquires()) {
            self.unacquired.borrow_mut()[thread].push((atomic, position));
        }
    }

    fn record_write(&self, atomic: usize, value: Value, order: Order, is_update: bool) {
        let copy = self.writes.replace(self.writes.get() + 1);
        self.atomics[atomic].history.borrow_mut().push(Write { value, is_update, copy });
        if let Some(copy) = self.copies.get(copy) {
            copy.store(1, if order.releases() { Ordering::Release } else { Ordering::Relaxed });
        }
    }
}
