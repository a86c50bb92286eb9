//! Stands in for [`std::thread`].

use std::time::Duration;

use super::process::current_thread;
use crate::sync::call::{Call, Method, is_checked};
pub use crate::sync::yield_now;

/// As [`std::thread::Thread`].
#[derive(Clone, Debug)]
pub struct Thread(Either<std::thread::Thread>);

/// As [`std::thread::ThreadId`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThreadId(Either<std::thread::ThreadId>);

/// The index of a checked thread, or else what std has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Either<T> {
    Checked(usize),
    Std(T),
}

impl Thread {
    /// Gives the thread its token, which ends its present or its next [`park`]. What the caller has done happens before
    /// that returns.
    #[track_caller]
    pub fn unpark(&self) {
        match self.0 {
            Either::Checked(index) => _ = Call { operand: index as u64, ..Call::of(Method::Unpark) }.make(),
            // No checked thread parks on a handle from before the check.
            Either::Std(_) if is_checked() => _ = Call { operand: u64::MAX, ..Call::of(Method::Unpark) }.make(),
            Either::Std(ref thread) => thread.unpark(),
        }
    }

    /// What tells the thread from all others.
    pub fn id(&self) -> ThreadId {
        ThreadId(match &self.0 {
            Either::Checked(index) => Either::Checked(*index),
            Either::Std(thread) => Either::Std(thread.id()),
        })
    }
}

/// The calling thread.
pub fn current() -> Thread {
    Thread(current_thread().map_or_else(|| Either::Std(std::thread::current()), Either::Checked))
}

/// Waits for the calling thread's token, and takes it. It may also return spuriously, which a check tries.
#[track_caller]
pub fn park() {
    if is_checked() { _ = Call::of(Method::Park).make() } else { std::thread::park() }
}

/// As [`park`], for at most this long. A check lets the time run out at any moment.
#[track_caller]
pub fn park_timeout(timeout: Duration) {
    if is_checked() { _ = Call::of(Method::ParkTimeout).make() } else { std::thread::park_timeout(timeout) }
}
