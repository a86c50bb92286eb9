//! Proofs for every number of processes.

#[allow(dead_code)]
#[path = "../systems/automata.rs"]
mod automata;
#[path = "../common/mod.rs"]
mod common;
#[allow(dead_code)]
#[path = "../systems/locks.rs"]
mod shared_locks;

mod families;
mod inspection;
mod larger;
mod limits;
mod locks;
mod paper_systems;
mod papers;
mod races;

use fds_core::prelude::*;

/// The text on one line.
fn flat(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Why a property is unknown.
#[track_caller]
fn reason(report: &Report, name: &str) -> String {
    let Verdict::Unknown(reason) = report.verdict(name) else { panic!("`{name}` should be unknown:\n{report}") };
    reason
}
