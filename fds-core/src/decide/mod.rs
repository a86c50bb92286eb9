//! Decides properties over any [`Space`], with one exploration. It knows nothing of the front end that built the space.
//!
//! A front end fills in a [`Query`], calls [`decide`], and passes the [`Outcome`] to [`Outcome::into_report`].
//! `tests.rs` does that for a small space written by hand.
//!
//! `safety` reads its answers off the search. `liveness`, `ltl` and `bounded` need the edges too. Fair cycles are as in
//! Kesten, Pnueli and Raviv, *Algorithmic Verification of Linear Temporal Logic Specifications*. Start reading at
//! `Evidence::answer`.

mod bounded;
mod claim;
pub(crate) mod explain;
mod feasibility;
mod liveness;
mod ltl;
mod outcome;
mod progress;
mod query;
mod safety;
#[cfg(test)]
mod tests;
mod warnings;

use std::cell::OnceCell;

#[cfg(feature = "symbolic")]
pub(crate) use bounded::recounted;
pub(crate) use claim::{Case, Claim, Formula, Property};
#[cfg(feature = "symbolic")]
pub(crate) use feasibility::no_fair_run;
pub(crate) use ltl::counterexample;
#[cfg(feature = "symbolic")]
pub(crate) use ltl::why_false;
pub(crate) use outcome::{Answer, Outcome, Question};
pub(crate) use query::{Predicates, Query, Replay};
pub(crate) use warnings::idle_premise;

use crate::report::{Reason, Trace, Verdict};
use crate::search::space::{Path, Space, Truth};
use crate::search::{FairGraph, Goal, Graph, Reached, StopReason, Watch, explore_with};

/// Answers every question of the query, and also looks for the `extra` goals. The edges are returned only if `extra`
/// asks for them.
pub(crate) fn decide(query: &Query<'_>, space: &dyn Space, replay: &dyn Replay, extra: &[Watch]) -> (Outcome, Reached) {
    let progress = progress::Describer { query, replay, told: Default::default() };
    let mut reached = explore_with(space, &[&watches(query), extra].concat(), query.budget, &progress);
    let outcome = {
        let (graph, fair) = (OnceCell::new(), OnceCell::new());
        Evidence { query, space, replay, reached: &reached, graph: &graph, fair: &fair, recurring: OnceCell::new() }
            .outcome()
    };
    if !extra.contains(&Watch::EDGES) {
        reached.forget_edges();
    }
    (outcome, reached)
}

fn watches(query: &Query<'_>) -> Vec<Watch> {
    let violation = |goal| Watch { goal, stops: query.options.fail_fast };
    let mut watches = vec![violation(Goal::Fault)];
    watches.extend(query.questions.contains(&Question::Deadlock).then_some(violation(Goal::Deadlock)));
    watches.extend(query.questions.contains(&Question::Hang).then_some(violation(Goal::Hang)));
    watches.extend(query.questions.contains(&Question::DataRace).then_some(violation(Goal::Race)));
    for case in query.cases() {
        match case.claim {
            Claim::Invariant(p) => watches.push(violation(Goal::Is(p, Truth::False))),
            Claim::Reachable(p) | Claim::Response(p, _) | Claim::Bounded(_, _, p) => {
                watches.push(Watch { goal: Goal::Is(p, Truth::True), stops: false });
            }
            Claim::Ltl(_) | Claim::Deadline(..) | Claim::Inductive(_) => {}
        }
    }
    watches.extend(query.predicates_used().into_iter().map(|p| violation(Goal::Is(p, Truth::Fault))));
    watches.extend(query.questions.iter().any(|&question| query.needs_graph(question)).then_some(Watch::EDGES));
    watches
}

/// An exploration, and what has been worked out from it so far.
struct Evidence<'a> {
    query: &'a Query<'a>,
    space: &'a dyn Space,
    replay: &'a dyn Replay,
    reached: &'a Reached,
    graph: &'a OnceCell<Result<Graph<'a>, StopReason>>,
    fair: &'a OnceCell<FairGraph<'a>>,
    recurring: OnceCell<Result<Vec<bool>, StopReason>>,
}

impl<'a> Evidence<'a> {
    fn outcome(&self) -> Outcome {
        let mut outcome = Outcome {
            states: self.reached.len() as u128,
            warnings: self.warnings(),
            stopped: self.reached.cut,
            ..Outcome::default()
        };
        let (costly, cheap): (Vec<_>, Vec<_>) = self.query.questions.iter().partition(|&&q| self.query.needs_graph(q));
        cheap.into_iter().for_each(|question| outcome.set(question, self.answer(question)));
        for question in costly {
            let stopped = self.query.options.fail_fast && outcome.any_violated();
            outcome.set(question, if stopped { Answer::unknown(StopReason::Violation) } else { self.answer(question) });
        }
        outcome.warnings.extend(self.infeasibility_warning(&outcome));
        outcome
    }

    fn answer(&self, question: Question) -> Answer {
        match question {
            Question::Deadlock => self.never(Goal::Deadlock),
            Question::Hang if self.space.marks_hangs() => self.never(Goal::Hang),
            Question::Hang => Answer::not_checked("this method cannot decide it"),
            Question::DataRace => self.never(Goal::Race),
            Question::Assertions => self.assertions(),
            Question::Timelock => Answer::unknown("this engine does not know time"),
            Question::Feasibility => self.feasibility(),
            Question::Declared(index) => {
                let Property { kind, cases, text, place, .. } = &self.query.properties[index];
                match kind {
                    Claim::Invariant(_) => self.invariant(cases),
                    Claim::Reachable(_) => self.reachable(cases),
                    Claim::Response(..) => self.response(cases),
                    Claim::Ltl(_) => self.ltl(cases),
                    Claim::Bounded(..) => self.bounded(cases),
                    Claim::Deadline(..) | Claim::Inductive(_) => {
                        Answer::unknown(format!("this engine cannot decide `{text}` ({place})"))
                    }
                }
            }
            Question::Refinement | Question::Conformance => unreachable!("these have searches of their own"),
        }
    }

    /// The graph, built on first use.
    fn graph(&self) -> Result<&'a Graph<'a>, StopReason> {
        self.graph.get_or_init(|| Graph::new(self.space, self.reached, self.query.budget)).as_ref().map_err(|cut| *cut)
    }

    /// The graph with its fairness, built on first use.
    fn fair_graph(&self) -> Result<&'a FairGraph<'a>, StopReason> {
        self.graph().map(|graph| self.fair.get_or_init(|| FairGraph::new(graph)))
    }

    /// Returns `answer` if the absence of a state proves anything, because the search was complete and no step failed.
    fn if_exhaustive(&self, answer: Answer) -> Answer {
        match self.reached.cut {
            _ if self.first_fault().is_some() => Answer::unknown(Reason::AfterFault),
            Some(cut) => Answer::unknown(cut),
            None => answer,
        }
    }

    /// A verdict with the trace of a path, which `explain` may add to; `Unknown` if the path does not replay.
    fn shown(&self, verdict: Verdict, path: &Path, explain: impl FnOnce(&mut Trace)) -> Answer {
        let answer = match self.replay.replay(path) {
            Ok(mut trace) => {
                explain(&mut trace);
                Answer::new(verdict, Some(trace))
            }
            Err(reason) => Answer::not_replayed(reason),
        };
        Answer { path: Some(path.clone()), ..answer }
    }
}
