//! Split preconditions, after Singh and Bandyopadhyay: what a step asks of its own process, and what of the others.
//!
//! They postulate the two parts of each rule; here `branches` derives them. `table` lists them for the user, and
//! `diagnosis` evaluates them in one state, for reports. Both ask `suppliers` who can give the co-operation.

mod branches;
mod diagnosis;
mod suppliers;
mod table;

pub(crate) use diagnosis::Diagnosis;
pub use table::{Precondition, Preconditions};

use crate::program::instance::{ActorId, Instance, Part};
use crate::program::ir::{Step, StepKind};

/// Whether a run may rely on a step, which it may not on a spurious wake-up or failure.
pub(crate) fn is_genuine(step: &Step) -> bool {
    !matches!(step.kind, StepKind::SpuriousWake | StepKind::SpuriousFailure)
}

/// A rule's action or name, or a statement's text.
fn title(instance: &Instance, part: &Part) -> String {
    let (step, index) = (instance.step_of(part), instance.actors[part.actor.0].index);
    let action = step.action.as_ref().and_then(|usage| {
        let args = usage.args.iter().map(|arg| instance.constant(arg, index, &part.bindings, step.source).ok());
        Some(instance.action_name(&(usage.action, args.collect::<Option<_>>()?)))
    });
    action.or_else(|| step.name.clone()).unwrap_or_else(|| instance.program().source(step.source).text.clone())
}

fn names(instance: &Instance, actors: impl IntoIterator<Item = ActorId>) -> Vec<String> {
    actors.into_iter().map(|actor| instance.actors[actor.0].name.clone()).collect()
}
