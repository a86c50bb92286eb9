//! Real code that panics, hangs or misbehaves in `Drop` gives a report, and never takes the process with it.

use fds_core::prelude::*;
use fds_core::sync::Ordering::{Acquire, Relaxed, Release};
use fds_core::sync::{AtomicBool, spin_loop};

use crate::acceptance::RelaxedUnlock;
use crate::{expect, expect_unknown, expect_violation};

system! {
    system Crossed {
        shared locked: [bool; 2] = [false; 2];
        process T[i in 0..2] {
            while locked[i].swap(true, Acquire) {}
            while locked[1 - i].swap(true, Acquire) {}
            locked[1 - i].store(false, Release);
            locked[i].store(false, Release);
        }
    }
}

struct Guard<'a>(&'a AtomicBool);

fn lock(locked: &AtomicBool) -> Guard<'_> {
    while locked.swap(true, Acquire) {}
    Guard(locked)
}

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.store(false, Release);
    }
}

#[test]
fn a_deadlock_with_guards_held_is_reported() {
    let report = Crossed::loom().max_spins(100).conforms(<[AtomicBool; 2]>::default, |locks, thread| {
        let _first = lock(&locks[thread.index()]);
        let _second = lock(&locks[1 - thread.index()]);
    });
    expect(&report, &["conformance"], &[]);
    expect_violation(&report, "deadlock", &["T[0] spins for ever at tests/locks/failures.rs:", "T[1] spins"]);
}

#[test]
fn a_panic_with_a_guard_held_is_reported() {
    let report = RelaxedUnlock::loom().rounds(1).conforms(AtomicBool::default, |locked, _| {
        let _guard = lock(locked);
        panic!("on purpose");
    });
    expect_violation(&report, "assertions", &["T[0] panics: on purpose (tests/locks/failures.rs:"]);
    expect(&report, &[], &["conformance"]);
}

#[test]
fn a_panic_in_new_is_reported() {
    let report = RelaxedUnlock::loom().rounds(1).conforms(|| -> u8 { panic!("on purpose") }, |_, _| ());
    expect_violation(&report, "assertions", &["`new` panics: on purpose"]);
}

#[test]
fn a_drop_that_waits_while_unwinding_ends_the_run() {
    struct Stubborn<'a>(&'a AtomicBool);
    impl Drop for Stubborn<'_> {
        fn drop(&mut self) {
            while self.0.load(Relaxed) {}
        }
    }
    let report = RelaxedUnlock::loom().rounds(1).conforms(AtomicBool::default, |locked, _| {
        locked.swap(true, Acquire);
        let _stubborn = Stubborn(locked);
        locked.swap(true, Acquire);
    });
    expect(&report, &[], &["conformance"]);
    assert!(!std::thread::panicking());
}

#[test]
fn a_loop_that_loom_cannot_see_into_is_unknown() {
    let report = RelaxedUnlock::loom().rounds(1).conforms(
        || (),
        |(), _| loop {
            spin_loop();
        },
    );
    expect_unknown(&report, "conformance", &["neither ends nor accesses"]);
}

#[test]
fn failing_runs_do_not_disturb_each_other() {
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| expect(&RelaxedUnlock::loom().rounds(1).run(), &["mutex"], &["data_race"]));
            scope.spawn(a_panic_with_a_guard_held_is_reported);
        }
    });
}
