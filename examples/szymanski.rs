//! Szymanski's lock, proved for any number of processes.
//!
//! Processes gather in a waiting room, shut its door, and enter in the order of their indices. The abstraction finds by
//! itself that it must keep the least index among those inside.

use fds_core::prelude::*;

system! {
    pub system Szymanski<const N: usize> {
        process P[i in 0..N] {
            loop {
                l0: noncritical;
                l1: await forall(0..N, |j| P[j].at(l0, l1, l2, l4));
                l2: skip;
                l3: if exists(0..N, |j| P[j].at(l1, l2)) {
                    l4: await exists(0..N, |j| P[j].at(l5, l6, l7));
                }
                l5: await forall(0..N, |j| !P[j].at(l3, l4));
                l6: await forall(0..i, |j| P[j].at(l0, l1, l2));
                l7: critical;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(l7)) <= 1;
        response progress: exists(0..N, |j| P[j].at(l1)) => exists(0..N, |j| P[j].at(l7));
        response access[i in 0..N]: P[i].at(l1) => P[i].at(l7);
    }
}

fn main() {
    let report = Szymanski::for_all_n();
    report.print();
    report.assert_ok();
}
