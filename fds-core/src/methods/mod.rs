//! Methods that are built on whole checks, or that give a second opinion on one.
//!
//! | Module | Purpose |
//! | --- | --- |
//! | `simulate` | Takes random runs. It is the shortest method, so start here. |
//! | `saved` | Replays a trace from a JSON report. |
//! | `export` | Writes DOT and Promela. |
//! | `feasible` | Lists the states that are on a fair run. |
//! | `refine` | Checks that a system refines a specification. |
//! | `advice` | Finds the memory orderings that a system needs. |
//! | `loom` | Runs a model, or real code, under loom. |
//! | `all_n` | Proves a property for every number of processes. |

pub(crate) mod advice;
pub(crate) mod all_n;
pub(crate) mod export;
pub(crate) mod feasible;
#[cfg(feature = "loom")]
pub(crate) mod loom;
pub(crate) mod refine;
pub(crate) mod saved;
pub(crate) mod simulate;
