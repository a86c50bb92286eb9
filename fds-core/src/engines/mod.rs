//! The engines, each of which answers a [`Job`](crate::check::job::Job) with an [`Outcome`](crate::decide::Outcome).
//!
//! Start at `dispatch`, which divides a job's questions among `weak` (orderings as written), `timed` (zones), `symbolic`
//! (BDDs) and `inductive` (single steps). Each of those names its own sources.

pub(crate) mod dispatch;
pub(crate) mod inductive;
#[cfg_attr(not(feature = "symbolic"), path = "symbolic/absent.rs")]
pub(crate) mod symbolic;
pub(crate) mod timed;
pub(crate) mod weak;
