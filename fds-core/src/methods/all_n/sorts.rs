//! A *sort* is a range of indices that ends at N plus a constant. Every family and array dimension either has a fixed
//! size or ranges over a sort.

use super::sum::Sum;
use crate::program::ir::Value;

/// Indexes a shape's sorts.
pub(super) type SortId = usize;

/// Indexes a shape's fields: the variables in order, then the location of each process.
pub(super) type FieldId = usize;

/// The indices `start..N + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Sort {
    pub(super) start: Value,
    pub(super) offset: Value,
}

impl Sort {
    pub(super) fn end(self) -> Sum {
        Sum::size(self.offset)
    }

    /// Its size for N = 2.
    pub(super) fn least_size(self) -> Value {
        2 + self.offset - self.start
    }
}

/// The values of a family's index, or of one dimension of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Axis {
    Fixed { start: Value, len: usize },
    Sized(SortId),
}
