//! The symbolic engine, and `inductive`.
#![cfg(feature = "symbolic")]

mod actions;
mod basics;
mod common;
#[cfg(feature = "loom")]
mod induction;
mod language;
mod lecture;
mod limits;
mod locks;
mod random;
mod scale;
