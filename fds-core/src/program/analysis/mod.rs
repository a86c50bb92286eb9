//! Static analyses: what can be said about steps and expressions without running them.

pub(crate) mod accesses;
pub(crate) mod bounds;
pub(crate) mod fold;
pub(crate) mod footprint;
pub(crate) mod liveness;
