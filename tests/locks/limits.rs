//! Loom's own limits are never the user's fault, and the user's limits hold.

use std::time::Duration;

use fds_core::prelude::*;
use fds_core::sync::Ordering::{Acquire, Relaxed, Release};
use fds_core::sync::{AtomicU8, UnsafeCell, fence};

use crate::acceptance::SpinLock;
use crate::{expect, expect_unknown};

system! {
    /// The reader's fence comes after more stores than loom keeps. The value that it read ends a release sequence.
    system LateFence<const RELEASES: bool> {
        shared x: u8 = 0;
        shared y: bool = false;
        data d: u8 = 0;
        process Writer {
            d = 1;
            y.store(true, Relaxed);
            x.store(1, if RELEASES { Release } else { Relaxed });
            x.fetch_add(1, Relaxed);
        }
        process Reader {
            if x.load(Relaxed) == 2 {
                for _k in 0..9 { x.store(3, Relaxed); }
                fence(Acquire);
                d = 2;
                assert!(y.load(Relaxed) || !RELEASES);
            }
        }
    }

    system Alone {
        data d: bool = false;
        process P { d = true; }
    }

    system ManyInstances {
        shared f: bool = false;
        process T[i in 0..2] { f = true; }
        reachable p[i in 0..200, j in 0..200]: f || i == j;
    }

    system WideLocal {
        process P { local a: [bool; 50000] = [false; 50000]; for k in 0..400 { a[k] = true; } }
    }
}

#[test]
fn an_acquire_fence_sees_writes_that_loom_has_forgotten() {
    LateFence::<true>::loom().run().assert_ok();
    expect(&LateFence::<false>::loom().run(), &["assertions"], &["data_race"]);
    type Shared = (AtomicU8, AtomicU8, UnsafeCell<u8>);
    let report = LateFence::<true>::loom().conforms(Shared::default, |(x, y, d), thread| {
        if thread.process() == "Writer" {
            d.with_mut(|_| ());
            y.store(1, Relaxed);
            x.store(1, Release);
            x.fetch_add(1, Relaxed);
        } else if x.load(Relaxed) == 2 {
            (0..9).for_each(|_| x.store(3, Relaxed));
            fence(Acquire);
            d.with_mut(|_| ());
            assert_eq!(y.load(Relaxed), 1);
        }
    });
    report.assert_ok();
}

#[test]
fn more_accesses_than_looms_clock_counts_are_no_race() {
    let report = Alone::loom().conforms(UnsafeCell::<u8>::default, |d, _| (0..70_000).for_each(|_| d.with_mut(|_| ())));
    report.assert_ok();
}

#[test]
fn no_rounds_are_no_pass() {
    expect_unknown(&SpinLock::<2>::loom().rounds(0).conforms(|| (), |(), _| ()), "conformance", &["rounds(0)"]);
}

#[test]
fn the_memory_limit_holds_within_an_execution() {
    expect_unknown(&ManyInstances::loom().memory_limit(1 << 20).run(), "deadlock", &["memory limit"]);
    expect_unknown(&WideLocal::loom().memory_limit(16 << 20).run(), "deadlock", &["memory limit"]);
}

#[test]
fn code_that_blocks_outside_loom_meets_the_time_limit() {
    let report = Alone::loom().time_limit(Duration::from_millis(500)).conforms(
        || (),
        |(), _| loop {
            std::thread::park();
        },
    );
    expect_unknown(&report, "conformance", &["time limit"]);
}

#[test]
fn a_comparison_has_one_time_limit_and_then_no_disagreement() {
    let comparison = SpinLock::<4>::loom().rounds(20).time_limit(Duration::from_millis(100)).compare();
    assert!(comparison.loom().unknown("mutex") && comparison.checker().unknown("mutex"), "{comparison}");
    assert!(comparison.differences().iter().all(|difference| !difference.breaks_agreement), "{comparison}");
    assert!(!comparison.agrees() && comparison.to_string().contains("UNFINISHED"), "{comparison}");
}
