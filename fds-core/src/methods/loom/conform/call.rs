//! One access of real code to an atomic.

use super::access::Fact;
use super::event::{Deed, Event};
use super::trial::{Status, Trial};
use crate::methods::loom::runtime::Memory;
use crate::program::instance::ActorId;
use crate::program::ir::{Order, StepKind, Value};
use crate::sync::hook::{Reply, Request, Site};

/// One access to an atomic.
pub(super) struct Call<'a> {
    pub(super) trial: &'a Trial,
    pub(super) actor: ActorId,
    pub(super) site: Site,
    pub(super) atomic: usize,
    /// `None` where the thread runs alone.
    pub(super) memory: Option<&'a Memory>,
}

/// What an access means for a loop around it.
pub(super) enum Progress {
    None,
    /// It changed a value or woke a sleeper, or its thread was woken.
    Change,
    /// It failed or returned spuriously, and does not count as an attempt.
    Spurious,
}

impl Progress {
    fn of(is_change: bool) -> Self {
        if is_change { Self::Change } else { Self::None }
    }
}

impl Call<'_> {
    pub(super) fn make(&self, request: &mut Request<'_>) -> (Reply, Progress) {
        let (trial, atomic) = (self.trial, self.atomic);
        let (value, succeeded, progress) = match *request {
            Request::Load(ordering) => (self.load(trial.order(ordering)), true, Progress::None),
            Request::Store(new, ordering) => {
                let (old, order) = (self.reach(), trial.order(ordering));
                self.memory.inspect(|memory| memory.store(atomic, new, order));
                self.tell("store", old, Deed::Store(new, order));
                (old, true, Progress::of(new != old))
            }
            Request::Update { method, ref mut new, success, failure, may_fail_spuriously } => {
                let old = self.reach();
                let new = new(old);
                let is_spurious = new.is_some() && may_fail_spuriously && self.acts_spuriously();
                let new = new.filter(|_| !is_spurious);
                self.update(method, old, new, trial.order(if new.is_some() { success } else { failure }), is_spurious);
                let progress =
                    if is_spurious { Progress::Spurious } else { Progress::of(new.is_some_and(|new| new != old)) };
                (old, new.is_some(), progress)
            }
            Request::Wait { expected, is_timed } => {
                let (found, method) = (self.reach(), if is_timed { "wait_timeout" } else { "wait" });
                self.tell(method, found, Deed::Wait { sleeps: found == expected });
                match (found == expected).then(|| self.sleep(is_timed)) {
                    Some(StepKind::Resume) => (found, true, Progress::Change),
                    Some(StepKind::SpuriousWake) => (found, true, Progress::Spurious),
                    end => (found, end.is_none(), Progress::None),
                }
            }
            Request::Wake { all } => {
                let (found, has_woken) = self.wake(all);
                (found, has_woken, Progress::of(has_woken))
            }
        };
        (Reply { value, succeeded }, progress)
    }

    /// Lets other threads run, and returns the newest value.
    fn reach(&self) -> Value {
        self.memory.inspect(|memory| memory.reach(self.atomic));
        self.trial.resume(self.actor);
        self.trial.runtime.memory.newest(self.atomic)
    }

    fn choose(&self, count: usize) -> usize {
        let choice = self.trial.runtime.choose(count as u128);
        self.trial.resume(self.actor);
        choice.expect("the execution is not over") as usize
    }

    fn tell(&self, method: &'static str, value: Value, deed: Deed) {
        self.trial.follow(self.actor, Some(self.site), Event::Atomic { atomic: self.atomic, value, method, deed });
    }

    fn load(&self, order: Order) -> Value {
        let value = match self.memory {
            Some(memory) if order != Order::SeqCst => memory.load_weakly(self.atomic, order).1,
            memory => {
                let newest = self.reach();
                memory.inspect(|memory| memory.load_newest(self.atomic, order));
                newest
            }
        };
        self.trial.resume(self.actor);
        self.tell("load", value, Deed::Load { order, is_spurious: false });
        value
    }

    fn update(&self, method: &'static str, old: Value, new: Option<Value>, order: Order, is_spurious: bool) {
        self.memory.inspect(|memory| match new {
            Some(new) => memory.update(self.atomic, new, order),
            None => memory.load_newest(self.atomic, order),
        });
        self.tell(method, old, new.map_or(Deed::Load { order, is_spurious }, |new| Deed::Update(new, order)));
    }

    /// Chooses whether this is the execution's one spurious failure or wake-up.
    fn acts_spuriously(&self) -> bool {
        let trial = self.trial;
        let is_spurious = self.memory.is_some() && trial.may_be_spurious.get() && trial.runtime.flip() == Some(true);
        trial.resume(self.actor);
        if is_spurious {
            trial.may_be_spurious.set(false);
            trial.note(Fact::Spurious);
        }
        is_spurious
    }

    /// Looks once whether it has been woken. If it neither has nor goes on by itself, the thread ends.
    fn sleep(&self, is_timed: bool) -> StepKind {
        let (trial, thread) = (self.trial, &self.trial.threads[self.actor.0]);
        thread.borrow_mut().futex = Some(self.atomic);
        trial.runtime.close();
        self.memory.inspect(|_| trial.runtime.take_turn());
        trial.resume(self.actor);
        let is_woken = thread.borrow().futex.is_none();
        self.memory.inspect(|_| trial.runtime.note(is_woken));
        let end = if is_woken {
            StepKind::Resume
        } else if self.acts_spuriously() {
            StepKind::SpuriousWake
        } else if is_timed {
            StepKind::Timeout
        } else {
            trial.stop(self.actor, Status::Sleeping(self.site))
        };
        thread.borrow_mut().futex = None;
        trial.follow(self.actor, Some(self.site), Event::Return(end));
        end
    }

    /// Returns the atomic's value, and whether there was a sleeper.
    fn wake(&self, all: bool) -> (Value, bool) {
        let found = self.reach();
        let mut sleepers = self.trial.sleepers(self.atomic);
        if !all && sleepers.len() > 1 {
            sleepers = vec![sleepers[self.choose(sleepers.len())]];
        }
        sleepers.iter().for_each(|&sleeper| self.trial.threads[sleeper].borrow_mut().futex = None);
        let woken: u8 = sleepers.iter().map(|sleeper| 1 << sleeper).sum();
        self.memory.inspect(|_| self.trial.runtime.note(woken));
        self.tell(if all { "wake_all" } else { "wake_one" }, found, Deed::Wake { all, woken });
        (found, woken != 0)
    }
}
