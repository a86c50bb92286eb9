//! `fds_core::sync` does what std does, outside a conformance run and within one.

use std::sync::atomic as real;
use std::time::Duration;

use fds_core::prelude::*;
use fds_core::sync::Ordering::{Acquire, Release, SeqCst};
use fds_core::sync::{self, AtomicI8, AtomicU32, UnsafeCell};

system! {
    system Arithmetic {
        shared x: i8 = 100;
        process P {
            x.fetch_add(100, SeqCst);
            x.fetch_sub(100, SeqCst);
            x.fetch_and(0x36, SeqCst);
            x.fetch_or(3, SeqCst);
            x.fetch_xor(-1, SeqCst);
            x.fetch_max(-7, SeqCst);
            x.fetch_min(-9, SeqCst);
            x.swap(5, SeqCst);
        }
    }
}

macro_rules! arithmetic {
    ($x:expr) => {
        [
            $x.fetch_add(100, SeqCst),
            $x.fetch_sub(100, SeqCst),
            $x.fetch_and(0x36, SeqCst),
            $x.fetch_or(3, SeqCst),
            $x.fetch_xor(-1, SeqCst),
            $x.fetch_max(-7, SeqCst),
            $x.fetch_min(-9, SeqCst),
            $x.swap(5, SeqCst),
        ]
    };
}

#[test]
fn arithmetic_is_stds_inside_and_outside_a_run() {
    let (real, stand_in) = (real::AtomicI8::new(100), AtomicI8::new(100));
    let expected = arithmetic!(real);
    assert_eq!(arithmetic!(stand_in), expected);
    assert_eq!(stand_in.into_inner(), 5);
    Arithmetic::loom().conforms(|| AtomicI8::new(100), move |x, _| assert_eq!(arithmetic!(x), expected)).assert_ok();
}

#[test]
fn a_futex_mutex_works_on_real_threads() {
    struct Counter(AtomicU32, UnsafeCell<u32>);
    // SAFETY: the cell is used only under the lock.
    unsafe impl Sync for Counter {}
    static COUNTER: Counter = Counter(AtomicU32::new(0), UnsafeCell::new(0));
    let increment = || {
        while COUNTER.0.swap(1, Acquire) == 1 {
            sync::wait(&COUNTER.0, 1);
        }
        // SAFETY: the lock is held.
        let count = COUNTER.1.with_mut(|count| unsafe { count.replace(*count + 1) });
        COUNTER.0.store(0, Release);
        sync::wake_one(&COUNTER.0);
        count
    };
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| (0..1000).for_each(|_| _ = increment()))));
    assert_eq!(increment(), 4000);
}

#[test]
fn a_real_wait_ends_by_a_wake_a_time_out_or_another_value() {
    let futex = AtomicU32::new(0);
    assert!(!futex.wake_one());
    assert!(!futex.wait_timeout(0, Duration::from_millis(1)));
    assert!(futex.wait_timeout(1, Duration::MAX));
    std::thread::scope(|scope| {
        let sleeper = scope.spawn(|| futex.wait_timeout(0, Duration::MAX));
        while !futex.wake_one() {
            sync::yield_now();
        }
        assert!(sleeper.join().unwrap());
    });
}
