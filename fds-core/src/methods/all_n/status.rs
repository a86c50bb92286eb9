//! What the attempts so far have shown about each question.

use super::abstraction::AbstractSystem;
use super::attempt::{Attempt, Failure, Posed, explore};
use super::explorer::{Abstraction, Explorer, MOST_EDGES};
use super::halt::Obstacle;
use super::obligation::Obligation;
use super::shape::Shape;
use crate::decide::Question;
use crate::search::{Budget, StopReason};

/// How an abstraction's states are explored. Each way is tried where the one before was cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effort {
    /// One by one, if they are few.
    Quick,
    /// Merged, which decides safety as well but liveness less often.
    Merged,
    /// One by one.
    Full,
}

/// How a property was proved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Proof {
    /// Tells the attempt from others.
    pub(super) attempt: usize,
    pub(super) method: String,
    pub(super) states: usize,
    /// In one line, if the proof rests on fairness.
    pub(super) fairness: Option<String>,
}

/// How the attempts on one question have gone.
#[derive(Clone, Debug, Default)]
pub(super) struct Progress {
    pub(super) proof: Option<Proof>,
    /// The most telling reason for there being none, and the method that it came from.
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

/// The results so far.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) selected: Vec<Question>,
    /// By position in `selected`.
    pub(super) progress: Vec<Progress>,
    pub(super) attempts: usize,
    /// The edges of all attempts together.
    pub(super) work: usize,
    /// The statement that the counters could not follow, as a reason.
    pub(super) guesswork: Option<String>,
    pub(super) warnings: Vec<String>,
    /// The question whose abstraction is to be kept.
    pub(super) inspected: Option<Question>,
    pub(super) abstraction: Option<AbstractSystem>,
}

impl Ledger {
    pub(super) fn of(&self, question: Question) -> &Progress {
        &self.progress[self.position(question)]
    }

    pub(super) fn of_mut(&mut self, question: Question) -> &mut Progress {
        let at = self.position(question);
        &mut self.progress[at]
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
        let progress = self.of_mut(question);
        (progress.is_hopeless, progress.was_cut) = (false, matches!(failure, Failure::Stopped(_)));
        let is_shown = |failure: &Failure| matches!(failure, Failure::Counterexample { .. });
        let ran_out = matches!(failure, Failure::Stopped(StopReason::Time(_) | StopReason::Memory(_)));
        if ran_out || !progress.failure.as_ref().is_some_and(|(earlier, _)| is_shown(earlier) && !is_shown(&failure)) {
            progress.failure = Some((failure, method.to_owned()));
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
        let (method, mut posed) = (explorer.known().abstraction.method(), Vec::new());
        for &question in questions {
            match Obligation::new(shape, question, &self.selected) {
                Ok(obligation) => posed.push((question, Posed::new(explorer, obligation))),
                Err(obstacle) => {
                    self.fail(question, Failure::Outside(reason(obstacle)), "");
                    self.of_mut(question).is_hopeless = true;
                }
            }
        }
        if posed.is_empty() {
            return Ok(());
        }
        let reached = explore(explorer, posed.iter().map(|(_, posed)| posed), budget)?;
        let attempt = Attempt::new(explorer, &reached, budget);
        let results: Vec<_> = posed.iter().map(|(_, posed)| attempt.discharge(posed)).collect();
        let (work, edges) = {
            let known = explorer.known();
            (known.work(), known.edges)
        };
        self.work += if effort == Effort::Merged { work } else { edges };
        explorer.known().obstacle.clone().map_or(Ok(()), Err)?;
        self.begin_attempt();
        for ((question, posed), result) in posed.iter().zip(results) {
            self.of_mut(*question).was_merged |= effort == Effort::Merged;
            let is_wanted = self.inspected == Some(*question) && (result.is_ok() || self.abstraction.is_none());
            if is_wanted && reached.cut.is_none() {
                let can_show = effort != Effort::Merged || !matches!(posed, Posed::Run { .. });
                self.abstraction = can_show.then(|| AbstractSystem::new(&attempt, *question, posed));
            }
            match result {
                Ok(()) => {
                    let fairness =
                        matches!(posed, Posed::Run { .. }).then(|| explorer.known().abstraction.summarise_fairness());
                    self.prove(*question, method.clone(), reached.len(), fairness);
                    self.warnings.extend(attempt.warnings(*question, posed));
                }
                Err(failure) => {
                    self.fail(*question, failure, &method);
                    let progress = self.of_mut(*question);
                    match effort {
                        Effort::Quick => {}
                        Effort::Merged => progress.is_hopeless = reached.cut.is_some() || work > MOST_EDGES,
                        Effort::Full => progress.needs_merging = progress.was_cut || work > MOST_EDGES / 4,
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
        Obstacle::Wish(wish) => unreachable!("only counters wish, and {wish:?} would have been granted"),
    }
}
