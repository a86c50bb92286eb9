//! The types through which a user starts a check. They gather options, and leave the work to the layers below.
//!
//! Start at `system`, the trait that `system!` implements. `checker` builds a check for fixed parameters, and `export`
//! adds its output formats. `refinement`, `mapping` and `matching` build a refinement check. `feasible` lists the states
//! of the fair runs. `typed` backs the generated `State` and `Action`.

pub(crate) mod checker;
mod export;
pub(crate) mod feasible;
pub(crate) mod mapping;
pub(crate) mod matching;
pub(crate) mod refinement;
pub(crate) mod system;
pub(crate) mod typed;
