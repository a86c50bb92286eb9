//! In an abstract state, an expression can have each value that it has in a concrete state which that stands for.

use std::collections::HashSet;

use super::Concrete;
use super::soundness::{follow, follow_counters, follow_pairs};
use crate::methods::all_n::explorer::{Abstraction, StateId};
use crate::methods::all_n::halt::{Halt, Obstacle};
use crate::methods::all_n::machine::Outcomes;
use crate::methods::all_n::query::{Query, for_all};
use crate::program::interp::{Evaluator, Plain};
use crate::program::ir::{BinOp, Claim, Expr, Property, Range, SourceId, Value};
use crate::program::model::Model;
use crate::{System, system};

/// A system's invariants, and both sides of each that is an `a != b`.
pub(in crate::methods::all_n) struct Expressions<'a> {
    concrete: &'a Concrete<'a>,
    all: Vec<Expr>,
    /// The abstract state, the position in `all` and the value of each check so far.
    seen: HashSet<(StateId, usize, Option<Value>)>,
    /// The images that have together shown the condition at this position to be false.
    refuted: HashSet<(Vec<StateId>, usize)>,
}

impl<'a> Expressions<'a> {
    pub(in crate::methods::all_n) fn new(concrete: &'a Concrete<'a>) -> Self {
        let parts = |property: &Property| match &property.claim {
            Claim::Invariant(whole @ Expr::Binary(BinOp::Ne, left, right)) if property.binders.is_empty() => {
                vec![whole.clone(), (**left).clone(), (**right).clone()]
            }
            Claim::Invariant(whole) => vec![for_all(&property.binders, whole.clone())],
            _ => Vec::new(),
        };
        let all = concrete.shape.program().properties.iter().flat_map(parts).collect();
        Self { concrete, all, seen: HashSet::new(), refuted: HashSet::new() }
    }

    /// Panics unless each of the images allows the values in these cells, and one of them shows each that is false.
    pub(in crate::methods::all_n) fn check(
        &mut self,
        abstraction: &mut impl Abstraction,
        cells: &[Value],
        images: &[StateId],
    ) -> Result<(), Obstacle> {
        let (mut evaluator, mut memory) = (Evaluator::new(&self.concrete.instance), Plain::new(cells.to_vec()));
        for (at, expr) in self.all.iter().enumerate() {
            let value = evaluator.eval(expr, &mut memory).ok();
            let shown = || format!("N = {}, {cells:?}: {value:?} is missed by {expr:?}", self.concrete.size);
            for &id in images.iter().filter(|&&id| self.seen.insert((id, at, value))) {
                let has_it = Expr::binary(BinOp::Eq, expr.clone(), Expr::Const(value.unwrap_or(0)));
                let outcomes = outcomes(abstraction, id, has_it)?;
                assert!(if value.is_some() { outcomes.can_hold } else { outcomes.can_fault }, "{}", shown());
            }
            if value == Some(0) && self.refuted.insert((images.to_vec(), at)) {
                let mut each = images.iter().map(|&id| outcomes(abstraction, id, expr.clone()));
                assert!(each.any(|outcomes| outcomes.is_ok_and(|outcomes| outcomes.can_fail)), "{}", shown());
            }
        }
        Ok(())
    }
}

/// A condition that is outside the method may come to anything.
fn outcomes(abstraction: &mut impl Abstraction, id: StateId, condition: Expr) -> Result<Outcomes, Obstacle> {
    match abstraction.test(id, &Query::can_fail(condition, SourceId(0))) {
        Err(Halt::Request(request)) => Err(Obstacle::Request(request)),
        outcomes => Ok(outcomes.unwrap_or(Outcomes { can_hold: true, can_fail: true, can_fault: true })),
    }
}

const fn triple(value: usize) -> usize {
    3 * value
}

system! {
    /// The left sides of its invariants are the operands to be tried.
    system Operands<const N: usize> {
        shared inside: 0..=N = 0;
        process P[i in 0..N] { inside += 1; }
        invariant count: inside == 0;
        invariant flagged: 12 * inside + 7 == 0;
        invariant negative: 5 - inside * 4 == 0;
        invariant narrow: inside.min(3) - 1 == 0;
        invariant size: N == 0;
    }

    system Quantifiers<const N: usize> {
        shared owner: Option<2..N + 3> = None;
        process P[i in 2..N + 3] { idle: owner = Some(i); }
        invariant counts: count(2..N + 3, |j| P[j].done()) != N + 1 - count(2..N + 3, |j| P[j].at(idle));
        invariant some: count(2..N + 3, |j| P[j].done() || j > N) != 0;
        invariant inner: count(4..N + 2, |j| P[j].done()) != count(2..5, |j| P[j].at(idle));
        invariant index: owner.unwrap() != N - owner.unwrap();
        invariant below: count(2..owner.unwrap(), |j| P[j].done()) != 2 * owner.unwrap();
        invariant above: forall(owner.unwrap() + 1..N + 3, |j| P[j].at(idle));
        invariant wider: exists(1..N + 3, |j| j == 1) != exists(2..N + 4, |j| j == N + 3);
        invariant fixed: forall(2..4, |j| P[j].done()) != exists(2..4, |j| P[j].done());
        invariant ends: P[2].done() != P[N + 2].done();
        invariant middle: P[3].done() != P[N + 1].done();
        invariant outside: P[1].done() != P[N + 3].done();
        invariant next: forall(2..N + 3, |j| P[j].at(idle) || P[j + 1].done());
        invariant called: triple(if P[2].done() { 1 } else { 2 }) != 3;
    }

    system Many<const N: usize> {
        process P[i in 0..N + 3] { await false; }
        invariant nearly_all: count(0..N + 3, |j| j != 9) != N;
        invariant not_all: count(0..N + 3, |j| j != 9) < N + 3;
    }

    /// Each invariant takes up to three processes to break.
    system Witnesses<const N: usize> {
        process P[i in 0..N] { idle: skip; }
        invariant at_most: count(0..N, |j| P[j].done()) <= 1;
        invariant at_most_two: count(0..N, |j| P[j].done()) <= 2;
        invariant fewer: count(0..N, |j| P[j].done()) < 2;
        invariant fewer_than_one: 1 > count(1..N, |j| P[j].done());
        invariant turned: 1 >= count(0..N, |j| P[j].done());
        invariant not_more: !(count(0..N, |j| P[j].done()) > 0);
        invariant not_at_least: !(2 <= count(0..N, |j| P[j].done()));
        invariant at_least: count(0..N, |j| P[j].done()) >= 1;
        invariant somebody: exists(0..N, |j| P[j].done());
        invariant everybody: forall(0..N, |j| P[j].done());
        invariant both: forall(0..N, |j| P[j].done()) && forall(0..N, |j| P[j].at(idle));
        invariant either: forall(0..N, |j| P[j].done()) || forall(0..N, |j| P[j].at(idle));
        invariant three: count(0..N, |j| P[j].done()) <= 1 || forall(0..N, |j| P[j].done());
        invariant ordered[a in 0..N, b in 0..a]: P[a].done() || P[b].at(idle);
        invariant nested[a in 0..N, b in 0..a, c in 0..b]: P[a].done() || P[b].at(idle) || P[c].done();
        invariant ends: P[0].at(idle) || P[N - 1].at(idle);
        invariant first_and_two: P[0].done() || count(0..N, |j| P[j].done()) <= 1;
        invariant last_and_one: P[N - 1].done() || forall(0..N, |j| P[j].at(idle));
        invariant third: N < 3 || P[2].at(idle);
        invariant none_beyond: exists(2..N, |j| P[j].done());
        invariant not_three: !(count(0..N, |j| P[j].done()) > 2);
        invariant maybe_third: P[0].at(idle) && (N < 3 || P[2].at(idle));
        invariant maybe_third_last: P[0].at(idle) && (N < 3 || P[N - 3].at(idle));
        invariant two_apart[a in 0..N, b in 0..N]: P[a].at(idle) || P[b].done() || a + 1 >= b || a + 2 != b;
        invariant adjacent[a in 0..N, b in 0..N]: P[a].at(idle) || P[b].done() || a + 1 != b;
        invariant same[a in 0..N, b in 0..N]: P[a].done() || a != b;
        invariant all_or_not_both: count(0..N, |j| P[j].done()) == N || P[0].at(idle) || P[1].at(idle);
        invariant past_the_end: forall(0..N + 1, |j| j < N);
        invariant fixed: forall(0..2, |j| P[j].at(idle));
    }
}

/// `Operands`, with what these make of each operand as its invariants.
fn applied(results: impl Fn(&Expr, &[Expr]) -> Vec<Expr>) -> Model {
    let model = Operands::<2>::__model();
    let mut program = (*model.program).clone();
    let left = |property: &Property| match &property.claim {
        Claim::Invariant(Expr::Binary(_, left, _)) => (**left).clone(),
        _ => unreachable!("each is an equation"),
    };
    let operands: Vec<_> = program.properties.iter().map(left).collect();
    let invariant = |expr| Property { claim: Claim::Invariant(expr), ..model.program.properties[0].clone() };
    program.properties = operands.iter().flat_map(|operand| results(operand, &operands)).map(invariant).collect();
    model.with_program(program)
}

fn follow_operators(operators: &[BinOp], constants: &[Value]) {
    let model = applied(|operand, operands| {
        let pairs = constants.iter().map(|&value| Expr::Const(value));
        let pairs = pairs.flat_map(|other| [(operand.clone(), other.clone()), (other, operand.clone())]);
        let pairs = pairs.chain(operands.iter().map(|other| (operand.clone(), other.clone())));
        pairs.flat_map(|(a, b)| operators.iter().map(move |&op| Expr::binary(op, a.clone(), b.clone()))).collect()
    });
    assert!(follow(&model, 1, false, false, 2..=4) > 0);
}

#[test]
fn sums_and_comparisons_of_counts_are_covered() {
    use BinOp::*;
    follow_operators(&[Add, Sub, Mul, Min, Max, Eq, Lt, Le, Gt, Ge], &[-3, 2]);
}

#[test]
fn quotients_and_bits_of_counts_are_covered() {
    use BinOp::*;
    follow_operators(&[Div, Rem, BitAnd, BitOr, BitXor, Shr], &[-4, -2, 0, 1, 2, 3, 6]);
}

#[test]
fn counts_that_wrap_round_are_covered() {
    let model = applied(|operand, operands| {
        let ends = operands.iter().cloned().chain([Expr::Const(3)]);
        let ranges = ends.flat_map(|end| [-1, 0, 2].map(|start| Range { start: Expr::Const(start), end: end.clone() }));
        ranges.map(|range| Expr::Wrap(operand.clone().into(), range.into())).collect()
    });
    assert!(follow(&model, 1, false, false, 2..=4) > 0);
}

#[test]
fn counters_cover_quantifiers_and_indices() {
    assert!(follow_counters(&Quantifiers::<2>::__model(), 1, false, 2..=3) > 0);
    assert_eq!(follow_counters(&Many::<2>::__model(), 1, false, 2..=3), 0);
    assert!(follow_counters(&Witnesses::<2>::__model(), 1, false, 2..=4) > 0);
}

#[test]
fn pairs_cover_quantifiers_and_indices() {
    assert!(follow_pairs(&Quantifiers::<2>::__model(), 2..=2) > 0);
}

#[test]
fn some_pair_shows_each_invariant_that_is_false() {
    assert!(follow_pairs(&Witnesses::<2>::__model(), 2..=3) > 0);
}
