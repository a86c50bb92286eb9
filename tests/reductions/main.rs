//! Reductions and simulation: fewer states, and never another verdict.

mod combined;
mod fairness;
mod names;
mod partial_order;
mod simulation;
mod symmetry;

use fds_core::Checker;
use fds_core::prelude::*;

/// Asserts that reductions change no verdict, and returns the reduced report and the whole one.
#[track_caller]
fn both(checker: Checker) -> (Report, Report) {
    let (reduced, whole) = (checker.clone().run(), checker.reduce(false).run());
    for finding in whole.findings() {
        assert_eq!(reduced.verdict(&finding.name), finding.verdict, "reduced:\n{reduced}\nwhole:\n{whole}");
        assert_eq!(reduced.trace(&finding.name).map(Trace::len), finding.trace.as_ref().map(Trace::len));
    }
    assert_eq!(reduced.warnings(), whole.warnings());
    (reduced, whole)
}

/// Whether the report names this reduction.
fn used(report: &Report, reduction: &str) -> bool {
    report.scope().any(|(topic, text)| topic == "reductions" && text.contains(reduction))
}
