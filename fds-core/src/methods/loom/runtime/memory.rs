//! Loom's atomics and cells, numbered from 0.
//!
//! An atomic holds the position of a value in its history, so values of any size fit, and each access can say which
//! write it found. A *touch* is a Relaxed compare-exchange that always fails: it sees the newest value, and orders
//! nothing.

use std::cell::{Cell, RefCell};

use ::loom::cell::UnsafeCell;
use ::loom::sync::atomic::{AtomicU32, Ordering, fence};

use super::{Schedule, catch};
use crate::check::race::Rival;
use crate::program::instance::ActorId;
use crate::program::ir::{Order, Value};

/// What a scenario needs of loom.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) threads: usize,
    pub(crate) atomics: usize,
    /// Cells of plain memory.
    pub(crate) cells: usize,
}

/// A compare-exchange that fails.
fn read_newest(atomic: &AtomicU32, ordering: Ordering) {
    let _ = atomic.compare_exchange(u32::MAX, u32::MAX, ordering, ordering);
}

struct Atomic {
    position: AtomicU32,
    history: RefCell<Vec<Value>>,
    /// Whether it has had a `SeqCst` access.
    is_seq_cst: Cell<bool>,
}

/// The memory of one execution.
pub(crate) struct Memory {
    pub(super) schedule: Schedule,
    atomics: Vec<Atomic>,
    /// Each cell has a copy for each thread. A thread reads its own and writes them all, so the copy that fails names
    /// the other party to a race.
    cells: Vec<Vec<UnsafeCell<()>>>,
    /// The `SeqCst` fences so far.
    fences: Cell<u32>,
    /// Loom leaves a cell unusable after a race.
    has_raced: Cell<bool>,
}

impl Memory {
    pub(super) fn new(shape: Shape, schedule: Schedule) -> Self {
        let atomic =
            |_| Atomic { position: AtomicU32::new(0), history: RefCell::new(vec![0]), is_seq_cst: Cell::new(false) };
        let cell = |_| (0..shape.threads).map(|_| UnsafeCell::new(())).collect();
        Self {
            schedule,
            atomics: (0..shape.atomics).map(atomic).collect(),
            cells: (0..shape.cells).map(cell).collect(),
            fences: Cell::new(0),
            has_raced: Cell::new(false),
        }
    }

    pub(crate) fn cells(&self) -> usize {
        self.cells.len()
    }

    /// Gives an atomic its first value, before any access to it.
    pub(crate) fn initialise(&self, atomic: usize, value: Value) {
        self.atomics[atomic].history.borrow_mut()[0] = value;
    }

    /// The value last written, with no effect.
    pub(crate) fn newest(&self, atomic: usize) -> Value {
        *self.atomics[atomic].history.borrow().last().expect("a history begins with the initial value")
    }

    /// Lets other threads run, and learns which write is the newest. It must come before any access but
    /// [`Memory::load_weakly`].
    pub(crate) fn reach(&self, atomic: usize) {
        self.schedule.access();
        self.note(atomic, self.atomics[atomic].history.borrow().len() - 1);
    }

    /// Lets other threads run, and makes a load for which loom tries every value that it allows. Returns the position
    /// of the write that it found, and its value.
    pub(crate) fn load_weakly(&self, atomic: usize, order: Order) -> (usize, Value) {
        self.schedule.access();
        let position = self.schedule.branch(|| self.atomics[atomic].position.load(order.in_std())) as usize;
        self.note(atomic, position);
        (position, self.atomics[atomic].history.borrow()[position])
    }

    fn note(&self, atomic: usize, position: usize) {
        self.schedule.note((atomic as Value + 1) << 32 | position as Value);
    }

    /// A load of the newest value. Loom's own `SeqCst` load may return a stale one.
    pub(crate) fn load_newest(&self, atomic: usize, order: Order) {
        read_newest(&self.accessed(atomic, order).position, order.in_std());
    }

    /// The touch puts the store after all earlier ones in the atomic's order, which makes updates indivisible.
    pub(crate) fn store(&self, atomic: usize, value: Value, order: Order) {
        let atomic = self.accessed(atomic, order);
        read_newest(&atomic.position, Ordering::Relaxed);
        atomic.position.store(atomic.append(value), order.in_std());
    }

    /// A read-modify-write that writes.
    pub(crate) fn update(&self, atomic: usize, value: Value, order: Order) {
        let atomic = self.accessed(atomic, order);
        atomic.position.swap(atomic.append(value), order.in_std());
    }

    /// Loom does not order its `SeqCst` fences with its `SeqCst` accesses, so such a fence catches up with those.
    pub(crate) fn fence(&self, order: Order) {
        if order != Order::SeqCst {
            return fence(order.in_std());
        }
        self.schedule.access();
        self.schedule.note(self.fences.replace(self.fences.get() + 1).into());
        fence(Ordering::SeqCst);
        for (number, atomic) in self.atomics.iter().enumerate().filter(|(_, atomic)| atomic.is_seq_cst.get()) {
            self.reach(number);
            read_newest(&atomic.position, Ordering::Relaxed);
        }
    }

    /// Reads or writes a cell. Only an execution's first race is found.
    pub(crate) fn access_cell(&self, cell: usize, thread: usize, is_write: bool) -> Option<Rival> {
        if self.has_raced.get() {
            return None;
        }
        let copies = &self.cells[cell];
        let fails_to_write = |reader: &usize| catch(|| copies[*reader].with_mut(|_| ())).is_err();
        let race = if !is_write {
            catch(|| copies[thread].with(|_| ())).is_err().then_some(Rival::LastWrite)
        } else if fails_to_write(&thread) {
            Some(Rival::LastWrite)
        } else {
            (0..copies.len())
                .filter(|&reader| reader != thread)
                .find(fails_to_write)
                .map(ActorId)
                .map(Rival::LastReadBy)
        };
        self.has_raced.set(race.is_some());
        race
    }

    fn accessed(&self, atomic: usize, order: Order) -> &Atomic {
        let atomic = &self.atomics[atomic];
        atomic.is_seq_cst.set(atomic.is_seq_cst.get() || order == Order::SeqCst);
        atomic
    }
}

impl Atomic {
    /// Records a write, and returns its position.
    fn append(&self, value: Value) -> u32 {
        let mut history = self.history.borrow_mut();
        history.push(value);
        history.len() as u32 - 1
    }
}
