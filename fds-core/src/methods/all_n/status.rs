//! What the attempts so far have shown about each question.

use super::abstraction::AbstractSystem;
use super::attempt::{Attempt, Failure, Target, explore};
use super::explorer::{Abstraction, Explorer, MAX_EDGES};
use super::halt::Obstacle;
use super::obligation::Obligation;
use super::shape::Shape;
use crate::decide::Question;
use crate::search::{Budget, StopReason};

/// How an abstraction's states are explored. Each way is tried where the one before was cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effort {
    /// The states are explored one by one, if they are few.
    Quick,
    /// The states are merged, which decides safety as well but liveness less often.
    Merged,
    /// The states are explored one by one.
    Full,
}

/// How a property was proved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Proof {
    /// The number of the attempt.
    pub(super) attempt: usize,
    pub(super) method: String,
    pub(super) states: usize,
    /// The fairness that the proof rests on, if any, in one line.
    pub(super) fairness: Option<String>,
}

/// How the attempts on one question have gone.
#[derive(Clone, Debug, Default)]
pub(super) struct Status {
    pub(super) proof: Option<Proof>,
    /// The most telling reason why there is no proof, and the method that it came from.
    pub(super) failure: Option<(Failure, String)>,
    /// Whether a finer abstraction would be too large, or in vain.
    pub(super) is_hopeless: bool,
    /// Whether the last attempt was cut short.
    pub(super) was_cut: bool,
    /// Whether merged states have been tried.
    pub(super) was_merged: bool,
    /// Whether only merged states can be few enough.
    pub(super) needs_merging: bool,
}

/// The proof status of every question.
#[derive(Default)]
pub(super) struct ProofStatus {
    pub(super) selected: Vec<Question>,
    /// The status of each question in `selected`.
    pub(super) each: Vec<Status>,
    pub(super) attempts: usize,
    /// The edges of all attempts together.
    pub(super) work: usize,
    /// The statement that the counters could not follow, as a reason.
    pub(super) imprecise_index: Option<String>,
    pub(super) warnings: Vec<String>,
    /// The question whose abstraction is to be kept.
    pub(super) inspected: Option<Question>,
    pub(super) abstraction: Option<AbstractSystem>,
}

impl ProofStatus {
    pub(super) fn of(&self, question: Question) -> &Status {
        &self.each[self.position(question)]
    }

    pub(super) fn of_mut(&mut self, question: Question) -> &mut Status {
        let at = self.position(question);
        &mut self.each[at]
    }

    fn position(&self, question: Question) -> usize {
        self.selected.iter().position(|&selected| selected == question).expect("only selected questions are tried")
    }

    pub(super) fn unproved(&self, questions: &[Question]) -> Vec<Question> {
        questions.iter().copied().filter(|&question| self.of(question).proof.is_none()).collect()
    }

    pub(super) fn hopeful(&self, questions: &[Question]) -> Vec<Question> {
        self.unproved(questions).into_iter().filter(|&question| !self.of(question).is_hopeless).collect()
    }

    pub(super) fn prove(&mut self, question: Question, method: String, states: usize, fairness: Option<String>) {
        self.of_mut(question).proof = Some(Proof { attempt: self.attempts, method, states, fairness });
    }

    pub(super) fn begin_attempt(&mut self) {
        self.attempts += 1;
    }

    /// Notes a failure. A counterexample is worth more than a later attempt that came to nothing.
    pub(super) fn fail(&mut self, question: Question, failure: Failure, method: &str) {
        let status = self.of_mut(question);
        (status.is_hopeless, status.was_cut) = (false, matches!(failure, Failure::Stopped(_)));
        let is_shown = |failure: &Failure| matches!(failure, Failure::Counterexample { .. });
        let ran_out = matches!(failure, Failure::Stopped(StopReason::Time(_) | StopReason::Memory(_)));
        if ran_out || !status.failure.as_ref().is_some_and(|(earlier, _)| is_shown(earlier) && !is_shown(&failure)) {
            status.failure = Some((failure, method.to_owned()));
        }
    }

    /// Explores an abstraction, and notes what it says about each question.
    pub(super) fn attempt<A: Abstraction>(
        &mut self,
        shape: &Shape,
        explorer: &Explorer<A>,
        questions: &[Question],
        effort: Effort,
        budget: &Budget,
    ) -> Result<(), Obstacle> {
        let (method, mut target) = (explorer.cache().abstraction.method(), Vec::new());
        for &question in questions {
            match Obligation::new(shape, question, &self.selected) {
                Ok(obligation) => target.push((question, Target::new(explorer, obligation))),
                Err(obstacle) => {
                    self.fail(question, Failure::Outside(reason(obstacle)), "");
                    self.of_mut(question).is_hopeless = true;
                }
            }
        }
        if target.is_empty() {
            return Ok(());
        }
        let reached = explore(explorer, target.iter().map(|(_, target)| target), budget)?;
        let attempt = Attempt::new(explorer, &reached, budget);
        let results: Vec<_> = target.iter().map(|(_, target)| attempt.discharge(target)).collect();
        let (work, edges) = {
            let known = explorer.cache();
            (known.work(), known.edges)
        };
        self.work += if effort == Effort::Merged { work } else { edges };
        explorer.cache().obstacle.clone().map_or(Ok(()), Err)?;
        self.begin_attempt();
        for ((question, target), result) in target.iter().zip(results) {
            self.of_mut(*question).was_merged |= effort == Effort::Merged;
            let is_wanted = self.inspected == Some(*question) && (result.is_ok() || self.abstraction.is_none());
            if is_wanted && reached.cut.is_none() {
                let can_show = effort != Effort::Merged || !matches!(target, Target::Run { .. });
                self.abstraction = can_show.then(|| AbstractSystem::new(&attempt, *question, target));
            }
            match result {
                Ok(()) => {
                    let fairness =
                        matches!(target, Target::Run { .. }).then(|| explorer.cache().abstraction.summarise_fairness());
                    self.prove(*question, method.clone(), reached.len(), fairness);
                    self.warnings.extend(attempt.warnings(*question, target));
                }
                Err(failure) => {
                    self.fail(*question, failure, &method);
                    let status = self.of_mut(*question);
                    match effort {
                        Effort::Quick => {}
                        Effort::Merged => status.is_hopeless = reached.cut.is_some() || work > MAX_EDGES,
                        Effort::Full => status.needs_merging = status.was_cut || work > MAX_EDGES / 4,
                    }
                }
            }
        }
        Ok(())
    }
}

pub(super) fn reason(obstacle: Obstacle) -> String {
    match obstacle {
        Obstacle::Outside(reason) => reason,
        Obstacle::Request(request) => {
            unreachable!("only counters request refinements, and {request:?} would have been granted")
        }
    }
}
