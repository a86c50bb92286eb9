//! The locks on the stand-ins of `fds_core::real`.

#[path = "../../tests/real/locks.rs"]
pub mod locks;

mod imports {
    pub use fds_core::real::cell::{Cell, UnsafeCell};
    pub use fds_core::real::hint;
    pub use fds_core::real::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU32 as FutexWord, AtomicUsize};
    pub use fds_core::real::thread::{self, Thread};
}

/// Checks every property but `access`, and returns the number of states.
pub fn check<L: locks::Lock>(threads: usize, rounds: Option<usize>) -> u128 {
    let threads = fds_core::real::threads(threads);
    let threads = rounds.into_iter().fold(threads, fds_core::real::Threads::rounds);
    let report = threads.check(L::new, |lock, thread| lock.with(|| thread.critical()));
    report.assert_ok();
    report.states()
}
