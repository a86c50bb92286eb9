//! Chooses the engine for a check, and turns its outcome into a report.

use crate::check::concrete::Concrete;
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
use crate::report::Report;
use crate::search::Budget;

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
    if needs_weak_memory(job.instance.program(), job.options) {
        return weak::answer(job);
    }
    interleavings(job)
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
