//! What the executions have shown, and the answers that follow from it.

use std::collections::BTreeMap;

use super::Witness;
use crate::decide::{Answer, Case, Question};
use crate::methods::loom::program::ThreadedSystem;
use crate::program::instance::Instance;
use crate::program::ir::{Claim, Value};
use crate::report::{Reason, Verdict};
use crate::search::space::PredicateId;

/// The shortest execution seen of each kind.
#[derive(Default)]
pub(crate) struct Findings {
    pub(super) fault: Option<Witness>,
    pub(super) deadlock: Option<Witness>,
    pub(super) race: Option<Witness>,
    /// A run to where each invariant's predicate is false, or each `reachable` one true.
    pub(super) met: BTreeMap<PredicateId, Option<Witness>>,
    pub(super) breaks_invariant: bool,
    /// Whether any execution has run to its end, or to a deadlock.
    pub(super) has_ended: bool,
    /// Whether a thread was kept from waking spuriously a second time from one of its states.
    pub(crate) skipped_wake: bool,
    /// An execution for each final outcome, where those are kept.
    pub(crate) outcomes: BTreeMap<Vec<Value>, Witness>,
    /// About the memory that `met` and `outcomes` hold.
    pub(super) heap_bytes: usize,
}

impl Findings {
    pub(super) fn add_outcome(&mut self, outcome: Vec<Value>, run: &Witness) {
        if !self.outcomes.contains_key(&outcome) {
            self.heap_bytes += size_of_val(&outcome[..]) + run.heap_bytes();
            self.outcomes.insert(outcome, run.clone());
        }
    }

    pub(super) fn has_violation(&self) -> bool {
        self.breaks_invariant || self.fault.is_some() || self.deadlock.is_some() || self.race.is_some()
    }

    /// Whether every execution ended with a thread waiting for its turn, so that none says how the system ends.
    pub(crate) fn is_vacuous(&self) -> bool {
        !self.has_ended && self.fault.is_none()
    }

    /// The answer to a question. `cut` says why not all executions were run, and `is_bounded` whether preemptions were limited.
    pub(crate) fn answer(
        &self,
        system: &ThreadedSystem,
        question: Question,
        cut: Option<&str>,
        is_bounded: bool,
    ) -> Answer {
        let instance = &system.instance;
        let if_complete = |answer| match cut {
            _ if self.fault.is_some() => Answer::unknown(Reason::AfterFault),
            Some(reason) => Answer::unknown(reason),
            None => answer,
        };
        let never = |witness: Option<&Witness>| match witness {
            Some(witness) => shown(instance, Verdict::Violated, witness),
            None => if_complete(Answer::holds()),
        };
        let index = match question {
            Question::Assertions => return never(self.fault.as_ref()),
            Question::Deadlock => return never(self.deadlock.as_ref()),
            Question::DataRace => return never(self.race.as_ref()),
            Question::Hang => return crate::check::hang::undecided("loom"),
            Question::Declared(index) => index,
            other => return unjudged(other.name(instance.program())),
        };
        let cases = &instance.cases[index];
        let nearest = cases.iter().filter_map(|case| Some((self.met(case)?, case))).min_by_key(|(run, _)| run.len());
        match &instance.program().properties[index].claim {
            Claim::Invariant(_) => {
                let detail = nearest.map(|(_, case)| case.which.clone());
                never(nearest.map(|(run, _)| run)).with_detail(detail.unwrap_or_default())
            }
            Claim::Reachable(_) => match cases.iter().find(|case| self.met(case).is_none()) {
                None => nearest.map_or_else(Answer::holds, |(run, _)| shown(instance, Verdict::Holds, run)),
                Some(_) if system.is_weak() || is_bounded => if_complete(Answer::not_checked(
                    "loom did not reach it, but with weak orderings or a preemption bound it does not try everything",
                )),
                Some(case) => {
                    let predicate = instance.show_predicate(*case.claim.predicates()[0]);
                    let detail = format!("no execution has `{predicate}`");
                    if_complete(Answer::new(Verdict::Violated, None).with_detail(detail))
                }
            },
            claim => unjudged(claim.keyword()),
        }
    }

    fn met(&self, case: &Case) -> Option<&Witness> {
        self.met.get(*case.claim.predicates().first()?)?.as_ref()
    }
}

/// The answer for a kind of property that loom leaves aside.
pub(crate) fn unjudged(keyword: &str) -> Answer {
    Answer::not_checked(format!("loom cannot judge a property of the kind `{keyword}`; `check()` does"))
}

fn shown(instance: &Instance, verdict: Verdict, witness: &Witness) -> Answer {
    match witness.trace(instance) {
        Ok(trace) => Answer::new(verdict, Some(trace)),
        Err(reason) => Answer::unknown(format!("loom found a run that does not replay: {reason}")),
    }
}
