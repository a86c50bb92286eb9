//! Wraps the scheduler and the memory of the `loom` crate so that they miss no interleaving, invent no outcome and never
//! abort. No other folder names that crate.
//!
//! Start at [`Scenario`], which is what gets run, and [`Runtime`], which is what its threads call. `explore` divides a
//! search into passes, `pass` is one call of loom, `schedule` and `visited` choose the interleavings, and `memory` makes
//! the accesses. `facts` has a test for each behaviour of loom that this folder works around.

mod explore;
#[cfg(test)]
mod facts;
mod memory;
mod panics;
mod pass;
mod schedule;
mod visited;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use ::loom::sync::atomic::{AtomicBool, Ordering};

pub(super) use explore::{Coverage, Limits, explore};
pub(super) use memory::{Dimensions, Memory};
pub(super) use panics::{catch, on_own_thread, on_watched_thread};
use pass::{Interruption, Pass};
use schedule::Schedule;
pub(super) use visited::Summary;
use visited::Visited;

use crate::program::ir::Value;
use crate::search::Lease;

/// The threads that loom can run beside its main one.
pub(super) const MAX_THREADS: usize = ::loom::MAX_THREADS - 1;

/// The most binary choices in one execution.
const MAX_CHOICE_BITS: usize = 1 << 13;

/// The writes of each atomic that loom keeps, the newest included.
pub(super) const MAX_ATOMIC_HISTORY: usize = 7;

/// What loom runs again and again. What a thread does may depend only on the [`Runtime`]'s answers, and on facts that it
/// hands to [`Runtime::note`].
pub(super) trait Scenario: 'static {
    /// What the threads of one execution share.
    type Execution: 'static;

    fn dimensions(&self) -> Dimensions;

    /// Runs before any thread. It may choose, but not access memory. `None` drops the execution.
    fn begin(&self, runtime: &Rc<Runtime>) -> Option<Self::Execution>;

    fn thread(&self, runtime: &Runtime, execution: &Self::Execution, thread: usize);

    /// Runs once every thread has returned.
    fn end(&self, runtime: &Runtime, execution: &Self::Execution);

    /// Whether some execution so far has violated a property.
    fn has_violation(&self) -> bool;

    /// The memory that the scenario keeps from one execution to the next.
    fn heap_bytes(&self) -> usize;

    /// Whether executions have summaries, and some thread has come back to a sleep from which it woke spuriously.
    fn repeats_wakes(&self) -> bool {
        false
    }

    /// Whether further executions could not change the answer.
    fn is_settled(&self) -> bool {
        false
    }
}

/// What the threads of one execution ask of loom.
pub(super) struct Runtime {
    pub(super) memory: Memory,
    pass: Rc<Pass>,
    /// Atomics to which the main thread has stored `true` unordered, so that loom tries both values for a load.
    choice_bits: Vec<AtomicBool>,
    chosen: Cell<usize>,
    /// The memory that the execution holds, and its size.
    lease: RefCell<(Lease, usize)>,
    main: ::loom::thread::Thread,
}

impl Runtime {
    /// Says that the running thread's step is complete, so that other threads may run before its next access.
    pub(super) fn close(&self) {
        self.memory.schedule.close();
    }

    /// Lets other threads run, as before an access, in a step that makes none but whose order matters.
    pub(super) fn take_turn(&self) {
        self.memory.schedule.access();
    }

    /// Records something that the running thread has learned from other threads, other than through an atomic.
    pub(super) fn note(&self, fact: impl Into<Value>) {
        self.memory.schedule.note(fact.into());
    }

    /// Gives a way to write out, between two blocks, all that decides the execution's future. It then ends where an
    /// earlier one had the same summary, whatever the two have done before.
    pub(super) fn summarise_by(&self, summary: impl Fn() -> Summary + 'static) {
        self.memory.schedule.summary.get_or_init(|| Box::new(summary));
    }

    /// Whether the execution has been ended. Any call that lets other threads run may end it; the thread must then
    /// return, and change nothing more.
    pub(super) fn is_over(&self) -> bool {
        self.memory.schedule.is_over()
    }

    /// Says that a thread will take no further step, though it could in another order. That order is tried too, so
    /// the execution ends. Under a preemption bound it goes on, since the other order may cost a preemption more.
    pub(super) fn dead_end(&self) {
        if self.pass.preemptions.is_none() {
            self.memory.schedule.end();
        }
    }

    /// Says that the step at hand cannot be taken. If it has made no access, the thread merely ends.
    pub(super) fn blocked(&self) {
        if self.memory.schedule.has_accessed() {
            self.dead_end();
        }
    }

    /// One of `0..count`, of which loom tries each; `None` if the execution is over.
    pub(super) fn choose(&self, count: u128) -> Option<u128> {
        let mut range = 0..count;
        while range.end - range.start > 1 {
            let middle = range.start + (range.end - range.start) / 2;
            range = if self.choose_bit()? { middle..range.end } else { range.start..middle };
        }
        if count > 1 {
            self.note(count as Value);
            self.note(range.start as Value);
        }
        (!self.is_over()).then_some(range.start)
    }

    /// A choice for which loom tries both answers. Unlike with `choose`, the caller must [`note`](Self::note) what comes of them.
    pub(super) fn choose_bit(&self) -> Option<bool> {
        let chosen = self.chosen.replace(self.chosen.get() + 1);
        match self.choice_bits.get(chosen) {
            _ if self.is_over() => {}
            Some(bit) => return Some(self.memory.schedule.branch(|| bit.load(Ordering::Relaxed))),
            None if chosen < MAX_CHOICE_BITS => self.memory.schedule.grow(|all| all.choice_bits = (2 * chosen).max(2)),
            None => self.give_up(format!("an execution makes more than {MAX_CHOICE_BITS} choices")),
        }
        None
    }

    /// Ends the exploration if its time is up. Each turn of a thread does so too.
    pub(super) fn check_time(&self) {
        self.memory.schedule.check_time();
    }

    /// Counts more memory against the limit until the execution ends. Ends the exploration if there is none.
    pub(super) fn reserve(&self, bytes: usize) {
        let (lease, size) = &mut *self.lease.borrow_mut();
        *size += bytes;
        lease.resize(*size).unwrap_or_else(|cut| self.give_up(cut.to_string()));
    }

    /// Whether this pass leaves out all spurious wake-ups.
    pub(super) fn omits_spurious_wakes(&self) -> bool {
        self.pass.omits_spurious_wakes
    }

    /// The most steps that one thread may take.
    pub(super) fn max_steps(&self) -> usize {
        self.pass.max_steps
    }

    /// Notes that a thread ends before its time, so that the executions are not all covered.
    pub(super) fn cut_short(&self, reason: String) {
        self.pass.interrupt(Interruption::TooLong(reason));
    }

    /// Makes the pass begin again, for a scenario whose dimensions have grown.
    pub(super) fn restart(&self) {
        self.memory.schedule.grow(|_| ());
    }

    /// Ends the exploration with this execution, leaving open whatever is not yet violated.
    pub(super) fn give_up(&self, reason: String) {
        self.memory.schedule.give_up(reason);
    }

    /// Ends the exploration at once, for a thread that can neither return nor unwind. Its stack is leaked.
    pub(super) fn abandon(&self, reason: String) -> ! {
        self.give_up(reason);
        self.pass.is_abandoned.set(true);
        self.main.unpark();
        loop {
            ::loom::thread::park();
        }
    }
}
