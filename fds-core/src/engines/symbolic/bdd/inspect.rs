//! Questions about a diagram that make no new nodes, and so cannot fail.

use std::ops::Range;

use oxidd::Function;
use oxidd_core::util::Ref;
use rustc_hash::FxHashMap;

use super::Bdd;
use super::nodes::Nodes;

impl Bdd {
    /// The number of its nodes.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Node(root) => root.function().node_count(),
            _ => 1,
        }
    }

    /// Whether a set has the state with these bits.
    pub(crate) fn contains(&self, state: &[bool]) -> bool {
        self.relates(state, state)
    }

    /// The function's value, given each bit now and after the step.
    pub(crate) fn relates(&self, now: &[bool], next: &[bool]) -> bool {
        let Self::Node(root) = self else { return self.is_true() };
        root.function().with_manager_shared(|manager, edge| {
            let mut edge = edge;
            while manager.top(edge) != u32::MAX {
                let level = manager.top(edge);
                let value = [now, next][level as usize % 2][level as usize / 2];
                edge = manager.halves(edge, level)[usize::from(value)];
            }
            manager.is(edge, true)
        })
    }

    /// The least state of a set, as this many bits.
    pub(crate) fn least(&self, bits: usize) -> Option<Vec<bool>> {
        let mut state = vec![false; bits];
        let Self::Node(root) = self else { return self.is_true().then_some(state) };
        root.function().with_manager_shared(|manager, edge| {
            let mut edge = edge;
            while manager.top(edge) != u32::MAX {
                let level = manager.top(edge);
                let halves = manager.halves(edge, level);
                let value = manager.is(halves[0], false);
                state[level as usize / 2] = value;
                edge = halves[usize::from(value)];
            }
        });
        Some(state)
    }

    /// The number of states in a set over these bits; `None` if it is above `u128::MAX`.
    pub(crate) fn count(&self, bits: Range<usize>) -> Option<u128> {
        let Self::Node(root) = self else { return doubled(self.is_true().into(), bits.len()) };
        root.function().with_manager_shared(|manager, edge| count(manager, edge, bits, &mut FxHashMap::default()))
    }
}

fn count<M: Nodes>(
    manager: &M,
    edge: Ref<'_, M::Edge>,
    bits: Range<usize>,
    known: &mut FxHashMap<usize, u128>,
) -> Option<u128> {
    let level = manager.top(edge);
    if level == u32::MAX {
        return doubled(manager.is(edge, true).into(), bits.len());
    }
    let bit = level as usize / 2;
    if !known.contains_key(&edge.node_id()) {
        let [low, high] = manager.halves(edge, level);
        let low = count(manager, low, bit + 1..bits.end, known)?;
        let both = low.checked_add(count(manager, high, bit + 1..bits.end, known)?)?;
        known.insert(edge.node_id(), both);
    }
    doubled(known[&edge.node_id()], bit - bits.start)
}

fn doubled(count: u128, times: usize) -> Option<u128> {
    if count == 0 { Some(0) } else { (times <= count.leading_zeros() as usize).then(|| count << times) }
}
