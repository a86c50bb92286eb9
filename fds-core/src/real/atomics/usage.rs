//! Which threads do what with each place. It only grows, and a search is exact if it did not grow meanwhile.

use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use super::Access;
use crate::memory::Strength;
use crate::options::Options;
use crate::real::learn::{Effect, Interrupt, Site};
use crate::sync::call::{Method, Scalar};

/// A set of threads, with a bit for each.
pub(super) type Threads = u32;

/// Orderings to use in place of those written: by site, whether it is that of a load or a failure, and the ordering written.
pub(in crate::real) type Orderings = FxHashMap<(Site, bool, Ordering), Ordering>;

/// What one check of the code is asked to do.
#[derive(Clone, Debug, Default)]
pub(in crate::real) struct Settings {
    pub(in crate::real) options: Options,
    pub(in crate::real) is_starvation_free: bool,
    pub(in crate::real) wrap: Option<u64>,
    pub(in crate::real) orderings: Orderings,
    pub(in crate::real) max_states: Option<usize>,
    /// Whether the search is the one for load buffering races.
    pub(in crate::real) watches: bool,
}

impl Settings {
    /// Whether `only` leaves a property in.
    pub(in crate::real) fn selects(&self, name: &str) -> bool {
        self.options.only.as_ref().is_none_or(|names| names.iter().any(|selected| selected == name))
    }
}

/// How one atomic or cell is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::real) struct PlaceUsage {
    /// The threads that make any atomic access to it, or read it as a cell.
    pub(super) readers: Threads,
    /// The threads that create, end or write it in a way that is not atomic, and those among them that end it.
    pub(super) writers: Threads,
    pub(super) enders: Threads,
    /// The threads that may read an atomic without writing it; read it at all; store to it; and so on.
    pub(super) loads: Threads,
    pub(super) reads: Threads,
    pub(super) stores: Threads,
    pub(super) updates: Threads,
    pub(super) waits: Threads,
    pub(super) acquires: Threads,
    pub(super) has_weak_access: bool,
    pub(super) has_weak_write: bool,
    pub(super) has_seq_cst_load: bool,
    /// Whether some read of it does not acquire, or some write does not release.
    pub(super) is_unordered: bool,
    pub(super) is_number: bool,
    /// Whether `wrap_counters` applies to it.
    pub(in crate::real) is_counter: bool,
}

/// What the code uses at all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::real) struct Features {
    pub(in crate::real) weak: bool,
    pub(super) seq_cst: bool,
    pub(super) seq_cst_fences: bool,
    pub(super) fences: Threads,
    pub(super) parks: bool,
    pub(in crate::real) atomics: bool,
    pub(in crate::real) cell_pointers: bool,
    /// The threads that call `critical`, and `shared`.
    pub(in crate::real) critical: Threads,
    pub(super) shared: Threads,
}

/// All that the calls so far have shown.
#[derive(Clone, Debug, Default)]
pub(in crate::real) struct Usage {
    pub(in crate::real) places: Vec<PlaceUsage>,
    pub(in crate::real) features: Features,
}

impl Usage {
    /// Whether a load could lead to a write that it is not ordered before. That takes two atomics, each with a write and
    /// a read by different threads that do not synchronise.
    pub(in crate::real) fn allows_buffering(&self) -> bool {
        let is_link = |place: &&PlaceUsage| {
            let writes = place.stores | place.updates;
            place.is_unordered && place.reads != 0 && writes != 0 && (place.reads | writes).count_ones() > 1
        };
        self.places.iter().filter(is_link).count() > 1
    }

    /// Takes in a call, and interrupts the search if it shows anything new.
    pub(super) fn note_access(&mut self, access: &Access) -> Result<(), Interrupt> {
        let (call, own, mut spare) = (&access.call, 1 << access.thread, PlaceUsage::default());
        let (features, place) = (&mut self.features, access.place.map_or(&mut spare, |place| &mut self.places[place]));
        let before = (*features, *place);
        let is_seq_cst = |order| order == Ordering::SeqCst;
        match call.method {
            Method::Critical => features.critical |= own,
            Method::Shared => features.shared |= own,
            Method::Park | Method::ParkTimeout | Method::Unpark => features.parks = true,
            Method::Fence if call.order == Ordering::Relaxed => {}
            Method::Fence => {
                features.fences |= own;
                features.seq_cst_fences |= is_seq_cst(call.order);
            }
            Method::ReadCell => place.readers |= own,
            Method::GetCell => (place.readers, features.cell_pointers) = (place.readers | own, true),
            Method::WriteCell | Method::GetMut => place.writers |= own,
            Method::WakeOne | Method::WakeAll => {}
            Method::Wait | Method::WaitTimeout => {
                (place.readers, place.reads, place.waits) = (place.readers | own, place.reads | own, place.waits | own);
            }
            method => {
                let is_exchange = matches!(method, Method::CompareExchange | Method::CompareExchangeWeak);
                let load =
                    if is_exchange { Some(call.failure) } else { (method == Method::Load).then_some(call.order) };
                let write = (method != Method::Load).then_some(call.order);
                let own_if = |condition: bool| if condition { own } else { 0 };
                let orders = || load.into_iter().chain(write);
                place.readers |= own;
                place.loads |= own_if(load.is_some());
                place.reads |= own_if(method != Method::Store);
                place.stores |= own_if(method == Method::Store);
                place.updates |= own_if(method != Method::Store && write.is_some());
                place.acquires |= own_if(method != Method::Store && orders().any(Strength::acquires));
                place.has_weak_access |= !orders().all(is_seq_cst);
                place.has_weak_write |= write.is_some_and(|order| !is_seq_cst(order));
                place.has_seq_cst_load |= load.is_some_and(is_seq_cst);
                place.is_unordered |= write.is_some_and(|order| !order.releases())
                    || (method != Method::Store && !orders().all(Strength::acquires));
                place.is_number |= call.scalar != Scalar::Pointer;
                features.weak |= place.has_weak_access;
                features.seq_cst |= orders().any(is_seq_cst);
                features.atomics = true;
            }
        }
        if before == (*features, *place) { Ok(()) } else { Err(Interrupt::Restart) }
    }

    /// Takes in the plain writes of a step, likewise.
    pub(super) fn note_effects(&mut self, thread: usize, effects: &[Effect]) -> Result<(), Interrupt> {
        let mut is_new = false;
        for effect in effects {
            let (Effect::Write(place, _) | Effect::End(place)) = *effect;
            let (usage, own) = (&mut self.places[place], 1 << thread);
            let old = *usage;
            usage.writers |= own;
            usage.enders |= if matches!(effect, Effect::End(_)) { own } else { 0 };
            is_new |= old != *usage;
        }
        if is_new { Err(Interrupt::Restart) } else { Ok(()) }
    }
}
