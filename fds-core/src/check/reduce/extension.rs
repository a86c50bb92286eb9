//! What symmetry needs to know of a space that keeps more than the cells.

use super::group::{Group, Name};
use crate::program::instance::CellId;
use crate::program::ir::{LocationId, VarId};

/// Extends the renaming of cells to a whole space, whose states begin with the cells as the layout packs them.
///
/// The space must treat all names alike: renaming a state renames its edges, its events and the duties of its labels.
/// Its requirements must begin with those of the `SeqCst` interleavings, in their order. One decision uses one group
/// throughout, so what is worked out for it can be cached.
pub(crate) trait Extension: Sync {
    /// Whether a process's own variable has its least value in every state in which the process is at this location,
    /// because the space sets it so. What the program clears itself need not be told.
    fn resets(&self, _var: VarId, _at: LocationId) -> bool {
        false
    }

    /// Gives each name a colour, in place of 0, for what the words after the cells say about it. Any colours are sound.
    /// Symmetric states merge if the colours follow a renaming and tell apart the names that those words tell apart.
    fn colour(&self, _group: &Group, _state: &[u64], _colours: &mut [u64]) {}

    /// Renames the words after the cells. The cells have been renamed already, and the renaming is not the identity.
    fn rename(&self, _group: &Group, _state: &mut [u64], _renaming: &[Name]) {}

    /// What one of the space's own requirements is about, given its position among all the requirements: a cell and a
    /// tag, or nothing if every renaming keeps it. A renaming turns it into the requirement with the same tag about the
    /// renamed cell, so a tag must not depend on a name. No two have the same cell and tag. For a requirement about an
    /// actor, give the cell of its location.
    fn subject(&self, _group: &Group, _requirement: usize) -> Option<(CellId, u64)> {
        None
    }
}

/// The extension for a space whose states are just the cells.
pub(super) struct CellsOnly;

impl Extension for CellsOnly {}
