//! What is said of right and wrong locks.

use std::sync::atomic::Ordering::*;
use std::time::Duration;

use fds_core::real::{self, threads};
use fds_core::{Memory, Report};

use super::imports::*;
use super::locks::*;
use super::{SAFE, check, expect, expect_unknown};

#[test]
fn unfair_locks_are_safe_and_starve() {
    for report in [check::<Ttas<false>>(threads(4)), check::<Futex<false>>(threads(2)), check::<Queue>(threads(2))] {
        expect(&report, &SAFE, &["access"]);
        assert!(report.trace("access").unwrap().loop_start().is_some());
    }
}

#[test]
fn fair_locks_serve_everybody() {
    check::<Mcs<false>>(threads(3)).assert_ok();
    check::<Clh>(threads(2)).assert_ok();
    check::<Ticket8>(threads(2).memory(Memory::SeqCst)).assert_ok();
}

#[test]
fn planted_faults_are_found() {
    expect(&check::<Ttas<true>>(threads(2)), &[], &["mutex"]);
    expect(&check::<Mcs<true>>(threads(2)), &[], &["dangling"]);
    expect(&check::<Futex<true>>(threads(3)), &["mutex"], &["progress"]);
}

/// Plain snapshots, with no sets and no merging, are the oracle.
#[test]
fn the_reductions_change_no_verdict() {
    fn agree<L: Lock>(threads: real::Threads) {
        let [reduced, plain] = [true, false].map(|reduce| check::<L>(threads.clone().reduce(reduce)));
        let verdicts = |report: &Report| report.findings().iter().map(|it| it.verdict.clone()).collect::<Vec<_>>();
        assert_eq!(verdicts(&reduced), verdicts(&plain), "{reduced}\n{plain}");
        assert!(reduced.states() < plain.states());
    }
    agree::<Ttas<false>>(threads(2));
    agree::<Ttas<true>>(threads(2));
    agree::<Mcs<false>>(threads(2));
    agree::<Mcs<true>>(threads(2));
    agree::<Clh>(threads(2));
    agree::<Queue>(threads(2));
    agree::<Futex<false>>(threads(2).rounds(1));
}

#[test]
fn starvation_is_checked_only_when_asked_for_and_when_rounds_are_endless() {
    let report = threads(2).check(Ttas::<false>::new, |lock, thread| lock.with(|| thread.critical()));
    assert!(report.is_ok() && !report.finding("access").checked);
    let report = check::<Ttas<false>>(threads(2).rounds(2));
    assert!(report.is_ok() && !report.finding("access").checked);
}

#[test]
fn a_wide_counter_needs_wrapping_or_rounds() {
    expect_unknown(&check::<TicketWide>(threads(1)), "wrap_counters");
    check::<TicketWide>(threads(3).rounds(2)).assert_ok();
    let report = check::<TicketWide>(threads(2).wrap_counters(4));
    report.assert_ok();
    assert!(report.scope().any(|(_, text)| text.contains("changed program") && text.contains("modulo 4")), "{report}");
}

#[test]
fn a_spin_that_is_bounded_ends_and_one_that_is_not_may_not() {
    let spin = |limit: u32| {
        threads(2).starvation_free().check(AtomicBool::default, |flag, thread| {
            let mut spins = 0;
            if thread.index() == 0 {
                flag.fetch_not(Relaxed);
            }
            while thread.index() == 1 && !flag.load(Relaxed) && spins < 50 {
                spins = (spins + 1).min(limit);
            }
        })
    };
    spin(50).assert_ok();
    expect(&spin(49), &[], &["progress", "access"]);
}

#[test]
fn readers_may_overlap_each_other_but_no_writer() {
    let lock = |writer_waits_for: u8| {
        threads(3).check(AtomicU8::default, |state, thread| {
            if thread.index() == 0 {
                while state
                    .fetch_update(Acquire, Relaxed, |old| (old & writer_waits_for == 0).then_some(old | 8))
                    .is_err()
                {}
                thread.critical();
                state.fetch_and(7, Release);
            } else {
                while state.fetch_update(Acquire, Relaxed, |old| (old < 8).then_some(old + 1)).is_err() {}
                thread.shared();
                state.fetch_sub(1, Release);
            }
        })
    };
    lock(3).assert_ok();
    expect(&lock(1), &[], &["mutex", "data_race"]);
}

#[test]
fn spurious_failures_and_returns_are_tried_but_not_for_ever() {
    let once =
        threads(1).check(AtomicU8::default, |x, _| assert!(x.compare_exchange_weak(0, 0, SeqCst, SeqCst).is_ok()));
    expect(&once, &[], &["assertions"]);
    let retrying = |x: &AtomicU8, _: &_| while x.compare_exchange_weak(x.load(Relaxed), 0, SeqCst, SeqCst).is_err() {};
    threads(1).starvation_free().check(AtomicU8::default, retrying).assert_ok();

    let waits: [fn(&AtomicU8); 2] = [|_| thread::park(), |x| x.wait(0)];
    for wait in waits {
        let report = threads(1).check(AtomicU8::default, |x, _| {
            wait(x);
            panic!("nobody woke it");
        });
        expect(&report, &[], &["assertions", "deadlock", "progress"]);
    }
}

#[test]
fn a_timed_wait_ends() {
    let report = threads(1).starvation_free().check(AtomicU8::default, |x, _| {
        x.wait_timeout(0, Duration::MAX);
        thread::park_timeout(Duration::MAX);
        thread::current().unpark();
        thread::park();
    });
    report.assert_ok();
}

#[test]
fn only_selects_properties() {
    let report = check::<Ttas<true>>(threads(2).only(["deadlock"]));
    assert!(report.is_ok() && report.holds("deadlock") && !report.finding("mutex").checked, "{report}");
}

#[test]
#[should_panic = "real code has no property `mutx`"]
fn only_rejects_a_name_that_is_no_property() {
    check::<Clh>(threads(2).only(["mutx"]));
}
