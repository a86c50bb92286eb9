//! Checks real Rust locks, with no model. It needs the cargo feature `real`, and x86-64 Linux.
//!
//! Import the atomics, cells and thread functions from here in place of std's. Outside a check each behaves as std's.
//!
//! ```
//! use fds_core::real;
//! use fds_core::real::sync::atomic::{AtomicBool, Ordering::*};
//!
//! real::allocator!();
//!
//! # fn main() {
//! let report = real::threads(3).starvation_free().check(AtomicBool::default, |locked, thread| {
//!     while locked.swap(true, Acquire) {}
//!     thread.critical();
//!     locked.store(false, Release);
//! });
//! # #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
//! assert!(report.holds("mutex") && report.holds("data_race") && report.violated("access"));
//! # }
//! ```
//!
//! | Property | Violated where |
//! | --- | --- |
//! | `mutex` | A thread is in `critical` while another is in `critical` or `shared`. |
//! | `data_race` | Two uses of a cell, or of `critical`, conflict and nothing orders them; or an atomic's use and its creation or end. |
//! | `dangling` | An atomic or cell is used after its memory was freed or its frame ended. |
//! | `assertions` | The code panics or aborts. |
//! | `deadlock` | Some thread is not done, and none can go on. |
//! | `progress` | In a fair run, from some point on a thread is inside a round and no round ends. |
//! | `access` | In a fair run, some thread's round never ends. |
//!
//! `docs/real-code.md` in the repository says what a check assumes.

// From the bottom up: `process` runs single steps of the code, `learn` makes an automaton of them for each thread,
// `atomics` gives their calls results, `space` puts the two together, and `search` and `conclude` decide the properties.
// Start reading at `threads.rs`.

mod advise;
mod atomics;
pub mod cell;
mod conclude;
mod fault;
mod learn;
mod process;
mod replay;
mod scope;
mod search;
mod space;
pub mod thread;
mod threads;

#[doc(hidden)]
pub use process::Allocator;
pub use threads::{RoundThread, Threads, threads};

pub use crate::sync::{futex, hint};

/// Stands in for [`std::sync`].
pub mod sync {
    pub use crate::sync::atomic;
}

/// Installs the global allocator through which a check sees what the code allocates. Write it once in each test crate.
///
/// Outside a check it hands every call to the system's allocator.
#[doc(hidden)]
#[macro_export]
macro_rules! __real_allocator {
    () => {
        const _: () = {
            #[global_allocator]
            static ALLOCATOR: $crate::real::Allocator = $crate::real::Allocator;
        };
    };
}

#[doc(inline)]
pub use __real_allocator as allocator;
