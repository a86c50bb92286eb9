//! Tries ever finer abstractions on the questions that are still open.

use super::abstraction::AbstractSystem;
use super::attempt::{Attempt, Failure, Posed, explore};
use super::counters::{Counters, Lessons, Precision};
use super::explorer::{Abstraction, Explorer, MOST_EDGES};
use super::halt::{Obstacle, Wish};
use super::obligation::{Obligation, is_about_runs, tracked};
use super::pair::{Anchor, Pair};
use super::shape::Shape;
use super::unused::forgetting;
use crate::ir::{BinOp, Claim, Expr, Node, Program, Quantifier};
use crate::job::Question;
use crate::model::Model;
use crate::search::{Budget, Cut};

/// The most states of one abstraction. Its edges have a limit too.
const MOST_STATES: usize = 40_000;

/// After this many edges in all, each question gets no more than its attempts at cutoff 1.
const MOST_WORK: usize = 150_000;

/// The highest cutoff that is tried.
pub(super) const MOST_CUTOFF: u32 = 4;

/// The most times in a row that an attempt is repeated with more known about the order.
const MOST_RETRIES: usize = 3;

/// The largest limit on a count that is kept exact from the first attempt on.
const MOST_SCARCE: u32 = 8;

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
    is_hopeless: bool,
}

pub(super) struct Prover {
    pub(super) shape: Shape,
    pub(super) lessons: Lessons,
    pub(super) budget: Budget,
    pub(super) ledger: Ledger,
}

/// The results so far.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) selected: Vec<Question>,
    /// By position in `selected`.
    progress: Vec<Progress>,
    attempts: usize,
    /// The edges of all attempts together.
    work: usize,
    /// The statement that the counters could not follow, as a reason.
    pub(super) guesswork: Option<String>,
    pub(super) warnings: Vec<String>,
    /// The question whose abstraction is to be kept.
    pub(super) inspected: Option<Question>,
    pub(super) abstraction: Option<AbstractSystem>,
}

impl Prover {
    /// An error is the reason why the whole system is outside the method.
    pub(super) fn new(model: &Model, selected: &[Question], budget: &Budget) -> Result<Self, String> {
        let model = &model.with_program(forgetting(&model.program));
        let shape = match Shape::new(model, false) {
            Err(Obstacle::Wish(_)) => joint(model)?,
            shape => shape.map_err(reason)?,
        };
        let mut budget = budget.clone();
        (budget.threads, budget.most_states) = (1, MOST_STATES);
        let progress = vec![Progress::default(); selected.len()];
        let ledger = Ledger { selected: selected.to_vec(), progress, ..Ledger::default() };
        Ok(Self { shape, lessons: Lessons::default(), budget, ledger })
    }

    /// Tries the abstractions with this cutoff. Cutoffs must come in ascending order from 1.
    pub(super) fn round(&mut self, cutoff: u32, questions: &[Question]) {
        let has_index_loop = self.shape.index_loop().is_some();
        if cutoff == 1 && has_index_loop {
            self.try_pairs(questions);
        }
        self.ledger.unproved(questions).into_iter().for_each(|question| self.try_witness(cutoff, question));
        if cutoff == 1 || (!has_index_loop && self.ledger.work < MOST_WORK) {
            self.lessons.forget_crowds();
            let open = self.ledger.hopeful(questions);
            let (whole, each): (Vec<_>, Vec<_>) = open.into_iter().partition(|&q| tracked(&self.shape, q).is_empty());
            self.try_counters(cutoff, &whole, false);
            for question in each {
                self.try_counters(cutoff, &[question], false);
                if self.lessons.order_matters() {
                    self.try_counters(cutoff, &[question], true);
                }
            }
        }
        if cutoff == 1 && !has_index_loop {
            self.try_pairs(questions);
        }
    }

    /// Builds a counter abstraction for `work`, again and again until that wishes for no change to it.
    pub(super) fn with_counters(
        &mut self,
        precision: impl Fn(&Shape) -> Precision,
        mut work: impl FnMut(&Shape, &mut Explorer<Counters<'_>>, &mut Ledger, &Budget) -> Result<(), Obstacle>,
    ) -> Result<(), String> {
        loop {
            let explorer =
                Counters::new(&self.shape, &mut self.lessons, precision(&self.shape)).and_then(Explorer::new);
            match explorer.and_then(|mut explorer| work(&self.shape, &mut explorer, &mut self.ledger, &self.budget)) {
                Err(Obstacle::Wish(wish)) => {
                    self.lessons.grant(wish);
                    if wish == Wish::Joint {
                        self.shape = joint(&self.shape.model)?;
                    }
                }
                done => return done.map_err(reason),
            }
        }
    }

    fn try_counters(&mut self, cutoff: u32, questions: &[Question], split: bool) {
        let scarce = largest_count_limit(self.shape.program()).max(2 * cutoff - 1);
        for _ in 0..=MOST_RETRIES {
            let open = self.ledger.hopeful(questions);
            let Some(&first) = open.first() else { return };
            let precision =
                |shape: &Shape| Precision { cutoff, scarce, tracked: tracked(shape, first), split, certain: false };
            let outcome = self.with_counters(precision, |shape, explorer, ledger, budget| {
                ledger.attempt(shape, explorer, &open, budget)?;
                let guess = explorer.known().abstraction.guesswork;
                let problem = "picks a process by an index that counters do not follow";
                ledger.guesswork = guess.map(|source| reason(Obstacle::outside(shape.program(), source, problem)));
                Ok(())
            });
            if let Err(reason) = outcome {
                open.iter().for_each(|&question| self.ledger.fail(question, Failure::Outside(reason.clone()), ""));
            }
            let is_settled = self.ledger.unproved(questions).is_empty();
            if is_settled
                || self.ledger.work > 2 * MOST_WORK
                || self.budget.tick().is_err()
                || !self.lessons.adopt_orders()
            {
                return;
            }
            open.iter().for_each(|&question| self.ledger.of_mut(question).is_hopeless = false);
        }
    }

    /// Tries every pair on the safety questions; and on `deadlock`, the pairs with the last or the first process.
    fn try_pairs(&mut self, questions: &[Question]) {
        let Ok(shape) = joint(&self.shape.model) else { return };
        let is_safety = |question: &Question| question.claim(shape.program()).is_none_or(|claim| !is_about_runs(claim));
        for anchor in [Anchor::Free, Anchor::Last, Anchor::First] {
            let never_fails = self.ledger.of(Question::Assertions).proof.is_some();
            let mut open = self.ledger.unproved(questions);
            open.retain(
                |q| if anchor == Anchor::Free { is_safety(q) } else { *q == Question::Deadlock && never_fails },
            );
            if open.is_empty() {
                continue;
            }
            // What the pairs cannot do says nothing of the counters, whose failure is the one to show if they apply.
            let before = self.ledger.progress.clone();
            let explorer = Pair::new(&shape, anchor).and_then(Explorer::new);
            let outcome = explorer.and_then(|explorer| self.ledger.attempt(&shape, &explorer, &open, &self.budget));
            if let Err(obstacle) = outcome {
                open.iter().for_each(|&q| self.ledger.fail(q, Failure::Outside(reason(obstacle.clone())), ""));
            }
            for (now, before) in self.ledger.progress.iter_mut().zip(before) {
                now.is_hopeless = before.is_hopeless;
                now.failure = before.failure.or(now.failure.take());
            }
        }
    }
}

impl Ledger {
    pub(super) fn of(&self, question: Question) -> &Progress {
        &self.progress[self.position(question)]
    }

    fn of_mut(&mut self, question: Question) -> &mut Progress {
        let at = self.position(question);
        &mut self.progress[at]
    }

    fn position(&self, question: Question) -> usize {
        self.selected.iter().position(|&selected| selected == question).expect("only selected questions are tried")
    }

    pub(super) fn unproved(&self, questions: &[Question]) -> Vec<Question> {
        questions.iter().copied().filter(|&question| self.of(question).proof.is_none()).collect()
    }

    fn hopeful(&self, questions: &[Question]) -> Vec<Question> {
        self.unproved(questions).into_iter().filter(|&question| !self.of(question).is_hopeless).collect()
    }

    pub(super) fn prove(&mut self, question: Question, method: String, states: usize, fairness: Option<String>) {
        self.of_mut(question).proof = Some(Proof { attempt: self.attempts, method, states, fairness });
    }

    pub(super) fn begin_attempt(&mut self) {
        self.attempts += 1;
    }

    /// Notes a failure. A counterexample is worth more than a later attempt that came to nothing.
    fn fail(&mut self, question: Question, failure: Failure, method: &str) {
        let progress = self.of_mut(question);
        progress.is_hopeless = matches!(failure, Failure::Cut(_));
        let is_shown = |failure: &Failure| matches!(failure, Failure::Counterexample { .. });
        let ran_out = matches!(failure, Failure::Cut(Cut::Time(_) | Cut::Memory(_)));
        if ran_out || !progress.failure.as_ref().is_some_and(|(earlier, _)| is_shown(earlier) && !is_shown(&failure)) {
            progress.failure = Some((failure, method.to_owned()));
        }
    }

    /// Explores an abstraction, and notes what it says about each question.
    fn attempt<A: Abstraction>(
        &mut self,
        shape: &Shape,
        explorer: &Explorer<A>,
        questions: &[Question],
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
        self.work += explorer.known().edges;
        let attempt = Attempt::new(explorer, &reached, budget);
        let results: Vec<_> = posed.iter().map(|(_, posed)| attempt.discharge(posed)).collect();
        explorer.known().obstacle.clone().map_or(Ok(()), Err)?;
        self.begin_attempt();
        for ((question, posed), result) in posed.iter().zip(results) {
            let is_wanted = self.inspected == Some(*question) && (result.is_ok() || self.abstraction.is_none());
            if is_wanted && reached.cut.is_none() {
                self.abstraction = Some(AbstractSystem::new(&attempt, *question, posed));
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
                    self.of_mut(*question).is_hopeless |= explorer.known().edges > MOST_EDGES / 4;
                }
            }
        }
        Ok(())
    }
}

fn joint(model: &Model) -> Result<Shape, String> {
    Shape::new(model, true).map_err(reason)
}

fn reason(obstacle: Obstacle) -> String {
    match obstacle {
        Obstacle::Outside(reason) => reason,
        Obstacle::Wish(wish) => unreachable!("only counters wish, and {wish:?} would have been granted"),
    }
}

/// The largest small constant that an invariant compares a `count` with.
fn largest_count_limit(program: &Program) -> u32 {
    let mut largest = 1;
    let mut note = |node: Node<'_>| {
        let Node::Expr(Expr::Binary(op, left, right)) = node else { return };
        let counts = |side: &Expr| side.any(|expr| matches!(expr, Expr::Quantified(Quantifier::Count, ..)));
        if let (Expr::Const(limit), side) | (side, Expr::Const(limit)) = (&**left, &**right)
            && counts(side)
            && matches!(op, BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge | BinOp::Eq | BinOp::Ne)
        {
            largest = largest.max(u32::try_from(*limit).ok().filter(|&limit| limit <= MOST_SCARCE).unwrap_or(1));
        }
    };
    let invariants = program.properties.iter().filter(|property| matches!(property.claim, Claim::Invariant(_)));
    invariants.flat_map(|property| property.claim.predicates()).for_each(|predicate| predicate.walk(&mut note));
    largest
}
