//! Steps that several processes take together.

use super::proves;
use crate::methods::all_n::prover::Prover;
use crate::options::Options;
use crate::search::Budget;
use crate::{System, system};

system! {
    system Actions<const N: usize> {
        process A[i in 0..N] {
            locations idle, left, right;
            output go(i) at idle { goto left; }
            sync turn(i) at left { goto right; }
        }
        process B[i in 0..N] {
            locations idle, told, one, other;
            input go(i) { goto told; }
            sync turn(i) at told { goto one; }
            sync turn(i) at told { goto other; }
        }
        invariant in_step[i in 0..N]: A[i].at(idle) == B[i].at(idle);
        invariant apart[i in 0..N]: !(A[i].at(right) && B[i].at(other));
        invariant first[i in 0..N]: !B[i].at(one);
    }

    system Broadcast<const N: usize> {
        process P[i in 0..N] { locations idle, gone; sync go at idle { goto gone; } }
        invariant never_all: exists(0..N, |j| P[j].at(idle));
        reachable some: exists(0..N, |j| P[j].at(idle)) && exists(0..N, |j| P[j].at(gone));
    }

    system Crossed<const N: usize> {
        process A[i in 0..N] { locations idle, gone; sync go(i, 0) at idle { goto gone; } }
        process B[i in 0..N] { locations idle, gone; sync go(i, 1) at idle { goto gone; } }
        invariant in_step[i in 0..N]: A[i].at(idle) == B[i].at(idle);
    }

    system Solo<const N: usize> {
        process P[i in 0..N] { locations idle, left, right; sync go(i) at idle { goto left; } sync go(i) at idle { goto right; } }
        invariant never_left[i in 0..N]: !P[i].at(left);
        invariant never_right[i in 0..N]: !P[i].at(right);
    }

    system Uneven<const N: usize> {
        process A[i in 0..2] { locations idle, gone; sync go(i) at idle { goto gone; } }
        process B[i in 0..N] { locations idle, gone; sync go(i) at idle { goto gone; } }
    }
}

#[test]
fn an_action_joins_every_choice_of_rules_with_one_index() {
    proves::<Solo<2>>(&["deadlock", "assertions"]);
    proves::<Actions<2>>(&["in_step", "assertions"]);
}

#[test]
fn an_action_between_different_indices_or_arguments_is_refused() {
    for model in [Broadcast::<2>::__model(), Crossed::<2>::__model(), Uneven::<2>::__model()] {
        let refusal = Prover::new(&model, &[], &Budget::new(&Options::default())).err();
        assert!(refusal.is_some_and(|reason| reason.contains("shares an action")));
    }
}
