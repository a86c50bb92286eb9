//! Refinement in which the specification follows each step at once: by the steps that the user gives, or, where there
//! are time bounds, by the only ones that it has.

use crate::api::refinement::{Refinement, with_actions};
use crate::api::system::System;
use crate::api::typed::{self, Shape};
use crate::check::job::Job;
use crate::decide::{Outcome, Question};
use crate::engines::timed::{self, Actions, NamedStep, SystemStep};
use crate::methods::refine::alphabet::Alphabet;
use crate::methods::refine::inclusion;
use crate::program::instance::{Instance, MoveId};
use crate::report::Reason;

/// A step of the system, as the closure of [`Refinement::matching`] sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition<State, Action> {
    /// The process that takes the step, such as `P[1]`. For a shared action it is the first whose rule is no `input`.
    pub process: String,
    /// The name of the step's rule, or the label of its statement.
    pub rule: Option<String>,
    /// The step's visible action.
    pub action: Option<Action>,
    /// The state before the step.
    pub before: State,
    /// The state after the step.
    pub after: State,
}

/// A step for the specification to take.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Match<Action> {
    /// The action that the system's step stands for; no step at all if that is hidden.
    Same,
    /// This action.
    Action(Action),
    /// A hidden step, by the name of its rule or the label of its statement: `"seize"`. Where that is ambiguous, add
    /// the process, the values of the rule's binders, or both: `"P[1].test(2)"`.
    Rule(String),
}

impl<Action> Match<Action> {
    /// Makes a [`Match::Rule`] from a name.
    pub fn rule(name: impl Into<String>) -> Self {
        Self::Rule(name.into())
    }
}

pub(super) type Matcher<'a, S, Spec> = Box<
    dyn Fn(
            &Transition<<S as System>::State, <S as System>::Action>,
            &<Spec as System>::State,
        ) -> Vec<Match<<Spec as System>::Action>>
        + Sync
        + 'a,
>;

impl<'a, S: System, Spec: System> Refinement<'a, S, Spec> {
    /// Gives the steps of the specification, hidden ones included, that match each step of the system. The closure gets
    /// that step, and the specification's state before it.
    ///
    /// The check is that these steps are enabled one after the other, that none comes before its lower bound, that
    /// together they show the action of the system's step and no other, and that time never passes an upper bound of
    /// the specification. That implies the refinement. A timed specification with hidden steps needs this, or a
    /// [`timed_relation`](Self::timed_relation).
    pub fn matching(
        mut self,
        matching: impl Fn(&Transition<S::State, S::Action>, &Spec::State) -> Vec<Match<Spec::Action>> + Sync + 'a,
    ) -> Self {
        self.matching = Some(Box::new(matching));
        self
    }

    pub(super) fn step_by_step(&self, job: &Job<'_>, spec: &Instance, alphabet: &Alphabet) -> Outcome {
        let (system, actions) = (job.instance, actions(job.instance, spec, alphabet));
        if self.relation.is_some() || self.mapping.is_some() {
            if self.matching.is_some() {
                return job.refuse("a relation finds its own matching steps; give either it or `.matching(..)`");
            }
            return with_actions(job, spec, alphabet, |job| self.timed_simulation(job, spec, &actions));
        }
        let Some(matcher) = &self.matching else {
            return with_actions(job, spec, alphabet, |job| automatic(job, spec, alphabet, &actions));
        };
        let (shape, spec_shape) = (Shape::new(system, &S::__model().program), Shape::new(spec, spec.program()));
        let names: Vec<_> = (0..spec.moves.len()).map(|id| names(spec, MoveId(id))).collect();
        let called = |name: &str| {
            (0..names.len()).filter(|&id| names[id].iter().any(|own| own == name)).map(MoveId).collect::<Vec<_>>()
        };
        let matching = |system_step: &SystemStep<'_>| {
            let step = Transition {
                process: system.actors[system.lead(system_step.taken).actor.0].name.clone(),
                rule: rule_name(system, system_step.taken),
                action: typed::action(system, system_step.taken),
                before: shape.state(system_step.before),
                after: shape.state(system_step.after),
            };
            let wanted = matcher(&step, &spec_shape.state(system_step.specification)).into_iter().filter_map(|each| {
                let (is_rule, name) = match each {
                    Match::Same => (false, actions.of_system[system_step.taken.0].clone()?),
                    Match::Action(action) => (false, typed::action_name(spec, &action)),
                    Match::Rule(name) => (true, name),
                };
                let mut moves = called(&name);
                moves.retain(|id| spec.moves[id.0].action.is_none() == is_rule);
                Some(if is_rule && moves.is_empty() {
                    Err(no_such_rule(spec, &name))
                } else {
                    Ok(NamedStep { name, moves })
                })
            });
            wanted.collect()
        };
        with_actions(job, spec, alphabet, |job| timed::refines(job, spec, &actions, Some(&matching)))
    }
}

/// A specification without time bounds may have choices, since sets of its states can follow the system.
fn automatic(job: &Job<'_>, spec: &Instance, alphabet: &Alphabet, actions: &Actions) -> Outcome {
    let outcome = timed::refines(job, spec, actions, None);
    let reason = outcome.answer(Question::Refinement).and_then(|answer| answer.reason.as_ref());
    let has_choices = matches!(reason, Some(Reason::Nondeterministic(_)));
    if has_choices && spec.program().first_timing().is_none() { inclusion::check(job, spec, alphabet) } else { outcome }
}

fn actions(system: &Instance, spec: &Instance, alphabet: &Alphabet) -> Actions {
    let name = |letter| alphabet.name(letter).to_owned();
    Actions {
        of_system: (0..system.moves.len()).map(|id| alphabet.of_system(MoveId(id)).map(name)).collect(),
        of_specification: (0..spec.moves.len()).map(|id| alphabet.of_spec(MoveId(id)).map(name)).collect(),
    }
}

fn rule_name(instance: &Instance, id: MoveId) -> Option<String> {
    let part = instance.lead(id);
    let (step, process) =
        (instance.step_of(part), &instance.program().processes[instance.actors[part.actor.0].process.0]);
    step.name.clone().or_else(|| process.locations[step.at.first()?.0].labels.last().cloned())
}

/// What a move may be called.
fn names(instance: &Instance, id: MoveId) -> Vec<String> {
    if let Some(action) = &instance.moves[id.0].action {
        return vec![instance.action_name(action)];
    }
    let Some(name) = rule_name(instance, id) else { return Vec::new() };
    let part = instance.lead(id);
    let values: Vec<_> = part.bindings.iter().map(|(_, value)| value.to_string()).collect();
    let (process, applied) = (&instance.actors[part.actor.0].name, format!("{name}({})", values.join(", ")));
    vec![format!("{process}.{name}"), format!("{process}.{applied}"), name, applied]
}

fn no_such_rule(spec: &Instance, name: &str) -> String {
    let hidden = (0..spec.moves.len()).filter(|&id| spec.moves[id].action.is_none());
    let known: std::collections::BTreeSet<_> =
        hidden.filter_map(|id| Some(format!("`{}`", rule_name(spec, MoveId(id))?))).collect();
    let known = if known.is_empty() { "none with a name".to_owned() } else { Vec::from_iter(known).join(", ") };
    format!("`{}` has no hidden step `{name}`; it has: {known}", spec.program().name)
}
