//! Rules and actions, refinement, typed states, split preconditions, `bounded` and `ltl`.

#[path = "../common/mod.rs"]
mod common;

mod samples;
