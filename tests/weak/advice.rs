//! `advise_orderings()`.

use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use std::time::Duration;

use fds_core::Advice;
use fds_core::prelude::*;

/// A spin lock with these orderings.
macro_rules! spin_lock {
    ($name:ident, $success:ident, $failure:ident, $unlock:ident) => {
        system! {
            system $name {
                shared locked: bool = false;
                process T[i in 0..2] {
                    loop {
                        noncritical;
                        while locked.compare_exchange(false, true, $success, $failure).is_err() {}
                        cs: critical;
                        locked.store(false, $unlock);
                    }
                }
                invariant mutex: !(T[0].at(cs) && T[1].at(cs));
            }
        }
    };
}

spin_lock!(Timid, SeqCst, SeqCst, SeqCst);
spin_lock!(Right, Acquire, Relaxed, Release);
spin_lock!(Reckless, Relaxed, Relaxed, Relaxed);

system! {
    system StoreBuffering {
        shared x: bool = false;
        shared y: bool = false;
        process A { x.store(true, Release); if !y.load(Acquire) { critical; } }
        process B { y.store(true, Release); if !x.load(Acquire) { critical; } }
    }

    system TooManyFences {
        shared ready: bool = false;
        data value: bool = false;
        process A {
            value = true;
            fence(SeqCst);
            ready.store(true, Relaxed);
            fence(SeqCst);
        }
        process B { await ready.load(Acquire); assert!(value); }
    }

    #[allow(deadlock)]
    system TestThenSet {
        shared locked: bool = false;
        process T[i in 0..2] { await !locked.load(Acquire); locked.store(true, Relaxed); cs: skip; }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
    }
}

fn changes(advice: &Advice) -> Vec<(Ordering, Option<Ordering>)> {
    assert!(advice.is_minimal() && advice.report().is_ok(), "{advice}");
    advice.changes().iter().map(|change| (change.from, change.to)).collect()
}

#[test]
fn a_failing_lock_gets_the_least_that_passes() {
    let advice = Reckless::advise_orderings();
    assert_eq!(*advice.recommendation(), Recommendation::Strengthen);
    assert_eq!(changes(&advice), [(Relaxed, Some(Acquire)), (Relaxed, Some(Release))]);
    assert_eq!(advice.changes().iter().map(|change| change.line).collect::<Vec<_>>(), [18, 20]);
}

#[test]
fn seq_cst_is_advised_where_nothing_less_will_do() {
    let (store, load) = ((Release, Some(SeqCst)), (Acquire, Some(SeqCst)));
    assert_eq!(changes(&StoreBuffering::advise_orderings()), [store, load, store, load]);
}

#[test]
fn a_passing_lock_gets_what_can_be_weakened_together() {
    let advice = Timid::advise_orderings();
    assert_eq!(*advice.recommendation(), Recommendation::Weaken);
    assert_eq!(changes(&advice), [(SeqCst, Some(Acquire)), (SeqCst, Some(Relaxed)), (SeqCst, Some(Release))]);
    let text = advice.to_string();
    for part in ["advice.rs:18", "on failure, SeqCst -> Relaxed", "`mutex`", "`data_race`", "history:"] {
        assert!(text.contains(part), "no {part} in:\n{text}");
    }
}

#[test]
fn a_needless_fence_goes() {
    assert_eq!(changes(&TooManyFences::advise_orderings()), [(SeqCst, Some(Release)), (SeqCst, None)]);
}

#[test]
fn the_weakest_lock_is_left_alone() {
    let advice = Right::advise_orderings();
    assert_eq!((advice.recommendation(), changes(&advice)), (&Recommendation::Keep, Vec::new()));
}

#[test]
fn advice_covers_only_the_selected_properties() {
    let advice = Right::checker().only(["mutex"]).advise_orderings();
    assert_eq!(changes(&advice), [(Acquire, Some(Relaxed)), (Release, Some(Relaxed))]);
    assert!(!advice.to_string().contains("data_race"), "{advice}");
}

#[test]
fn no_ordering_mends_a_logic_fault() {
    let advice = TestThenSet::advise_orderings();
    assert_eq!(*advice.recommendation(), Recommendation::FixTheLogic);
    assert!(advice.changes().is_empty() && advice.report().violated("mutex"), "{advice}");
}

#[test]
fn a_check_that_cannot_tell_is_no_pass() {
    for checker in [Timid::checker().time_limit(Duration::ZERO), Timid::checker().memory(Memory::SeqCst)] {
        let advice = checker.advise_orderings();
        assert!(matches!(advice.recommendation(), Recommendation::Unknown(_)), "{advice}");
        assert!(advice.changes().is_empty() && !advice.is_minimal(), "{advice}");
    }
}
