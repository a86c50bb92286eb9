//! A test-and-test-and-set spin lock. It is safe, but can starve a thread. The broken one unlocks with Relaxed:
//! it still keeps threads apart, yet their critical sections race.

use fds_core::prelude::*;
use fds_core::sync::atomic::{AtomicBool, Ordering};

system! {
    pub system SpinLock<const N: usize, const BROKEN: bool> {
        shared locked: bool = false;

        fn lock() {
            while locked.swap(true, Ordering::Acquire) {
                while locked.load(Ordering::Relaxed) {
                    std::hint::spin_loop();
                }
            }
        }

        fn unlock() {
            locked.store(false, if BROKEN { Ordering::Relaxed } else { Ordering::Release });
        }

        process T[i in 0..N] { loop { noncritical; want: lock(); cs: critical; unlock(); } }
        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
        response access[i in 0..N]: T[i].at(want) => T[i].at(cs);
    }
}

fn lock(locked: &AtomicBool) {
    while locked.swap(true, Ordering::Acquire) {
        while locked.load(Ordering::Relaxed) {
            fds_core::sync::spin_loop();
        }
    }
}

fn main() {
    let right = SpinLock::<3, false>::check();
    right.print();
    assert!(right.holds("mutex") && right.holds("data_race") && right.holds("progress") && right.violated("access"));

    let real = SpinLock::<2, false>::loom().rounds(1).conforms(AtomicBool::default, |locked, thread| {
        lock(locked);
        thread.critical();
        locked.store(false, Ordering::Release);
    });
    real.print();
    real.assert_ok();

    let wrong = SpinLock::<2, true>::loom().rounds(1).compare();
    wrong.print();
    wrong.assert_agree();
    assert!(wrong.loom().holds("mutex") && wrong.loom().violated("data_race"));
}
