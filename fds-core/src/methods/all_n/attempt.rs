//! One exploration of one abstraction, and what it proves.

use std::fmt;

use super::edge_states::{EdgeStates, joined};
use super::explorer::{Abstraction, Explorer};
use super::halt::Obstacle;
use super::obligation::{Obligation, Temporal};
use super::query::Query;
use crate::decide::counterexample;
use crate::search::space::{Ending, Path, PredicateId, Truth};
use crate::search::{self, Budget, FairGraph, Goal, Graph, Reached, StopReason, Watch};

/// Fairness is strengthened against one formula until the searches have covered about this many edges.
const MAX_SEARCHED: usize = 1 << 20;

/// How many times the states of an abstraction the search for a fair run may have.
const GROWTH: usize = 64;

/// What an abstract counterexample ends in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Problem {
    Fault,
    NoValue,
    False,
    Deadlock,
    Race,
    FairRun,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Fault => "a step that may violate `assertions`",
            Self::NoValue => "a state in which a condition may have no value",
            Self::False => "a state in which it may be false",
            Self::Deadlock => "a state in which no step is sure to be possible",
            Self::Race => "a state in which two accesses may race",
            Self::FairRun => "a fair run that may break it",
        })
    }
}

/// Why an attempt did not prove a property.
#[derive(Clone, Debug)]
pub(super) enum Failure {
    /// The system is outside the method, for a reason that names a line.
    Outside(String),
    /// The abstraction has a run that ends in `problem`. A real one may take about this many processes.
    Counterexample {
        problem: Problem,
        run: String,
        processes: usize,
    },
    Stopped(StopReason),
}

/// An obligation with its queries numbered.
pub(super) enum Target {
    State(PredicateId),
    Event(Goal, Problem),
    Fault(Vec<PredicateId>),
    Run { out_of_range: PredicateId, claims: Vec<Temporal<PredicateId>> },
}

impl Target {
    pub(super) fn new<A: Abstraction>(explorer: &Explorer<A>, obligation: Obligation) -> Self {
        let ask = |query: Query| explorer.ask(query);
        match obligation {
            Obligation::State(query) => Self::State(ask(query)),
            Obligation::Deadlock => Self::Event(Goal::Deadlock, Problem::Deadlock),
            Obligation::Race => Self::Event(Goal::Race, Problem::Race),
            Obligation::Fault(queries) => Self::Fault(queries.into_iter().map(ask).collect()),
            Obligation::Run { out_of_range, claims } => {
                let claims = claims.iter().map(|claim| claim.map(|query| ask(query.clone()))).collect();
                Self::Run { out_of_range: ask(out_of_range), claims }
            }
        }
    }

    /// The predicates that must have a value in every state.
    fn predicates(&self) -> Vec<PredicateId> {
        match self {
            Self::State(predicate) => vec![*predicate],
            Self::Event(..) => Vec::new(),
            Self::Fault(predicates) => predicates.clone(),
            Self::Run { claims, .. } => claims.iter().flat_map(Temporal::atoms).copied().collect(),
        }
    }

    fn goals(&self) -> Vec<Goal> {
        let own = match *self {
            Self::State(predicate) => Some(Goal::Is(predicate, Truth::True)),
            Self::Event(goal, _) => Some(goal),
            Self::Fault(_) | Self::Run { .. } => None,
        };
        self.predicates().into_iter().map(|predicate| Goal::Is(predicate, Truth::Fault)).chain(own).collect()
    }
}

/// An abstraction that has been explored.
pub(super) struct Attempt<'e, A> {
    pub(super) explorer: &'e Explorer<A>,
    pub(super) reached: &'e Reached,
    budget: &'e Budget,
}

/// Explores an abstraction, watching for all that these obligations forbid.
pub(super) fn explore<'p, A: Abstraction>(
    explorer: &Explorer<A>,
    target: impl Iterator<Item = &'p Target>,
    budget: &Budget,
) -> Result<Reached, Obstacle> {
    explorer
        .explore(&target.flat_map(Target::goals).map(|goal| Watch { goal, stops: false }).collect::<Vec<_>>(), budget)
}

impl<'e, A: Abstraction> Attempt<'e, A> {
    pub(super) fn new(explorer: &'e Explorer<A>, reached: &'e Reached, budget: &'e Budget) -> Self {
        Self { explorer, reached, budget }
    }

    /// Returns `Ok` if the abstraction is free of what the obligation forbids. A step that may fail voids the attempt.
    pub(super) fn discharge(&self, target: &Target) -> Result<(), Failure> {
        self.never(Goal::Fault, Problem::Fault)?;
        for predicate in target.predicates() {
            self.explorer.refusal(predicate).map_or(Ok(()), |reason| Err(Failure::Outside(reason)))?;
            self.never(Goal::Is(predicate, Truth::Fault), Problem::NoValue)?;
        }
        match target {
            Target::State(predicate) => self.never(Goal::Is(*predicate, Truth::True), Problem::False)?,
            Target::Event(goal, problem) => self.never(*goal, *problem)?,
            Target::Fault(_) => {}
            Target::Run { out_of_range, claims } => {
                self.explorer.covers(*out_of_range).map_err(Failure::Outside)?;
                self.no_lassos(claims)?;
            }
        }
        self.reached.cut.map_or(Ok(()), |cut| Err(Failure::Stopped(cut)))
    }

    fn never(&self, goal: Goal, problem: Problem) -> Result<(), Failure> {
        self.reached
            .hit(goal)
            .map_or(Ok(()), |hit| Err(self.counterexample(&self.reached.path_to(self.explorer, hit), problem)))
    }

    fn counterexample(&self, path: &Path, problem: Problem) -> Failure {
        let processes = self.explorer.cache().abstraction.processes_needed(path);
        Failure::Counterexample { problem, run: self.explorer.show_path(path), processes }
    }

    fn no_lassos(&self, claims: &[Temporal<PredicateId>]) -> Result<(), Failure> {
        self.reached.cut.map_or(Ok(()), |cut| Err(Failure::Stopped(cut)))?;
        if self.explorer.cache().abstraction.is_merged() {
            let responds = |claim: &Temporal<PredicateId>| {
                claim.as_response().is_some_and(|(from, waiting)| self.explorer.cache().responds(*from, *waiting))
            };
            let cut = || Failure::Stopped(self.budget.tick().err().unwrap_or(StopReason::States(self.reached.len())));
            return claims.iter().all(responds).then_some(()).ok_or_else(cut);
        }
        let (edge_states, mut budget) = (EdgeStates(self.explorer), self.budget.clone());
        budget.max_states = budget.max_states.saturating_mul(GROWTH);
        let reached = search::explore(&edge_states, &[Watch::EDGES], &budget);
        let graph = Graph::new(&edge_states, &reached, &budget).map_err(Failure::Stopped)?;
        claims.iter().try_for_each(|claim| match claim {
            Temporal::Response { from, waiting } => {
                let (from, waiting) = (graph.truth(*from), graph.truth(*waiting));
                self.no_fair_run(|| FairGraph::new(&graph).lasso(&from, &waiting, &budget))
            }
            Temporal::Ltl(formula) => self.no_fair_run(|| counterexample(&FairGraph::new(&graph), formula, &budget)),
        })
    }

    /// Searches until no run is found, or one whose loop does not drain a set of processes.
    fn no_fair_run(&self, search: impl Fn() -> Result<Option<Path>, StopReason>) -> Result<(), Failure> {
        let most = MAX_SEARCHED / self.explorer.cache().edges.max(1);
        for refinements in 0.. {
            let Some(path) = search().map_err(Failure::Stopped)?.as_ref().map(joined) else { break };
            let start = if let Ending::Loop { start, .. } = path.ending { start } else { path.labels.len() };
            if refinements == most || !self.explorer.cache().abstraction.forbid_draining(&path.labels[start..]) {
                return Err(self.counterexample(&path, Problem::FairRun));
            }
            self.budget.tick().map_err(Failure::Stopped)?;
        }
        Ok(())
    }
}
