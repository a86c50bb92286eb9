//! Signs that a model is not what its author meant. They are given only after a complete search.

use std::collections::BTreeMap;

use super::{Evidence, declared};
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::{Claim, Expr, Step, StepKind, Stmt};
use crate::search::Goal;
use crate::search::space::{Label, Truth};

impl Evidence<'_> {
    pub(super) fn warnings(&self) -> Vec<String> {
        if self.reached.cut.is_some() || self.first_fault().is_some() {
            return Vec::new();
        }
        let labels = (0..).zip(&self.reached.taken).filter_map(|(label, taken)| taken.then_some(Label(label)));
        let mut warnings = steps_never_taken(self.instance(), labels.filter_map(|label| self.space.move_of(label)));
        for index in declared(self.job) {
            let idle = self.instance().cases[index].iter().find_map(|case| match case.claim {
                Claim::Response(p, _) | Claim::Bounded(_, _, p)
                    if self.reached.hit(Goal::Is(p, Truth::True)).is_none() =>
                {
                    Some(p)
                }
                _ => None,
            });
            warnings.extend(idle.map(|p| idle_premise(self.instance(), index, &self.instance().show_predicate(p))));
        }
        warnings
    }
}

/// The warning for a `response` whose premise no reachable state has.
pub(crate) fn idle_premise(instance: &Instance, property: usize, premise: &str) -> String {
    let (program, property) = (instance.program(), &instance.program().properties[property]);
    format!("the premise `{premise}` of `{}` ({}) never holds", property.name, program.place_of(property.source))
}

/// A warning for each statement or rule that no process ever takes.
pub(crate) fn steps_never_taken(instance: &Instance, taken: impl Iterator<Item = MoveId>) -> Vec<String> {
    let program = instance.program();
    let position = |step: &Step| (program.source(step.source).line, program.source(step.source).column);
    let mut untaken: BTreeMap<_, _> =
        program.steps().filter(|step| is_meant_to_run(step)).map(|step| (position(step), step.source)).collect();
    for part in taken.flat_map(|id| &instance.moves[id.0].parts) {
        untaken.remove(&position(instance.step_of(part)));
    }
    untaken.into_values().map(|source| format!("{} is never taken", program.cite(source))).collect()
}

/// False for `unreachable!()` and for the steps that the language adds to a futex wait or a weak exchange.
fn is_meant_to_run(step: &Step) -> bool {
    matches!(step.kind, StepKind::Plain | StepKind::Noncritical | StepKind::Atomic | StepKind::Rule)
        && !matches!(step.body.first(), Some(Stmt::Assert(Expr::Const(0), _)))
}
