//! The searches over a [`Space`](crate::search::space::Space): reachability, and fair cycles in the graph that it finds.

mod block;
mod budget;
mod components;
mod expander;
mod fair;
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
