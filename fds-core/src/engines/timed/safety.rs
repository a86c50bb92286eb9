//! The properties that a single point of a zone can violate.
//!
//! `decide` answers those that depend on the discrete state alone. Data races and invariants over `first` and `last`
//! depend on the clocks too, and are looked for point by point.

use std::sync::atomic::{AtomicBool, Ordering};

use super::clocks::{Constraint, Valuation};
use super::graph::{GraphConfig, TargetPredicate, Zones, node_of};
use super::horizon::{EvalError, evaluate, tasks_read};
use super::precision::Attempt;
use super::symmetry::Symmetry;
use crate::check::race::{self, Moment, Races};
use crate::decide::{Answer, Case, Outcome, Question, explain};
use crate::program::instance::MoveId;
use crate::program::ir::{Claim, Program, TaskId};
use crate::report::{Trace, Verdict};
use crate::search::{Goal, Reached};

/// The tasks whose `first` or `last` a question reads.
pub(super) fn compared(program: &Program, question: Question) -> Vec<TaskId> {
    match question.claim(program) {
        Some(Claim::Invariant(p)) => tasks_read(p),
        _ => Vec::new(),
    }
}

/// A target predicate, whose points violate a property.
struct Target<'a> {
    question: Question,
    /// Which instance of the property is violated.
    detail: String,
    test: Box<TargetPredicate<'a>>,
    /// Whether these points meet a limit of the checker, and so violate nothing.
    is_limit: bool,
}

/// Answers the job's safety questions on one zone graph.
pub(super) fn attempt(attempt: &Attempt<'_>) -> Outcome {
    let (job, instance) = (attempt.job, attempt.job.instance);
    let program = instance.program();
    let races = job.questions.contains(&Question::DataRace).then(|| Races::within(instance, job.budget));
    let (races, _lease) = match races.transpose() {
        Ok(races) => races.flatten().unzip(),
        Err(cut) => return job.refuse(cut),
    };
    let undecidable: Vec<_> = program.properties.iter().map(|_| AtomicBool::new(false)).collect();
    let mut targets: Vec<_> = races.iter().map(|races| racing(attempt, races)).collect();
    for &question in job.questions.iter().filter(|&&question| !compared(program, question).is_empty()) {
        let Question::Declared(index) = question else { continue };
        targets.extend(
            instance.cases[index].iter().flat_map(|case| breaking(attempt, question, case, &undecidable[index])),
        );
    }
    let symmetry = Symmetry::of(job, attempt.tasks);
    let config = GraphConfig {
        symmetry: symmetry.as_ref(),
        targets: targets.iter().map(|target| &*target.test).collect(),
        compared: job.questions.iter().flat_map(|&question| compared(program, question)).collect(),
        ..GraphConfig::default()
    };
    let zones = Zones::new(attempt, config);
    let is_pointwise = |question: Question| question == Question::DataRace || !compared(program, question).is_empty();
    let (mut outcome, reached) = zones.decide(&job.retaining(|&question| !is_pointwise(question)), &[]);
    let had_fault = outcome.answer(Question::Assertions).is_some_and(|answer| answer.verdict == Verdict::Violated);
    if let Some(answer) = nearest(&zones, &reached, &targets, Question::Assertions).filter(|_| !had_fault) {
        outcome.set(Question::Assertions, answer);
    }
    for &question in job.questions.iter().filter(|&&question| is_pointwise(question)) {
        let answer = nearest(&zones, &reached, &targets, question).unwrap_or_else(|| match question {
            Question::Declared(index) if undecidable[index].load(Ordering::Relaxed) => Answer::unknown(format!(
                "{} cannot be decided over zones; compare one `first` or `last`, or the difference of two, with a whole number",
                program.cite(program.properties[index].source)
            )),
            _ => match races.as_ref().and_then(Races::blind_spot).filter(|_| question == Question::DataRace) {
                Some(step) => race::undecided(instance, step, "the timed engine"),
                None => outcome.if_exhaustive(),
            },
        });
        outcome.set(question, answer);
    }
    outcome
}

/// The answer from the nearest point that violates a property, if there is one.
fn nearest(zones: &Zones<'_>, reached: &Reached, targets: &[Target<'_>], question: Question) -> Option<Answer> {
    let own = (0..).zip(targets).filter(|(_, target)| target.question == question);
    let hits = own.filter_map(|(flag, target)| Some((reached.hit(Goal::Flag(flag))?, flag, target)));
    let (hit, flag, target) = hits.min_by_key(|(hit, ..)| hit.depth)?;
    Some(match (zones.trace_to_target(node_of(&hit.state), flag), question) {
        (Ok(trace), _) => {
            let limit = trace.explanation.last().filter(|_| target.is_limit).cloned();
            Answer::violated(Trace { limit, ..trace }).with_detail(&target.detail)
        }
        (Err(_), Question::Declared(index)) => {
            let program = zones.attempt.job.instance.program();
            let declaration = program.cite(program.properties[index].source);
            Answer::unknown(format!(
                "{declaration} compares clocks that have no upper bound more finely than zones can"
            ))
        }
        (Err(reason), _) => Answer::not_replayed(reason),
    })
}

/// The points at which an instance of an invariant is false, and those at which it fails.
fn breaking<'a>(
    attempt: &'a Attempt<'a>,
    question: Question,
    case: &Case,
    undecidable: &'a AtomicBool,
) -> [Target<'a>; 3] {
    let (instance, p) = (attempt.job.instance, *case.claim.predicates()[0]);
    let value = move |state: &[u64], clocks: &mut dyn Valuation| {
        let value = evaluate(instance, attempt.tasks, p, &instance.layout.unpack(state), clocks);
        undecidable.fetch_or(value == Err(EvalError::Undecidable), Ordering::Relaxed);
        value
    };
    let is_false = move |state: &[u64], clocks: &mut dyn Valuation| {
        (value(state, clocks) == Ok(false))
            .then(|| vec![format!("At that time `{}` is false.", instance.show_predicate(p))])
    };
    let failing = |is_limit: bool| {
        let fails = move |state: &[u64], clocks: &mut dyn Valuation| {
            let Err(EvalError::Fault(fault)) = value(state, clocks) else { return None };
            (fault.is_limit == is_limit).then(|| vec![explain::last_fault(instance, p, fault).message])
        };
        Target { question: Question::Assertions, detail: String::new(), test: Box::new(fails), is_limit }
    };
    [
        Target { question, detail: case.which.clone(), test: Box::new(is_false), is_limit: false },
        failing(false),
        failing(true),
    ]
}

/// The points at which two conflicting accesses can both be made. Accesses that time bounds keep apart do not race.
fn racing<'a>(attempt: &'a Attempt<'a>, races: &'a Races<'a>) -> Target<'a> {
    let (instance, tasks) = (attempt.job.instance, attempt.tasks);
    let test = move |state: &[u64], clocks: &mut dyn Valuation| {
        let mut may_take = |moves: &[MoveId]| {
            moves.iter().enumerate().all(|(position, &id)| {
                // An earlier step restarts the clock of a task that both belong to.
                let is_restarted = |clock| moves[..position].iter().any(|&earlier| tasks.of(earlier).contains(&clock));
                tasks.waits(id).all(|(clock, lower)| {
                    !is_restarted(clock)
                        && clocks.is_running(clock)
                        && clocks.satisfies(Constraint::at_least(clock, lower))
                })
            })
        };
        let find = || races.find_among(&instance.layout.unpack(state), &mut may_take);
        Some(races.is_possible(state).then(find)??.explain(instance, Moment::Next))
    };
    Target { question: Question::DataRace, detail: String::new(), test: Box::new(test), is_limit: false }
}
