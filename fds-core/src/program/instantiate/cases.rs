//! Lists each property and fairness declaration once for each value of its binders.

use super::meter::Meter;
use crate::decide::Case;
use crate::program::instance::{Assumed, Bindings, Instance, Invalid, Predicate};
use crate::program::ir::Expr;
use crate::search::space::PredicateId;

impl Instance {
    pub(super) fn list_cases(&mut self, meter: &mut Meter<'_>) -> Result<(), Invalid> {
        let program = self.model.program.clone();
        let mut predicates = Vec::new();
        let mut add = |expr: &Expr, bindings: &Bindings, source| {
            predicates.push(Predicate { expr: expr.clone(), bindings: bindings.clone(), source });
            PredicateId(predicates.len() - 1)
        };
        for property in &program.properties {
            let mut cases = Vec::new();
            let bytes = property.claim.predicates().into_iter().map(bytes_of).sum();
            for bindings in self.list_bindings(&property.binders, 0, property.source, meter)? {
                meter.charge(self, bytes, property.source)?;
                let claim = property.claim.try_map(
                    |expr| add(expr, &bindings, property.source),
                    |number| self.constant(number, 0, &bindings, property.source),
                )?;
                let which =
                    if bindings.is_empty() { String::new() } else { format!("for {}", self.show_bindings(&bindings)) };
                cases.push(Case { which, claim });
            }
            self.cases.push(cases);
        }
        for assumption in &program.assumptions {
            let bytes = assumption.premise.iter().chain([&assumption.goal]).map(bytes_of).sum();
            for bindings in self.list_bindings(&assumption.binders, 0, assumption.source, meter)? {
                meter.charge(self, bytes, assumption.source)?;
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
}

/// About what one instance of a predicate takes, with its share of its case and of the engines' tables.
fn bytes_of(predicate: &Expr) -> usize {
    let mut bytes = 2 * size_of::<Predicate>() + size_of::<Case>();
    predicate.walk(&mut |_| bytes += size_of::<Expr>());
    bytes
}
