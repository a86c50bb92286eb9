//! Receives the calls that real code makes to `sync`, and hands each to a probe, or to loom and the model.

use std::sync::atomic::Ordering;

use super::call::{Call, Progress};
use super::event::{Event, Operation, Status};
use super::execution::{Execution, place};
use super::spin::{Attempt, IdleRun, Visit};
use crate::program::instance::ActorId;
use crate::program::ir::Value;
use crate::sync::hook::{Interceptor, Reply, Request, Site, Use};

/// The result of a call that is not an access to an atomic.
const NO_ACCESS: (Reply, Progress) =
    (Reply { value: 0, succeeded: true }, Progress::Idle { write: None, is_spurious: false });

impl Interceptor for Execution {
    fn atomic(&self, site: Site, address: usize, initial: Value, request: Request<'_>) -> Reply {
        let Some(actor) = self.live() else { return self.inert(address, initial, request) };
        self.intercept(actor, &Attempt { site, address, operation: &|found| Operation::of(&request, found) }, || {
            if self.freed.borrow().contains(&address) {
                let advice = "make every atomic in `new`, and reuse it";
                self.give_up(actor, format!("the atomic used at {site} is where an earlier one was dropped; {advice}"));
            }
            self.count_step(actor, site);
            Call::new(self, actor, site, self.number(address, initial)).make(request)
        })
    }

    fn dropped(&self, address: usize) {
        self.freed.borrow_mut().extend(self.atomics.borrow().contains(&address).then_some(address));
    }

    fn fence(&self, site: Site, ordering: Ordering) {
        let Some(actor) = self.live() else { return };
        self.intercept(actor, &Attempt { site, address: 0, operation: &|_| Operation::Fence(ordering) }, || {
            self.count_step(actor, site);
            self.runtime.memory.fence(self.order(ordering));
            self.resume(actor);
            self.follow(actor, Some(site), Event::Fence(self.order(ordering)));
            NO_ACCESS
        });
    }

    fn cell(&self, site: Site, address: usize, usage: Use) {
        let Some(actor) = self.live() else { return };
        self.intercept(actor, &Attempt { site, address, operation: &|_| Operation::Cell(usage) }, || {
            let may_write =
                usage == Use::Either && self.try_follow(actor, Some(site), Event::Cell { is_write: true }).is_ok();
            if !may_write {
                self.follow(actor, Some(site), Event::Cell { is_write: usage == Use::Write });
            }
            self.access_cell(actor, site, Some(address), may_write || usage == Use::Write);
            NO_ACCESS
        });
    }

    fn critical(&self, site: Site) {
        let Some(actor) = self.live() else { return };
        self.intercept(actor, &Attempt { site, address: 0, operation: &|_| Operation::Critical }, || {
            self.follow(actor, Some(site), Event::Critical);
            if self.session.spec.system.program().checks_races() {
                self.access_cell(actor, site, None, true);
            }
            NO_ACCESS
        });
    }

    fn spin(&self) {
        self.live();
    }
}

impl Execution {
    /// Answers a call from a probe, or else has `make` make it under loom and keeps the thread's idle run up to date.
    fn intercept(&self, actor: ActorId, attempt: &Attempt<'_>, make: impl FnOnce() -> (Reply, Progress)) -> Reply {
        let is_in_fds = &self.is_in_fds[actor.0];
        is_in_fds.set(true);
        let reply = match self.repeat(actor, attempt) {
            Some(reply) => reply,
            None => self.record(actor, attempt, make),
        };
        is_in_fds.set(false);
        reply
    }

    fn record(&self, actor: ActorId, attempt: &Attempt<'_>, make: impl FnOnce() -> (Reply, Progress)) -> Reply {
        let thread = &self.threads[actor.0];
        thread.borrow_mut().events.clear();
        let (reply, progress) = make();
        let operation = (attempt.operation)(reply.value);
        if !operation.is_plain() {
            self.runtime.close();
            self.learn(actor, reply.value << 1 | Value::from(reply.succeeded));
        }
        let mut thread = thread.borrow_mut();
        thread.repetitions = 0;
        match progress {
            Progress::Change => {
                thread.idle = IdleRun::default();
                drop(thread);
                self.check_waiters();
            }
            Progress::Idle { write, is_spurious } => {
                let (Attempt { site, address, .. }, events) = (*attempt, std::mem::take(&mut thread.events));
                let local_state = self.matcher.borrow().local_state(&self.session.spec, actor);
                let is_same = |visit: &Visit| visit.local_state == local_state && visit.matches(attempt);
                if !(operation.is_plain() && thread.idle.visits.iter().any(is_same)) {
                    thread.idle.push(Visit {
                        site,
                        address,
                        operation,
                        local_state,
                        write,
                        reply,
                        is_spurious,
                        events,
                    });
                }
            }
        }
        reply
    }

    /// Counts an access or fence that loom is to see. Ends a thread that has run out of steps.
    fn count_step(&self, actor: ActorId, site: Site) {
        self.unseen.set(0);
        let (thread, max_steps) = (&self.threads[actor.0], self.runtime.max_steps());
        thread.borrow_mut().steps += 1;
        if thread.borrow().steps > max_steps {
            self.runtime.cut_short(format!(
                "{} is still going after {max_steps} accesses, at {}; loom needs a bound on any loop that keeps \
                 changing a value, so bound it or raise `.max_steps(…)`",
                self.name(actor),
                place(site)
            ));
            self.stop(actor, Status::Dropped)
        }
    }

    /// The number of loom's atomic for a real one.
    fn number(&self, address: usize, initial: Value) -> usize {
        let mut atomics = self.atomics.borrow_mut();
        atomics.iter().position(|&known| known == address).unwrap_or_else(|| {
            self.runtime.memory.initialise(atomics.len(), initial);
            atomics.push(address);
            atomics.len() - 1
        })
    }

    /// Answers an access that neither loom nor the model is to see.
    fn inert(&self, address: usize, initial: Value, request: Request<'_>) -> Reply {
        let known = self.atomics.borrow().iter().position(|&known| known == address);
        let newest = known.map_or(initial, |atomic| self.runtime.memory.newest(atomic));
        let value = self.scratch.borrow().get(&address).copied().unwrap_or(newest);
        let new = match request {
            Request::Store(new, _) => Some(new),
            Request::Update { new, .. } => new(value),
            Request::Load(_) | Request::Wait { .. } | Request::Wake { .. } => None,
        };
        self.scratch.borrow_mut().extend(new.map(|new| (address, new)));
        Reply { value, succeeded: new.is_some() }
    }
}
