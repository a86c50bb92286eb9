//! Runs single steps of the user's code in a child process. All the unsafe code of `real` is in this folder.
//!
//! The parent sends an [`Image`] of one thread's stack and of the memory that threads share. The child puts those bytes
//! at their fixed addresses, resumes the thread until its next call of a stand-in, and sends the new bytes back. It
//! keeps nothing from one step to the next.
//!
//! # Why this is sound
//!
//! *The parent* runs none of the user's code and follows no pointer that the child sends. It only forks, reads and
//! writes a socket, and kills and reaps its own child. So nothing that the child does can corrupt the test process.
//!
//! *The child* copies stacks, which Rust does not define, so the argument is about machine code. A suspended thread is
//! inside a call of `switch`, which the compiler must treat as an unknown function that may read and write all escaped
//! memory. By the System V ABI, all that the thread needs from then on is the callee-saved registers, which `switch`
//! pushes, and memory. Equal bytes at equal addresses therefore run alike, provided that the thread depends on nothing
//! else. The guards in `child/guard.rs` enforce that: all other memory is read-only, and thread-locals, system calls
//! and the clock trap. A stack that is abandoned is never unwound, which only leaks.
//!
//! The child has one thread, and never returns from `fork` into the test. A lock that another thread held at the fork
//! stays held in the child; the parent notices the child sleeping, and forks again.
#![allow(unsafe_code)]

pub(super) mod layout;
mod protocol;

#[cfg(all(target_os = "linux", target_arch = "x86_64", target_pointer_width = "64", not(miri)))]
mod child;
#[cfg(all(target_os = "linux", target_arch = "x86_64", target_pointer_width = "64", not(miri)))]
mod parent;
#[cfg(not(all(target_os = "linux", target_arch = "x86_64", target_pointer_width = "64", not(miri))))]
#[path = "unsupported.rs"]
mod parent;

pub use parent::Allocator;
pub(super) use parent::{Process, current_thread};
pub(super) use protocol::{Heap, Image, Job, Run, Segment, Span, Stop};

use crate::report::StopReason;

/// The user's code.
pub(super) struct Code<'a> {
    /// Makes what the threads share. It runs once, with the stand-ins behaving as std's do.
    pub(super) set_up: &'a dyn Fn(),
    /// Runs the thread with this index from its beginning.
    pub(super) thread: &'a dyn Fn(usize),
}

/// Why the child gave no answer.
#[derive(Clone, Debug)]
pub(super) enum Failure {
    Stopped(StopReason),
    /// The child cannot be used, for this reason.
    Broken(String),
}
