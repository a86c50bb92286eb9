//! One execution of real code: its threads, and how they end.
//!
//! A thread is ended by unwinding. From then on, as after a panic of its own, its accesses are *inert*: they reach
//! neither loom nor the model, so a guard's `Drop` can neither switch threads nor panic a second time.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::resume_unwind;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::event::Event;
use super::matcher::Matcher;
use super::spin::{Condition, Stretch};
use super::verdicts::{Plain, place};
use super::{LoomThread, Session};
use crate::methods::loom::runtime::{Runtime, catch};
use crate::program::instance::ActorId;
use crate::program::ir::Value;
use crate::sync::hook::Site;

/// The most calls in a row that loom does not see.
const MOST_UNSEEN: usize = 1 << 20;

/// What unwinds a thread that is being ended.
struct Ended;

/// How far a thread has come.
#[derive(Default)]
pub(super) enum Status {
    #[default]
    Running,
    Done,
    Spinning(Site, Condition),
    Sleeping(Site),
    /// It was ended, and says nothing about a deadlock.
    Dropped,
}

#[derive(Default)]
pub(super) struct Thread {
    pub(super) status: Status,
    pub(super) round: usize,
    pub(super) steps: usize,
    pub(super) stretch: Stretch,
    /// The atomic that it sleeps on.
    pub(super) futex: Option<usize>,
    pub(super) last_site: Option<Site>,
}

pub(super) struct Trial {
    pub(super) session: Rc<Session>,
    pub(super) runtime: Rc<Runtime>,
    object: RefCell<Option<Box<dyn Any>>>,
    pub(super) matcher: RefCell<Matcher>,
    pub(super) threads: Vec<RefCell<Thread>>,
    /// The thread that is running; `None` while the object is dropped.
    pub(super) current: Cell<Option<ActorId>>,
    /// The address of each atomic, in the order of first use.
    pub(super) atomics: RefCell<Vec<usize>>,
    /// Those of `atomics` that have been dropped.
    pub(super) freed: RefCell<Vec<usize>>,
    pub(super) cells: RefCell<Vec<Plain>>,
    /// What inert accesses have written, by address.
    pub(super) scratch: RefCell<FxHashMap<usize, Value>>,
    /// Whether the execution may still have a spurious failure or wake-up, and give a waiting loop a second turn.
    pub(super) may_be_spurious: Cell<bool>,
    pub(super) has_spare_turn: Cell<bool>,
    /// The calls since the last that loom saw.
    pub(super) unseen: Cell<usize>,
    /// Whether the running thread has made an inert access while it was panicking.
    has_unwound: Cell<bool>,
}

impl Trial {
    pub(super) fn new(session: Rc<Session>, runtime: Rc<Runtime>, object: Box<dyn Any>) -> Self {
        Self {
            runtime,
            object: RefCell::new(Some(object)),
            matcher: RefCell::new(Matcher::new(&session.rules)),
            threads: (0..session.rules.subject.threads()).map(|_| RefCell::default()).collect(),
            current: Cell::new(None),
            atomics: RefCell::default(),
            freed: RefCell::default(),
            cells: RefCell::new(vec![Plain::default()]),
            scratch: RefCell::default(),
            may_be_spurious: Cell::new(true),
            has_spare_turn: Cell::new(true),
            unseen: Cell::new(0),
            has_unwound: Cell::new(false),
            session,
        }
    }

    /// Runs a thread's rounds.
    pub(super) fn run(&self, actor: ActorId) {
        self.current.set(Some(actor));
        let result = catch(|| self.rounds(actor));
        self.has_unwound.set(false);
        self.unseen.set(0);
        self.scratch.borrow_mut().clear();
        let mut thread = self.threads[actor.0].borrow_mut();
        match (result, &thread.status) {
            (Ok(()), Status::Running) => thread.status = Status::Done,
            (Err(panic), Status::Running) if !panic.is::<Ended>() => {
                thread.status = Status::Dropped;
                self.record_panic(format!("{} panics: {panic}", self.name(actor)));
            }
            _ => {}
        }
    }

    fn rounds(&self, actor: ActorId) {
        let (Session { rules, code, .. }, object) = (&*self.session, self.object.borrow());
        let member = &rules.subject.instance.actors[actor.0];
        let process = rules.subject.program().processes[member.process.0].name.clone();
        let mut thread = LoomThread { process, index: member.index as usize, round: 0 };
        let is_single = rules.subject.round[actor.0].is_none();
        while (is_single && thread.round == 0) || !self.matcher.borrow().is_done(rules, actor) {
            (code.round)(object.as_deref().expect("it lives until the end"), &thread);
            self.live();
            self.follow(actor, None, Event::RoundEnd);
            thread.round += 1;
            let mut progress = self.threads[actor.0].borrow_mut();
            progress.stretch.rejoin(&mut self.session.lore.borrow_mut());
            progress.stretch.clear();
            (progress.round, progress.last_site) = (thread.round, None);
        }
    }

    /// Looks for a deadlock, and drops the object.
    pub(super) fn end(&self) {
        let waits: Option<Vec<_>> = (0..self.threads.len()).map(|thread| self.wait_of(ActorId(thread))).collect();
        let waits = waits.map(|waits| waits.into_iter().flatten().collect::<Vec<_>>());
        self.session.has_ended.set(self.session.has_ended.get() || waits.is_some());
        let is_complete = waits.as_ref().is_some_and(Vec::is_empty);
        if let Some(waits) = waits.filter(|_| !is_complete && !self.session.rules.subject.program().allow_deadlock) {
            self.session.violations.borrow_mut().deadlock.get_or_insert_with(|| self.violation(waits));
        }
        self.current.set(None);
        match catch(|| drop(self.object.take())) {
            Err(panic) if is_complete && !panic.is::<Ended>() => {
                self.record_panic(format!("dropping the object panics: {panic}"));
            }
            _ => {}
        }
    }

    /// What a thread waits for in vain, or nothing if it is done. `None` if it could go on.
    fn wait_of(&self, actor: ActorId) -> Option<Option<String>> {
        let (thread, name) = (self.threads[actor.0].borrow(), self.name(actor));
        match &thread.status {
            Status::Done => Some(None),
            Status::Spinning(site, condition) if condition.holds(&self.runtime.memory) => {
                Some(Some(format!("{name} spins for ever at {}", place(site))))
            }
            Status::Sleeping(site) if thread.futex.is_some() => {
                Some(Some(format!("{name} sleeps at {}, and nobody wakes it", place(site))))
            }
            _ => None,
        }
    }

    pub(super) fn name(&self, actor: ActorId) -> &str {
        self.session.rules.subject.name(actor)
    }

    /// Begins each call from real code. Returns the running thread, unless its accesses are inert.
    pub(super) fn live(&self) -> Option<ActorId> {
        const RUNAWAY: &str = "a loop in the code neither ends nor accesses an atomic of `fds_core::sync`";
        const STUBBORN: &str = "a `Drop` waits for another thread while its own thread is being unwound";
        self.unseen.set(self.unseen.get() + 1);
        let is_runaway = self.unseen.get() > MOST_UNSEEN;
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
        if is_runaway {
            self.give_up(actor, RUNAWAY.to_owned());
        }
        if self.has_unwound.get() {
            self.give_up(
                actor,
                "the code catches a panic, and what it did while unwinding cannot be checked".to_owned(),
            );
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

    /// Follows each call that lets other threads run.
    pub(super) fn resume(&self, actor: ActorId) {
        self.current.set(Some(actor));
        if self.runtime.is_over() {
            self.stop(actor, Status::Dropped);
        }
    }

    /// After a change, ends the execution if a thread that was ended while it waited could now go on.
    pub(super) fn check_waiters(&self) {
        let is_released = |thread: &RefCell<Thread>| match &*thread.borrow() {
            Thread { status: Status::Spinning(_, condition), .. } => !condition.holds(&self.runtime.memory),
            Thread { status: Status::Sleeping(_), futex, .. } => futex.is_none(),
            _ => false,
        };
        if self.threads.iter().any(is_released) {
            self.runtime.dead_end();
        }
    }

    pub(super) fn give_up(&self, actor: ActorId, reason: String) -> ! {
        self.runtime.give_up(reason);
        self.stop(actor, Status::Dropped)
    }
}
