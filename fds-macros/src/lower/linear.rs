//! Sums of parameters and constants: the bounds that domain inference works with, valid for every instance.

use super::build;
use crate::ir::{BinOp, Expr, Value};

/// The magnitude beyond which a number counts as unbounded. Below it, sums and small multiples cannot overflow.
const MAX_MAGNITUDE: u128 = 1 << 96;
/// The most terms in a bound, counting those inside others.
const MAX_TERMS: usize = 12;

/// The sum `constant + Σ factor × term`, with no factor zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Linear {
    pub constant: Value,
    terms: Vec<(Term, Value)>,
}

#[derive(Clone, Debug, PartialEq)]
enum Term {
    /// An expression over parameters and externs, and whether it is known not to be negative.
    Opaque(Expr, bool),
    /// `Min` or `Max` of two bounds.
    Extreme(BinOp, Box<[Linear; 2]>),
}

/// Sums that are known not to be negative.
#[derive(Clone, Default)]
pub(super) struct Facts(pub Vec<Linear>);

impl From<Value> for Linear {
    fn from(constant: Value) -> Self {
        Self { constant, terms: Vec::new() }
    }
}

impl Linear {
    pub fn opaque(expr: Expr, natural: bool) -> Self {
        Self { constant: 0, terms: vec![(Term::Opaque(expr, natural), 1)] }
    }

    pub fn as_constant(&self) -> Option<Value> {
        self.terms.is_empty().then_some(self.constant)
    }

    fn size(&self) -> usize {
        let size = |term: &Term| match term {
            Term::Opaque(expr, _) => super::walk::measure(expr).0.div_ceil(8),
            Term::Extreme(_, pair) => 1 + pair[0].size() + pair[1].size(),
        };
        self.terms.iter().map(|(term, _)| size(term)).sum()
    }

    /// Returns `self + factor × other`, or `None` if that is too large.
    pub fn plus(&self, factor: Value, other: &Self) -> Option<Self> {
        let combine = |own: Value, theirs: Value| {
            own.checked_add(theirs.checked_mul(factor)?).filter(|sum| sum.unsigned_abs() < MAX_MAGNITUDE)
        };
        let mut sum = Self { constant: combine(self.constant, other.constant)?, terms: self.terms.clone() };
        for (term, theirs) in &other.terms {
            match sum.terms.iter_mut().find(|(own, _)| own == term) {
                Some((_, own)) => *own = combine(*own, *theirs)?,
                None => sum.terms.push((term.clone(), combine(0, *theirs)?)),
            }
        }
        sum.terms.retain(|&(_, factor)| factor != 0);
        Some(sum)
    }

    pub fn offset(&self, amount: Value) -> Self {
        Self { constant: self.constant + amount, terms: self.terms.clone() }
    }

    pub fn times(&self, factor: Value) -> Option<Self> {
        Self::default().plus(factor, self)
    }

    /// Keeps a bound only while it is simple enough to be of use.
    pub fn if_simple(self) -> Option<Self> {
        (self.size() <= MAX_TERMS).then_some(self)
    }

    pub fn to_expr(&self) -> Expr {
        if let [(Term::Extreme(op, pair), 1)] = &self.terms[..] {
            return build::binary(
                *op,
                pair[0].offset(self.constant).to_expr(),
                pair[1].offset(self.constant).to_expr(),
            );
        }
        let (added, taken): (Vec<_>, Vec<_>) = self.terms.iter().partition(|&&(_, factor)| factor > 0);
        let sum = added.into_iter().chain(taken).fold(Expr::Const(0), |sum, (term, factor)| {
            let term = match term {
                Term::Opaque(expr, _) => expr.clone(),
                Term::Extreme(op, pair) => build::binary(*op, pair[0].to_expr(), pair[1].to_expr()),
            };
            let op = if *factor > 0 { BinOp::Add } else { BinOp::Sub };
            build::binary(op, sum, build::binary(BinOp::Mul, Expr::Const(factor.abs()), term))
        });
        build::offset(sum, self.constant)
    }

    fn is_plainly_natural(&self) -> bool {
        self.constant >= 0
            && self.terms.iter().all(|(term, factor)| *factor > 0 && matches!(term, Term::Opaque(_, true)))
    }
}

impl Facts {
    /// Whether `sum` is certainly not negative.
    pub fn natural(&self, sum: &Linear) -> bool {
        self.prove(sum, 6)
    }

    /// Tries to prove that `sum` is not negative, splitting on at most `cases` of its `Min` and `Max` terms.
    fn prove(&self, sum: &Linear, cases: usize) -> bool {
        let beyond = |fact| sum.plus(-1, fact).is_some_and(|rest| rest.is_plainly_natural());
        if sum.is_plainly_natural() || (!sum.terms.is_empty() && self.0.iter().any(beyond)) {
            return true;
        }
        let extremes = sum.terms.iter().enumerate().filter_map(|(position, (term, factor))| match term {
            Term::Extreme(op, pair) => Some(((*op == BinOp::Max) == (*factor > 0), position, pair)),
            Term::Opaque(..) => None,
        });
        // Splitting first where both cases must hold loses nothing.
        let Some((either, position, pair)) = extremes.min_by_key(|&(either, ..)| either).filter(|_| cases > 0) else {
            return false;
        };
        let mut rest = sum.clone();
        let (_, factor) = rest.terms.remove(position);
        let holds = |case| rest.plus(factor, case).is_some_and(|sum| self.prove(&sum, cases - 1));
        if either { pair.iter().any(holds) } else { pair.iter().all(holds) }
    }

    pub fn at_most(&self, lesser: &Linear, greater: &Linear) -> bool {
        greater.plus(-1, lesser).is_some_and(|difference| self.natural(&difference))
    }

    /// The `Min` or the `Max` of two bounds. Where they are equal, it is `one`.
    pub fn extreme(&self, op: BinOp, one: &Linear, other: &Linear) -> Linear {
        let beats =
            |winner, loser| if op == BinOp::Min { self.at_most(winner, loser) } else { self.at_most(loser, winner) };
        if beats(one, other) {
            one.clone()
        } else if beats(other, one) {
            other.clone()
        } else {
            Linear { constant: 0, terms: vec![(Term::Extreme(op, Box::new([one.clone(), other.clone()])), 1)] }
        }
    }
}
