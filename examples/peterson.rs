//! Peterson's lock for two threads, and a broken one that makes its two writes in the other order.

use fds_core::prelude::*;

system! {
    pub system Peterson<const BROKEN: bool> {
        shared flag: [bool; 2] = [false; 2];
        shared turn: 0..2 = 0;
        process P[i in 0..2] {
            loop {
                noncritical;
                ask: if BROKEN { turn = i; flag[i] = true; } else { flag[i] = true; turn = i; }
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
    let right = Peterson::<false>::check();
    right.print();
    right.assert_ok();
    assert_eq!(right.states(), 62);

    let wrong = Peterson::<true>::check();
    wrong.print();
    assert!(wrong.violated("mutex"));
}
