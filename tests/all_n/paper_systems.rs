//! The systems of the two papers, and two broken ones. The benchmark includes this file too.
#![allow(dead_code, reason = "the examples' `main` functions are not run here")]

#[path = "../../examples/bakery.rs"]
mod bakery;
#[path = "../../examples/burns_all_n.rs"]
mod burns_all_n;
#[path = "../../examples/mux_sem.rs"]
mod mux_sem;
#[path = "../../examples/szymanski.rs"]
mod szymanski;
#[path = "../../examples/terminate.rs"]
mod terminate;

pub use bakery::Bakery;
pub use burns_all_n::Burns;
use fds_core::prelude::*;
pub use mux_sem::{MuxSem, WeakSem};
pub use szymanski::Szymanski;
pub use terminate::Terminate;

system! {
    /// Safe up to three processes. "Two or more" less one must still allow "two or more".
    pub system BreaksAtFour<const N: usize> {
        shared passed: 0..=4 = 0;
        process P[i in 0..N] { passed = (passed + 1).min(4); }
        invariant few: passed < 4;
    }
}
