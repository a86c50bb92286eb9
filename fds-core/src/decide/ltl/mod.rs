//! Linear temporal logic without "next".
//!
//! A formula fails if the product of a system with the automaton of its negation has a fair cycle. `lasso` evaluates
//! formulas directly and shares no code with `automaton`, so it checks each counterexample.
//!
//! The method is Vardi and Wolper's, with a tableau after Gerth, Peled, Vardi and Wolper. Start at `product`.

mod automaton;
mod explain;
mod lasso;
mod product;
#[cfg(test)]
mod tests;

pub(crate) use explain::why_false;
pub(crate) use product::counterexample;

use super::{Answer, Case, Claim, Evidence, Formula};
use crate::search::space::PredicateId;

impl Evidence<'_> {
    pub(super) fn ltl(&self, cases: &[Case]) -> Answer {
        let search = |case: &Case| counterexample(self.fair_graph()?, formula(case), self.query.budget);
        let mut is_confirmed = true;
        let answer = self.over_fair_runs(cases, search, |case, trace| {
            match why_false(self.query.predicates, formula(case), trace) {
                Some(reasons) => drop(trace.explanation.splice(..0, reasons)),
                None => is_confirmed = false,
            }
        });
        if is_confirmed {
            answer
        } else {
            Answer::unknown("the search found a run that satisfies the formula after all")
        }
    }
}

fn formula(case: &Case) -> &Formula<PredicateId> {
    let Claim::Ltl(formula) = &case.claim else { unreachable!("the cases of an `ltl` are formulas") };
    formula
}
