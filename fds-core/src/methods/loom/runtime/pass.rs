//! One call of loom's `check`.
//!
//! Loom's main thread has a small stack, so it only sets up and then parks. None of loom's own caps is used, since
//! they end a run as if it had succeeded: a pass ends early by unwinding out of the main thread.

use std::cell::{Cell, OnceCell, RefCell};
use std::panic::resume_unwind;
use std::rc::Rc;
use std::thread::LocalKey;

use ::loom::model::Builder;
use ::loom::sync::atomic::{AtomicBool, Ordering};

use super::{Memory, Runtime, Scenario, Schedule, Visited, catch};
use crate::search::Budget;

/// What a report suggests for a search that reached a limit.
pub(super) const ADVICE: &str = "try fewer threads or rounds, or `.preemption_bound(3)`";

/// The stack of each thread, in words. An odd number would make loom fill it for each execution.
const STACK_WORDS: usize = 1 << 17;

/// An upper bound on the branches that loom records for one step.
const BRANCHES_A_STEP: usize = 48;

type Body<A> = RefCell<Option<Rc<dyn Fn(A)>>>;

thread_local! {
    // The bodies of loom's threads. Loom wants closures that are `Send`, though it runs them on the calling thread.
    static MAIN: Body<()> = const { RefCell::new(None) };
    static WORKER: Body<usize> = const { RefCell::new(None) };
}

fn call<A>(body: &'static LocalKey<Body<A>>, argument: A) {
    body.with_borrow(Clone::clone).expect("it is set before its thread begins")(argument);
}

/// Why a pass did not cover every execution, from the least to the most final.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Interruption {
    /// The pass has used up its share of executions.
    Paused,
    /// A thread ran out of steps.
    TooLong(String),
    /// An execution needs more atomics or cells than were made for it, so the pass must begin again.
    Restart,
    /// No pass may follow.
    Failed(String),
}

/// The payload that unwinds out of loom.
struct Leave;

/// The spare atomics that are made for each execution. Only loom's main thread can make one that all threads may use.
#[derive(Clone, Copy, Default)]
pub(super) struct Capacity {
    pub(super) choice_bits: usize,
    /// The writes that get a copy, for acquire fences.
    pub(super) copies: usize,
}

/// The settings and progress of a pass.
pub(super) struct Pass {
    pub(super) preemptions: Option<usize>,
    pub(super) max_steps: usize,
    pub(super) budget: Budget,
    pub(super) capacity: Cell<Capacity>,
    /// Whether the pass goes on after a thread has run out of steps.
    pub(super) is_preliminary: bool,
    pub(super) omits_spurious_wakes: bool,
    pub(super) visited: RefCell<Visited>,
    pub(super) executions: Cell<u64>,
    pub(super) interruption: RefCell<Option<Interruption>>,
    pub(super) is_abandoned: Cell<bool>,
}

impl Pass {
    /// Makes this execution the last of the pass.
    pub(super) fn interrupt(&self, new: Interruption) {
        let mut known = self.interruption.borrow_mut();
        let is_ignored = self.is_preliminary && matches!(new, Interruption::TooLong(_));
        if !is_ignored && !matches!(*known, Some(Interruption::Failed(_))) && known.as_ref() < Some(&new) {
            *known = Some(new);
        }
    }

    /// Runs executions until none is left, or `limit` interrupts the pass.
    pub(super) fn run<S: Scenario>(
        self: &Rc<Self>,
        scenario: &Rc<S>,
        limit: impl Fn(&Self) -> Option<Interruption> + 'static,
    ) {
        let branches = (self.max_steps * BRANCHES_A_STEP) * scenario.dimensions().threads
            + 4 * self.capacity.get().choice_bits
            + 64;
        let (pass, scenario) = (Rc::clone(self), Rc::clone(scenario));
        MAIN.set(Some(Rc::new(move |()| {
            limit(&pass).into_iter().for_each(|interruption| pass.interrupt(interruption));
            if pass.interruption.borrow().is_some() {
                resume_unwind(Box::new(Leave));
            }
            pass.executions.set(pass.executions.get() + 1);
            pass.execute(&scenario);
        })));
        let result = catch(|| self.builder(branches).check(|| call(&MAIN, ())));
        WORKER.set(None);
        MAIN.set(None);
        if let Some(panic) = result.err().filter(|panic| !panic.is::<Leave>()) {
            self.interrupt(Interruption::Failed(format!("loom failed: {panic}")));
        }
    }

    /// Sets every field that a `LOOM_*` variable could.
    fn builder(&self, branches: usize) -> Builder {
        let mut builder = Builder::new();
        builder.max_threads = ::loom::MAX_THREADS;
        builder.max_branches = branches;
        builder.max_permutations = None;
        builder.max_duration = None;
        builder.preemption_bound = None;
        builder.checkpoint_file = None;
        builder.checkpoint_interval = usize::MAX;
        builder.location = false;
        builder.log = false;
        builder
    }

    fn execute<S: Scenario>(self: &Rc<Self>, scenario: &Rc<S>) {
        let (dimensions, capacity) = (scenario.dimensions(), self.capacity.get());
        let lease = self.budget.lease(dimensions.bytes()).unwrap_or_else(|cut| {
            self.interrupt(Interruption::Failed(cut.to_string()));
            resume_unwind(Box::new(Leave))
        });
        let runtime = Rc::new(Runtime {
            memory: Memory::new(dimensions, capacity.copies, Schedule::new(Rc::clone(self))),
            pass: Rc::clone(self),
            choice_bits: (0..capacity.choice_bits).map(|_| AtomicBool::new(false)).collect(),
            chosen: Cell::new(0),
            lease: RefCell::new((lease, dimensions.bytes())),
            main: ::loom::thread::current(),
        });
        let threads = Threads {
            scenario: Rc::clone(scenario),
            runtime: Rc::clone(&runtime),
            execution: OnceCell::new(),
            running: Cell::new(dimensions.threads),
        };
        WORKER.set(Some(Rc::new(move |thread| threads.work(thread))));
        for thread in 0..dimensions.threads {
            let spawned = ::loom::thread::Builder::new().stack_size(STACK_WORDS).spawn(move || call(&WORKER, thread));
            spawned.expect("loom's `spawn` does not fail");
        }
        ::loom::stop_exploring();
        runtime.choice_bits.iter().for_each(|bit| bit.store(true, Ordering::Relaxed));
        ::loom::explore();
        ::loom::thread::park();
        if self.is_abandoned.get() {
            resume_unwind(Box::new(Leave));
        }
    }
}

/// The threads of one execution. The first to run begins it, and the last ends it.
struct Threads<S: Scenario> {
    scenario: Rc<S>,
    runtime: Rc<Runtime>,
    execution: OnceCell<Option<S::Execution>>,
    running: Cell<usize>,
}

impl<S: Scenario> Threads<S> {
    fn work(&self, thread: usize) {
        let Self { scenario, runtime, .. } = self;
        let schedule = &runtime.memory.schedule;
        ::loom::stop_exploring();
        let execution = self.execution.get_or_init(|| scenario.begin(runtime));
        schedule.enter(thread);
        if let Some(execution) = execution.as_ref().filter(|_| !schedule.is_over()) {
            scenario.thread(runtime, execution, thread);
        }
        schedule.note(-1);
        schedule.leave(true);
        ::loom::explore();
        self.running.set(self.running.get() - 1);
        if self.running.get() == 0 {
            self.execution.get().into_iter().flatten().for_each(|execution| scenario.end(runtime, execution));
            runtime.main.unpark();
        }
    }
}
