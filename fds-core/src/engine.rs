//! Chooses the engine for a check, and turns its outcome into a report.

use crate::concrete::Concrete;
use crate::instance::{Instance, Invalid};
use crate::job::{Answer, Job, Outcome, Question};
use crate::model::Model;
use crate::options::{Memory, Options};
use crate::race;
use crate::report::{Report, Verdict};
use crate::search::Budget;

/// Instantiates a model, puts the questions to an engine, and reports.
pub(crate) fn run(
    model: &Model,
    options: &Options,
    questions: Vec<Question>,
    engine: impl FnOnce(&Job<'_>) -> Outcome,
) -> Report {
    let budget = Budget::new(options);
    let mut outcome = match Instance::new(model.with_rounds(options.rounds)) {
        Ok(instance) => engine(&Job { instance: &instance, options, budget: &budget, questions }),
        Err(invalid) => rejected(&questions, &invalid),
    };
    if options.memory == Memory::SeqCst && outcome.scope.iter().all(|(topic, _)| *topic != "memory") {
        outcome.scope.push(("memory", "every ordering is treated as SeqCst".to_owned()));
    }
    Report::new(model.title(), &model.program, options, outcome)
}

/// The outcome for a system that cannot be instantiated.
pub(crate) fn rejected(questions: &[Question], invalid: &Invalid) -> Outcome {
    let mut outcome = Outcome::unknown(questions, &invalid.reason);
    if invalid.is_fault {
        outcome.set(Question::Assertions, Answer::new(Verdict::Violated, None).with_detail(&invalid.reason));
    }
    outcome
}

/// Answers with the engine that the options and the system call for.
pub(crate) fn answer(job: &Job<'_>) -> Outcome {
    interleavings(job)
}

/// Answers over the untimed interleavings, with every access `SeqCst`.
pub(crate) fn interleavings(job: &Job<'_>) -> Outcome {
    race::decide_with_races(job, &Concrete::new(job.instance), |step| race::undecided(job.instance, step, "this check"))
}
