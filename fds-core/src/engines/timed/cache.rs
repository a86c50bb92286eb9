//! The successor cache: the edges of the zone graph that have been worked out.

use rustc_hash::FxHashMap;

use super::store::{NONE, Store};
use crate::check::reduce::Scratch;
use crate::search::space::{Batch, Event, Label};
use crate::util::intern::Interner;

/// The upper half of a state in which the run stays for ever. A run that has offered a move may do so, and then owes
/// nothing for the offer.
const AT_REST: u32 = u32::MAX;

/// An edge, or with the target [`NONE`] a move that is enabled but not ready.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) label: Label,
    pub(super) target: u32,
    /// One more than the number in [`SuccessorCache::offers`] of the moves that the edge offers, or 0 if it offers
    /// none.
    pub(super) offer: u32,
}

/// All that is known of a zone graph.
#[derive(Default)]
pub(super) struct SuccessorCache {
    pub(super) store: Store,
    /// Whether some zone holds several rounds of a loop.
    pub(super) accelerated: bool,
    /// The node of each initial state of the system.
    pub(super) initial: Vec<u32>,
    pub(super) entries: Vec<Entry>,
    /// Lists of the labels that stand for offers.
    pub(super) offers: Interner<u32>,
    /// Where each row of entries ends.
    pub(super) row_ends: Vec<usize>,
    pub(super) events: FxHashMap<u32, Vec<Event>>,
    /// The flags of the target predicates that some node satisfies.
    pub(super) flags_raised: Vec<u32>,
    pub(super) scratch: Scratch,
}

impl SuccessorCache {
    /// Adds the edges and events of a state whose node is expanded to a batch.
    pub(super) fn report(&self, state: u64, source: usize, out: &mut Batch) {
        let (node, offered) = (state as u32, (state >> 32) as u32);
        let row = self.store.node(node).row as usize;
        let start = row.checked_sub(1).map_or(0, |before| self.row_ends[before]);
        for &Entry { label, target, offer } in &self.entries[start..self.row_ends[row]] {
            if target == NONE || offered == AT_REST {
                out.note(source, Event::Enabled(label));
                continue;
            }
            for upper in [offer].into_iter().chain((offer != 0).then_some(AT_REST)) {
                out.push(source, label, &[u64::from(upper) << 32 | u64::from(target)]);
            }
        }
        if offered != 0 && offered != AT_REST {
            self.offers.get(offered - 1).iter().for_each(|&label| out.note(source, Event::Enabled(Label(label))));
        }
        self.events_of(node).iter().for_each(|&event| out.note(source, event));
    }

    pub(super) fn events_of(&self, node: u32) -> &[Event] {
        self.events.get(&node).map_or(&[], Vec::as_slice)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let lists =
            size_of::<Entry>() * self.entries.capacity() + 8 * (self.row_ends.capacity() + self.initial.capacity());
        self.store.heap_bytes() + self.offers.heap_bytes() + lists + 96 * self.events.capacity()
    }
}
