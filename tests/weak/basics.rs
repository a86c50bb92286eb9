//! The checker honours memory orderings. The verdicts are those of C++20.

use fds_core::prelude::*;

use crate::expect;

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

    system SpinLock<const N: usize> {
        shared locked: bool = false;
        fn lock() {
            while locked.compare_exchange_weak(false, true, Ordering::Acquire, Ordering::Relaxed).is_err() {
                spin_loop();
            }
        }
        fn unlock() { locked.store(false, Ordering::Release); }
        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// Two-bit tickets: right for up to four threads.
    system TicketLock<const N: usize> {
        shared next: 0..4 = 0;
        shared serving: 0..4 = 0;
        process T[i in 0..N] {
            loop {
                noncritical;
                want: let ticket = next.fetch_add(1, AcqRel);
                await serving.load(Acquire) == ticket;
                cs: critical;
                serving.fetch_add(1, Release);
            }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// 0 is free, 1 is held, 2 is held with waiters.
    system FutexMutex<const N: usize> {
        shared state: 0..=2 = 0;
        fn lock() {
            if state.compare_exchange(0, 1, Acquire, Relaxed).is_ok() { return; }
            while state.swap(2, Acquire) != 0 { state.wait(2); }
        }
        fn unlock() { if state.swap(0, Release) == 2 { state.wake_one(); } }
        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
    }

    /// Overlapping readers shut the writer out.
    system ReaderBiased {
        const WRITER: usize = 4;
        shared word: 0..8 = 0;
        data value: bool = false;
        process R[i in 0..2] {
            local seen: bool = false;
            loop {
                noncritical;
                while word.fetch_add(1, Acquire) & WRITER != 0 {
                    word.fetch_sub(1, Relaxed);
                    await word.load(Relaxed) & WRITER == 0;
                }
                reading: seen = value;
                word.fetch_sub(1, Release);
            }
        }
        process W {
            loop {
                noncritical;
                want: while word.compare_exchange(0, WRITER, Acquire, Relaxed).is_err() {}
                writing: value = !value;
                word.fetch_sub(WRITER, Release);
            }
        }
        invariant exclusive: !(W.at(writing) && exists(0..2, |j| R[j].at(reading)));
        response writer_served: W.at(want) => W.at(writing);
    }

    /// Right only because every access is SeqCst.
    system PetersonSeqCst {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                want: flag[i].store(true, SeqCst);
                turn.store(i, SeqCst);
                while flag[1 - i].load(SeqCst) && turn.load(SeqCst) == i { spin_loop(); }
                cs: critical;
                flag[i].store(false, SeqCst);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }

    /// Right in every interleaving, yet the critical sections are not ordered.
    system RelaxedUnlock {
        shared locked: bool = false;
        process T[i in 0..2] {
            loop { noncritical; while locked.swap(true, Acquire) {} cs: critical; locked.store(false, Relaxed); }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    /// Release and acquire do not order a store before a later load.
    system PetersonAcqRel {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process T[i in 0..2] {
            loop {
                noncritical;
                flag[i].store(true, Release);
                turn.store(i, Release);
                while flag[1 - i].load(Acquire) && turn.load(Acquire) == i { spin_loop(); }
                cs: critical;
                flag[i].store(false, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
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
    expect(&SilentUnpark::check(), &[], &["deadlock", "ends"]);
    LoudUnpark::check().assert_ok();
}
