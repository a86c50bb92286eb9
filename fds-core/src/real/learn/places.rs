//! The atomics and cells, and what the plain code of a step does to them.
//!
//! A *place* is some bytes that a stand-in has been called on in any run. It is watched in all runs, also while its
//! memory holds something else. It is born when a frame or an allocation comes to cover it, and dies with that.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::steps::{SnapshotId, Steps};
use super::world::{RegionId, WorldId};
use super::{FaultId, Interrupt};
use crate::real::fault::Fault;
use crate::real::process::layout::Area;
use crate::real::process::{Image, Span};

/// The most places that a check may have.
const MAX_PLACES: usize = 256;

/// Indexes [`Places::all`].
pub(in crate::real) type PlaceId = usize;

/// Indexes [`Places::changes`].
pub(in crate::real) type ChangeId = u32;

/// The change of a step that touches only its own thread's private bytes.
pub(in crate::real) const NO_CHANGE: ChangeId = 0;

/// The memory of an atomic or a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::real) struct Place {
    pub(in crate::real) span: Span,
    pub(in crate::real) is_atomic: bool,
}

/// What plain code does to a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::real) enum Effect {
    /// The place is born or written. For an atomic, this is its new value.
    Write(PlaceId, u64),
    /// The place's memory is freed, or its frame ends.
    End(PlaceId),
}

/// All that others can notice of a step's plain code.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::real) struct Change {
    pub(in crate::real) regions: Vec<(usize, RegionId)>,
    pub(in crate::real) effects: Vec<Effect>,
    /// The addresses in other threads' stacks that it uses.
    pub(in crate::real) touched: Vec<u64>,
}

/// The places, and the changes that have been worked out for them.
#[derive(Default)]
pub(in crate::real) struct Places {
    pub(in crate::real) all: IndexSet<Place, FxBuildHasher>,
    pub(in crate::real) changes: IndexSet<Change, FxBuildHasher>,
    /// The change of each step, once it is known.
    of_steps: Vec<Option<Result<ChangeId, FaultId>>>,
}

impl Places {
    /// Forgets the changes, which speak only of the places that were known.
    pub(super) fn forget(&mut self) {
        (self.changes, self.of_steps) = ([Change::default()].into_iter().collect(), Vec::new());
    }

    /// The number of a place that a stand-in is called on. A new one interrupts the search.
    pub(in crate::real) fn find(
        &mut self,
        steps: &mut Steps<'_>,
        place: Place,
    ) -> Result<Result<PlaceId, Fault>, Interrupt> {
        if let Some(known) = self.all.get_index_of(&place) {
            return Ok(Ok(known));
        }
        let span = place.span;
        match Area::of(span.start) {
            _ if self.all.len() == MAX_PLACES => {
                return Ok(Err(Fault::limit(format!(
                    "the code uses more than {MAX_PLACES} atomics and cells; if it leaks in each round, free that \
                     memory or check it with `rounds(k)`"
                ))));
            }
            _ if place.is_atomic && !span.start.is_multiple_of(span.len() as u64) => {
                return Ok(Err(Fault::wild_pointer(u64::MAX)));
            }
            Area::Stack(thread) if thread >= steps.threads => return Ok(Err(Fault::wild_pointer(span.start))),
            Area::Outside if span.len() > 0 => match steps.peek(&[span])? {
                Ok(_) => steps.newly_shared.push(span),
                Err(fault) => return Ok(Err(fault)),
            },
            _ => {}
        }
        self.all.insert(place);
        Err(Interrupt::Restart)
    }

    /// The value of each place in the first world; `None` for one that is not yet born.
    pub(in crate::real) fn first_values(&self, steps: &Steps<'_>) -> Vec<Option<u64>> {
        let mut image = steps.image(0, 0);
        let value = |place: &Place| match Area::of(place.span.start) {
            Area::Stack(_) => None,
            Area::Heap if !is_allocated(steps.worlds.blocks(0), place.span) => None,
            _ => value(&mut image, place),
        };
        self.all.iter().map(value).collect()
    }

    /// The first address in the set-up's lasting allocations that some step changes, though it is in no place.
    pub(in crate::real) fn bare_write(&self, steps: &Steps<'_>) -> Option<u64> {
        let is_freed = |block: &Span| steps.steps.iter().any(|step| step.freed.contains(block));
        let lasting: Vec<_> = steps.worlds.blocks(0).iter().filter(|block| !is_freed(block)).collect();
        let written = steps.steps.iter().flat_map(|step| &step.written);
        let written = written.filter(|span| lasting.iter().any(|block| block.overlaps(**span)));
        let is_bare = |address: &u64| !self.all.iter().any(|place| place.span.contains(*address));
        written.flat_map(|span| span.start..span.end).filter(is_bare).min()
    }

    /// The lowest address of a place or a shared span that a snapshot's frames cover. Those below it are dead.
    pub(super) fn floor(&self, steps: &Steps<'_>, snapshot: SnapshotId) -> u64 {
        let snapshot = steps.snapshots[snapshot as usize];
        let spans = self.all.iter().map(|place| place.span).chain(steps.worlds.shared.iter().copied());
        let pointer = snapshot.stack_pointer;
        let own = spans.filter(|span| span.end > pointer && Area::of(span.start) == Area::Stack(snapshot.thread));
        own.map(|span| span.start.max(pointer)).min().unwrap_or(u64::MAX)
    }

    /// The change that a step from this snapshot makes. The world is any in which the snapshot takes that step.
    pub(super) fn change(
        &mut self,
        steps: &mut Steps<'_>,
        (source, world): (SnapshotId, WorldId),
        step: usize,
    ) -> Result<ChangeId, FaultId> {
        self.of_steps.resize(steps.steps.len(), None);
        if let Some(known) = self.of_steps[step] {
            return known;
        }
        let regions = steps.steps[step].regions.clone();
        let after = if regions.is_empty() { world } else { steps.worlds.changed(world, &regions) };
        let change = match self.effects(steps, source, step, [world, after]) {
            Some(effects) => {
                let touched = steps.steps[step].touched.iter().map(|span| span.start).collect();
                Ok(self.changes.insert_full(Change { regions, effects, touched }).0 as ChangeId)
            }
            None => Err(steps.fault(Fault::limit("the code overwrites a part of an atomic on another thread's stack"))),
        };
        *self.of_steps[step].insert(change)
    }

    fn effects(&self, steps: &Steps<'_>, source: SnapshotId, step: usize, worlds: [WorldId; 2]) -> Option<Vec<Effect>> {
        let (step, mut effects, mut image) = (&steps.steps[step], Vec::new(), None);
        let snapshots = [source, step.target].map(|snapshot| steps.snapshots[snapshot as usize]);
        for (number, place) in self.all.iter().enumerate() {
            let span = place.span;
            let [was_alive, is_alive] = match Area::of(span.start) {
                Area::Heap if worlds[0] == worlds[1] && step.freed.is_empty() => [true; 2],
                Area::Heap => worlds.map(|world| is_allocated(steps.worlds.blocks(world), span)),
                Area::Stack(thread) if thread == snapshots[0].thread => {
                    snapshots.map(|at| span.start >= at.stack_pointer)
                }
                _ => [true; 2],
            };
            let ends = was_alive && (!is_alive || is_allocated(&step.freed, span));
            effects.extend(ends.then_some(Effect::End(number)));
            if is_alive && (ends || !was_alive || self.is_written(place, &step.written)) {
                let image = image.get_or_insert_with(|| steps.image(step.target, worlds[1]));
                effects.push(Effect::Write(number, value(image, place)?));
            }
        }
        Some(effects)
    }

    /// A byte counts for a cell only if no smaller place within the cell has it.
    fn is_written(&self, place: &Place, written: &[Span]) -> bool {
        let span = place.span;
        let is_inner = |other: &Place| span.covers(other.span) && (other.span != span || other.is_atomic);
        let is_own = |address| !self.all.iter().any(|other| other.span.contains(address) && is_inner(other));
        let mut overlapping = written.iter().filter(|written| written.overlaps(span));
        overlapping.any(|it| place.is_atomic || (it.start.max(span.start)..it.end.min(span.end)).any(is_own))
    }
}

fn is_allocated(blocks: &[Span], span: Span) -> bool {
    blocks.iter().any(|block| block.covers(span))
}

/// An atomic's value, if the image has all its bytes. A cell's counts as 0.
fn value(image: &mut Image, place: &Place) -> Option<u64> {
    let mut addresses = (place.span.start..place.span.end).rev().take_while(|_| place.is_atomic);
    addresses.try_fold(0, |value, address| Some(value << 8 | u64::from(*image.byte(address)?)))
}
