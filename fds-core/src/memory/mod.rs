//! C++20's memory model, which Rust's atomics follow. It knows threads, atomics and data cells, and no front end.
//!
//! [`Model`] is the interface, so start reading at `model.rs`. [`Exact`] implements it with a bounded history of writes,
//! and so allows only real behaviours. [`Abstract`] needs no bound and allows more than is real, which suits proofs.
//! [`Table`] numbers the memories of a search. A new kind of access is a method of `Model` and a rule in each of the two.
//!
//! # Sources
//!
//! - C++20, `[intro.races]`, `[atomics.order]` and `[atomics.fences]`.
//! - Kang, Hur, Lahav, Vafeiadis and Dreyer, *A Promising Semantics for Relaxed-Memory Concurrency*, for messages and
//!   views. There are no promises here.
//! - Lahav, Vafeiadis, Kang, Hur and Dreyer, *Repairing Sequential Consistency in C/C++11* (RC11).
//! - Lahav, Namakonov, Oberhauser, Podkopaev and Vafeiadis, *Making Weak Memory Models Fair*.
//! - Moiseenko, Kokologiannakis and Vafeiadis, *Model Checking for a Multi-Execution Memory Model*, for load buffering
//!   races.
//!
//! # Departures from C++20
//!
//! - **No load buffering**, as in RC11: a load never returns a write that is made after it. `exact/buffering.rs` finds
//!   the places where that could matter.
//! - **A `SeqCst` load is ordered as in RC11.** C++20 puts it after every `SeqCst` event that is earlier in the
//!   coherence order. Processors that forward a store to their own later load break that rule (LWG issue 3941), so here
//!   only an access that happens before the load counts. In every other case where RC11 asks less than C++20 does, this
//!   model follows C++20.
//! - **Futexes**, which C++20 lacks. A wait is a relaxed load that synchronises with nothing, not even through a fence.
//!   It cannot read a write that the caller of an earlier wake had already seen overwritten.
//! - **A bounded history** in [`Exact`], which leaves out the runs that read older writes.
//! - **A race is not undefined.** It is reported, and the run goes on with the last value written.

pub(crate) mod abstraction;
pub(crate) mod exact;
mod model;
mod renaming;
mod table;

pub(crate) use abstraction::Abstract;
pub(crate) use exact::Exact;
pub(crate) use model::{
    Access, AtomicId, DataCell, Model, Observation, Origin, Purpose, Rival, Source, Strength, ThreadId, Write,
};
pub(crate) use renaming::{Part, Renaming};
pub(crate) use table::{MemoryId, Table};
