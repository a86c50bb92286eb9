//! Lamport's bakery with tickets drawn in one step, checked for four processes and proved for any number.
//!
//! Tickets grow without bound. A `Stamp` keeps only their order, so the system is finite for each N.

use fds_core::prelude::*;

system! {
    pub system Bakery<const N: usize> {
        process P[i in 0..N] {
            local y: Stamp = 0;
            loop {
                noncritical;
                draw: y = fresh();
                await forall(0..N, |j| j == i || P[j].y == 0 || y < P[j].y);
                cs: critical;
                y = 0;
            }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| P[j].at(draw)) => exists(0..N, |j| P[j].at(cs));
        response access[i in 0..N]: P[i].at(draw) => P[i].at(cs);
    }
}

fn main() {
    let four = Bakery::<4>::checker().reduce(false).run();
    four.print();
    four.assert_ok();
    assert_eq!(four.states(), 472);

    let all = Bakery::for_all_n();
    all.print();
    all.assert_ok();
}
