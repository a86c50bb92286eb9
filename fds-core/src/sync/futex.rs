//! Futex waits and wakes, on any of this module's atomics.
//!
//! Outside a conformance run they are built from std's `Mutex` and `Condvar`, so they work on every platform.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// An atomic that threads can sleep on. Each has these functions as methods too, as in a model.
pub trait Futex: sealed::Sealed {}

pub(super) mod sealed {
    pub trait Sealed {
        type Value;

        #[track_caller]
        fn sleep(&self, expected: Self::Value, timeout: Option<std::time::Duration>) -> bool;

        #[track_caller]
        fn wake(&self, all: bool) -> bool;
    }
}

/// Sleeps until woken, if the atomic holds `expected`. It may also return spuriously, and orders nothing.
#[track_caller]
pub fn wait<A: Futex>(atomic: &A, expected: A::Value) {
    atomic.sleep(expected, None);
}

/// As [`wait`], for at most this long. Returns false if it timed out. A conformance run tries both ends.
#[track_caller]
pub fn wait_timeout<A: Futex>(atomic: &A, expected: A::Value, timeout: Duration) -> bool {
    atomic.sleep(expected, Some(timeout))
}

/// Wakes any one thread that sleeps on the atomic. Returns whether there was one.
#[track_caller]
pub fn wake_one<A: Futex>(atomic: &A) -> bool {
    atomic.wake(false)
}

/// Wakes every thread that sleeps on the atomic.
#[track_caller]
pub fn wake_all<A: Futex>(atomic: &A) {
    atomic.wake(true);
}

/// The sleepers on some addresses, oldest first, each with a number of its own.
struct Sleepers {
    queue: Vec<(usize, u64)>,
    numbered: u64,
}

struct Bucket {
    sleepers: Mutex<Sleepers>,
    changed: Condvar,
}

/// A prime number of buckets spreads aligned addresses.
static BUCKETS: [Bucket; 61] =
    [const { Bucket { sleepers: Mutex::new(Sleepers { queue: Vec::new(), numbered: 0 }), changed: Condvar::new() } };
        61];

fn lock(address: usize) -> (&'static Condvar, MutexGuard<'static, Sleepers>) {
    let bucket = &BUCKETS[address % BUCKETS.len()];
    (&bucket.changed, bucket.sleepers.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Returns false if the wait timed out. A waker takes the same lock, so it either finds the sleeper or has its store seen by `should_sleep`.
pub(super) fn sleep(address: usize, should_sleep: impl FnOnce() -> bool, timeout: Option<Duration>) -> bool {
    let (changed, mut sleepers) = lock(address);
    if !should_sleep() {
        return true;
    }
    sleepers.numbered += 1;
    let own = (address, sleepers.numbered);
    sleepers.queue.push(own);
    let is_queued = |sleepers: &mut Sleepers| sleepers.queue.contains(&own);
    let mut sleepers = match timeout {
        Some(limit) => changed.wait_timeout_while(sleepers, limit, is_queued).unwrap_or_else(PoisonError::into_inner).0,
        None => changed.wait_while(sleepers, is_queued).unwrap_or_else(PoisonError::into_inner),
    };
    let was_woken = !is_queued(&mut sleepers);
    sleepers.queue.retain(|&sleeper| sleeper != own);
    was_woken
}

pub(super) fn wake(address: usize, all: bool) -> bool {
    let (changed, mut sleepers) = lock(address);
    let Some(&first) = sleepers.queue.iter().find(|(at, _)| *at == address) else { return false };
    sleepers.queue.retain(|&sleeper| sleeper != first && !(all && sleeper.0 == address));
    changed.notify_all();
    true
}
