//! Systems without orderings: bare accesses one at a time, indivisible steps as compare-exchange, and refusals.

use fds_core::prelude::*;

use crate::{expect, expect_unknown};

system! {
    system Peterson {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process P[i in 0..2] {
            loop {
                noncritical;
                flag[i] = true;
                turn = i;
                await !flag[1 - i] || turn != i;
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
    }

    system Semaphore {
        shared y: 0..=2 = 2;
        process P[i in 0..3] { loop { noncritical; request y; cs: critical; release y; } }
        invariant at_most_two: count(0..3, |j| P[j].at(cs)) <= 2;
        reachable two: count(0..3, |j| P[j].at(cs)) == 2;
    }

    system TestAndSet {
        shared locked: bool = false;
        process P[i in 0..2] { loop { atomic { await !locked; locked = true; } cs: critical; locked = false; } }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
    }

    pub system Counter {
        shared n: 0..=2 = 0;
        shared seen: [bool; 2] = [false; 2];
        process P[i in 0..2] { seen[i] = seen[1 - i]; n += 1; }
        invariant total: implies(P[0].done() && P[1].done(), n == 2);
    }

    /// The scan can miss a token that is in one place or the other at every moment.
    system Scan {
        shared token: [bool; 2] = [false, true];
        process Mover { token[0] = true; token[1] = false; }
        process Scanner { assert!(exists(0..2, |j| token[j])); }
    }

    system WholeArrays {
        shared a: [0..3; 2] = [0; 2];
        shared k: 0..2 = 0;
        shared out: 0..3 = 0;
        process W { a = [1; 2]; k = 1; }
        process R { local copy: [0..3; 2] = [0; 2]; copy = a; out = a[k].swap(2, SeqCst); }
        reachable torn: a[0] == 1 && a[1] == 0;
        reachable torn_copy: R.copy[0] == 0 && R.copy[1] == 1;
    }

    system WeakOperand {
        shared x: 0..2 = 0;
        shared y: 0..2 = 0;
        shared won: bool = false;
        process P { won = x.compare_exchange_weak(y, 1, SeqCst, SeqCst).is_ok(); }
        invariant honest: implies(P.done(), won == (x == 1));
        reachable fails: P.done() && !won;
    }

    system Rereading<const N: usize> {
        shared x: bool = false;
        process W { x = true; }
        process R[i in 1..2] {
            local fixed: 0..=N = 0;
            local varying: 0..=N = 0;
            fixed = count(0..N, |_| x);
            varying = count(0..=i, |_| x);
        }
        reachable fixed: R[1].fixed == 1;
        reachable varying: R[1].varying == 1;
    }

    system OnePlace {
        shared a: [0..4; 2] = [0, 2];
        shared b: [0..4; 2] = [0, 2];
        shared k: 0..2 = 0;
        process P { a[any(0..2)] += 1; b[k] += 1; }
        process Q { k = 1; }
        invariant picked: implies(P.done(), a[0] + a[1] == 3);
        invariant indexed: implies(P.done(), b[0] + b[1] == 3);
    }

    /// No value that these variables ever have fits the patterns.
    system Patterns {
        shared x: Option<0..4> = Some(3);
        shared a: [0..4; 2] = [3; 2];
        process Writer { x = None; a[1] = 0; }
        process Waiter { await x.is_some_and(|v| v < 2); passed: skip; }
        process Scanner {
            assert!(!exists(0..2, |j| matches!(a[j], 1..=2)) && !a.iter().any(|&v| v > 0 && v < 3));
        }
        invariant waits: !Waiter.at(passed);
    }

    system BareExpectation {
        shared word: 0..2 = 0;
        shared expected: 0..2 = 0;
        process Sleeper { word.wait(expected); }
        process Waker { word = 1; word.wake_all(); }
    }

    system IndexedData {
        shared side: 0..2 = 0;
        data copy: [bool; 2] = [false; 2];
        process Reader { let _seen = copy[side.load(SeqCst)]; }
        process Writer { copy[1] = true; side.store(1, SeqCst); }
    }

    system TwoVariables {
        shared x: bool = false;
        shared y: bool = false;
        process P { atomic { x = true; y = true; } }
    }

    system Peeking {
        process A { here: skip; }
        process B { await !A.at(here); }
    }

    system Stamps {
        shared ticket: Stamp = 0;
        process P { ticket = fresh(); }
    }

    system Rendezvous {
        process A { locations a, b; sync meet at a { goto b; } }
        process B { locations a, b; sync meet at a { goto b; } }
    }

    system Timed {
        process P { #[within(1..=2)] skip; }
    }
}

#[test]
fn textbook_locks_run_as_written() {
    Peterson::loom().rounds(1).run().assert_ok();
    Peterson::loom().rounds(1).compare().assert_agree();
    Semaphore::loom().rounds(1).run().assert_ok();
    TestAndSet::loom().rounds(2).run().assert_ok();
}

#[test]
fn bare_accesses_are_made_one_at_a_time() {
    Counter::check().assert_ok();
    let report = Counter::loom().run();
    expect(&report, &["deadlock"], &["total"]);
    let reads = report.trace("total").unwrap().steps().iter().filter(|step| step.notes == ["reads n = 0"]);
    assert_eq!(reads.count(), 2, "{report}");
}

#[test]
fn quantifiers_and_arrays_are_split_too() {
    Scan::check().assert_ok();
    expect(&Scan::loom().run(), &[], &["assertions"]);
    expect(&WholeArrays::check(), &[], &["torn", "torn_copy"]);
    WholeArrays::loom().run().assert_ok();
    WholeArrays::loom().compare().assert_agree();
}

#[test]
fn each_turn_of_a_quantifier_reads_again() {
    expect(&Rereading::<2>::check(), &[], &["fixed", "varying"]);
    Rereading::<2>::loom().run().assert_ok();
    Rereading::<2>::loom().compare().assert_agree();
}

#[test]
fn a_split_statement_writes_the_place_that_it_read() {
    OnePlace::loom().run().assert_ok();
}

#[test]
fn a_pattern_looks_at_one_value() {
    expect(&Patterns::loom().run(), &["waits", "assertions"], &["deadlock"]);
}

#[test]
fn nothing_comes_between_a_waits_comparison_and_its_sleep() {
    BareExpectation::loom().run().assert_ok();
}

#[test]
fn a_comparison_decides_the_races_of_a_statement_that_mixes_data_and_atomics() {
    let comparison = IndexedData::loom().compare();
    comparison.assert_agree();
    comparison.checker().assert_ok();
}

#[test]
fn a_split_weak_exchange_has_one_result() {
    WeakOperand::loom().run().assert_ok();
}

#[test]
fn what_atomics_cannot_do_is_refused_with_its_line() {
    expect_unknown(&TwoVariables::loom().run(), "deadlock", &["textbook.rs:", "more than one variable"]);
    expect_unknown(&Peeking::loom().run(), "deadlock", &["await !A.at(here)", "textbook.rs:"]);
    expect_unknown(&Stamps::loom().run(), "deadlock", &["Stamp", "textbook.rs:"]);
    expect_unknown(&Rendezvous::loom().run(), "deadlock", &["meet", "textbook.rs:"]);
    expect_unknown(&Timed::loom().run(), "deadlock", &["time bounds", "textbook.rs:"]);
}

#[test]
fn too_many_threads_are_refused_with_their_line() {
    let report = crate::acceptance::SpinLock::<5>::loom().rounds(1).run();
    expect_unknown(&report, "mutex", &["needs 5 threads", "T[4]", "systems/locks.rs:"]);
}
