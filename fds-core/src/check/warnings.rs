//! Signs that a model is not what its author meant. They are given only after a complete search.

use std::collections::BTreeMap;

use crate::program::analysis::switches::switched_off;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::{Expr, Step, StepKind, Stmt};

/// A warning for each statement or rule that no process ever takes, unless the parameters switch it off.
pub(crate) fn steps_never_taken(instance: &Instance, taken: impl Iterator<Item = MoveId>) -> Vec<String> {
    let program = instance.program();
    let position = |step: &Step| (program.source(step.source).line, program.source(step.source).column);
    let mut untaken: BTreeMap<_, _> =
        program.steps().filter(|step| is_meant_to_run(step)).map(|step| (position(step), step.source)).collect();
    for part in taken.flat_map(|id| &instance.moves[id.0].parts) {
        untaken.remove(&position(instance.step_of(part)));
    }
    if !untaken.is_empty() {
        let excused = switched_off(instance);
        untaken.retain(|_, source| !excused.contains(source));
    }
    untaken.into_values().map(|source| format!("{} is never taken", program.cite(source))).collect()
}

/// Whether the user expects a step to be taken. That excludes `unreachable!()` and the steps that the language adds to
/// a futex wait or a weak exchange.
fn is_meant_to_run(step: &Step) -> bool {
    matches!(step.kind, StepKind::Plain | StepKind::Noncritical | StepKind::Atomic | StepKind::Rule)
        && !matches!(step.body.first(), Some(Stmt::Assert(Expr::Const(0), _)))
}

/// The warning for a declared property whose premise no reachable state has.
pub(crate) fn idle_premise(instance: &Instance, property: usize, premise: &str) -> String {
    let property = &instance.program().properties[property];
    crate::decide::idle_premise(&property.name, &instance.program().place_of(property.source), premise)
}
