//! Properties, and the assumptions under which they are judged.

use serde::{Deserialize, Serialize};

use super::{Binder, Claim, Expr, SourceId};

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
