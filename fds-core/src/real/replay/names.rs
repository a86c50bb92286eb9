//! Names atomics, cells and pointers by who owns their memory, since addresses would mean nothing to the reader.

use rustc_hash::FxHashMap;

use super::source::Sources;
use super::thread_name;
use crate::real::learn::{PlaceId, Sets};
use crate::real::process::Span;
use crate::real::process::layout::{Area, HEAP};
use crate::sync::call::{Call, Scalar};

/// The names within one trace or report. Boxes are numbered in the order in which they are first named.
pub(in crate::real) struct Names<'s, 'a> {
    sets: &'s Sets<'a>,
    /// The allocations that are live where the trace has come to.
    pub(super) blocks: Vec<Span>,
    sources: Sources,
    /// The addresses of the boxes, and of the locals that are pointed to.
    objects: Vec<u64>,
    places: FxHashMap<PlaceId, String>,
}

impl<'s, 'a> Names<'s, 'a> {
    pub(in crate::real) fn new(sets: &'s Sets<'a>) -> Self {
        let (sources, objects, places) = Default::default();
        Self { sets, blocks: sets.steps.worlds.blocks(0).to_vec(), sources, objects, places }
    }

    /// The number of an object among those in its area, from 1.
    fn number(&mut self, address: u64) -> usize {
        if !self.objects.contains(&address) {
            self.objects.push(address);
        }
        let earlier = self.objects.iter().take_while(|&&other| other != address);
        1 + earlier.filter(|&&other| Area::of(other) == Area::of(address)).count()
    }

    /// Who owns an address, and its offset in the owner's memory. The shared value is the first allocation.
    fn owner(&mut self, address: u64) -> (String, u64) {
        let start = self.blocks.iter().find(|block| block.contains(address)).map_or(address, |block| block.start);
        match Area::of(address) {
            Area::Heap if start == HEAP => ("lock".to_owned(), address - start),
            Area::Heap => (format!("box{}", self.number(start)), address - start),
            Area::Stack(thread) => (thread_name(thread), 0),
            Area::Outside => ("static".to_owned(), 0),
        }
    }

    /// The owner of an address in the heap, and the offset there.
    pub(in crate::real) fn address(&mut self, address: u64) -> String {
        let (owner, offset) = self.owner(address);
        format!("{owner}+{offset}")
    }

    /// The owner of a place, and the field that the source calls it by.
    pub(in crate::real) fn place(&mut self, place: PlaceId) -> String {
        if let Some(name) = self.places.get(&place) {
            return name.clone();
        }
        let span = self.sets.places.all[place].span;
        let mut calls = self.sets.steps.operations().filter(|it| Span::at(it.call.address, it.call.size) == span);
        let field = calls.find_map(|operation| self.sources.receiver(&operation.site));
        let name = match (self.owner(span.start), field) {
            ((owner, _), Some(field)) => format!("{owner}.{field}"),
            ((owner, 0), None) if !self.blocks.iter().any(|block| block.covers(span) && *block != span) => owner,
            ((owner, offset), None) => format!("{owner}+{offset}"),
        };
        let mut names = (1..).map(|count| if count == 1 { name.clone() } else { format!("{name}#{count}") });
        let name = names.find(|name| !self.places.values().any(|taken| taken == name)).unwrap_or_default();
        self.places.entry(place).or_insert(name).clone()
    }

    /// A value of the atomic that a call is made on.
    pub(super) fn value(&mut self, call: &Call, bits: u64) -> String {
        let is_pointer = call.size == 8 && Area::of(bits) != Area::Outside;
        match call.scalar {
            Scalar::Bool => (call.truncated(bits) != 0).to_string(),
            // The low bits of a pointer often hold flags.
            _ if is_pointer && bits & 3 != 0 => format!("{} | {}", self.pointer(bits & !3), bits & 3),
            _ if is_pointer => self.pointer(bits),
            Scalar::Pointer if bits == 0 => "null".to_owned(),
            Scalar::Pointer if bits >= 4096 => format!("&static{}", self.number(bits)),
            Scalar::Pointer | Scalar::Signed | Scalar::Unsigned => call.value(bits).to_string(),
        }
    }

    fn pointer(&mut self, address: u64) -> String {
        match (self.owner(address), Area::of(address)) {
            ((owner, _), Area::Stack(_)) => format!("&{owner}.local{}", self.number(address)),
            ((owner, 0), _) => format!("&{owner}"),
            ((owner, offset), _) => format!("&{owner}+{offset}"),
        }
    }
}
