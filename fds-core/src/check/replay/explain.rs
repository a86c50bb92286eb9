//! Says in words why a trace is a counterexample: who is ready, and which co-operation from whom is missing.

use std::collections::BTreeSet;

use super::Run;
use super::confirm::{Owed, enabled_steps};
use crate::check::precondition::{Diagnosis, is_genuine};
use crate::program::instance::{ActorId, Instance, MoveId};
use crate::program::interp::Stepper;
use crate::program::ir::{Direction, Fairness, Step, StepId, Value};

/// What each process waits for in a deadlock.
pub(crate) fn deadlock(instance: &Instance, state: &[Value]) -> Vec<String> {
    waits(instance, state, "In the last state no step changes anything.")
}

/// What each process waits for in a hang, and who rests.
pub(crate) fn hang(instance: &Instance, state: &[Value]) -> Vec<String> {
    if !instance.actor_ids().any(|actor| instance.is_resting(state, actor)) {
        return deadlock(instance, state);
    }
    waits(instance, state, "In the last state nothing changes unless a process leaves `noncritical`, and none has to.")
}

/// The heading, and a line for each process that is not done.
fn waits(instance: &Instance, state: &[Value], heading: &str) -> Vec<String> {
    let (successors, diagnosis) = (Stepper::at(instance, state).successors(), Diagnosis::new(instance, state));
    let mut lines = vec![heading.to_owned()];
    for actor in instance.actor_ids().filter(|&actor| !instance.is_done(state, actor)) {
        let spin = successors.iter().find_map(|&(id, _)| Some((id, step_in(instance, id, actor)?)));
        let doing = match spin {
            Some((_, step)) if step.may_rest() => format!("rests at {}", cite(instance, step)),
            Some((id, step)) => {
                let needs = change_needed(instance, actor, &[(id, state)]).unwrap_or_default();
                format!("spins at {}{needs}", cite(instance, step))
            }
            None => diagnosis.waiting(actor),
        };
        lines.push(format!("{} {doing}.", instance.actors[actor.0].name));
    }
    lines
}

/// Why a lasso is fair to each process, and what those that get nowhere lack.
pub(crate) fn fairness(instance: &Instance, run: &Run, start: usize) -> Vec<String> {
    let enabled = run.states[start..].iter().map(|state| enabled_steps(instance, state)).collect();
    let cycle = Cycle { instance, states: &run.states[start..], moves: &run.moves[start..], enabled };
    let lines =
        instance.actor_ids().map(|actor| format!("  {} {}.", instance.actors[actor.0].name, cycle.doing(actor)));
    ["The run is fair all the same:".to_owned()].into_iter().chain(lines).collect()
}

/// The loop of a lasso.
struct Cycle<'a> {
    instance: &'a Instance,
    /// The states of the loop, of which the last is also the first. There is one more state than moves.
    states: &'a [Vec<Value>],
    moves: &'a [MoveId],
    /// The steps that are enabled in each state.
    enabled: Vec<BTreeSet<Owed>>,
}

impl Cycle<'_> {
    fn doing(&self, actor: ActorId) -> String {
        let (instance, home) = (self.instance, self.states[0].as_slice());
        let moves = self.moves.iter().zip(self.states.windows(2));
        let own: Vec<_> = moves.filter(|(id, _)| instance.moves[id.0].parts.iter().any(|p| p.actor == actor)).collect();
        if !own.is_empty() {
            return format!("keeps taking steps{}", self.spinning(actor, &own).unwrap_or_default());
        }
        if instance.is_done(home, actor) {
            return "is done".to_owned();
        }
        let is_offered = |(id, _): &(StepId, &Step)| self.enabled.iter().any(|steps| steps.contains(&(actor, *id)));
        let passed_over = steps_at(instance, home, actor).filter(is_offered);
        let Some((id, step)) = passed_over.max_by_key(|(_, step)| step.fairness != Fairness::None) else {
            return format!("{}, and never can go on", Diagnosis::new(instance, home).waiting(actor));
        };
        let cited = cite(instance, step);
        match self.enabled.iter().position(|steps| !steps.contains(&(actor, id))) {
            _ if is_input(step) => format!("waits for {cited}, which nobody is obliged to offer"),
            _ if step.fairness == Fairness::None => format!("stays at {cited}, which it may do for ever"),
            Some(position) => format!(
                "can take {cited} only now and then, and weak fairness owes a turn only to a step that stays enabled. \
                 At other times it {}",
                Diagnosis::new(instance, &self.states[position]).waiting(actor)
            ),
            None => format!("stays at {cited}"),
        }
    }

    /// What an actor needs, if its steps in the loop are hidden and change nothing but its own location and variables.
    fn spinning(&self, actor: ActorId, own: &[(&MoveId, &[Vec<Value>])]) -> Option<String> {
        let instance = self.instance;
        let only_looks = |(id, states): &(&MoveId, &[Vec<Value>])| {
            let mut cells = instance.layout.cells.iter().zip(states[0].iter().zip(&states[1]));
            instance.moves[id.0].action.is_none()
                && cells.all(|(cell, (old, new))| old == new || cell.owner == Some(actor))
        };
        let looks: Vec<_> = own.iter().map(|(id, states)| (**id, states[0].as_slice())).collect();
        own.iter().all(only_looks).then(|| change_needed(instance, actor, &looks)).flatten()
    }
}

/// A clause on who could change what an actor reads in these moves, each from its state; `None` if it reads nothing.
fn change_needed(instance: &Instance, actor: ActorId, looks: &[(MoveId, &[Value])]) -> Option<String> {
    let reads = |&(id, state): &(MoveId, &[Value])| Diagnosis::foreign_reads(instance, state, actor, id);
    let (_, state) = looks.iter().rfind(|look| !reads(look).is_empty())?;
    let supply = Diagnosis::new(instance, state).supply(actor, &looks.iter().flat_map(reads).collect());
    Some(format!(", and waits for a change to what it reads{supply}"))
}

/// The steps that start at an actor's location, less those that no run may rely on.
fn steps_at<'a>(instance: &'a Instance, state: &[Value], actor: ActorId) -> impl Iterator<Item = (StepId, &'a Step)> {
    let location = instance.location(state, actor);
    let steps = instance.program().processes[instance.actors[actor.0].process.0].steps.iter();
    (0..).map(StepId).zip(steps).filter(move |(_, step)| step.at.contains(&location) && is_genuine(step))
}

/// The step that an actor takes of its own accord in a move.
fn step_in(instance: &Instance, id: MoveId, actor: ActorId) -> Option<&Step> {
    let part = instance.moves[id.0].parts.iter().find(|part| part.actor == actor)?;
    Some(instance.step_of(part)).filter(|step| is_genuine(step) && !is_input(step))
}

/// A rule's name or a statement's text, with its place.
fn cite(instance: &Instance, step: &Step) -> String {
    let program = instance.program();
    let named = step.name.as_ref().map(|name| format!("`{name}` ({})", program.place_of(step.source)));
    named.unwrap_or_else(|| program.cite(step.source))
}

fn is_input(step: &Step) -> bool {
    step.action.as_ref().is_some_and(|usage| usage.direction == Direction::Input)
}
