//! A test crate that lacks `real::allocator!()` is told to add it.
#![cfg(all(feature = "real", target_os = "linux", target_arch = "x86_64"))]

use fds_core::{Verdict, real};

#[test]
fn the_report_says_to_add_the_allocator() {
    let report = real::threads(2).check(|| (), |(), _| {});
    assert!(!report.is_ok());
    assert!(matches!(report.verdict("mutex"), Verdict::Unknown(reason) if reason.contains("real::allocator!()")));
}
