//! The searches over a [`Space`](crate::search::space::Space): reachability, and fair cycles in the graph that it finds.

mod block;
mod budget;
mod components;
mod crew;
mod fair;
mod frontier;
mod goals;
mod graph;
mod lasso;
mod machine;
mod pages;
mod piece;
mod pool;
mod prefetch;
mod progress;
mod reach;
mod reached;
mod recorder;
mod room;
mod route;
mod sample;
pub(crate) mod space;
mod starving;
mod tally;
#[cfg(test)]
mod tests;
mod trim;
mod visited;

pub(crate) use crate::report::StopReason;
pub(crate) use budget::{Budget, Lease};
pub(crate) use fair::FairGraph;
pub(crate) use goals::{Goal, Hit, Watch};
pub(crate) use graph::{Graph, NodeId};
pub(crate) use progress::ProgressCallback;
pub(crate) use reach::{explore, explore_with};
pub(crate) use reached::Reached;
pub(crate) use room::Room;
pub(crate) use sample::Sample;
pub(crate) use visited::front;
