//! The properties that a fair lasso settles.

use super::{AFTER_FAULT, Evidence, predicates};
use crate::check::job::Answer;
use crate::check::replay::explain;
use crate::program::instance::Case;
use crate::program::ir::Claim;
use crate::report::{Trace, Verdict};
use crate::search::space::{Path, PredicateId, Truth};
use crate::search::{Cut, Goal};

/// The reason for a liveness property that would hold only because nothing counts.
pub(crate) const NO_FAIR_RUN: &str = "the system has no fair run at all, so every liveness property would hold; \
                                      check its `justice` and `compassion` declarations";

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
            let lassos = lassos.get_or_insert_with(|| fair.unanswered(&pairs, self.job.budget));
            lassos.next().expect("the cases are searched in order")
        };
        self.over_fair_runs(cases, search, |case, trace| {
            let (p, q) = sides(case);
            explain::unanswered(self.instance(), p, q, trace);
        })
    }

    /// Holds if `search` finds a counterexample to no instance, and some run is fair.
    pub(crate) fn over_fair_runs(
        &self,
        cases: &[Case],
        mut search: impl FnMut(&Case) -> Result<Option<Path>, Cut>,
        explain: impl FnOnce(&Case, &mut Trace),
    ) -> Answer {
        if self.has_faulty_predicate() {
            return Answer::unknown(AFTER_FAULT);
        }
        let (mut lassos, mut cut) = (Vec::new(), None);
        for case in cases {
            match search(case) {
                Ok(lasso) => lassos.extend(lasso.map(|path| (case, path))),
                Err(reason) => cut = Some(reason),
            }
            if cut.is_some() || (self.job.options.fail_fast && !lassos.is_empty()) {
                break;
            }
        }
        if let Some((case, path)) = lassos.into_iter().min_by_key(|(_, path)| path.labels.len()) {
            return self.shown(Verdict::Violated, &path, |trace| explain(case, trace)).with_detail(self.which(case));
        }
        self.if_exhaustive(match cut.map_or_else(|| self.is_feasible(), Err) {
            Ok(true) => Answer::holds(),
            Ok(false) => Answer::unknown(NO_FAIR_RUN),
            Err(cut) => Answer::unknown(cut.to_string()),
        })
    }

    pub(super) fn feasibility(&self) -> Answer {
        if self.has_faulty_predicate() {
            return Answer::unknown(AFTER_FAULT);
        }
        match self.fair_graph().and_then(|fair| fair.fair_run(self.job.budget)) {
            Ok(Some(path)) => self.shown(Verdict::Holds, &path, |_| {}),
            Ok(None) => self.if_exhaustive(Answer::new(Verdict::Violated, None).with_detail("no run is fair")),
            Err(cut) => Answer::unknown(cut.to_string()),
        }
    }

    fn is_feasible(&self) -> Result<bool, Cut> {
        *self.feasible.get_or_init(|| {
            let fair = self.fair_graph()?;
            Ok(fair.fairness.known_feasible || fair.fair_run(self.job.budget)?.is_some())
        })
    }

    /// Whether some predicate has no value somewhere, so that a lasso could not be trusted.
    pub(super) fn has_faulty_predicate(&self) -> bool {
        predicates(self.job).into_iter().any(|p| self.reached.hit(Goal::Is(p, Truth::Fault)).is_some())
    }
}
