//! What bounds mean: on statements, on shared tasks, and for deadlines, races and fairness.

use fds_core::Time;
use fds_core::prelude::*;

use crate::common::*;

system! {
    /// Fischer's lock as code, with a plain variable inside.
    system Statements<const A: usize, const B: usize> {
        shared x: Option<0..2> = None;
        process P[i in 0..2] {
            loop {
                noncritical;
                ask: loop {
                    await x.is_none();
                    #[within(0..=A)]
                    x = Some(i);
                    #[within(B..)]
                    if x == Some(i) { break; }
                }
                cs: critical;
                x = None;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        response progress: P[0].at(ask) => P[0].at(cs) || P[1].at(cs);
        response access: P[0].at(ask) => P[0].at(cs);
        deadline entry: P[0].at(ask) => P[0].at(cs) || P[1].at(cs) within 100;
    }

    system Sharing {
        process Own[i in 0..3] { #[within(1..=2)] skip; }
        process Shared[i in 0..3] { #[within(1..=2, task = turn)] skip; }
        deadline own: true => forall(0..3, |j| Own[j].done()) within 2;
        deadline shared: true => forall(0..3, |j| Shared[j].done()) within 5;
    }

    system Graded {
        process P[i in 0..3] { #[within(2 * i..=2 * i + 1)] skip; }
        invariant in_order[i in 1..3]: implies(P[i].done(), P[i - 1].done());
        deadline finish[i in 0..3]: true => P[i].done() within 5;
        deadline never_asked: false => false within 0;
        deadline at_once: true => true within 0;
    }

    /// The alarm's clock starts again whenever it is disabled.
    system Watchdog<const KICK: usize> {
        shared armed: bool = true;
        process Kicker {
            loop {
                #[within(1..=KICK)] armed = false;
                #[within(0..=1)] armed = true;
            }
        }
        process Alarm { #[within(4..=5)] await armed; }
        invariant silent: !Alarm.done();
        reachable rings: Alarm.done();
        bounded kicks: entries(!armed) <= 100 while !Alarm.done();
    }

    system Overtaking<const LEAST: usize> {
        shared ticks: bool = false;
        process Fast { loop { #[within(LEAST..=3)] ticks = !ticks; } }
        process Slow { #[within(0..=11)] skip; }
        bounded rises: entries(ticks) <= 3 while !Slow.done();
    }

    system Outpaced<const SLOW: usize> {
        shared ticks: bool = false;
        process Fast { loop { #[within(2..=3)] ticks = !ticks; } }
        process Slow { #[within(0..=SLOW)] skip; }
        bounded rises: entries(ticks) <= 3 while !Slow.done();
    }

    system Untimed {
        process P { asked: skip; skip; }
        deadline soon: P.at(asked) => P.done() within 1000;
        response in_the_end: P.at(asked) => P.done();
    }

    system Slots<const READ: usize> {
        data value: 0..2 = 0;
        process Writer { #[within(0..=2)] value = 1; }
        process Reader { local seen: 0..2 = 0; #[within(READ..)] seen = value; }
    }

    system Turns<const LEAST: usize> {
        data value: 0..2 = 0;
        process P[i in 0..2] { #[within(LEAST..=2, task = turn)] value = i; }
    }

    /// The reader's guard is false until the write if `WAS` is 0, and from the write on if it is 1.
    system Polling<const WAS: usize> {
        data ready: bool = WAS == 1;
        process Writer { #[within(0..=1)] ready = WAS == 0; }
        process Reader { #[within(2..=3)] await ready; }
    }

    system Overflow<const LATE: usize> {
        shared stop: bool = false;
        process P { local n: 0..2 = 1; #[within(LATE..)] atomic { await !stop; n += 1; } }
        process Q { #[within(0..=2)] stop = true; }
    }
}

#[test]
fn bounds_on_statements_make_a_lock() {
    expect(&Statements::<1, 2>::check(), &["mutex", "progress", "deadlock", "timelock"], &["access", "entry"]);
    expect(&Statements::<2, 2>::check(), &[], &["mutex"]);
}

#[test]
fn a_shared_task_has_one_clock() {
    let report = Sharing::check();
    expect(&report, &["own"], &["shared"]);
    assert_eq!((report.bound("own"), report.bound("shared")), (Some(2), Some(6)));
}

#[test]
fn a_deadline_has_a_run_that_attains_its_worst_case() {
    let report = Sharing::check();
    for (name, worst) in [("own", 2), ("shared", 6)] {
        assert_eq!(report.trace(name).unwrap().end_time(), Some(Time::from(worst)));
        assert_eq!(times(&report, name).last(), Some(&worst.to_string()));
    }
}

#[test]
fn bounds_may_depend_on_the_index() {
    let report = Graded::check();
    report.assert_ok();
    assert_eq!(report.bound("finish"), Some(5));
}

#[test]
fn a_deadline_that_never_waits_has_the_worst_case_zero() {
    let report = Graded::check();
    assert_eq!((report.bound("never_asked"), report.bound("at_once")), (Some(0), Some(0)));
    assert!(report.warnings().iter().any(|warning| warning.contains("never_asked")), "{report}");
}

#[test]
fn a_clock_starts_again_when_its_task_is_enabled_again() {
    expect(&Watchdog::<3>::check(), &["silent"], &["rings", "kicks"]);
    let report = Watchdog::<4>::checker().reduce(false).run();
    expect(&report, &["rings"], &["silent"]);
    assert_eq!(times(&report, "silent"), ["4"]);
}

#[test]
fn time_limits_how_often_something_can_happen() {
    let report = Overtaking::<2>::check();
    expect(&report, &["rises"], &[]);
    assert_eq!(report.bound("rises"), Some(3));
}

#[test]
fn a_count_far_above_its_limit_is_exact() {
    let report = Outpaced::<1000>::check();
    expect(&report, &[], &["rises"]);
    assert_eq!(report.bound("rises"), Some(250));
}

#[test]
fn without_a_lower_bound_any_number_of_steps_fit_into_an_instant() {
    let report = Overtaking::<0>::check();
    expect(&report, &[], &["rises"]);
    assert_eq!((report.bound("rises"), report.trace("rises").unwrap().period()), (None, Some(Time::from(0))));
}

#[test]
fn without_upper_bounds_no_time_is_enough() {
    let report = Untimed::check();
    expect(&report, &["in_the_end"], &["soon"]);
    assert_eq!(report.bound("soon"), None);
    assert_eq!(report.trace("soon").unwrap().loop_start(), Some(0));
}

#[test]
fn accesses_race_only_if_they_can_coincide() {
    expect(&Slots::<3>::check(), &["data_race"], &[]);
    let report = Slots::<2>::check();
    expect(&report, &[], &["data_race"]);
    assert_eq!(report.trace("data_race").unwrap().end_time(), Some(Time::from(2)));
}

#[test]
fn a_shared_task_keeps_its_steps_apart_by_its_lower_bound() {
    expect(&Turns::<1>::check(), &["data_race"], &[]);
    expect(&Turns::<0>::check(), &[], &["data_race"]);
}

#[test]
fn a_false_guard_reads_whatever_its_lower_bound() {
    expect(&Polling::<0>::check(), &[], &["data_race"]);
    expect(&Polling::<1>::check(), &[], &["data_race"]);
}

#[test]
fn a_step_fails_only_if_its_time_comes() {
    expect(&Overflow::<3>::check(), &["assertions"], &["deadlock"]);
    let report = Overflow::<2>::check();
    expect(&report, &[], &["assertions"]);
    assert_eq!(times(&report, "assertions"), ["2"]);
}

#[test]
fn a_saved_trace_replays_only_while_its_times_are_possible() {
    let saved = Statements::<2, 2>::check().to_json();
    expect(&Statements::<3, 2>::checker().replay(&saved, "mutex").unwrap(), &[], &["mutex"]);
    assert!(Statements::<1, 2>::checker().replay(&saved, "mutex").unwrap_err().step().is_some());
}

#[test]
fn random_runs_keep_to_the_bounds() {
    assert!(Watchdog::<3>::checker().simulate(1, 20, 30).unknown("silent"));
    assert!(!times(&Watchdog::<4>::checker().simulate(1, 20, 30), "silent").is_empty());
}
