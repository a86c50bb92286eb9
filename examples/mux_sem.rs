//! MUX-SEM: a lock made of one semaphore, checked for three processes and proved for any number.
//!
//! `request` is strongly fair, and no process starves. With a semaphore that is only weakly fair, one does.

use fds_core::prelude::*;

system! {
    pub system MuxSem<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: request y; cs: release y; } }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| P[j].at(want)) => exists(0..N, |j| P[j].at(cs));
        response access[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }

    pub system WeakSem<const N: usize> {
        shared y: bool = true;
        process P[i in 0..N] { loop { noncritical; want: atomic { await y; y = false; } cs: release y; } }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| P[j].at(want)) => exists(0..N, |j| P[j].at(cs));
        response access[i in 0..N]: P[i].at(want) => P[i].at(cs);
    }
}

fn main() {
    let three = MuxSem::<3>::check();
    three.print();
    three.assert_ok();

    let all = MuxSem::for_all_n();
    all.print();
    all.assert_ok();

    let abstraction = MuxSem::for_all_n_checker().abstraction("progress").expect("counters apply");
    println!("{abstraction}");

    let weak = WeakSem::for_all_n();
    weak.print();
    assert!(weak.holds("mutex") && weak.holds("progress") && weak.violated("access"));
}
