//! Makes one access of real code to an atomic on loom's memory, and tells the model of it.

use super::event::{Access, Event, Status};
use super::execution::Execution;
use crate::methods::loom::runtime::Memory;
use crate::program::instance::ActorId;
use crate::program::ir::{Order, StepKind, Value};
use crate::sync::hook::{Reply, Request, Site};

/// What the runtime is told of a spurious failure or wake-up. No position or count is negative.
const SPURIOUS: Value = Value::MIN;

/// One access to an atomic.
pub(super) struct Call<'a> {
    execution: &'a Execution,
    memory: &'a Memory,
    actor: ActorId,
    site: Site,
    atomic: usize,
    /// The position in the atomic's history of the write that the access has read or made.
    position: usize,
    is_spurious: bool,
}

/// What a call means for a loop around it.
pub(super) enum Progress {
    /// The call changed a value or woke a sleeper, or its thread was woken.
    Change,
    /// The call changed nothing. The fields are those of its [`Visit`](super::spin::Visit).
    Idle { write: Option<(usize, usize)>, is_spurious: bool },
}

impl<'a> Call<'a> {
    pub(super) fn new(execution: &'a Execution, actor: ActorId, site: Site, atomic: usize) -> Self {
        Self { execution, memory: &execution.runtime.memory, actor, site, atomic, position: 0, is_spurious: false }
    }

    pub(super) fn make(mut self, request: Request<'_>) -> (Reply, Progress) {
        let (execution, atomic) = (self.execution, self.atomic);
        let (value, succeeded, is_change) = match request {
            Request::Load(ordering) => (self.load(execution.order(ordering)), true, false),
            Request::Store(new, ordering) => {
                let (old, order) = (self.reach(), execution.order(ordering));
                self.memory.store(atomic, new, order);
                self.position += 1;
                self.tell("store", old, Access::Store(new, order));
                (old, true, new != old)
            }
            Request::Update { method, new, success, failure, may_fail_spuriously } => {
                let old = self.reach();
                let new = new(old).filter(|_| !(may_fail_spuriously && self.acts_spuriously()));
                self.update(method, old, new, execution.order(if new.is_some() { success } else { failure }));
                (old, new.is_some(), new.is_some_and(|new| new != old))
            }
            Request::Wait { expected, is_timed } => {
                let (found, method) = (self.reach(), if is_timed { "wait_timeout" } else { "wait" });
                self.tell(method, found, Access::Wait { sleeps: found == expected });
                let end = (found == expected).then(|| self.sleep(is_timed));
                (found, end != Some(StepKind::Timeout), end == Some(StepKind::Resume))
            }
            Request::Wake { all } => {
                let (found, has_woken) = self.wake(all);
                (found, has_woken, has_woken)
            }
        };
        let idle = Progress::Idle { write: Some((atomic, self.position)), is_spurious: self.is_spurious };
        (Reply { value, succeeded }, if is_change { Progress::Change } else { idle })
    }

    /// Lets other threads run, and returns the newest value.
    fn reach(&mut self) -> Value {
        self.memory.reach(self.atomic);
        self.execution.resume(self.actor);
        self.position = self.memory.position(self.atomic);
        self.memory.newest(self.atomic)
    }

    fn tell(&self, method: &'static str, value: Value, access: Access) {
        let event = Event::Atomic { atomic: self.atomic, value, method, access };
        self.execution.follow(self.actor, Some(self.site), event);
    }

    fn load(&mut self, order: Order) -> Value {
        let value;
        if order == Order::SeqCst {
            value = self.reach();
            self.memory.load_newest(self.atomic, order);
        } else {
            (self.position, value) = self.memory.load_weakly(self.atomic, order);
            self.execution.resume(self.actor);
        }
        self.tell("load", value, Access::Load { order, is_spurious: false });
        value
    }

    fn update(&mut self, method: &'static str, old: Value, new: Option<Value>, order: Order) {
        match new {
            Some(new) => self.memory.update(self.atomic, new, order),
            None => self.memory.load_newest(self.atomic, order),
        }
        self.position += usize::from(new.is_some());
        let failure = Access::Load { order, is_spurious: self.is_spurious };
        self.tell(method, old, new.map_or(failure, |new| Access::Update(new, order)));
    }

    /// Chooses whether this is the execution's one spurious failure or wake-up.
    fn acts_spuriously(&mut self) -> bool {
        let execution = self.execution;
        self.is_spurious = execution.may_be_spurious.get() && execution.runtime.choose_bit() == Some(true);
        execution.resume(self.actor);
        if self.is_spurious {
            execution.may_be_spurious.set(false);
            execution.runtime.note(SPURIOUS);
        }
        self.is_spurious
    }

    /// Looks once whether the thread has been woken. If it neither has nor goes on by itself, it ends.
    fn sleep(&mut self, is_timed: bool) -> StepKind {
        let (execution, thread) = (self.execution, &self.execution.threads[self.actor.0]);
        thread.borrow_mut().futex = Some(self.atomic);
        execution.runtime.close();
        execution.runtime.take_turn();
        execution.resume(self.actor);
        let is_woken = thread.borrow().futex.is_none();
        execution.runtime.note(is_woken);
        let end = if is_woken {
            StepKind::Resume
        } else if self.acts_spuriously() {
            StepKind::SpuriousWake
        } else if is_timed {
            StepKind::Timeout
        } else {
            execution.stop(self.actor, Status::Sleeping(self.site))
        };
        thread.borrow_mut().futex = None;
        execution.follow(self.actor, Some(self.site), Event::Return(end));
        end
    }

    /// Returns the atomic's value, and whether there was a sleeper.
    fn wake(&mut self, all: bool) -> (Value, bool) {
        let (found, execution) = (self.reach(), self.execution);
        let mut sleepers = execution.sleepers(self.atomic);
        if !all && sleepers.len() > 1 {
            sleepers = vec![sleepers[execution.choose(self.actor, sleepers.len())]];
        }
        sleepers.iter().for_each(|&sleeper| execution.threads[sleeper].borrow_mut().futex = None);
        let woken: u8 = sleepers.iter().map(|sleeper| 1 << sleeper).sum();
        execution.runtime.note(woken);
        self.tell(if all { "wake_all" } else { "wake_one" }, found, Access::Wake { all, woken });
        (found, woken != 0)
    }
}
