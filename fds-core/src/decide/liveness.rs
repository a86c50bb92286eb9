//! The properties that a fair lasso settles.

use super::{Answer, Case, Claim, Evidence, explain};
use crate::report::{Reason, Trace, Verdict};
use crate::search::space::{Path, PredicateId, Truth};
use crate::search::{Goal, StopReason};

impl Evidence<'_> {
    pub(super) fn response(&self, cases: &[Case]) -> Answer {
        let sides = |case: &Case| -> (PredicateId, PredicateId) {
            let Claim::Response(p, q) = case.claim else { unreachable!("the cases of a response are responses") };
            (p, q)
        };
        let pairs: Vec<_> = cases.iter().map(sides).collect();
        let mut lassos = None;
        let search = |_: &Case| {
            let fair = self.fair_graph()?;
            let lassos = lassos.get_or_insert_with(|| fair.unanswered(&pairs, self.query.budget));
            lassos.next().expect("the cases are searched in order")
        };
        self.over_fair_runs(cases, search, |case, trace| {
            let (p, q) = sides(case);
            explain::unanswered(self.query.predicates, p, q, trace);
        })
    }

    /// Answers `Holds` if `search` finds no counterexample to any case, and some run is fair.
    pub(super) fn over_fair_runs(
        &self,
        cases: &[Case],
        mut search: impl FnMut(&Case) -> Result<Option<Path>, StopReason>,
        explain: impl FnOnce(&Case, &mut Trace),
    ) -> Answer {
        if self.has_faulty_predicate() {
            return Answer::unknown(Reason::AfterFault);
        }
        let (mut lassos, mut cut) = (Vec::new(), None);
        for case in cases {
            match search(case) {
                Ok(lasso) => lassos.extend(lasso.map(|path| (case, path))),
                Err(reason) => cut = Some(reason),
            }
            if cut.is_some() || (self.query.options.fail_fast && !lassos.is_empty()) {
                break;
            }
        }
        if let Some((case, path)) = lassos.into_iter().min_by_key(|(_, path)| path.labels.len()) {
            return self.shown(Verdict::Violated, &path, |trace| explain(case, trace)).with_detail(&case.which);
        }
        self.if_exhaustive(match cut.map_or_else(|| self.is_feasible(), Err) {
            Ok(true) => Answer::holds(),
            Ok(false) => Answer::unknown(Reason::NoFairRun),
            Err(cut) => Answer::unknown(cut),
        })
    }

    /// Whether some predicate has no value somewhere, so that a lasso could not be trusted.
    pub(super) fn has_faulty_predicate(&self) -> bool {
        self.query.predicates_used().into_iter().any(|p| self.reached.hit(Goal::Is(p, Truth::Fault)).is_some())
    }
}
