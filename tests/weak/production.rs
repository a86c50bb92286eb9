//! Locks as they are shipped: real widths, real spin counts, the orderings as written, and endless rounds.

use fds_core::prelude::*;

use crate::{expect, scope};

system! {
    system Ticket<const N: usize, const START: u32> {
        shared next: AtomicU32 = START;
        shared serving: AtomicU32 = START;
        process T[i in 0..N] { loop { noncritical;
            want: let ticket = next.fetch_add(1, Relaxed);
            while serving.load(Acquire) != ticket { spin_loop(); }
            cs: critical; serving.store(ticket.wrapping_add(1), Release); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    system Mcs<const N: usize> {
        shared tail: Option<0..N> = None;
        shared next: [Option<0..N>; N] = [None; N];
        shared waiting: [bool; N] = [false; N];
        process T[i in 0..N] {
            fn lock() {
                next[i].store(None, Relaxed);
                if let Some(ahead) = tail.swap(Some(i), AcqRel) {
                    waiting[i].store(true, Relaxed);
                    next[ahead].store(Some(i), Release);
                    while waiting[i].load(Acquire) { spin_loop(); }
                }
            }
            fn unlock() {
                if tail.compare_exchange(Some(i), None, Release, Relaxed).is_ok() { return; }
                let behind = loop { if let Some(behind) = next[i].load(Acquire) { break behind; } };
                waiting[behind].store(false, Release);
            }
            loop { noncritical; want: lock(); cs: critical; unlock(); }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// Polls a hundred times before it sleeps.
    system SpinThenSleep<const N: usize, const WAKES: bool> {
        shared word: AtomicU32 = 0;
        fn poll() -> u32 {
            let mut left = 100;
            loop {
                let seen = word.load(Relaxed);
                if seen != 1 || left == 0 { return seen; }
                left -= 1;
            }
        }
        fn acquire() {
            if word.compare_exchange(0, 1, Acquire, Relaxed).is_ok() { return; }
            let mut seen = poll();
            if seen == 0 {
                match word.compare_exchange(0, 1, Acquire, Relaxed) { Ok(_) => return, Err(now) => seen = now }
            }
            while seen == 2 || word.swap(2, Acquire) != 0 {
                word.wait(2);
                seen = poll();
            }
        }
        fn leave() { if word.swap(0, Release) == 2 && WAKES { word.wake_one(); } }
        process T[i in 0..N] { loop { noncritical; want: acquire(); cs: critical; leave(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
    }

    /// A condition variable that counts its notifications, used as a channel of one slot.
    system Condition<const N: usize> {
        shared word: 0..=2 = 0;
        shared seq: AtomicU32 = 0;
        data full: bool = false;
        fn acquire() {
            if word.compare_exchange(0, 1, Acquire, Relaxed).is_ok() { return; }
            while word.swap(2, Acquire) != 0 { word.wait(2); }
        }
        fn leave() { if word.swap(0, Release) == 2 { word.wake_one(); } }
        fn sleep() { let before = seq.load(Relaxed); leave(); seq.wait(before); acquire(); }
        fn broadcast() { seq.fetch_add(1, Relaxed); seq.wake_all(); }
        process Producer { loop { acquire(); while full { sleep(); } full = true; leave(); broadcast(); } }
        process Consumer[i in 1..N] { loop { noncritical; want: acquire(); while !full { sleep(); } got: full = false; leave(); broadcast(); } }
    }

    /// A thread that has spun for long enough walks in.
    system Impatient {
        shared locked: bool = false;
        process T[i in 0..2] {
            loop {
                noncritical;
                for _turn in 0..100 { if !locked.swap(true, Acquire) { break; } }
                cs: critical;
                locked.store(false, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// Each turn of the spin loop counts in public, so no turn may be left out.
    system Tally {
        shared turns: 0..64 = 0;
        process A { for _turn in 0..40 { turns.fetch_add(1, Relaxed); } }
        process B { assert!(turns.load(Relaxed) < 30); }
    }

    /// The fault takes every thread to its end, and the states on the way are far too many.
    system Crowd {
        shared progress: [0..8; 12] = [0; 12];
        shared done: 0..16 = 0;
        process T[i in 0..12] {
            for k in 0..8 { progress[(i + 1) % 12].store(k, Relaxed); }
            assert!(done.fetch_add(1, Relaxed) < 11);
        }
    }

    /// One step reads the narrow counter stale and writes a smaller value to it.
    system Copied {
        shared count: 0..4 = 0;
        process T[i in 0..2] { loop { count.store((count.load(Relaxed) + 1) % 4, Relaxed); } }
    }

    /// The lock is a spin lock, so a thread can starve while the count of entries grows.
    system Counted {
        shared locked: bool = false;
        shared entries: AtomicU64 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: while locked.swap(true, Acquire) {}
                cs: entries.fetch_add(1, Relaxed);
                locked.store(false, Release);
            }
        }
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }
}

#[track_caller]
fn assert_proved(report: &Report) {
    assert!(report.is_ok() && report.warnings().is_empty(), "{report}");
    assert!(scope(report, "history").contains("no bound was needed"), "{report}");
}

#[test]
fn wide_tickets_close_by_themselves() {
    let report = Ticket::<4, 0>::check();
    assert_proved(&report);
    assert!(scope(&report, "counters").contains("a whole lap"), "{report}");
    assert_proved(&Ticket::<3, { u32::MAX - 1 }>::check());
    Ticket::<4, 0>::checker().memory(Memory::SeqCst).run().assert_ok();
}

#[test]
fn a_queue_lock_and_a_condition_variable_need_no_bound_on_history() {
    assert_proved(&Mcs::<3>::check());
    Condition::<2>::check().assert_ok();
}

#[test]
fn a_hundred_polls_cost_no_more_than_a_few() {
    assert_proved(&SpinThenSleep::<2, true>::check());
    expect(&SpinThenSleep::<2, false>::check(), &["mutex"], &["hang", "progress"]);
}

#[test]
fn a_trace_shows_every_turn_of_a_spin_loop() {
    let report = Impatient::check();
    assert!(report.violated("mutex") && report.trace("mutex").unwrap().len() > 100, "{report}");
    assert!(Impatient::checker().replay(&report.to_json(), "mutex").unwrap().violated("mutex"));
}

#[test]
fn a_loop_with_an_effect_takes_all_its_turns() {
    expect(&Tally::check(), &[], &["assertions"]);
}

#[test]
fn a_lasso_may_count_on() {
    let report = Counted::check();
    assert!(report.violated("access") && report.to_string().contains("`entries` will have counted on"), "{report}");
}

#[test]
fn a_deep_fault_is_found_in_a_search_that_would_never_end() {
    expect(&Crowd::checker().fail_fast(true).memory_limit(256 << 20).run(), &[], &["assertions"]);
}

#[test]
fn a_narrow_counter_has_no_gaps_to_go_wrong() {
    Copied::check().assert_ok();
}
