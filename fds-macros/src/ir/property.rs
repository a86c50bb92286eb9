//! Properties, and the assumptions under which they are judged.

use serde::{Deserialize, Serialize};

use super::{Binder, Claim, Expr, SourceId};

/// A `justice` or `compassion` declaration.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assumption {
    /// The assumption's name.
    pub name: String,
    /// The binders, which give one instance of the assumption for each of their values.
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
    /// The property's name.
    pub name: String,
    /// The binders, which give one instance of the property for each of their values.
    pub binders: Vec<Binder>,
    /// What the property says.
    pub claim: Claim<Expr, Expr>,
    /// The declaration.
    pub source: SourceId,
}
