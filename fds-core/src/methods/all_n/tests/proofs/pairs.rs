//! The two-process abstraction, which comes first for a system with a loop over the indices.

use super::{proved, proves};
use crate::{System, system};

system! {
    /// Only the first process gets in, once it has gone past all the others.
    system Named<const N: usize> {
        process P[i in 0..N] { for j in 0..N { await i == 0 || j < i; } inside: noncritical; }
        invariant last_outside: !P[N - 1].at(inside);
        invariant first_or_second: !P[0].at(inside) || !P[1].at(inside);
        invariant twice: !P[1].at(inside) || !P[0].at(inside) || !P[1].at(inside);
        invariant fewer: count(0..N, |j| P[j].at(inside)) < 2;
        invariant turned: 1 >= count(0..N, |j| P[j].at(inside));
        invariant turned_fewer: 2 > count(0..N, |j| P[j].at(inside));
        invariant first_outside: !P[0].at(inside);
        invariant before_last: count(0..N - 1, |j| !P[j].done()) <= 1;
        invariant has_third: N > 2 && P[2].done() == P[2].done();
        invariant has_third_last: N > 2 && P[N - 3].done() == P[N - 3].done();
        invariant some_third: N > 2 || exists(2..N, |j| P[j].done());
    }

    system Redrawn<const N: usize> {
        shared ticket: [Stamp; N] = [0; N];
        shared last: Option<0..N> = None;
        process P[i in 0..N] { loop { atomic { ticket[i] = fresh(); last = Some(i); } } }
        process Scanner { for _ in 0..N { await false; } }
        invariant newest[a in 0..N, b in 0..N]: a == b || last != Some(a) || ticket[a] > ticket[b];
        invariant rising[a in 0..N, b in 0..a]: ticket[a] == 0 || ticket[b] < ticket[a];
    }

    /// Two processes alone would never break it.
    system Adders<const N: usize> {
        shared sum: 0..4 = 0;
        process P[i in 0..N] { sum.fetch_add(1, SeqCst); }
        invariant small: sum < 3;
    }

    system Between<const N: usize> {
        shared ticket: [Stamp; N] = [0; N];
        shared low: [bool; N] = [false; N];
        shared high: [bool; N] = [false; N];
        process P[i in 0..N] { ticket[i] = fresh(); }
        process Q {
            locations looking, gone;
            rule find(a in 0..N, c in 0..a, b in 0..c) at looking {
                let third = ticket[b];
                if ticket[a] != 0 && ticket[a] < third && third < ticket[c] { low[a] = true; high[c] = true; goto gone; }
            }
        }
        process Scanner { for _ in 0..N { await false; } }
        invariant adjacent[a in 0..N, c in 0..a]: !(low[a] && high[c]);
    }
}

#[test]
fn a_named_process_must_be_one_of_the_two_only_if_every_n_has_it() {
    let expected = ["last_outside", "first_or_second", "twice", "fewer", "turned", "turned_fewer", "assertions"];
    proves::<Named<2>>(&expected);
}

#[test]
fn a_fresh_stamp_is_above_both() {
    let model = Redrawn::<2>::__model();
    let proved = proved(&model, false);
    assert!(proved.contains(&"newest") && !proved.contains(&"rising"));
}

#[test]
fn the_other_processes_take_their_atomic_updates() {
    assert!(!proved(&Adders::<2>::__model(), false).contains(&"small"));
}

#[test]
fn another_stamp_may_lie_between_the_two() {
    assert_eq!(proved(&Between::<2>::__model(), true), ["assertions"]);
}
