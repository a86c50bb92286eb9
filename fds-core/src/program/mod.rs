//! The front end for `system!`: the lowered form of a system, its instances, and the two ways to run its steps.
//!
//! | Modules | Purpose |
//! | --- | --- |
//! | `ir` | The lowered form: guarded steps between locations. Start here, then read `instance` and `interp`. |
//! | `model`, `glue` | A program with values for its parameters, and its calls into the user's Rust. |
//! | `instance`, `instantiate` | The numbered cells, actors and moves of a model, and how they are worked out. |
//! | `interp` | The interpreter, which is the reference semantics. |
//! | `native` | The runtime of the compiled steps, which must agree with the interpreter. |
//! | `analysis` | What steps read and write, and which variables are live. |
//!
//! A system is a fair discrete system in the sense of Manna and Pnueli. Visible actions compose as those of Lynch and
//! Tuttle's I/O automata do.

pub(crate) mod analysis;
pub(crate) mod glue;
pub(crate) mod instance;
mod instantiate;
pub(crate) mod interp;
pub(crate) mod ir;
pub(crate) mod model;
pub(crate) mod native;

#[cfg(test)]
pub(crate) mod random;
