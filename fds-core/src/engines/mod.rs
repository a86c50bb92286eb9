//! The engines that answer a job, and the choice among them.

pub(crate) mod dispatch;
pub(crate) mod inductive;
#[cfg_attr(not(feature = "symbolic"), path = "symbolic/absent.rs")]
pub(crate) mod symbolic;
pub(crate) mod timed;
pub(crate) mod weak;
