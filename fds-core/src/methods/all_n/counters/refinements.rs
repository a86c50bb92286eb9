//! What earlier attempts have shown about how to abstract a system. Any refinements give a sound abstraction.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::state::{Local, LocalId, Table};
use crate::methods::all_n::halt::Request;
use crate::methods::all_n::sorts::{FieldId, SortId};
use crate::program::ir::SlotId;

/// The most sets whose first or last process is kept.
const MAX_EXTREMES: usize = 4;

/// A set of local states, of whose processes the first or the last in the order is kept exact.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Extreme {
    pub(super) is_least: bool,
    pub(super) locals: BTreeSet<LocalId>,
}

/// The refinements granted so far, and what has been seen of local states since the last of them.
#[derive(Clone, Debug, Default)]
pub(in crate::methods::all_n) struct Refinements {
    pub(super) front: BTreeMap<SortId, usize>,
    pub(super) last: BTreeSet<SortId>,
    pub(super) no_tally: BTreeSet<FieldId>,
    pub(super) locals: Table<Local>,
    /// For a quantifier, a side and the mover's local state: the local states that decide it only from that side.
    pub(super) orders: BTreeMap<(SlotId, bool, LocalId), BTreeSet<LocalId>>,
    /// The sets that the next attempt keeps an extreme of.
    pub(super) extremes: BTreeSet<Extreme>,
    /// The local states whose counters saturate. Others are exact, until too many processes are seen in them.
    pub(super) crowded: FxHashSet<LocalId>,
}

impl Refinements {
    /// Refines the abstraction as requested, and forgets what was seen of the old one.
    pub(in crate::methods::all_n) fn grant(&mut self, request: Request) {
        let Self { front, last, no_tally, .. } = std::mem::take(self);
        if request != Request::Joint {
            *self = Self { front, last, no_tally, ..Self::default() };
        }
        match request {
            Request::Front(sort, count) => drop(self.front.insert(sort, count)),
            Request::Last(sort) => drop(self.last.insert(sort)),
            Request::NoTally(field) => drop(self.no_tally.insert(field)),
            Request::Joint => {}
            Request::Cases(_) => unreachable!("a state is split where the wish comes up"),
        }
    }

    /// Takes up what has been seen of the order. Returns whether that changes the abstraction.
    pub(in crate::methods::all_n) fn adopt_orders(&mut self) -> bool {
        let by_mover = self.extremes_by(|slot, mover| (Some(slot), Some(mover)));
        let merged = || [self.extremes_by(|slot, _| (Some(slot), None)), self.extremes_by(|_, _| (None, None))];
        let fitting = [by_mover].into_iter().chain(merged()).find(|extremes| extremes.len() <= MAX_EXTREMES);
        let Some(extremes) = fitting.filter(|extremes| *extremes != self.extremes) else { return false };
        self.extremes = extremes;
        self.forget_crowds();
        true
    }

    /// Whether some step has depended on the order of processes.
    pub(in crate::methods::all_n) fn order_matters(&self) -> bool {
        !self.orders.is_empty()
    }

    /// Forgets which counters saturate, since a coarser abstraction may have put processes where a finer one will not.
    pub(in crate::methods::all_n) fn forget_crowds(&mut self) {
        self.crowded.clear();
    }

    fn extremes_by(&self, key: impl Fn(SlotId, LocalId) -> (Option<SlotId>, Option<LocalId>)) -> BTreeSet<Extreme> {
        let mut sets = BTreeMap::<_, BTreeSet<LocalId>>::new();
        for (&(slot, is_least, mover), witnesses) in &self.orders {
            let set = sets.entry((is_least, self.locals[mover as usize].sort, key(slot, mover))).or_default();
            set.extend(witnesses.iter().chain([&mover]));
        }
        sets.into_iter().map(|((is_least, ..), locals)| Extreme { is_least, locals }).collect()
    }
}
