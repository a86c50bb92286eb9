//! Replays a run on the interpreter, and describes it as a [`Trace`](crate::report::Trace) in the user's terms.
//!
//! Start at [`Run::checked_trace`] in `build`. It calls `confirm`, which shares no code with any search, and then
//! `explain`, which says why the run is a deadlock or is fair.

mod build;
mod confirm;
pub(crate) mod explain;
mod variables;

pub(crate) use build::{Run, snapshot, state_line, step};
pub(crate) use variables::cell_changes;
