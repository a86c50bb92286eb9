use fds_core::prelude::*;

use crate::{both, used};

system! {
    system Workers<const N: usize> {
        shared own: [0..4; N] = [0; N];
        shared total: 0..=3 * N = 0;
        process P[i in 0..N] { own[i] = 1; own[i] = 2; own[i] = i % 4; total += own[i]; }
        invariant sum: implies(forall(0..N, |j| P[j].done()), total == 6);
        invariant never_all_two: !forall(0..N, |j| own[j] == 2);
    }

    /// A private loop must not keep the others from moving.
    system Ignoring {
        shared broken: bool = false;
        process A { local n: bool = false; loop { n = !n; skip; } }
        process B { broken = true; }
        invariant whole: !broken;
    }

    /// `B` can see where `A` is, so the order matters though `A` touches no variable.
    system Watching {
        shared seen: 0..3 = 0;
        process A { skip; middle: skip; skip; }
        process B { if A.at(middle) { seen = 1; } else { seen = 2; } }
        reachable caught: seen == 1;
        reachable missed: seen == 2;
    }

    /// A private step that fails must not hide what the others do.
    system Failing {
        shared broken: bool = false;
        process A { local n: 0..2 = 1; n = any(1..3); }
        process B { broken = true; }
        invariant whole: !broken;
    }

    system Racing {
        data value: bool = false;
        process A { skip; value = true; }
        process B { local seen: bool = false; skip; seen = value; }
    }

    system AllShared {
        shared n: 0..=4 = 0;
        process A { n += 1; n += 1; }
        process B { n += 2; }
    }
}

#[test]
fn private_steps_go_first() {
    let (reduced, whole) = both(Workers::<4>::checker().only(["sum", "deadlock"]));
    assert!(used(&reduced, "partial order") && reduced.states() * 10 < whole.states(), "{reduced}");
}

#[test]
fn what_a_property_reads_is_not_private() {
    assert!(both(Workers::<4>::checker()).0.violated("never_all_two"));
}

#[test]
fn nobody_is_put_off_for_ever() {
    assert!(both(Ignoring::checker()).0.violated("whole"));
}

#[test]
fn a_location_that_is_watched_is_not_private() {
    both(Watching::checker()).0.assert_ok();
}

#[test]
fn a_failing_step_hides_nothing() {
    assert!(both(Failing::checker()).0.violated("whole"));
}

#[test]
fn races_survive() {
    let (reduced, _) = both(Racing::checker());
    assert!(used(&reduced, "partial order") && reduced.violated("data_race"), "{reduced}");
}

#[test]
fn with_nothing_private_it_stays_off() {
    assert!(!used(&both(AllShared::checker()).0, "partial order"));
}
