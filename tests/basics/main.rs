//! The plain checker: safety, deadlock, fairness and the edges of the language.

#[path = "../common/mod.rs"]
mod common;
mod edges;
mod fairness;
mod feasibility;
mod hangs;
mod textbook;
