//! Families with time bounds: checks for small N take turns with proofs by views of two members and of three.

use super::small::{SmallChecks, USUAL_SIZE};
use crate::check::hang;
use crate::check::job::weak_ordering_refusal;
use crate::decide::{Answer, Outcome, Question};
use crate::engines::timed::prove_by_views;
use crate::options::Options;
use crate::program::ir::Value;
use crate::program::model::Model;
use crate::report::{Reason, Verdict};
use crate::search::{Budget, StopReason};

/// The members of a view in each attempt.
const VIEW_SIZES: [usize; 2] = [2, 3];

/// Answers the questions for every N from 2. The model must be the one for N = 2, with its rounds.
pub(super) fn decide(model: &Model, options: &Options, questions: &[Question]) -> Outcome {
    let (budget, program) = (Budget::new(options), &model.program);
    let generic = program.externs.iter().find(|each| each.generic);
    let refusal = generic
        .map(|each| format!("{} is Rust code that was compiled for one N", program.cite(each.source)))
        .or_else(|| weak_ordering_refusal(program, options, "a proof for every N"));
    let outcome = Outcome::unknown(questions, refusal.as_deref().unwrap_or_default());
    let small = SmallChecks::new(model, options, &budget, questions);
    let mut check = TimedCheck { model, options, questions, small, outcome };
    for members in VIEW_SIZES.into_iter().filter(|_| refusal.is_none()) {
        check.check_up_to(members as Value);
        check.prove(members, &budget);
    }
    check.check_up_to(USUAL_SIZE + 1);
    check.finish()
}

struct TimedCheck<'a> {
    model: &'a Model,
    options: &'a Options,
    questions: &'a [Question],
    small: SmallChecks<'a>,
    /// For each question, its proof or the reason why the last attempt gave none.
    outcome: Outcome,
}

impl TimedCheck<'_> {
    fn has_stopped(&self) -> bool {
        self.options.fail_fast && self.small.any_violated()
    }

    /// The questions that are neither violated nor proved. There are none once `fail_fast` has its violation.
    fn open(&self) -> Vec<Question> {
        let open = self.outcome.answers.iter().filter(|(question, answer)| {
            answer.verdict != Verdict::Holds
                && self.small.of(*question).violation.is_none()
                && *question != Question::Hang
        });
        open.map(|&(question, _)| question).filter(|_| !self.has_stopped()).collect()
    }

    fn check_up_to(&mut self, size: Value) {
        while self.small.size < size && !self.open().is_empty() && self.small.advance(&self.open()) {}
    }

    fn prove(&mut self, members: usize, budget: &Budget) {
        let open = self.open();
        if open.is_empty() || self.small.of(Question::Assertions).violation.is_some() {
            return;
        }
        let proof = match prove_by_views(self.model, self.questions, members, budget) {
            Ok(proof) => proof,
            Err(reason) => {
                return open.iter().for_each(|&question| self.outcome.set(question, Answer::unknown(&reason)));
            }
        };
        // The views say nothing of a family with fewer members than they have.
        let below = proof.least_size - 1;
        self.check_up_to(below);
        let mut names = Vec::new();
        for (&question, result) in self.questions.iter().zip(proof.results).filter(|(q, _)| open.contains(q)) {
            let is_checked = below < 2 || self.small.of(question).holds_up_to >= Some(below);
            let result = result.and_then(|()| is_checked.then_some(()).ok_or("it is proved only for larger N".into()));
            names.extend(result.is_ok().then(|| format!("`{}`", question.name(&self.model.program))));
            self.outcome.set(question, result.map_or_else(Answer::unknown, |()| Answer::holds()));
        }
        if !names.is_empty() {
            let method = format!("{} by views of {members} processes with their clocks", names.join(", "));
            self.outcome.scope.push(("method", format!("{method}: {} abstract states", proof.views)));
            self.outcome.states += proof.views as u128;
        }
    }

    fn finish(self) -> Outcome {
        let (has_stopped, Self { model, small, mut outcome, .. }) = (self.has_stopped(), self);
        let (name, has_fault) = (&model.program.params[0], small.of(Question::Assertions).violation.is_some());
        for (question, answer) in &mut outcome.answers {
            let evidence = small.of(*question);
            *answer = match (&evidence.violation, &answer.verdict) {
                (Some(violation), _) => violation.clone(),
                _ if *question == Question::Hang => hang::undecided("the timed engine"),
                (None, Verdict::Unknown(_)) if has_stopped => Answer::unknown(StopReason::Violation),
                (None, Verdict::Unknown(reason)) => {
                    let reason = if has_fault { Reason::AfterFault.to_string() } else { reason.clone() };
                    let holds = evidence.holds_up_to.map(|size| format!("it holds up to {name} = {size}"));
                    let parts: Vec<_> =
                        [Some(reason), holds, evidence.undecided.clone()].into_iter().flatten().collect();
                    Answer::unknown(parts.join("; "))
                }
                (None, _) => continue,
            };
        }
        if outcome.states == 0 {
            outcome.states = small.states;
        }
        let sizes = if small.size == 2 { format!("{name} = 2") } else { format!("{name} = 2 to {}", small.size) };
        outcome.scope.extend([("time", "dense, by zones".to_owned()), ("checked", sizes)]);
        outcome
    }
}
