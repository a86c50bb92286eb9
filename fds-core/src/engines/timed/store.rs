//! The nodes of a zone graph. Each is a discrete state with a zone.
//!
//! A node remembers the edge that gave it its zone, so its ancestors are a path that can be timed even where other
//! edges lead to a zone larger than they produce. A node changes only before it is expanded.

use rustc_hash::FxHashMap;

use super::clocks::{Clock, index_of};
use super::zone::{Bound, Zone, includes};
use crate::util::intern::Interner;

/// The number that stands for no node.
pub(super) const NONE: u32 = u32::MAX;

/// The most zones of one discrete state that a new zone is compared with. Older ones are found only if they are equal.
const MAX_COMPARED: usize = 256;

/// How a node was reached.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    /// The node that the step was taken from, or [`NONE`] for an initial node.
    pub(super) parent: u32,
    pub(super) taken: u32,
    /// The step's `ClockUpdate::carried`, in [`Store::clock_lists`].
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
    pub(super) discrete: u32,
    zone: u32,
    pub(super) origin: Origin,
    /// The node's row in the list of edges, or [`NONE`] until it is expanded.
    pub(super) row: u32,
    /// The next older node of the same discrete state that no later one includes.
    older: u32,
}

#[derive(Clone, Copy)]
struct DiscreteState {
    active: u32,
    newest: u32,
}

/// When a new zone may take the place of a smaller one that is still to be expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Replace {
    Never,
    /// Replacing only at the same depth keeps the ancestors of each node a shortest path.
    AtSameDepth,
    Always,
}

#[derive(Default)]
pub(super) struct Store {
    pub(super) nodes: Vec<Node>,
    /// The lists of active clocks, and the clocks that steps carry over.
    pub(super) clock_lists: Interner<Clock>,
    pub(super) renamings: Interner<u32>,
    zones: Interner<Bound>,
    states: Interner<u64>,
    discrete_states: Vec<DiscreteState>,
    /// The nodes that new zones are not compared with, by discrete state and zone.
    by_zone: FxHashMap<(u32, u32), u32>,
}

impl Store {
    /// The number of a discrete state. `active` is called only if the state is new.
    pub(super) fn discrete(&mut self, state: &[u64], active: impl FnOnce() -> Vec<Clock>) -> u32 {
        let discrete = self.states.intern(state);
        if discrete as usize == self.discrete_states.len() {
            self.discrete_states.push(DiscreteState { active: self.clock_lists.intern(&active()), newest: NONE });
        }
        discrete
    }

    pub(super) fn discrete_states(&self) -> usize {
        self.discrete_states.len()
    }

    pub(super) fn active(&self, discrete: u32) -> &[Clock] {
        self.clock_lists.get(self.discrete_states[discrete as usize].active)
    }

    pub(super) fn node(&self, node: u32) -> Node {
        self.nodes[node as usize]
    }

    pub(super) fn state(&self, node: u32) -> &[u64] {
        self.states.get(self.node(node).discrete)
    }

    pub(super) fn zone(&self, node: u32) -> Zone {
        Zone::from_entries(self.zones.get(self.node(node).zone))
    }

    /// The upper bound of a clock in a node, if the clock is active there.
    pub(super) fn greatest(&self, node: u32, clock: Clock) -> Option<Bound> {
        let Node { discrete, zone, .. } = self.node(node);
        index_of(self.active(discrete), clock)
            .map(|index| self.zones.get(zone)[index * (self.active(discrete).len() + 1)])
    }

    /// The nodes from an initial one to this one.
    pub(super) fn ancestry(&self, last: u32) -> Vec<u32> {
        let parent = |&node: &u32| Some(self.node(node).origin.parent).filter(|&parent| parent != NONE);
        let mut nodes: Vec<_> = std::iter::successors(Some(last), parent).collect();
        nodes.reverse();
        nodes
    }

    /// The node with exactly this zone, which is made if there is none.
    pub(super) fn exactly(&mut self, discrete: u32, zone: &Zone, origin: Origin) -> u32 {
        let zone = self.zones.intern(zone.entries());
        *self.by_zone.entry((discrete, zone)).or_insert_with(|| {
            self.nodes.push(Node { discrete, zone, origin, row: NONE, older: NONE });
            self.nodes.len() as u32 - 1
        })
    }

    /// Whether a discrete state has a node that others are compared with.
    pub(super) fn is_visited(&self, discrete: u32) -> bool {
        self.discrete_states[discrete as usize].newest != NONE
    }

    /// A node that includes this zone.
    pub(super) fn covering(&self, discrete: u32, zone: &Zone) -> Option<u32> {
        let mut at = self.discrete_states[discrete as usize].newest;
        while at != NONE {
            let node = &self.nodes[at as usize];
            if includes(self.zones.get(node.zone), zone.entries()) {
                return Some(at);
            }
            at = node.older;
        }
        if self.by_zone.is_empty() {
            return None;
        }
        self.by_zone.get(&(discrete, self.zones.find(zone.entries())?)).copied()
    }

    /// Adds a zone that no node includes, and stops comparing others with the zones that it includes.
    pub(super) fn add(&mut self, discrete: u32, zone: &Zone, origin: Origin, replace: Replace) -> u32 {
        let zone = self.zones.intern(zone.entries());
        let (mut at, mut maximal, mut replaced) = (self.discrete_states[discrete as usize].newest, Vec::new(), None);
        while at != NONE {
            let old = self.node(at);
            let is_included = includes(self.zones.get(zone), self.zones.get(old.zone));
            let may_replace =
                replace == Replace::Always || (replace == Replace::AtSameDepth && old.origin.depth == origin.depth);
            if is_included && old.row == NONE && may_replace {
                self.nodes[at as usize] = Node { zone, origin, ..old };
                replaced = Some(at);
            } else if !is_included && maximal.len() < MAX_COMPARED {
                maximal.push(at);
            } else if !is_included {
                self.by_zone.insert((discrete, old.zone), at);
            }
            at = old.older;
        }
        let node = replaced.unwrap_or_else(|| {
            self.nodes.push(Node { discrete, zone, origin, row: NONE, older: NONE });
            self.nodes.len() as u32 - 1
        });
        let link = |next, &newer: &u32| {
            self.nodes[newer as usize].older = next;
            newer
        };
        self.discrete_states[discrete as usize].newest = [node].iter().chain(&maximal).rev().fold(NONE, link);
        node
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let interned = self.zones.heap_bytes() + self.clock_lists.heap_bytes() + self.states.heap_bytes();
        let lists =
            self.nodes.capacity() * size_of::<Node>() + self.discrete_states.capacity() * size_of::<DiscreteState>();
        interned + self.renamings.heap_bytes() + lists + self.by_zone.capacity() * 16
    }
}
