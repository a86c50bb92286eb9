//! What a property says, over any kind of predicate.

use serde::{Deserialize, Serialize};

/// What a property says, over state predicates `P` and static numbers `N`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Claim<P, N> {
    /// `invariant p`.
    Invariant(P),
    /// `reachable p`.
    Reachable(P),
    /// `response p => q`.
    Response(P, P),
    /// `ltl f`.
    Ltl(Formula<P>),
    /// `bounded entries(q) <= k while p`, as `(q, k, p)`.
    Bounded(P, N, P),
    /// `deadline p => q within t`.
    Deadline(P, P, N),
    /// `inductive p`.
    Inductive(P),
}

/// A formula of linear temporal logic without "next".
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Formula<P> {
    /// A state predicate, as large as it can be.
    Atom(P),
    /// `!f`.
    Not(Box<Formula<P>>),
    /// `f && g`.
    And(Box<Formula<P>>, Box<Formula<P>>),
    /// `f || g`.
    Or(Box<Formula<P>>, Box<Formula<P>>),
    /// `always(f)`.
    Always(Box<Formula<P>>),
    /// `eventually(f)`.
    Eventually(Box<Formula<P>>),
    /// `until(f, g)`: `g` comes, and `f` holds up to then.
    Until(Box<Formula<P>>, Box<Formula<P>>),
}
