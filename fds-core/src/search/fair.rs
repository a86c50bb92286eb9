//! Questions about the fair runs of a graph.

use std::convert::Infallible;
use std::sync::OnceLock;

use super::workers::run_tasks;
use super::{Budget, Graph, NodeId, Result, annotated, components};
use crate::search::space::{Demand, Fairness, Label, Path, PredicateId, Requirement, Truth};

/// The part of a node that is in no part: outside the region, or ruled out.
pub(super) const OUTSIDE: u32 = u32::MAX;

/// The most bytes that a search needs for each node: its mark, its entries on the stacks, its part, and its blocker.
const BYTES_PER_NODE: usize = 46;

/// Trimming does not pay where the graph fits the cache.
const MIN_TRIM_THRESHOLD: usize = 1 << 13;

/// A graph with its fairness evaluated.
pub(crate) struct FairGraph<'a> {
    pub(crate) graph: &'a Graph<'a>,
    pub(crate) fairness: Fairness,
    /// Requirements with the nodes that demand them; `None` is every node.
    pub(super) demanded: Vec<(u32, Option<Vec<bool>>)>,
    /// Requirements with the nodes that serve them.
    pub(super) served: Vec<(u32, Vec<bool>)>,
}

impl<'a> FairGraph<'a> {
    pub(crate) fn new(graph: &'a Graph<'a>) -> Self {
        let fairness = graph.space.fairness();
        let (mut demanded, mut served) = (Vec::new(), Vec::new());
        for (number, requirement) in (0..).zip(&fairness.requirements) {
            match requirement.demand {
                Demand::Enabled => {}
                Demand::Where(predicate) => demanded.push((number, Some(graph.truth(predicate)))),
                Demand::Always => demanded.push((number, None)),
            }
            served.extend(requirement.served.map(|predicate| (number, graph.truth(predicate))));
        }
        Self { graph, fairness, demanded, served }
    }

    /// The graph with the runs that visit each of these sets of nodes again and again as its fair ones. With no set,
    /// every strongly connected component is fair.
    pub(crate) fn visiting(graph: &'a Graph<'a>, sets: Vec<Vec<bool>>) -> Self {
        let requirements = vec![Requirement { strong: false, demand: Demand::Always, served: None }; sets.len()];
        let demanded = (0..sets.len() as u32).map(|number| (number, None)).collect();
        let fairness = Fairness { requirements, idling: true, ..Fairness::default() };
        Self { graph, fairness, demanded, served: (0..).zip(sets).collect() }
    }

    /// Whether edges rename processes or incur requirements.
    pub(super) fn is_annotated(&self) -> bool {
        self.fairness.renamings.is_some() || self.fairness.duties.iter().any(|duties| !duties.incurs.is_empty())
    }

    /// A short fair lasso that passes a `from` node and from there on stays `within`; `None` if there is none.
    pub(crate) fn lasso(&self, from: &[bool], within: &[bool], budget: &Budget) -> Result<Option<Path>> {
        if self.is_annotated() {
            return annotated::lasso(self, from, within, budget);
        }
        let Some(parts) = self.fair_parts(from, within, budget)? else { return Ok(None) };
        let _lease = budget.lease(self.graph.len() * BYTES_PER_NODE)?;
        self.lasso_into(from, within, &parts, budget).map(Some)
    }

    /// For each pair in turn, a lasso with a `p` node at and after which there is no `q` node. It works ahead on as
    /// many pairs as there are threads and memory for.
    pub(crate) fn unanswered<'s>(
        &'s self,
        pairs: &'s [(PredicateId, PredicateId)],
        budget: &'s Budget,
    ) -> Box<dyn Iterator<Item = Result<Option<Path>>> + 's> {
        if self.fairness.renamings.is_some() {
            return Box::new(annotated::unanswered(self, pairs, budget));
        }
        let search = move |&(p, q): &(PredicateId, PredicateId)| {
            self.lasso(&self.graph.truth(p), &self.graph.having(q, Truth::False), budget)
        };
        Box::new(pairs.chunks(self.graph.threads).flat_map(move |pairs| {
            let found: Vec<_> = pairs.iter().map(|_| OnceLock::new()).collect();
            if pairs.len() > 1 {
                let Ok(()) = run_tasks::<_, Infallible>(pairs.len(), pairs.len(), <()>::default, |(), k| {
                    let _ = search(&pairs[k]).map(|lasso| found[k].set(lasso));
                    Ok(())
                });
            }
            // One that was cut may yet fit on its own.
            pairs.iter().zip(found).map(move |(pair, found)| found.into_inner().map_or_else(|| search(pair), Ok))
        }))
    }

    /// Finds some fair run.
    pub(crate) fn fair_run(&self, budget: &Budget) -> Result<Option<Path>> {
        let everywhere = vec![true; self.graph.len()];
        self.lasso(&everywhere, &everywhere, budget)
    }

    /// Numbers the fair components that `from` reaches `within`, and gives other nodes [`OUTSIDE`]; `None` if there is
    /// no such component. A cycle through all the nodes and edges of one is fair. Without strong requirements,
    /// a component is numbered after all that it reaches. It knows nothing of renamings or of what edges incur.
    pub(crate) fn fair_parts(&self, from: &[bool], within: &[bool], budget: &Budget) -> Result<Option<Vec<u32>>> {
        let _lease = budget.lease(self.graph.len() * BYTES_PER_NODE)?;
        components::fair_parts(self, from, within, (self.graph.len() / 64).max(MIN_TRIM_THRESHOLD), budget)
    }

    /// Visits the requirements that a node demands, some perhaps twice.
    pub(super) fn each_demand(&self, node: NodeId, mut visit: impl FnMut(u32)) {
        for (label, _) in self.graph.enabled(node) {
            if let Some(duties) = self.fairness.duties.get(label.0 as usize) {
                duties.enables.iter().for_each(|&requirement| visit(requirement));
            }
        }
        self.demanded_at(node).for_each(visit);
    }

    /// The requirements that being in a node demands, whatever is enabled there.
    pub(super) fn demanded_at(&self, node: NodeId) -> impl Iterator<Item = u32> + '_ {
        let demands = move |nodes: &Option<Vec<bool>>| nodes.as_ref().is_none_or(|nodes| nodes[node as usize]);
        self.demanded.iter().filter(move |(_, nodes)| demands(nodes)).map(|(requirement, _)| *requirement)
    }

    /// The requirements that being in a node serves.
    pub(super) fn served_at(&self, node: NodeId) -> impl Iterator<Item = u32> + '_ {
        self.served.iter().filter(move |(_, nodes)| nodes[node as usize]).map(|(requirement, _)| *requirement)
    }

    /// The requirements that an edge serves.
    pub(super) fn served_by(&self, label: Label) -> &[u32] {
        self.fairness.duties.get(label.0 as usize).map_or(&[], |duties| &duties.takes)
    }
}
