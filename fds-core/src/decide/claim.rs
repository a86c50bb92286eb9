//! What properties say, in terms of numbered predicates.

use crate::search::space::PredicateId;
use crate::util::Value;

fds_macros::lowered_form!(claim);

/// A property that a front end declares.
pub(crate) struct Property<'a> {
    pub(crate) name: &'a str,
    /// The `file:line` of the property's declaration.
    pub(crate) place: String,
    /// The text of the property's declaration.
    pub(crate) text: &'a str,
    /// The kind of claim that each of its cases makes. There may be no case.
    pub(crate) kind: Claim<(), ()>,
    pub(crate) cases: &'a [Case],
}

/// A property for one choice of values for its binders.
#[derive(Clone, Debug)]
pub(crate) struct Case {
    /// The choice, such as `for i = 1`. It is empty for a property without binders.
    pub(crate) which: String,
    pub(crate) claim: Claim<PredicateId, Value>,
}

impl<P, N> Claim<P, N> {
    /// The keyword that declares such a claim.
    pub(crate) fn keyword(&self) -> &'static str {
        match self {
            Self::Invariant(_) => "invariant",
            Self::Reachable(_) => "reachable",
            Self::Response(..) => "response",
            Self::Ltl(_) => "ltl",
            Self::Bounded(..) => "bounded",
            Self::Deadline(..) => "deadline",
            Self::Inductive(_) => "inductive",
        }
    }

    /// Whether the claim speaks of fair runs.
    pub(crate) fn is_liveness(&self) -> bool {
        matches!(self, Self::Response(..) | Self::Ltl(_))
    }

    /// The claim's state predicates.
    pub(crate) fn predicates(&self) -> Vec<&P> {
        match self {
            Self::Invariant(p) | Self::Reachable(p) | Self::Inductive(p) => vec![p],
            Self::Response(p, q) | Self::Bounded(p, _, q) | Self::Deadline(p, q, _) => vec![p, q],
            Self::Ltl(formula) => formula.atoms(),
        }
    }

    /// The same claim over other predicates and numbers.
    pub(crate) fn try_map<Q, M, E>(
        &self,
        mut predicate: impl FnMut(&P) -> Q,
        number: impl FnOnce(&N) -> Result<M, E>,
    ) -> Result<Claim<Q, M>, E> {
        Ok(match self {
            Self::Invariant(p) => Claim::Invariant(predicate(p)),
            Self::Reachable(p) => Claim::Reachable(predicate(p)),
            Self::Response(p, q) => Claim::Response(predicate(p), predicate(q)),
            Self::Ltl(formula) => Claim::Ltl(formula.map(&mut predicate)),
            Self::Bounded(q, k, p) => Claim::Bounded(predicate(q), number(k)?, predicate(p)),
            Self::Deadline(p, q, t) => Claim::Deadline(predicate(p), predicate(q), number(t)?),
            Self::Inductive(p) => Claim::Inductive(predicate(p)),
        })
    }
}

impl<P> Formula<P> {
    /// The formula's atoms, from left to right.
    pub(crate) fn atoms(&self) -> Vec<&P> {
        match self {
            Self::Atom(p) => vec![p],
            Self::Not(f) | Self::Always(f) | Self::Eventually(f) => f.atoms(),
            Self::And(f, g) | Self::Or(f, g) | Self::Until(f, g) => [f.atoms(), g.atoms()].concat(),
        }
    }

    /// The same formula over other atoms.
    pub(crate) fn map<Q>(&self, atom: &mut impl FnMut(&P) -> Q) -> Formula<Q> {
        match self {
            Self::Atom(p) => Formula::Atom(atom(p)),
            Self::Not(f) => Formula::Not(f.map(atom).into()),
            Self::And(f, g) => Formula::And(f.map(atom).into(), g.map(atom).into()),
            Self::Or(f, g) => Formula::Or(f.map(atom).into(), g.map(atom).into()),
            Self::Always(f) => Formula::Always(f.map(atom).into()),
            Self::Eventually(f) => Formula::Eventually(f.map(atom).into()),
            Self::Until(f, g) => Formula::Until(f.map(atom).into(), g.map(atom).into()),
        }
    }
}
