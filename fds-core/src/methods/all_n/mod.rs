//! `for_all_n()`: proofs for every number of processes, by abstractions derived from the program.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `checker`, `refinement_loop`, `small` | Proofs take turns with ordinary checks for small N. Start reading here. |
//! | `prover`, `status`, `attempt`, `obligation` | Which abstractions are tried, and what each has to be free of. |
//! | `counters` | Counter abstraction: Pnueli, Xu and Zuck, *Liveness with (0, 1, ∞)-Counter Abstraction*. |
//! | `pair` | Two processes: Jensen and Lynch, *A Proof of Burns N-Process Mutual Exclusion Algorithm Using Abstraction*. |
//! | `explorer`, `edge_states` | An abstraction as a space for the shared searches. |
//! | `machine`, `world`, `sum`, `branches` | The abstract interpreter, which runs a step on many concrete states at once. |
//! | `shape`, `sorts`, `moves` | How processes, cells and steps depend on N. |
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
mod sorts;
mod status;
mod sum;
#[cfg(test)]
mod tests;
mod timed;
mod warnings;
mod witness;
mod world;

pub use abstraction::{AbstractEdge, AbstractState, AbstractSystem};
pub use checker::AllNChecker;
