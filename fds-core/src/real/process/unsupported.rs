//! What stands in for the child process on a platform that has none.

use super::{Code, Failure, Image, Job, Run};
use crate::search::Budget;

/// The allocator that `real::allocator!()` installs.
pub use std::alloc::System as Allocator;

/// A process that cannot be started.
pub(in crate::real) enum Process {}

impl Process {
    pub(in crate::real) fn start(_: &Code<'_>, _: &Budget) -> Result<(Self, Run), Failure> {
        let reason = "real code can be checked only on x86-64 Linux, and not under Miri; \
                      run this test there, or check a `system!` model";
        Err(Failure::Broken(reason.to_owned()))
    }

    pub(in crate::real) fn run(&mut self, _: Job, _: &[Image], _: &Budget) -> Result<Vec<Run>, Failure> {
        match *self {}
    }

    pub(in crate::real) fn is_static(_: u64) -> bool {
        false
    }
}

pub(in crate::real) fn current_thread() -> Option<usize> {
    None
}
