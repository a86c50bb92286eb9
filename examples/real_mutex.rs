//! An in-house `Mutex<T>` with a guard, checked as it is, with no model. `docs/real-code.md` explains the check.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

// A library imports these under `cfg(test)`, and otherwise those of std and of a futex crate.
use fds_core::real::cell::UnsafeCell;
use fds_core::real::sync::atomic::{AtomicU32, Ordering::*};
use fds_core::real::{self, futex, hint};

const FREE: u32 = 0;
const HELD: u32 = 1;
const CONTENDED: u32 = 2;

/// A value that one thread at a time may use.
pub struct Mutex<T> {
    state: AtomicU32,
    value: UnsafeCell<T>,
}

// SAFETY: only the thread that holds the guard can reach the value.
unsafe impl<T: Send> Sync for Mutex<T> {}

impl<T> Mutex<T> {
    /// A mutex that is not locked.
    pub const fn new(value: T) -> Self {
        Self { state: AtomicU32::new(FREE), value: UnsafeCell::new(value) }
    }

    /// Takes the lock, if it is free.
    pub fn try_lock(&self) -> Option<Guard<'_, T>> {
        self.state.compare_exchange(FREE, HELD, Acquire, Relaxed).is_ok().then(|| Guard(self, PhantomData))
    }

    /// Takes the lock. It spins for a while, and then sleeps.
    pub fn lock(&self) -> Guard<'_, T> {
        for _ in 0..10 {
            if let Some(guard) = self.try_lock() {
                return guard;
            }
            hint::spin_loop();
        }
        while self.state.swap(CONTENDED, Acquire) != FREE {
            futex::wait(&self.state, CONTENDED);
        }
        Guard(self, PhantomData)
    }

    /// A slip that no model would contain: the guard is made, and so dropped, even where the exchange fails.
    fn eager_try_lock(&self) -> Option<Guard<'_, T>> {
        self.state.compare_exchange(FREE, HELD, Acquire, Relaxed).is_ok().then_some(Guard(self, PhantomData))
    }
}

/// Holds the lock until it is dropped. The marker makes it `Sync` only if `T` is.
pub struct Guard<'a, T>(&'a Mutex<T>, PhantomData<&'a mut T>);

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the lock is held for as long as the guard lives.
        self.0.value.with(|value| unsafe { &*value })
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the lock is held, and the guard is borrowed uniquely.
        self.0.value.with_mut(|value| unsafe { &mut *value })
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        if self.0.state.swap(FREE, Release) == CONTENDED {
            futex::wake_one(&self.0.state);
        }
    }
}

real::allocator!();

fn main() {
    let report = real::threads(3).starvation_free().check(
        || Mutex::new(false),
        |mutex, thread| {
            let mut guard = mutex.lock();
            *guard = !*guard;
            thread.critical();
        },
    );
    report.print();
    assert!(report.holds("mutex") && report.holds("data_race") && report.holds("progress"));
    assert!(report.violated("access"));

    let report = real::threads(2).only(["mutex"]).check(
        || Mutex::new(()),
        |mutex, thread| {
            if let Some(_guard) = mutex.eager_try_lock() {
                thread.critical();
            }
        },
    );
    report.print();
    assert!(report.violated("mutex"));
}
