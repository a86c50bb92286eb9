//! `conforms()`: code that follows its model passes, and each kind of slip is shown with its line.

use std::time::Duration;

use fds_core::LoomThread;
use fds_core::prelude::*;
use fds_core::sync::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use fds_core::sync::{self, AtomicBool, AtomicU8, AtomicU32, AtomicUsize, UnsafeCell, fence};

use crate::acceptance::{FutexMutex, PetersonSeqCst, RelaxedUnlock, SpinLock, TicketLock};
use crate::{expect, expect_unknown, expect_violation};

system! {
    system TryLock {
        shared locked: bool = false;
        process T[i in 0..2] {
            if locked.compare_exchange(false, true, Acquire, Relaxed).is_ok() { critical; locked.store(false, Release); }
        }
    }

    system Publish {
        shared ready: bool = false;
        data value: 0..2 = 0;
        process Writer { value = 1; fence(Release); ready.store(true, Relaxed); }
        process Reader { if ready.load(Acquire) { assert!(value == 1); } }
    }

    system Semaphore {
        shared permits: 0..=1 = 1;
        process T[i in 0..2] { loop { request permits; critical; release permits; } }
    }

    system SpinThenSleep {
        shared ready: bool = false;
        process Waiter {
            while !ready.load(Acquire) { choose { true => {} true => { ready.wait_timeout(false); } } }
        }
        process Waker { ready.store(true, Release); ready.wake_all(); }
    }

    system Owner {
        shared owner: Option<0..2> = None;
        process T[i in 0..2] {
            while owner.compare_exchange(None, Some(i), Acquire, Relaxed).is_err() {}
            critical;
            owner.store(None, Release);
        }
    }

    system Bump {
        shared n: 0..=2 = 0;
        process T[i in 0..2] { let _ = n.fetch_update(AcqRel, Acquire, |n| if n < 1 { Some(n + 1) } else { None }); }
    }
}

fn lock(locked: &AtomicBool) {
    while locked.compare_exchange_weak(false, true, Acquire, Relaxed).is_err() {
        sync::hint::spin_loop();
    }
}

fn spin_lock(round: fn(&AtomicBool, &LoomThread)) -> Report {
    SpinLock::<2>::loom().rounds(1).max_spins(2_000).conforms(AtomicBool::default, round)
}

#[test]
fn stronger_orderings_and_extra_fences_conform() {
    let report = spin_lock(|locked, thread| {
        while locked.compare_exchange(false, true, SeqCst, Acquire).is_err() {}
        fence(SeqCst);
        thread.critical();
        locked.store(false, SeqCst);
    });
    expect(&report, &["conformance", "deadlock", "data_race", "assertions"], &[]);
}

#[test]
fn a_mismatch_shows_the_real_line_beside_the_expected_step() {
    let line = line!() + 4;
    let report = spin_lock(|locked, thread| {
        lock(locked);
        thread.critical();
        locked.store(false, Relaxed);
    });
    let real =
        format!("at tests/locks/conformance.rs:{line}, T[0] calls `store`, which stores false to `locked` (Relaxed)");
    expect_violation(
        &report,
        "conformance",
        &[&real, "`locked.store(false, Ordering::Release)` (tests/locks/../systems/locks.rs:"],
    );
    assert_eq!(report.trace("conformance").unwrap().len(), 3, "{report}");
}

#[test]
fn a_round_may_neither_end_early_nor_do_more() {
    expect_violation(&spin_lock(|_, _| ()), "conformance", &["before any access", "ends its round"]);
    let skips_critical = spin_lock(|locked, _| {
        lock(locked);
        locked.store(false, Release);
    });
    expect_violation(&skips_critical, "conformance", &["the model expects `critical`"]);
    let unlocks_twice = spin_lock(|locked, thread| {
        lock(locked);
        thread.critical();
        (0..2).for_each(|_| locked.store(false, Release));
    });
    expect_violation(&unlocks_twice, "conformance", &["the model expects the end of the round"]);
}

#[test]
fn a_wrong_initial_value_is_a_mismatch() {
    let report = SpinLock::<2>::loom().rounds(1).conforms(|| AtomicBool::new(true), |locked, _| lock(locked));
    expect_violation(&report, "conformance", &["not used before (initially 1)"]);
}

#[test]
fn code_that_acts_otherwise_after_waiting_is_caught() {
    let gives_up = spin_lock(|locked, thread| {
        let _ = (0..1000).any(|_| locked.compare_exchange(false, true, Acquire, Relaxed).is_ok());
        thread.critical();
        locked.store(false, Release);
    });
    expect_violation(&gives_up, "conformance", &["calls `critical`"]);
    let remembers = spin_lock(|locked, thread| {
        let mut order = Release;
        while locked.compare_exchange(false, true, Acquire, Relaxed).is_err() {
            order = Relaxed;
        }
        thread.critical();
        locked.store(false, order);
    });
    expect_violation(&remembers, "conformance", &["(Relaxed)"]);
}

struct Guard<'a>(&'a AtomicBool);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.store(false, Release);
    }
}

fn try_lock(attempt: fn(&AtomicBool) -> Option<Guard<'_>>) -> Report {
    TryLock::loom().conforms(AtomicBool::default, move |locked, thread| {
        if let Some(_guard) = attempt(locked) {
            thread.critical();
        }
    })
}

#[test]
fn a_guard_that_unlocks_after_a_failed_try_lock_is_caught() {
    try_lock(|locked| locked.compare_exchange(false, true, Acquire, Relaxed).ok().map(|_| Guard(locked))).assert_ok();
    let eager =
        try_lock(|locked| locked.compare_exchange(false, true, Acquire, Relaxed).is_ok().then_some(Guard(locked)));
    expect_violation(&eager, "conformance", &["stores false", "the end of the round"]);
}

#[test]
fn a_weak_exchange_needs_a_weak_one_in_the_model() {
    let weak =
        try_lock(|locked| locked.compare_exchange_weak(false, true, Acquire, Relaxed).ok().map(|_| Guard(locked)));
    expect_violation(&weak, "conformance", &["fails spuriously"]);
}

#[test]
fn wide_counters_match_narrow_ones() {
    let report = TicketLock::<2>::loom().rounds(1).max_spins(100).conforms(
        || [AtomicU8::new(252), AtomicU8::new(252)],
        |[next, serving], thread| {
            let ticket = next.fetch_add(1, AcqRel);
            while serving.load(Acquire) != ticket {}
            thread.critical();
            serving.fetch_add(1, Release);
        },
    );
    report.assert_ok();
}

#[test]
fn each_atomic_stands_for_one_variable() {
    let peterson = |own: fn(usize) -> usize| {
        let round = move |(flag, turn): &([AtomicBool; 2], AtomicUsize), thread: &LoomThread| {
            let i = thread.index();
            flag[own(i)].store(true, SeqCst);
            turn.store(i, SeqCst);
            while flag[1 - i].load(SeqCst) && turn.load(SeqCst) == i {}
            thread.critical();
            flag[own(i)].store(false, SeqCst);
        };
        PetersonSeqCst::loom().rounds(1).max_spins(100).conforms(Default::default, round)
    };
    peterson(|i| i).assert_ok();
    expect(&peterson(|_| 0), &[], &["conformance"]);
}

fn futex_mutex(wake: fn(&AtomicU32)) -> Report {
    FutexMutex::<2>::loom().rounds(1).max_spins(100).conforms(AtomicU32::default, move |state, thread| {
        if state.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
            while state.swap(2, Acquire) != 0 {
                sync::wait(state, 2);
            }
        }
        thread.critical();
        if state.swap(0, Release) == 2 {
            wake(state);
        }
    })
}

#[test]
fn futex_calls_are_matched() {
    futex_mutex(|state| _ = state.wake_one()).assert_ok();
    expect_violation(&futex_mutex(|_| ()), "conformance", &["ends its round", "state.wake_one()"]);
    expect_violation(&futex_mutex(sync::wake_all), "conformance", &["wakes all sleepers"]);
}

#[test]
fn code_may_count_its_spins_where_the_model_chooses() {
    let waiter = |sleeps_on: bool| {
        SpinThenSleep::loom().max_spins(200).conforms(AtomicBool::default, move |ready, thread| {
            if thread.process() == "Waker" {
                ready.store(true, Release);
                return ready.wake_all();
            }
            for spins in 0.. {
                if ready.load(Acquire) {
                    break;
                } else if spins >= 100 {
                    ready.wait_timeout(sleeps_on, Duration::from_secs(3600));
                }
            }
        })
    };
    waiter(false).assert_ok();
    expect_violation(&waiter(true), "conformance", &["does not sleep"]);
}

type Message = (AtomicBool, UnsafeCell<u8>);

fn publish(write: fn(&Message), read: fn(&Message)) -> Report {
    let round = move |message: &Message, thread: &LoomThread| match thread.process() {
        "Writer" => write(message),
        _ if message.0.load(Acquire) => read(message),
        _ => (),
    };
    Publish::loom().conforms(Message::default, round)
}

#[test]
fn cells_are_used_only_where_the_model_uses_data() {
    let write: fn(&Message) = |(ready, value)| {
        value.get();
        fence(Release);
        ready.store(true, Relaxed);
    };
    publish(write, |(_, value)| (0..2).for_each(|_| _ = value.get())).assert_ok();
    expect_violation(&publish(write, |(_, value)| value.with_mut(|_| ())), "conformance", &["writes an `UnsafeCell`"]);
    let late: fn(&Message) = |(ready, value)| {
        fence(Release);
        ready.store(true, Relaxed);
        value.get();
    };
    expect_violation(&publish(late, |_| ()), "conformance", &["`UnsafeCell`"]);
    expect_violation(&publish(|(ready, _)| ready.store(true, Relaxed), |_| ()), "conformance", &["fence(Release)"]);
}

#[test]
fn code_that_follows_a_racy_model_races() {
    let report = RelaxedUnlock::loom().rounds(1).max_spins(100).conforms(
        <(AtomicBool, [UnsafeCell<u8>; 5])>::default,
        |(locked, cells), _| {
            while locked.swap(true, Acquire) {}
            cells.iter().for_each(|cell| cell.with_mut(|_| ()));
            locked.store(false, Relaxed);
        },
    );
    expect(&report, &["conformance"], &[]);
    expect_violation(&report, "data_race", &["races with", "conformance.rs:"]);
}

#[test]
fn indivisible_steps_match_read_modify_writes() {
    let report = Semaphore::loom().rounds(2).max_spins(100).conforms(
        || AtomicU32::new(1),
        |permits, thread| {
            while permits.compare_exchange(1, 0, SeqCst, Relaxed).is_err() {}
            thread.critical();
            permits.fetch_add(1, SeqCst);
        },
    );
    report.assert_ok();
}

#[test]
fn fetch_update_is_stds_loop_in_both_model_and_code() {
    let bump = |n: &AtomicU8, _: &LoomThread| _ = n.try_update(AcqRel, Acquire, |n| (n < 1).then_some(n + 1));
    Bump::loom().max_spins(100).conforms(AtomicU8::default, bump).assert_ok();
    let by_hand = |tries: usize| {
        Bump::loom().max_spins(100).conforms(AtomicU8::default, move |n, _| {
            let mut seen = n.load(Acquire);
            for _ in 0..tries {
                match (seen < 1).then(|| n.compare_exchange_weak(seen, seen + 1, AcqRel, Acquire)) {
                    Some(Err(found)) => seen = found,
                    Some(Ok(_)) | None => break,
                }
            }
        })
    };
    by_hand(usize::MAX).assert_ok();
    expect_violation(&by_hand(10), "conformance", &["ends its round"]);
}

#[test]
fn a_value_out_of_range_stands_for_none() {
    static OWNER: AtomicUsize = AtomicUsize::new(usize::MAX);
    let report = Owner::loom().max_spins(100).conforms(
        || &OWNER,
        |owner, thread| {
            while owner.compare_exchange(usize::MAX, thread.index(), Acquire, Relaxed).is_err() {}
            thread.critical();
            owner.store(usize::MAX, Release);
        },
    );
    report.assert_ok();
}

#[test]
fn a_looping_model_needs_rounds() {
    expect_unknown(&SpinLock::<2>::loom().conforms(|| (), |(), _| ()), "conformance", &[".rounds(2)"]);
}

#[test]
fn an_atomic_is_not_taken_for_one_that_was_dropped() {
    let report = SpinLock::<1>::loom().rounds(2).conforms(
        || (),
        |(), thread| {
            // In the second round this lock is born taken.
            let locked = AtomicBool::new(thread.round() == 1);
            while locked.compare_exchange_weak(false, true, Acquire, Relaxed).is_err() {}
            thread.critical();
            locked.store(false, Release);
        },
    );
    expect_unknown(&report, "conformance", &["was dropped", "conformance.rs:"]);
}

system! {
    system Parker {
        shared state: -1..=1 = 0;
        process T[i in 0..2] { state.fetch_add(if i == 0 { -1 } else { 1 }, SeqCst); }
    }
}

#[test]
fn an_unsigned_atomic_stands_for_negative_numbers() {
    let report = Parker::loom().conforms(fds_core::sync::AtomicU32::default, |state, thread| {
        state.fetch_add(if thread.index() == 0 { u32::MAX } else { 1 }, fds_core::sync::Ordering::SeqCst);
    });
    report.assert_ok();
}
