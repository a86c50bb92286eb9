//! The feasible nodes of a graph: those through which some fair run passes.
//!
//! The nodes of the fair components are an F-set, and a node is feasible exactly if it has a path to one of them
//! (Claim 3 of Pnueli's lecture on feasibility). Renaming keeps both sets, so a quotient under symmetry has them too.

use super::fair::OUTSIDE;
use super::{Budget, FairGraph, NodeId, Result, annotated};

impl FairGraph<'_> {
    /// For each node, whether some fair run visits it again and again.
    pub(crate) fn recurring(&self, budget: &Budget) -> Result<Vec<bool>> {
        let everywhere = vec![true; self.graph.len()];
        let recurring = if self.is_annotated() {
            annotated::recurring(self, &everywhere, budget)?
        } else {
            let parts = self.fair_parts(&everywhere, &everywhere, budget)?;
            parts.map(|parts| parts.into_iter().map(|part| part != OUTSIDE).collect())
        };
        Ok(recurring.unwrap_or_else(|| vec![false; self.graph.len()]))
    }

    /// For each node, whether it has a path to one of the `marked` nodes.
    pub(crate) fn leading_to(&self, mut marked: Vec<bool>, budget: &Budget) -> Result<Vec<bool>> {
        // Most edges lead to later nodes, so one sweep from the end leaves few edges to be turned round.
        let (mut reversed, mut lease, mut turns) = (Vec::<(NodeId, NodeId)>::new(), budget.lease(0)?, 0);
        for node in (0..self.graph.len() as NodeId).rev() {
            budget.poll(&mut turns)?;
            if marked[node as usize] || self.graph.edges(node).any(|(_, target)| marked[target as usize]) {
                marked[node as usize] = true;
            } else {
                reversed.extend(self.graph.edges(node).map(|(_, target)| (target, node)));
                lease.resize(2 * reversed.capacity() * size_of::<(NodeId, NodeId)>())?;
            }
        }
        reversed.sort_unstable();
        let mut pending: Vec<_> =
            reversed.iter().filter(|&&(target, _)| marked[target as usize]).map(|&(_, source)| source).collect();
        while let Some(node) = pending.pop() {
            budget.poll(&mut turns)?;
            if !std::mem::replace(&mut marked[node as usize], true) {
                let into = &reversed[reversed.partition_point(|&(target, _)| target < node)..];
                pending.extend(into.iter().take_while(|&&(target, _)| target == node).map(|&(_, source)| source));
            }
        }
        Ok(marked)
    }
}
