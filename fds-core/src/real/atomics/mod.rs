//! Gives each call its possible results, by the exact model of `memory/`.
//!
//! The model needs to know which atomics there are and how they are used. `usage` gathers that from the calls that a
//! search makes, and interrupts the search when it grows. `plan` turns it into a layout, `rules` applies a call to one
//! memory, and this file numbers the memories and remembers each result.

mod plan;
mod rules;
mod usage;

use std::collections::BTreeSet;
use std::ops::Range;

use plan::Plan;
pub(super) use rules::{Access, Detail, Memory, Outcome, Race, Subject};
use rustc_hash::{FxHashMap, FxHashSet};
pub(super) use usage::{Settings, Usage};

use super::fault::Fault;
use super::learn::{ChangeId, Interrupt, OperationId, PlaceId, Sets, Site};
use crate::sync::call::Scalar;
use crate::util::intern::Interner;

/// An atomic that takes more values than this is taken for a counter that never repeats.
const MAX_VALUES: usize = 2000;

/// Under `wrap_counters`, an atomic with the first number of values is a counter, and so is each other that has the
/// second by then. Counters that are compared with each other must begin to wrap together.
const COUNTER_VALUES: (usize, usize) = (64, 16);

/// Numbers the memories. The first is 0.
pub(super) type MemoryId = u32;

/// The memories of one search, and the results of the calls on them.
pub(super) struct Atomics {
    pub(super) plan: Plan,
    pub(super) usage: Usage,
    /// Once this is set, only results that are already known are given.
    pub(super) is_frozen: bool,
    memories: Interner<u8>,
    /// By memory, thread and operation: a range of `outcomes`.
    accesses: FxHashMap<u128, Result<Range<u32>, Box<Fault>>>,
    pub(super) outcomes: Vec<(Outcome, MemoryId)>,
    /// By memory, thread and change: the next memory, and whether the change races.
    changes: FxHashMap<u128, (MemoryId, bool)>,
    /// By place: the values that have been written to it.
    values: Vec<FxHashSet<u64>>,
    /// By place: whether its history has been cut.
    pub(super) is_cut: Vec<bool>,
    /// The operations of the load and the write of each load buffering race.
    pub(super) races: BTreeSet<(OperationId, OperationId)>,
    /// Two memories and some bytes to work in.
    source: Memory,
    target: Memory,
    bytes: Vec<u8>,
}

impl Atomics {
    pub(super) fn new(sets: &Sets<'_>, mut usage: Usage, settings: &Settings) -> Self {
        let (plan, first) = Plan::new(sets, &mut usage, settings);
        let places = sets.places.all.len();
        let (is_frozen, memories, accesses, outcomes, changes, races, bytes) = Default::default();
        let (values, is_cut, source, target) =
            (vec![FxHashSet::default(); places], vec![false; places], first.clone(), first);
        let mut this = Self {
            plan,
            usage,
            is_frozen,
            memories,
            accesses,
            outcomes,
            changes,
            values,
            is_cut,
            races,
            source,
            target,
            bytes,
        };
        this.plan.canonicalise(&mut this.target, None);
        number(&mut this.memories, &mut this.bytes, &this.target);
        this
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.memories.heap_bytes()
            + 36 * (self.accesses.capacity() + self.changes.capacity())
            + 64 * self.outcomes.capacity()
    }

    /// A memory, unpacked.
    pub(super) fn unpack(&mut self, memory: MemoryId) -> &Memory {
        self.source.decode(self.memories.get(memory));
        &self.source
    }

    /// The positions in `outcomes` of the ways in which a call can go.
    #[inline]
    pub(super) fn access(
        &mut self,
        sets: &Sets<'_>,
        memory: MemoryId,
        (thread, operation, place): (usize, OperationId, Option<PlaceId>),
    ) -> Result<Result<Range<u32>, Fault>, Interrupt> {
        let key = key(memory, thread, operation);
        if let Some(known) = self.accesses.get(&key) {
            return Ok(known.clone().map_err(|fault| *fault));
        }
        if self.is_frozen {
            return Err(Interrupt::Restart);
        }
        let access = self.plan.access(sets, thread, operation, place);
        self.usage.note_access(&access)?;
        self.unpack(memory);
        let Self { plan, memories, outcomes, values, is_cut, races, source, target, bytes, .. } = self;
        let start = outcomes.len() as u32;
        plan.each_outcome(&access, source, target, &mut |outcome, memory| {
            place.into_iter().zip(outcome.written).for_each(|(place, value)| _ = values[place].insert(value));
            plan.cut_histories(memory).for_each(|place| is_cut[place] = true);
            races.extend(Plan::buffering_races(memory));
            outcomes.push((outcome, number(memories, bytes, memory)));
        });
        let range = start..outcomes.len() as u32;
        if let Some(fault) = place.map(|place| self.limit_values(sets, place, operation)).transpose()?.flatten() {
            self.accesses.insert(key, Err(Box::new(fault.clone())));
            return Ok(Err(fault));
        }
        self.accesses.insert(key, Ok(range.clone()));
        Ok(Ok(range))
    }

    /// The fault of a call on an atomic that has taken too many values.
    fn limit_values(
        &mut self,
        sets: &Sets<'_>,
        place: PlaceId,
        operation: OperationId,
    ) -> Result<Option<Fault>, Interrupt> {
        let (count, operation) = (self.values[place].len(), sets.steps.operation(operation));
        let usage = &mut self.usage;
        let may_wrap = self.plan.wrap.is_some() && operation.call.scalar != Scalar::Pointer;
        if may_wrap && count > COUNTER_VALUES.0 && !usage.places[place].is_counter {
            let counts = usage.places.iter_mut().zip(&self.values);
            counts.for_each(|(usage, values)| usage.is_counter |= usage.is_number && values.len() > COUNTER_VALUES.1);
            return Err(Interrupt::Restart);
        }
        let Site { file, line, .. } = &operation.site;
        Ok((count > MAX_VALUES).then(|| {
            Fault::limit(format!(
                "the atomic of {file}:{line} takes more than {MAX_VALUES} values, so the states may never repeat; \
                 check it with `wrap_counters(m)` or `rounds(k)`, or as a `u8`"
            ))
        }))
    }

    /// The memory after the plain writes of a step, and whether one of them races.
    #[inline]
    pub(super) fn change(
        &mut self,
        sets: &Sets<'_>,
        memory: MemoryId,
        (thread, change): (usize, ChangeId),
    ) -> Result<(MemoryId, bool), Interrupt> {
        let key = key(memory, thread, change);
        if let Some(known) = self.changes.get(&key) {
            return Ok(*known);
        }
        if self.is_frozen {
            return Err(Interrupt::Restart);
        }
        let effects = &sets.places.changes[change as usize].effects;
        self.usage.note_effects(thread, effects)?;
        self.target.decode(self.memories.get(memory));
        let races = self.plan.apply(thread, effects, &mut self.target).is_some();
        let known = (number(&mut self.memories, &mut self.bytes, &self.target), races);
        self.changes.insert(key, known);
        Ok(known)
    }
}

#[inline(always)]
fn key(memory: MemoryId, thread: usize, what: u32) -> u128 {
    (thread as u128) << 64 | (memory as u128) << 32 | what as u128
}

fn number(memories: &mut Interner<u8>, bytes: &mut Vec<u8>, memory: &Memory) -> MemoryId {
    bytes.clear();
    memory.encode(bytes);
    memories.intern(bytes)
}
