//! Makes loom try every interleaving, and each only as far as it is new.
//!
//! A thread works in *blocks*, each with at most one access. A block begins by touching one atomic that all threads
//! share, so loom, whose own reduction misses schedules, tries every thread there. The rest of the block runs with
//! exploring off.
//!
//! Each thread has a *history*: all that it has learned, such as which write each of its accesses found. Threads are
//! deterministic, and loom's memory depends only on what read from what and on the order of writes. So two
//! executions whose threads have the same histories have the same future, and the later one is ended there.
//! Histories are numbered, never hashed.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use ::loom::sync::atomic::{AtomicU32, Ordering};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{MOST_THREADS, Pass};
use crate::ir::Value;

/// The history of what was chosen before any thread began.
const OPENING: usize = MOST_THREADS;

/// Where an execution stands between two blocks.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Node {
    histories: [u32; MOST_THREADS + 1],
    /// Under a preemption bound: how many there have been, and the thread that the next would take the turn from.
    preemptions: u8,
    holder: Option<u8>,
}

/// What the executions of one pass have met.
#[derive(Default)]
pub(super) struct Visited {
    /// The number of each history, by that of the one before it and the fact that it adds.
    histories: FxHashMap<(u32, Value), u32>,
    nodes: FxHashSet<Node>,
    /// The nodes of the last execution. Loom replays some of them to get to the next.
    trail: Vec<Node>,
}

impl Visited {
    pub(super) fn bytes(&self) -> usize {
        2 * (self.histories.capacity() * size_of::<((u32, Value), u32)>() + self.nodes.capacity() * size_of::<Node>())
    }

    /// Whether an execution should go on from its node at this depth.
    fn admits(&mut self, node: Node, depth: usize) -> bool {
        if self.trail.get(depth) == Some(&node) {
            return true;
        }
        self.trail.truncate(depth);
        let is_new = self.nodes.insert(node);
        self.trail.extend(is_new.then_some(node));
        is_new
    }
}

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
}

impl Schedule {
    pub(super) fn new(pass: Rc<Pass>) -> Self {
        let (node, depth, running, is_used, is_closed, is_over) = Default::default();
        Self { pass, turn: AtomicU32::new(0), node, depth, running, is_used, is_closed, is_over }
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
        if !self.is_over() && !self.pass.visited.borrow_mut().admits(*node, self.depth.replace(self.depth.get() + 1)) {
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
        let histories = &mut self.pass.visited.borrow_mut().histories;
        let next = histories.len() as u32 + 1;
        *history = *histories.entry((*history, fact)).or_insert(next);
    }

    /// Tells loom to try nothing more in this execution, and the threads to return.
    pub(super) fn end(&self) {
        self.is_over.set(true);
        ::loom::skip_branch();
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_over.get()
    }
}
