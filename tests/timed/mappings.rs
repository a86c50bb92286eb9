//! Timed simulation mappings: relations over `first` and `last` of both systems.

use fds_core::prelude::*;
use fds_core::{Match, Timed};

use crate::common::*;
use crate::lock::{Fischer, Milestones, by_mappings};
use crate::timed_counter::{Counter, Reporter, counter, mapping, reporter};

system! {
    /// Reports once, no sooner than `WAIT`.
    system Patient<const WAIT: usize> {
        process R { locations silent, reported; #[within(WAIT..)] output report at silent { goto reported; } }
    }

    /// Its hidden step falls where a `Reporter<4, 4>` takes none.
    system Halfway {
        process R {
            locations fresh, ready, reported;
            #[within(2..=2)] rule prepare at fresh { goto ready; }
            #[within(2..=2)] output report at ready { goto reported; }
        }
    }

    system Whenever {
        process R { locations silent, reported; output report at silent { goto reported; } }
    }

    system Failing {
        shared count: 0..1 = 0;
        process R { locations here; #[within(0..=9)] output report { count += 1; } }
    }
}

type Three = Counter<3, 1, 2>;

fn explanation(report: &Report) -> String {
    report.trace("refinement").expect("a trace").explanation().join(" ")
}

/// The paper's mapping for `Three`, with one more condition.
fn also(condition: impl Fn(&Timed<counter::State<3, 1, 2>>, &Timed<reporter::State<4, 8>>) -> bool + Sync) -> Report {
    Three::refines::<Reporter<4, 8>>().timed_relation(|s, u| mapping(s, u, (1, 2)) && condition(s, u)).run()
}

/// Tries a range of mappings against one reporter. Only the paper's can be a simulation where the bounds are tight, and
/// it is one exactly if the automatic check finds that the counter refines the reporter.
fn sweep<const A1: usize, const A2: usize>() {
    let refines = Three::refines::<Reporter<A1, A2>>().run().holds("refinement");
    for per_step in (0..3).flat_map(|least| (1..4).map(move |most| (least, most))) {
        let report = Three::refines::<Reporter<A1, A2>>().timed_relation(|s, u| mapping(s, u, per_step)).run();
        let holds = report.holds("refinement");
        assert!(holds || report.violated("refinement"), "{report}");
        if per_step == (1, 2) || !refines || (A1, A2) == (4, 8) {
            assert_eq!(holds, refines && per_step == (1, 2), "{per_step:?}: {report}");
        }
    }
}

#[test]
fn the_mapping_of_the_counter_agrees_with_the_automatic_check() {
    sweep::<4, 8>();
    sweep::<5, 8>();
    sweep::<4, 7>();
    sweep::<0, 20>();
    Counter::<0, 1, 2>::refines::<Reporter<1, 2>>().timed_relation(|s, u| mapping(s, u, (1, 2))).run().assert_ok();
}

#[test]
fn large_constants_are_no_obstacle() {
    let check = Counter::<2, 1_000_000, 3_000_000>::refines::<Reporter<3_000_000, 9_000_000>>();
    check.timed_relation(|s, u| mapping(s, u, (1_000_000, 3_000_000))).run().assert_ok();
}

#[test]
fn the_mappings_of_the_lock_hold_and_tightened_ones_fail() {
    by_mappings::<2>(0).iter().for_each(Report::assert_ok);
    for report in by_mappings::<2>(1) {
        assert!(explanation(&report).contains("`entry` has first 0 and last"), "{report}");
    }
}

#[test]
fn each_condition_has_its_explanation() {
    let start = also(|_, u| u.last("report") > 8);
    assert!(start.trace("refinement").unwrap().is_empty() && explanation(&start).contains("no initial state"));
    let step = also(|s, _| s.c.left != 1);
    assert!(explanation(&step).contains("Step 2 has no match"), "{step}");
    let wait = also(|_, u| u.last("report") >= 1);
    assert!(explanation(&wait).contains("no longer related"), "{wait}");
}

#[test]
fn the_bounds_of_the_specification_count_though_the_relation_omits_them() {
    let same = |s: &reporter::State<4, 8>, at| s.r.at == at;
    let early = Reporter::<4, 8>::refines::<Reporter<5, 8>>()
        .timed_relation(|s, u| same(s, u.r.at) && s.last("report") == u.last("report"))
        .run();
    assert!(explanation(&early).contains("cannot take `report` now"), "{early}");
    let late = Reporter::<4, 8>::refines::<Reporter<0, 7>>().relation(|s, u| same(s, u.r.at)).run();
    assert!(explanation(&late).contains("`R.report` must step sooner"), "{late}");
}

#[test]
fn a_failure_between_whole_times_is_found() {
    let report = also(|_, u| !(u.last("report") > 2 && u.last("report") < 3));
    assert!(explanation(&report).contains("/2"), "{report}");
}

#[test]
fn unreachable_clock_values_are_not_asked_about() {
    // The counter's `decrement` never has more than 2 left, so the second half relates nothing.
    let check = Three::refines::<Reporter<4, 8>>();
    check.timed_relation(|s, u| mapping(s, u, (1, 2)) || (s.c.left > 0 && s.last("decrement") > 2)).run().assert_ok();
}

#[test]
fn clocks_without_an_upper_bound_can_be_compared() {
    let by = |margin: usize| {
        let check = Patient::<5>::refines::<Patient<3>>();
        check.timed_relation(move |s, u| s.r.at == u.r.at && u.first("report") <= s.first("report") + margin).run()
    };
    by(0).assert_ok();
    expect(&by(1), &[], &["refinement"]);
}

#[test]
fn a_plain_relation_serves_a_specification_without_bounds() {
    let by = |flipped: bool| {
        Three::refines::<Whenever>().relation(move |s, u| (s.c.at as usize == u.r.at as usize) != flipped).run()
    };
    by(false).assert_ok();
    expect(&by(true), &[], &["refinement"]);
}

#[test]
fn a_hidden_step_in_the_middle_of_a_wait_is_no_violation() {
    let report = Reporter::<4, 4>::refines::<Halfway>()
        .timed_relation(|s, u| match u.r.at {
            halfway::RLocation::Fresh => u.last("prepare") + 2 == s.last("report"),
            halfway::RLocation::Ready => u.last("report") == s.last("report"),
            halfway::RLocation::Reported => s.r.at == reporter::RLocation::Reported,
        })
        .run();
    expect_unknown(&report, "refinement", &["hidden step", "prepare"]);
}

#[test]
fn mistakes_are_unknown() {
    expect_unknown(&also(|s, _| s.last("decrment") > 0), "refinement", &["no timed task `decrment`", "`C.decrement`"]);
    expect_unknown(&also(|s, u| u.first("report") < s.first("report") + usize::MAX), "refinement", &["2^56"]);
    let lock = || Fischer::<2, 1, 2, 3>::refines::<Milestones<2, 1, 3>>().timed_relation(|s, _| s.last("claim") > 0);
    expect_unknown(&lock().run(), "refinement", &["more than one", "`P[1].claim`"]);
    expect_unknown(&lock().matching(|_, _| vec![Match::Same]).run(), "refinement", &["either"]);
    expect_unknown(&Three::refines::<Failing>().timed_relation(|_, _| true).run(), "refinement", &["its own"]);
    let faulty = Failing::refines::<Failing>().timed_relation(|s, u| s.last("report") == u.last("report")).run();
    assert!(faulty.violated("assertions") && !faulty.holds("refinement"), "{faulty}");
}
