//! What counts as a fair run.

use fds_core::prelude::*;

use crate::common::*;

system! {
    /// `A` can move only while `open`, which `B` keeps flipping.
    system Flicker<const STRONG: usize> {
        shared open: bool = false;
        process A {
            pick: if STRONG == 1 {
                #[fair(strong)]
                await open;
            } else {
                await open;
            }
        }
        process B { loop { open = !open; } }
        response passes: A.at(pick) => A.done();
    }

    /// Fairness is owed to the choice as a whole, not to each branch.
    system Biased {
        shared lucky: bool = false;
        process A { loop { choose { true => { skip; } true => { lucky = true; } } } }
        response eventually_lucky: true => lucky;
    }

    system Insistent {
        shared lucky: bool = false;
        process A { loop { choose { true => { lucky = false; } true => { lucky = true; } } } }
        justice luck: lucky;
        response eventually_lucky: true => lucky;
    }

    /// Each compassion rules out one state of the cycle, and with it the premise of the next.
    system Peeling {
        shared x: 0..4 = 0;
        process A { loop { x = any(0..3); } }
        compassion no_two: (x == 2, x == 3);
        compassion no_one: (x == 1, x == 2);
        response leaves_zero: x == 0 => x == 3;
        ltl settles: eventually(always(x == 0));
    }

    system Hopeless {
        shared x: bool = false;
        process A { loop { skip; } }
        justice never: x;
    }
}

#[test]
fn only_strong_fairness_serves_a_flickering_guard() {
    expect(&Flicker::<0>::check(), &[], &["passes"]);
    expect(&Flicker::<1>::check(), &["passes"], &[]);
}

#[test]
fn a_choice_may_always_go_one_way() {
    expect(&Biased::check(), &[], &["eventually_lucky"]);
    expect(&Insistent::check(), &["eventually_lucky"], &[]);
}

#[test]
fn compassion_is_applied_until_nothing_changes() {
    let report = Peeling::check();
    expect(&report, &["settles"], &["leaves_zero"]);
    let trace = report.trace("leaves_zero").unwrap();
    assert_eq!((trace.loop_start(), trace.len()), (Some(0), 1));
}

#[test]
fn feasibility_can_be_asked_for() {
    let report = Insistent::checker().feasibility();
    assert!(report.holds("feasibility") && report.trace("feasibility").unwrap().loop_start().is_some());
    assert!(Hopeless::checker().feasibility().violated("feasibility"));
}

system! {
    /// The goal has no value at the start, and is false for ever after.
    system Undefined {
        shared x: 0..2 = 0;
        process P { loop { x = 1; } }
        response ends: true => 1 / x == 0;
    }
}

#[test]
fn a_lasso_is_not_trusted_where_a_predicate_has_no_value() {
    let report = Undefined::check();
    assert!(report.violated("assertions") && report.unknown("ends"), "{report}");
}
