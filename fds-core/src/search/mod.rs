//! The searches over a [`Space`](space::Space): reachability, and fair cycles in the graph that it finds. They know
//! nothing of the front end that built the space. Start reading at `space`, then at `Search::work` in `reach`.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `reach`, `frontier`, `order`, `expander`, `goals`, `visited` | The parallel breadth-first search. |
//! | `reached`, `sample` | Its result, and the paths in it. |
//! | `recorder`, `partial_block`, `block`, `graph` | The edges, kept for questions about cycles. |
//! | `fair`, `components`, `masks`, `tally`, `trim`, `lasso` | Fair components, and a lasso through one. |
//! | `feasible` | The nodes that are on some fair run. |
//! | `renamings`, `annotated` | The same, where edges rename processes or incur requirements. |
//! | `budget`, `pool`, `machine`, `pages`, `prefetch`, `workers`, `progress` | Time, memory, threads and the display. |
//!
//! Components are found by Tarjan's algorithm, and judged as in the F-set computation of Pnueli's lecture on
//! feasibility.

mod annotated;
mod block;
mod budget;
mod components;
mod expander;
mod fair;
mod feasible;
mod frontier;
mod goals;
mod graph;
mod lasso;
mod machine;
mod masks;
mod order;
mod pages;
mod partial_block;
mod pool;
mod prefetch;
mod progress;
mod reach;
mod reached;
mod recorder;
pub(crate) mod renamings;
mod sample;
pub(crate) mod space;
mod tally;
#[cfg(test)]
mod tests;
mod trim;
mod visited;
mod workers;

pub(crate) use crate::report::StopReason;
pub(crate) use budget::{Budget, Lease};
pub(crate) use expander::BatchLimit;
pub(crate) use fair::FairGraph;
pub(crate) use goals::{Goal, Hit, Watch};
pub(crate) use graph::{Graph, NodeId};
pub(crate) use progress::ProgressCallback;
pub(crate) use reach::{explore, explore_with};
pub(crate) use reached::Reached;
pub(crate) use sample::Sample;
pub(crate) use visited::front;

/// The result of work that a limit may stop.
pub(crate) type Result<T, E = StopReason> = std::result::Result<T, E>;
