//! Invariance, deadlock and response under justice and compassion.

use crate::common::*;
use fds_core::prelude::*;

#[path = "../systems/textbook.rs"]
mod systems;

use systems::*;

#[test]
fn testing_before_setting_breaks_exclusion() {
    let report = Try1::checker().reduce(false).run();
    expect(&report, &["deadlock"], &["mutex"]);
    assert_eq!(report.states(), 36);
    assert_eq!(steps(&report, "mutex"), 8);
}

#[test]
fn setting_before_testing_deadlocks() {
    let report = Try2::checker().reduce(false).run();
    expect(&report, &["mutex"], &["deadlock"]);
    assert_eq!(report.states(), 32);
    assert_eq!(steps(&report, "deadlock"), 6);
}

#[test]
fn alternation_starves() {
    let report = Try3::checker().reduce(false).run();
    expect(&report, &["mutex", "deadlock"], &["access1", "access2"]);
    assert_eq!(report.states(), 30);
    assert!(report.trace("access1").unwrap().loop_start().is_some());
}

#[test]
fn peterson_is_right() {
    let report = Peterson::checker().reduce(false).run();
    expect(&report, &["mutex", "contention", "access", "deadlock", "assertions"], &[]);
    assert_eq!(report.states(), 42);
    assert_eq!(steps(&report, "contention"), 6);
    Peterson::check().assert_ok();
}

#[test]
fn a_strong_semaphore_serves_everyone() {
    let report = MuxSem::<5>::checker().reduce(false).run();
    expect(&report, &["mutex", "access"], &[]);
    assert_eq!(report.states(), 112);
}

#[test]
fn a_weak_semaphore_starves() {
    let report = WeakSem::<3>::checker().reduce(false).run();
    expect(&report, &["progress"], &["access"]);
    assert_eq!(report.states(), 20);
}

#[test]
fn declared_compassion_counts() {
    DeclaredCompassion::<4>::check().assert_ok();
}

#[test]
fn spinning_in_place_is_fair() {
    let report = Spinner::checker().reduce(false).run();
    expect(&report, &["deadlock"], &["leaves"]);
    assert_eq!(report.states(), 2);
}

#[test]
fn no_fair_run_proves_nothing() {
    assert!(NoFairRun::check().unknown("vacuous"));
}

#[test]
fn leaving_a_range_is_reported() {
    let report = Overflow::checker().reduce(false).run();
    expect(&report, &[], &["assertions"]);
    assert_eq!(steps(&report, "assertions"), 3);
    assert!(report.unknown("small"));
}

#[test]
fn finishing_is_no_deadlock() {
    let report = LostUpdate::checker().reduce(false).run();
    expect(&report, &["deadlock"], &["total"]);
    assert_eq!(report.states(), 12);
    assert_eq!(steps(&report, "total"), 4);
}

#[test]
fn choices_are_all_explored() {
    let report = Nondeterminism::checker().reduce(false).run();
    expect(&report, &["negative"], &[]);
    assert_eq!(report.states(), 436);
    assert_eq!(steps(&report, "negative"), 3);
}

#[test]
#[should_panic(expected = "mutex")]
fn assert_ok_names_the_property() {
    Try1::check().assert_ok();
}
