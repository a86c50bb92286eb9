//! All that touches the `loom` crate: its scheduler and its memory, wrapped so that they miss no interleaving, invent
//! no outcome and never abort. `facts` has a test for each behaviour of loom that this module works around.

#[cfg(test)]
mod facts;
mod memory;
mod panics;
mod pass;
mod plan;
mod schedule;
mod visited;

use std::cell::Cell;
use std::rc::Rc;

use ::loom::sync::atomic::{AtomicBool, Ordering};

pub(super) use memory::{Memory, Shape};
pub(super) use panics::{catch, on_own_thread};
use pass::{Halt, Pass};
pub(super) use plan::{Coverage, Limits, explore};
use schedule::Schedule;
pub(super) use visited::Summary;
use visited::Visited;

use crate::program::ir::Value;

/// The threads that loom can run beside its main one.
pub(super) const MOST_THREADS: usize = ::loom::MAX_THREADS - 1;

/// The writes of each atomic that loom keeps, the newest included.
pub(super) const KEPT_WRITES: usize = 7;

/// What loom runs again and again. What a thread does may depend only on the [`Runtime`]'s answers, and on facts that it
/// hands to [`Runtime::note`].
pub(super) trait Scenario: 'static {
    /// What the threads of one execution share.
    type Execution: 'static;

    fn shape(&self) -> Shape;

    /// Runs before any thread. It may choose, but not access memory. `None` drops the execution.
    fn begin(&self, runtime: &Rc<Runtime>) -> Option<Self::Execution>;

    fn thread(&self, runtime: &Runtime, execution: &Self::Execution, thread: usize);

    /// Runs once every thread has returned.
    fn end(&self, runtime: &Runtime, execution: &Self::Execution);

    /// Whether some execution so far has violated a property.
    fn has_violation(&self) -> bool;

    /// Whether its executions have summaries, and some thread has come back to a sleep from which it woke spuriously.
    fn repeats_wakes(&self) -> bool {
        false
    }

    /// Whether further executions could not change the answer.
    fn is_settled(&self) -> bool {
        false
    }
}

/// One execution's hold on loom.
pub(super) struct Runtime {
    pub(super) memory: Memory,
    pass: Rc<Pass>,
    /// Atomics to which the main thread has stored `true` unordered, so that loom tries both values for a load.
    coins: Vec<AtomicBool>,
    flipped: Cell<usize>,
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
            range = if self.flip()? { middle..range.end } else { range.start..middle };
        }
        if count > 1 {
            self.note(count as Value);
            self.note(range.start as Value);
        }
        (!self.is_over()).then_some(range.start)
    }

    /// Loom tries both answers, but the caller must [`note`](Self::note) what comes of them.
    pub(super) fn flip(&self) -> Option<bool> {
        let coin = self.coins.get(self.flipped.replace(self.flipped.get() + 1));
        if coin.is_none() && !self.is_over() {
            self.outgrow();
        }
        let coin = coin.filter(|_| !self.is_over())?;
        Some(self.memory.schedule.branch(|| coin.load(Ordering::Relaxed)))
    }

    /// Whether this pass leaves out all spurious wake-ups.
    pub(super) fn is_calm(&self) -> bool {
        self.pass.is_calm
    }

    /// The most steps that one thread may take.
    pub(super) fn most_steps(&self) -> usize {
        self.pass.most_steps
    }

    /// Notes that a thread ends before its time, so that the executions are not all covered.
    pub(super) fn cut_short(&self, reason: String) {
        self.pass.halt(Halt::TooLong(reason));
    }

    /// Makes the pass begin again, for a scenario whose shape has grown.
    pub(super) fn outgrow(&self) {
        self.pass.halt(Halt::Outgrown);
        self.memory.schedule.end();
    }

    /// Ends the exploration with this execution, leaving open whatever is not yet violated.
    pub(super) fn give_up(&self, reason: String) {
        self.pass.halt(Halt::Failed(reason));
        self.memory.schedule.end();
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
