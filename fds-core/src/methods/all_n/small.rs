//! Ordinary checks for N = 2, 3, …, which alone can show that a property is violated.

use crate::check::job::{Job, needs_weak_memory, rejected};
use crate::decide::{Answer, Question};
use crate::engines::dispatch;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::ir::Value;
use crate::program::model::Model;
use crate::report::{Trace, Verdict};
use crate::search::Budget;

/// The most states of the check for N = 2, and of each later one.
const MAX_FIRST_STATES: usize = 2_000_000;
const MAX_STATES: usize = 200_000;

/// Sizes up to this one are checked whenever the size before was checked to the end.
pub(super) const USUAL_SIZE: Value = 5;

/// The largest N that is checked under weak memory, which costs much more.
const LARGEST_WEAK_SIZE: Value = 3;

/// A larger size is checked only if the one before had at most this many states.
const FEW_STATES: u128 = 40_000;

/// What the checks have shown about one question.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    /// The answer for the least N that violates it.
    pub(super) violation: Option<Answer>,
    /// The property holds for every N from 2 to this.
    pub(super) holds_up_to: Option<Value>,
    /// Why the check for the next N could not tell.
    pub(super) undecided: Option<String>,
    /// The witness of a `reachable` for N = 2.
    pub(super) witness: Option<Trace>,
}

/// The checks so far.
pub(super) struct SmallChecks<'a> {
    model: &'a Model,
    options: &'a Options,
    budget: &'a Budget,
    evidence: Vec<(Question, Evidence)>,
    /// The last N that was checked.
    pub(super) size: Value,
    /// The states of all checks together.
    pub(super) states: u128,
    /// The states of the last check.
    last_states: u128,
}

impl<'a> SmallChecks<'a> {
    pub(super) fn new(model: &'a Model, options: &'a Options, budget: &'a Budget, questions: &[Question]) -> Self {
        let evidence = questions.iter().map(|&question| (question, Evidence::default())).collect();
        Self { model, options, budget, evidence, size: 1, states: 0, last_states: 0 }
    }

    pub(super) fn of(&self, question: Question) -> &Evidence {
        self.evidence
            .iter()
            .find(|(known, _)| *known == question)
            .map(|(_, evidence)| evidence)
            .expect("it was selected")
    }

    pub(super) fn any_violated(&self) -> bool {
        self.evidence.iter().any(|(_, evidence)| evidence.violation.is_some())
    }

    /// Checks the next N. Returns false, having done nothing, if that would cost too much or mean nothing.
    pub(super) fn advance(&mut self, questions: &[Question]) -> bool {
        let is_bound_to_size = self.model.program.externs.iter().any(|each| each.generic);
        let most_before = if self.size < USUAL_SIZE { MAX_STATES as u128 } else { FEW_STATES };
        if self.size > 1 && (is_bound_to_size || self.last_states >= most_before || self.budget.tick().is_err()) {
            return false;
        }
        if self.size >= LARGEST_WEAK_SIZE && needs_weak_memory(&self.model.program, self.options) {
            return false;
        }
        self.size += 1;
        let mut budget = self.budget.clone();
        budget.max_states = if self.size == 2 { MAX_FIRST_STATES } else { MAX_STATES };
        let mut asked = questions.to_vec();
        asked.extend((!asked.contains(&Question::Assertions)).then_some(Question::Assertions));
        // The model is the one for N = 2, so that check can use what was compiled for it.
        let model = if self.size == 2 { self.model.clone() } else { self.model.with_params(vec![self.size]) };
        let outcome = match Instance::within(model, &budget) {
            Ok(instance) => {
                dispatch::answer(&Job { instance: &instance, options: self.options, budget: &budget, questions: asked })
            }
            Err(invalid) => rejected(&asked, &invalid),
        };
        (self.last_states, self.states) = (outcome.states, self.states + outcome.states);
        outcome.answers.into_iter().for_each(|(question, answer)| self.note(question, answer));
        true
    }

    fn note(&mut self, question: Question, answer: Answer) {
        let (size, name) = (self.size, &self.model.program.params[0]);
        let Some((_, evidence)) = self.evidence.iter_mut().find(|(known, _)| *known == question) else { return };
        match answer.verdict {
            _ if evidence.violation.is_some() => {}
            Verdict::Violated => {
                let detail = answer.detail.iter().map(|detail| format!(", {detail}")).collect::<String>();
                evidence.violation = Some(answer.with_detail(format!("with {name} = {size}{detail}")));
            }
            _ if evidence.undecided.is_some() => {}
            Verdict::Unknown(reason) => evidence.undecided = Some(format!("with {name} = {size}, {reason}")),
            Verdict::Holds => {
                evidence.holds_up_to = Some(size);
                evidence.witness = evidence.witness.take().or(answer.trace);
            }
        }
    }
}
