//! The properties that one reachable state settles.

use super::explain::{last_fault, last_value};
use super::{Answer, Case, Evidence};
use crate::report::Verdict;
use crate::search::space::{PredicateId, Truth};
use crate::search::{Goal, Hit};

impl Evidence<'_> {
    /// Violated by any state that meets the goal.
    pub(super) fn never(&self, goal: Goal) -> Answer {
        match self.reached.hit(goal) {
            Some(hit) => self.reaching(Verdict::Violated, hit, None),
            None => self.if_exhaustive(Answer::holds()),
        }
    }

    pub(super) fn invariant(&self, cases: &[Case]) -> Answer {
        match self.nearest(cases, Truth::False) {
            Some((hit, case, p)) => {
                let note = last_value(self.query.predicates, p, false);
                self.reaching(Verdict::Violated, hit, Some(note)).with_detail(&case.which)
            }
            None => self.if_exhaustive(Answer::holds()),
        }
    }

    pub(super) fn reachable(&self, cases: &[Case]) -> Answer {
        let unseen = |case: &&Case| self.reached.hit(Goal::Is(*case.claim.predicates()[0], Truth::True)).is_none();
        if let Some(case) = cases.iter().find(unseen) {
            let detail =
                format!("no reachable state has `{}`", self.query.predicates.text(*case.claim.predicates()[0]));
            return self.if_exhaustive(Answer::new(Verdict::Violated, None).with_detail(detail));
        }
        self.nearest(cases, Truth::True).map_or_else(Answer::holds, |(hit, _, p)| {
            let note = last_value(self.query.predicates, p, true);
            self.reaching(Verdict::Holds, hit, Some(note))
        })
    }

    pub(super) fn assertions(&self) -> Answer {
        let Some((hit, predicate)) = self.first_fault() else { return self.if_exhaustive(Answer::holds()) };
        self.shown(Verdict::Violated, &self.reached.path_to(self.space, hit), |trace| {
            let (Some(predicate), predicates) = (predicate, self.query.predicates) else { return };
            let fault = trace.cells().last().and_then(|last| predicates.value(predicate, last).err());
            trace.explain_fault(last_fault(predicates, predicate, fault.unwrap_or_default()));
        })
    }

    /// The nearest failure of a step, or of a predicate.
    pub(super) fn first_fault(&self) -> Option<(&Hit, Option<PredicateId>)> {
        let of_step = self.reached.hit(Goal::Fault).map(|hit| (hit, None));
        let faulty = |p| self.reached.hit(Goal::Is(p, Truth::Fault)).map(|hit| (hit, Some(p)));
        let all = of_step.into_iter().chain(self.query.predicates_used().into_iter().filter_map(faulty));
        all.min_by_key(|(hit, predicate)| hit.depth + usize::from(predicate.is_none()))
    }

    /// The instance whose one predicate first has this value.
    fn nearest<'c>(&self, cases: &'c [Case], truth: Truth) -> Option<(&Hit, &'c Case, PredicateId)> {
        let hit = |case: &'c Case| {
            let p = *case.claim.predicates()[0];
            self.reached.hit(Goal::Is(p, truth)).map(|hit| (hit, case, p))
        };
        cases.iter().filter_map(hit).min_by_key(|(hit, ..)| hit.depth)
    }

    fn reaching(&self, verdict: Verdict, hit: &Hit, note: Option<String>) -> Answer {
        self.shown(verdict, &self.reached.path_to(self.space, hit), |trace| trace.explanation.extend(note))
    }
}
