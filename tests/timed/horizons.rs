//! Invariants over `first` and `last`.

use fds_core::prelude::*;

use crate::common::*;

system! {
    system Two {
        process A { #[within(2..=5, task = a)] skip; }
        process B { skip; #[within(1..=4, task = b)] skip; }
        invariant width: implies(!A.done(), last(a) - first(a) == 3);
        invariant never_late: last(a) >= 0 && last(b).min(last(a)) >= 0;
        invariant disabled: implies(A.done(), first(a) == 0 && last(a) > 1_000_000);
        invariant apart: implies(!A.done(), first(b) - first(a) <= 4);
        invariant closer: implies(!A.done(), first(b) - first(a) <= 3);
        invariant whole: implies(!A.done(), last(a) <= 3 || last(a) >= 4);
        invariant doubled: implies(!A.done(), 2 * last(a) <= 10);
        invariant summed: first(a) + first(b) <= 3;
        invariant divided: first(a) / 2 <= 1;
    }

    /// `open` has no upper bound, but the other process disables it in time.
    system Open {
        shared closed: bool = false;
        process P { #[within(1.., task = open)] await !closed; }
        process Q { local n: 0..=9 = 0; for _k in 0..9 { #[within(0..=3)] n += 1; } #[within(0..=3)] closed = true; }
        invariant recent: first(open) >= -29;
        invariant more_recent: first(open) >= -28;
    }

    /// Only the clocks in the invariant tell its processes apart.
    system Named {
        process P[i in 0..3] { skip; go: #[within(0..=5)] skip; }
        invariant zero_first: last(P[0].go) <= 5 || last(P[1].go) > 5;
        invariant one_first: last(P[1].go) <= 5 || last(P[0].go) > 5;
        invariant on_time[i in 0..3]: last(P[i].go) >= 0;
    }

    system Stranger {
        process P[i in 0..2] { go: #[within(0..=1)] skip; }
        invariant beyond[i in 0..2]: last(P[i + 1].go) >= 0;
    }
}

#[test]
fn every_point_of_a_zone_is_tested() {
    expect(&Two::check(), &["width", "never_late", "disabled", "apart", "doubled"], &["closer", "whole"]);
}

#[test]
fn a_violation_between_whole_times_has_a_fractional_trace() {
    assert_eq!(Two::check().trace("whole").unwrap().end_time().unwrap().to_string(), "3/2");
}

#[test]
fn forms_that_zones_cannot_decide_are_unknown() {
    let report = Two::check();
    expect_unknown(&report, "summed", &["cannot be decided", "horizons.rs:"]);
    expect_unknown(&report, "divided", &["cannot be decided", "horizons.rs:"]);
}

#[test]
fn a_clock_without_an_upper_bound_is_followed_as_far_as_it_is_compared() {
    expect(&Open::check(), &["recent"], &["more_recent"]);
}

#[test]
fn a_process_whose_clock_is_named_is_not_interchangeable() {
    expect(&Named::check(), &["on_time"], &["zero_first", "one_first"]);
    assert_eq!(Named::checker().only(["on_time"]).run().states(), 10);
}

#[test]
fn the_task_of_no_process_is_a_fault() {
    expect(&Stranger::check(), &[], &["assertions"]);
}
