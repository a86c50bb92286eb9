//! Symmetry for `response`, where only the fairness of each process on its own gives the right verdict.

use fds_core::prelude::*;

use crate::symmetry::Mcs;
use crate::{both, used};

system! {
    /// Some process always gets in, but any one may lose every race.
    system Spin<const N: usize> {
        shared held: bool = false;
        process T[i in 0..N] {
            loop { noncritical; want: while held.swap(true, SeqCst) {} cs: critical; held = false; }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
        response first: T[0].at(want) => T[0].at(cs);
        response pair[i in 0..N, k in 0..N]: T[i].at(want) && T[k].at(cs) => !T[k].at(cs);
        response never[i in 0..N]: T[i].at(want) && T[i].at(cs) => false;
        ltl busy: always(implies(exists(0..N, |j| T[j].at(cs)), eventually(!held)));
    }

    system Ticket<const N: usize> {
        shared next: 0..N = 0;
        shared serving: 0..N = 0;
        process T[i in 0..N] {
            local ticket: 0..N = 0;
            loop {
                noncritical;
                want: (ticket, next) = (next, (next + 1) % N);
                while serving != ticket {}
                cs: (serving, ticket) = ((serving + 1) % N, 0);
            }
        }
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// `request` is strongly fair, and `await` only weakly.
    system Semaphore<const N: usize, const STRONG: bool> {
        shared free: 0..=1 = 1;
        process T[i in 0..N] {
            loop {
                noncritical;
                want: if STRONG { request free; } else { atomic { await free == 1; free = 0; } }
                cs: release free;
            }
        }
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// The weak semaphore, in which the first `KIND` processes are assumed not to starve.
    system Assumed<const N: usize, const KIND: usize> {
        shared free: bool = true;
        process T[i in 0..N] { loop { noncritical; want: atomic { await free; free = false; } cs: free = true; } }
        compassion served[i in 0..KIND]: (T[i].at(want), T[i].at(cs));
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// No run is fair, as all are assumed to stay away and to come back.
    system Impossible {
        process T[i in 0..4] { skip; last: skip; }
        justice again[i in 0..4]: T[i].at(last);
        response ends[i in 0..4]: true => T[i].done();
    }

    /// Nobody rests, so in a fair loop every process takes a step.
    system Restless<const N: usize> {
        shared holder: Option<0..N> = None;
        process T[i in 0..N] {
            loop { want: while holder.compare_exchange(None, Some(i), SeqCst, SeqCst).is_err() {} cs: holder = None; }
        }
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }

    /// Those who have joined take turns for ever, and a loop of the quotient comes back under other names.
    system Carousel<const N: usize> {
        shared length: 0..=N = 0;
        shared place: [Option<0..N>; N] = [None; N];
        process T[i in 0..N] { (place[i], length) = (Some(length), length + 1); loop { turn: await place[i] == Some(0); } }
        process Wheel {
            await length == N;
            loop { place = array::from_fn(|j| Some((place[j].unwrap() + 1) % N)); }
        }
        response ends[i in 0..N]: T[i].at(turn) => false;
    }
}

#[test]
fn a_spin_lock_makes_progress_and_starves() {
    let (reduced, whole) = both(Spin::<4>::checker().only(["mutex", "access", "progress", "never"]));
    assert!(reduced.violated("access") && reduced.holds("progress"), "{reduced}");
    assert!(used(&reduced, "4 members") && reduced.states() * 4 < whole.states(), "{reduced}");
    assert_eq!(reduced.warnings().len(), 1);
}

#[test]
fn a_lasso_of_the_quotient_is_a_real_and_fair_one() {
    // These are too large for a search without symmetry to give the lasso.
    for report in [Spin::<16>::checker().only(["access"]).run(), Restless::<16>::check()] {
        assert!(report.violated("access") && report.states() < 200, "{report}");
        assert!(report.trace("access").unwrap().len() < 150, "{report}");
    }
}

#[test]
fn a_loop_that_renames_is_repeated_until_it_closes() {
    let report = Carousel::<9>::checker().only(["ends"]).run();
    assert!(report.violated("ends") && report.states() < 20, "{report}");
    assert!(report.trace("ends").unwrap().len() >= 9 + 1 + 9, "{report}");
}

#[test]
fn ticket_and_queue_locks_starve_nobody() {
    for checker in [Ticket::<4>::checker(), Mcs::<4, 0>::checker()] {
        let (reduced, whole) = both(checker);
        assert!(reduced.holds("access") && reduced.states() * 8 < whole.states(), "{reduced}");
    }
}

#[test]
fn a_semaphore_starves_nobody_only_if_it_is_strong() {
    let (strong, weak) = (both(Semaphore::<4, true>::checker()).0, both(Semaphore::<4, false>::checker()).0);
    assert!(used(&strong, "4 members") && strong.holds("access"), "{strong}");
    assert!(used(&weak, "4 members") && weak.violated("access"), "{weak}");
}

#[test]
fn declared_assumptions_are_owed_to_each_process() {
    let (all, most) = (both(Assumed::<5, 5>::checker()).0, both(Assumed::<5, 4>::checker()).0);
    assert!(used(&all, "5 members") && all.holds("access"), "{all}");
    assert!(used(&most, "4 members") && most.violated("access"), "{most}");
    let (impossible, _) = both(Impossible::checker());
    assert!(used(&impossible, "4 members") && impossible.unknown("ends"), "{impossible}");
}

#[test]
fn a_response_about_one_process_keeps_it_in_place() {
    let (reduced, _) = both(Spin::<5>::checker().only(["first", "access"]));
    assert!(used(&reduced, "4 members") && reduced.violated("first"), "{reduced}");
}

#[test]
fn other_properties_of_runs_are_judged_on_the_whole_graph() {
    for name in ["pair", "busy"] {
        let (reduced, whole) = both(Spin::<5>::checker().only(["mutex", "progress", name]));
        assert!(reduced.holds(name) && used(&reduced, "none for") && reduced.states() == whole.states(), "{reduced}");
    }
}
