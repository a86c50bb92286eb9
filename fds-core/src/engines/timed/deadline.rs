//! `deadline p => q within t`: the exact worst case, and a run that attains it.
//!
//! A request is pending from a `p` state until a `q` state. If one can stay pending in a run in which time diverges,
//! there is no worst case, and that run is the counterexample. Otherwise a stopwatch that runs while one is pending is
//! bounded, so it needs no extrapolation from above, and its greatest value in the zone graph is the worst case.
//! Fairness plays no part: it forbids no finite delay.

use super::clocks::Constraint;
use super::graph::{GraphConfig, Purpose, VIOLATION, Zones, node_of};
use super::precision::{Attempt, Inclusion, Precision};
use super::stopwatch::Stopwatch;
use super::symmetry::Symmetry;
use super::witness::PathEnd;
use super::zone::UNLIMITED;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::warnings::idle_premise;
use crate::decide::{Answer, Case, Outcome, Question};
use crate::program::interp::Stepper;
use crate::program::ir::{Claim, Value};
use crate::report::{Time, Trace, Verdict};
use crate::search::space::{Ending, PredicateId, Truth};
use crate::search::{FairGraph, Goal, Graph, Reached, StopReason, Watch};

/// The most zones that are spent on a run that attains a worst case which was found by jumping over loops.
const WITNESS_ZONES: usize = 1 << 13;

/// Answers the one deadline of the job.
pub(super) fn attempt(attempt: &Attempt<'_>) -> Outcome {
    let instance = attempt.job.instance;
    let Some(&question @ Question::Declared(index)) = attempt.job.questions.first() else {
        return super::safety::attempt(attempt);
    };
    let mut outcome = Outcome::default();
    let mut answers = Vec::new();
    for case in &instance.cases[index] {
        let Claim::Deadline(p, q, allowed) = case.claim else { unreachable!("the cases of a deadline are deadlines") };
        if allowed < 0 {
            let problem = format!("has the negative time bound {allowed}");
            outcome.set(
                question,
                Answer::unknown(instance.invalid(instance.program().properties[index].source, &problem).reason),
            );
            outcome.set(Question::Assertions, Answer::holds());
            return outcome;
        }
        let answer = Request { attempt, index, p, q, allowed }.answer(&mut outcome);
        let stops = matches!(answer.verdict, Verdict::Unknown(_)) || answer.bound.is_none();
        answers.push((case, answer));
        if stops {
            break;
        }
    }
    outcome.set(question, worst_of(answers));
    outcome
}

/// The verdict of all instances, with the greatest of their bounds and the shortest of their counterexamples.
fn worst_of(answers: Vec<(&Case, Answer)>) -> Answer {
    let bound = answers.iter().try_fold(0, |most, (_, answer)| Some(answer.bound?.max(most)));
    let rank = |answer: &Answer| match answer.verdict {
        Verdict::Unknown(_) => 0,
        Verdict::Violated => 1,
        Verdict::Holds => 2,
    };
    let steps = |answer: &Answer| answer.trace.as_ref().map_or(usize::MAX, Trace::len);
    let worst = answers.into_iter().min_by_key(|(_, answer)| (rank(answer), answer.bound != bound, steps(answer)));
    let Some((case, answer)) = worst else { return Answer { bound, ..Answer::holds() } };
    let which = Some(case.which.clone()).filter(|which| !which.is_empty());
    let detail = which.into_iter().chain(answer.detail.clone()).collect::<Vec<_>>().join("; ");
    Answer { bound, ..answer }.with_detail(detail)
}

/// One instance of a deadline.
#[derive(Clone, Copy)]
struct Request<'a> {
    attempt: &'a Attempt<'a>,
    /// The property's position in the program.
    index: usize,
    p: PredicateId,
    q: PredicateId,
    allowed: Value,
}

impl Request<'_> {
    /// Answers this instance, and tells `outcome` what the searches found about `assertions`.
    fn answer(&self, outcome: &mut Outcome) -> Answer {
        let symmetry = Symmetry::of(self.attempt.job, self.attempt.tasks);
        // Cycles need the unreduced graph. A deadline that is met has none, so hope for that first.
        let hope = self.allowed.min((16 * self.attempt.tasks.greatest_constant()).into()) as i64;
        let hoped = symmetry.as_ref().and_then(|symmetry| self.measure(Some(symmetry), hope, outcome));
        hoped
            .or_else(|| self.unbounded(outcome))
            .or_else(|| self.measure(symmetry.as_ref(), UNLIMITED, outcome))
            .unwrap_or_else(|| Answer::unknown("the worst case is above 2^60"))
    }

    /// Searches a graph. The error is the answer if the search was not complete, or a step failed.
    fn search(
        &self,
        zones: &Zones<'_>,
        job: &Job<'_>,
        extra: &[Watch],
        outcome: &mut Outcome,
    ) -> (Reached, Result<(), Answer>) {
        let request = Watch { goal: Goal::Is(self.p, Truth::True), stops: false };
        let (found, reached) = zones.decide(job, &[&[request], extra].concat());
        let whole = found.if_exhaustive();
        if let Some(assertions) = found.answer(Question::Assertions).filter(|_| !outcome.any_violated()) {
            outcome.set(Question::Assertions, assertions.clone());
        }
        outcome.states = outcome.states.max(found.states);
        (reached, if whole.verdict == Verdict::Holds { Ok(()) } else { Err(whole) })
    }

    /// Looks for a request that is never answered. Returns `None` if every request is answered within some time.
    fn unbounded(&self, outcome: &mut Outcome) -> Option<Answer> {
        let (job, instance) = (self.attempt.job, self.attempt.job.instance);
        let zones = Zones::new(self.attempt, GraphConfig { purpose: Purpose::DivergentRuns, ..GraphConfig::default() });
        let (reached, whole) = self.search(&zones, job, &[Watch::EDGES], outcome);
        if [self.p, self.q].iter().any(|&predicate| reached.hit(Goal::Is(predicate, Truth::Fault)).is_some()) {
            return whole.err();
        }
        let lasso = Graph::new(&zones, &reached, job.budget).and_then(|graph| {
            let waiting: Vec<_> = graph.truth(self.q).into_iter().map(|q| !q).collect();
            FairGraph::new(&graph).lasso(&graph.truth(self.p), &waiting, job.budget)
        });
        match lasso {
            Err(cut) => Some(whole.err().unwrap_or_else(|| Answer::unknown(cut))),
            Ok(None) => whole.err(),
            Ok(Some(path)) => Some(zones.trace(&path).map_or_else(Answer::not_replayed, |mut trace| {
                crate::decide::explain::unanswered(instance, self.p, self.q, &mut trace);
                trace.explanation.push("Fairness sets no time limit, so a run need not be fair to count.".to_owned());
                Answer::violated(trace).with_detail("no time is enough")
            })),
        }
    }

    /// Measures the worst case. Returns `None` if a request can be pending for longer than the limit.
    fn measure(&self, symmetry: Option<&Symmetry<'_>>, limit: i64, outcome: &mut Outcome) -> Option<Answer> {
        let stopwatch = Stopwatch::new(self.attempt, self.p, self.q, limit);
        let attempt = self.attempt;
        let zones = Zones::new(attempt, GraphConfig { monitor: Some(&stopwatch), symmetry, ..GraphConfig::default() });
        let (reached, whole) = self.search(&zones, attempt.job, &[], outcome);
        if reached.hit(Goal::Flag(VIOLATION)).is_some()
            || (whole.is_err() && outcome.any_violated() && limit < UNLIMITED)
        {
            return None;
        }
        if let Err(answer) = whole {
            return Some(answer);
        }
        let Some(hit) = reached.hit(Goal::Is(self.p, Truth::True)) else {
            let instance = attempt.job.instance;
            outcome.warnings.push(idle_premise(instance, self.index, &instance.show_predicate(self.p)));
            return Some(Answer { bound: Some(0), ..Answer::holds() });
        };
        let (worst, nodes) = stopwatch.greatest(&zones);
        let mut trace = match worst {
            Some(worst) => self.attaining(&zones, &stopwatch, worst, &nodes),
            None => zones.witness_to(node_of(&hit.state), &PathEnd::of(Ending::State)).map(|witness| witness.trace),
        };
        let worst = worst.unwrap_or(0);
        let verdict = if Value::from(worst) <= self.allowed { Verdict::Holds } else { Verdict::Violated };
        let answer = Answer { bound: Some(worst as u64), ..Answer::new(verdict, None) };
        if trace.is_err() && zones.cache().accelerated && !attempt.is_relaxed() {
            match self.attaining_step_by_step(symmetry, worst) {
                Ok(found) => trace = found,
                Err(_) => return Some(answer.with_detail("a run that attains it is too long to show")),
            }
        }
        Some(trace.map_or_else(Answer::not_replayed, |trace| Answer { trace: Some(trace), ..answer }))
    }

    /// A run through one of these nodes in which a request takes this long; if possible up to its answer.
    fn attaining(
        &self,
        zones: &Zones<'_>,
        stopwatch: &Stopwatch<'_>,
        worst: i64,
        nodes: &[u32],
    ) -> Result<Trace, String> {
        stopwatch.worst.get_or_init(|| worst);
        let waiting = || {
            (
                nodes[0],
                PathEnd { demands: vec![Constraint::at_least(stopwatch.clock, worst)], ..PathEnd::of(Ending::State) },
            )
        };
        let (node, path_end) =
            nodes.iter().find_map(|&node| Some((node, zones.violation(node)?))).unwrap_or_else(waiting);
        self.explained(zones.witness_to(node, &path_end)?.trace, worst)
    }

    /// Works as [`Request::attaining`] does, on a graph that jumps over no loop. The outer error says that it is too
    /// large.
    fn attaining_step_by_step(
        &self,
        symmetry: Option<&Symmetry<'_>>,
        worst: i64,
    ) -> Result<Result<Trace, String>, StopReason> {
        let stopwatch = Stopwatch::new(self.attempt, self.p, self.q, UNLIMITED);
        stopwatch.worst.get_or_init(|| worst);
        let mut budget = self.attempt.job.budget.clone();
        budget.max_states = WITNESS_ZONES;
        let job = Job { budget: &budget, ..self.attempt.job.clone() };
        let precision = Precision::full(self.attempt.tasks, Inclusion::On);
        let attempt = Attempt::new(&job, self.attempt.tasks, &precision);
        let zones = Zones::new(&attempt, GraphConfig { monitor: Some(&stopwatch), symmetry, ..GraphConfig::default() });
        let (_, reached) = zones.decide(&job, &[]);
        let nodes = match reached.hit(Goal::Flag(VIOLATION)) {
            Some(hit) => vec![node_of(&hit.state)],
            None => reached.cut.map_or_else(|| Ok(stopwatch.greatest(&zones).1), Err)?,
        };
        Ok(self.attaining(&zones, &stopwatch, worst, &nodes))
    }

    /// Checks by the interpreter that the trace ends this long after a request, and says so.
    fn explained(&self, mut trace: Trace, worst: i64) -> Result<Trace, String> {
        let instance = self.attempt.job.instance;
        let states: Vec<_> = trace.cells().collect();
        let holds = |predicate, position: usize| Stepper::at(instance, states[position]).test(predicate) == Ok(true);
        let is_answered = holds(self.q, states.len() - 1);
        let waiting =
            (0..states.len() - usize::from(is_answered)).rev().take_while(|&position| !holds(self.q, position));
        let since = waiting.filter(|&position| holds(self.p, position)).last().ok_or("no request is pending in it")?;
        let asked = since.checked_sub(1).and_then(|step| trace.steps[step].time).unwrap_or(0.into());
        let end = trace.end_time.expect("the trace is no lasso");
        if end != Time::new(asked.numerator() + worst as u128, 1) {
            return Err(format!("its request does not take {worst}"));
        }
        let when = if since == 0 { "At the start".to_owned() } else { format!("After step {since}, at time {asked},") };
        let (premise, goal) = (instance.show_predicate(self.p), instance.show_predicate(self.q));
        let outcome = if is_answered { "becomes true only" } else { "is still false" };
        trace
            .explanation
            .push(format!("{when} `{premise}` is true. `{goal}` {outcome} at time {end}, which is {worst} later."));
        Ok(trace)
    }
}
