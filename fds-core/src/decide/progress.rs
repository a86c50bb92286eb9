//! Describes each violation, and each variable that keeps growing, while the search goes on.

use std::sync::Mutex;

use super::{Case, Claim, Query, Question, Replay};
use crate::search::space::{Path, Truth};
use crate::search::{Goal, ProgressCallback, Sample};

/// Says once of each property that it is violated, with a trace that has been replayed.
pub(super) struct Describer<'a> {
    pub(super) query: &'a Query<'a>,
    pub(super) replay: &'a dyn Replay,
    pub(super) told: Mutex<Vec<Question>>,
}

impl ProgressCallback for Describer<'_> {
    fn goal_met(&self, goal: Goal, path: &dyn Fn() -> Path) -> Option<String> {
        let (query, mut told) = (self.query, self.told.lock().ok()?);
        let question = violated_by(query, goal).filter(|question| !told.contains(question))?;
        let trace = self.replay.replay(&path()).ok()?;
        told.push(question);
        let name = question.name_given(|index| query.properties[index].name);
        Some(format!("`{name}` of {} is violated; the search goes on.\n{trace}", query.title))
    }

    fn growth(&self, sample: &Sample) -> Option<String> {
        Some(format!("in {}, {}", self.query.title, self.replay.growth(sample)?))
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
