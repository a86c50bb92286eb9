//! Finds the strongly connected sets of states that hold a fair cycle.
//!
//! A component in which a weak requirement is always demanded and never served holds none. One in which a strong
//! requirement is demanded and never served loses the states that demand it, and what is left is split again. This is
//! the F-set computation of Pnueli's lecture, a component at a time. It costs one pass over the edges for each level of
//! such splitting, and does not recurse.

use super::graph::NOWHERE;
use super::{Budget, Cut, Graph, NodeId};
use crate::space::{Demand, Fairness, Label, Path, Requirement};

/// The part of a node that is in no part: outside the region, or ruled out.
pub(super) const OUTSIDE: u32 = u32::MAX;

/// The bytes that a search needs for each node at most: its part, rank, and places on the stacks.
const BYTES_A_NODE: usize = 32;

/// A graph with its fairness evaluated.
pub(crate) struct FairGraph<'a> {
    pub(crate) graph: &'a Graph<'a>,
    pub(crate) fairness: Fairness,
    /// Requirements with the nodes that demand them; `None` is every node.
    demanded: Vec<(u32, Option<Vec<bool>>)>,
    /// Requirements with the nodes that serve them.
    served: Vec<(u32, Vec<bool>)>,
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

    /// A short fair lasso that passes a `from` node and from there on stays `within`; `None` if there is none.
    pub(crate) fn lasso(&self, from: &[bool], within: &[bool], budget: &Budget) -> Result<Option<Path>, Cut> {
        let _lease = budget.lease(self.graph.len() * BYTES_A_NODE)?;
        let Some(parts) = self.fair_parts(from, within, budget)? else { return Ok(None) };
        Ok(Some(self.lasso_into(from, within, &parts)))
    }

    /// Any fair run.
    pub(crate) fn fair_run(&self, budget: &Budget) -> Result<Option<Path>, Cut> {
        let everywhere = vec![true; self.graph.len()];
        self.lasso(&everywhere, &everywhere, budget)
    }

    /// Numbers the fair components that `from` reaches `within`, and gives other nodes [`OUTSIDE`]; `None` if there is
    /// no such component. A cycle through all the nodes and edges of one is fair. Without strong requirements,
    /// a component is numbered after all that it reaches.
    pub(crate) fn fair_parts(&self, from: &[bool], within: &[bool], budget: &Budget) -> Result<Option<Vec<u32>>, Cut> {
        let mut splitter = Splitter {
            fair: self,
            budget,
            part: within.iter().map(|&inside| if inside { 0 } else { OUTSIDE }).collect(),
            rank: vec![0; self.graph.len()],
            parts: 1,
            tally: vec![Tally::default(); self.fairness.requirements.len()],
            touched: Vec::new(),
            unsplit: Vec::new(),
            found: false,
        };
        splitter.split(0, (0..self.graph.len() as NodeId).filter(|&node| from[node as usize]))?;
        while let Some((part, nodes)) = splitter.unsplit.pop() {
            splitter.split(part, nodes.into_iter())?;
        }
        let settle = |part| if part == 0 { OUTSIDE } else { part };
        Ok(splitter.found.then(|| splitter.part.into_iter().map(settle).collect()))
    }

    /// Visits the requirements that a node demands, some perhaps twice.
    pub(super) fn each_demand(&self, node: NodeId, mut visit: impl FnMut(u32)) {
        for &(label, _) in self.graph.entries(node) {
            if let Some(duties) = self.fairness.duties.get(label.0 as usize) {
                duties.enables.iter().for_each(|&requirement| visit(requirement));
            }
        }
        for (requirement, nodes) in &self.demanded {
            if nodes.as_ref().is_none_or(|nodes| nodes[node as usize]) {
                visit(*requirement);
            }
        }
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

/// How one requirement fares in the component being judged.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The nodes that demand it.
    demands: usize,
    /// The last of those.
    last: Option<NodeId>,
    served: bool,
}

/// A node on the depth-first stack.
struct Frame {
    node: NodeId,
    /// Its next entry.
    next: u32,
    /// The least rank that it is known to reach.
    low: u32,
}

struct Splitter<'a> {
    fair: &'a FairGraph<'a>,
    budget: &'a Budget,
    /// By node. Edges between different parts are ignored.
    part: Vec<u32>,
    /// By node: its position on Tarjan's stack, from 1; or 0 if it is not there.
    rank: Vec<u32>,
    parts: u32,
    tally: Vec<Tally>,
    /// The requirements whose tally is not blank.
    touched: Vec<u32>,
    unsplit: Vec<(u32, Vec<NodeId>)>,
    found: bool,
}

impl Splitter<'_> {
    /// Tarjan's algorithm within one part. Each component leaves the part as it is judged.
    fn split(&mut self, part: u32, roots: impl Iterator<Item = NodeId>) -> Result<(), Cut> {
        let graph = self.fair.graph;
        let (mut frames, mut stack) = (Vec::<Frame>::new(), Vec::new());
        let mut visits = 0u32;
        for root in roots {
            let mut entering = (self.part[root as usize] == part).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    stack.push(node);
                    self.rank[node as usize] = stack.len() as u32;
                    frames.push(Frame { node, next: 0, low: stack.len() as u32 });
                    visits += 1;
                    if visits.is_multiple_of(1 << 14) {
                        self.budget.tick()?;
                    }
                }
                let Some(frame) = frames.last_mut() else { break };
                for &(_, target) in &graph.entries(frame.node)[frame.next as usize..] {
                    frame.next += 1;
                    if target == NOWHERE || self.part[target as usize] != part {
                        continue;
                    }
                    if self.rank[target as usize] == 0 {
                        entering = Some(target);
                        break;
                    }
                    frame.low = frame.low.min(self.rank[target as usize]);
                }
                if entering.is_some() {
                    continue;
                }
                let Frame { node, low, .. } = frames.pop().expect("the frame was just looked at");
                if low == self.rank[node as usize] {
                    self.judge(&stack[low as usize - 1..]);
                    stack.truncate(low as usize - 1);
                } else {
                    let parent = frames.last_mut().expect("the first node of a search closes a component");
                    parent.low = parent.low.min(low);
                }
            }
        }
        Ok(())
    }

    /// Keeps a component as fair, drops it, or queues what is left of it without its unfair nodes.
    fn judge(&mut self, nodes: &[NodeId]) {
        let part = self.parts;
        for &node in nodes {
            (self.part[node as usize], self.rank[node as usize]) = (part, 0);
        }
        let cyclic = self.count(nodes, part) || self.fair.fairness.idling;
        let requirements = &self.fair.fairness.requirements;
        let unserved = self.touched.iter().map(|&r| (r as usize, self.tally[r as usize])).filter(|(_, t)| !t.served);
        let hopeless = !cyclic || unserved.clone().any(|(_, tally)| tally.demands == nodes.len());
        let needs_pruning = unserved.clone().any(|(requirement, _)| requirements[requirement].strong);

        if hopeless {
            nodes.iter().for_each(|&node| self.part[node as usize] = OUTSIDE);
        } else if needs_pruning {
            let mut rest = Vec::new();
            for &node in nodes {
                let mut unfair = false;
                self.fair
                    .each_demand(node, |r| unfair |= requirements[r as usize].strong && !self.tally[r as usize].served);
                if unfair {
                    self.part[node as usize] = OUTSIDE;
                } else {
                    rest.push(node);
                }
            }
            self.unsplit.push((part, rest));
        } else {
            self.found = true;
        }
        self.parts += u32::from(!hopeless);
        self.touched.drain(..).for_each(|requirement| self.tally[requirement as usize] = Tally::default());
    }

    /// Tallies the requirements of a component, and returns whether it has an edge.
    fn count(&mut self, nodes: &[NodeId], part: u32) -> bool {
        let Self { fair, tally, touched, .. } = self;
        let mut has_edge = false;
        let mut note = |requirement: u32, demanded_at: Option<NodeId>| {
            let tally = &mut tally[requirement as usize];
            if tally.demands == 0 && !tally.served {
                touched.push(requirement);
            }
            match demanded_at {
                None => tally.served = true,
                node if tally.last != node => (tally.last, tally.demands) = (node, tally.demands + 1),
                _ => {}
            }
        };
        for &node in nodes {
            fair.each_demand(node, |requirement| note(requirement, Some(node)));
            fair.served_at(node).for_each(|requirement| note(requirement, None));
            for (label, _) in fair.graph.edges(node).filter(|&(_, target)| self.part[target as usize] == part) {
                has_edge = true;
                fair.served_by(label).iter().for_each(|&requirement| note(requirement, None));
            }
        }
        has_edge
    }
}
