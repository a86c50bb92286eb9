//! Formulas, witnesses, and the binders of properties.

use super::{proved, proves};
use crate::{System, system};

system! {
    system Formulas<const N: usize> {
        shared on: bool = false;
        process P[i in 0..N] { start: skip; }
        process Q { loop { on = !on; } }
        ltl often: always(eventually(on));
        ltl settles: eventually(always(on));
        ltl never: !eventually(on);
        ltl waits: until(!on, on);
        ltl waits_for_all: until(!on, forall(0..N, |j| P[j].done()));
        ltl returns: always(implies(on, eventually(P[0].at(start))));
        ltl both: eventually(on) && always(P[0].at(start));
        ltl few: !eventually(count(0..N, |j| P[j].done()) == 3);
        ltl many: eventually(count(0..N, |j| P[j].done()) == 3);
    }

    system Obstructed<const N: usize> {
        process P[i in 0..N] { start: noncritical; }
        process Few { noncritical; await N < 4; }
        process Even { noncritical; await N % 2 == 0; }
        reachable two: count(0..N, |j| P[j].done()) >= 2;
        reachable three: count(0..N, |j| P[j].done()) >= 3;
        reachable few: Few.done();
        reachable even: Even.done();
        reachable sizes[k in 2..4]: N >= k;
        reachable each[i in 0..N]: P[i].done() && i < 3;
    }

    system Picker<const N: usize> {
        shared x: 0..5 = 0;
        process P[i in 0..N] { x = any(1..3); }
        reachable two: x == 2;
        reachable three: x == 3;
    }

    system FourBinders<const N: usize> {
        process P[i in 0..N] { start: skip; }
        response four[a in 0..N, b in 0..a, c in 0..b, d in 0..c]: true => P[d].at(start);
        response five[a in 0..N, b in 0..a, c in 0..b, d in 0..c, e in 0..d]: true => P[e].at(start);
    }

    /// For N = 2 there is no process, but `last` has an instance.
    system NobodyAtTwo<const N: usize> {
        process P[i in 2..N] { start: skip; }
        response last[k in N - 1..N]: true => k > 1;
        response each[i in 2..N]: true => P[i].done();
    }

    system SecondFamily<const N: usize> {
        process A[i in 0..=N] { await false; }
        process B[i in 1..N] { loop { here: skip; there: skip; } }
        response moves[k in 1..N]: B[k].at(here) => B[k].at(there);
    }
}

#[test]
fn a_formula_must_hold_whatever_an_abstract_state_stands_for() {
    proves::<Formulas<2>>(&["often", "waits", "deadlock", "assertions"]);
}

#[test]
fn a_witness_must_exist_for_every_n() {
    proves::<Picker<2>>(&["two", "deadlock", "assertions"]);
    proves::<Obstructed<2>>(&["two", "assertions"]);
}

#[test]
fn too_many_binders_prove_nothing() {
    assert_eq!(proved(&FourBinders::<2>::__model(), false), ["deadlock", "assertions"]);
}

#[test]
fn a_binder_may_have_a_value_where_the_family_is_empty() {
    assert_eq!(proved(&NobodyAtTwo::<2>::__model(), false), ["each", "deadlock"]);
}

#[test]
fn a_binder_tracks_a_member_of_the_family_that_it_indexes() {
    proves::<SecondFamily<2>>(&["moves", "deadlock", "assertions"]);
}
