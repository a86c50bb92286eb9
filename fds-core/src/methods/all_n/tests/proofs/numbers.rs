//! Numbers that grow with N.

use super::{proves, refusal};
use crate::{System, system};

system! {
    system Sums<const N: usize> {
        process P[i in 0..N] { await false; }
        invariant doubled: 2 * N < 6 || N < 4;
        invariant halved: (3 * N + 3) / 2 <= 2;
        invariant related: N < 4 || N > 2;
    }

    /// A number that is known only by its bounds goes into a variable that is kept exactly.
    system Settled<const N: usize> {
        shared x: 0..4 = 0;
        process P[i in 0..N] { atomic { await N < 4; x = N - 2; } }
        invariant not_one: x != 1;
        invariant not_two: x != 2;
    }

    system Huge<const N: usize> {
        process P[i in 0..N] { await false; }
        invariant vanishes: N * 65536 * 65536 * 65536 * 65536 == 0;
    }

    system Indices<const N: usize> {
        process P[i in 1..N + 3] { idle: await i != 3; }
        invariant first: P[1].at(idle);
        invariant third: P[3].at(idle);
        invariant next: forall(1..N + 2, |j| P[j].at(idle) || P[j + 1].done());
        invariant large: N > 3;
        invariant no_last: forall(1..N + 3, |j| j != N + 2);
    }

    system NoLastAtTwo<const N: usize> {
        process P[i in 2..N] { await i == N - 1; }
        invariant somebody: N > 2;
    }
}

#[test]
fn what_is_assumed_of_one_sum_bounds_only_its_like() {
    proves::<Sums<2>>(&["related", "assertions"]);
}

#[test]
fn a_number_settles_on_each_value_within_its_bounds() {
    proves::<Settled<2>>(&["not_two", "assertions"]);
}

#[test]
fn a_factor_that_would_overflow_is_refused() {
    assert!(refusal(&Huge::<2>::__model()).contains("too large"));
}

#[test]
fn an_index_names_only_its_own_process() {
    proves::<Indices<2>>(&["third", "assertions"]);
}

#[test]
fn a_family_that_may_be_empty_has_no_last_member() {
    proves::<NoLastAtTwo<2>>(&["assertions"]);
}
