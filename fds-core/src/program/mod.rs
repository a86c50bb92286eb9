//! The lowered form of a system, its instances, and the two ways to run its steps.

pub(crate) mod analysis;
pub(crate) mod glue;
pub(crate) mod instance;
mod instantiate;
pub(crate) mod interp;
pub(crate) mod ir;
pub(crate) mod model;
pub(crate) mod native;

#[cfg(test)]
pub(crate) mod random;
