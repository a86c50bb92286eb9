//! Rules and actions, refinement, typed states, split preconditions, `bounded` and `ltl`.

#[path = "../../examples/burns.rs"]
#[allow(dead_code)]
mod burns;
#[path = "../common/mod.rs"]
mod common;
#[path = "../../examples/rendezvous.rs"]
#[allow(dead_code)]
mod rendezvous;
#[path = "../../examples/split_peterson.rs"]
#[allow(dead_code)]
mod split_peterson;

mod refinement;
mod samples;
mod split;
mod temporal;
mod typed;

/// The sentences that follow a property's trace.
#[track_caller]
fn explanation(report: &fds_core::Report, property: &str) -> String {
    report.trace(property).unwrap_or_else(|| panic!("`{property}` has no trace:\n{report}")).explanation().join("\n")
}
