//! Decides an instance's properties over any semantics of it, with one exploration.

mod bounded;
mod liveness;
mod ltl;
mod news;
mod safety;
mod warnings;

use std::cell::OnceCell;

#[cfg(feature = "symbolic")]
pub(crate) use bounded::recounted;
pub(crate) use liveness::NO_FAIR_RUN;
pub(crate) use warnings::{idle_premise, steps_never_taken};

use crate::check::job::{Answer, Job, Outcome, Question};
use crate::check::semantics::Semantics;
use crate::program::analysis::bounds::is_total;
use crate::program::instance::{Case, Instance};
use crate::program::ir::Claim;
use crate::report::{Trace, Verdict};
use crate::search::space::{Path, PredicateId, Truth};
use crate::search::{Cut, FairGraph, Goal, Graph, Reached, Watch, explore_telling};

/// The reason for what a failed step leaves open.
pub(crate) const AFTER_FAULT: &str = "`assertions` is violated, so some runs end early";

/// Answers every question of the job over this space.
pub(crate) fn decide(job: &Job<'_>, space: &dyn Semantics) -> Outcome {
    decide_watching(job, space, &[]).0
}

/// As [`decide`], and also looks for the space's own goals. The edges are returned only if `extra` asks for them.
pub(crate) fn decide_watching(job: &Job<'_>, space: &dyn Semantics, extra: &[Watch]) -> (Outcome, Reached) {
    let herald = news::herald(job, space);
    let mut reached = explore_telling(space, &[&watches(job), extra].concat(), job.budget, &herald);
    let outcome = {
        let (graph, fair) = (OnceCell::new(), OnceCell::new());
        Evidence { job, space, reached: &reached, graph: &graph, fair: &fair, feasible: OnceCell::new() }.outcome()
    };
    if !extra.contains(&Watch::EDGES) {
        reached.forget_edges();
    }
    (outcome, reached)
}

/// The predicates that the job's questions depend on.
pub(crate) fn predicates(job: &Job<'_>) -> Vec<PredicateId> {
    let mut predicates = Vec::new();
    let mut needs_fairness = job.questions.contains(&Question::Feasibility);
    for case in declared(job).flat_map(|index| &job.instance.cases[index]) {
        predicates.extend(case.claim.predicates());
        needs_fairness |= case.claim.is_liveness();
    }
    if needs_fairness {
        predicates.extend(job.instance.assumed.iter().flat_map(|a| a.premise.into_iter().chain([a.goal])));
    }
    predicates
}

fn declared<'a>(job: &'a Job<'_>) -> impl Iterator<Item = usize> + 'a {
    job.questions.iter().filter_map(|question| match question {
        Question::Declared(index) => Some(*index),
        _ => None,
    })
}

fn needs_graph(job: &Job<'_>, question: Question) -> bool {
    match question.claim(job.instance.program()) {
        Some(claim) => matches!(claim, Claim::Response(..) | Claim::Ltl(_) | Claim::Bounded(..)),
        None => question == Question::Feasibility,
    }
}

fn watches(job: &Job<'_>) -> Vec<Watch> {
    let violation = |goal| Watch { goal, stops: job.options.fail_fast };
    let mut watches = vec![violation(Goal::Fault)];
    watches.extend(job.questions.contains(&Question::Deadlock).then_some(violation(Goal::Deadlock)));
    watches.extend(job.questions.contains(&Question::DataRace).then_some(violation(Goal::Race)));
    for case in declared(job).flat_map(|index| &job.instance.cases[index]) {
        match case.claim {
            Claim::Invariant(p) => watches.push(violation(Goal::Is(p, Truth::False))),
            Claim::Reachable(p) | Claim::Response(p, _) | Claim::Bounded(_, _, p) => {
                watches.push(Watch { goal: Goal::Is(p, Truth::True), stops: false });
            }
            _ => {}
        }
    }
    watches.extend(predicates(job).into_iter().map(|p| violation(Goal::Is(p, Truth::Fault))));
    watches.extend(job.questions.iter().any(|&question| needs_graph(job, question)).then_some(Watch::EDGES));
    watches
}

/// An exploration, and what has been worked out from it so far.
pub(crate) struct Evidence<'a> {
    pub(crate) job: &'a Job<'a>,
    pub(crate) space: &'a dyn Semantics,
    pub(crate) reached: &'a Reached,
    graph: &'a OnceCell<Result<Graph<'a>, Cut>>,
    fair: &'a OnceCell<FairGraph<'a>>,
    feasible: OnceCell<Result<bool, Cut>>,
}

impl<'a> Evidence<'a> {
    fn outcome(&self) -> Outcome {
        let mut outcome =
            Outcome { states: self.reached.len() as u128, warnings: self.warnings(), ..Outcome::default() };
        let (costly, cheap): (Vec<_>, Vec<_>) = self.job.questions.iter().partition(|&&q| needs_graph(self.job, q));
        cheap.into_iter().for_each(|question| outcome.set(question, self.answer(question)));
        for question in costly {
            let stopped = self.job.options.fail_fast && outcome.any_violated();
            outcome.set(
                question,
                if stopped { Answer::unknown(Cut::Violation.to_string()) } else { self.answer(question) },
            );
        }
        outcome
    }

    fn answer(&self, question: Question) -> Answer {
        let program = self.instance().program();
        match question {
            Question::Deadlock => self.never(Goal::Deadlock),
            Question::DataRace => self.never(Goal::Race),
            Question::Assertions => self.assertions(),
            Question::Timelock => Answer::unknown("this engine does not know time"),
            Question::Feasibility => self.feasibility(),
            Question::Declared(index) => {
                let cases = &self.instance().cases[index];
                match &program.properties[index].claim {
                    Claim::Invariant(_) => self.invariant(cases),
                    Claim::Reachable(_) => self.reachable(cases),
                    Claim::Response(..) => self.response(cases),
                    Claim::Ltl(_) => self.ltl(cases),
                    Claim::Bounded(..) => self.bounded(cases),
                    _ => Answer::unknown(format!(
                        "this engine cannot decide {}",
                        program.cite(program.properties[index].source)
                    )),
                }
            }
            Question::Refinement | Question::Conformance => unreachable!("these have searches of their own"),
        }
    }

    pub(crate) fn instance(&self) -> &'a Instance {
        self.job.instance
    }

    /// The graph, built on first use.
    pub(crate) fn graph(&self) -> Result<&'a Graph<'a>, Cut> {
        self.graph.get_or_init(|| Graph::new(self.space, self.reached, self.job.budget)).as_ref().map_err(|cut| *cut)
    }

    /// The graph with its fairness, built on first use.
    pub(crate) fn fair_graph(&self) -> Result<&'a FairGraph<'a>, Cut> {
        self.graph().map(|graph| self.fair.get_or_init(|| FairGraph::new(graph)))
    }

    /// `answer`, if the absence of a state proves anything: the search was complete and no step failed.
    pub(crate) fn if_exhaustive(&self, answer: Answer) -> Answer {
        match self.reached.cut {
            _ if self.first_fault().is_some() => Answer::unknown(AFTER_FAULT),
            Some(cut) => Answer::unknown(cut.to_string()),
            None => answer,
        }
    }

    /// A verdict with the trace of a path, which `explain` may add to; `Unknown` if the path does not replay.
    pub(crate) fn shown(&self, verdict: Verdict, path: &Path, explain: impl FnOnce(&mut Trace)) -> Answer {
        match self.space.trace(path) {
            Ok(mut trace) => {
                explain(&mut trace);
                Answer::new(verdict, Some(trace))
            }
            Err(reason) => Answer::not_replayed(reason),
        }
    }

    /// `for i = 1`, or nothing for a property without binders.
    pub(crate) fn which(&self, case: &Case) -> String {
        self.instance().which(case)
    }
}

/// Whether some predicate that the job's questions depend on may have no value in some state. Then only a search that
/// is asked those questions can say that `assertions` holds.
pub(crate) fn has_partial_predicate(job: &Job<'_>) -> bool {
    predicates(job).into_iter().any(|id| !is_total(job.instance, &job.instance.predicates[id.0]))
}
