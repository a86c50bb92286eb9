//! The types through which a user starts a check.

pub(crate) mod checker;
pub(crate) mod system;
pub(crate) mod typed;
