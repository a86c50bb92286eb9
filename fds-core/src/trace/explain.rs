//! Says in words why a trace is a counterexample.

use super::replay::enabled_steps;
use super::{Run, Trace};
use crate::instance::{ActorId, Instance, PredicateId};
use crate::interp::Stepper;
use crate::ir::{Expr, Fairness, Printer, Step, StepId, StepKind, Value};

/// What each process waits for in a deadlock.
pub(crate) fn deadlock(instance: &Instance, state: &[Value]) -> Vec<String> {
    let enabled = enabled_steps(instance, state);
    let mut lines = vec!["In the last state no step changes anything.".to_owned()];
    for actor in instance.actor_ids().filter(|&actor| !instance.is_done(state, actor)) {
        let spinning = steps_at(instance, state, actor).find(|(id, _)| enabled.contains(&(actor, *id)));
        let doing = match spinning {
            Some((_, step)) => format!("spins at {}", instance.program().cite(step.source)),
            None => waiting(instance, state, actor),
        };
        lines.push(format!("{} {doing}.", instance.actors[actor.0].name));
    }
    lines
}

/// Why a lasso is fair to each process.
pub(crate) fn fairness(instance: &Instance, run: &Run, start: usize) -> Vec<String> {
    let enabled: Vec<_> = run.states[start..].iter().map(|state| enabled_steps(instance, state)).collect();
    let taken = run.steps_taken(instance, start);
    let mut lines = vec!["The run is fair all the same:".to_owned()];
    for actor in instance.actor_ids() {
        let offered = |(id, _): &(StepId, &Step)| enabled.iter().any(|steps| steps.contains(&(actor, *id)));
        let passed_over = steps_at(instance, run.last(), actor).filter(offered);
        let doing = match passed_over.max_by_key(|(_, step)| step.fairness != Fairness::None) {
            _ if taken.iter().any(|(mover, _)| *mover == actor) => "keeps taking steps".to_owned(),
            _ if instance.is_done(run.last(), actor) => "is done".to_owned(),
            Some((_, step)) if step.fairness == Fairness::None => {
                format!("stays at {}, which it may do for ever", instance.program().cite(step.source))
            }
            Some((_, step)) => format!(
                "can take {} only now and then, and weak fairness owes a turn only to a step that stays enabled",
                instance.program().cite(step.source)
            ),
            None => format!("{}, and never can go on", waiting(instance, run.last(), actor)),
        };
        lines.push(format!("  {} {doing}.", instance.actors[actor.0].name));
    }
    lines
}

/// Begins the explanation of a lasso with how it breaks `p => q`, and with who is starved.
pub(crate) fn unanswered(instance: &Instance, p: PredicateId, q: PredicateId, trace: &mut Trace) {
    let states: Vec<_> = trace.cells().collect();
    let holds = |predicate, position: usize| Stepper::at(instance, states[position]).test(predicate) == Ok(true);
    let unanswered = (0..states.len()).rev().take_while(|&position| !holds(q, position));
    let since = unanswered.filter(|&position| holds(p, position)).last().unwrap_or(0);
    let when = moment(since);
    let (premise, goal) = (instance.show_predicate(p), instance.show_predicate(q));
    let mut line = format!("{when} `{premise}` is true, but from then on `{goal}` never is.");
    if let Some(actor) = sole_subject(instance, q) {
        line = format!("{} is starved. {line}", instance.actors[actor.0].name);
    }
    trace.explanation.insert(0, line);
}

/// Names the state at this position of a trace, to begin a sentence.
pub(crate) fn moment(position: usize) -> String {
    if position == 0 { "At the start".to_owned() } else { format!("After step {position}") }
}

/// The process whose location a predicate is about, if that is all that it says.
fn sole_subject(instance: &Instance, id: PredicateId) -> Option<ActorId> {
    let predicate = &instance.predicates[id.0];
    let Expr::At { process, member, .. } = &predicate.expr else { return None };
    let index = match member.as_deref() {
        Some(member) if member.reads_state() => return None,
        Some(member) => instance.constant(member, 0, &predicate.bindings, predicate.source).ok()?,
        None => 0,
    };
    instance.actor_of(*process, index)
}

/// The steps that start at an actor's location, less those that no run may rely on.
fn steps_at<'a>(instance: &'a Instance, state: &[Value], actor: ActorId) -> impl Iterator<Item = (StepId, &'a Step)> {
    let location = instance.location(state, actor);
    let steps = instance.program().processes[instance.actors[actor.0].process.0].steps.iter();
    let genuine = |step: &Step| !matches!(step.kind, StepKind::SpuriousWake | StepKind::SpuriousFailure);
    (0..).map(StepId).zip(steps).filter(move |(_, step)| step.at.contains(&location) && genuine(step))
}

/// What a blocked actor waits for.
fn waiting(instance: &Instance, state: &[Value], id: ActorId) -> String {
    let (program, actor) = (instance.program(), &instance.actors[id.0]);
    let printer = Printer { index: Some(actor.index), ..Printer::new(program, Some(actor.process)) };
    let waits = steps_at(instance, state, id).map(|(_, step)| match (step.kind, &step.guard) {
        (StepKind::Resume, _) => format!("sleeps at {}, and nobody wakes it", program.cite(step.source)),
        (_, Expr::Const(1)) => format!("waits at {}", program.cite(step.source)),
        (_, guard) => format!("waits for `{}` ({})", printer.condition(guard), program.place_of(step.source)),
    });
    waits.collect::<Vec<_>>().join(", or ")
}
