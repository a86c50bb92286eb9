//! The builder of a refinement check, and its choice among the methods of [`refine`](crate::methods::refine).

use crate::api::mapping::Mapping;
use crate::api::matching::Matcher;
use crate::api::system::System;
use crate::api::typed::{self, Shape};
use crate::check::job::{Job, weak_ordering_refusal};
use crate::decide::{Outcome, Question};
use crate::engines::dispatch;
use crate::methods::refine::alphabet::Alphabet;
use crate::methods::refine::inclusion;
use crate::methods::refine::simulation::{Relation, Simulation};
use crate::options::{Engine, Options, setters};
use crate::program::instance::{Instance, MoveId};
use crate::program::model::Model;
use crate::report::Report;

const QUESTIONS: [Question; 2] = [Question::Refinement, Question::Assertions];

type ActionMap<'a, From, To> = Box<dyn Fn(From) -> Option<To> + 'a>;
type ActionTest<'a, Action> = Box<dyn Fn(Action) -> bool + 'a>;
type StateTest<'a, Concrete, Abstract> = Box<dyn Fn(&Concrete, &Abstract) -> bool + Sync + 'a>;

/// A check that the system `S` refines `Spec`, whose options are still being set. [`System::refines`] makes one.
///
/// Its report has the properties `refinement` and `assertions`. `rounds`, `history` and the orderings as written apply
/// to `S` alone, and no reduction is used.
#[must_use = "a refinement is not checked until `run` is called"]
pub struct Refinement<'a, S: System, Spec: System> {
    options: Options,
    map: Option<ActionMap<'a, S::Action, Spec::Action>>,
    hidden: Option<ActionTest<'a, Spec::Action>>,
    pub(super) relation: Option<StateTest<'a, S::State, Spec::State>>,
    pub(super) mapping: Option<Mapping<'a, S, Spec>>,
    pub(super) matching: Option<Matcher<'a, S, Spec>>,
}

impl<'a, S: System, Spec: System> Refinement<'a, S, Spec> {
    pub(crate) fn new() -> Self {
        Self { options: Options::default(), map: None, hidden: None, relation: None, mapping: None, matching: None }
    }

    setters!();

    /// Says which action of the specification each of the system's stands for, or with `None` hides it. Without a map,
    /// actions match by name and arguments, and those whose name the specification does not declare are hidden.
    pub fn map_actions(mut self, map: impl Fn(S::Action) -> Option<Spec::Action> + 'a) -> Self {
        self.map = Some(Box::new(map));
        self
    }

    /// Hides the specification's actions that pass the test: it may take them whenever it likes, as it does a `rule`.
    pub fn hiding(mut self, is_hidden: impl Fn(Spec::Action) -> bool + 'a) -> Self {
        self.hidden = Some(Box::new(is_hidden));
        self
    }

    /// Checks that a relation between the two systems' states is a simulation, which implies the refinement.
    ///
    /// Each initial state must be related to an initial state of the specification. Wherever two reachable states are
    /// related, the specification must match each step of the system, with any hidden steps, and end related again.
    /// A specification with time bounds usually needs [`timed_relation`](Self::timed_relation).
    pub fn relation(mut self, relation: impl Fn(&S::State, &Spec::State) -> bool + Sync + 'a) -> Self {
        self.relation = Some(Box::new(relation));
        self.mapping = None;
        self
    }

    /// Runs the check.
    #[track_caller]
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    pub fn run(self) -> Report {
        let model = S::__model();
        run(&model, Spec::__model(), &self.options, &|job, spec| {
            let alphabet = self.alphabet(job.instance, spec);
            let is_timed = job.instance.program().first_timing().or(spec.program().first_timing()).is_some();
            if is_timed || self.mapping.is_some() || self.matching.is_some() {
                return self.step_by_step(job, spec, &alphabet);
            }
            let Some(relation) = &self.relation else {
                return with_actions(job, spec, &alphabet, |job| inclusion::check(job, spec, &alphabet));
            };
            with_actions(job, spec, &alphabet, |job| {
                let simulation = match Simulation::new(job, spec, &alphabet) {
                    Ok(simulation) => simulation,
                    Err(reason) => return job.refuse(reason),
                };
                let (shape, spec_shape) = (Shape::new(job.instance, &model.program), Shape::new(spec, spec.program()));
                let abstract_states: Vec<Spec::State> = simulation.states().map(|u| spec_shape.state(&u)).collect();
                let relation: &Relation<'_> = &|cells| {
                    let (state, abstract_states) = (shape.state(cells), &abstract_states);
                    Box::new(move |number| relation(&state, &abstract_states[number as usize]))
                };
                simulation.check(job, relation)
            })
        })
    }

    fn alphabet(&self, system: &Instance, spec: &Instance) -> Alphabet {
        let is_hidden = |action| self.hidden.as_ref().is_some_and(|is_hidden| is_hidden(action));
        let mapped = self.map.as_ref().map(|map| {
            move |id: MoveId| {
                let image = map(typed::action(system, id)?).filter(|&image| !is_hidden(image))?;
                Some(typed::action_name(spec, &image))
            }
        });
        let hides = |id: MoveId| typed::action(spec, id).is_some_and(is_hidden);
        Alphabet::new(system, spec, mapped.as_ref().map(|mapped| mapped as _), &hides)
    }
}

#[track_caller]
fn run(model: &Model, spec: Model, options: &Options, check: &dyn Fn(&Job<'_>, &Instance) -> Outcome) -> Report {
    let is_asked = |name: &&String| QUESTIONS.iter().any(|question| question.name(&model.program) == *name);
    if let Some(unknown) = options.only.iter().flatten().find(|name| !is_asked(name)) {
        panic!("a refinement has no property `{unknown}`; it has: refinement, assertions");
    }
    let title = spec.title();
    let mut report =
        dispatch::run(model, options, QUESTIONS.to_vec(), |job| match Instance::within(spec, job.budget) {
            _ if options.engine != Engine::Explicit => job.refuse("only the explicit engine checks refinement"),
            Ok(spec) => check(job, &spec),
            Err(invalid) => job.refuse(format!("the specification `{title}` is not valid: {}", invalid.reason)),
        });
    report.title = format!("{} against {title}", report.title);
    report
}

/// Runs one of the methods, and adds what all say about the actions.
pub(super) fn with_actions(
    job: &Job<'_>,
    spec: &Instance,
    alphabet: &Alphabet,
    check: impl FnOnce(&Job<'_>) -> Outcome,
) -> Outcome {
    if let Some(reason) = weak_ordering_refusal(spec.program(), job.options, "a specification") {
        return job.refuse(reason);
    }
    let mut outcome = check(job);
    outcome.scope.push(("actions", alphabet.summary(job.instance)));
    outcome.warnings.extend(alphabet.warnings(job.instance, spec));
    outcome
}
