//! The built-in property `hang`.

use fds_core::Checker;
use fds_core::prelude::*;

use crate::common::{expect, steps};

system! {
    system Futex<const N: usize, const WAKES: bool, const WEAK: bool> {
        shared locked: bool = false;
        process T[i in 0..N] {
            loop {
                noncritical;
                while locked.swap(true, if WEAK { Acquire } else { SeqCst }) { locked.wait(true); }
                critical;
                locked.store(false, if WEAK { Release } else { SeqCst });
                if WAKES { locked.wake_one(); }
            }
        }
    }

    /// The unlock looks for a sleeper. With weak orderings it can miss one, who in turn misses the unlock.
    system Parking<const STRONG: bool> {
        shared locked: bool = false;
        shared parked: [bool; 2] = [false; 2];
        process T[i in 0..2] {
            loop {
                noncritical;
                while locked.swap(true, Acquire) {
                    parked[i].store(true, SeqCst);
                    if locked.load(SeqCst) { while parked[i].load(Acquire) {} }
                    parked[i].store(false, SeqCst);
                }
                critical;
                locked.store(false, if STRONG { SeqCst } else { Release });
                if parked[1 - i].load(SeqCst) { parked[1 - i].store(false, SeqCst); }
            }
        }
    }

    /// The waiter spins on a flag that only the next thread to arrive lowers. `noncritical` is a private step.
    system LateHandOver {
        shared locked: bool = false;
        shared parked: bool = false;
        process T[i in 0..2] {
            local busy: bool = false;
            loop {
                noncritical;
                busy = true;
                parked = false;
                while locked.swap(true, SeqCst) { parked = true; while parked {} }
                critical;
                locked = false;
                busy = false;
            }
        }
    }

    /// The tally would overflow in a third round, and the tickets never repeat.
    system Counted {
        shared locked: bool = false;
        shared tickets: AtomicU32 = 0;
        data tally: 0..=4 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                tickets.fetch_add(1, SeqCst);
                while locked.swap(true, SeqCst) { locked.wait(true); }
                tally += 1;
                locked = false;
            }
        }
    }

    /// Each process can go round a few times alone, and then rightly waits for the other.
    system Buffer {
        shared items: 0..=6 = 3;
        process Producer { loop { noncritical; await items < 6; critical; items += 1; } }
        process Consumer { loop { noncritical; await items > 0; critical; items -= 1; } }
    }

    #[allow(hang)]
    system Allowed {
        shared locked: bool = false;
        process T[i in 0..2] {
            loop { noncritical; while locked.swap(true, SeqCst) { locked.wait(true); } critical; locked = false; }
        }
    }

    system OwnName {
        shared locked: bool = false;
        process T[i in 0..2] {
            loop { noncritical; while locked.swap(true, SeqCst) { locked.wait(true); } critical; locked = false; }
        }
        invariant hang: true;
    }

    #[allow(deadlock)]
    system TwoLocks {
        shared free: [bool; 2] = [true; 2];
        process T[i in 0..2] {
            loop { noncritical; request free[i]; request free[1 - i]; critical; release free[0]; release free[1]; }
        }
    }

    system Timed {
        shared free: bool = true;
        process T[i in 0..2] { loop { noncritical; request free; #[within(0..=1)] critical; release free; } }
    }

    system Semaphore<const N: usize> {
        shared free: bool = true;
        process T[i in 0..N] { loop { noncritical; request free; critical; release free; } }
    }
}

/// Asserts the verdict with and without reductions, and that a saved trace replays.
#[track_caller]
fn expect_hang(checker: Checker, hangs: bool) {
    for checker in [checker.clone(), checker.clone().reduce(false), checker.only(["hang"]).fail_fast(true)] {
        let report = checker.clone().run();
        assert_eq!(report.verdict("hang"), if hangs { Verdict::Violated } else { Verdict::Holds }, "{report}");
        assert!(!hangs || checker.replay(&report.to_json(), "hang").unwrap().violated("hang"));
    }
}

#[track_caller]
fn expect_unchecked(report: &Report) {
    assert!(report.is_ok() && !report.finding("hang").checked, "{report}");
}

#[test]
fn an_unlock_that_wakes_nobody_hangs() {
    expect_hang(Futex::<3, false, false>::checker(), true);
    expect_hang(Futex::<2, false, true>::checker(), true);
    expect_hang(Futex::<3, true, false>::checker(), false);
    expect_hang(Futex::<2, true, true>::checker(), false);
}

#[test]
fn the_trace_says_who_sleeps_and_who_rests() {
    let report = Futex::<2, false, false>::check();
    expect(&report, &["deadlock", "data_race"], &["hang"]);
    assert_eq!(steps(&report, "hang"), 8);
    let explanation = report.trace("hang").unwrap().explanation().join("\n");
    assert!(explanation.contains("sleeps at `locked.wait(true)`"), "{report}");
    assert!(explanation.contains("rests at `noncritical`"), "{report}");
}

#[test]
fn a_spinning_waiter_hangs_under_partial_order_reduction() {
    assert!(LateHandOver::check().to_string().contains("partial order"));
    expect_hang(LateHandOver::checker(), true);
}

#[test]
fn a_hang_may_need_a_stale_read() {
    expect_hang(Parking::<false>::checker(), true);
    expect_hang(Parking::<false>::checker().memory(Memory::SeqCst), false);
    expect_hang(Parking::<true>::checker(), false);
}

#[test]
fn rounds_do_not_change_what_a_lock_is() {
    expect_hang(Futex::<2, false, false>::checker().rounds(1), true);
    expect_hang(Futex::<2, true, true>::checker().rounds(2), false);
    expect_hang(Counted::checker().rounds(2), true);
    expect_unchecked(&Buffer::checker().rounds(4).only(["hang"]).run());
}

#[test]
fn waiting_for_work_is_no_hang() {
    let report = Buffer::checker().fail_fast(true).run();
    expect_unchecked(&report);
    assert!(report.to_string().contains("Producer cannot go round"), "{report}");
}

#[test]
fn the_user_has_the_last_word() {
    assert!(Allowed::check().findings().iter().all(|finding| finding.name != "hang"));
    OwnName::check().assert_ok();
    TwoLocks::check().assert_ok();
}

#[test]
fn random_runs_find_a_hang() {
    assert!(Futex::<2, false, true>::checker().simulate(1, 50, 50).violated("hang"));
}

#[test]
fn other_methods_leave_it_aside() {
    expect_unchecked(&Timed::check());
    expect_unchecked(&Semaphore::for_all_n());
    #[cfg(feature = "loom")]
    {
        expect_unchecked(&Futex::<2, true, true>::loom().rounds(1).run());
        Futex::<2, true, true>::loom().rounds(1).compare().assert_agree();
    }
}

#[cfg(feature = "symbolic")]
#[test]
fn the_symbolic_engine_agrees() {
    for backward in [false, true] {
        let symbolic = |checker: Checker| checker.engine(Engine::Symbolic).backward(backward);
        expect_hang(symbolic(Futex::<3, false, false>::checker()), true);
        expect_hang(symbolic(Futex::<3, true, false>::checker()), false);
        expect_hang(symbolic(TwoLocks::checker()), false);
        expect_unchecked(&symbolic(Buffer::checker()).run());
    }
}
