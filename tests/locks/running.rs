//! `loom().run()`: spin loops of every shape, explicit branching, limits, and what the report says.

use std::time::Duration;

use fds_core::prelude::*;

use crate::acceptance::{ForgetfulFutex, PetersonAcqRel, RelaxedUnlock, SpinLock, TicketLock};
use crate::{expect, expect_unknown};

system! {
    /// Tests and then sets, through calls, with a bounded backoff.
    system Backoff {
        shared locked: bool = false;
        fn is_free() -> bool { !locked.load(Relaxed) }
        fn try_lock() -> bool {
            if !is_free() { return false; }
            !locked.swap(true, Acquire)
        }
        process T[i in 0..2] {
            local spins: 0..=2 = 0;
            while !try_lock() { spins = (spins + 1).min(2); }
            cs: critical;
            locked.store(false, Release);
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        reachable backs_off: T[0].done() && T[0].spins == 2;
    }

    system RuleLock {
        shared locked: bool = false;
        process T[i in 0..2] {
            locations asking, pausing, cs, out;
            rule take at asking when !locked { locked = true; goto cs; }
            rule pause at asking { goto pausing; }
            rule retry at pausing { goto asking; }
            rule leave at cs { locked = false; goto out; }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        reachable both_through: T[0].done() && T[1].done();
    }

    /// Each waits for the other, over two loads.
    system Standoff {
        shared flag: [bool; 2] = [false; 2];
        shared polite: bool = true;
        process T[i in 0..2] {
            flag[i].store(true, SeqCst);
            while flag[1 - i].load(SeqCst) && polite.load(SeqCst) {}
            flag[i].store(false, SeqCst);
        }
    }

    /// Only a failed attempt reads `d`, and nothing orders that read.
    system RaceInFailedAttempt {
        shared go: bool = false;
        shared gone: bool = false;
        data d: bool = false;
        process A {
            while !go.load(Relaxed) { assert!(!d); }
            gone.store(true, Relaxed);
        }
        process B { go.store(true, Relaxed); await gone.load(Relaxed); d = true; }
    }

    /// No two steps conflict, so loom by itself would try one order.
    system Unrelated {
        process A { skip; here: skip; skip; }
        process B { skip; here: skip; skip; }
        invariant apart: !(A.at(here) && B.at(here));
        reachable b_first: B.done() && A.at(here);
        reachable nowhere: A.at(here) && A.done();
    }

    system Branching {
        shared x: 0..5 = any;
        process P {
            local r: 0..3 = 0;
            local side: bool = false;
            r = any(0..3);
            choose { true => { side = true; } r > 0 => {} }
        }
        reachable last: P.done() && x == 4 && P.r == 2 && !P.side;
    }

    system WeakTry {
        shared x: bool = false;
        process P { assert!(x.compare_exchange_weak(false, true, SeqCst, SeqCst).is_ok()); }
    }

    /// Trusts that a wait ends only by a wake.
    system TrustingWaiter {
        shared ready: bool = false;
        process A { ready.wait(false); assert!(ready.load(SeqCst)); }
        process B { ready.store(true, SeqCst); ready.wake_all(); }
    }

    system TimeOut {
        shared x: bool = false;
        process P { local woken: bool = true; woken = x.wait_timeout(false); }
        reachable times_out: P.done() && !P.woken;
    }

    system OneWake {
        shared x: bool = false;
        process S[i in 0..2] { x.wait(false); }
        process W { local woke: bool = false; woke = x.wake_one(); }
    }

    /// Both can back off for ever, changing their flags as they do.
    system Polite {
        shared flag: [bool; 2] = [false; 2];
        process T[i in 0..2] {
            flag[i].store(true, SeqCst);
            while flag[1 - i].load(SeqCst) { flag[i].store(false, SeqCst); flag[i].store(true, SeqCst); }
            flag[i].store(false, SeqCst);
        }
    }

    system Counting {
        shared stop: bool = false;
        shared turns: u32 = 0;
        process A { while !stop.load(SeqCst) { turns.fetch_add(1, SeqCst); } }
        process B { stop.store(true, SeqCst); }
    }

    system Condvar {
        shared state: 0..=2 = 0;
        shared signals: 0..4 = 0;
        data items: 0..=2 = 0;
        fn lock() {
            if state.compare_exchange(0, 1, Acquire, Relaxed).is_err() {
                while state.swap(2, Acquire) != 0 { state.wait(2); }
            }
        }
        fn unlock() { if state.swap(0, Release) == 2 { state.wake_one(); } }
        process Consumer {
            lock();
            while items == 0 { let seen = signals.load(Relaxed); unlock(); signals.wait(seen); lock(); }
            unlock();
        }
        process Producer { loop { lock(); items += 1; unlock(); signals.fetch_add(1, Relaxed); signals.wake_one(); } }
    }

    system Watcher {
        shared x: 0..2 = 0;
        process A { x.store(1, SeqCst); }
        process B { loop { noncritical; assert!(x.load(SeqCst) < 2); } }
    }

    system PingPong {
        shared x: 0..4 = 0;
        process A { x = 1; await x == 2; x = 3; }
        process B { await x == 1; x = 2; await x == 3; }
    }
}

#[test]
fn spin_loops_of_any_shape_end() {
    Backoff::loom().run().assert_ok();
    RuleLock::loom().run().assert_ok();
}

#[test]
fn spinning_for_ever_over_several_loads_is_a_deadlock() {
    let report = Standoff::loom().run();
    expect(&report, &["assertions"], &["deadlock"]);
    assert!(report.trace("deadlock").unwrap().explanation()[1].contains("never gets out"), "{report}");
}

#[test]
fn a_failed_attempt_can_race() {
    expect(&RaceInFailedAttempt::loom().run(), &[], &["data_race"]);
}

#[test]
fn properties_see_orders_that_no_access_tells_apart() {
    expect(&Unrelated::loom().run(), &["b_first"], &["apart", "nowhere"]);
}

#[test]
fn every_choice_is_tried() {
    let comparison = Branching::loom().compare();
    comparison.assert_agree();
    assert_eq!(comparison.loom_outcomes().len(), 5 * 5);
    expect(&WeakTry::loom().run(), &[], &["assertions"]);
    expect(&TrustingWaiter::loom().run(), &[], &["assertions"]);
    TimeOut::loom().run().assert_ok();
    OneWake::loom().compare().assert_agree();
}

#[test]
fn liveness_is_listed_as_not_checked() {
    let report = SpinLock::<2>::loom().rounds(1).run();
    assert!(report.is_ok() && report.unknown("access") && !report.finding("access").checked, "{report}");
    let executions = report.executions().unwrap();
    assert!(executions > 1 && report.to_string().contains(&format!("{executions} executions")), "{report}");
}

#[test]
fn equivalent_executions_are_run_once() {
    assert_eq!(SpinLock::<2>::loom().rounds(2).run().executions(), Some(34));
    assert_eq!(TicketLock::<2>::loom().rounds(2).run().executions(), Some(94));
}

#[test]
fn a_race_is_a_trace_that_names_both_accesses() {
    let report = RelaxedUnlock::loom().rounds(1).run();
    expect(&report, &["mutex", "deadlock"], &["data_race"]);
    let trace = report.trace("data_race").unwrap();
    assert!(trace.steps().iter().any(|step| step.text == "locked.store(false, Relaxed)"), "{report}");
    assert!(trace.explanation()[1].contains("wrote it in step 3") && trace.explanation()[2].contains("about to write"));
}

#[test]
fn a_trace_marks_stale_loads() {
    let report = PetersonAcqRel::loom().rounds(1).only(["mutex"]).run();
    assert!(report.trace("mutex").unwrap().steps().iter().any(|step| !step.stale.is_empty()), "{report}");
    assert!(report.to_string().contains("reads a stale"), "{report}");
}

#[test]
fn memory_seq_cst_strengthens_every_ordering() {
    RelaxedUnlock::loom().rounds(1).memory(Memory::SeqCst).run().assert_ok();
}

#[test]
fn a_system_without_rounds_is_unknown_with_advice() {
    expect_unknown(&SpinLock::<2>::loom().max_steps(50).run(), "mutex", &[".rounds(2)"]);
    expect_unknown(&Watcher::loom().run(), "deadlock", &[".rounds(2)"]);
}

#[test]
fn a_loop_that_comes_back_to_the_same_state_is_followed_once() {
    Polite::loom().compare().assert_agree();
    Polite::loom().run().assert_ok();
}

#[test]
fn spurious_wake_ups_that_lead_to_nothing_new_are_cut_short() {
    let comparison = Condvar::loom().rounds(2).max_executions(20_000).compare();
    comparison.assert_agree();
    comparison.loom().assert_ok();
    assert!(comparison.loom().scope().any(|(topic, _)| topic == "spurious wake-ups"), "{comparison}");
}

#[test]
fn a_loop_that_keeps_reaching_new_values_is_unknown_with_advice() {
    expect_unknown(&Counting::loom().max_steps(40).run(), "deadlock", &["running.rs:", "max_steps"]);
}

#[test]
fn a_capped_run_is_unknown() {
    expect_unknown(&TicketLock::<3>::loom().rounds(2).max_executions(20).run(), "mutex", &["20 executions"]);
    expect_unknown(&TicketLock::<3>::loom().rounds(2).time_limit(Duration::ZERO).run(), "mutex", &["time limit"]);
    let stopped = ForgetfulFutex::<3>::loom().rounds(1).fail_fast(true).run();
    expect_unknown(&stopped, "mutex", &["first violation"]);
}

#[test]
fn a_preemption_bound_shortens_the_run_and_is_shown() {
    let (full, bounded) = (SpinLock::<2>::loom().rounds(2), SpinLock::<2>::loom().rounds(2).preemption_bound(1));
    let (full, bounded) = (full.run(), bounded.run());
    bounded.assert_ok();
    assert!(bounded.executions() < full.executions());
    assert!(bounded.to_string().contains("preemption bound: at most 1"), "{bounded}");
}

#[test]
fn a_bound_within_which_nothing_ends_is_unknown() {
    expect_unknown(&PingPong::loom().preemption_bound(0).run(), "deadlock", &["raise the bound"]);
    PingPong::loom().preemption_bound(3).run().assert_ok();
}

#[test]
fn loom_variables_do_not_shorten_a_run() {
    let executions = SpinLock::<2>::loom().rounds(2).run().executions().unwrap().to_string();
    if let Ok(expected) = std::env::var("EXPECTED_EXECUTIONS") {
        return assert_eq!(executions, expected);
    }
    let child = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "running::loom_variables_do_not_shorten_a_run"])
        .envs([("LOOM_MAX_PERMUTATIONS", "2"), ("LOOM_CHECKPOINT_INTERVAL", "1"), ("LOOM_MAX_PREEMPTIONS", "0")])
        .envs([("LOOM_MAX_DURATION", "0"), ("LOOM_MAX_BRANCHES", "3"), ("EXPECTED_EXECUTIONS", &executions)])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&child.stdout).contains("1 passed"), "{child:?}");
}

system! {
    /// With `CARELESS` the waiter does not look again after it wakes.
    system Condition<const CARELESS: bool> {
        shared locked: bool = false;
        shared signals: 0..2 = 0;
        data ready: bool = false;
        fn lock() { while locked.swap(true, Acquire) {} }
        fn unlock() { locked.store(false, Release); }
        process Waiter {
            lock();
            while !ready {
                let seen = signals.load(Relaxed);
                unlock();
                signals.wait(seen);
                lock();
                if CARELESS { break; }
            }
            assert!(ready);
            unlock();
        }
        process Signaller { lock(); ready = true; unlock(); signals.fetch_add(1, Relaxed); signals.wake_all(); }
    }
}

#[test]
fn a_condition_variable_ends_though_it_may_wake_spuriously() {
    Condition::<false>::loom().run().assert_ok();
    assert!(Condition::<true>::loom().run().violated("assertions"));
    Condition::<false>::loom().compare().assert_agree();
}
