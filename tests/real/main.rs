//! Real code, checked with no model.
#![cfg(all(feature = "real", target_os = "linux", target_arch = "x86_64"))]

mod locks;
mod memory;
mod reports;
mod stand_ins;
mod trust;
mod verdicts;

use fds_core::real::{self, Threads};
use fds_core::{Report, Verdict};
use locks::Lock;

real::allocator!();

mod imports {
    pub use fds_core::real::cell::{Cell, UnsafeCell};
    pub use fds_core::real::hint;
    pub use fds_core::real::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32 as FutexWord, AtomicUsize};
    pub use fds_core::real::thread::{self, Thread};
}

const SAFE: [&str; 6] = ["mutex", "data_race", "dangling", "assertions", "deadlock", "progress"];

fn check<L: Lock>(threads: Threads) -> Report {
    threads.starvation_free().check(L::new, |lock, thread| lock.with(|| thread.critical()))
}

#[track_caller]
fn expect(report: &Report, holds: &[&str], violated: &[&str]) {
    holds.iter().for_each(|name| assert!(report.holds(name), "`{name}` should hold:\n{report}"));
    violated.iter().for_each(|name| assert!(report.violated(name), "`{name}` should be violated:\n{report}"));
}

/// Asserts that nothing is said to hold, and that the reason has these words.
#[track_caller]
fn expect_unknown(report: &Report, words: &str) {
    assert!(report.findings().iter().all(|finding| finding.verdict != Verdict::Holds), "{report}");
    assert!(matches!(report.verdict("assertions"), Verdict::Unknown(reason) if reason.contains(words)), "{report}");
}

/// Asserts that a property is violated by a step that fails with these words.
#[track_caller]
fn expect_failure(report: &Report, name: &str, words: &str) {
    expect(report, &[], &[name]);
    let failure = report.trace(name).and_then(|trace| trace.steps().last()?.failure.as_ref());
    assert!(failure.is_some_and(|failure| failure.contains(words)), "{report}");
}
