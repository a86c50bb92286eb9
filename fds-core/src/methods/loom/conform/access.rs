//! Makes real code's accesses on loom's memory, and tells the model of each.

use std::sync::atomic::Ordering;

use super::call::{Call, Progress};
use super::event::Event;
use super::spin::{Pace, Point};
use super::trial::{Status, Trial};
use super::verdicts::place;
use crate::program::instance::ActorId;
use crate::program::ir::{Order, Value};
use crate::sync::hook::{Interceptor, Reply, Request, Site, Use};

impl Interceptor for Trial {
    fn atomic(&self, site: Site, address: usize, initial: Value, mut request: Request<'_>) -> Reply {
        let Some(actor) = self.live() else { return self.inert(address, initial, request) };
        if self.freed.borrow().contains(&address) {
            let advice = "make every atomic in `new`, and reuse it";
            self.give_up(actor, format!("the atomic used at {site} is where an earlier one was dropped; {advice}"));
        }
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

    fn dropped(&self, address: usize) {
        self.freed.borrow_mut().extend(self.atomics.borrow().contains(&address).then_some(address));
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
pub(super) enum Fact {
    SecondTurn = -2,
    RanAlone = -3,
    Endless = -4,
    Overtaken = -5,
    Spurious = -6,
}

impl Trial {
    pub(super) fn note(&self, fact: Fact) {
        self.runtime.note(fact as i8);
    }

    pub(super) fn order(&self, ordering: Ordering) -> Order {
        let written = Order::ALL.into_iter().find(|order| order.in_std() == ordering);
        written.filter(|_| self.session.keeps_orderings).unwrap_or(Order::SeqCst)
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
        Point { actor, site, atomic, standing: self.matcher.borrow().standing(&self.session.rules, actor) }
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

    pub(super) fn sleepers(&self, atomic: usize) -> Vec<usize> {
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
