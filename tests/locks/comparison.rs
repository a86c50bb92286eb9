//! `compare()`: what counts as agreement, and that it can fail.

use fds_core::prelude::*;

use crate::acceptance::{ForgetfulFutex, RelaxedUnlock, SpinLock};
use crate::textbook::Counter;

system! {
    system MessageRelaxed {
        shared x: 0..2 = 0;
        shared y: 0..2 = 0;
        process A { x.store(1, Relaxed); y.store(1, Relaxed); }
        process B { local r: 0..2 = 0; local s: 0..2 = 0; r = y.load(Relaxed); s = x.load(Relaxed); }
        reachable odd: B.done() && B.r == 1 && B.s == 0;
    }

    system TwoPlusTwoWrites {
        shared x: 0..=2 = 0;
        shared y: 0..=2 = 0;
        process A { x.store(1, Release); y.store(2, Release); }
        process B { y.store(1, Release); x.store(2, Release); }
        reachable odd: A.done() && B.done() && x == 1 && y == 1;
    }

    /// C++20 forbids both loads to miss, which bare loom allows.
    system FenceAndSeqCst {
        shared x: 0..2 = 0;
        shared y: 0..2 = 0;
        process A { local r: 0..2 = 0; x.store(1, SeqCst); r = y.load(SeqCst); }
        process B { local r: 0..2 = 0; y.store(1, Relaxed); fence(SeqCst); r = x.load(Relaxed); }
        invariant one_sees: !(A.done() && B.done() && A.r == 0 && B.r == 0);
    }

    /// `B` never reads what `A` released, but under loom its store does.
    system HiddenRace {
        shared x: 0..3 = 0;
        shared sent: bool = false;
        data d: bool = false;
        process A { d = true; x.store(1, Release); sent.store(true, Relaxed); }
        process B { await sent.load(Relaxed); x.store(2, Relaxed); fence(Acquire); d = false; }
    }
}

#[test]
fn weak_outcomes_are_on_both_sides() {
    let comparison = MessageRelaxed::loom().compare();
    comparison.assert_agree();
    assert!(comparison.loom_outcomes().contains(&"x = 1, y = 1, B.r = 1, B.s = 0".to_owned()), "{comparison}");
    assert_eq!(comparison.loom_outcomes(), comparison.checker_outcomes());
    assert!(comparison.to_string().contains("loom and the checker agree"), "{comparison}");
}

#[test]
fn the_two_can_agree_on_a_violation() {
    let comparison = RelaxedUnlock::loom().rounds(1).compare();
    assert!(comparison.agrees() && comparison.loom().violated("data_race"), "{comparison}");
    ForgetfulFutex::<2>::loom().rounds(1).compare().assert_agree();
}

#[test]
fn a_weak_outcome_that_loom_lacks_is_allowed_and_explained() {
    let comparison = TwoPlusTwoWrites::loom().compare();
    comparison.assert_agree();
    let missed = comparison.differences().iter().find(|each| each.what == "only the checker ends with x = 1, y = 1");
    assert!(missed.is_some_and(|missed| missed.trace.is_some() && missed.cause.contains("order")), "{comparison}");
}

#[test]
fn loom_invents_nothing_around_a_seq_cst_fence() {
    let comparison = FenceAndSeqCst::loom().compare();
    assert!(comparison.agrees() && comparison.loom().holds("one_sees"), "{comparison}");
}

#[test]
#[should_panic(expected = "`data_race`: loom says holds, the checker says violated")]
fn a_race_that_loom_hides_is_a_disagreement() {
    HiddenRace::loom().compare().assert_agree();
}

#[test]
fn a_missing_seq_cst_outcome_is_a_disagreement() {
    let comparison = Counter::loom().only(["deadlock"]).preemption_bound(0).compare();
    let [difference] = comparison.differences() else { panic!("{comparison}") };
    assert!(!comparison.agrees() && difference.what.contains("n = 1") && difference.cause.contains("preemptions"));
    assert_eq!(difference.trace.as_ref().map(Trace::len), Some(8));
}

#[test]
fn an_unfinished_side_is_no_agreement() {
    assert!(!SpinLock::<2>::loom().rounds(2).max_executions(3).compare().agrees());
    assert!(!SpinLock::<5>::loom().rounds(1).compare().agrees());
}

#[test]
fn a_property_that_leans_on_one_step_names_the_statement() {
    let comparison = Counter::loom().compare();
    comparison.assert_agree();
    let [note] = comparison.notes() else { panic!("{comparison}") };
    assert!(note.starts_with("`total` holds in `check()` only because `n += 1` (tests/locks/textbook.rs:"), "{note}");
    assert!(!note.contains("seen") && comparison.to_string().contains(note), "{comparison}");
}
