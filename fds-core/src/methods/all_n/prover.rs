//! Tries ever finer abstractions on the questions that are still open.

use super::attempt::Failure;
use super::counters::{Counters, Precision, Refinements};
use super::explorer::{Explorer, MAX_EDGES};
use super::halt::{Obstacle, Request};
use super::narrow::narrowed;
use super::obligation::{is_about_runs, tracked};
use super::pair::{Anchor, Pair};
use super::shape::Shape;
use super::status::{Effort, ProofStatus, Status, reason};
use crate::decide::Question;
use crate::program::analysis::liveness::clear_dead_variables;
use crate::program::ir::{BinOp, Claim, Expr, Init, Node, Quantifier, Ty};
use crate::program::model::Model;
use crate::search::Budget;

/// The most states of one abstraction. Its edges have a limit too.
const MAX_STATES: usize = 40_000;

/// After this many edges in all, each question gets no more than its attempts at cutoff 1.
const MAX_WORK: usize = 400_000;

/// The most edges of a quick try of the counters.
const FEW_EDGES: usize = 10_000;

/// The most paths through the steps of the pairs, in a quick try and in a full one.
const FEW_PATHS: usize = 10_000;
const MAX_PATHS: usize = 500_000;

/// The highest cutoff that is tried.
pub(super) const MAX_CUTOFF: u32 = 4;

/// The most times in a row that an attempt is repeated with more known about the order.
const MAX_RETRIES: usize = 3;

/// The largest limit on a count that is kept exact from the first attempt on.
const MAX_SCARCE: u32 = 16;

pub(super) struct Prover {
    pub(super) shape: Shape,
    pub(super) refinements: Refinements,
    pub(super) budget: Budget,
    pub(super) proofs: ProofStatus,
    /// The prover of the same system with small ranges for its wide types, if it has any.
    narrow: Option<Box<Prover>>,
    /// Whether a quick try of the pairs was cut short.
    are_pairs_many: bool,
    /// Whether the coarsest counters had too many states for a quick try.
    pub(super) is_large: bool,
}

impl Prover {
    /// Makes a prover. An error is the reason why the whole system is outside the method.
    pub(super) fn new(model: &Model, selected: &[Question], budget: &Budget) -> Result<Self, String> {
        let model = &model.with_program(clear_dead_variables(&model.program));
        let shape = match Shape::new(model, false) {
            Err(Obstacle::Request(_)) => joint(model)?,
            shape => shape.map_err(reason)?,
        };
        let mut budget = budget.clone();
        (budget.threads, budget.max_states) = (1, MAX_STATES);
        let each = vec![Status::default(); selected.len()];
        let proofs = ProofStatus { selected: selected.to_vec(), each, ..ProofStatus::default() };
        let narrow =
            narrowed(&shape).and_then(|program| Self::new(&model.with_program(program), selected, &budget).ok());
        let narrow = narrow.map(Box::new);
        Ok(Self {
            shape,
            narrow,
            refinements: Refinements::default(),
            budget,
            proofs,
            are_pairs_many: false,
            is_large: false,
        })
    }

    /// Tries the abstractions with this cutoff. Cutoffs must come in ascending order from 1.
    pub(super) fn round(&mut self, cutoff: u32, questions: &[Question]) {
        let has_index_loop = self.shape.index_loop().is_some();
        if cutoff == 1 && has_index_loop {
            self.try_pairs(questions, Effort::Full);
        }
        if cutoff <= 2 {
            self.try_narrowed(cutoff, questions);
        }
        self.try_counting(cutoff, questions);
        if !has_index_loop && (cutoff == 1 || (cutoff == 2 && self.are_pairs_many)) {
            self.try_pairs(questions, if cutoff == 1 { Effort::Quick } else { Effort::Full });
        }
    }

    /// Takes the proofs about the system with small ranges for its wide types. Its failures say nothing.
    fn try_narrowed(&mut self, cutoff: u32, questions: &[Question]) {
        let Some(narrow) = &mut self.narrow else { return };
        (narrow.proofs.attempts, narrow.proofs.inspected) = (self.proofs.attempts, self.proofs.inspected);
        narrow.try_counting(cutoff, &self.proofs.unproved(questions));
        self.proofs.attempts = narrow.proofs.attempts;
        self.proofs.warnings.append(&mut narrow.proofs.warnings);
        for question in self.proofs.unproved(questions) {
            self.proofs.of_mut(question).proof = narrow.proofs.of_mut(question).proof.take();
            if self.proofs.inspected == Some(question) && self.proofs.of(question).proof.is_some() {
                self.proofs.abstraction = narrow.proofs.abstraction.take();
            }
        }
    }

    fn try_counting(&mut self, cutoff: u32, questions: &[Question]) {
        self.proofs.unproved(questions).into_iter().for_each(|question| self.try_witness(cutoff, question));
        if cutoff > 1 && (self.shape.index_loop().is_some() || self.proofs.work >= MAX_WORK) {
            return;
        }
        self.refinements.forget_crowds();
        let open = self.proofs.hopeful(questions);
        let (whole, each): (Vec<_>, Vec<_>) = open.into_iter().partition(|&q| tracked(&self.shape, q).is_empty());
        self.try_efforts(cutoff, &whole, false);
        self.is_large |= whole.iter().any(|&question| self.proofs.of(question).was_merged);
        for question in each {
            self.try_efforts(cutoff, &[question], false);
            if self.refinements.order_matters() {
                self.try_efforts(cutoff, &[question], true);
            }
        }
    }

    /// Builds a counter abstraction for `work`, and builds it again until it requests no further refinement.
    pub(super) fn with_counters(
        &mut self,
        precision: impl Fn(&Shape) -> Precision,
        mut work: impl FnMut(&Shape, &mut Explorer<Counters<'_>>, &mut ProofStatus, &Budget) -> Result<(), Obstacle>,
    ) -> Result<(), String> {
        loop {
            let explorer = Counters::new(&self.shape, &mut self.refinements, precision(&self.shape), &self.budget)
                .and_then(Explorer::new);
            match explorer.and_then(|mut explorer| work(&self.shape, &mut explorer, &mut self.proofs, &self.budget)) {
                Err(Obstacle::Request(request)) => {
                    self.refinements.grant(request);
                    if request == Request::Joint {
                        self.shape = joint(&self.shape.model)?;
                    }
                }
                done => return done.map_err(reason),
            }
        }
    }

    fn try_efforts(&mut self, cutoff: u32, questions: &[Question], split: bool) {
        let mut open = self.proofs.hopeful(questions);
        if !self.is_large {
            self.try_counters(cutoff, &open, split, Effort::Quick);
            open.retain(|&question| self.proofs.of(question).was_cut);
        }
        // Counters do not follow an index loop at any cost.
        if self.shape.index_loop().is_some() {
            return;
        }
        self.try_counters(cutoff, &open, split, Effort::Merged);
        open = self.proofs.hopeful(&open);
        open.retain(|&question| self.proofs.of(question).was_cut && !self.proofs.of(question).needs_merging);
        self.try_counters(cutoff, &open, split, Effort::Full);
    }

    fn try_counters(&mut self, cutoff: u32, questions: &[Question], split: bool, effort: Effort) {
        let (scarce, merged) = (scarcity(&self.shape, cutoff), effort == Effort::Merged);
        for _ in 0..=MAX_RETRIES {
            let open = self.proofs.hopeful(questions);
            let Some(&first) = open.first() else { return };
            let precision = |shape: &Shape| Precision {
                cutoff,
                scarce,
                tracked: tracked(shape, first),
                split,
                certain: false,
                merged,
            };
            let outcome = self.with_counters(precision, |shape, explorer, proofs, budget| {
                explorer.cache().max_work = match effort {
                    Effort::Quick => FEW_EDGES,
                    Effort::Merged => usize::MAX,
                    Effort::Full => MAX_EDGES,
                };
                proofs.attempt(shape, explorer, &open, effort, budget)?;
                let guess = explorer.cache().abstraction.imprecise_index;
                let problem = "picks a process by an index that counters do not follow";
                proofs.imprecise_index = guess.map(|source| Obstacle::reason(shape.program(), source, problem));
                Ok(())
            });
            if let Err(reason) = outcome {
                open.iter().for_each(|&question| self.proofs.fail(question, Failure::Outside(reason.clone()), ""));
            }
            let is_settled = self.proofs.unproved(questions).is_empty();
            if is_settled
                || self.proofs.work > 2 * MAX_WORK
                || self.budget.tick().is_err()
                || !self.refinements.adopt_orders()
            {
                return;
            }
            open.iter().for_each(|&question| self.proofs.of_mut(question).is_hopeless = false);
        }
    }

    /// Tries every pair on the safety questions; and on `deadlock`, the pairs with the last or the first process.
    fn try_pairs(&mut self, questions: &[Question], effort: Effort) {
        let Ok(shape) = joint(&self.shape.model) else { return };
        let is_safety = |question: &Question| question.claim(shape.program()).is_none_or(|claim| !is_about_runs(claim));
        for anchor in [Anchor::Free, Anchor::Last, Anchor::First] {
            let never_fails = self.proofs.of(Question::Assertions).proof.is_some();
            let mut open = self.proofs.unproved(questions);
            open.retain(
                |q| if anchor == Anchor::Free { is_safety(q) } else { *q == Question::Deadlock && never_fails },
            );
            if open.is_empty() {
                continue;
            }
            // What the pairs cannot do says nothing of the counters, whose failure is the one to show if they apply.
            let before = self.proofs.each.clone();
            let explorer = Pair::new(&shape, anchor).and_then(Explorer::new);
            let outcome = explorer.and_then(|explorer| {
                explorer.cache().max_work = if effort == Effort::Quick { FEW_PATHS } else { MAX_PATHS };
                self.proofs.attempt(&shape, &explorer, &open, effort, &self.budget)
            });
            let is_cut = outcome.is_ok() && self.proofs.unproved(&open).iter().any(|&q| self.proofs.of(q).was_cut);
            if let Err(obstacle) = outcome {
                open.iter().for_each(|&q| self.proofs.fail(q, Failure::Outside(reason(obstacle.clone())), ""));
            }
            for (now, before) in self.proofs.each.iter_mut().zip(before) {
                *now = Status { proof: now.proof.take(), failure: before.failure.or(now.failure.take()), ..before };
            }
            if is_cut {
                self.are_pairs_many = true;
                return;
            }
        }
    }
}

fn joint(model: &Model) -> Result<Shape, String> {
    Shape::new(model, true).map_err(reason)
}

/// How many processes a local state may have and still be counted exactly: as many as an invariant compares a `count`
/// with; and after the first cutoff, as many as a variable starts with, since those may be permits.
fn scarcity(shape: &Shape, cutoff: u32) -> u32 {
    let (program, mut limits) = (shape.program(), Vec::new());
    let mut note = |node: Node<'_>| {
        if let Node::Expr(Expr::Binary(BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge | BinOp::Eq | BinOp::Ne, a, b)) =
            node
        {
            let counts = |side: &Expr| side.any(|expr| matches!(expr, Expr::Quantified(Quantifier::Count, ..)));
            limits.extend(
                [(a, b), (b, a)].into_iter().filter(|(side, _)| counts(side)).map(|(_, limit)| shape.affine(limit)),
            );
        }
    };
    let invariants = program.properties.iter().filter(|property| matches!(property.claim, Claim::Invariant(_)));
    invariants.flat_map(|property| property.claim.predicates()).for_each(|predicate| predicate.walk(&mut note));
    for var in program.vars.iter().filter(|var| cutoff > 1 && var.owner.is_none() && matches!(var.ty, Ty::Int(_))) {
        limits.push(if let Init::Value(value) = &var.init { shape.affine(value) } else { None });
    }
    let limits = limits.into_iter().filter_map(|limit| u32::try_from(limit?.known()?).ok());
    limits.filter(|&limit| limit <= MAX_SCARCE).fold(2 * cutoff - 1, u32::max)
}
