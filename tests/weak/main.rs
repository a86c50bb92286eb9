//! Memory orderings, data races and ordering advice, through the public API.

mod advice;
mod basics;
mod litmus;
mod locks;
mod progress;
mod races;
mod reports;
mod steps;

use fds_core::prelude::*;

/// Asserts that these properties hold, and that those are violated.
#[track_caller]
fn expect(report: &Report, holds: &[&str], violated: &[&str]) {
    holds.iter().for_each(|name| assert!(report.holds(name), "`{name}` should hold:\n{report}"));
    violated.iter().for_each(|name| assert!(report.violated(name), "`{name}` should be violated:\n{report}"));
}

/// What a report's scope says on a topic.
#[track_caller]
fn scope<'a>(report: &'a Report, topic: &str) -> &'a str {
    report.scope().find(|(said, _)| *said == topic).unwrap_or_else(|| panic!("nothing on {topic}:\n{report}")).1
}
