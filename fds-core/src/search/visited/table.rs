//! The three kinds of table, and which is best for its size and the states' width.

use std::sync::atomic::AtomicU32;

use super::inline::{self, Inline};
use super::{indexed, recent};
use crate::search::pages::Pages;
use crate::search::{Budget, Result, StopReason};

/// Says which states are in the log.
pub(super) enum Table {
    Bitmap(Pages),
    Inline(Inline),
    Indexed(Pages<AtomicU32>),
}

/// A kind of table, with its number of words or slots.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TableKind {
    Bitmap(usize),
    Inline(usize),
    Indexed(usize),
}

impl TableKind {
    /// The best kind that is at least as good as a table of this many slots.
    pub(super) fn best(bits: usize, slots: usize, keeps_positions: bool) -> Result<Self> {
        match bits.saturating_sub(6) {
            _ if keeps_positions => Self::indexed(slots),
            words_log2 if words_log2 <= slots.ilog2() as usize + 1 => Ok(Self::Bitmap(1 << words_log2)),
            _ if inline::fits(bits, slots) => Ok(Self::Inline(slots)),
            _ => Self::indexed(slots),
        }
    }

    pub(super) fn indexed(slots: usize) -> Result<Self> {
        let fits = slots as u64 <= indexed::MAX_SLOTS;
        if fits { Ok(Self::Indexed(slots)) } else { Err(StopReason::States(max_load(indexed::MAX_SLOTS as usize))) }
    }

    pub(super) fn len(self) -> usize {
        let (Self::Bitmap(len) | Self::Inline(len) | Self::Indexed(len)) = self;
        len
    }

    /// The bytes of such a table, with the threads' caches of it.
    pub(super) fn bytes(self, threads: usize) -> usize {
        match self {
            Self::Bitmap(words) => 8 * words,
            Self::Inline(slots) => 8 * (slots + recent::words(slots, threads)),
            Self::Indexed(slots) => 4 * slots,
        }
    }

    /// The states that such a table holds without long probes.
    pub(super) fn capacity(self) -> usize {
        if let Self::Bitmap(_) = self { usize::MAX } else { self.len() / 3 * 2 }
    }
}

/// The states that this many slots hold at all. At least two stay empty.
pub(super) fn max_load(slots: usize) -> usize {
    (slots / 8 * 7).saturating_sub(1)
}

impl Table {
    pub(super) fn empty(kind: TableKind, bits: usize, budget: &Budget) -> Result<Self> {
        let table = match kind {
            TableKind::Bitmap(words) => Pages::zeroed(words).map(Self::Bitmap),
            TableKind::Inline(slots) => Inline::new(bits, slots).map(Self::Inline),
            TableKind::Indexed(slots) => Pages::zeroed(slots).map(Self::Indexed),
        };
        table.ok_or_else(|| budget.exhausted())
    }

    /// The number of the table's words or slots.
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Bitmap(pages) => pages.words().len(),
            Self::Inline(inline) => inline.len(),
            Self::Indexed(pages) => pages.words().len(),
        }
    }
}
