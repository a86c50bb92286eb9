//! A second, plain meaning for the syntax tree, written from the language's table of steps. It shares nothing with fds,
//! so it can tell when the macro's lowering, which every engine starts from, is wrong.
//!
//! Every access is `SeqCst`. Time passes in whole units, which reaches the same states as dense time does, since every
//! bound is closed.

mod code;
mod evaluate;
mod execute;
mod graph;
mod judge;
mod machine;

pub use graph::Graph;
pub use judge::Judgement;
