//! Only runs in which time diverges count.

use fds_core::Time;
use fds_core::prelude::*;

use crate::common::*;

system! {
    /// Without fairness, only time makes the setter move.
    system Spinner {
        shared go: bool = false;
        process Waiter { waiting: #[within(0..=1)] while !go {} }
        process Setter { #[fair(none)] #[within(3..=5)] go = true; }
        response released: Waiter.at(waiting) => Waiter.done();
        ltl ends: eventually(Waiter.done());
        deadline prompt: Waiter.at(waiting) => Waiter.done() within 6;
    }

    /// Spinning takes no time, so it ends only if the setter is ready by then.
    system Impatient<const START: usize> {
        shared go: bool = false;
        process Waiter { #[within(START..=3)] skip; waiting: #[within(0..=0)] while !go {} }
        process Setter { #[within(2..)] go = true; }
        deadline prompt: Waiter.at(waiting) => Waiter.done() within 0;
    }

    system Trap {
        process P {
            locations start, trapped, spinning, fine;
            rule fall at start { goto trapped; }
            rule walk at start { goto fine; }
            #[within(0..=0)] rule spin at trapped { goto spinning; }
            #[within(0..=0)] rule back at spinning { goto trapped; }
        }
        invariant free: !P.at(trapped);
        reachable caught: P.at(trapped);
        invariant stays: !P.at(fine);
    }

    /// The invariant is false only in the trap, and has no value outside it.
    system FaultyTrap {
        shared divisor: 0..2 = 1;
        process P {
            locations start, trapped, fine;
            rule fall at start { goto trapped; }
            rule walk at start { divisor = 0; goto fine; }
            #[within(0..=0)] rule spin at trapped {}
        }
        invariant free: 1 / divisor == 1 && !P.at(trapped);
    }

    system Meeting<const LATE: usize> {
        process A { locations waiting, met; #[within(0..=2)] sync meet at waiting { goto met; } }
        process B { locations waiting, met; #[within(LATE..=9)] sync meet at waiting { goto met; } }
    }

    /// Two clocks that come back into step only after six units.
    system Beats {
        process Two { loop { #[within(2..=2)] skip; } }
        process Three { loop { #[within(3..=3)] skip; skip; } }
        response never: true => false;
    }

    /// A loop that needs no time at all, which must be shown taking some.
    system Hasty {
        shared x: bool = false;
        process P { loop { #[within(0..=1)] x = !x; } }
        response never: true => false;
    }

    /// The assumption asks for what the bounds rule out.
    system Wishful {
        shared x: bool = false;
        process P { loop { #[within(0..=1)] x = !x; } }
        process Q { #[within(2..)] await x; }
        justice finishes: Q.done();
        response anything: true => false;
    }
}

#[test]
fn a_run_in_which_time_stands_still_is_no_counterexample() {
    let report = Spinner::check();
    report.assert_ok();
    assert_eq!(report.bound("prompt"), Some(6));
}

#[test]
fn a_timelock_can_depend_on_the_clocks() {
    Impatient::<2>::check().assert_ok();
    let report = Impatient::<1>::check();
    expect(&report, &[], &["timelock"]);
    assert_eq!(times(&report, "timelock"), ["1"]);
}

#[test]
fn states_from_which_time_cannot_diverge_do_not_count() {
    let report = Trap::check();
    expect(&report, &["free"], &["timelock", "caught", "stays"]);
    assert_eq!(report.trace("timelock").unwrap().len(), 1);
    assert_eq!(report.trace("stays").unwrap().len(), 1);
}

#[test]
fn an_invariant_without_a_value_is_not_false() {
    expect_unknown(&FaultyTrap::check(), "free", &["`assertions` is violated"]);
}

#[test]
fn a_timelock_is_mentioned_even_if_not_asked_about() {
    let report = Trap::checker().only(["free"]).run();
    assert!(report.warnings().iter().any(|warning| warning.contains("timelock")), "{report}");
}

#[test]
fn a_shared_action_must_suit_the_bounds_of_all() {
    Meeting::<2>::check().assert_ok();
    let report = Meeting::<3>::check();
    expect(&report, &[], &["timelock"]);
    assert_eq!(report.trace("timelock").unwrap().end_time(), Some(Time::from(2)));
}

#[test]
fn the_loop_of_a_lasso_repeats_with_time_passing() {
    let period = |report: Report| report.trace("never").unwrap().period().unwrap().numerator();
    assert_eq!(period(Hasty::check()), 1);
    assert!(period(Beats::check()).is_multiple_of(2));
}

#[test]
fn liveness_is_unknown_where_no_timed_run_is_fair() {
    expect_unknown(&Wishful::check(), "anything", &["no fair run"]);
    expect(&Wishful::checker().feasibility(), &[], &["feasibility"]);
}

system! {
    system NeverFair {
        process P { loop { a: #[within(1..=2)] skip; b: skip; } }
        justice never: false;
        response absurd: P.at(a) => false;
        bounded once: entries(P.at(b)) <= 1 while true;
    }

    system NeverLater {
        process P { loop { a: #[within(0..=0)] skip; b: #[within(0..=0)] skip; } }
        response absurd: P.at(a) => false;
        bounded once: entries(P.at(b)) <= 1 while true;
    }
}

#[test]
fn nothing_holds_for_want_of_a_fair_run_in_which_time_diverges() {
    // `once` is violated, which with `fail_fast` stops the search for a fair run that replays.
    let hasty =
        [NeverFair::checker(), NeverLater::checker()].map(|checker| checker.only(["absurd", "once"]).fail_fast(true));
    for report in [NeverFair::check(), NeverLater::check()].into_iter().chain(hasty.map(|checker| checker.run())) {
        assert!(report.unknown("absurd"), "{report}");
    }
}
