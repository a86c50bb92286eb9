//! Replays a run on the interpreter, and describes it as a [`Trace`](crate::report::Trace) in the user's terms.

mod build;
pub(crate) mod explain;
mod replay;

pub(crate) use build::{Run, snapshot, step};
