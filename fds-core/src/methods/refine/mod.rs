//! Refinement: whether every finite trace of a system is one of a specification.
//!
//! `inclusion` decides that by the subset construction. `simulation` checks a user's relation instead, as a
//! parameterized simulation in the sense of Jensen and Lynch. Both see actions through an `alphabet`, and the
//! specification through `specification`; `follower` re-checks and explains a failure with the interpreter.
//!
//! Start at `inclusion`. The builder that chooses among the methods is in `api/refinement.rs`.

pub(crate) mod alphabet;
mod follower;
pub(crate) mod inclusion;
mod mismatch;
pub(crate) mod simulation;
mod specification;
mod verdict;
