//! Large searches: their counts, their limits, and their independence of the number of threads.

mod limits;
mod systems;
mod table;

use fds_core::prelude::*;
use systems::{Filter, Mcs, Philosophers, Szymanski};

fn states<S: System>() -> u128 {
    S::checker().only(["mutex"]).reduce(false).threads(2).run().states()
}

#[test]
fn state_counts_are_the_peers() {
    assert_eq!(states::<Filter<4>>(), 102_186);
    assert_eq!(states::<Szymanski<7>>(), 162_064);
    assert_eq!(states::<Mcs<5>>(), 265_792);
    assert_eq!(states::<Philosophers<9>>(), 439_203);
}

#[test]
#[cfg_attr(debug_assertions, ignore = "run it with --release")]
fn large_state_counts_are_the_peers() {
    assert_eq!(states::<Filter<5>>(), 7_398_276);
    assert_eq!(states::<Szymanski<9>>(), 4_016_872);
    assert_eq!(states::<Mcs<6>>(), 6_381_472);
    assert_eq!(states::<Philosophers<11>>(), 7_881_195);
}

#[test]
fn every_property_holds() {
    Filter::<4>::check().assert_ok();
    Szymanski::<7>::check().assert_ok();
    Mcs::<4>::check().assert_ok();
    Philosophers::<7>::check().assert_ok();
}

system! {
    /// Broad levels, with many equally short counterexamples of each kind.
    system Careless<const N: usize> {
        shared fork: [bool; N] = [true; N];
        process P[i in 0..N] {
            loop {
                noncritical;
                hungry: request fork[i];
                request fork[(i + 1) % N];
                eat: release fork[i];
                release fork[(i + 1) % N];
            }
        }
        invariant frugal: count(0..N, |j| P[j].at(eat)) < 3;
        response access[i in 0..2]: P[i].at(hungry) => P[i].at(eat);
    }
}

#[test]
fn reports_do_not_depend_on_the_number_of_threads() {
    let outcome = |threads, fail_fast| {
        let report = Careless::<8>::checker().reduce(false).threads(threads).fail_fast(fail_fast).run();
        (report.states(), ["frugal", "deadlock", "access"].map(|name| report.trace(name).map(Trace::to_string)))
    };
    let alone = outcome(1, false);
    assert!(alone.1.iter().all(Option::is_some));
    assert_eq!(outcome(4, false), alone);
    assert_eq!(outcome(4, true), outcome(1, true));
    // A search that keeps no edges goes through its levels in another order.
    let safety = |threads| {
        let report = Careless::<8>::checker().only(["frugal", "deadlock"]).reduce(false).threads(threads).run();
        (report.states(), ["frugal", "deadlock"].map(|name| report.trace(name).map(Trace::to_string)))
    };
    assert_eq!(safety(4), safety(1));
}
