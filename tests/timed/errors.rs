//! Bounds that make no sense, and limits.

use std::time::Duration;

use fds_core::prelude::*;

use crate::common::*;
use crate::lock::Fischer;

system! {
    system Bounds<const LOWER: i64, const UPPER: i64, const ALLOWED: i64> {
        process P { #[within(LOWER..=UPPER)] skip; }
        deadline ends: true => P.done() within ALLOWED;
    }

    system Unequal {
        process P[i in 0..2] { #[within(0..=i + 1, task = both)] skip; }
    }

    system Weak {
        shared x: bool = false;
        process P { #[within(0..=1)] x.store(true, Release); }
    }

    /// Only its deadline divides by zero.
    system LateFault {
        shared n: 0..2 = 1;
        process Fast { loop { #[within(1..=2)] skip; } }
        process Slow { #[within(3..=3)] n = 0; }
        deadline ends: n == 1 => 1 / n == 2 within 9;
        reachable never: Fast.done();
    }
}

#[test]
fn a_lower_bound_above_the_upper_is_an_error() {
    expect_unknown(&Bounds::<3, 2, 5>::check(), "deadlock", &["lower bound of 3", "upper bound of 2", "errors.rs:12"]);
}

#[test]
fn a_negative_or_huge_bound_is_an_error() {
    expect_unknown(&Bounds::<-1, 2, 5>::check(), "ends", &["negative", "errors.rs:12"]);
    expect_unknown(&Bounds::<1, 2, -5>::check(), "ends", &["negative", "errors.rs:13"]);
    expect_unknown(&Bounds::<1, { i64::MAX }, 5>::check(), "ends", &["2^52", "errors.rs:12"]);
}

#[test]
fn the_greatest_bound_is_exact() {
    assert_eq!(Bounds::<1, { 1 << 52 }, { i64::MAX }>::check().bound("ends"), Some(1 << 52));
}

#[test]
fn a_shared_task_has_one_pair_of_bounds() {
    expect_unknown(&Unequal::check(), "deadlock", &["`both`", "0..=1", "0..=2", "errors.rs:17"]);
}

#[test]
fn weak_orderings_are_refused_unless_they_are_set_aside() {
    expect_unknown(&Weak::check(), "deadlock", &["Release", "Memory::SeqCst"]);
    Weak::checker().memory(Memory::SeqCst).run().assert_ok();
}

#[test]
fn a_search_that_is_cut_short_proves_nothing() {
    let checker = Fischer::<7, 1, 2, 3>::checker().reduce(false);
    for (checker, words) in
        [(checker.clone().time_limit(Duration::ZERO), "time limit"), (checker.memory_limit(1 << 20), "memory limit")]
    {
        let report = checker.run();
        ["mutex", "deadlock", "entry"].into_iter().for_each(|name| expect_unknown(&report, name, &[words]));
    }
}

#[test]
fn a_fault_that_a_later_search_finds_leaves_the_rest_open() {
    let report = LateFault::check();
    expect(&report, &[], &["assertions"]);
    expect_unknown(&report, "never", &["`assertions` is violated"]);
}

#[test]
fn fail_fast_leaves_the_rest_open() {
    let report =
        Fischer::<3, 2, 1, 3>::checker().only(["mutex", "strong_mutex", "entry", "deadlock"]).fail_fast(true).run();
    expect(&report, &[], &["strong_mutex"]);
    expect_unknown(&report, "entry", &["first violation"]);
}
