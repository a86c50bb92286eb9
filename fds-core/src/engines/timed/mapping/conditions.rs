//! The conditions of a simulation mapping, for the clock values that an [`Oracle`] stands for.

use rustc_hash::FxHashSet;

use super::Relation;
use super::side::Side;
use super::view::{Oracle, TimedState, View};
use crate::engines::timed::specification::Actions;
use crate::search::Budget;

/// The two systems, and the relation between them.
pub(super) struct Conditions<'a> {
    pub(super) system: &'a Side<'a>,
    pub(super) specification: &'a Side<'a>,
    pub(super) actions: &'a Actions,
    pub(super) relation: &'a Relation<'a>,
}

/// A state of the system and one of the specification, at the same instant.
///
/// The zones of a pair have the system's running clocks, then the specification's, and last a clock that starts at the
/// end of a wait. That one is never positive.
pub(super) struct Pair {
    pub(super) system: TimedState,
    pub(super) specification: TimedState,
}

impl Pair {
    /// The index of the clock that starts at the end of a wait.
    pub(super) fn later(&self) -> usize {
        self.system.starts.len() + self.specification.starts.len() + 1
    }

    /// The pair at the end of the wait.
    pub(super) fn after_wait(&self) -> Self {
        let waited = |state: &TimedState| TimedState { now: self.later(), ..state.clone() };
        Self { system: waited(&self.system), specification: waited(&self.specification) }
    }
}

/// What the system does, and the specification must match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Challenge {
    /// The step at this position among those of the system's state.
    Step(usize),
    Wait,
}

impl Conditions<'_> {
    pub(super) fn budget(&self) -> &Budget {
        self.system.zones.attempt.job.budget
    }

    pub(super) fn relates(&self, system: &TimedState, specification: &TimedState, oracle: &Oracle) -> bool {
        (self.relation)(
            &View { state: system, side: self.system, oracle },
            &View { state: specification, side: self.specification, oracle },
        )
    }

    /// Whether the system can do this, and the specification cannot match it so as to end in a related state.
    pub(super) fn fails(&self, pair: &Pair, challenge: Challenge, oracle: &Oracle) -> bool {
        let Challenge::Step(position) = challenge else {
            let Pair { system, specification } = pair.after_wait();
            return oracle.at_most(pair.system.now(), system.now())
                && system.overdue(self.system, oracle).is_none()
                && (specification.overdue(self.specification, oracle).is_some()
                    || !self.relates(&system, &specification, oracle));
        };
        let (id, words) = &pair.system.discrete.steps[position];
        pair.system.is_ready(self.system, *id, oracle) && {
            let (after, action) = (pair.system.after(self.system, *id, words), self.actions.of_system[id.0].as_deref());
            !self.any_end(&pair.specification, action, oracle, |end| self.relates(&after, end, oracle))
        }
    }

    /// Whether the specification can get to a state that passes the test, in no time, by hidden steps and this action.
    pub(super) fn any_end(
        &self,
        start: &TimedState,
        action: Option<&str>,
        oracle: &Oracle,
        mut test: impl FnMut(&TimedState) -> bool,
    ) -> bool {
        let (side, mut pending, mut seen) = (self.specification, vec![(start.clone(), action)], FxHashSet::default());
        while let Some((state, owed)) = pending.pop() {
            if owed.is_none() && test(&state) {
                return true;
            }
            for (id, words) in &state.discrete.steps {
                let shown = self.actions.of_specification[id.0].as_deref();
                if (shown.is_none() || shown == owed) && state.is_ready(side, *id, oracle) {
                    let (next, owed) = (state.after(side, *id, words), owed.filter(|_| shown.is_none()));
                    if seen.insert((next.discrete.number, next.starts.clone(), owed)) {
                        pending.push((next, owed));
                    }
                }
            }
        }
        false
    }
}
