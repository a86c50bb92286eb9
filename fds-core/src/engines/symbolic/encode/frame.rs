//! The middle of a step, for all the states and choices that get there.

use std::collections::{BTreeMap, BTreeSet};

use super::vocabulary::Vocabulary;
use super::word::Word;
use crate::engines::symbolic::Result;
use crate::engines::symbolic::bdd::Bdd;
use crate::program::instance::CellId;
use crate::program::ir::SlotId;

/// The values at one point of a step. Each is a function of the state before the step and of the choice bits, and means
/// something only where `when` holds.
#[derive(Clone, PartialEq)]
pub(super) struct Frame {
    /// The states and choices that get here. It may include some that have met a fault.
    pub(super) when: Bdd,
    /// The cells that may have been written.
    pub(super) cells: BTreeMap<CellId, Word>,
    pub(super) slots: BTreeMap<SlotId, Word>,
    /// The number of choice bits in use.
    pub(super) choices: usize,
}

impl Frame {
    /// The beginning of a step, or with `False` a point that nothing gets to.
    pub(super) fn new(when: Bdd) -> Self {
        Self { when, cells: BTreeMap::new(), slots: BTreeMap::new(), choices: 0 }
    }

    /// Takes all paths out of the frame.
    pub(super) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(Bdd::False))
    }

    pub(super) fn value<'a>(&'a self, cell: CellId, vocabulary: &'a Vocabulary<'_>) -> &'a Word {
        self.cells.get(&cell).unwrap_or_else(|| vocabulary.value(cell))
    }

    /// The part of it in which a condition holds.
    pub(super) fn narrowed(&self, condition: &Bdd) -> Result<Self> {
        Ok(Self { when: self.when.and(condition)?, ..self.clone() })
    }

    /// Adds the paths of a frame that shares none with this one.
    pub(super) fn absorb(&mut self, other: Self, vocabulary: &Vocabulary<'_>) -> Result<()> {
        if self.when.is_false() {
            *self = other;
        } else if !other.when.is_false() {
            for cell in self.cells.keys().chain(other.cells.keys()).copied().collect::<BTreeSet<_>>() {
                let merged = Word::select(&other.when, other.value(cell, vocabulary), self.value(cell, vocabulary))?;
                self.cells.insert(cell, merged);
            }
            for (slot, value) in other.slots {
                let merged = Word::select(&other.when, &value, self.slots.get(&slot).unwrap_or(&value))?;
                self.slots.insert(slot, merged);
            }
            self.when = self.when.or(&other.when)?;
            self.choices = self.choices.max(other.choices);
        }
        Ok(())
    }
}
