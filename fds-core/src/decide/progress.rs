//! Words each violation for the progress display, while the search that found it goes on.

use std::sync::Mutex;

use super::declared;
use crate::check::job::{Job, Question};
use crate::check::semantics::Semantics;
use crate::program::ir::Claim;
use crate::search::Goal;
use crate::search::space::{Path, Truth};

/// Says once of each property that it is violated, with a trace that has been replayed.
pub(super) fn herald<'a>(
    job: &'a Job<'_>,
    space: &'a dyn Semantics,
) -> impl Fn(Goal, &dyn Fn() -> Path) -> Option<String> + Sync + 'a {
    let told = Mutex::new(Vec::new());
    move |goal, path| {
        let mut told = told.lock().ok()?;
        let question = violated_by(job, goal).filter(|question| !told.contains(question))?;
        let trace = space.trace(&path()).ok()?;
        told.push(question);
        let (name, title) = (question.name(job.instance.program()), job.instance.model.title());
        Some(format!("`{name}` of {title} is violated; the search goes on.\n{trace}"))
    }
}

fn violated_by(job: &Job<'_>, goal: Goal) -> Option<Question> {
    match goal {
        Goal::Deadlock => Some(Question::Deadlock),
        Goal::Race => Some(Question::DataRace),
        Goal::Fault | Goal::Is(_, Truth::Fault) => Some(Question::Assertions),
        Goal::Is(predicate, Truth::False) => {
            let claims = |index: usize| job.instance.cases[index].iter().map(|case| &case.claim);
            let has_it = |&index: &usize| claims(index).any(|c| matches!(c, Claim::Invariant(p) if *p == predicate));
            declared(job).find(has_it).map(Question::Declared)
        }
        Goal::Is(_, Truth::True) | Goal::Flag(_) | Goal::Cycle => None,
    }
}
