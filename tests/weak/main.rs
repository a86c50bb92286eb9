//! Memory orderings, data races and ordering advice, through the public API.

mod advice;
mod basics;
#[path = "../common/mod.rs"]
mod common;
mod hidden;
mod history;
mod litmus;
mod locks;
mod passes;
mod production;
mod progress;
mod races;
mod reports;
mod shortcuts;
mod steps;

use common::expect;
use fds_core::prelude::*;

/// What a report's scope says on a topic.
#[track_caller]
fn scope<'a>(report: &'a Report, topic: &str) -> &'a str {
    report.scope().find(|(said, _)| *said == topic).unwrap_or_else(|| panic!("nothing on {topic}:\n{report}")).1
}
