//! Builds a short lasso, once the fair components are known.
//!
//! The stem is a shortest one. The loop keeps its accounts in the names of its first pair. It goes each time to the
//! nearest edge that settles a requirement which the walk so far would break, and then home.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::components::Parts;
use super::product::{Owed, PairId, Product};
use crate::search::space::{Ending, Label, Path};
use crate::search::{Budget, NodeId, Result};

/// In the search for a stem, the parent of what has not been reached.
const UNSEEN: u32 = u32::MAX;

/// A lasso that stays `within` from some `from` pair on, with the position of the name where its loop begins.
pub(super) fn build(
    product: &Product<'_>,
    from: &[bool],
    within: &[bool],
    parts: &Parts,
    budget: &Budget,
) -> Result<(usize, Path)> {
    let (mut nodes, mut labels, home) = stem(product, from, within, parts, budget)?;
    let ending = Ending::Loop { start: labels.len(), fair: true };
    for (label, pair) in Tour::new(product, parts, budget, home).finish()? {
        labels.push(label);
        nodes.push(product.split(pair).0);
    }
    let states = nodes.into_iter().map(|node| product.fair.graph.reached.state(node as usize).to_vec()).collect();
    Ok((home as usize % product.width, Path { states, labels, ending }))
}

/// The nodes and labels of a shortest path into a fair component, and the pair in which it ends.
///
/// The search is over the nodes and, numbered after them, the pairs that have stayed `within` since a `from` pair. A
/// node leads to its own `from` pairs without a step.
fn stem(
    product: &Product<'_>,
    from: &[bool],
    within: &[bool],
    parts: &Parts,
    budget: &Budget,
) -> Result<(Vec<NodeId>, Vec<Label>, PairId)> {
    let (graph, width) = (product.fair.graph, product.width as u32);
    let len = graph.len() as u32;
    let successors = |at: u32| -> Vec<(Label, u32)> {
        let Some(pair) = at.checked_sub(len) else { return graph.edges(at).collect() };
        product.edges(pair).filter(|edge| within[edge.2 as usize]).map(|(_, label, next)| (label, len + next)).collect()
    };
    // Each node and pair has a parent, and perhaps a place in the queue.
    let _lease = budget.lease(2 * (graph.len() + product.len()) * size_of::<u32>())?;
    let (mut parents, mut queue, mut turns) = (budget.vector(graph.len() + product.len())?, VecDeque::new(), 0);
    parents.resize(graph.len() + product.len(), UNSEEN);
    let mut reach = |next: u32, parent: u32, queue: &mut VecDeque<u32>| {
        let pairs = if next < len { next * width..(next + 1) * width } else { 0..0 };
        let pairs = pairs.filter(|&pair| from[pair as usize] && within[pair as usize]).map(|pair| (len + pair, next));
        for (next, parent) in [(next, parent)].into_iter().chain(pairs) {
            if parents[next as usize] == UNSEEN {
                parents[next as usize] = parent;
                queue.push_back(next);
            }
        }
    };
    (0..graph.reached.initial_len() as NodeId).for_each(|node| reach(node, node, &mut queue));
    let home = loop {
        budget.poll(&mut turns)?;
        let at = queue.pop_front().expect("a fair component was reached from a `from` pair");
        if at >= len && parts.is_fair(at - len) {
            break at - len;
        }
        successors(at).into_iter().for_each(|(_, next)| reach(next, at, &mut queue));
    };

    let (mut nodes, mut labels, mut at) = (vec![home / width], Vec::new(), len + home);
    while parents[at as usize] != at {
        let before = parents[at as usize];
        if let Some((label, _)) = successors(before).into_iter().find(|edge| edge.1 == at) {
            labels.push(label);
            nodes.push(before.checked_sub(len).map_or(before, |pair| pair / width));
        }
        at = before;
    }
    nodes.reverse();
    labels.reverse();
    Ok((nodes, labels, home))
}

/// How the loop so far treats one slot.
#[derive(Clone, Copy, Default)]
struct Account {
    /// The number of its visits to a pair that demand it.
    demands: usize,
    /// The last of those visits, counted from 1.
    last: usize,
    served: bool,
    incurred: bool,
}

/// Edges, each as its label and its target.
type Walk = Vec<(Label, PairId)>;

/// A walk from `home` within its component.
struct Tour<'a> {
    product: &'a Product<'a>,
    parts: &'a Parts,
    budget: &'a Budget,
    home: PairId,
    walk: Walk,
    /// What `home` calls each point of the walk's last pair.
    frame: Vec<usize>,
    accounts: Vec<Account>,
}

impl<'a> Tour<'a> {
    fn new(product: &'a Product<'a>, parts: &'a Parts, budget: &'a Budget, home: PairId) -> Self {
        let (frame, accounts) = ((0..product.points).collect(), vec![Account::default(); product.strong.len()]);
        let mut tour = Self { product, parts, budget, home, walk: Vec::new(), frame, accounts };
        tour.visit();
        tour
    }

    fn end(&self) -> PairId {
        self.walk.last().map_or(self.home, |&(_, pair)| pair)
    }

    /// Walks on until it is home and owes nothing. The walk is empty if idling at home is fair.
    fn finish(mut self) -> Result<Walk> {
        let (product, none) = (self.product, self.product.points - 1);
        loop {
            // For each point of `home`, the kinds that are owed to it.
            let mut debts = vec![Vec::new(); product.points];
            for slot in (0..self.accounts.len()).filter(|&slot| self.owes(slot)) {
                debts[slot % product.points].push(slot - slot % product.points);
            }
            let creditors: Vec<_> = (0..product.points).filter(|&point| !debts[self.frame[point]].is_empty()).collect();
            let leg = if !creditors.is_empty() {
                self.nearest(&creditors, |creditor, point, label, target| {
                    let name = self.frame[creditor];
                    debts[name].iter().any(|&base| self.settles(base + name, Owed { base, point }, label, target))
                })
            } else if self.end() != self.home || (self.walk.is_empty() && !product.fair.fairness.idling) {
                self.nearest(&[none], |_, _, _, target| target == self.home)
            } else {
                return Ok(self.walk);
            }?;
            leg.into_iter().for_each(|(label, target)| self.take(label, target));
        }
    }

    fn owes(&self, slot: usize) -> bool {
        let Account { demands, served, incurred, .. } = self.accounts[slot];
        !served && (incurred || demands > if self.product.strong[slot] { 0 } else { self.walk.len() })
    }

    /// Whether an edge settles the debt of a slot, which its source calls `owed`.
    fn settles(&self, slot: usize, owed: Owed, label: Label, target: PairId) -> bool {
        let (product, node) = (self.product, self.product.split(target).0);
        let is_there = |other: Owed| other.base == owed.base && other.point == product.image(label.0, owed.point);
        let can_be_waived = !product.strong[slot] && !self.accounts[slot].incurred;
        product.debts_of(label).takes.iter().any(|other| other.base == owed.base && other.point == owed.point)
            || product.served_at(node).any(is_there)
            || (can_be_waived && !product.demands(node).any(is_there))
    }

    fn take(&mut self, label: Label, target: PairId) {
        let (debts, before) = (self.product.debts_of(label), self.frame.clone());
        debts.takes.iter().for_each(|owed| self.accounts[owed.base + before[owed.point]].served = true);
        debts.incurs.iter().for_each(|owed| self.accounts[owed.base + before[owed.point]].incurred = true);
        before.iter().enumerate().for_each(|(point, &name)| self.frame[self.product.image(label.0, point)] = name);
        self.walk.push((label, target));
        self.visit();
    }

    /// Records what the walk's last pair demands and serves.
    fn visit(&mut self) {
        let (node, visit) = (self.product.split(self.end()).0, self.walk.len() + 1);
        for owed in self.product.demands(node) {
            let account = &mut self.accounts[owed.base + self.frame[owed.point]];
            (account.demands, account.last) = (account.demands + usize::from(account.last != visit), visit);
        }
        self.product.served_at(node).for_each(|owed| self.accounts[owed.base + self.frame[owed.point]].served = true);
    }

    /// A shortest walk from the last pair that ends with a wanted edge. It follows each of these points of that pair,
    /// and `wanted` is given the point, what the edge's source calls it, and the edge.
    fn nearest(&self, points: &[usize], wanted: impl Fn(usize, usize, Label, PairId) -> bool) -> Result<Walk> {
        let mut queue: VecDeque<_> = points.iter().map(|&point| (self.end(), point as u8, point as u8)).collect();
        let mut came_by: FxHashMap<_, _> = queue.iter().map(|&start| (start, None)).collect();
        let (mut lease, mut turns) = (self.budget.lease(0)?, 0);
        loop {
            self.budget.poll(&mut turns)?;
            if turns % 1024 == 0 {
                lease.resize(64 * came_by.len())?;
            }
            let mut at = queue.pop_front().expect("a fair component can settle every requirement that it raises");
            let (pair, origin, point) = at;
            for (entry, label, target) in self.product.edges(pair) {
                if !self.parts.keeps(pair, entry, target) {
                    continue;
                }
                if wanted(origin.into(), point.into(), label, target) {
                    let mut walk = vec![(label, target)];
                    while let Some((label, before)) = came_by[&at] {
                        walk.push((label, at.0));
                        at = before;
                    }
                    walk.reverse();
                    return Ok(walk);
                }
                let next = (target, origin, self.product.image(label.0, point.into()) as u8);
                if let Entry::Vacant(vacant) = came_by.entry(next) {
                    vacant.insert(Some((label, at)));
                    queue.push_back(next);
                }
            }
        }
    }
}
