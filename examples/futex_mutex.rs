//! A mutex whose waiters sleep on a futex. In the broken one a woken thread takes the lock as uncontended, so a second
//! sleeper is forgotten. It takes three threads to show.

use fds_core::prelude::*;

const FREE: u32 = 0;
const HELD: u32 = 1;
const CONTENDED: u32 = 2;

system! {
    pub system FutexMutex<const N: usize, const BROKEN: bool> {
        shared state: 0..=2 = FREE;

        fn lock() {
            if state.compare_exchange(FREE, HELD, Ordering::Acquire, Ordering::Relaxed).is_err() {
                while state.swap(CONTENDED, Ordering::Acquire) != FREE {
                    state.wait(CONTENDED);
                    if BROKEN && state.compare_exchange(FREE, HELD, Ordering::Acquire, Ordering::Relaxed).is_ok() {
                        return;
                    }
                }
            }
        }

        fn unlock() {
            if state.swap(FREE, Ordering::Release) == CONTENDED {
                state.wake_one();
            }
        }

        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
    }
}

fn main() {
    for right in [FutexMutex::<3, false>::check(), FutexMutex::<2, false>::loom().rounds(1).run()] {
        right.print();
        right.assert_ok();
    }

    FutexMutex::<2, true>::loom().rounds(1).run().assert_ok();
    let wrong = FutexMutex::<3, true>::loom().rounds(1).fail_fast(true).run();
    wrong.print();
    assert!(wrong.violated("deadlock"));
}
