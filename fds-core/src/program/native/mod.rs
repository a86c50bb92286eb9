//! The runtime of the native code that `system!` generates.
//!
//! The macro compiles each guard, body and predicate into a *kernel*: a loop that runs it on many packed states. The
//! runtime sorts a batch by each actor's location and calls the kernels of the moves that start there. So no branch
//! depends on a location, and whatever depends only on the actor is worked out once for the batch. Where the
//! processor has vectors, most moves go through [`columns`] instead.
//!
//! Kernels follow only the fault-free path, in `i64`. On a fault, or a value too large for them, they *bail*: that move
//! in that state goes to the interpreter. The edges and events are exactly the interpreter's.
//!
//! Start at `plan`, which binds kernels to moves, and follow a batch through `expand`, `take` and `run`.

use crate::program::model::Model;
use crate::util::Opaque;

mod audit;
mod columns;
mod expand;
mod field;
mod layout;
mod number;
mod packed;
mod plan;
mod run;
mod sort;
mod take;
#[cfg(test)]
mod tests;

pub(crate) use plan::Kernels;

/// What generated code uses.
pub mod api {
    pub use super::columns::{vectorised, with_vector_kernel};
    pub use super::field::{Family, Field, fresh, wake_all, wake_one};
    pub use super::layout::{estimate, lay_out};
    pub use super::number::*;
    pub use super::packed::{Packed, Wide};
    pub use super::run::{BAIL, BLOCKED, Paths, Run, STAY, UNSURE};
    pub use super::{Code, Kernel, Lanes, Native, Params};
}

/// Runs one guard, body or predicate on the states of a [`run::Run`].
pub type Kernel = fn(&mut run::Run<'_>);

/// How a guard, body or predicate is carried out.
#[derive(Clone, Copy)]
pub enum Code {
    /// A guard that always holds.
    Always,
    /// A body that only goes to this location.
    Jump(i32),
    /// A kernel runs the code, or its [vector kernel](api::with_vector_kernel) if it has one.
    Kernel(Kernel, Option<Kernel>),
    /// The interpreter runs the code.
    Missing,
}

/// A row of cells whose width the native code relies on.
#[derive(Clone, Copy)]
pub enum Lanes {
    /// The locations of this process, and their width.
    Locations(usize, usize),
    /// The cells of this variable, and their width.
    Var(usize, usize),
}

/// The const parameters of a system, as constants that the compiler can fold into its kernels.
pub trait Params {
    /// The values of the parameters, in order of declaration.
    const __VALUES: &'static [i64];
}

/// The native code of one system, for its parameters.
#[derive(Clone, Copy)]
pub struct Native {
    /// The [`packed::Packed::WORDS`] that the code was compiled for.
    pub words: usize,
    /// The guard and then the body of each step of each process.
    pub steps: &'static [Code],
    /// The predicates of each property, and then the premise, if any, and the goal of each assumption.
    pub predicates: &'static [Code],
    /// The variables whose values the code does not assume to be small.
    pub large: &'static [usize],
    /// The field that the code assumes for each variable. This is empty if the code asks for them at run time.
    pub fields: &'static [field::Field],
    /// The sizes that the code assumes: each process's first index and number of members, then each variable's
    /// dimensions. This is empty if the code asks for them at run time.
    pub sizes: &'static [i128],
    /// The widths that the code assumes.
    pub lanes: &'static [Lanes],
}

impl Model {
    /// Adds the native code that the macro wrote.
    pub fn with_native(self, native: Native) -> Self {
        Self { native: Some(Opaque::new(native)), ..self }
    }
}
