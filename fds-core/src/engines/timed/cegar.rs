//! The refinement loop, which tries cheap zone graphs first, and a more precise one only for what they leave open.
//!
//! Each graph has a path for every run of the system, so what holds in one is true. A path need not be a run, so a
//! counterexample counts only once it has been given times; if it has none, it tells what to be more precise about.
//! There are three ways to be cheap: to jump over loops, to let a zone stand for those that it includes, and, for a
//! system that proves large, to leave out every time bound until a path without times shows that it is needed.

use super::precision::{Attempt, Inclusion, Precision};
use super::tasks::Tasks;
use crate::check::job::Job;
use crate::decide::{Outcome, Question};
use crate::options::Options;
use crate::report::Verdict;
use crate::search::StopReason;

/// The zones allowed in the first trial with every bound. Each later trial may have eight times as many.
const FIRST_TRIAL: usize = 1 << 12;

/// A graph with more zones than this is large.
const LARGE: usize = 1 << 15;

/// The zones allowed while bounds are left out, and in the last trial.
const RELAXED_ZONES: usize = 1 << 21;

/// When time bounds may be left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relax {
    Never,
    /// Bounds are left out only if the clocks make the graph large. This suits properties that need most bounds.
    IfManyZones,
    IfLarge,
}

/// Which bounds are in use, and so how many zones are allowed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Every bound is used, with at most this many zones.
    Trial(usize),
    /// Only the bounds that have ruled out a spurious path are used.
    Relaxed,
    /// Every bound is used, within the job's own limits.
    Full,
}

/// Answers a job by as many attempts as it takes. Each attempt is asked about `assertions` too.
pub(super) fn solve_by_refinement(
    job: &Job<'_>,
    tasks: &Tasks,
    relax: Relax,
    attempt: &dyn Fn(&Attempt<'_>) -> Outcome,
) -> Outcome {
    let full = Precision::full(tasks, Inclusion::Accelerated);
    let mut stage = if relax != Relax::Never && job.options.reduce && tasks.len() > 0 {
        Stage::Trial(FIRST_TRIAL)
    } else {
        Stage::Full
    };
    let (mut precision, mut stop_early, mut result) = (full.clone(), false, Outcome::default());
    loop {
        let (outcome, feedback) = try_once(job, &result, stage, stop_early, |job| {
            let this = Attempt::new(job, tasks, &precision);
            let outcome = attempt(&this);
            // The product with a formula is a search of its own, which can be cut where that of the zones was not.
            let (too_many, mut feedback) = (StopReason::States(job.budget.max_states), this.into_feedback());
            if outcome.answers.iter().any(|(_, answer)| answer.reason == Some(too_many.into())) {
                feedback.cut = Some(too_many);
            }
            (outcome, feedback)
        });
        let gained = absorb(&mut result, outcome, feedback.cut.is_none());
        if job.questions.iter().all(|&q| is_settled(&result, q)) || (job.options.fail_fast && result.any_violated()) {
            break;
        }
        let retrying = feedback.spurious;
        (stage, precision) = match (feedback.cut, stage) {
            (Some(StopReason::States(_)), Stage::Trial(zones))
                if feedback.has_many_zones || (relax == Relax::IfLarge && zones >= LARGE) =>
            {
                (Stage::Relaxed, Precision::relaxed(tasks))
            }
            (Some(StopReason::States(_)), Stage::Trial(zones)) if zones < RELAXED_ZONES => {
                (Stage::Trial(8 * zones), precision)
            }
            (Some(StopReason::States(_)), Stage::Trial(_)) => (Stage::Full, precision),
            (Some(StopReason::States(_) | StopReason::Memory(_)), Stage::Relaxed) => (Stage::Full, full.clone()),
            (Some(StopReason::States(_) | StopReason::Memory(_) | StopReason::Time(_)), _) if !retrying => break,
            _ if retrying && job.budget.tick().is_ok() => match precision.refined(feedback) {
                Some(refined) => (stage, refined),
                None if stage == Stage::Relaxed => (Stage::Full, full.clone()),
                None if stop_early && gained => (stage, precision),
                None => break,
            },
            _ if stop_early && gained => (stage, precision),
            _ => break,
        };
        let faulted = result.answer(Question::Assertions).is_some_and(|answer| answer.verdict == Verdict::Violated);
        stop_early = (stop_early || retrying || stage == Stage::Relaxed) && !faulted;
    }
    if precision.windows != tasks.windows {
        result.scope.push(("time bounds", "those that the verdicts do not depend on were left out".to_owned()));
    }
    result
}

/// Answers a job on the graph in which every path can be timed, if that has at most this many zones.
pub(super) fn exactly(
    job: &Job<'_>,
    tasks: &Tasks,
    zones: usize,
    attempt: &dyn Fn(&Attempt<'_>) -> Outcome,
) -> Outcome {
    let precision = Precision::full(tasks, Inclusion::Off);
    try_once(job, &Outcome::default(), Stage::Trial(zones), false, |job| attempt(&Attempt::new(job, tasks, &precision)))
}

fn is_settled(outcome: &Outcome, question: Question) -> bool {
    outcome.answer(question).is_some_and(|answer| !matches!(answer.verdict, Verdict::Unknown(_)))
}

/// Runs `work` on the open questions. With `stop_early` it stops at the first counterexample, which may be spurious.
fn try_once<T>(job: &Job<'_>, known: &Outcome, stage: Stage, stop_early: bool, work: impl FnOnce(&Job<'_>) -> T) -> T {
    let options = Options { fail_fast: job.options.fail_fast || stop_early, ..job.options.clone() };
    let mut budget = job.budget.clone();
    budget.threads = 1;
    budget.max_states = match stage {
        Stage::Trial(zones) => budget.max_states.min(zones),
        Stage::Relaxed => budget.max_states.min(RELAXED_ZONES),
        Stage::Full => budget.max_states,
    };
    let open = job.questions.iter().copied().filter(|&q| q != Question::Assertions && !is_settled(known, q));
    let questions = open.chain([Question::Assertions]).collect();
    work(&Job { instance: job.instance, options: &options, budget: &budget, questions })
}

/// Takes over the answers to open questions, and returns whether any of them is settled.
fn absorb(result: &mut Outcome, outcome: Outcome, is_complete: bool) -> bool {
    let mut gained = false;
    for (question, answer) in outcome.answers {
        if !is_settled(result, question) {
            result.set(question, answer);
            gained |= is_settled(result, question);
        }
    }
    if is_complete {
        (result.states, result.warnings) = (outcome.states, outcome.warnings);
    } else {
        result.states = result.states.max(outcome.states);
        result.warnings.extend(outcome.warnings);
    }
    result.scope = outcome.scope;
    gained
}
