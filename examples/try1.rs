//! TRY-1: each process looks at the other's flag, then raises its own. Both can look before either raises, so both
//! get in.

use fds_core::prelude::*;

system! {
    pub system Try1 {
        shared flag: [bool; 2] = [false; 2];
        process P[i in 0..2] {
            loop {
                noncritical;
                look: await !flag[1 - i];
                flag[i] = true;
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        response progress: exists(0..2, |j| P[j].at(look)) => exists(0..2, |j| P[j].at(cs));
    }
}

fn main() {
    let report = Try1::checker().reduce(false).run();
    report.print();
    assert!(report.violated("mutex") && report.holds("deadlock") && report.holds("progress"));
    assert_eq!(report.states(), 25);
}
