//! Stand-ins for std's atomics, for code that `real` checks, or that `conforms` checks against its model.
//!
//! Outside a check each item is the one from std, so a lock can switch over for all its tests:
//!
//! ```
//! #[cfg(test)]
//! use fds_core::sync::atomic::{AtomicBool, Ordering};
//! #[cfg(not(test))]
//! use std::sync::atomic::{AtomicBool, Ordering};
//!
//! static LOCKED: AtomicBool = AtomicBool::new(false);
//! assert!(!LOCKED.swap(true, Ordering::Acquire));
//! ```

pub(crate) mod access;
pub mod atomic;
pub(crate) mod call;
mod cell;
pub mod futex;
pub(crate) mod hook;

pub use std::sync::Arc;

#[doc(inline)]
pub use atomic::{
    AtomicBool, AtomicI8, AtomicI16, AtomicI32, AtomicI64, AtomicIsize, AtomicPtr, AtomicU8, AtomicU16, AtomicU32,
    AtomicU64, AtomicUsize, Ordering, fence,
};
pub use cell::UnsafeCell;
#[doc(inline)]
pub use futex::{wait, wait_timeout, wake_all, wake_one};

/// As [`std::hint::spin_loop`].
#[track_caller]
pub fn spin_loop() {
    if !call::is_checked() {
        hook::current().map_or_else(std::hint::spin_loop, hook::Hook::spin);
    }
}

/// As [`std::thread::yield_now`].
#[track_caller]
pub fn yield_now() {
    if !call::is_checked() {
        hook::current().map_or_else(std::thread::yield_now, hook::Hook::spin);
    }
}

/// Stands in for [`std::hint`].
pub mod hint {
    pub use super::spin_loop;
}

/// Stands in for [`std::thread`].
pub mod thread {
    pub use super::yield_now;
}
