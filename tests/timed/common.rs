//! Assertions that the tests share.

use fds_core::prelude::*;

/// Asserts that these verdicts were given to these properties.
#[track_caller]
pub fn expect(report: &Report, holds: &[&str], violated: &[&str]) {
    for name in holds {
        assert!(report.holds(name), "`{name}` should hold:\n{report}");
    }
    for name in violated {
        assert!(report.violated(name), "`{name}` should be violated:\n{report}");
    }
}

/// Asserts that a property is unknown, for a reason that has all these words.
#[track_caller]
pub fn expect_unknown(report: &Report, name: &str, words: &[&str]) {
    let Verdict::Unknown(reason) = report.verdict(name) else { panic!("`{name}` should be unknown:\n{report}") };
    assert!(words.iter().all(|words| reason.contains(words)), "the reason lacks one of {words:?}: {reason}");
}

/// The time of each step in a property's trace.
#[track_caller]
pub fn times(report: &Report, name: &str) -> Vec<String> {
    let steps = report.trace(name).expect("a trace").steps().iter();
    steps.map(|step| step.time.expect("a time").to_string()).collect()
}
