//! An in-house `Mutex<T>` with a guard, its model, and its three tests: the checker on the model, loom on the model,
//! and the real code against the model. `docs/own-lock.md` walks through it.
#![allow(unsafe_code, reason = "a lock hands out its data")]

use std::ops::{Deref, DerefMut};

use fds_core::prelude::*;
// A library imports these under `cfg(test)`, and otherwise those of std and of a futex crate.
use fds_core::sync::{AtomicU32, Ordering, UnsafeCell, wait, wake_one};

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
        match self.state.compare_exchange(FREE, HELD, Ordering::Acquire, Ordering::Relaxed) {
            Ok(_) => Some(Guard::new(self)),
            Err(_) => None,
        }
    }

    /// Takes the lock, sleeping while another thread has it.
    pub fn lock(&self) -> Guard<'_, T> {
        if let Some(guard) = self.try_lock() {
            return guard;
        }
        while self.state.swap(CONTENDED, Ordering::Acquire) != FREE {
            wait(&self.state, CONTENDED);
        }
        Guard::new(self)
    }

    /// A slip that no model would contain: the guard is made, and so dropped, even where the exchange fails.
    fn eager_try_lock(&self) -> Option<Guard<'_, T>> {
        let result = self.state.compare_exchange(FREE, HELD, Ordering::Acquire, Ordering::Relaxed);
        result.is_ok().then_some(Guard::new(self))
    }
}

/// Holds the lock until it is dropped.
pub struct Guard<'a, T> {
    mutex: &'a Mutex<T>,
    /// Makes a guard `Sync` only if `T` is.
    _value: std::marker::PhantomData<&'a mut T>,
}

impl<'a, T> Guard<'a, T> {
    fn new(mutex: &'a Mutex<T>) -> Self {
        Self { mutex, _value: std::marker::PhantomData }
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the lock is held for as long as the guard lives.
        unsafe { &*self.mutex.value.get() }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the lock is held, and the guard is borrowed uniquely.
        unsafe { &mut *self.mutex.value.get() }
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        if self.mutex.state.swap(FREE, Ordering::Release) == CONTENDED {
            wake_one(&self.mutex.state);
        }
    }
}

system! {
    pub system MutexModel<const N: usize> {
        shared state: 0..=2 = FREE;

        fn try_lock() -> bool {
            state.compare_exchange(FREE, HELD, Ordering::Acquire, Ordering::Relaxed).is_ok()
        }

        fn lock() {
            if try_lock() {
                return;
            }
            while state.swap(CONTENDED, Ordering::Acquire) != FREE {
                state.wait(CONTENDED);
            }
        }

        fn unlock() {
            if state.swap(FREE, Ordering::Release) == CONTENDED {
                state.wake_one();
            }
        }

        process T[i in 0..N] {
            loop {
                noncritical;
                choose {
                    true => { want: lock(); }
                    true => { if !try_lock() { continue; } }
                }
                cs: critical;
                unlock();
            }
        }

        invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
        response progress: exists(0..N, |j| T[j].at(want)) => exists(0..N, |j| T[j].at(cs));
    }
}

type TryLock = fn(&Mutex<u32>) -> Option<Guard<'_, u32>>;

/// Each thread uses `lock` in one of its rounds and `try_lock` in the other.
fn conformance(try_lock: TryLock) -> Report {
    let new = || Mutex::new(0);
    MutexModel::<2>::loom().rounds(2).conforms(new, move |mutex, thread| {
        let guard = if thread.index() == thread.round() { Some(mutex.lock()) } else { try_lock(mutex) };
        if let Some(mut guard) = guard {
            *guard += 1;
        }
    })
}

#[cfg_attr(test, test)]
fn the_model_is_right() {
    let report = MutexModel::<3>::check();
    report.print();
    report.assert_ok();
}

#[cfg_attr(test, test)]
fn loom_agrees() {
    let comparison = MutexModel::<2>::loom().rounds(1).compare();
    comparison.print();
    comparison.assert_agree();
    comparison.loom().assert_ok();
}

#[cfg_attr(test, test)]
fn the_code_follows_the_model() {
    let right = conformance(Mutex::try_lock);
    right.print();
    right.assert_ok();

    let wrong = conformance(Mutex::eager_try_lock);
    wrong.print();
    assert!(wrong.violated("conformance"));
}

#[cfg(not(test))]
fn main() {
    the_model_is_right();
    loom_agrees();
    the_code_follows_the_model();
}
