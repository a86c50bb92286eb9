//! `for_all_n()`: proofs for every number of processes, by abstractions derived from the program.
//!
//! - [`shape`] says how processes and cells depend on N, and [`machine`] runs the program's steps in a [`world`] that
//!   stands for many concrete states.
//! - [`counters`] and [`pair`] are the two abstractions. [`explorer`] puts either behind the seam.
//! - An [`attempt`] discharges [`obligation`]s on one abstraction. The [`prover`] picks the attempts, the [`ledger`]
//!   keeps their results, and the [`ladder`] alternates them with ordinary checks of [`small`] sizes.
//!
//! An abstraction can only prove, and a concrete run can only refute. Whatever is guessed about a program affects how
//! precise an abstraction is, never whether it is sound.

mod abstraction;
mod attempt;
mod blind_spot;
mod branches;
mod checker;
mod counters;
mod edge_states;
mod explorer;
mod feasible;
mod halt;
mod interval;
mod machine;
mod moves;
mod narrow;
mod obligation;
mod pair;
mod prover;
mod query;
mod races;
mod refinement_loop;
mod shape;
mod show;
mod small;
mod status;
mod sum;
#[cfg(test)]
mod tests;
mod warnings;
mod witness;
mod world;

pub use abstraction::{AbstractEdge, AbstractState, AbstractSystem};
pub use checker::AllNChecker;
