//! `ltl` properties.

use super::Evidence;
use crate::check::job::Answer;
use crate::check::ltl;
use crate::program::instance::Case;
use crate::program::ir::{Claim, Formula};
use crate::search::space::PredicateId;

impl Evidence<'_> {
    pub(super) fn ltl(&self, cases: &[Case]) -> Answer {
        let search = |case: &Case| ltl::counterexample(self.fair_graph()?, formula(case), self.job.budget);
        let mut is_confirmed = true;
        let answer = self.over_fair_runs(cases, search, |case, trace| {
            match ltl::why_false(self.instance(), formula(case), trace) {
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
