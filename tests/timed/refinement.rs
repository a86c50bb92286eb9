//! Timed refinement: automatic, and by matching steps.

use fds_core::prelude::*;
use fds_core::{Match, Time};

use crate::common::*;
use crate::lock::{Fischer, Milestones, TimedMutex, milestones_of};
use crate::timed_counter::{Counter, Reporter, counter, reporter};

system! {
    /// Reports after a hidden step.
    system Prepared<const PAUSE: usize> {
        process R[i in 1..2] {
            locations fresh, ready, reported;
            #[within(PAUSE..=6)]
            rule prepare(_way in 0..2) at fresh { goto ready; }
            #[within(0..=2)]
            output report at ready { goto reported; }
        }
    }

    system Whenever {
        process R { locations silent, reported; output report at silent { goto reported; } }
    }

    system Undecided {
        process R {
            locations fresh, ready, reported;
            rule prepare at fresh { goto ready; }
            output report at ready { goto reported; }
        }
    }

    /// It guesses at the first action how soon the second will come.
    system Guessing {
        process R {
            locations start, soon, late;
            output tick at start { choose { true => { goto soon; } true => { goto late; } } }
            #[within(0..=1)] output tock at soon { goto start; }
            #[within(2..=3)] output tock at late { goto start; }
        }
    }

    system Clockwork {
        process C {
            locations start, ticked;
            output tick at start { goto ticked; }
            #[within(2..=2)] output tock at ticked { goto start; }
        }
    }
}

type Three = Counter<3, 1, 2>;

fn explanation(report: &Report) -> String {
    report.trace("refinement").expect("a trace").explanation().join(" ")
}

#[test]
fn a_step_that_comes_too_early_is_shown_with_its_time() {
    let report = Three::refines::<Reporter<5, 8>>().run();
    assert_eq!(times(&report, "refinement"), ["1", "2", "3", "4"]);
    assert!(explanation(&report).contains("may not step before time 5"), "{report}");
}

#[test]
fn waiting_past_an_upper_bound_is_shown_with_its_time() {
    let report = Three::refines::<Reporter<4, 7>>().run();
    assert_eq!(report.trace("refinement").unwrap().end_time(), Some(Time::from(8)));
    assert!(explanation(&report).contains("must step by time 7"), "{report}");
}

#[test]
fn only_one_side_need_be_timed() {
    Three::refines::<Whenever>().run().assert_ok();
    Three::refines::<Undecided>().run().assert_ok();
    expect(&Whenever::refines::<Reporter<0, 100>>().run(), &[], &["refinement"]);
}

#[test]
fn actions_can_be_mapped() {
    let report = |action| (action == clockwork::Action::Tock).then_some(whenever::Action::Report);
    let twice = Clockwork::refines::<Whenever>().map_actions(report).run();
    assert_eq!(times(&twice, "refinement"), ["0", "2", "2", "4"]);
}

#[test]
fn a_specification_with_choices_is_unknown_with_advice() {
    expect_unknown(
        &Three::refines::<Prepared<3>>().run(),
        "refinement",
        &["hidden step", "refinement.rs:", ".matching("],
    );
    expect_unknown(&Clockwork::refines::<Guessing>().run(), "refinement", &["several ways", "tick"]);
}

/// The counter against `Prepared`, which prepares when this many steps are left.
fn preparing<const PAUSE: usize>(left: usize, rule: &str) -> Report {
    let is_time = |after: &counter::State<3, 1, 2>| after.c.left == left && after.c.at == counter::CLocation::Counting;
    Three::refines::<Prepared<PAUSE>>()
        .matching(|step, _| vec![if is_time(&step.after) { Match::rule(rule) } else { Match::Same }])
        .run()
}

#[test]
fn matching_steps_must_be_on_time() {
    preparing::<3>(0, "R[1].prepare(1)").assert_ok();
    preparing::<3>(0, "prepare").assert_ok();
    assert!(explanation(&preparing::<4>(0, "prepare")).contains("may not step before time 4"));
    assert!(explanation(&preparing::<0>(1, "prepare")).contains("must step by time"));
}

#[test]
fn matching_steps_must_be_enabled() {
    let twice =
        Three::refines::<Prepared<0>>().matching(|_, _| vec![Match::rule("prepare"), Match::rule("prepare")]).run();
    assert!(explanation(&twice).contains("`prepare` is not enabled"), "{twice}");
}

#[test]
fn matching_steps_must_show_the_same_action() {
    let silent = Three::refines::<Reporter<0, 8>>().matching(|_, _| Vec::new()).run();
    assert!(explanation(&silent).contains("the steps given for it show no action"), "{silent}");
    let loud = Three::refines::<Reporter<0, 8>>().matching(|_, _| vec![Match::Action(reporter::Action::Report)]).run();
    assert_eq!(loud.trace("refinement").unwrap().len(), 1);
}

#[test]
fn a_misspelt_rule_is_no_violation() {
    expect_unknown(&preparing::<3>(0, "perpare"), "refinement", &["no hidden step `perpare`", "`prepare`"]);
}

#[test]
fn fischer_passes_the_milestones_on_its_way_to_the_timed_lock() {
    Fischer::<2, 1, 2, 3>::refines::<Milestones<2, 1, 3>>().matching(|step, _| milestones_of(step)).run().assert_ok();
    Milestones::<2, 1, 3>::refines::<TimedMutex<2, 11, 2>>().run().assert_ok();
    expect(&Milestones::<2, 1, 3>::refines::<TimedMutex<2, 10, 2>>().run(), &[], &["refinement"]);
    let hasty = Fischer::<2, 1, 2, 3>::refines::<Milestones<2, 1, 2>>().matching(|step, _| milestones_of(step)).run();
    expect(&hasty, &[], &["refinement"]);
}

#[test]
fn the_second_invariant_of_the_paper_needs_a_below_b() {
    expect(&Fischer::<3, 1, 2, 3>::checker().only(["rivals_write_first"]).run(), &["rivals_write_first"], &[]);
    expect(&Fischer::<2, 2, 2, 3>::check(), &[], &["rivals_write_first"]);
}
