//! Assertions about reports.

use fds_core::Checker;
use fds_core::prelude::*;

#[path = "../common/mod.rs"]
mod shared;

pub use shared::{expect, steps};

/// Asserts that a property is `Unknown`, for a reason with these words.
#[track_caller]
pub fn unknown_because(report: &Report, name: &str, words: &str) {
    let fits = matches!(report.verdict(name), Verdict::Unknown(reason) if reason.contains(words));
    assert!(fits, "`{name}` should be unknown because of \"{words}\":\n{report}");
}

/// Asserts that the explicit engine and the symbolic one, in both directions, give the same verdicts, reasons, bounds
/// and lengths of finite traces; and forwards, the same count and warnings. Returns the forward report.
#[track_caller]
pub fn agree(checker: Checker) -> Report {
    let checker = checker.memory(Memory::SeqCst).reduce(false);
    let explicit = checker.clone().run();
    let forward = checker.clone().engine(Engine::Symbolic).run();
    for symbolic in [&forward, &checker.backward(true).run()] {
        assert_eq!(digest(symbolic), digest(&explicit), "\n{symbolic}\n{explicit}");
    }
    assert_eq!(
        (forward.states(), warnings(&forward)),
        (explicit.states(), warnings(&explicit)),
        "\n{forward}\n{explicit}"
    );
    forward
}

/// The warnings, less the last step to a state with no fair run. Several such states may be equally near.
fn warnings(report: &Report) -> Vec<&str> {
    let texts = report.warnings().iter();
    texts
        .map(|text| text.split_once(", where ").filter(|_| text.contains("no fair run")).map_or(&**text, |cut| cut.0))
        .collect()
}

fn digest(report: &Report) -> Vec<String> {
    let length = |trace: &Trace| trace.loop_start().map_or(trace.len().to_string(), |_| "lasso".to_owned());
    let findings = report.findings().iter();
    findings.map(|f| format!("{}: {} {:?} {:?}", f.name, f.verdict, f.bound, f.trace.as_ref().map(length))).collect()
}
