//! The instances of properties and fairness declarations, one for each value of their binders.

use super::{Bindings, Instance, Invalid};
use crate::program::ir::{Claim, Expr, Printer, SlotId, SourceId, Value};

/// Indexes [`Instance::predicates`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PredicateId(pub(crate) usize);

/// A condition on states.
#[derive(Clone, Debug)]
pub(crate) struct Predicate {
    pub(crate) expr: Expr,
    pub(crate) bindings: Bindings,
    /// The declaration that it is part of.
    pub(crate) source: SourceId,
}

/// One instance of a property.
#[derive(Clone, Debug)]
pub(crate) struct Case {
    pub(crate) bindings: Bindings,
    pub(crate) claim: Claim<PredicateId, Value>,
}

/// One instance of a `justice` or `compassion`.
#[derive(Clone, Debug)]
pub(crate) struct Assumed {
    /// `served[i = 1]`.
    pub(crate) name: String,
    /// `None` for justice.
    pub(crate) premise: Option<PredicateId>,
    pub(crate) goal: PredicateId,
}

impl Instance {
    pub(super) fn list_cases(&mut self) -> Result<(), Invalid> {
        let program = self.model.program.clone();
        let mut predicates = Vec::new();
        let mut add = |expr: &Expr, bindings: &Bindings, source| {
            predicates.push(Predicate { expr: expr.clone(), bindings: bindings.clone(), source });
            PredicateId(predicates.len() - 1)
        };
        for property in &program.properties {
            let mut cases = Vec::new();
            for bindings in self.bindings(&property.binders, 0, property.source)? {
                let claim = property.claim.try_map(
                    |expr| add(expr, &bindings, property.source),
                    |number| self.constant(number, 0, &bindings, property.source),
                )?;
                cases.push(Case { bindings, claim });
            }
            self.cases.push(cases);
        }
        for assumption in &program.assumptions {
            for bindings in self.bindings(&assumption.binders, 0, assumption.source)? {
                let suffix =
                    if bindings.is_empty() { String::new() } else { format!("[{}]", self.show_bindings(&bindings)) };
                self.assumed.push(Assumed {
                    name: format!("{}{suffix}", assumption.name),
                    premise: assumption.premise.as_ref().map(|premise| add(premise, &bindings, assumption.source)),
                    goal: add(&assumption.goal, &bindings, assumption.source),
                });
            }
        }
        self.predicates = predicates;
        Ok(())
    }

    /// `i = 0, j = 2`.
    pub(crate) fn show_bindings(&self, bindings: &[(SlotId, Value)]) -> String {
        let pairs = bindings.iter().map(|(slot, value)| format!("{} = {value}", self.program().slots[slot.0]));
        pairs.collect::<Vec<_>>().join(", ")
    }

    /// `for i = 1`, or nothing for a property without binders.
    pub(crate) fn which(&self, case: &Case) -> String {
        if case.bindings.is_empty() { String::new() } else { format!("for {}", self.show_bindings(&case.bindings)) }
    }

    /// A predicate's text, with its binders' values filled in.
    pub(crate) fn show_predicate(&self, id: PredicateId) -> String {
        let predicate = &self.predicates[id.0];
        Printer { bindings: &predicate.bindings, ..Printer::new(self.program(), None) }.condition(&predicate.expr)
    }
}
