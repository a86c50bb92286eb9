//! Peterson's lock for two threads, and the same lock with its first two steps swapped.

use fds_core::prelude::*;

system! {
    pub system Peterson {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process P[i in 0..2] {
            loop {
                noncritical;
                ask: flag[i] = true;
                turn = i;
                await !flag[1 - i] || turn != i;
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        response access[i in 0..2]: P[i].at(ask) => P[i].at(cs);
    }

    pub system Swapped {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process P[i in 0..2] {
            loop {
                noncritical;
                ask: turn = i;
                flag[i] = true;
                await !flag[1 - i] || turn != i;
                cs: critical;
                flag[i] = false;
            }
        }
        invariant mutex: !(P[0].at(cs) && P[1].at(cs));
        response access[i in 0..2]: P[i].at(ask) => P[i].at(cs);
    }
}

fn main() {
    let right = Peterson::check();
    right.print();
    right.assert_ok();
    assert_eq!(right.states(), 42);

    let wrong = Swapped::check();
    wrong.print();
    assert!(wrong.violated("mutex"));
}
