//! Signs that a system is not what its author meant. A search that met a limit can only tell what kept growing.

use super::{Claim, Evidence};
use crate::search::space::{Label, Truth};
use crate::search::{Goal, StopReason};

impl Evidence<'_> {
    pub(super) fn warnings(&self) -> Vec<String> {
        // A limit may end the check before the next turn gets as far as this one did.
        let ends_turn = self.query.budget.is_repeated && matches!(self.reached.cut, Some(StopReason::States(_)));
        if ends_turn || matches!(self.reached.cut, Some(StopReason::Time(_) | StopReason::Memory(_))) {
            return Vec::from_iter(self.replay.growth(&self.reached.sample()));
        }
        if self.reached.cut.is_some() || self.first_fault().is_some() {
            return Vec::new();
        }
        let taken = (0..).zip(&self.reached.taken).filter_map(|(label, taken)| taken.then_some(Label(label)));
        let mut warnings = self.replay.unused_steps(&taken.collect::<Vec<_>>());
        for (_, property) in self.query.declared() {
            let premises = property.cases.iter().filter_map(|case| match case.claim {
                Claim::Response(p, _) | Claim::Bounded(_, _, p) => Some(p),
                _ => None,
            });
            let is_met = |p| self.reached.hit(Goal::Is(p, Truth::True)).is_some();
            let is_implied = |p| premises.clone().any(|other| self.space.stands_for(p, other) && is_met(other));
            let idle = premises.clone().find(|&p| !is_met(p) && !is_implied(p));
            warnings.extend(idle.map(|p| idle_premise(property.name, &property.place, &self.query.predicates.text(p))));
        }
        warnings
    }
}

/// The warning for a property whose premise no reachable state has.
pub(crate) fn idle_premise(name: &str, place: &str, premise: &str) -> String {
    format!("the premise `{premise}` of `{name}` ({place}) never holds")
}
