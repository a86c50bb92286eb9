//! The rest of the language beside weak orderings: blocks, rules, actions, locals that others read, and stamps.

use fds_core::prelude::*;

use crate::expect;

system! {
    system Semaphore {
        shared free: 0..=1 = 1;
        shared visits: 0..2 = 0;
        process T[i in 0..2] {
            loop { noncritical; want: request free; cs: critical; release free; visits.fetch_add(1, Relaxed); }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        response access[i in 0..2]: T[i].at(want) => T[i].at(cs);
    }

    system TestAndSetBlock {
        shared locked: bool = false;
        process T[i in 0..2] {
            loop {
                atomic { await !locked.load(Acquire); locked.store(true, Relaxed); }
                cs: critical;
                locked.store(false, Release);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }

    system PairOfStores {
        shared x: 0..3 = 0;
        shared y: 0..3 = 0;
        shared noise: bool = false;
        process A { (x, y) = (1, 1); noise.store(true, Relaxed); }
        process B { x = 2; y = 2; }
        invariant indivisible: !(A.done() && B.done() && x == 2 && y == 1);
    }

    system RulesReadStale {
        shared x: bool = false;
        shared y: bool = false;
        process A { x.store(true, Relaxed); y.store(true, Relaxed); }
        process B {
            locations waiting, told, fooled, right;
            rule hear at waiting when y.load(Relaxed) { goto told; }
            rule look at told { if x.load(Relaxed) { goto right; } else { goto fooled; } }
        }
        reachable odd: B.at(fooled);
    }

    system Rendezvous {
        shared x: bool = false;
        data value: bool = false;
        process A {
            locations start, ready, sent;
            rule fill at start { value = true; x.store(true, Relaxed); goto ready; }
            sync pass at ready { goto sent; }
        }
        process B {
            locations start, got, end;
            sync pass at start { goto got; }
            rule read at got { assert!(x.load(Relaxed)); assert!(value); goto end; }
        }
    }

    /// Waiting on another's location synchronises. Asserting about one does not, though its own process reads it.
    system Watching {
        shared x: bool = false;
        shared y: bool = false;
        shared told: bool = false;
        process A { x.store(true, Relaxed); }
        process B { await A.done(); assert!(x.load(Relaxed)); }
        process C { await !C.done(); y.store(true, Relaxed); told.store(true, Relaxed); }
        process D {
            await told.load(Relaxed);
            assert!(C.done());
            if !y.load(Relaxed) { fooled: skip; }
        }
        reachable odd: D.at(fooled);
    }

    system Stamps {
        shared ticket: Stamp = 0;
        shared told: bool = false;
        process A { loop { ticket.store(fresh(), Relaxed); told.store(true, Relaxed); } }
        process B {
            local last: Stamp = 0;
            loop {
                await told.load(Relaxed);
                let now = ticket.load(Relaxed);
                assert!(now >= last);
                if now == 0 { fooled: skip; }
                last = now;
            }
        }
        reachable odd: B.at(fooled);
        invariant never_ahead: B.last <= ticket;
    }
}

#[test]
fn a_step_stays_indivisible() {
    Semaphore::check().assert_ok();
    TestAndSetBlock::check().assert_ok();
    PairOfStores::check().assert_ok();
}

#[test]
fn rules_honour_orderings() {
    expect(&RulesReadStale::check(), &["odd"], &[]);
}

#[test]
fn a_shared_action_synchronises() {
    Rendezvous::check().assert_ok();
}

#[test]
fn an_assertion_about_another_process_orders_nothing() {
    Watching::check().assert_ok();
}

#[test]
fn overwritten_stamps_keep_their_order() {
    Stamps::check().assert_ok();
}

system! {
    system Overwritten {
        shared x: 0..3 = 0;
        shared other: bool = false;
        process W { atomic { x = 1; x = 2; } (x, x) = (1, 0); }
        process R { assert!(x != 1); assert!(x.load(Relaxed) != 1); other.store(true, Relaxed); }
    }
}

#[test]
fn a_value_that_a_step_overwrites_itself_is_never_read() {
    Overwritten::check().assert_ok();
}

system! {
    /// B learns of the data through A's local, after an assertion that orders nothing.
    system Signalled {
        shared other: bool = false;
        data value: 0..3 = 0;
        process A[i in 0..1] { local written: bool = false; value = 1; written = true; other.store(true, Relaxed); }
        process B { assert!(A[0].done() || !A[0].done()); await A[0].written; value = 2; }
    }

    /// B's only step fails, and only after a stale read does B get there.
    system FailsLate {
        shared x: bool = false;
        shared ready: bool = false;
        process A { x.store(true, Relaxed); ready.store(true, Relaxed); }
        process B { await ready.load(Relaxed); if !x.load(Relaxed) { assert!(false); } }
    }
}

#[test]
fn reading_the_local_of_another_process_synchronises() {
    Signalled::check().assert_ok();
}

#[test]
fn a_failing_step_is_no_deadlock() {
    let report = FailsLate::check();
    assert!(report.violated("assertions") && report.unknown("deadlock"), "{report}");
    assert!(report.verdict("deadlock").to_string().contains("`assertions` is violated"), "{report}");
}
