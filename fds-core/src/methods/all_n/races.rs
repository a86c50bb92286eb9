//! `data_race` on abstract states: two processes must never be about to access one data cell, one of them writing.
//!
//! With every access `SeqCst` that rules out all races, by the argument of [`crate::check::race`] and but for
//! its [blind spot](super::blind_spot).

use super::sorts::FieldId;
use super::world::Address;

/// An access to a data cell by some path through a step, even one that is then blocked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct DataAccess {
    /// The field and the position in it; `None` for the cell of `critical`.
    cell: Option<(FieldId, usize)>,
    /// Whether the first index on a sized axis is the mover's own.
    is_own: bool,
    writes: bool,
}

impl DataAccess {
    pub(super) const CRITICAL: Self = Self { cell: None, is_own: false, writes: true };

    pub(super) fn of(address: &Address, is_own: bool, writes: bool) -> Self {
        Self { cell: Some((address.field, address.position)), is_own, writes }
    }
}

/// What the processes of one declaration, with some of the indices, are about to access.
#[derive(Clone, Debug)]
pub(super) struct Accessor {
    pub(super) process: usize,
    /// A number that tells those indices from all others.
    pub(super) who: usize,
    /// Whether there may be several such processes.
    pub(super) is_many: bool,
    pub(super) accesses: Vec<DataAccess>,
}

/// Whether two different processes among these may race.
pub(super) fn can_race(accessors: &[Accessor]) -> bool {
    let race = |a: &Accessor, b: &Accessor| {
        let (one_family, one_part) = (a.process == b.process, a.who == b.who);
        let conflict = |x: &DataAccess, y: &DataAccess| {
            x.cell == y.cell && (x.writes || y.writes) && !(x.is_own && y.is_own && (one_family || !one_part))
        };
        (a.is_many || !one_family || !one_part) && a.accesses.iter().any(|x| b.accesses.iter().any(|y| conflict(x, y)))
    };
    accessors.iter().enumerate().any(|(at, a)| accessors[at..].iter().any(|b| race(a, b)))
}
