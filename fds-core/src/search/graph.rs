//! The edges between the states of a complete search, for questions about cycles.

use rustc_hash::FxHashMap;

use super::{Budget, Cut, Lease, Reached};
use crate::instance::PredicateId;
use crate::space::{Batch, Event, Label, Space, Truth};

/// A state's position in [`Reached`].
pub(crate) type NodeId = u32;

/// The target of an entry that only says that its label is enabled.
pub(super) const NOWHERE: NodeId = NodeId::MAX;

/// Compressed rows of edges.
pub(crate) struct Graph<'a> {
    pub(crate) space: &'a dyn Space,
    pub(crate) reached: &'a Reached,
    offsets: Vec<usize>,
    entries: Vec<(Label, NodeId)>,
    _lease: Lease,
}

impl<'a> Graph<'a> {
    /// Expands every state once more. Fails if the search was cut.
    pub(crate) fn new(space: &'a dyn Space, reached: &'a Reached, budget: &Budget) -> Result<Self, Cut> {
        reached.cut.map_or(Ok(()), Err)?;
        let mut lease = budget.lease(reached.len() * 64)?;
        let ids: FxHashMap<_, _> = (0..reached.len()).map(|node| (reached.state(node), node as NodeId)).collect();
        let (mut offsets, mut entries, mut batch) = (vec![0], Vec::new(), Batch::default());
        for states in reached.chunks() {
            batch.clear();
            space.expand(states, &mut batch);
            let mut rows = vec![Vec::new(); states.len() / space.words()];
            batch.edges(space.words()).for_each(|(source, label, target)| rows[source].push((label, ids[target])));
            for &(source, event) in &batch.events {
                if let Event::Fault(label) | Event::Enabled(label) = event {
                    rows[source as usize].push((label, NOWHERE));
                }
            }
            for row in rows {
                entries.extend(row);
                offsets.push(entries.len());
            }
            budget.tick().and_then(|()| lease.resize(reached.len() * 64 + entries.len() * 16))?;
        }
        Ok(Self { space, reached, offsets, entries, _lease: lease })
    }

    pub(crate) fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The edges out of a node, and with target [`NOWHERE`] the labels that are enabled without one.
    pub(super) fn entries(&self, node: NodeId) -> &[(Label, NodeId)] {
        &self.entries[self.offsets[node as usize]..self.offsets[node as usize + 1]]
    }

    /// The edges out of a node.
    pub(crate) fn edges(&self, node: NodeId) -> impl Iterator<Item = (Label, NodeId)> + '_ {
        self.entries(node).iter().copied().filter(|&(_, target)| target != NOWHERE)
    }

    /// By node: whether a predicate is true.
    pub(crate) fn truth(&self, predicate: PredicateId) -> Vec<bool> {
        let mut truths = Vec::with_capacity(self.len());
        self.reached.chunks().for_each(|states| self.space.test(predicate, states, &mut truths));
        truths.into_iter().map(|truth| truth == Truth::True).collect()
    }
}
