//! The plain memory that threads share: the heap, the stand-ins in statics, and what others use of each stack.
//!
//! The shared bytes of a stack are cut out of its thread's snapshots, so that one thread's step never changes another's
//! snapshot. Which bytes those are is learnt from the faults of the steps that touch them.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::real::process::layout::{Area, FILL, stack_top};
use crate::real::process::{Heap, Image, Segment, Span};
use crate::util::intern::Interner;

/// Numbers the lists that have one region for each area.
pub(in crate::real) type WorldId = u32;

pub(super) type RegionId = u32;

/// The shared memory of one area.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Region {
    /// For the heap, the heap. For any other area, its shared spans one after another, and no blocks.
    pub(super) content: Heap,
    /// The atomics that have been used since their bytes were last written, in order. The memory model has their
    /// values, and their bytes are out of date.
    pub(super) in_use: Vec<Span>,
}

/// The position of an area's region in a world.
pub(super) fn slot(area: Area) -> usize {
    match area {
        Area::Heap => 0,
        Area::Outside => 1,
        Area::Stack(thread) => 2 + thread,
    }
}

/// All the worlds that have been seen, for one choice of shared spans.
pub(in crate::real) struct Worlds {
    threads: usize,
    /// The shared spans outside the heap, in order and apart.
    pub(super) shared: Vec<Span>,
    regions: IndexSet<Region, FxBuildHasher>,
    worlds: Interner<RegionId>,
    /// For each world and thread, a number for the regions that the thread can read without a fault.
    own: Vec<u32>,
    own_regions: IndexSet<[RegionId; 2], FxBuildHasher>,
    pub(super) bytes: usize,
}

impl Worlds {
    /// World 0 is the first one, with this heap and these bytes outside it.
    pub(super) fn new(threads: usize, shared: Vec<Span>, heap: Heap, outside: Vec<u8>) -> Self {
        let (regions, worlds, own, own_regions) = Default::default();
        let mut this = Self { threads, shared, regions, worlds, own, own_regions, bytes: 0 };
        let stack = |thread| vec![FILL; this.spans(Area::Stack(thread)).map(Span::len).sum()];
        let others =
            [outside].into_iter().chain((0..threads).map(stack)).map(|bytes| Heap { blocks: Vec::new(), bytes });
        let contents: Vec<_> = [heap].into_iter().chain(others).collect();
        let first: Vec<_> =
            contents.into_iter().map(|content| this.number(Region { content, in_use: Vec::new() })).collect();
        this.world(&first);
        this
    }

    pub(super) fn spans(&self, area: Area) -> impl Iterator<Item = Span> {
        self.shared.iter().copied().filter(move |span| Area::of(span.start) == area)
    }

    fn areas(&self) -> impl Iterator<Item = Area> + use<> {
        [Area::Heap, Area::Outside].into_iter().chain((0..self.threads).map(Area::Stack))
    }

    fn number(&mut self, region: Region) -> RegionId {
        let bytes = region.content.bytes.len() + 16 * (region.content.blocks.len() + region.in_use.len()) + 100;
        let (number, is_new) = self.regions.insert_full(region);
        self.bytes += if is_new { bytes } else { 0 };
        number as RegionId
    }

    fn world(&mut self, regions: &[RegionId]) -> WorldId {
        let world = self.worlds.intern(regions);
        if world as usize * self.threads == self.own.len() {
            for thread in 0..self.threads {
                let own = [Area::Outside, Area::Stack(thread)].map(|area| regions[slot(area)]);
                self.own.push(self.own_regions.insert_full(own).0 as u32);
            }
            self.bytes += 8 * regions.len() + 16;
        }
        world
    }

    pub(super) fn region(&self, world: WorldId, area: Area) -> &Region {
        &self.regions[self.worlds.get(world)[slot(area)] as usize]
    }

    /// A number for the part of a world that a thread can read without a fault.
    #[inline]
    pub(super) fn own(&self, world: WorldId, thread: usize) -> u32 {
        self.own[world as usize * self.threads + thread]
    }

    /// The atomics whose values the memory model has.
    pub(in crate::real) fn in_use(&self, world: WorldId) -> impl Iterator<Item = Span> {
        self.areas().flat_map(move |area| self.region(world, area).in_use.iter().copied())
    }

    /// The live allocations.
    pub(in crate::real) fn blocks(&self, world: WorldId) -> &[Span] {
        &self.region(world, Area::Heap).content.blocks
    }

    /// The world with some regions replaced.
    pub(in crate::real) fn changed(&mut self, world: WorldId, regions: &[(usize, RegionId)]) -> WorldId {
        let mut all = self.worlds.get(world).to_vec();
        regions.iter().for_each(|&(slot, region)| all[slot] = region);
        self.world(&all)
    }

    /// The world in which an atomic is in use; `None` if one of another size is in use there.
    pub(in crate::real) fn using(&mut self, world: WorldId, atomic: Span) -> Option<WorldId> {
        let area = Area::of(atomic.start);
        let Err(position) = self.region(world, area).in_use.binary_search(&atomic) else { return Some(world) };
        let mut region = self.region(world, area).clone();
        if region.in_use.iter().any(|other| other.overlaps(atomic)) {
            return None;
        }
        region.in_use.insert(position, atomic);
        let region = self.number(region);
        Some(self.changed(world, &[(slot(area), region)]))
    }

    /// The memory of a thread that has this snapshot's stack.
    pub(super) fn image(&self, world: WorldId, thread: usize, stack: &[u8]) -> Image {
        let heap = Some(self.region(world, Area::Heap).content.clone());
        let mut image = Image { thread, stack: stack.to_vec(), heap, segments: Vec::new() };
        for area in self.areas().skip(1).filter(|_| !self.shared.is_empty()) {
            let mut rest = self.region(world, area).content.bytes.as_slice();
            for span in self.spans(area) {
                let bytes = rest.split_off(..span.len()).expect("a region has all the spans of its area");
                if area == Area::Stack(thread) {
                    let live = live_part(&mut image.stack, thread, span);
                    live.copy_from_slice(&bytes[bytes.len() - live.len()..]);
                } else {
                    image.segments.push(Segment { start: span.start, bytes: bytes.to_vec() });
                }
            }
        }
        image
    }

    /// Takes the shared memory out of the image that a step left, and returns the regions that differ from the world's.
    /// The atomics that the step has `released` are no longer in use.
    pub(super) fn split(&mut self, world: WorldId, image: &mut Image, released: &[Span]) -> Vec<(usize, RegionId)> {
        let mut changed = Vec::new();
        for area in self.areas() {
            let old = self.region(world, area);
            let mut content = Heap::default();
            match area {
                Area::Heap if image.heap.is_none() => continue,
                Area::Heap => content = image.heap.take().unwrap_or_default(),
                _ if old.content.bytes.is_empty() && old.in_use.is_empty() => continue,
                Area::Stack(thread) if thread == image.thread => {
                    for span in self.spans(area) {
                        let live = live_part(&mut image.stack, thread, span);
                        content.bytes.resize(content.bytes.len() + span.len() - live.len(), FILL);
                        content.bytes.extend_from_slice(live);
                        live.fill(0);
                    }
                }
                _ => {
                    let segments = image.segments.iter().filter(|segment| Area::of(segment.start) == area);
                    segments.for_each(|segment| content.bytes.extend_from_slice(&segment.bytes));
                }
            }
            let in_use = old.in_use.iter().copied().filter(|atomic| !released.contains(atomic)).collect();
            let new = Region { content, in_use };
            if new != *old {
                changed.push((slot(area), self.number(new)));
            }
        }
        changed
    }
}

/// The bytes of a span that are above the stack pointer.
fn live_part(stack: &mut [u8], thread: usize, span: Span) -> &mut [u8] {
    let pointer = stack_top(thread) - stack.len() as u64;
    &mut stack[span.start.saturating_sub(pointer) as usize..span.end.saturating_sub(pointer) as usize]
}

/// Sorts spans, and joins those that overlap or meet.
pub(super) fn joined(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort_unstable();
    spans.dedup_by(|later, earlier| {
        let meets = later.start <= earlier.end;
        if meets {
            earlier.end = earlier.end.max(later.end);
        }
        meets
    });
    spans
}
