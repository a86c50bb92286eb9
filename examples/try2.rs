//! TRY-2: each process raises its flag, then looks at the other's. That keeps them apart, but once both flags are up
//! both wait for ever.

use fds_core::prelude::*;

system! {
    pub system Try2 {
        shared flag: [bool; 2] = [false; 2];
        process P[i in 0..2] {
            loop {
                noncritical;
                flag[i] = true;
                look: await !flag[1 - i];
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        response progress: exists(0..2, |j| P[j].at(look)) => exists(0..2, |j| P[j].at(cs));
    }
}

fn main() {
    let report = Try2::checker().reduce(false).run();
    report.print();
    assert!(report.holds("mutex") && report.violated("deadlock") && report.violated("progress"));
    assert_eq!(report.states(), 21);
}
