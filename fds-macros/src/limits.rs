//! How large a system may be. Each limit lies well above real use, and keeps the macro quick and off the end of its
//! stack. docs/language.md lists them for users.

/// The most levels of brackets, operators and blocks in the source.
pub(crate) const NESTING: usize = 128;
/// The most levels of nesting once functions and constants are inlined, and within one step.
pub(crate) const INLINED_NESTING: usize = 192;
/// The most locations of one process.
pub(crate) const LOCATIONS: usize = 4096;
/// The most operations in a system once functions are inlined.
pub(crate) const INLINED_SIZE: usize = 400_000;
/// The most operations in one expression once functions are inlined.
pub(crate) const EXPRESSION_SIZE: usize = 20_000;
/// The most parts of one type: its tuples, options, arrays and scalars.
pub(crate) const TYPE_SIZE: usize = 64;
