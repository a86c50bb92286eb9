//! Lists the reachable states of a system by whether a fair run passes through them.

use std::collections::BTreeMap;

use crate::check::decide::decide_watching;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::decide::{Outcome, Question};
use crate::engines::dispatch;
use crate::program::ir::{Fairness, Value};
use crate::report::Verdict;
use crate::search::{FairGraph, Graph, Reached, StopReason, Watch};

/// How often a fair run can visit a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Visits {
    Never,
    Finitely,
    Infinitely,
}

/// The cells of each reachable state, with how often a fair run can visit it. An error says why that is not known.
///
/// The job must ask for feasibility and `assertions`.
pub(crate) fn classify(job: &Job<'_>) -> Result<BTreeMap<Vec<Value>, Visits>, String> {
    let program = job.instance.program();
    let mut delayed =
        program.steps().filter(|step| step.fairness == Fairness::Strong).filter_map(|s| s.timing.as_ref());
    if let Some(timing) = delayed.next() {
        let bound = program.cite(timing.source);
        return Err(format!("this method cannot tell what is owed to a strongly fair step under {bound}"));
    }
    let mut found = None;
    let outcome = dispatch::with_runs(job, |space| {
        let (outcome, reached) = decide_watching(job, space, &[Watch::EDGES]);
        found = Some(visits(job, space, &reached));
        outcome
    });
    is_complete(&outcome)?;
    found.expect("a search has answered").map_err(|cut| cut.to_string())
}

fn is_complete(outcome: &Outcome) -> Result<(), String> {
    match outcome.answer(Question::Assertions).map(|answer| &answer.verdict) {
        Some(Verdict::Holds) => Ok(()),
        Some(Verdict::Unknown(reason)) => Err(reason.clone()),
        _ => Err("the system violates `assertions`; check it first".to_owned()),
    }
}

/// Weak memory and clocks give several nodes the same cells. A fair run visits those cells if it visits any of them.
fn visits(job: &Job<'_>, space: &dyn Semantics, reached: &Reached) -> Result<BTreeMap<Vec<Value>, Visits>, StopReason> {
    let graph = Graph::new(space, reached, job.budget)?;
    let fair = FairGraph::new(&graph);
    let recurring = fair.recurring(job.budget)?;
    let feasible = fair.leading_to(recurring.clone(), job.budget)?;
    // The lease covers the caller's typed copies too.
    let bytes_per_state = 2 * (job.instance.layout.cells.len() * size_of::<Value>() + 32);
    let (mut states, mut lease) = (BTreeMap::new(), job.budget.lease(0)?);
    for node in 0..graph.len() {
        let visits = match (recurring[node], feasible[node]) {
            (true, _) => Visits::Infinitely,
            (false, true) => Visits::Finitely,
            (false, false) => Visits::Never,
        };
        let known = states.entry(space.cells(reached.state(node))).or_insert(visits);
        *known = visits.max(*known);
        job.budget.charge(&mut lease, states.len() * bytes_per_state)?;
    }
    Ok(states)
}
