//! Describes each violation for the progress display, while the search that found it goes on.

use std::sync::Mutex;

use super::{Case, Claim, Query, Question, Replay};
use crate::search::Goal;
use crate::search::space::{Path, Truth};

/// The callback that says once of each property that it is violated, with a trace that has been replayed.
pub(super) fn callback<'a>(
    query: &'a Query<'_>,
    replay: &'a dyn Replay,
) -> impl Fn(Goal, &dyn Fn() -> Path) -> Option<String> + Sync + 'a {
    let told = Mutex::new(Vec::new());
    move |goal, path| {
        let mut told = told.lock().ok()?;
        let question = violated_by(query, goal).filter(|question| !told.contains(question))?;
        let trace = replay.replay(&path()).ok()?;
        told.push(question);
        let name = question.name_given(|index| query.properties[index].name);
        Some(format!("`{name}` of {} is violated; the search goes on.\n{trace}", query.title))
    }
}

fn violated_by(query: &Query<'_>, goal: Goal) -> Option<Question> {
    match goal {
        Goal::Deadlock => Some(Question::Deadlock),
        Goal::Hang => Some(Question::Hang),
        Goal::Race => Some(Question::DataRace),
        Goal::Fault | Goal::Is(_, Truth::Fault) => Some(Question::Assertions),
        Goal::Is(predicate, Truth::False) => {
            let claims_it = |case: &Case| matches!(case.claim, Claim::Invariant(p) if p == predicate);
            let (index, _) = query.declared().find(|(_, property)| property.cases.iter().any(claims_it))?;
            Some(Question::Declared(index))
        }
        Goal::Is(_, Truth::True) | Goal::Flag(_) | Goal::Cycle => None,
    }
}
