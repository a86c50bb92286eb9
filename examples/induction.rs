//! Strengthening an invariant until it is inductive.
//!
//! Mutual exclusion holds in every reachable state of a semaphore, but that alone does not carry over a step: it allows
//! a state with a process inside and the semaphore free. Tying the two together does, and then proves mutual exclusion
//! without a search.

use fds_core::prelude::*;

system! {
    pub system Semaphore<const N: usize> {
        shared free: bool = true;
        process P[i in 0..N] {
            loop {
                idle: noncritical;
                want: request free;
                cs: release free;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| P[j].at(want)) => exists(0..N, |j| P[j].at(cs));
        inductive mutex_alone: count(0..N, |j| P[j].at(cs)) <= 1;
        inductive strengthened: count(0..N, |j| P[j].at(cs)) <= 1
            && free == forall(0..N, |j| !P[j].at(cs));
    }
}

fn main() {
    let report = Semaphore::<3>::check();
    report.print();
    assert!(report.holds("mutex") && report.holds("progress") && report.holds("strengthened"));
    assert!(report.violated("mutex_alone"));

    if cfg!(feature = "symbolic") {
        let large = Semaphore::<32>::checker().only(["strengthened"]).run();
        large.print();
        large.assert_ok();
    }
}
