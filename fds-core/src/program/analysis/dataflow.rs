//! The one solver for backward data-flow problems over the locations of a process.
//!
//! It is round-robin iteration to the least fixed point, as in Kildall, *A Unified Approach to Global Program
//! Optimization*.

use crate::program::ir::{LocationId, Process, StepId};

/// The least facts, by location, to which no step adds anything.
///
/// `transfer(step, from, facts, fact)` adds to `fact` whatever holds at `from` because `step` can start there, given
/// the `facts` known so far of all locations. It must be monotone, and `F` must have no infinite ascending chain.
pub(crate) fn backward<F: Clone + PartialEq>(
    process: &Process,
    bottom: F,
    mut transfer: impl FnMut(StepId, LocationId, &[F], &mut F),
) -> Vec<F> {
    let mut facts = vec![bottom; process.locations.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (id, step) in process.steps.iter().enumerate().rev() {
            for &from in &step.at {
                let mut fact = facts[from.0].clone();
                transfer(StepId(id), from, &facts, &mut fact);
                changed |= fact != facts[from.0];
                facts[from.0] = fact;
            }
        }
    }
    facts
}
