//! Builds a short fair lasso, once the fair components are known.
//!
//! The stem is a shortest one. The loop goes each time to the nearest node or edge that settles a requirement which
//! the walk so far would break, and then home.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::fair::OUTSIDE;
use super::{Budget, FairGraph, NodeId, Result};
use crate::search::space::{Ending, Label, Path};

/// Edges, each as its label and its target.
type Walk = Vec<(Label, NodeId)>;

/// The status of one requirement on the loop so far.
#[derive(Clone, Copy, Default)]
struct RequirementStatus {
    demanded: bool,
    /// Whether some node of the loop does not demand the requirement.
    waived: bool,
    served: bool,
}

impl FairGraph<'_> {
    pub(super) fn lasso_into(&self, from: &[bool], within: &[bool], parts: &[u32], budget: &Budget) -> Result<Path> {
        let (first, mut edges) = self.stem(from, within, parts, budget)?;
        let start = edges.len();
        let home = edges.last().map_or(first, |&(_, node)| node);
        edges.extend(self.cycle(home, parts, budget)?);
        let nodes = [first].into_iter().chain(edges.iter().map(|&(_, node)| node));
        Ok(Path {
            states: nodes.map(|node| self.graph.reached.state(node as usize).to_vec()).collect(),
            labels: edges.iter().map(|&(label, _)| label).collect(),
            ending: Ending::Loop { start, fair: true },
        })
    }

    /// A shortest path into a fair component that has stayed `within` since a `from` node. The search is over pairs
    /// of a node and whether that is so, numbered `2 * node + pending`.
    fn stem(&self, from: &[bool], within: &[bool], parts: &[u32], budget: &Budget) -> Result<(NodeId, Walk)> {
        let pair = |node: NodeId, pending: bool| {
            2 * node + u32::from(within[node as usize] && (pending || from[node as usize]))
        };
        let (mut parent, mut turns) = (budget.vector(2 * self.graph.len())?, 0);
        parent.resize(2 * self.graph.len(), u32::MAX);
        let mut queue: VecDeque<_> = (0..self.graph.reached.initial_len() as NodeId).map(|n| pair(n, false)).collect();
        queue.iter().for_each(|&initial| parent[initial as usize] = initial);
        let mut at = loop {
            budget.poll(&mut turns)?;
            let at = queue.pop_front().expect("a fair component was reached from a `from` node");
            if at % 2 == 1 && parts[at as usize / 2] != OUTSIDE {
                break at;
            }
            for (_, target) in self.graph.edges(at / 2) {
                let next = pair(target, at % 2 == 1);
                if parent[next as usize] == u32::MAX {
                    parent[next as usize] = at;
                    queue.push_back(next);
                }
            }
        };
        let mut edges = Vec::new();
        while parent[at as usize] != at {
            let before = parent[at as usize];
            edges.extend(self.graph.edges(before / 2).filter(|&(_, target)| target == at / 2).min());
            at = before;
        }
        edges.reverse();
        Ok((at / 2, edges))
    }

    /// A fair closed walk from `home` within its component; empty if idling there is fair.
    fn cycle(&self, home: NodeId, parts: &[u32], budget: &Budget) -> Result<Walk> {
        let requirements = &self.fairness.requirements;
        let mut statuses = vec![RequirementStatus::default(); requirements.len()];
        self.pass(home, &mut statuses);
        let mut walk = Vec::new();
        loop {
            let at = walk.last().map_or(home, |&(_, node)| node);
            let is_owed = |(status, strong): (&RequirementStatus, bool)| {
                status.demanded && !status.served && (strong || !status.waived)
            };
            let owed: Vec<_> = statuses.iter().zip(requirements.iter().map(|r| r.strong)).map(is_owed).collect();
            let weak_owed = owed.iter().zip(requirements).filter(|(owed, r)| **owed && !r.strong).count();
            let segment = if owed.contains(&true) {
                self.nearest(at, parts, budget, |label, target| {
                    let mut serving = self.served_by(label).iter().copied().chain(self.served_at(target));
                    let still_demanded = || {
                        let demands = self.demands(target).into_iter();
                        demands.filter(|&r| owed[r as usize] && !requirements[r as usize].strong).count()
                    };
                    serving.any(|requirement| owed[requirement as usize]) || still_demanded() < weak_owed
                })
            } else if at != home || (walk.is_empty() && !self.fairness.idling) {
                self.nearest(at, parts, budget, |_, target| target == home)
            } else {
                return Ok(walk);
            }?;
            for &(label, node) in &segment {
                self.served_by(label).iter().for_each(|&requirement| statuses[requirement as usize].served = true);
                self.pass(node, &mut statuses);
            }
            walk.extend(segment);
        }
    }

    /// The requirements that a node demands, ascending and each once.
    fn demands(&self, node: NodeId) -> Vec<u32> {
        let mut demands = Vec::new();
        self.each_demand(node, |requirement| demands.push(requirement));
        demands.sort_unstable();
        demands.dedup();
        demands
    }

    /// Records that the loop passes a node.
    fn pass(&self, node: NodeId, statuses: &mut [RequirementStatus]) {
        let demands = self.demands(node);
        for (requirement, status) in (0..).zip(statuses.iter_mut()) {
            let demanded = demands.binary_search(&requirement).is_ok();
            status.demanded |= demanded;
            status.waived |= !demanded;
        }
        self.served_at(node).for_each(|requirement| statuses[requirement as usize].served = true);
    }

    /// A shortest walk within a component that ends with a wanted edge.
    fn nearest(
        &self,
        from: NodeId,
        parts: &[u32],
        budget: &Budget,
        wanted: impl Fn(Label, NodeId) -> bool,
    ) -> Result<Walk> {
        let mut came_by = FxHashMap::default();
        let (mut queue, mut turns) = (VecDeque::from([from]), 0);
        loop {
            budget.poll(&mut turns)?;
            let mut at = queue.pop_front().expect("a fair component can settle every requirement that it raises");
            for (label, target) in self.graph.edges(at).filter(|&(_, t)| parts[t as usize] == parts[from as usize]) {
                if wanted(label, target) {
                    let mut walk = vec![(label, target)];
                    while let Some(&(label, before)) = came_by.get(&at) {
                        walk.push((label, at));
                        at = before;
                    }
                    walk.reverse();
                    return Ok(walk);
                }
                if target != from && !came_by.contains_key(&target) {
                    came_by.insert(target, (label, at));
                    queue.push_back(target);
                }
            }
        }
    }
}
