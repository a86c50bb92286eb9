//! The instances of properties and fairness declarations, one for each value of their binders.

use super::{Bindings, Instance};
use crate::program::ir::{Expr, Printer, SlotId, SourceId, Value};
use crate::search::space::PredicateId;

/// A condition on states.
#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    pub(crate) expr: Expr,
    pub(crate) bindings: Bindings,
    /// The declaration that the predicate is part of.
    pub(crate) source: SourceId,
}

/// One instance of a `justice` or `compassion`.
#[derive(Clone, Debug)]
pub(crate) struct Assumed {
    /// The declaration's name with the values of its binders, such as `served[i = 1]`.
    pub(crate) name: String,
    /// The premise of a `compassion`. A `justice` has none.
    pub(crate) premise: Option<PredicateId>,
    pub(crate) goal: PredicateId,
}

impl Instance {
    /// Shows the values of some binders: `i = 0, j = 2`.
    pub(crate) fn show_bindings(&self, bindings: &[(SlotId, Value)]) -> String {
        let pairs = bindings.iter().map(|(slot, value)| format!("{} = {value}", self.program().slots[slot.0]));
        pairs.collect::<Vec<_>>().join(", ")
    }

    /// A predicate's text, with its binders' values filled in.
    pub(crate) fn show_predicate(&self, id: PredicateId) -> String {
        let predicate = &self.predicates[id.0];
        Printer { bindings: &predicate.bindings, ..Printer::new(self.program(), None) }.condition(&predicate.expr)
    }
}
