//! What a quotient under symmetry says about the space that it stands for.
//!
//! The symmetry permutes some *names*, such as the indices of processes. Each edge of the quotient carries the renaming
//! that took its real target to the stored one. A path thus stands for a real path, in which each state is renamed back
//! by the edges before it.

use rustc_hash::FxHashMap;

use super::space::{Label, PredicateId};

/// The most names for which a space can give [`Renamings`].
pub(crate) const MAX_NAMES: usize = u8::MAX as usize;

/// What a requirement or predicate is about. A renaming turns it into the one of the same kind about the new name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Subject {
    /// Kinds are small and dense.
    pub(crate) kind: u32,
    pub(crate) name: Option<u32>,
}

/// The annotations of a quotient.
#[derive(Clone, Debug, Default)]
pub(crate) struct Renamings {
    /// The number of names.
    pub(crate) names: usize,
    /// For each label, the label that it has without its renaming. That one indexes the duties, which are in the names
    /// of the edge's source.
    pub(crate) bare: Vec<Label>,
    /// For each label, `names + 1` entries: what the edge's target calls each name of its source, and then `names`.
    pub(crate) images: Vec<u8>,
    /// The subject of each requirement. No two are equal, and those of one kind are all weak or all strong.
    pub(crate) requirements: Vec<Subject>,
    /// The subject of the premise of each response. The names of one kind are consecutive, and closed under renaming.
    pub(crate) premises: FxHashMap<PredicateId, Subject>,
}
