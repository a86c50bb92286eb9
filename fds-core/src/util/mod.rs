//! Small tools that know nothing of model checking.

pub(crate) mod intern;
pub(crate) mod simd;
