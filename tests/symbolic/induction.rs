//! `inductive`, by enumeration and on diagrams.

use fds_core::prelude::*;

use crate::common::{agree, expect, steps, unknown_because};

system! {
    system Semaphore<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: request y; cs: release y; } }
        inductive mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        inductive token: count(0..N, |j| P[j].at(cs)) == if y { 0 } else { 1 };
        inductive modest: forall(0..N, |j| true && (j != 1 || !P[j].at(cs)) && j < N);
        inductive held: !y;
    }

    system Steps {
        shared n: 0..8 = 0;
        process P { loop { n = (n + 2) % 8; } }
        inductive even: n % 2 == 0;
        inductive avoids[k in 0..2]: n != 5 - k;
        inductive avoids_odd: n != 5;
    }

    system Failing<const START: usize> {
        shared n: 0..4 = START;
        shared owner: Option<0..2> = Some(0);
        process P { assert!(n != 2); owner = None; }
        inductive small: n < 3;
        inductive owned: owner.unwrap() < 2;
    }

    system Stamps {
        shared old: Stamp = 0;
        shared new: Stamp = 0;
        process P { loop { (old, new) = (new, fresh()); } }
        inductive ordered: old <= new;
        inductive unused: old == 0;
    }

    system Timed {
        shared n: 0..3 = 0;
        process A { #[within(0..=1)] n = 1; }
        process B { #[within(5..=6)] if n == 0 { n = 2; } }
        inductive typed: n < 3;
        inductive in_time: n < 2;
    }

    system Published {
        shared x: bool = false;
        shared ready: bool = false;
        process W { x.store(true, Relaxed); then: ready.store(true, Relaxed); }
        inductive ordered: x || !ready && !W.at(then);
    }

    system Wide {
        shared low: u16 = 0;
        shared high: u16 = 0;
        process A { loop { atomic { await high < u16::MAX; high += 1; } } }
        process B { loop { atomic { await low < high; low += 1; } } }
        inductive ordered: low <= high;
        inductive small: low < 1 << 15;
    }
}

#[track_caller]
fn says(report: &Report, name: &str, words: &str) {
    let explanation = report.trace(name).expect("a trace").explanation().join("\n");
    assert!(explanation.contains(words), "`{name}` should be explained with \"{words}\":\n{report}");
}

fn both<S: System>() -> [Report; 2] {
    [S::check(), agree(S::checker())]
}

#[test]
fn a_failure_shows_the_step_the_conjunct_and_whether_the_state_is_reachable() {
    for report in both::<Semaphore<3>>() {
        expect(&report, &["token"], &["mutex", "modest", "held"]);
        assert_eq!(report.trace("mutex").unwrap().steps()[0].text, "request y");
        says(&report, "mutex", "The first state is unreachable");
        says(&report, "modest", "The first state is reachable");
        says(&report, "modest", "After the step `1 != 1 || !P[1].at(cs)` is false");
        says(&report, "held", "In this initial state `!y` is false");
        assert_eq!((steps(&report, "modest"), steps(&report, "held")), (1, 0));
    }
}

#[test]
fn a_reachable_failure_is_preferred() {
    for report in both::<Steps>() {
        expect(&report, &["even"], &["avoids", "avoids_odd"]);
        says(&report, "avoids_odd", "is unreachable");
        says(&report, "avoids", "is reachable");
        assert!(report.finding("avoids").detail.as_ref().unwrap().ends_with("for k = 1"), "{report}");
    }
}

#[test]
fn a_failing_step_matters_only_if_it_is_reachable() {
    for report in
        [Failing::<0>::checker(), Failing::<0>::checker().engine(Engine::Symbolic)].map(|checker| checker.run())
    {
        expect(&report, &["small"], &["owned"]);
        says(&report, "owned", "cannot be evaluated: `unwrap` of `None`");
        assert!(report.finding("small").detail.as_ref().unwrap().contains("none is reachable"), "{report}");
    }
    both::<Failing<2>>().iter().for_each(|report| unknown_because(report, "small", "`assertions` is violated"));
}

#[test]
fn a_large_space_goes_to_the_diagrams_unasked() {
    let report = Semaphore::<40>::checker().only(["token", "mutex"]).run();
    expect(&report, &["token", "assertions"], &["mutex"]);
    says(&report, "mutex", "is unreachable");
}

#[test]
fn a_state_too_deep_to_reach_is_not_called_unreachable() {
    let report = Wide::checker().only(["ordered", "small"]).run();
    expect(&report, &["ordered"], &["small"]);
    says(&report, "small", "is not known");
}

#[test]
fn stamps_are_enumerated() {
    expect(&Stamps::check(), &["ordered"], &["unused"]);
    unknown_because(&Stamps::checker().engine(Engine::Symbolic).run(), "ordered", "`Stamp`");
}

#[test]
fn time_bounds_are_ignored() {
    let report = Timed::check();
    expect(&report, &["typed"], &["in_time"]);
    says(&report, "in_time", "is not known");
}

#[test]
fn weak_orderings_give_no_verdict() {
    unknown_because(&Published::check(), "ordered", "Relaxed");
    expect(&agree(Published::checker()), &["ordered"], &[]);
}

#[test]
fn fail_fast_stops_at_a_failure() {
    unknown_because(&Steps::checker().fail_fast(true).run(), "deadlock", "first violation");
}
