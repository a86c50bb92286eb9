//! Static analyses: what can be said about steps and expressions without running them.
//!
//! | Module | Answers |
//! | --- | --- |
//! | `sites` | What does this text read and write? Start here; the next three build on it. |
//! | `footprint` | Which cells may a step or a predicate read and write? Reductions ask this. |
//! | `accesses` | Which accesses of a move do other processes see, and in what order? The memory model asks this. |
//! | `liveness`, `dataflow` | Which locals may yet be read at each location? |
//! | `bounds` | In what interval does an expression lie, and can it fail? |
//! | `fold` | What is an expression, once the family index and the binders are known? |
//!
//! Each analysis over-approximates: it may name an access that never happens, but it never misses one.

pub(crate) mod accesses;
pub(crate) mod bounds;
pub(crate) mod dataflow;
pub(crate) mod fold;
pub(crate) mod footprint;
pub(crate) mod liveness;
pub(crate) mod sites;
pub(crate) mod switches;
