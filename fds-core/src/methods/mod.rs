//! Methods that are built on whole checks.

pub(crate) mod advice;
pub(crate) mod all_n;
pub(crate) mod export;
#[cfg(feature = "loom")]
pub(crate) mod loom;
pub(crate) mod refine;
pub(crate) mod saved;
pub(crate) mod simulate;
