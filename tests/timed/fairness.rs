//! Strong fairness to a step with a lower bound.

use fds_core::Time;
use fds_core::prelude::*;

use crate::common::*;

system! {
    /// The semaphore is free for `LEAST..=MOST` at a time.
    system Semaphore<const LEAST: usize, const MOST: usize> {
        shared free: bool = true;
        process Hog {
            loop {
                #[within(LEAST..=MOST)] request free;
                #[within(1..=1)] release free;
            }
        }
        process Slow { asking: #[within(3..)] request free; release free; }
        response served: Slow.at(asking) => Slow.done();
        ltl ends: eventually(Slow.done());
    }

    /// The hog offers the semaphore each time, but may keep it for good.
    system Keeper {
        shared free: bool = true;
        process Hog { loop { #[within(3..=3)] request free; noncritical; release free; } }
        process Slow { asking: #[within(3..)] request free; release free; }
        response served: Slow.at(asking) => Slow.done();
        response served_or_kept: Slow.at(asking) => Slow.done() || !free;
        ltl served_if_released: implies(always(eventually(free)), eventually(Slow.done()));
    }

    /// Time passes only while the door is open, so it must open for less than one unit.
    system Door {
        shared open: bool = true;
        process Porter { loop { #[within(0..=1)] open = false; #[within(0..=0)] open = true; } }
        process Guest { #[fair(strong)] #[within(1..)] await open; }
        ltl enters: eventually(Guest.done());
    }

    /// The idler keeps the clock that it shares with the guest running, so in time the guest is ripe at each opening.
    system SharedClock<const LEAST: usize> {
        shared open: bool = false;
        process Porter { loop { #[within(LEAST..=1)] open = !open; } }
        process Idler { #[fair(none)] #[within(9.., task = turn)] skip; }
        process Guest { #[fair(strong)] #[within(9.., task = turn)] await open; }
        ltl ends: eventually(Guest.done() || Idler.done());
    }
}

#[test]
fn a_step_that_is_ripe_again_and_again_is_taken() {
    Semaphore::<3, 3>::check().assert_ok();
    Semaphore::<3, 9>::check().assert_ok();
}

#[test]
fn strong_fairness_cannot_override_a_lower_bound() {
    let report = Semaphore::<2, 2>::check();
    expect(&report, &[], &["served", "ends"]);
    assert_eq!(report.trace("served").unwrap().period(), Some(Time::from(3)));
}

#[test]
fn a_step_that_only_could_be_ripe_is_owed_nothing() {
    expect(&Semaphore::<2, 3>::check(), &[], &["served", "ends"]);
    expect(&Semaphore::<0, 9>::check(), &[], &["served", "ends"]);
}

#[test]
fn a_run_may_come_to_rest_after_passing_a_step_over() {
    expect(&Keeper::check(), &["served_or_kept", "served_if_released"], &["served"]);
}

#[test]
fn a_step_may_be_withheld_only_between_whole_times() {
    assert_eq!(Door::check().trace("enters").unwrap().period().unwrap().to_string(), "1/2");
}

#[test]
fn a_clock_that_a_loop_never_restarts_ripens_in_the_end() {
    SharedClock::<1>::check().assert_ok();
    expect_unknown(&SharedClock::<0>::check(), "ends", &["unfair to Guest"]);
}

#[test]
fn a_saved_lasso_replays_only_while_it_can_be_fair() {
    let saved = Semaphore::<2, 2>::check().to_json();
    expect(&Semaphore::<2, 3>::checker().replay(&saved, "served").unwrap(), &[], &["served"]);
    assert!(Semaphore::<3, 3>::checker().replay(&saved, "served").unwrap().unknown("served"));
}
