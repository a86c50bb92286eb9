//! Checks a run against the interpreter, sharing no code with the search that found it.

use std::collections::BTreeSet;

use super::Run;
use crate::program::instance::{ActorId, Instance, MoveId};
use crate::program::interp::Stepper;
use crate::program::ir::{Fairness, StepId, Value};
use crate::report::Fault;
use crate::search::space::{Ending, Event};

/// One actor's step, which is what fairness is owed to.
pub(super) type Owed = (ActorId, StepId);

impl Run {
    /// Checks that this is a run with every access `SeqCst`, and that it ends as it says. Returns the fault of a last
    /// step that fails.
    pub(crate) fn replay(&self, instance: &Instance) -> Result<Option<Fault>, String> {
        if !instance.is_initial(&self.states[0]) {
            return Err("it does not begin in an initial state".to_owned());
        }
        for (number, (&id, states)) in (1..).zip(self.moves.iter().zip(self.states.windows(2))) {
            if !Stepper::at(instance, &states[0]).results(id).iter().any(|result| result.as_ref() == Ok(&states[1])) {
                return Err(format!("step {number} is not a step of the system"));
            }
        }
        let mut stepper = Stepper::at(instance, self.last());
        match self.ending {
            Ending::Event(Event::Fault(label)) => {
                let failure = stepper.results(MoveId(label.0 as usize)).into_iter().find_map(Result::err);
                failure.map(Some).ok_or_else(|| "its last step does not fail".to_owned())
            }
            Ending::Event(Event::Deadlock) => self.check_deadlock(instance).map(|()| None),
            Ending::Loop { start, .. } if self.states[start] != self.last() => {
                Err("its loop does not close".to_owned())
            }
            _ => Ok(None),
        }
    }

    pub(super) fn check_deadlock(&self, instance: &Instance) -> Result<(), String> {
        if is_deadlock(instance, self.last()) { Ok(()) } else { Err("it does not end in a deadlock".to_owned()) }
    }

    /// Checks that repeating the run from `start` is fair, with every access `SeqCst` and no time bounds.
    pub(crate) fn check_fair(&self, instance: &Instance, start: usize) -> Result<(), String> {
        self.check_fair_given(instance, start, |_| true).map(drop)
    }

    /// Checks fairness like [`Run::check_fair`], but a strongly fair step that is enabled only now and then is owed a
    /// turn only if `is_offered`. Returns the steps that this excuses.
    pub(crate) fn check_fair_given(
        &self,
        instance: &Instance,
        start: usize,
        is_offered: impl Fn(Owed) -> bool,
    ) -> Result<BTreeSet<Owed>, String> {
        let (states, mut excused) = (&self.states[start..], BTreeSet::new());
        let enabled: Vec<_> = states.iter().map(|state| enabled_steps(instance, state)).collect();
        let taken = self.steps_taken(instance, start);
        for owed @ (actor, step) in enabled.iter().flatten().filter(|owed| !taken.contains(owed)) {
            let actor = &instance.actors[actor.0];
            let step = &instance.program().processes[actor.process.0].steps[step.0];
            let always = || enabled.iter().all(|steps| steps.contains(owed));
            let is_strong = step.fairness == Fairness::Strong;
            if (is_strong && is_offered(*owed)) || (step.fairness != Fairness::None && always()) {
                return Err(format!(
                    "its loop is unfair to {} at {}",
                    actor.name,
                    instance.program().cite(step.source)
                ));
            }
            excused.extend(is_strong.then_some(*owed));
        }
        let sometimes = |p| states.iter().any(|state| Stepper::at(instance, state).test(p) == Ok(true));
        match instance.assumed.iter().find(|assumed| assumed.premise.is_none_or(sometimes) && !sometimes(assumed.goal))
        {
            Some(assumed) => Err(format!("its loop breaks `{}`", assumed.name)),
            None => Ok(excused),
        }
    }

    /// The steps taken from move `start` on.
    pub(super) fn steps_taken(&self, instance: &Instance, start: usize) -> BTreeSet<Owed> {
        steps_of(instance, self.moves[start..].iter().copied())
    }
}

/// The steps that are enabled in a state.
pub(super) fn enabled_steps(instance: &Instance, state: &[Value]) -> BTreeSet<Owed> {
    steps_of(instance, Stepper::at(instance, state).successors().into_iter().map(|(id, _)| id))
}

fn steps_of(instance: &Instance, moves: impl Iterator<Item = MoveId>) -> BTreeSet<Owed> {
    moves.flat_map(|id| &instance.moves[id.0].parts).map(|part| (part.actor, part.step)).collect()
}

fn is_deadlock(instance: &Instance, state: &[Value]) -> bool {
    let idle = |(id, result): &(MoveId, Result<Vec<Value>, Fault>)| {
        !instance.ends_deadlock(*id) || result.as_deref() == Ok(state)
    };
    !instance.all_done(state) && Stepper::at(instance, state).successors().iter().all(idle)
}
