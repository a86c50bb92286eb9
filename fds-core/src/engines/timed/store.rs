//! The nodes of a zone graph: each is a discrete state, called a place, with a zone.
//!
//! A node remembers the edge that gave it its zone, so its ancestors are a path that can be timed even where other
//! edges lead to a zone larger than they produce. A node changes only before it is expanded.

use rustc_hash::FxHashMap;

use super::clocks::{Clock, index_of};
use super::zone::{Bound, Zone, includes};
use crate::util::intern::Interner;

/// No node.
pub(super) const NONE: u32 = u32::MAX;

/// The zones of one place that a new zone is compared with. Older ones are found only if they are equal.
const MOST_RIVALS: usize = 256;

/// How a node was reached.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    /// [`NONE`] for an initial node.
    pub(super) parent: u32,
    pub(super) taken: u32,
    /// The step's `Leap::carried`, in [`Store::clock_lists`].
    pub(super) carried: u32,
    /// How the processes were renamed after the step, in [`Store::renamings`].
    pub(super) renaming: u32,
    pub(super) depth: u32,
}

impl Origin {
    pub(super) const INITIAL: Self = Self { parent: NONE, taken: 0, carried: 0, renaming: 0, depth: 0 };
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) place: u32,
    zone: u32,
    pub(super) origin: Origin,
    /// Its row in the list of edges; [`NONE`] until it is expanded.
    pub(super) row: u32,
    /// The next older node of the same place that no later one includes.
    rival: u32,
}

#[derive(Clone, Copy)]
struct Place {
    mode: u32,
    newest: u32,
}

/// When a new zone may take the place of a smaller one that is still to be expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Replace {
    Never,
    /// This keeps the ancestors of each node a shortest path.
    AtSameDepth,
    Always,
}

#[derive(Default)]
pub(super) struct Store {
    pub(super) nodes: Vec<Node>,
    /// Modes, and the clocks that steps carry over.
    pub(super) clock_lists: Interner<Clock>,
    pub(super) renamings: Interner<u32>,
    zones: Interner<Bound>,
    states: Interner<u64>,
    places: Vec<Place>,
    /// The nodes that are in no list of rivals, by place and zone.
    by_zone: FxHashMap<(u32, u32), u32>,
}

impl Store {
    /// The number of a discrete state. `mode` is asked if it is new.
    pub(super) fn place(&mut self, state: &[u64], mode: impl FnOnce() -> Vec<Clock>) -> u32 {
        let place = self.states.intern(state);
        if place as usize == self.places.len() {
            self.places.push(Place { mode: self.clock_lists.intern(&mode()), newest: NONE });
        }
        place
    }

    pub(super) fn places(&self) -> usize {
        self.places.len()
    }

    pub(super) fn mode(&self, place: u32) -> &[Clock] {
        self.clock_lists.get(self.places[place as usize].mode)
    }

    pub(super) fn node(&self, node: u32) -> Node {
        self.nodes[node as usize]
    }

    pub(super) fn state(&self, node: u32) -> &[u64] {
        self.states.get(self.node(node).place)
    }

    pub(super) fn zone(&self, node: u32) -> Zone {
        Zone::from_entries(self.zones.get(self.node(node).zone))
    }

    /// The upper bound of a clock in a node, if the clock is in its mode.
    pub(super) fn greatest(&self, node: u32, clock: Clock) -> Option<Bound> {
        let Node { place, zone, .. } = self.node(node);
        index_of(self.mode(place), clock).map(|index| self.zones.get(zone)[index * (self.mode(place).len() + 1)])
    }

    /// The nodes from an initial one to this one.
    pub(super) fn ancestry(&self, last: u32) -> Vec<u32> {
        let parent = |&node: &u32| Some(self.node(node).origin.parent).filter(|&parent| parent != NONE);
        let mut nodes: Vec<_> = std::iter::successors(Some(last), parent).collect();
        nodes.reverse();
        nodes
    }

    /// The node with exactly this zone, which is made if there is none.
    pub(super) fn exactly(&mut self, place: u32, zone: &Zone, origin: Origin) -> u32 {
        let zone = self.zones.intern(zone.entries());
        *self.by_zone.entry((place, zone)).or_insert_with(|| {
            self.nodes.push(Node { place, zone, origin, row: NONE, rival: NONE });
            self.nodes.len() as u32 - 1
        })
    }

    /// Whether a place has a node that others are compared with.
    pub(super) fn is_visited(&self, place: u32) -> bool {
        self.places[place as usize].newest != NONE
    }

    /// A node that includes this zone.
    pub(super) fn covering(&self, place: u32, zone: &Zone) -> Option<u32> {
        let mut at = self.places[place as usize].newest;
        while at != NONE {
            let rival = &self.nodes[at as usize];
            if includes(self.zones.get(rival.zone), zone.entries()) {
                return Some(at);
            }
            at = rival.rival;
        }
        if self.by_zone.is_empty() {
            return None;
        }
        self.by_zone.get(&(place, self.zones.find(zone.entries())?)).copied()
    }

    /// Adds a zone that no node includes, and stops comparing others with the zones that it includes.
    pub(super) fn add(&mut self, place: u32, zone: &Zone, origin: Origin, replace: Replace) -> u32 {
        let zone = self.zones.intern(zone.entries());
        let (mut at, mut rivals, mut replaced) = (self.places[place as usize].newest, Vec::new(), None);
        while at != NONE {
            let old = self.node(at);
            let is_included = includes(self.zones.get(zone), self.zones.get(old.zone));
            let may_replace =
                replace == Replace::Always || (replace == Replace::AtSameDepth && old.origin.depth == origin.depth);
            if is_included && old.row == NONE && may_replace {
                self.nodes[at as usize] = Node { zone, origin, ..old };
                replaced = Some(at);
            } else if !is_included && rivals.len() < MOST_RIVALS {
                rivals.push(at);
            } else if !is_included {
                self.by_zone.insert((place, old.zone), at);
            }
            at = old.rival;
        }
        let node = replaced.unwrap_or_else(|| {
            self.nodes.push(Node { place, zone, origin, row: NONE, rival: NONE });
            self.nodes.len() as u32 - 1
        });
        let link = |older, &newer: &u32| {
            self.nodes[newer as usize].rival = older;
            newer
        };
        self.places[place as usize].newest = [node].iter().chain(&rivals).rev().fold(NONE, link);
        node
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let interned = self.zones.heap_bytes() + self.clock_lists.heap_bytes() + self.states.heap_bytes();
        let lists = self.nodes.capacity() * size_of::<Node>() + self.places.capacity() * size_of::<Place>();
        interned + self.renamings.heap_bytes() + lists + self.by_zone.capacity() * 16
    }
}
