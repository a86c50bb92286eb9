//! The refinement loop: checks for small N take turns with proofs at rising cutoffs, until every question is settled.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use super::attempt::{Failure, Problem};
use super::blind_spot::blind_spot;
use super::feasible::is_feasible;
use super::halt::Obstacle;
use super::obligation::is_about_runs;
use super::prover::{MAX_CUTOFF, Prover};
use super::small::{SmallChecks, USUAL_SIZE};
use super::status::Proof;
use crate::check::job::weak_ordering_refusal;
use crate::decide::{Answer, Outcome, Question};
use crate::options::Options;
use crate::program::ir::{Program, Value};
use crate::program::model::Model;
use crate::report::Reason;
use crate::search::{Budget, StopReason};

/// The largest N that is checked where no abstract counterexample asks for more, and where one does.
const UNPROMPTED_SIZE: Value = USUAL_SIZE + 1;
const LARGEST_SIZE: Value = 12;

/// A prover for the questions, or the reason why the whole system is outside the method.
pub(super) fn prover(
    model: &Model,
    options: &Options,
    questions: &[Question],
    budget: &Budget,
) -> Result<Prover, String> {
    let program = &model.program;
    let outside = |source, problem: &str| Obstacle::reason(program, source, problem);
    let timed = program.first_timing().map(|timing| outside(timing.source, "is a time bound"));
    let generic = program.externs.iter().find(|each| each.generic);
    let generic = generic.map(|each| outside(each.source, "is Rust code that was compiled for one N"));
    let refusal = timed.or(generic).or_else(|| weak_ordering_refusal(program, options, "a proof for every N"));
    refusal.map_or_else(|| Prover::new(model, questions, budget), Err)
}

/// Answers the questions for every N from 2. The model must be the one for N = 2, with its rounds.
pub(super) fn decide(model: &Model, options: &Options, questions: &[Question]) -> Outcome {
    if model.program.first_timing().is_some() {
        return super::timed::decide(model, options, questions);
    }
    let budget = Budget::new(options);
    let mut refinement = RefinementLoop {
        model,
        options,
        questions,
        budget: &budget,
        small: SmallChecks::new(model, options, &budget, questions),
        prover: prover(model, options, questions, &budget),
        is_feasible: OnceCell::new(),
    };
    refinement.run();
    refinement.outcome()
}

struct RefinementLoop<'a> {
    model: &'a Model,
    options: &'a Options,
    questions: &'a [Question],
    budget: &'a Budget,
    small: SmallChecks<'a>,
    prover: Result<Prover, String>,
    is_feasible: OnceCell<bool>,
}

impl RefinementLoop<'_> {
    fn program(&self) -> &Program {
        &self.model.program
    }

    fn run(&mut self) {
        for (cutoff, size) in (1..=MAX_CUTOFF).zip([2, 4, USUAL_SIZE, USUAL_SIZE]) {
            self.check_up_to(size);
            let (open, can_fail) = (self.open(), self.small.of(Question::Assertions).violation.is_some());
            if let (Ok(prover), false) = (&mut self.prover, open.is_empty() || can_fail) {
                prover.round(cutoff, &open);
            }
        }
        let suggested = self.open().into_iter().filter_map(|question| match self.failure(question)? {
            (Failure::Counterexample { processes, .. }, _) => Some(*processes as Value),
            _ => None,
        });
        self.check_up_to(suggested.fold(UNPROMPTED_SIZE, Value::max).min(LARGEST_SIZE));
    }

    fn check_up_to(&mut self, size: Value) {
        while self.small.size < size && !self.open().is_empty() && self.small.advance(&self.open()) {}
    }

    /// The questions that are neither violated nor proved. There are none once `fail_fast` has its violation.
    fn open(&self) -> Vec<Question> {
        let is_open =
            |&question: &Question| self.small.of(question).violation.is_none() && self.proof(question).is_none();
        self.questions.iter().copied().filter(is_open).filter(|_| !self.has_stopped()).collect()
    }

    fn has_stopped(&self) -> bool {
        self.options.fail_fast && self.small.any_violated()
    }

    fn failure(&self, question: Question) -> Option<&(Failure, String)> {
        self.prover.as_ref().ok()?.proofs.of(question).failure.as_ref()
    }

    fn proof(&self, question: Question) -> Option<&Proof> {
        self.prover
            .as_ref()
            .ok()?
            .proofs
            .of(question)
            .proof
            .as_ref()
            .filter(|proof| self.gap(question, proof).is_none())
    }

    /// What an abstraction's proof leaves open, as a reason.
    fn gap(&self, question: Question, proof: &Proof) -> Option<String> {
        if proof.fairness.is_some() && !self.is_feasible.get_or_init(|| is_feasible(self.model, self.budget)) {
            let first = self.program().cite(self.program().assumptions[0].source);
            return Some(format!(
                "no fair run breaks it, but it is not known that {first} leaves a fair run for every N"
            ));
        }
        (question == Question::DataRace).then(|| blind_spot(self.model))?
    }

    fn outcome(&self) -> Outcome {
        let mut outcome = Outcome::default();
        let (mut attempts, mut fairness) = (BTreeMap::new(), Vec::new());
        for &question in self.questions {
            let evidence = self.small.of(question);
            let answer = match (&evidence.violation, self.proof(question)) {
                (Some(violation), _) => violation.clone(),
                (None, Some(proof)) => {
                    let name = question.name(self.program());
                    attempts.entry(proof.attempt).or_insert((proof, Vec::new())).1.push(format!("`{name}`"));
                    fairness.extend(proof.fairness.iter().map(|text| ("fairness", format!("for `{name}`, {text}"))));
                    Answer { trace: evidence.witness.clone(), ..Answer::holds() }
                }
                (None, None) => Answer::unknown(self.reason(question)),
            };
            outcome.set(question, answer);
        }
        let abstract_states: u128 = attempts.values().map(|(proof, _)| proof.states as u128).sum();
        outcome.states = if attempts.is_empty() { self.small.states } else { abstract_states };
        outcome.scope.extend(attempts.into_values().map(|(proof, names)| {
            ("method", format!("{} by {}: {} abstract states", names.join(", "), proof.method, proof.states))
        }));
        outcome.scope.extend(fairness);
        let (name, size) = (&self.program().params[0], self.small.size);
        outcome
            .scope
            .push(("checked", if size == 2 { format!("{name} = 2") } else { format!("{name} = 2 to {size}") }));
        outcome.warnings = self.prover.as_ref().map(|prover| prover.proofs.warnings.clone()).unwrap_or_default();
        outcome
    }

    /// Why a question is neither violated nor proved, and how far it was checked.
    fn reason(&self, question: Question) -> String {
        let (name, evidence) = (&self.program().params[0], self.small.of(question));
        let holds = evidence.holds_up_to.map(|size| format!("it holds up to {name} = {size}"));
        let checked = holds.into_iter().chain(evidence.undecided.clone()).collect::<Vec<_>>().join("; ");
        let prover = match &self.prover {
            _ if self.has_stopped() => return StopReason::Violation.to_string(),
            _ if self.small.of(Question::Assertions).violation.is_some() => {
                return if evidence.undecided.is_some() {
                    checked
                } else {
                    format!("{}; {checked}", Reason::AfterFault)
                };
            }
            Err(refusal) => return format!("{refusal}; {checked}"),
            Ok(prover) => prover,
        };
        let status = prover.proofs.of(question);
        if let Some(gap) = status.proof.as_ref().and_then(|proof| self.gap(question, proof)) {
            return format!("{gap}; {checked}");
        }
        let is_liveness = question.claim(self.program()).is_some_and(is_about_runs);
        let index_loop = prover.shape.index_loop().filter(|_| is_liveness).map(|source| {
            let source = self.program().cite(source);
            format!("{source} is outside the method: of a loop over the indices, only safety can be proved")
        });
        match (index_loop, &status.failure) {
            (_, Some((Failure::Stopped(cut @ (StopReason::Time(_) | StopReason::Memory(_))), _))) => {
                format!("{cut}; {checked}")
            }
            (Some(reason), _) => format!("{reason}; {checked}"),
            (_, Some((Failure::Outside(reason), _))) => format!("{reason}; {checked}"),
            (_, Some((Failure::Stopped(cut), method))) => format!("in {method}, {cut}; {checked}"),
            (_, Some((Failure::Counterexample { problem, .. }, method)))
                if *problem == Problem::Fault
                    && question != Question::Assertions
                    && self.proof(Question::Assertions).is_none() =>
            {
                format!("{method} has {problem}; {checked}")
            }
            (_, Some((Failure::Counterexample { problem, run, .. }, method))) => {
                let imprecise_index =
                    prover.proofs.imprecise_index.iter().map(|reason| format!("{reason}; ")).collect::<String>();
                format!("{imprecise_index}{method} has {problem}; {checked}. This abstract run may not be real:\n{run}")
            }
            (None, None) => format!("no abstraction applies; {checked}"),
        }
    }
}
