//! Properties, and the assumptions under which they are judged.

use serde::{Deserialize, Serialize};

use super::{Binder, Expr, SourceId};

/// A `justice` or `compassion` declaration.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assumption {
    /// Its name.
    pub name: String,
    /// One instance for each value.
    pub binders: Vec<Binder>,
    /// Compassion's `p`; `None` for justice.
    pub premise: Option<Expr>,
    /// What must be true infinitely often.
    pub goal: Expr,
    /// The declaration.
    pub source: SourceId,
}

/// A declared property.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Property {
    /// Its name.
    pub name: String,
    /// One instance for each value.
    pub binders: Vec<Binder>,
    /// What it says.
    pub claim: Claim<Expr, Expr>,
    /// The declaration.
    pub source: SourceId,
}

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
