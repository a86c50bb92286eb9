//! Presents a graph that is given by its edges as a `Space`, to learn its strongly connected components.

use std::hash::Hash;
use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::state::Table;
use crate::search::space::{Batch, Fairness, Label, PredicateId, Space, Truth};
use crate::search::{Budget, FairGraph, Graph, StopReason, Watch, explore};

/// Gives two nodes the same number if each can be reached from the other. The ends of the edges are nodes too.
pub(super) fn components<T: Copy + Eq + Hash>(
    nodes: impl IntoIterator<Item = T>,
    edges: impl IntoIterator<Item = (T, T)>,
    budget: &Budget,
) -> Result<FxHashMap<T, u32>, StopReason> {
    let mut nodes: Table<T> = nodes.into_iter().collect();
    let edges: Vec<_> = edges.into_iter().map(|(a, b)| (nodes.insert_full(a).0, nodes.insert_full(b).0)).collect();
    let (mut space, mut budget) = (Targets(vec![Vec::new(); nodes.len()]), budget.clone());
    edges.into_iter().for_each(|(from, to)| space.0[from].push(to as u64));
    budget.max_states = usize::MAX;
    let (reached, all) = (explore(&space, &[Watch::EDGES], &budget), vec![true; nodes.len()]);
    let graph = Graph::new(&space, &reached, &budget)?;
    let parts = FairGraph::visiting(&graph, Vec::new()).fair_parts(&all, &all, &budget)?;
    Ok(nodes.into_iter().zip(parts.unwrap_or_default()).collect())
}

/// The successors of each node. Every node is initial, so a search keeps their order.
struct Targets(Vec<Vec<u64>>);

impl Space for Targets {
    fn bits(&self) -> usize {
        u32::BITS as usize
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = (0..self.0.len() as u64).try_for_each(|node| visit(&[node]));
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        for (source, &node) in states.iter().enumerate() {
            self.0[node as usize].iter().for_each(|&target| out.push(source, Label(0), &[target]));
        }
    }

    fn test(&self, _: PredicateId, _: &[u64], _: &mut Vec<Truth>) {
        unreachable!("a bare graph has no predicates")
    }

    fn fairness(&self) -> Fairness {
        Fairness::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::Options;

    #[test]
    fn only_nodes_on_a_common_cycle_share_a_number() {
        let budget = Budget::new(&Options::default());
        let numbers = components([5], [(3, 4), (0, 1), (1, 2), (2, 0), (2, 3), (4, 3)], &budget).unwrap();
        let same = |a, b| numbers[&a] == numbers[&b];
        assert!(same(0, 1) && same(1, 2) && same(3, 4) && !same(2, 3) && !same(4, 5) && !same(0, 5));
    }
}
