//! What symmetry reduction needs to know of a memory.

use super::AtomicId;
use crate::util::Value;

/// A permutation of a memory's threads, atomics and marks. Each list gives the new position for an old one.
pub(crate) struct Renaming<'a> {
    pub(crate) threads: &'a [usize],
    pub(crate) atomics: &'a [AtomicId],
    pub(crate) marks: &'a [usize],
    /// The new form of a value of an atomic, which differs where the value names a thread.
    pub(crate) value: &'a dyn Fn(AtomicId, Value) -> Value,
}

/// A part of a memory that renaming may move.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    Thread(usize),
    Atomic(AtomicId),
    /// One value of an atomic.
    Value(AtomicId, Value),
    Mark(usize),
    /// A part that stays where it is.
    Fixed,
}
