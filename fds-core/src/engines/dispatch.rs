//! Chooses the engine for a check, and turns its outcome into a report.

use crate::check::concrete::Concrete;
use crate::check::decide::has_partial_predicate;
use crate::check::job::{Job, needs_weak_memory, rejected};
use crate::check::reduce::decide_reduced;
use crate::check::semantics::Semantics;
use crate::check::{hang, race};
use crate::decide::{Answer, Outcome, Question};
use crate::engines::{inductive, symbolic, timed, weak};
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::ir::SourceId;
use crate::program::model::Model;
use crate::report::{Report, Verdict};
use crate::search::{Budget, StopReason};

/// The states of the `SeqCst` interleavings that are searched before weak memory is, for the sake of plain traces.
const STATES_BEFORE_WEAK_MEMORY: usize = 1 << 18;

/// The states of the `SeqCst` interleavings that are searched where wide counters or spin counts may keep them coming.
const STATES_WITH_LONG_COUNTS: usize = 1 << 12;

/// Instantiates a model, puts the questions to an engine, and reports.
pub(crate) fn run(
    model: &Model,
    options: &Options,
    questions: Vec<Question>,
    engine: impl FnOnce(&Job<'_>) -> Outcome,
) -> Report {
    let budget = Budget::new(options);
    let outcome = match Instance::within(model.with_rounds(options.rounds), &budget) {
        Ok(instance) => {
            let mut outcome = engine(&Job { instance: &instance, options, budget: &budget, questions });
            outcome.warnings.extend(instance.overflows.warnings(instance.program()));
            outcome
        }
        Err(invalid) => rejected(&questions, &invalid),
    };
    Report::new(model.title(), &model.program, options, outcome)
}

/// Answers with the engine that the options and the system call for.
pub(crate) fn answer(job: &Job<'_>) -> Outcome {
    inductive::split_off(job, search)
}

/// Answers the questions that are about the system's runs.
fn search(job: &Job<'_>) -> Outcome {
    if job.options.is_symbolic() {
        return symbolic::answer(job);
    }
    if job.instance.program().first_timing().is_some() {
        return timed::answer(job, Outcome::default());
    }
    let untimed = job.retaining(|&question| !timed::is_needed(job, question));
    if untimed.questions.len() < job.questions.len() {
        return timed::answer(job, search(&untimed));
    }
    let is_weak = needs_weak_memory(job.instance.program(), job.options);
    let mut outcome = if is_weak { under_orderings(job) } else { under_seq_cst(job) };
    weak::explain_wraps(job, &mut outcome);
    outcome
}

/// Answers with every access `SeqCst`. Native kernels are quickest, but cannot shorten long counts.
fn under_seq_cst(job: &Job<'_>) -> Outcome {
    if !weak::has_long_counts(job) {
        return interleavings(job);
    }
    let outcome = interleavings(&Job { budget: &job.budget.with_max_states(STATES_WITH_LONG_COUNTS), ..job.clone() });
    if matches!(outcome.stopped, Some(StopReason::States(_))) { weak::answer(job) } else { outcome }
}

/// Answers under the orderings as written. What an interleaving already settles keeps its plain trace.
fn under_orderings(job: &Job<'_>) -> Outcome {
    let program = job.instance.program();
    let states = match job.options.reduce {
        true if weak::has_long_counts(job) => STATES_WITH_LONG_COUNTS,
        true => STATES_BEFORE_WEAK_MEMORY,
        false => usize::MAX,
    };
    let budget = job.budget.with_max_states(states).with_share_of_time(3);
    let mut plain = interleavings(&Job { budget: &budget, ..job.clone() });
    plain.answers.retain(|(question, answer)| answer.is_witnessed(program, *question));
    let stops = job.options.fail_fast && plain.any_violated();

    // Weak memory may make a `bounded` property's worst case worse still, or lead to a state in which the predicate of
    // a settled property violates `assertions`.
    let may_fail = |question: Question| {
        plain.answer(Question::Assertions).is_none() && has_partial_predicate(&job.retaining(|&q| q == question))
    };
    let open = job.retaining(|&q| plain.answer(q).is_none_or(|answer| answer.bound.is_some() || may_fail(q)));
    let mut outcome = if stops || open.questions.is_empty() {
        let reason = "the answers come from the SeqCst interleavings, which every ordering allows";
        let scope = [plain.scope, vec![("memory", reason.to_owned())]].concat();
        Outcome { states: plain.states, scope, ..open.refuse(StopReason::Violation) }
    } else {
        weak::answer(&open)
    };
    for (question, mut answer) in plain.answers {
        match outcome.answer(question) {
            Some(weak) if weak.verdict == Verdict::Violated && weak.bound != answer.bound => continue,
            Some(weak) => answer.bound = weak.bound,
            None => {}
        }
        outcome.set(question, answer);
    }
    outcome.doubt_after_fault(program);
    if !(job.options.fail_fast && outcome.any_violated()) && outcome.answers.iter().any(|(_, a)| a.reason.is_none()) {
        weak::warn_of_load_buffering(job, &mut outcome);
    }
    outcome
}

/// Answers over the untimed interleavings, with every access `SeqCst`.
pub(crate) fn interleavings(job: &Job<'_>) -> Outcome {
    with_interleavings(job, |space| decide_reduced(job, space), |_| weak::seq_cst_race(job))
}

/// Hands over the interleavings, with their races and hangs marked.
fn with_interleavings(
    job: &Job<'_>,
    work: impl FnOnce(&dyn Semantics) -> Outcome,
    at_blind_spot: impl FnOnce(SourceId) -> Answer,
) -> Outcome {
    let with_hangs = |space: &dyn Semantics| hang::with_hangs(job, space, |_| true, work);
    race::with_races(job, &Concrete::new(job.instance), with_hangs, at_blind_spot)
}

/// As [`with_semantics`], for timed systems too. A blind spot leaves `data_race` unknown.
pub(crate) fn with_runs(job: &Job<'_>, work: impl FnOnce(&dyn Semantics) -> Outcome) -> Outcome {
    if job.instance.program().first_timing().is_some() {
        return timed::with_semantics(job, work);
    }
    with_semantics(job, work, |step| race::undecided(job.instance, step, "this method"))
}

/// Hands over the unreduced semantics of an untimed system, for searches that steer it themselves. Where its
/// test for races has a blind spot, `at_blind_spot` answers `data_race`, as in [`race::with_races`].
pub(crate) fn with_semantics(
    job: &Job<'_>,
    work: impl FnOnce(&dyn Semantics) -> Outcome,
    at_blind_spot: impl FnOnce(SourceId) -> Answer,
) -> Outcome {
    if let Some(timing) = job.instance.program().first_timing() {
        return job.refuse(format!("this method cannot honour {}", job.instance.program().cite(timing.source)));
    }
    if needs_weak_memory(job.instance.program(), job.options) {
        return weak::with_semantics(job, work);
    }
    with_interleavings(job, work, at_blind_spot)
}
