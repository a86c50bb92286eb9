//! One execution of real code: its threads, how they end, and the checks of each event against the model and for races.
//!
//! A thread is ended by unwinding. From then on, as after a panic of its own, its accesses are *inert*: they reach
//! neither loom nor the model, so a guard's `Drop` can neither switch threads nor panic a second time.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::resume_unwind;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use super::event::{Event, Operation, Status};
use super::matcher::{MatchError, Matcher, Observation};
use super::session::Session;
use super::spin::{IdleRun, Probe, Visit};
use crate::decide::Answer;
use crate::memory::Rival;
use crate::methods::loom::runtime::Runtime;
use crate::program::instance::ActorId;
use crate::program::ir::{Order, Value};
use crate::report::Verdict;
use crate::sync::hook::Site;

/// The most calls in a row that are neither an access to an atomic nor a fence.
const MAX_UNSEEN: usize = 1 << 20;

/// The payload that unwinds a thread which is being ended.
pub(super) struct Ended;

/// What is known of one thread of the code.
#[derive(Default)]
pub(super) struct Thread {
    pub(super) status: Status,
    pub(super) round: usize,
    pub(super) steps: usize,
    /// The number in the spin cache of all that the thread has learned.
    pub(super) history: u32,
    pub(super) idle: IdleRun,
    /// The events of the call at hand.
    pub(super) events: Vec<Event>,
    /// The accesses of the probe that the thread has just left, which a trace does not show.
    pub(super) repetitions: usize,
    /// The atomic that the thread sleeps on.
    pub(super) futex: Option<usize>,
    pub(super) last_site: Option<Site>,
}

/// The last accesses to a real `UnsafeCell`, or to the cell of `critical`.
#[derive(Default)]
struct CellLog {
    address: usize,
    written: Option<(ActorId, Site)>,
    /// The history of the last writer, which decides the cell's value.
    history: u32,
    read: FxHashMap<ActorId, Site>,
}

/// What the threads of one execution share.
pub(super) struct Execution {
    pub(super) session: Rc<Session>,
    pub(super) runtime: Rc<Runtime>,
    pub(super) object: RefCell<Option<Box<dyn Any>>>,
    pub(super) matcher: RefCell<Matcher>,
    pub(super) threads: Vec<RefCell<Thread>>,
    /// Whether each thread is within a call to `sync`, where a panic is not the user's.
    pub(super) is_in_fds: Vec<Cell<bool>>,
    /// The thread that is running; `None` while the object is dropped.
    pub(super) current: Cell<Option<ActorId>>,
    /// The probe of the running thread.
    pub(super) probe: RefCell<Option<Probe>>,
    /// The address of each atomic, in the order of first use.
    pub(super) atomics: RefCell<Vec<usize>>,
    /// The addresses in `atomics` whose atomic has been dropped.
    pub(super) freed: RefCell<Vec<usize>>,
    cells: RefCell<Vec<CellLog>>,
    /// What inert accesses have written, by address.
    pub(super) scratch: RefCell<FxHashMap<usize, Value>>,
    pub(super) may_be_spurious: Cell<bool>,
    pub(super) may_retry_late: Cell<bool>,
    pub(super) retries: Cell<usize>,
    /// The calls since the last access or fence.
    pub(super) unseen: Cell<usize>,
    /// Whether the running thread has made an inert access while it was panicking.
    pub(super) has_unwound: Cell<bool>,
}

impl Execution {
    pub(super) fn new(session: Rc<Session>, runtime: Rc<Runtime>, object: Box<dyn Any>) -> Self {
        let threads = 0..session.spec.system.threads();
        Self {
            runtime,
            object: RefCell::new(Some(object)),
            matcher: RefCell::new(Matcher::new(&session.spec)),
            threads: threads.clone().map(|_| RefCell::default()).collect(),
            is_in_fds: threads.map(|_| Cell::new(false)).collect(),
            current: Cell::new(None),
            probe: RefCell::default(),
            atomics: RefCell::default(),
            freed: RefCell::default(),
            cells: RefCell::new(vec![CellLog::default()]),
            scratch: RefCell::default(),
            may_be_spurious: Cell::new(true),
            may_retry_late: Cell::new(true),
            retries: Cell::new(0),
            unseen: Cell::new(0),
            has_unwound: Cell::new(false),
            session,
        }
    }

    pub(super) fn name(&self, actor: ActorId) -> &str {
        self.session.spec.system.name(actor)
    }

    /// The ordering that counts for one written in the code.
    pub(super) fn order(&self, ordering: Ordering) -> Order {
        let written = Order::ALL.into_iter().find(|order| order.in_std() == ordering);
        written.filter(|_| self.session.keeps_orderings).unwrap_or(Order::SeqCst)
    }

    /// Adds to a thread's history.
    pub(super) fn learn(&self, actor: ActorId, fact: Value) {
        let history = &mut self.threads[actor.0].borrow_mut().history;
        *history = self.session.spins.borrow_mut().extended(*history, fact);
    }

    /// Begins each call from real code. Returns the running thread, unless its accesses are inert.
    pub(super) fn live(&self) -> Option<ActorId> {
        const RUNAWAY: &str = "a loop in the code neither ends nor accesses an atomic of `fds_core::sync`";
        const STUBBORN: &str = "a `Drop` waits for another thread while its own thread is being unwound";
        const CAUGHT: &str = "the code catches a panic, and what it did while unwinding cannot be checked";
        let is_runaway = self.unseen.replace(self.unseen.get() + 1) >= MAX_UNSEEN;
        if std::thread::panicking() {
            self.has_unwound.set(true);
            return if is_runaway { self.runtime.abandon(STUBBORN.to_owned()) } else { None };
        }
        let Some(actor) = self.current.get() else {
            return if is_runaway { resume_unwind(Box::new(Ended)) } else { None };
        };
        if !matches!(self.threads[actor.0].borrow().status, Status::Running) {
            resume_unwind(Box::new(Ended));
        }
        if is_runaway || self.has_unwound.get() {
            self.give_up(actor, if is_runaway { RUNAWAY } else { CAUGHT }.to_owned());
        }
        Some(actor)
    }

    /// Ends the running thread.
    pub(super) fn stop(&self, actor: ActorId, status: Status) -> ! {
        if matches!(status, Status::Dropped) {
            self.runtime.dead_end();
        }
        self.threads[actor.0].borrow_mut().status = status;
        resume_unwind(Box::new(Ended))
    }

    pub(super) fn give_up(&self, actor: ActorId, reason: String) -> ! {
        self.runtime.give_up(reason);
        self.stop(actor, Status::Dropped)
    }

    /// Follows each call that lets other threads run, or that may end the execution.
    pub(super) fn resume(&self, actor: ActorId) {
        self.current.set(Some(actor));
        if self.runtime.is_over() {
            self.stop(actor, Status::Dropped);
        }
    }

    /// One of `0..count`, of which loom tries each; 0 if there is none.
    pub(super) fn choose(&self, actor: ActorId, count: usize) -> usize {
        let choice = self.runtime.choose(count as u128);
        self.resume(actor);
        choice.expect("the execution is not over") as usize
    }

    pub(super) fn sleepers(&self, atomic: usize) -> Vec<usize> {
        (0..self.threads.len()).filter(|&thread| self.threads[thread].borrow().futex == Some(atomic)).collect()
    }

    /// Whether a visit is a wake that would now find a sleeper.
    pub(super) fn would_wake(&self, visit: &Visit) -> bool {
        matches!(visit.operation, Operation::Wake { .. })
            && visit.write.is_some_and(|(atomic, _)| !self.sleepers(atomic).is_empty())
    }

    /// Whether these visits, made again on the newest values, would all have the same replies.
    pub(super) fn is_waiting<'a>(&self, visits: impl IntoIterator<Item = &'a Visit>) -> bool {
        visits.into_iter().all(|visit| {
            let is_same = |(atomic, _)| self.runtime.memory.newest(atomic) == visit.reply.value;
            !visit.is_spurious && visit.write.is_none_or(is_same) && !self.would_wake(visit)
        })
    }

    /// Whether a thread that was ended while it waited could now go on.
    pub(super) fn is_released(&self, thread: &Thread) -> bool {
        match &thread.status {
            Status::Spinning(_, visits) => !self.is_waiting(visits.iter().map(|&number| &thread.idle.visits[number])),
            Status::Sleeping(_) => thread.futex.is_none(),
            Status::Running | Status::Done | Status::Dropped => false,
        }
    }

    /// After a change, ends the execution if it has released a thread that was ended.
    pub(super) fn check_waiters(&self) {
        if self.threads.iter().any(|thread| self.is_released(&thread.borrow())) {
            self.runtime.dead_end();
        }
    }

    /// Moves the model past an event, if it allows it.
    pub(super) fn try_follow(&self, actor: ActorId, site: Option<Site>, event: Event) -> Result<(), MatchError> {
        let mut thread = self.threads[actor.0].borrow_mut();
        let observed = Observation { actor, round: thread.round, site, event };
        self.matcher.borrow_mut().follow(&self.session.spec, observed)?;
        thread.events.push(event);
        thread.last_site = site;
        Ok(())
    }

    /// Moves the model past an event, or ends the thread.
    pub(super) fn follow(&self, actor: ActorId, site: Option<Site>, event: Event) {
        if self.session.violations.borrow().mismatch.is_some() {
            self.stop(actor, Status::Dropped);
        }
        let (done, expected) = match self.try_follow(actor, site, event) {
            Ok(()) => return,
            Err(MatchError::Unable(reason)) => self.give_up(actor, reason),
            Err(MatchError::Mismatch { done, expected }) => (done, expected),
        };
        let Thread { last_site, repetitions, .. } = *self.threads[actor.0].borrow();
        let at = match (site, last_site) {
            (Some(site), _) => format!("at {}", place(site)),
            (None, Some(site)) => format!("after {}", place(site)),
            (None, None) => "before any access".to_owned(),
        };
        let spun =
            if repetitions > 0 { format!(", having spun for {repetitions} more accesses") } else { String::new() };
        let expected = if expected.is_empty() { "no further step".to_owned() } else { expected.join(", or ") };
        let lines = vec![format!("{at}{spun}, {} {done}", self.name(actor)), format!("the model expects {expected}")];
        self.session.violations.borrow_mut().mismatch = Some(self.violation(lines));
        self.stop(actor, Status::Dropped)
    }

    /// Accesses the real cell at this address, or with `None` that of `critical`.
    pub(super) fn access_cell(&self, actor: ActorId, site: Site, address: Option<usize>, is_write: bool) {
        let mut cells = self.cells.borrow_mut();
        let number = address.map_or(0, |address| {
            let known = cells.iter().skip(1).position(|cell| cell.address == address).map(|at| at + 1);
            cells.extend(known.is_none().then(|| CellLog { address, ..CellLog::default() }));
            known.unwrap_or(cells.len() - 1)
        });
        if number >= self.runtime.memory.cells() {
            self.session.cells.set(2 * number);
            self.runtime.restart();
            drop(cells);
            self.stop(actor, Status::Dropped);
        }
        let cell = &mut cells[number];
        let earlier = match self.runtime.memory.access_cell(number, actor.0, is_write) {
            Some(Rival::LastWrite) => cell.written.map(|(other, site)| ("write", other, site)),
            Some(Rival::LastReadBy(other)) => {
                cell.read.get_key_value(&ActorId(other.0)).map(|(&other, &site)| ("read", other, site))
            }
            None => None,
        };
        if let Some((kind, other, earlier)) = earlier {
            let (name, other) = (self.name(actor), self.name(other));
            let line = format!("{name}'s access at {} races with {other}'s {kind} at {}", place(site), place(earlier));
            self.session.violations.borrow_mut().race.get_or_insert_with(|| self.violation(vec![line]));
        }
        if address.is_some() && cell.written.is_some_and(|(writer, _)| writer != actor) {
            self.learn(actor, cell.history.into());
        }
        if is_write {
            (cell.written, cell.history) = (Some((actor, site)), self.threads[actor.0].borrow().history);
        } else {
            cell.read.insert(actor, site);
        }
    }

    /// A violation with the run so far, explained by these clauses.
    pub(super) fn violation(&self, clauses: Vec<String>) -> Answer {
        let sentence = |clause: &String| {
            let mut letters = clause.chars();
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
        };
        let trace = self.matcher.borrow().trace(&self.session.spec, clauses.iter().map(sentence).collect());
        Answer::new(Verdict::Violated, trace).with_detail(clauses.join("; "))
    }
}

/// A site as `file:line`.
pub(super) fn place(site: Site) -> String {
    format!("{}:{}", site.file(), site.line())
}
