//! Finds the steps of a process that match one event.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Candidate, Link, MatchError, Observation, Permission, Specification};
use crate::methods::loom::conform::event::{Access, Event, describe_return, describe_step};
use crate::methods::loom::program::{Effect, MemoryView, Path, paths};
use crate::program::instance::{ActorId, CellId};
use crate::program::interp::Evaluator;
use crate::program::ir::{Order, StepKind, Stop, Value};
use crate::search::StopReason;
use crate::sync::hook::Site;

/// The most states that are looked through for one event.
const MAX_STATES: usize = 1 << 16;

/// Looks through one process's hidden steps for those that match an event.
pub(super) struct Search<'a> {
    spec: &'a Specification,
    observed: Observation,
    pub(super) found: Vec<Candidate>,
    /// Whether to fill `expected`.
    explains: bool,
    pub(super) expected: Vec<String>,
}

/// The model's memory, in which one variable reads as the real code found it.
struct AsFound<'a>(&'a [Value], Option<(CellId, Value)>);

impl MemoryView for AsFound<'_> {
    fn value(&self, cell: CellId) -> Value {
        self.0[cell.0]
    }

    fn reach(&mut self, cell: CellId, _: Option<Order>) -> Value {
        self.1.filter(|(found, _)| *found == cell).map_or(self.0[cell.0], |(_, value)| value)
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(spec: &'a Specification, observed: Observation, explains: bool) -> Self {
        Self { spec, observed, found: Vec::new(), explains, expected: Vec::new() }
    }

    pub(super) fn run(mut self, candidates: &[Candidate]) -> Result<Self, MatchError> {
        let (system, Observation { actor, event, .. }) = (&*self.spec.system, self.observed);
        let mut evaluator = Evaluator::new(&system.instance);
        let mut seen: FxHashSet<_> = candidates.iter().map(|candidate| candidate.at.clone()).collect();
        let mut pending: Vec<_> = candidates.iter().rev().cloned().collect();
        let unable = |cut: StopReason| MatchError::Unable(cut.to_string());
        let mut lease = system.budget.lease(0).map_err(unable)?;
        while let Some(candidate) = pending.pop() {
            system.budget.tick().and_then(|()| lease.resize(2 * seen.len() * system.state_bytes())).map_err(unable)?;
            let state = &candidate.at.state;
            if self.needs_no_step(&candidate) {
                self.keep(candidate.clone());
            }
            if self.is_round_over(state) {
                self.expect(|| "the end of the round".to_owned());
                continue;
            }
            let found = match (candidate.at.variable(event), event) {
                (Some(cell), Event::Atomic { value, .. }) => Some((cell, self.spec.abstracted(cell, value))),
                _ => None,
            };
            let mut options = Vec::new();
            for &id in &system.instance.actors[actor.0].moves_from[system.instance.location(state, actor).0] {
                paths(system, &mut evaluator, &mut AsFound(state, found), id, &mut options)
                    .map_err(MatchError::Unable)?;
            }
            let hidden = options.into_iter().filter_map(|path| self.try_path(&candidate, path));
            pending.extend(hidden.filter(|next| seen.insert(next.at.clone())));
            if seen.len() > MAX_STATES {
                let at = system.cite_location(state, actor);
                return Err(MatchError::Unable(format!("the model has too many steps without an access, around {at}")));
            }
        }
        Ok(self)
    }

    fn is_round_over(&self, state: &[Value]) -> bool {
        let (system, Observation { actor, round, .. }) = (&self.spec.system, self.observed);
        system.instance.is_done(state, actor)
            || system.round[actor.0].is_some_and(|begun| state[begun.0] > round as Value + 1)
    }

    /// Whether the event fits a candidate as it is. A fence that the model lacks does, since it only orders more.
    fn needs_no_step(&self, candidate: &Candidate) -> bool {
        match self.observed.event {
            Event::RoundEnd => self.is_round_over(&candidate.at.state),
            Event::Cell { is_write } => candidate.at.permissions[self.observed.actor.0] >= permission(is_write),
            Event::Fence(_) => true,
            Event::Atomic { .. } | Event::Return(_) | Event::Critical => false,
        }
    }

    fn keep(&mut self, mut candidate: Candidate) {
        if matches!(self.observed.event, Event::Atomic { .. } | Event::RoundEnd) {
            candidate.at.permissions[self.observed.actor.0] = Permission::Nothing;
        }
        if self.found.iter().all(|found| found.at != candidate.at) {
            self.found.push(candidate);
        }
    }

    fn expect(&mut self, describe: impl FnOnce() -> String) {
        let text = self.explains.then(describe).filter(|text| !self.expected.contains(text));
        self.expected.extend(text);
    }

    /// Returns where a hidden path leads. Any other is kept if it matches the event.
    fn try_path(&mut self, from: &Candidate, path: Path) -> Option<Candidate> {
        let instance = &self.spec.system.instance;
        let kind = path.kind(instance);
        let mut visible = path.effects.iter().filter(|effect| !matches!(effect, Effect::Plain { cell: Some(_), .. }));
        let (effect, is_single) = (visible.next().copied(), visible.next().is_none());
        let is_blocked = path.end == Err(Stop::Blocked);
        if is_blocked && (effect.is_none() || kind == StepKind::SpuriousFailure) {
            return None;
        }
        if effect.is_none() && describe_return(kind).is_none() && path.end.is_ok() {
            return Some(self.after(from, path, None));
        }
        let sleeps = self.sleeps(&path, self.observed.actor) == Some(true);
        self.expect(|| describe_step(instance, &path, effect, sleeps));
        if !is_single || !(path.end.is_ok() || is_blocked) || !self.matches(from, &path, effect) {
            return None;
        }
        if matches!(self.observed.event, Event::Cell { .. }) {
            self.keep(from.clone());
        }
        let mut next = if is_blocked { from.clone() } else { self.after(from, path, self.observed.site) };
        if let (Event::Atomic { atomic, .. }, None) = (self.observed.event, from.at.variable(self.observed.event)) {
            next.at.mapping.extend(effect.and_then(|effect| effect.atomic()).map(|cell| (atomic, cell)));
        }
        self.keep(next);
        None
    }

    fn after(&self, from: &Candidate, path: Path, site: Option<Site>) -> Candidate {
        let mut next = from.clone();
        path.apply(&mut next.at.state);
        for effect in &path.effects {
            if let Effect::Plain { is_write, .. } = *effect {
                let held = &mut next.at.permissions[self.observed.actor.0];
                *held = permission(is_write).max(*held);
            }
        }
        let is_repeat = from.history.as_ref().is_some_and(|last| last.path.id == path.id);
        if !is_repeat || next.at.state != from.at.state {
            next.history = Some(Rc::new(Link { path: Arc::new(path), site, earlier: next.history.take() }));
        }
        next
    }

    /// Whether a path puts an actor to sleep, or wakes it; `None` if it does neither.
    fn sleeps(&self, path: &Path, actor: ActorId) -> Option<bool> {
        let sleep = self.spec.system.instance.actors[actor.0].sleep?;
        path.writes.iter().rfind(|(cell, _)| *cell == sleep).map(|&(_, key)| key != 0)
    }

    fn matches(&self, from: &Candidate, path: &Path, effect: Option<Effect>) -> bool {
        let kind = path.kind(&self.spec.system.instance);
        match (self.observed.event, effect) {
            (Event::Return(real), None) => {
                path.end.is_ok() && (real == kind || (real != StepKind::Resume && kind == StepKind::SpuriousWake))
            }
            (Event::Critical | Event::Cell { .. }, Some(Effect::Plain { .. })) => path.end.is_ok(),
            (Event::Fence(real), Some(Effect::Fence(order))) => path.end.is_ok() && real.covers(order),
            (Event::Atomic { value, access, .. }, Some(effect)) => effect.atomic().is_some_and(|cell| {
                let is_free = || from.at.mapping.iter().all(|(_, mapped)| *mapped != cell);
                let may_map = || is_free() && self.spec.abstracted(cell, value) == from.at.state[cell.0];
                from.at.variable(self.observed.event).map_or_else(may_map, |mapped| mapped == cell)
                    && self.same_access(path, cell, value, access, effect)
            }),
            _ => false,
        }
    }

    /// Whether a real access does what a path does. Where the model is blocked, real code may try in any way that changes nothing.
    fn same_access(&self, path: &Path, cell: CellId, found: Value, access: Access, effect: Effect) -> bool {
        let is = |real, value| self.spec.abstracted(cell, real) == value;
        match (access, effect) {
            (Access::Load { .. }, Effect::Load { .. }) if path.end.is_err() => true,
            (Access::Update(new, _), Effect::Load { .. }) if path.end.is_err() => new == found,
            _ if path.end.is_err() => false,
            (Access::Load { order: real, .. }, Effect::Load { order, .. }) => real.covers(order),
            (Access::Store(new, real), Effect::Store { value, order, .. })
            | (Access::Update(new, real), Effect::Update { new: value, order, .. }) => {
                is(new, value) && real.covers(order)
            }
            (Access::Wait { sleeps }, Effect::Wait { .. }) => {
                sleeps == (self.sleeps(path, self.observed.actor) == Some(true))
            }
            (Access::Wake { all: real, woken }, Effect::Wake { all, .. }) => {
                let is_woken = |actor: ActorId| actor != self.observed.actor && self.sleeps(path, actor) == Some(false);
                let mut actors = self.spec.system.instance.actor_ids();
                real == all && actors.all(|actor| is_woken(actor) == (woken >> actor.0 & 1 == 1))
            }
            _ => false,
        }
    }
}

fn permission(is_write: bool) -> Permission {
    if is_write { Permission::Write } else { Permission::Read }
}
