//! Makes real code's accesses on loom's memory, and tells the model of each.

use std::sync::atomic::Ordering;

use super::event::{Deed, Event};
use super::spin::{Pace, Point};
use super::trial::{Status, Trial, place};
use crate::instance::ActorId;
use crate::ir::{Order, StepKind, Value};
use crate::loom::runtime::Memory;
use crate::sync::hook::{Interceptor, Reply, Request, Site, Use};

impl Interceptor for Trial {
    fn atomic(&self, site: Site, address: usize, initial: Value, mut request: Request<'_>) -> Reply {
        let Some(actor) = self.live() else { return self.inert(address, initial, request) };
        let atomic = self.number(address, initial);
        let point = self.point(actor, site, Some(atomic));
        let is_under_loom = self.pace(point, || self.is_idle(atomic, &mut request));
        let call = Call { trial: self, actor, site, atomic, memory: is_under_loom.then_some(&self.runtime.memory) };
        let (reply, progress) = call.make(&mut request);
        self.runtime.close();
        match progress {
            Progress::Change => {
                self.threads[actor.0].borrow_mut().stretch.clear();
                self.check_waiters();
            }
            Progress::None if is_under_loom => self.threads[actor.0].borrow_mut().stretch.visit(point, reply.value),
            Progress::None | Progress::Spurious => {}
        }
        reply
    }

    fn fence(&self, site: Site, ordering: Ordering) {
        let Some(actor) = self.live() else { return };
        let point = self.point(actor, site, None);
        if self.pace(point, || true) {
            self.runtime.memory.fence(self.order(ordering));
            self.resume(actor);
            self.runtime.close();
            self.threads[actor.0].borrow_mut().stretch.visit(point, 0);
        }
        self.follow(actor, Some(site), Event::Fence(self.order(ordering)));
    }

    fn cell(&self, site: Site, address: usize, usage: Use) {
        let Some(actor) = self.live() else { return };
        let may_write =
            usage == Use::Either && self.try_follow(actor, Some(site), Event::Cell { is_write: true }).is_ok();
        if !may_write {
            self.follow(actor, Some(site), Event::Cell { is_write: usage == Use::Write });
        }
        self.access_cell(actor, site, Some(address), may_write || usage == Use::Write);
    }

    fn critical(&self, site: Site) {
        let Some(actor) = self.live() else { return };
        self.follow(actor, Some(site), Event::Critical);
        if self.session.rules.subject.program().checks_races() {
            self.access_cell(actor, site, None, true);
        }
    }

    fn spin(&self) {
        self.live();
    }
}

/// What decides a thread's future, and is not told by the values that it has read. Negative, unlike other notes.
#[derive(Clone, Copy)]
enum Fact {
    SecondTurn = -2,
    RanAlone = -3,
    Endless = -4,
    Overtaken = -5,
    Spurious = -6,
}

impl Trial {
    fn note(&self, fact: Fact) {
        self.runtime.note(fact as i8);
    }

    fn order(&self, ordering: Ordering) -> Order {
        match ordering {
            _ if !self.session.keeps_orderings => Order::SeqCst,
            Ordering::Relaxed => Order::Relaxed,
            Ordering::Acquire => Order::Acquire,
            Ordering::Release => Order::Release,
            Ordering::AcqRel => Order::AcqRel,
            _ => Order::SeqCst,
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

    fn point(&self, actor: ActorId, site: Site, atomic: Option<usize>) -> Point {
        Point { actor, site, atomic, fingerprint: self.matcher.borrow().fingerprint(&self.session.rules, actor) }
    }

    /// Whether loom is to see an access. Ends a thread that spins, or has run out of steps.
    fn pace(&self, point: Point, is_idle: impl FnOnce() -> bool) -> bool {
        let Point { actor, site, .. } = point;
        let mut stretch = std::mem::take(&mut self.threads[actor.0].borrow_mut().stretch);
        let (had_spare_turn, turns) = (self.has_spare_turn.get(), stretch.turns(point, &self.has_spare_turn));
        let was_alone = stretch.is_alone();
        let pace = stretch.pace(point, turns, is_idle, &self.runtime.memory, &mut self.session.lore.borrow_mut());
        match pace {
            Pace::UnderLoom if had_spare_turn != self.has_spare_turn.get() => self.note(Fact::SecondTurn),
            Pace::UnderLoom if was_alone => self.note(Fact::RanAlone),
            Pace::UnderLoom | Pace::Alone => {}
            Pace::Endless(_) => self.note(Fact::Endless),
            Pace::Overtaken => self.note(Fact::Overtaken),
        }
        self.unseen.set(0);
        let steps = {
            let mut thread = self.threads[actor.0].borrow_mut();
            thread.stretch = stretch;
            thread.steps += usize::from(matches!(pace, Pace::UnderLoom));
            thread.steps
        };
        match pace {
            Pace::Endless(condition) => self.stop(actor, Status::Spinning(site, condition)),
            Pace::Overtaken => self.stop(actor, Status::Dropped),
            Pace::UnderLoom if steps > self.runtime.most_steps() => {
                self.runtime.cut_short(format!(
                    "{} is still going after {} accesses, at {}; loom needs a bound on any loop that keeps changing a \
                     value, so bound it or raise `.max_steps(…)`",
                    self.name(actor),
                    steps - 1,
                    place(site)
                ));
                self.stop(actor, Status::Dropped)
            }
            Pace::UnderLoom => true,
            Pace::Alone => false,
        }
    }

    fn sleepers(&self, atomic: usize) -> Vec<usize> {
        (0..self.threads.len()).filter(|&thread| self.threads[thread].borrow().futex == Some(atomic)).collect()
    }

    /// Whether an access, made now, would change nothing and return.
    fn is_idle(&self, atomic: usize, request: &mut Request<'_>) -> bool {
        let newest = self.runtime.memory.newest(atomic);
        match request {
            Request::Load(_) => true,
            Request::Store(value, _) => *value == newest,
            Request::Update { new, .. } => new(newest).is_none_or(|new| new == newest),
            Request::Wait { expected, is_timed } => *is_timed || *expected != newest,
            Request::Wake { .. } => self.sleepers(atomic).is_empty(),
        }
    }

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

/// One access to an atomic.
struct Call<'a> {
    trial: &'a Trial,
    actor: ActorId,
    site: Site,
    atomic: usize,
    /// `None` where the thread runs alone.
    memory: Option<&'a Memory>,
}

/// What an access means for a loop around it.
enum Progress {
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
    fn make(&self, request: &mut Request<'_>) -> (Reply, Progress) {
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
                let progress = if is_spurious { Progress::Spurious } else { Progress::of(new.is_some_and(|new| new != old)) };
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
            Some(memory) if order != Order::SeqCst => memory.load_weakly(self.atomic, order),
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
