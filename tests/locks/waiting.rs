//! `conforms()` on waiting loops: right ones of any shape pass, and code that counts its attempts is caught.

use std::time::Duration;

use fds_core::prelude::*;
use fds_core::sync::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use fds_core::sync::{AtomicBool, AtomicU32};
use fds_core::{Loom, LoomThread};

use crate::{expect, expect_violation};

system! {
    system Gate {
        shared s: 0..3 = 1;
        process A { s.store(2, Release); s.store(0, Release); }
        process B { while s.load(Acquire) != 0 {} critical; }
    }

    system Ttas<const N: usize> {
        shared locked: bool = false;
        process T[i in 0..N] {
            loop {
                noncritical;
                while locked.compare_exchange_weak(false, true, Acquire, Relaxed).is_err() { while locked.load(Relaxed) {} }
                critical;
                locked.store(false, Release);
            }
        }
    }

    /// `B` waits only for a stale value to pass.
    system Late {
        shared first: bool = false;
        shared second: bool = false;
        process A { first.store(true, Relaxed); second.store(true, Relaxed); }
        process B { if second.load(Relaxed) { while !first.load(Relaxed) {} critical; } }
    }

    system Increments {
        shared n: 0..8 = 0;
        process A { for _k in 0..4 { n.fetch_add(1, SeqCst); } }
        process B { while n.load(SeqCst) != 4 {} critical; }
    }

    /// The waker goes on until it has found a sleeper.
    system Insistent {
        shared x: bool = false;
        process Waker { while !x.wake_one() {} }
        process Sleeper { x.wait(false); }
    }
}

/// `B` leaves its loop once `gives_up` says so of the values that it has read.
fn gate(loom: Loom, gives_up: fn(u32, &mut u32) -> bool) -> Report {
    loom.conforms(
        || AtomicU32::new(1),
        move |s, thread| {
            if thread.process() == "A" {
                return [2, 0].into_iter().for_each(|value| s.store(value, Release));
            }
            let mut memory = 0;
            loop {
                let seen = s.load(Acquire);
                if seen == 0 || gives_up(seen, &mut memory) {
                    break thread.critical();
                }
            }
        },
    )
}

fn counts<const VALUE: u32, const LIMIT: u32>(seen: u32, tries: &mut u32) -> bool {
    *tries += u32::from(seen == VALUE);
    *tries == LIMIT
}

#[test]
fn code_that_gives_up_on_one_value_does_not_conform() {
    gate(Gate::loom().max_spins(100), |_, _| false).assert_ok();
    for gives_up in [counts::<1, 5>, counts::<2, 5>, counts::<1, 3_000>, counts::<2, 3_000>] {
        expect_violation(&gate(Gate::loom().max_spins(30_000), gives_up), "conformance", &["having spun for"]);
    }
}

#[test]
fn by_default_a_loop_is_followed_for_a_million_attempts() {
    let report = gate(Gate::loom(), |_, tries| counts::<0, 1_000_000>(0, tries));
    // Only a machine that is too busy to follow it so far may pass it, and the report must then say so.
    assert!(report.violated("conformance") || report.to_string().contains("slow"), "{report}");
}

#[test]
fn code_that_gives_up_after_so_many_changes_does_not_conform() {
    let report = Increments::loom().max_spins(100).conforms(AtomicU32::default, |n, thread| {
        if thread.process() == "A" {
            return (0..4).for_each(|_| _ = n.fetch_add(1, SeqCst));
        }
        let mut seen = 0u8;
        while seen != 0b1111 && seen < 0b10000 {
            seen |= 1 << n.load(SeqCst);
        }
        thread.critical();
    });
    expect(&report, &[], &["conformance"]);
}

#[test]
fn code_that_gives_up_on_a_stale_value_does_not_conform() {
    let report = Late::loom().max_spins(100).conforms(<[AtomicBool; 2]>::default, |[first, second], thread| {
        if thread.process() == "A" {
            [first, second].into_iter().for_each(|flag| flag.store(true, Relaxed));
        } else if second.load(Relaxed) {
            let _ = (0..50).any(|_| first.load(Relaxed));
            thread.critical();
        }
    });
    expect(&report, &[], &["conformance"]);
}

/// The lock, where `goes_on` is asked after each failed exchange and `unlock` picks an ordering by the loads so far.
fn ttas(goes_on: fn(u32) -> bool, unlock: fn(u32) -> Ordering) -> impl Fn(&AtomicBool, &LoomThread) + Send {
    move |locked, thread| {
        let (mut failures, mut loads) = (0, 0);
        while locked.compare_exchange_weak(false, true, Acquire, Relaxed).is_err() && goes_on(failures) {
            failures += 1;
            while locked.load(Relaxed) {
                loads += 1;
            }
        }
        thread.critical();
        locked.store(false, unlock(loads));
    }
}

#[test]
fn the_test_and_test_and_set_lock_conforms() {
    let report = Ttas::<2>::loom().rounds(1).max_spins(100).conforms(AtomicBool::default, ttas(|_| true, |_| Release));
    assert!(report.is_ok() && !report.to_string().contains("not all"), "{report}");
}

#[test]
fn code_that_gives_up_after_spurious_failures_does_not_conform() {
    let report = Ttas::<1>::loom().rounds(1).conforms(AtomicBool::default, ttas(|failures| failures < 9, |_| Release));
    expect(&report, &[], &["conformance"]);
}

#[test]
fn code_that_remembers_a_long_wait_does_not_conform() {
    let code = ttas(|_| true, |loads| if loads > 64 { Relaxed } else { Release });
    let report = Ttas::<2>::loom().rounds(1).max_spins(100).conforms(AtomicBool::default, code);
    expect_violation(&report, "conformance", &["(Relaxed)"]);
}

#[test]
fn a_loop_that_sleeps_is_not_followed_for_long() {
    let report = gate(Gate::loom(), |_, _| {
        std::thread::sleep(Duration::from_micros(100));
        false
    });
    assert!(report.is_ok() && report.to_string().contains("slow"), "{report}");
}

#[test]
fn a_loop_of_wakes_ends_once_there_is_a_sleeper() {
    let report = Insistent::loom().max_spins(100).conforms(AtomicBool::default, |x, thread| match thread.process() {
        "Waker" => while !x.wake_one() {},
        _ => x.wait(false),
    });
    // Only a spurious wake-up leaves the waker alone.
    let trace = report.trace("deadlock").unwrap();
    assert!(report.holds("conformance") && trace.explanation().len() == 1, "{report}");
}
