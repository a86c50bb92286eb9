//! An abstraction of the exact model that needs no bound on history. It has every behaviour of that model, and more.
//!
//! It keeps no old writes. Each thread, and the newest write of each atomic, has a set of things that it *knows*:
//!
//! - a mark, if the data access behind it happens before;
//! - that an atomic is *settled*, if no write can land before its last plain store any more;
//! - that a *tracked* value of an atomic can no longer be read stale;
//! - for a counter that only grows, a least value that can still be read.
//!
//! Knowledge travels along happens-before. A stale read may return any value that was ever overwritten, unless its
//! thread knows better, and it teaches the thread nothing. `SeqCst` counts as `AcqRel`. Follow a run of the exact model
//! step by step: these sets never claim more than its views hold, so each of its steps is a step here too. Forgetting
//! knowledge keeps that true, so a wrong liveness summary can cost a proof but cannot make a wrong one.
//!
//! The sets of values that can be read stale are those of Lahav and Margalit, *Robustness against Release/Acquire
//! Semantics*. They show that no stale read happens at all; here stale reads are taken, and shown to be harmless.
//!
//! The front end lists the values that are ever overwritten. A step that overwrites another says so with an
//! [`Observation`](super::Observation), and the search must then begin again. Start reading at `state.rs`.

mod rules;
mod state;

pub(crate) use state::{Abstract, Atomic, Knowledge, Layout, Summary};
