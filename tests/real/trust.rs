//! Code that breaks what a check assumes never passes, and never takes the test down.

use std::hint::black_box;
use std::sync::atomic::{self as std_atomic, Ordering::*};
use std::time::{Duration, Instant};

use fds_core::Report;
use fds_core::real::threads;

use super::imports::*;
use super::locks::{Lock, Ticket8, Ttas};
use super::{check, expect, expect_failure, expect_unknown};

/// Checks a right lock that also runs this code.
fn with(code: impl Fn()) -> Report {
    threads(2).check(Ttas::<false>::new, |lock, thread| lock.with(|| (code(), thread.critical()).1))
}

#[test]
fn hidden_state_is_unknown_with_its_cause() {
    static USES: std_atomic::AtomicU32 = std_atomic::AtomicU32::new(0);
    thread_local!(static OWN: std::cell::Cell<u32> = const { std::cell::Cell::new(0) });
    let earlier = Box::new(std::cell::Cell::new(0u32));

    let report = with(|| _ = USES.fetch_add(1, Relaxed));
    expect_unknown(&report, "a static");
    assert!(report.trace("assertions").is_some() && USES.load(Relaxed) == 0);
    expect_unknown(&with(|| _ = black_box(OWN.get())), "thread-local");
    expect_unknown(&with(|| _ = black_box(std::thread::current().id())), "thread-local");
    expect_unknown(&with(|| earlier.set(earlier.get() + 1)), "from before the check");
}

#[test]
fn a_static_may_be_initialised_with_the_lock() {
    static LOCK: std::sync::LazyLock<Ttas<false>> = std::sync::LazyLock::new(Lock::new);
    threads(2).check(|| &*LOCK, |lock, thread| lock.with(|| thread.critical())).assert_ok();
}

#[test]
fn the_clock_and_the_operating_system_are_unknown() {
    expect_unknown(&with(|| _ = black_box(Instant::now())), "cannot be repeated");
    expect_unknown(&with(|| std::thread::sleep(Duration::from_secs(100))), "sleeps");
    expect_unknown(&with(|| _ = black_box(std::env::current_dir())), "system call");
    expect_unknown(&with(|| std::process::exit(0)), "");
}

#[test]
fn a_step_that_differs_from_run_to_run_is_unknown() {
    if !is_x86_feature_detected!("rdrand") {
        return;
    }
    let report = threads(1).check(AtomicUsize::default, |x, _| {
        let mut random = 0;
        unsafe { std::arch::x86_64::_rdrand64_step(&mut random) };
        x.store(random as usize, Relaxed);
    });
    expect_unknown(&report, "run twice");
}

#[test]
fn stds_own_mutex_ends_with_a_message() {
    let report = threads(2).check(std::sync::Mutex::<()>::default, |lock, thread| {
        let _guard = lock.lock();
        thread.critical();
    });
    expect_unknown(&report, "std's own `Mutex`");
}

#[test]
fn a_spin_on_stds_own_atomic_ends_with_a_message() {
    let report = threads(2).check(std_atomic::AtomicBool::default, |flag, thread| {
        while flag.swap(true, Acquire) {}
        thread.critical();
        flag.store(false, Release);
    });
    expect_unknown(&report, "without calling a stand-in");
}

#[test]
fn a_panic_an_abort_and_a_wild_pointer_are_verdicts() {
    expect_failure(&with(|| panic!("it is {}", black_box(7))), "assertions", "it is 7");
    expect_failure(&with(|| std::panic::resume_unwind(Box::new(()))), "assertions", "panics");
    expect_failure(&with(|| std::process::abort()), "assertions", "aborts");
    let wild = |address| std::ptr::without_provenance_mut::<u8>(black_box(address));
    expect_failure(&with(|| unsafe { wild(8).write_volatile(1) }), "assertions", "null pointer");
    expect_failure(
        &with(|| unsafe { AtomicU8::from_ptr(wild(1 << 20)) }.store(1, SeqCst)),
        "assertions",
        "wild pointer",
    );
    expect_failure(&threads(1).check(|| panic!("too early"), |(), _| {}), "assertions", "too early");
}

#[test]
fn a_panic_does_not_unwind_or_show_in_other_threads() {
    let report = threads(2).check(AtomicBool::default, |flag, _| {
        assert!(!std::thread::panicking(), "another thread's panic shows");
        assert!(!flag.swap(true, SeqCst), "it was set");
        flag.store(false, SeqCst);
    });
    expect_failure(&report, "assertions", "it was set");
}

#[test]
fn what_grows_for_ever_is_unknown() {
    fn recurse(depth: u64) -> u64 {
        if black_box(depth) == u64::MAX { 0 } else { black_box(recurse(depth + 1)) + 1 }
    }
    expect_unknown(&with(|| _ = recurse(0)), "overflows its stack");
    expect_unknown(&threads(1).check(|| (), |(), _| _ = black_box(Box::leak(Box::new(1u8)))), "leaks");
}

#[test]
fn limits_hold() {
    expect_unknown(&check::<Ticket8>(threads(6).time_limit(Duration::from_millis(100))), "time limit");
    expect_unknown(&check::<Ticket8>(threads(6).memory_limit(1 << 20)), "memory limit");
    let stuck = threads(1).time_limit(Duration::from_millis(100)).check(
        || loop {
            std::thread::park()
        },
        |(), _| {},
    );
    expect_unknown(&stuck, "time limit");
}

#[test]
fn many_checks_run_at_once_and_leave_no_child() {
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                expect(&check::<Ttas<true>>(threads(2)), &[], &["mutex"]);
                assert_eq!(std::fs::read_to_string("/proc/thread-self/children").unwrap_or_default(), "");
            });
        }
    });
}

#[test]
fn a_check_that_sees_nothing_warns() {
    assert_eq!(threads(2).check(|| (), |(), _| {}).warnings().len(), 2);
}

#[test]
fn an_atomic_that_is_still_stds_gets_a_warning() {
    let report = threads(2).check(<(AtomicBool, std_atomic::AtomicBool)>::default, |(flag, forgotten), thread| {
        forgotten.store(!forgotten.load(SeqCst), SeqCst);
        super::memory::locked(flag, [Acquire, Release], || thread.critical());
    });
    assert!(matches!(report.warnings(), [warning] if warning.contains("`lock+1` with no stand-in")), "{report}");
    assert!(check::<super::locks::Clh>(threads(2)).warnings().is_empty());
}
