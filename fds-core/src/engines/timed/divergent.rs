//! Safety verdicts in a system that has a timelock.
//!
//! A state from which time cannot diverge is part of no run that counts, so it is neither a counterexample nor a
//! witness. The states that do count are those from which the fair-cycle search finds a lasso in which time diverges.

use super::graph::{GraphConfig, Purpose, Zones, node_of};
use super::horizon::reads_clocks;
use super::precision::{Attempt, Inclusion, Precision};
use super::tasks::Tasks;
use super::witness::PathEnd;
use crate::check::job::Job;
use crate::check::replay::explain;
use crate::decide::explain::last_value;
use crate::decide::{Answer, Outcome, Question};
use crate::program::ir::Claim;
use crate::report::{Reason, Trace, Verdict};
use crate::search::space::{Event, Path, Truth};
use crate::search::{FairGraph, Graph, StopReason, Watch, explore};

/// The reason for a counterexample that may be part of no run that counts.
pub(super) const MAY_NOT_DIVERGE: &str =
    "time cannot diverge from some states (see `timelock`), and the counterexample may lead only to those";

/// Answers anew those safety questions whose trace might end where time cannot diverge.
pub(super) fn keep_divergent(job: &Job<'_>, tasks: &Tasks, outcome: &mut Outcome) {
    let is_in_doubt =
        |(question, answer): &&mut (Question, Answer)| *question != Question::Assertions && answer.trace.is_some();
    let faulted = outcome.answer(Question::Assertions).is_some_and(|answer| answer.verdict != Verdict::Holds);
    let doubtful: Vec<_> = outcome.answers.iter_mut().filter(is_in_doubt).collect();
    if doubtful.is_empty() {
        return;
    }
    let mut budget = job.budget.clone();
    budget.threads = 1;
    let (job, precision) = (Job { budget: &budget, ..job.clone() }, Precision::full(tasks, Inclusion::Off));
    let attempt = Attempt::new(&job, tasks, &precision);
    let zones = Zones::new(&attempt, GraphConfig { purpose: Purpose::DivergentRuns, ..GraphConfig::default() });
    let reached = explore(&zones, &[Watch::EDGES], &budget);
    let graph = Graph::new(&zones, &reached, &budget);
    let fair = graph.as_ref().map(FairGraph::new).map_err(|cut| *cut);
    for (question, answer) in doubtful {
        let anew =
            fair.as_ref().map_err(|cut| *cut).and_then(|fair| Divergent { zones: &zones, fair }.answer(*question));
        *answer = match anew {
            Ok(anew) if faulted && anew.trace.is_none() => Answer::unknown(Reason::AfterFault),
            Ok(anew) => anew,
            Err(cut) => Answer::unknown(cut),
        };
    }
}

/// Finds states on runs in which time diverges.
struct Divergent<'a> {
    zones: &'a Zones<'a>,
    fair: &'a FairGraph<'a>,
}

impl Divergent<'_> {
    fn answer(&self, question: Question) -> Result<Answer, StopReason> {
        let (instance, graph) = (self.zones.attempt.job.instance, self.fair.graph);
        let only_there = |verdict, what: &str| {
            Answer::new(verdict, None).with_detail(format!("{what} only in states from which time cannot diverge"))
        };
        if question == Question::Deadlock {
            let node = |position| node_of(graph.reached.state(position));
            let is_deadlock = |position| self.zones.cache().events_of(node(position)).contains(&Event::Deadlock);
            let found = self.first(&(0..graph.len()).map(is_deadlock).collect::<Vec<_>>())?;
            let waits = |trace: &Trace| explain::deadlock(instance, trace.cells().last().expect("a trace has a state"));
            return Ok(found.map_or_else(
                || only_there(Verdict::Holds, "nothing changes"),
                |run| self.shown(Verdict::Violated, &run, waits),
            ));
        }
        let Question::Declared(index) = question else { return Ok(Answer::unknown(MAY_NOT_DIVERGE)) };
        let is_invariant = matches!(instance.program().properties[index].claim, Claim::Invariant(_));
        let mut runs = Vec::new();
        for p in instance.cases[index].iter().map(|case| *case.claim.predicates()[0]) {
            if reads_clocks(&instance.predicates[p.0].expr) {
                return Ok(Answer::unknown(MAY_NOT_DIVERGE));
            }
            match self.first(&graph.having(p, if is_invariant { Truth::False } else { Truth::True }))? {
                Some(run) => runs.push((run, p)),
                None if is_invariant => {}
                None => return Ok(only_there(Verdict::Violated, "it is true")),
            }
        }
        let Some((run, p)) = runs.into_iter().min_by_key(|((_, steps), _)| *steps) else {
            return Ok(only_there(Verdict::Holds, "it is false"));
        };
        let note = last_value(instance, p, !is_invariant);
        Ok(self.shown(if is_invariant { Verdict::Violated } else { Verdict::Holds }, &run, |_| vec![note]))
    }

    /// A lasso through the first wanted node that has one, with the steps up to that node. Nodes are in the order of
    /// their distance from the start.
    fn first(&self, wanted: &[bool]) -> Result<Option<(Path, usize)>, StopReason> {
        let (everywhere, budget) = (vec![true; wanted.len()], self.zones.attempt.job.budget);
        let among = |nodes: std::ops::Range<usize>| {
            (0..wanted.len()).map(|n| wanted[n] && nodes.contains(&n)).collect::<Vec<_>>()
        };
        let mut nodes = 0..wanted.len();
        while nodes.len() > 1 {
            let middle = nodes.start.midpoint(nodes.end);
            let is_early = self.fair.fair_parts(&among(nodes.start..middle), &everywhere, budget)?.is_some();
            nodes = if is_early { nodes.start..middle } else { middle..nodes.end };
        }
        let lasso = self.fair.lasso(&among(nodes.clone()), &everywhere, budget)?;
        Ok(lasso.map(|lasso| {
            let steps = lasso.states.iter().position(|state| state == self.fair.graph.reached.state(nodes.start));
            (lasso, steps.expect("the lasso passes the node"))
        }))
    }

    /// Gives times to the whole lasso, and shows its first steps.
    fn shown(
        &self,
        verdict: Verdict,
        (lasso, steps): &(Path, usize),
        explain: impl FnOnce(&Trace) -> Vec<String>,
    ) -> Answer {
        self.zones.witness_along(lasso, &PathEnd::of(lasso.ending)).map_or_else(Answer::not_replayed, |witness| {
            let mut trace = Trace { loop_start: None, period: None, ..witness.trace };
            trace.steps.truncate(*steps);
            trace.end_time = trace.steps.last().map_or(Some(0.into()), |step| step.time);
            trace.explanation = explain(&trace);
            Answer::new(verdict, Some(trace))
        })
    }
}
