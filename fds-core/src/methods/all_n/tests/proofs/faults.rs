//! Conditions without a value, and starts that may fail.

use super::{proved, proves};
use crate::{System, system};

system! {
    system Valueless<const N: usize> {
        process P[i in 0..N] { start: skip; }
        invariant divides: 6 / (3 - count(0..N, |j| P[j].done())) != 7;
    }

    system ValuelessLater<const N: usize> {
        process P[i in 0..N] { start: skip; }
        response divides: true => 6 / (3 - count(0..N, |j| P[j].done())) != 7;
    }

    system ValuelessJustice<const N: usize> {
        process P[i in 0..N] { start: skip; }
        justice divides: 6 / (3 - count(0..N, |j| P[j].done())) != 7;
        response trivial: true => true;
    }

    system FailsFirst<const N: usize> {
        process P[i in 0..N] { local mine: 0..3 = i; await mine < 3; }
    }

    /// Each process starts as if alone, which these are not.
    system CountsFirst<const N: usize> {
        process P[i in 0..N] { local all: 0..=N = count(0..N, |j| j >= 0); skip; }
        invariant few[i in 0..N]: P[i].all < 3;
    }

    /// From N = 7 on its type has no value.
    system NoValue<const N: usize> {
        shared x: N..7 = any;
        process P[i in 0..N] { await x > 0; }
    }

    system ShortArray<const N: usize> {
        shared flag: [bool; N - 1] = [false; N - 1];
        process P[i in 0..N] { flag[i] = true; }
    }

    system PastTheEnd<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] { flag[i + 1] = true; }
    }

    system FixedPastTheEnd<const N: usize> {
        shared flag: [bool; N] = [false; N];
        process P[i in 0..N] { flag[N] = true; }
    }
}

#[test]
fn a_condition_without_a_value_is_a_fault() {
    for model in [Valueless::<2>::__model(), ValuelessLater::<2>::__model(), ValuelessJustice::<2>::__model()] {
        assert!(!proved(&model, false).contains(&"assertions") && !proved(&model, true).contains(&"divides"));
    }
}

#[test]
fn a_start_that_may_fail_or_that_counts_the_processes_is_not_taken_for_granted() {
    assert!(proved(&FailsFirst::<2>::__model(), false).is_empty());
    assert!(!proved(&CountsFirst::<2>::__model(), false).contains(&"few"));
}

#[test]
fn a_type_that_may_be_empty_gives_no_start() {
    assert!(proved(&NoValue::<2>::__model(), false).is_empty());
}

#[test]
fn an_array_may_be_shorter_than_the_family_that_indexes_it() {
    proves::<ShortArray<2>>(&[]);
}

#[test]
fn an_index_may_lie_past_the_last_process() {
    proves::<PastTheEnd<2>>(&[]);
    proves::<FixedPastTheEnd<2>>(&[]);
}
