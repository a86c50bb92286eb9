//! The `system!` language, construct by construct. Every count here was worked out from docs/language.md.

use fds_core::prelude::*;

/// Checks one system with every access `SeqCst` and no reduction.
macro_rules! check {
    ($($body:tt)*) => {{
        fds_core::system! { system Sample { $($body)* } }
        crate::plainly::<Sample>()
    }};
}

mod arrays;
mod atomics;
mod domains;
mod expressions;
mod externs;
mod fetch_update;
mod functions;
mod integers;
mod like_rust;
mod limits;
mod orderings;
mod pasted;
mod rules;
mod statements;
mod syntax;
mod traces;
mod unlike_rust;

fn plainly<S: System>() -> Report {
    S::checker().reduce(false).memory(Memory::SeqCst).run()
}

/// The number of states, once every property is seen to hold.
#[track_caller]
fn states(report: Report) -> u128 {
    report.assert_ok();
    report.states()
}

/// The text of each step to the property `end`, once every property is seen to hold.
#[track_caller]
fn path(report: Report) -> Vec<String> {
    report.assert_ok();
    report.trace("end").expect("a witness").steps().iter().map(|step| step.text.clone()).collect()
}

/// The number of steps to the property `end`, once every property is seen to hold.
#[track_caller]
fn steps(report: Report) -> usize {
    path(report).len()
}

/// The number of steps up to and including the one that faults.
#[track_caller]
fn fault_after(report: Report) -> usize {
    assert!(report.violated("assertions"), "a step should fault:\n{report}");
    report.trace("assertions").expect("a counterexample").len()
}

/// The one warning of a report in which every property holds.
#[track_caller]
fn warning(report: Report) -> String {
    report.assert_ok();
    assert_eq!(report.warnings().len(), 1, "there should be one warning:\n{report}");
    report.warnings()[0].clone()
}

/// Asserts that every property holds, and that there is no warning.
#[track_caller]
fn clean(report: Report) {
    assert!(report.is_ok() && report.warnings().is_empty(), "this should pass without a warning:\n{report}");
}
