//! Reductions together with races, and with questions that need the whole graph.

use std::time::Duration;

use fds_core::prelude::*;

use crate::{both, used};

system! {
    /// `exists` stops at the member that has finished, so it reads the busy one's cell only if that comes first.
    system EarlyRead<const BUSY_FIRST: bool> {
        shared one: Option<0..2> = None;
        shared go: bool = false;
        data cell: [bool; 2] = [false; 2];
        process P[i in 0..2] {
            atomic { if one.is_none() { one = Some(i); } }
            if (one == Some(i)) == BUSY_FIRST {
                await go;
                cell[i] = false;
            } else {
                cell[i] = true;
                go = true;
            }
        }
        process Reader {
            local found: bool = false;
            await go;
            found = exists(0..2, |j| cell[j]);
        }
    }

    /// The invariant has no value at the start.
    system Faulty {
        shared owner: Option<0..5> = None;
        shared free: [bool; 5] = [true; 5];
        process P[i in 0..5] { owner = Some(i); }
        invariant fails: free[owner.unwrap()];
        response served: owner.is_none() => owner.is_some();
    }

    /// Its quotient is small and its whole graph is not. The formula fails where all are half way.
    system Wide {
        process P[i in 0..12] { skip; skip; half: skip; skip; }
        ltl fails: always(1 / (12 - count(0..12, |j| P[j].at(half))) != 2);
    }
}

#[test]
fn a_quantifier_that_stops_early_hides_no_race() {
    for checker in [EarlyRead::<false>::checker(), EarlyRead::<true>::checker()] {
        assert!(both(checker.clone()).0.violated("data_race"));
        assert!(used(&both(checker.only(["deadlock"])).0, "symmetry"));
    }
}

#[test]
fn a_failing_invariant_leaves_liveness_unknown() {
    let (reduced, _) = both(Faulty::checker());
    assert!(used(&reduced, "symmetry") && reduced.violated("assertions") && reduced.unknown("served"), "{reduced}");
}

#[test]
fn assertions_do_not_hold_while_a_liveness_predicate_is_untried() {
    let report = Wide::checker().memory_limit(8 << 20).time_limit(Duration::from_secs(60)).run();
    assert!(report.holds("deadlock") && report.unknown("assertions"), "{report}");
}
