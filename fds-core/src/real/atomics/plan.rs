//! The layout of the memory model for one [`Usage`].

use std::sync::atomic::Ordering;

use super::rules::{Access, Memory, Subject};
use super::usage::{Orderings, PlaceUsage, Settings, Threads, Usage};
use crate::memory::exact::liveness::{self, Summary};
use crate::memory::exact::{Atomic, Layout, MAX_HISTORY, WATCH_MARKS};
use crate::memory::{AtomicId, DataCell, Exact, Model, Observation, ThreadId};
use crate::options;
use crate::real::learn::{Operation, OperationId, PlaceId, Sets};
use crate::sync::call::{Call, Method};

/// The overwritten values that an atomic keeps by default, with endless rounds and under `rounds(k)`.
const HISTORY: (usize, usize) = (2, 8);

/// The marks of one place, or of the data that `critical` uses.
pub(super) struct Marks {
    pub(super) cell: DataCell,
    pub(super) subject: Subject,
}

/// What the model has for one place.
#[derive(Default)]
pub(super) struct Slot {
    pub(super) atomic: Option<AtomicId>,
    /// It has marks only if two threads could race on it.
    pub(super) marks: Option<Marks>,
    pub(super) is_counter: bool,
    pub(super) is_futex: bool,
    enders: Threads,
}

/// How the places of the code are laid out in the model.
pub(in crate::real) struct Plan {
    pub(super) slots: Vec<Slot>,
    pub(super) critical: Option<Marks>,
    /// Each thread's token for `park` is an atomic, and this is the first of them.
    pub(super) tokens: AtomicId,
    pub(in crate::real) wrap: Option<u64>,
    pub(in crate::real) history: usize,
    summaries: Vec<Summary>,
    is_seq_cst: bool,
    orderings: Orderings,
}

impl Plan {
    /// The plan, and the memory in which the threads begin.
    pub(super) fn new(sets: &Sets<'_>, usage: &mut Usage, settings: &Settings) -> (Self, Memory) {
        usage.places.resize(sets.places.all.len(), PlaceUsage::default());
        let (threads, features, options) = (sets.steps.threads, usage.features, &settings.options);
        let default = if options.rounds.is_some() { HISTORY.1 } else { HISTORY.0 };
        // Where every access is `SeqCst`, each run is like one that uses only the newest writes.
        let history = if features.weak { options.history.unwrap_or(default).min(MAX_HISTORY) } else { 0 };
        let seq_cst = features.weak && (features.seq_cst || features.seq_cst_fences);

        // Each mark has the threads that may race with its access.
        let mut rivals = vec![Threads::MAX; if settings.watches { WATCH_MARKS } else { 0 }];
        let mut marks = |subject, readers: Threads, writers: Threads| {
            (settings.selects("data_race") && writers != 0 && (readers | writers).count_ones() > 1).then(|| {
                let is_reader = |thread: &usize| readers >> thread & 1 == 1 && writers & !(1 << thread) != 0;
                let cell =
                    DataCell { mark: rivals.len(), readers: (0..threads).filter(is_reader).map(ThreadId).collect() };
                rivals.push(readers | writers);
                rivals.extend(cell.readers.iter().map(|reader| writers & !(1 << reader.0)));
                Marks { cell, subject }
            })
        };
        let critical = marks(Subject::Critical, features.shared, features.critical);
        let (mut slots, mut used, mut atomics, mut mixed) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (number, (place, usage)) in sets.places.all.iter().zip(&usage.places).enumerate() {
            let marks = marks(Subject::Place(number), usage.readers, usage.writers);
            let (is_counter, is_futex, enders) = (usage.is_counter, usage.waits != 0, usage.enders);
            slots.push(Slot { atomic: place.is_atomic.then_some(atomics.len()), marks, is_counter, is_futex, enders });
            if place.is_atomic {
                let is_mixed = seq_cst && usage.has_seq_cst_load && usage.has_weak_write;
                atomics.push(Atomic { history, mixed: is_mixed.then_some(mixed) });
                mixed += usize::from(is_mixed);
                used.push(*usage);
            }
        }
        let tokens = atomics.len();
        for thread in (0..threads).filter(|_| features.parks) {
            atomics.push(Atomic { history: 0, mixed: None });
            used.push(PlaceUsage { reads: Threads::MAX, acquires: 1 << thread, ..PlaceUsage::default() });
        }

        let layout = Layout {
            threads,
            marks: rivals.len(),
            atomics: atomics.len(),
            fences: features.fences != 0,
            futexes: slots.iter().any(|slot| slot.is_futex),
            seq_cst,
            seq_cst_fences: seq_cst && features.seq_cst_fences,
            mixed,
            watches: settings.watches,
        };
        let summary = |thread: usize| summary(&layout, &used, &rivals, 1 << thread, features.fences);
        let (summaries, is_seq_cst) = ((0..threads).map(summary).collect(), options.memory == options::Memory::SeqCst);
        let (wrap, orderings) = (settings.wrap, settings.orderings.clone());
        let plan = Self { slots, critical, tokens, wrap, history, summaries, is_seq_cst, orderings };

        let mut newest = vec![0; layout.atomics];
        for (slot, value) in plan.slots.iter().zip(sets.places.first_values(&sets.steps)) {
            slot.atomic.into_iter().for_each(|atomic| newest[atomic] = plan.wrapped(slot, value.unwrap_or(0)));
        }
        let first = Memory { model: Exact::new(layout, atomics), newest, is_used: vec![0; plan.slots.len()] };
        (plan, first)
    }

    /// A call as this check makes it.
    pub(in crate::real) fn access(
        &self,
        sets: &Sets<'_>,
        thread: usize,
        operation: OperationId,
        place: Option<PlaceId>,
    ) -> Access {
        let Operation { call, site } = sets.steps.operation(operation);
        let order = |only_reads, written| match self.is_seq_cst {
            true => Ordering::SeqCst,
            false if self.orderings.is_empty() => written,
            false => self.orderings.get(&(site.clone(), only_reads, written)).copied().unwrap_or(written),
        };
        let expected = call.truncated(call.expected);
        let expected = place.map_or(expected, |place| self.wrapped(&self.slots[place], expected));
        let call = Call {
            order: order(call.method == Method::Load, call.order),
            failure: order(true, call.failure),
            expected,
            ..*call
        };
        Access { thread, operation, call, place, step: 0 }
    }

    /// A value as an atomic stores it.
    pub(super) fn wrapped(&self, slot: &Slot, value: u64) -> u64 {
        self.wrap.filter(|_| slot.is_counter).map_or(value, |modulus| value % modulus)
    }

    /// The threads that end a place's memory, with a bit for each.
    pub(in crate::real) fn enders(&self, place: PlaceId) -> Threads {
        self.slots[place].enders
    }

    /// The newest value of an atomic.
    pub(in crate::real) fn newest(&self, memory: &Memory, place: PlaceId) -> Option<u64> {
        self.slots[place].atomic.map(|atomic| memory.newest[atomic])
    }

    /// Returns whether the write that has been `appended` tells anybody anything new.
    pub(super) fn canonicalise(&self, memory: &mut Memory, appended: Option<AtomicId>) -> bool {
        let mut appended = Vec::from_iter(appended);
        memory.model.canonicalise(&self.summaries.iter().collect::<Vec<_>>(), &mut appended);
        !appended.is_empty()
    }

    /// The load buffering races that the last call has shown, each as the operations of its load and its write.
    pub(super) fn buffering_races(memory: &Memory) -> impl Iterator<Item = (OperationId, OperationId)> {
        memory.model.observations().iter().filter_map(|observation| match *observation {
            Observation::BufferingRace { load, write } => Some((load as OperationId, write as OperationId)),
            _ => None,
        })
    }

    /// The places whose history the last call has cut.
    pub(super) fn cut_histories(&self, memory: &Memory) -> impl Iterator<Item = PlaceId> {
        memory.model.observations().iter().filter_map(|observation| match *observation {
            Observation::HistoryCut(atomic) => self.slots.iter().position(|slot| slot.atomic == Some(atomic)),
            _ => None,
        })
    }
}

/// All that one thread ever does with memory.
fn summary(layout: &Layout, atomics: &[PlaceUsage], rivals: &[Threads], own: Threads, fences: Threads) -> Summary {
    let bits = |threads: Threads, bits: u8| if threads & own != 0 { bits } else { 0 };
    // An acquire fence makes any read acquire in the end, and every read passes the marks of a watch on.
    let always_acquires = if layout.watches { own } else { fences };
    let access = |usage: &PlaceUsage| {
        // Where only read-modify-writes write, none can land before another.
        let places = if usage.stores == 0 { 0 } else { usage.stores | usage.updates };
        bits(usage.loads, liveness::LOADS)
            | bits(places, liveness::PLACES)
            | bits(if usage.has_weak_access { own } else { 0 }, liveness::WEAKLY)
            | bits(usage.waits, liveness::WAITS)
            | bits(usage.reads, liveness::READS | liveness::READS_FIRST)
            | bits(usage.acquires | (usage.reads & always_acquires), liveness::ACQUIRES | liveness::ACQUIRES_FIRST)
    };
    let users = rivals.iter().copied().chain(atomics.iter().map(|usage| usage.readers));
    let columns = users.map(|users| bits(users, liveness::USES) | liveness::EXPOSES).collect();
    let actions = liveness::IS_ACTIVE | liveness::WRITES_RELAXED | bits(fences, liveness::FENCES);
    Summary::new(layout, atomics.iter().map(access).collect(), columns, actions)
}
