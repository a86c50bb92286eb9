//! The types through which a user starts a check.

pub(crate) mod checker;
mod export;
pub(crate) mod matching;
pub(crate) mod refinement;
pub(crate) mod system;
pub(crate) mod typed;
