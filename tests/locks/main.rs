//! Lock code as engineers write it: in the checker, under loom, and against the real code.
#![cfg(feature = "loom")]
#![allow(unsafe_code, reason = "real locks use `UnsafeCell`")]

mod acceptance;
#[path = "../common/mod.rs"]
mod common;
mod comparison;
mod conformance;
mod failures;
mod limits;
mod running;
mod stand_ins;
mod textbook;
mod waiting;

use common::expect;
use fds_core::prelude::*;

/// Asserts that a property is `Unknown`, fails `assert_ok`, and has these words in its reason.
#[track_caller]
fn expect_unknown(report: &Report, name: &str, words: &[&str]) {
    let Verdict::Unknown(reason) = report.verdict(name) else { panic!("`{name}` should be unknown:\n{report}") };
    assert!(!report.is_ok() && words.iter().all(|word| reason.contains(word)), "{words:?} are missing:\n{report}");
}

/// Asserts that a property is violated, with these words on its line.
#[track_caller]
fn expect_violation(report: &Report, name: &str, words: &[&str]) {
    expect(report, &[], &[name]);
    let detail = report.finding(name).detail.as_deref().unwrap_or_default();
    assert!(words.iter().all(|word| detail.contains(word)), "{words:?} are missing:\n{report}");
}
