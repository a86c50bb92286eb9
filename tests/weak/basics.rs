//! The checker honours memory orderings. The verdicts are those of C++20.

use fds_core::prelude::*;

use crate::expect;

#[path = "../systems/locks.rs"]
mod systems;

use systems::*;

system! {
    system StoreBufferingAcqRel {
        shared x: 0..=2 = 0;
        shared y: 0..=2 = 0;
        process A { local r: 0..=2 = 0; x.store(1, Release); r = y.load(Acquire); }
        process B { local r: 0..=2 = 0; y.store(1, Release); r = x.load(Acquire); }
        reachable odd: A.done() && B.done() && A.r == 0 && B.r == 0;
    }

    system StoreBufferingSeqCst {
        shared x: 0..=2 = 0;
        shared y: 0..=2 = 0;
        process A { local r: 0..=2 = 0; x.store(1, SeqCst); r = y.load(SeqCst); }
        process B { local r: 0..=2 = 0; y.store(1, SeqCst); r = x.load(SeqCst); }
        reachable odd: A.done() && B.done() && A.r == 0 && B.r == 0;
    }

    system StoreBufferingFenced {
        shared x: 0..=2 = 0;
        shared y: 0..=2 = 0;
        process A { local r: 0..=2 = 0; x.store(1, Relaxed); fence(SeqCst); r = y.load(Relaxed); }
        process B { local r: 0..=2 = 0; y.store(1, Relaxed); fence(SeqCst); r = x.load(Relaxed); }
        reachable odd: A.done() && B.done() && A.r == 0 && B.r == 0;
    }

    system MessageRelaxed {
        shared x: 0..=2 = 0;
        shared y: 0..=2 = 0;
        process A { x.store(1, Relaxed); y.store(1, Relaxed); }
        process B { local r: 0..=2 = 0; local s: 0..=2 = 0; r = y.load(Relaxed); s = x.load(Relaxed); }
        reachable odd: A.done() && B.done() && B.r == 1 && B.s == 0;
    }

    system MessageAcqRel {
        shared x: 0..=2 = 0;
        shared y: 0..=2 = 0;
        process A { x.store(1, Relaxed); y.store(1, Release); }
        process B { local r: 0..=2 = 0; local s: 0..=2 = 0; r = y.load(Acquire); s = x.load(Relaxed); }
        reachable odd: A.done() && B.done() && B.r == 1 && B.s == 0;
    }

    system IriwAcqRel {
        shared x: 0..=2 = 0;
        shared y: 0..=2 = 0;
        process A { x.store(1, Release); }
        process B { y.store(1, Release); }
        process C { local r: 0..=2 = 0; local s: 0..=2 = 0; r = x.load(Acquire); s = y.load(Acquire); }
        process D { local r: 0..=2 = 0; local s: 0..=2 = 0; r = y.load(Acquire); s = x.load(Acquire); }
        reachable odd: A.done() && B.done() && C.done() && D.done() && C.r == 1 && C.s == 0 && D.r == 1 && D.s == 0;
    }

    system ReadReadCoherence {
        shared x: 0..=2 = 0;
        process A { x.store(1, Relaxed); x.store(2, Relaxed); }
        process B { local r: 0..=2 = 0; local s: 0..=2 = 0; r = x.load(Relaxed); s = x.load(Relaxed); }
        reachable odd: A.done() && B.done() && B.r == 2 && B.s == 1;
    }

    system TwoPlusTwoWrites {
        shared x: 0..=2 = 0;
        shared y: 0..=2 = 0;
        process A { local r: 0..=2 = 0; x.store(1, Release); y.store(2, Release); r = y.load(Acquire); }
        process B { local r: 0..=2 = 0; y.store(1, Release); x.store(2, Release); r = x.load(Acquire); }
        reachable odd: A.done() && B.done() && A.r == 1 && B.r == 1;
    }

    /// A second unpark writes nothing, so it publishes nothing, and the sleeper may never see `go`.
    system SilentUnpark {
        shared token: bool = false;
        shared go: bool = false;
        process A {
            looking: while !go.load(Relaxed) {
                while !token.swap(false, AcqRel) { token.wait(false); }
            }
        }
        process B {
            if token.compare_exchange(false, true, AcqRel, Acquire).is_ok() { token.wake_one(); }
            go.store(true, Relaxed);
            if token.compare_exchange(false, true, AcqRel, Acquire).is_ok() { token.wake_one(); }
        }
        response ends: A.at(looking) => A.done();
    }

    /// The mend: every unpark writes.
    system LoudUnpark {
        shared token: bool = false;
        shared go: bool = false;
        process A {
            looking: while !go.load(Relaxed) {
                while !token.swap(false, AcqRel) { token.wait(false); }
            }
        }
        process B {
            if !token.swap(true, AcqRel) { token.wake_one(); }
            go.store(true, Relaxed);
            if !token.swap(true, AcqRel) { token.wake_one(); }
        }
        response ends: A.at(looking) => A.done();
    }
}

#[test]
fn allowed_outcomes_are_found() {
    expect(&StoreBufferingAcqRel::check(), &["odd"], &[]);
    expect(&MessageRelaxed::check(), &["odd"], &[]);
    expect(&IriwAcqRel::check(), &["odd"], &[]);
    expect(&TwoPlusTwoWrites::check(), &["odd"], &[]);
}

#[test]
fn forbidden_outcomes_are_not() {
    expect(&StoreBufferingSeqCst::check(), &[], &["odd"]);
    expect(&StoreBufferingFenced::check(), &[], &["odd"]);
    expect(&MessageAcqRel::check(), &[], &["odd"]);
    expect(&ReadReadCoherence::check(), &[], &["odd"]);
}

#[test]
fn right_locks_stay_right_for_ever() {
    expect(&SpinLock::<3>::check(), &["mutex", "progress", "data_race"], &["access"]);
    TicketLock::<3>::check().assert_ok();
    FutexMutex::<3>::check().assert_ok();
    PetersonSeqCst::check().assert_ok();
    expect(&ReaderBiased::check(), &["exclusive", "data_race"], &["writer_served"]);
}

#[test]
fn a_relaxed_unlock_races() {
    let report = RelaxedUnlock::check();
    expect(&report, &["mutex"], &["data_race"]);
}

#[test]
fn peterson_needs_seq_cst() {
    let report = PetersonAcqRel::check();
    expect(&report, &[], &["mutex"]);
}

#[test]
fn a_failed_exchange_publishes_nothing() {
    let report = SilentUnpark::check();
    expect(&report, &[], &["deadlock", "ends"]);
    assert!(!report.trace("deadlock").expect("a trace").explanation().is_empty(), "{report}");
    LoudUnpark::check().assert_ok();
}
