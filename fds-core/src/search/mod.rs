//! The searches over a [`Space`](crate::space::Space): reachability, and fair cycles in the graph that it finds.

mod budget;
mod fair;
mod graph;
mod lasso;
mod reach;

pub(crate) use budget::{Budget, Cut, Lease};
pub(crate) use fair::FairGraph;
#[allow(unused_imports)]
pub(crate) use graph::{Graph, NodeId};
pub(crate) use reach::{Goal, Hit, Reached, Watch, explore};
