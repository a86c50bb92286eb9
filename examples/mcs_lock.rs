//! The MCS queue lock, in which each thread spins on a flag of its own. Indices stand for pointers to nodes. The
//! broken unlock does not wait for a thread that has joined the queue but not yet linked itself in.

use fds_core::prelude::*;

system! {
    pub system Mcs<const N: usize, const BROKEN: bool> {
        shared tail: Option<0..N> = None;
        shared next: [Option<0..N>; N] = [None; N];
        shared waiting: [bool; N] = [false; N];

        process T[i in 0..N] {
            fn lock() {
                next[i].store(None, Ordering::Relaxed);
                if let Some(ahead) = tail.swap(Some(i), Ordering::AcqRel) {
                    waiting[i].store(true, Ordering::Relaxed);
                    next[ahead].store(Some(i), Ordering::Release);
                    while waiting[i].load(Ordering::Acquire) {
                        std::hint::spin_loop();
                    }
                }
            }

            fn unlock() {
                if tail.compare_exchange(Some(i), None, Ordering::Release, Ordering::Relaxed).is_ok() {
                    return;
                }
                let behind = loop {
                    match next[i].load(Ordering::Acquire) {
                        Some(behind) => break behind,
                        None if BROKEN => return,
                        None => std::hint::spin_loop(),
                    }
                };
                waiting[behind].store(false, Ordering::Release);
            }

            loop { noncritical; want: lock(); cs: critical; unlock(); }
        }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }
}

fn main() {
    for right in [Mcs::<2, false>::check(), Mcs::<2, false>::loom().rounds(1).run()] {
        right.print();
        right.assert_ok();
    }

    let wrong = Mcs::<2, true>::loom().rounds(1).run();
    wrong.print();
    assert!(wrong.holds("mutex") && wrong.violated("deadlock"));
}
