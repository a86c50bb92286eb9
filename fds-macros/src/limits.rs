//! How large a system may be. Each limit lies well above real use, and keeps the macro quick and off the end of its
//! stack. docs/language.md lists them for users.

/// Levels of brackets, operators and blocks in the source.
pub(crate) const NESTING: usize = 128;
/// Levels of nesting once functions and constants are inlined, and within one step.
pub(crate) const INLINED_NESTING: usize = 192;
/// Locations of one process.
pub(crate) const LOCATIONS: usize = 4096;
/// Operations in a system once functions are inlined.
pub(crate) const INLINED_SIZE: usize = 400_000;
/// Operations in one expression once functions are inlined.
pub(crate) const EXPRESSION_SIZE: usize = 20_000;
/// Parts of one type: its tuples, options, arrays and scalars.
pub(crate) const TYPE_SIZE: usize = 64;
