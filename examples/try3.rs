//! TRY-3: the processes take turns. That is safe and never deadlocks, but a process starves once the other loses
//! interest.

use fds_core::prelude::*;

system! {
    pub system Try3 {
        shared turn: 0..2 = 0;
        process P[i in 0..2] {
            loop {
                noncritical;
                wait: await turn == i;
                cs: critical;
                turn = 1 - i;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        response progress: exists(0..2, |j| P[j].at(wait)) => exists(0..2, |j| P[j].at(cs));
        response access[i in 0..2]: P[i].at(wait) => P[i].at(cs);
    }
}

fn main() {
    let report = Try3::checker().reduce(false).run();
    report.print();
    assert!(report.holds("mutex") && report.holds("deadlock"));
    assert!(report.violated("progress") && report.violated("access"));
    assert_eq!(report.states(), 16);
}
