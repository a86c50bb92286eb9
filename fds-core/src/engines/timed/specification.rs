//! A timed specification as a monitor: it takes the steps that match each step of the system, at the same instant.
//!
//! It is a violation if one of them is not enabled or comes before its lower bound, or if time passes an upper bound.
//! Unless the user says which steps match, a visible step is matched by the first with its action, and a hidden one by
//! none. Any way of choosing proves refinement if it meets no violation.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard};

use super::clocks::{Clock, Constraint};
use super::monitor::{Monitor, MonitorStep};
use super::tasks::Tasks;
use super::zone::Limits;
use crate::check::concrete::Concrete;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;
use crate::search::space::{Batch, Event, Space};
use crate::util::intern::Interner;
use crate::util::lock;

/// A step of the system, and the state of the specification before it, all as cells.
pub(crate) struct SystemStep<'a> {
    pub(crate) before: &'a [Value],
    pub(crate) taken: MoveId,
    pub(crate) after: &'a [Value],
    pub(crate) specification: &'a [Value],
}

/// A step that the user wants the specification to take.
pub(crate) struct NamedStep {
    pub(crate) name: String,
    /// The moves that go by that name.
    pub(crate) moves: Vec<MoveId>,
}

/// The steps of the specification that match a step of the system. An error is a mistake in naming them.
pub(crate) type Matching<'a> = dyn Fn(&SystemStep<'_>) -> Result<Vec<NamedStep>, String> + Sync + 'a;

/// For each move, the action of the specification that it stands for, unless it is hidden.
pub(crate) struct Actions {
    pub(crate) of_system: Vec<Option<String>>,
    pub(crate) of_specification: Vec<Option<String>>,
}

/// What the specification can do in one state.
pub(super) struct Successors {
    /// Moves with the states that they lead to.
    steps: Vec<(MoveId, u32)>,
    /// The enabled tasks.
    tasks: Vec<Clock>,
    has_fault: bool,
}

/// The steps that match one of the system.
#[derive(Default)]
pub(super) struct MatchedSteps {
    /// Moves with the states that they lead to.
    pub(super) steps: Vec<(MoveId, u32)>,
    /// Why the next step cannot be taken.
    pub(super) refusal: Option<String>,
    /// Whether the refusal is because the user named a step that does not exist.
    pub(super) is_mistake: bool,
    /// Whether some step was one of several.
    pub(super) is_guess: bool,
}

#[derive(Default)]
struct Cache {
    states: Interner<u64>,
    successors: Vec<Option<Arc<Successors>>>,
}

pub(super) struct Specification<'a> {
    pub(super) instance: &'a Instance,
    pub(super) tasks: &'a Tasks,
    pub(super) matching: Option<&'a Matching<'a>>,
    /// Whether the specification has more initial states than the one used, which has the number 0.
    pub(super) has_other_starts: bool,
    space: Concrete<'a>,
    system: &'a Instance,
    /// The number of the system's clocks.
    offset: u32,
    actions: &'a Actions,
    cache: Mutex<Cache>,
}

impl<'a> Specification<'a> {
    pub(super) fn new(
        (system, system_tasks): (&'a Instance, &Tasks),
        (instance, tasks): (&'a Instance, &'a Tasks),
        actions: &'a Actions,
        matching: Option<&'a Matching<'a>>,
    ) -> Self {
        let (space, mut cache) = (Concrete::new(instance), Cache::default());
        space.initial(&mut |state| {
            if cache.states.intern(state) == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        Self {
            instance,
            tasks,
            matching,
            has_other_starts: cache.states.len() > 1,
            space,
            system,
            offset: system_tasks.len() as u32,
            actions,
            cache: Mutex::new(cache),
        }
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        lock(&self.cache)
    }

    pub(super) fn cells(&self, state: u32) -> Vec<Value> {
        self.instance.layout.unpack(self.cache().states.get(state))
    }

    fn successors(&self, state: u32) -> Arc<Successors> {
        let Cache { states, successors } = &mut *self.cache();
        successors.resize(states.len(), None);
        let cache = successors[state as usize].get_or_insert_with(|| {
            let mut batch = Batch::default();
            self.space.expand(states.get(state), &mut batch);
            let steps = batch
                .edges(self.space.words())
                .map(|(_, label, after)| (MoveId(label.0 as usize), states.intern(after)));
            let has_fault = batch.events.iter().any(|(_, event)| matches!(event, Event::Fault(_)));
            Arc::new(Successors { steps: steps.collect(), tasks: self.tasks.enabled(&batch), has_fault })
        });
        Arc::clone(cache)
    }

    /// A hidden step that is enabled in a state.
    pub(super) fn hidden_step(&self, state: u32) -> Option<MoveId> {
        self.successors(state).steps.iter().map(|&(id, _)| id).find(|id| self.actions.of_specification[id.0].is_none())
    }

    /// Whether some step violates the specification's own `assertions` in a state.
    pub(super) fn has_fault(&self, state: u32) -> bool {
        self.successors(state).has_fault
    }

    /// The steps from `state` that match a step of the system between two packed states.
    pub(super) fn reply(&self, state: u32, before: &[u64], taken: MoveId, after: &[u64]) -> MatchedSteps {
        let (mut reply, action) = (MatchedSteps::default(), &self.actions.of_system[taken.0]);
        let Some(matching) = self.matching else {
            action.iter().for_each(|name| {
                self.extend(&mut reply, state, name, |id| self.actions.of_specification[id.0] == *action)
            });
            return reply;
        };
        let (before, after) = (self.system.layout.unpack(before), self.system.layout.unpack(after));
        let all_wanted =
            match matching(&SystemStep { before: &before, taken, after: &after, specification: &self.cells(state) }) {
                Ok(all_wanted) => all_wanted,
                Err(mistake) => return MatchedSteps { refusal: Some(mistake), is_mistake: true, ..reply },
            };
        for wanted in all_wanted {
            self.extend(&mut reply, state, &wanted.name, |id| wanted.moves.contains(&id));
        }
        let given: Vec<_> =
            reply.steps.iter().filter_map(|(id, _)| self.actions.of_specification[id.0].as_deref()).collect();
        if reply.refusal.is_none() && given != action.as_deref().as_slice() {
            let list = |names: &[&str]| {
                if names.is_empty() { "no action".to_owned() } else { format!("`{}`", names.join("`, `")) }
            };
            let (own, given) = (list(action.as_deref().as_slice()), list(&given));
            reply.refusal = Some(format!("the step shows {own}, but the steps given for it show {given}"));
        }
        reply
    }

    fn extend(&self, reply: &mut MatchedSteps, start: u32, name: &str, is_wanted: impl Fn(MoveId) -> bool) {
        if reply.refusal.is_some() {
            return;
        }
        let successors = self.successors(reply.steps.last().map_or(start, |&(_, state)| state));
        let mut ways = successors.steps.iter().copied().filter(|&(id, _)| is_wanted(id));
        let Some((id, state)) = ways.next() else {
            reply.refusal = Some(format!("`{name}` is not enabled"));
            return;
        };
        reply.is_guess |= ways.any(|(other, target)| target != state || self.tasks.of(other) != self.tasks.of(id));
        reply.steps.push((id, state));
    }

    fn in_product(&self, clock: Clock) -> Clock {
        Clock(self.offset + clock.0)
    }
}

impl Monitor for Specification<'_> {
    /// The monitor looks for values beyond its bounds, so each bound limits the other side than it would in a system.
    fn limits(&self) -> Vec<Limits> {
        self.tasks.windows.iter().map(|w| Limits { lower: w.upper, upper: (w.lower > 0).then_some(w.lower) }).collect()
    }

    fn start(&self, _: &[u64]) -> u64 {
        0
    }

    fn running(&self, state: u64) -> Vec<Clock> {
        self.successors(state as u32).tasks.iter().map(|&clock| self.in_product(clock)).collect()
    }

    fn overdue(&self, state: u64) -> Vec<Constraint> {
        let late = |&clock: &Clock| Some(Constraint::above(self.in_product(clock), self.tasks.window(clock).upper?));
        self.successors(state as u32).tasks.iter().filter_map(late).collect()
    }

    fn follow(&self, state: u64, before: &[u64], taken: MoveId, after: &[u64]) -> MonitorStep {
        let reply = self.reply(state as u32, before, taken, after);
        if reply.refusal.is_some() {
            return MonitorStep::default();
        }
        let mut monitor_step = MonitorStep { next: Some(state), ..MonitorStep::default() };
        let mut unchanged = self.successors(state as u32).tasks.clone();
        for (id, next) in reply.steps {
            for &clock in self.tasks.of(id) {
                match self.tasks.window(clock).lower {
                    0 => {}
                    lower if unchanged.contains(&clock) => {
                        monitor_step.forbidden.push(Constraint::at_least(self.in_product(clock), lower).negated());
                    }
                    _ => return MonitorStep::default(),
                }
            }
            let enabled = &self.successors(next).tasks;
            unchanged.retain(|clock| enabled.contains(clock) && !self.tasks.of(id).contains(clock));
            monitor_step.restarts =
                enabled.iter().filter(|clock| !unchanged.contains(clock)).map(|&c| self.in_product(c)).collect();
            monitor_step.next = Some(next.into());
        }
        monitor_step
    }

    fn heap_bytes(&self) -> usize {
        let cache = self.cache();
        cache.states.heap_bytes() + cache.successors.len() * (96 + 16 * self.instance.actors.len())
    }
}
