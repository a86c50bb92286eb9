//! Makes loom try every interleaving, and each only as far as it is new.
//!
//! A thread works in *blocks*, each with at most one access. A block begins with a failing compare-exchange on one atomic that all threads
//! share, so loom, whose own reduction misses schedules, tries every thread there. The rest of the block runs with
//! exploring off.
//!
//! Each thread has a *history*: all that it has learned, such as which write each of its accesses found. Threads are
//! deterministic, and loom's memory depends only on what read from what and on the order of writes. So two
//! executions whose threads have the same histories have the same future, and the later one is ended there.
//! Histories are numbered, never hashed. A scenario that can write out its whole state has executions compared by that
//! *summary*, which many more of them share.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use ::loom::sync::atomic::{AtomicU32, Ordering};

use super::MAX_THREADS;
use super::pass::{ADVICE, Capacity, Interruption, Pass};
use super::visited::{Node, Summary};
use crate::program::ir::Value;

/// The index of the history of what was chosen before any thread began.
const OPENING: usize = MAX_THREADS;

/// Loom's vector clocks count a thread's operations in 16 bits, and show false races once they overflow.
const MAX_OPERATIONS: usize = 60_000;

/// An upper bound on loom's operations for one turn and its access.
const OPERATIONS_AN_ACCESS: usize = 5;

/// The turns of one execution.
pub(super) struct Schedule {
    pass: Rc<Pass>,
    turn: AtomicU32,
    node: RefCell<Node>,
    depth: Cell<usize>,
    /// The thread that is in a block.
    running: Cell<Option<usize>>,
    /// Whether that block has had its access, and whether the step that made it is complete.
    is_used: Cell<bool>,
    is_closed: Cell<bool>,
    is_over: Cell<bool>,
    /// An upper bound on the operations that loom has counted for each thread, and before any began.
    operations: [Cell<usize>; MAX_THREADS + 1],
    pub(super) summary: OnceCell<Box<dyn Fn() -> Summary>>,
}

impl Schedule {
    pub(super) fn new(pass: Rc<Pass>) -> Self {
        let (node, depth, running, is_used, is_closed, is_over, operations, summary) = Default::default();
        Self { pass, turn: AtomicU32::new(0), node, depth, running, is_used, is_closed, is_over, operations, summary }
    }

    /// Waits for a thread's turn. Exploring is off before and after.
    pub(super) fn enter(&self, thread: usize) {
        ::loom::explore();
        let _ = self.turn.compare_exchange(1, 1, Ordering::Relaxed, Ordering::Relaxed);
        ::loom::stop_exploring();
        // Loom has switched threads within a block, at a load. It also tries this thread before that block.
        if self.running.replace(Some(thread)).is_some() {
            self.end();
        }
        self.is_used.set(false);
        self.is_closed.set(false);
        self.note(0);
        self.check_time();
        if let Some(bound) = self.pass.preemptions {
            let mut node = self.node.borrow_mut();
            node.preemptions += u8::from(node.holder.replace(thread as u8).is_some_and(|last| last != thread as u8));
            if usize::from(node.preemptions) > bound {
                self.end();
            }
        }
    }

    /// Ends the running thread's block, and the execution too if it has been here before.
    pub(super) fn leave(&self, is_last: bool) {
        self.running.set(None);
        let mut node = self.node.borrow_mut();
        node.holder = node.holder.filter(|_| !is_last);
        let depth = self.depth.replace(self.depth.get() + 1);
        if !self.is_over()
            && !self.pass.visited.borrow_mut().admits(*node, depth, self.summary.get().map(|summary| &**summary))
        {
            self.end();
        }
    }

    /// Comes before each access. Other threads may run, unless the step at hand has already made one.
    pub(super) fn access(&self) {
        if let Some(thread) = self.running.get().filter(|_| self.is_closed.get() && !self.is_over()) {
            self.leave(false);
            self.enter(thread);
        }
        self.is_used.set(true);
        self.count_operations(OPERATIONS_AN_ACCESS);
    }

    /// Whether the step at hand has made an access.
    pub(super) fn has_accessed(&self) -> bool {
        self.is_used.get() && !self.is_closed.get()
    }

    /// Says that a step is complete.
    pub(super) fn close(&self) {
        self.is_closed.set(self.is_used.get());
    }

    /// Makes a load for which loom tries every value that it allows.
    pub(super) fn branch<R>(&self, load: impl FnOnce() -> R) -> R {
        self.count_operations(1);
        ::loom::explore();
        let value = load();
        ::loom::stop_exploring();
        value
    }

    /// Adds to the running thread's history.
    pub(super) fn note(&self, fact: Value) {
        if self.is_over() {
            return;
        }
        let history = &mut self.node.borrow_mut().histories[self.running.get().unwrap_or(OPENING)];
        *history = self.pass.visited.borrow_mut().extended(*history, fact);
    }

    /// Tells loom to try nothing more in this execution, and the threads to return.
    pub(super) fn end(&self) {
        self.is_over.set(true);
        ::loom::skip_branch();
    }

    /// Ends the execution and the exploration.
    pub(super) fn give_up(&self, reason: String) {
        self.pass.interrupt(Interruption::Failed(reason));
        self.end();
    }

    /// Ends the execution, and makes the pass begin again with more capacity.
    pub(super) fn grow(&self, raise: impl FnOnce(&mut Capacity)) {
        let mut capacity = self.pass.capacity.get();
        raise(&mut capacity);
        self.pass.capacity.set(capacity);
        self.pass.interrupt(Interruption::Restart);
        self.end();
    }

    pub(super) fn check_time(&self) {
        self.pass.budget.tick().unwrap_or_else(|cut| self.give_up(format!("{cut}; {ADVICE}")));
    }

    /// Comes before operations on loom's objects, and gives up before loom's clock would overflow.
    pub(super) fn count_operations(&self, count: usize) {
        let operations = &self.operations[self.running.get().unwrap_or(OPENING)];
        if operations.replace(operations.get() + count) > MAX_OPERATIONS {
            self.give_up("a thread makes more accesses in one execution than loom can count".to_owned());
        }
    }

    /// The thread that is in a block.
    pub(super) fn running(&self) -> Option<usize> {
        self.running.get()
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_over.get()
    }
}
