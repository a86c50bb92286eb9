use fds_core::prelude::*;

use crate::{both, used};

system! {
    /// With `HASTY`, a process links itself in before it locks its node, and can miss the hand-over.
    pub system Mcs<const N: usize, const HASTY: usize> {
        shared tail: Option<0..N> = None;
        shared next: [Option<0..N>; N] = [None; N];
        shared locked: [bool; N] = [false; N];
        process P[i in 0..N] {
            local pred: Option<0..N> = None;
            loop {
                noncritical;
                join: (pred, tail) = (tail, Some(i));
                if pred.is_some() {
                    locked[i] = HASTY == 0;
                    (next[pred.unwrap()], pred) = (Some(i), None);
                    await !locked[i];
                }
                cs: critical;
                atomic { if tail == Some(i) { tail = None; continue; } }
                await next[i].is_some();
                (locked[next[i].unwrap()], next[i]) = (false, None);
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        invariant no_self_link[i in 0..N]: next[i] != Some(i);
        invariant linked: forall(0..N, |j| implies(next[j].is_some(), !P[next[j].unwrap()].at(join)));
        response access[i in 0..N]: P[i].at(join) => P[i].at(cs);
    }

    /// Each way of telling processes apart, with a property that only the last process can break.
    system Lopsided<const N: usize> {
        shared winner: Option<0..N> = None;
        process P[i in 0..N] { atomic { await winner.is_none(); winner = Some(i); } }
        invariant named: winner != Some(N - 1);
        invariant ordered: forall(0..N, |j| implies(winner == Some(j), j < N - 1));
        invariant computed: forall(0..N, |j| implies(winner == Some(j), j + 1 != N));
        reachable anyone[i in 0..N]: winner == Some(i);
        invariant nobody[i in 0..N]: winner != Some(i);
    }

    /// `exists` stops at the first witness, so whether it fails depends on the order of the processes.
    system EarlyExit {
        shared slot: [Option<bool>; 3] = [Some(false); 3];
        shared free: [bool; 2] = [true; 2];
        process P[i in 0..3] {
            choose {
                true => { atomic { await free[0]; (free[0], slot[i]) = (false, Some(true)); } }
                true => { atomic { await !free[0] && free[1]; (free[1], slot[i]) = (false, None); } }
            }
        }
        invariant evaluable: exists(0..3, |j| slot[j].unwrap()) || free[0];
    }

    /// A matrix, two sorts, and a start that favours one process.
    system Gossip {
        shared heard: [[bool; 4]; 4] = [[false; 4]; 4];
        shared last: 0..4 = 0;
        shared busy: 0..=3 = 0;
        process P[i in 0..4] { let j = any(0..4); (heard[i][j], last) = (true, i); }
        process Q[k in 1..=3] { busy += 1; }
        invariant no_pair: !exists(0..4, |a| exists(0..4, |b| a != b && heard[a][b] && heard[b][a]));
    }

    system Clients<const N: usize> {
        shared holder: Option<0..N> = None;
        process U[i in 0..N] {
            locations idle, waiting, using;
            output ask(i) at idle { goto waiting; }
            input grant(i) { goto using; }
            output free(i) at using { goto idle; }
        }
        process S[i in 0..N] {
            locations idle, asked;
            input ask(i) { goto asked; }
            output grant(i) at asked when holder.is_none() { holder = Some(i); goto idle; }
            input free(i) { holder = None; }
        }
        invariant mutex: count(0..N, |j| U[j].at(using)) <= 1;
        reachable queue: count(0..N, |j| U[j].at(waiting)) == N - 1 && holder.is_some();
    }
}

#[test]
fn mcs_falls_to_its_orbits() {
    let report = Mcs::<6, 0>::checker().only(["mutex"]).run();
    report.assert_ok();
    assert!(report.states() <= 9_544, "{report}");
}

#[test]
fn properties_over_all_members_keep_the_symmetry() {
    let (reduced, whole) = both(Mcs::<4, 0>::checker().only(["mutex", "no_self_link", "linked", "deadlock"]));
    assert!(used(&reduced, "4 members of P") && reduced.states() * 10 < whole.states(), "{reduced}");
}

#[test]
fn traces_come_back_with_real_indices() {
    let (reduced, _) = both(Mcs::<3, 1>::checker().only(["mutex", "deadlock"]));
    assert!(used(&reduced, "symmetry") && reduced.violated("mutex"), "{reduced}");
}

#[test]
fn a_response_shares_the_search_of_the_orbits() {
    let report = Mcs::<6, 0>::checker().memory_limit(16 << 20).run();
    report.assert_ok();
    assert!(report.states() <= 9_544, "{report}");
}

#[test]
fn a_process_that_is_told_apart_keeps_its_place() {
    for name in ["named", "ordered", "computed", "anyone", "nobody"] {
        let (reduced, _) = both(Lopsided::<4>::checker().only([name]));
        assert_eq!(used(&reduced, "3 members"), name == "named", "{reduced}");
        assert_eq!(used(&reduced, "4 members"), name == "nobody", "{reduced}");
    }
}

#[test]
fn a_fault_that_depends_on_the_order_of_a_quantifier_is_found() {
    assert!(both(EarlyExit::checker().only(["evaluable"])).0.violated("assertions"));
}

#[test]
fn sorts_are_permuted_independently() {
    let (reduced, _) = both(Gossip::checker());
    assert!(used(&reduced, "3 members of P") && used(&reduced, "3 members of Q"), "{reduced}");
}

#[test]
fn families_that_share_actions_are_permuted_together() {
    assert!(used(&both(Clients::<4>::checker()).0, "4 members of U and S"));
}
