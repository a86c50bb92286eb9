//! The states of the counter abstraction.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::sorts::SortId;
use crate::program::ir::Value;

/// Numbers values in the order in which they are first seen.
pub(in crate::methods::all_n) type Table<T> = IndexSet<T, FxBuildHasher>;

/// Indexes the table of [`Local`]s.
pub(super) type LocalId = u32;

/// What is known of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stored {
    Known(Value),
    /// A number with these bounds on itself, and on itself less N.
    Bounded {
        alone: Interval,
        less_size: Interval,
    },
    /// The index of the process that holds the cell, plus this.
    Own(Value),
    /// The index of the process that bears this cell's mark, plus this.
    Pointer(Value),
    /// A nonzero stamp.
    Stamp,
    /// `constant + per_size * N`, plus the share of every process.
    Tally {
        constant: Value,
        per_size: i64,
    },
}

/// All that belongs to one index: locations, locals, array elements, and its share of each tally.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Local {
    pub(super) sort: SortId,
    pub(super) cells: Vec<Stored>,
}

/// Where a process lies in the order, seen from the first tracked one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Side {
    /// The abstraction is not split, or one of the two has no stamp.
    Anywhere,
    Before,
    /// The process is the tracked one.
    Pivot,
    After,
}

/// Processes that the abstraction does not tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Class {
    pub(super) local: LocalId,
    /// A bit for each of the layout's marks. A class that has one has just one member.
    pub(super) marks: u32,
    pub(super) side: Side,
}

/// How many members a class has. Only in a merged state may it be "0 or more".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Count {
    pub(super) least: u32,
    pub(super) or_more: bool,
}

impl Count {
    pub(super) const ONE: Self = Self { least: 1, or_more: false };
    pub(super) const NONE: Self = Self { least: 0, or_more: false };

    /// Whether it allows every number that the other does.
    pub(super) fn includes(self, other: Self) -> bool {
        if self.or_more { self.least <= other.least } else { self == other }
    }
}

/// The classes that may be occupied, each with its count.
pub(super) type Population = Vec<(Class, Count)>;

/// The cells that exist once, and the classes that may be occupied, in ascending order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    /// Indexes the table of such cells.
    pub(super) globals: u32,
    pub(super) classes: Population,
}

/// In one step, some members of the first class become members of the second.
pub(super) type Flow = (Class, Class);
