//! Finds the strongly connected sets of states that hold a fair cycle.
//!
//! A component in which a weak requirement is always demanded and never served holds none. One in which a strong
//! requirement is demanded and never served loses the states that demand it, and what is left is split again. This is
//! the F-set computation of Pnueli's lecture, a component at a time. It costs one pass over the edges for each level of
//! such splitting, and does not recurse. Its loops avoid iterators, which are slow in unoptimised builds.

use super::fair::OUTSIDE;
use super::graph::NOWHERE;
use super::progress::{Progress, brief};
use super::{Budget, Cut, FairGraph, NodeId};
use crate::space::{Duties, Label};

/// As [`FairGraph::fair_parts`].
pub(super) fn fair_parts(
    fair: &FairGraph<'_>,
    from: &[bool],
    within: &[bool],
    budget: &Budget,
) -> Result<Option<Vec<u32>>, Cut> {
    let mut marks = budget.vector(within.len())?;
    marks.extend(within.iter().map(|&inside| Mark { part: if inside { 0 } else { OUTSIDE }, rank: 0 }));
    let duty = |duties: &Duties| Duty { enables: duties.enables.clone().into(), takes: duties.takes.clone().into() };
    let mut splitter = Splitter {
        fair,
        budget,
        progress: Progress::new(budget),
        duties: fair.fairness.duties.iter().map(duty).collect(),
        marks: marks.into(),
        frames: Vec::new(),
        stack: Vec::new(),
        visits: 0,
        parts: 1,
        tallies: Tallies { each: vec![BLANK; fair.fairness.requirements.len()].into(), touched: Vec::new() },
        unsplit: Vec::new(),
        found: false,
    };
    let (len, mut root) = (from.len(), 0);
    while root < len {
        if from[root] && splitter.marks[root].part == 0 {
            splitter.split(0, root as NodeId)?;
        }
        root += 1;
    }
    while let Some((part, nodes)) = splitter.unsplit.pop() {
        for node in nodes {
            if splitter.marks[node as usize].part == part {
                splitter.split(part, node)?;
            }
        }
    }
    let settle = |mark: &Mark| if mark.part == 0 { OUTSIDE } else { mark.part };
    Ok(splitter.found.then(|| splitter.marks.iter().map(settle).collect()))
}

#[derive(Clone, Copy)]
struct Mark {
    /// Edges between different parts are ignored.
    part: u32,
    /// The node's position on Tarjan's stack, from 1; or 0 if it is not there.
    rank: u32,
}

/// [`Duties`] in slices, which unoptimised code indexes without a call.
struct Duty {
    enables: Box<[u32]>,
    takes: Box<[u32]>,
}

/// How one requirement fares in the component being judged.
#[derive(Clone, Copy)]
struct Tally {
    /// The nodes that demand it.
    demands: u32,
    /// The last of those.
    last: NodeId,
    served: bool,
}

const BLANK: Tally = Tally { demands: 0, last: NOWHERE, served: false };

struct Tallies {
    /// By requirement.
    each: Box<[Tally]>,
    /// The requirements whose tally is not blank.
    touched: Vec<u32>,
}

impl Tallies {
    #[inline(always)]
    fn of(&mut self, requirement: u32) -> &mut Tally {
        let tally = &mut self.each[requirement as usize];
        if (tally.demands == 0) & !tally.served {
            self.touched.push(requirement);
        }
        tally
    }

    #[inline(always)]
    fn demand(&mut self, requirement: u32, node: NodeId) {
        let tally = self.of(requirement);
        (tally.demands, tally.last) = (tally.demands + (tally.last != node) as u32, node);
    }
}

/// A node on the depth-first stack.
#[derive(Clone, Copy)]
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
    progress: Progress<'a>,
    /// By label.
    duties: Box<[Duty]>,
    /// By node.
    marks: Box<[Mark]>,
    frames: Vec<Frame>,
    stack: Vec<NodeId>,
    visits: usize,
    parts: u32,
    tallies: Tallies,
    unsplit: Vec<(u32, Vec<NodeId>)>,
    found: bool,
}

impl Splitter<'_> {
    /// Tarjan's algorithm within one part, from one root. Each component leaves the part as it is judged.
    fn split(&mut self, part: u32, root: NodeId) -> Result<(), Cut> {
        let mut frame = self.enter(root)?;
        loop {
            let entries = self.fair.graph.entries(frame.node);
            let (len, mut next, mut unseen) = (entries.len(), frame.next as usize, NOWHERE);
            while next < len && unseen == NOWHERE {
                let target = entries[next].1;
                next += 1;
                if target != NOWHERE && self.marks[target as usize].part == part {
                    match self.marks[target as usize].rank {
                        0 => unseen = target,
                        rank if rank < frame.low => frame.low = rank,
                        _ => {}
                    }
                }
            }
            if unseen != NOWHERE {
                self.frames.push(Frame { next: next as u32, ..frame });
                frame = self.enter(unseen)?;
                continue;
            }
            if frame.low == self.marks[frame.node as usize].rank {
                self.close(frame.low as usize - 1);
            }
            // The rank of a closed component is above its parent's, so it changes nothing here.
            let Some(parent) = self.frames.pop() else { return Ok(()) };
            frame = Frame { low: if frame.low < parent.low { frame.low } else { parent.low }, ..parent };
        }
    }

    #[inline]
    fn enter(&mut self, node: NodeId) -> Result<Frame, Cut> {
        self.visits += 1;
        if self.visits & 0x3fff == 0 {
            self.budget.tick()?;
            self.progress.update(|_| format!("looking for fair cycles, {} states seen", brief(self.visits)));
        }
        self.stack.push(node);
        let rank = self.stack.len() as u32;
        self.marks[node as usize].rank = rank;
        Ok(Frame { node, next: 0, low: rank })
    }

    /// Takes a component off the stack, from this position on.
    fn close(&mut self, first: usize) {
        if self.stack.len() == first + 1 && self.is_passed_through(self.stack[first]) {
            self.marks[self.stack[first] as usize] = Mark { part: OUTSIDE, rank: 0 };
        } else {
            let stack = std::mem::take(&mut self.stack);
            self.judge(&stack[first..]);
            self.stack = stack;
        }
        self.stack.truncate(first);
    }

    /// A quick test for the commonest component: one node without a loop, where some step is owed.
    fn is_passed_through(&self, node: NodeId) -> bool {
        let entries = self.fair.graph.entries(node);
        let (len, mut k, mut is_owed, mut loops) = (entries.len(), 0, false, false);
        while k < len {
            let (Label(label), target) = entries[k];
            is_owed |= (label as usize) < self.duties.len() && !matches!(*self.duties[label as usize].enables, []);
            loops |= target == node;
            k += 1;
        }
        !loops && (!self.fair.fairness.idling || (is_owed && self.fair.served.is_empty()))
    }

    /// Keeps a component as fair, drops it, or queues what is left of it without its unfair nodes.
    fn judge(&mut self, nodes: &[NodeId]) {
        let part = self.parts;
        self.assign(nodes, part);
        let is_cyclic = self.count(nodes, part) || self.fair.fairness.idling;
        let (requirements, Tallies { each, touched }) = (&self.fair.fairness.requirements, &self.tallies);
        let unserved = touched.iter().map(|&r| r as usize).filter(|&r| !each[r].served);
        let is_hopeless = !is_cyclic || unserved.clone().any(|r| each[r].demands as usize == nodes.len());

        if is_hopeless {
            self.assign(nodes, OUTSIDE);
        } else if unserved.clone().any(|r| requirements[r].strong) {
            let (unfair, rest): (Vec<_>, Vec<_>) = nodes.iter().partition(|&&node| {
                let mut is_unfair = false;
                self.fair
                    .each_demand(node, |r| is_unfair |= requirements[r as usize].strong && !each[r as usize].served);
                is_unfair
            });
            self.assign(&unfair, OUTSIDE);
            self.unsplit.push((part, rest));
        } else {
            self.found = true;
        }
        self.parts += u32::from(!is_hopeless);
        while let Some(requirement) = self.tallies.touched.pop() {
            self.tallies.each[requirement as usize] = BLANK;
        }
    }

    fn assign(&mut self, nodes: &[NodeId], part: u32) {
        let (len, mut k) = (nodes.len(), 0);
        while k < len {
            self.marks[nodes[k] as usize] = Mark { part, rank: 0 };
            k += 1;
        }
    }

    /// Tallies the requirements of a component, and returns whether it has an edge.
    fn count(&mut self, nodes: &[NodeId], part: u32) -> bool {
        let has_assumptions = !self.fair.demanded.is_empty() || !self.fair.served.is_empty();
        let mut has_edge = false;
        for &node in nodes {
            let (mut entries, Self { duties, marks, tallies, fair, .. }) = (self.fair.graph.entries(node), &mut *self);
            while let [(Label(label), target), ref later @ ..] = *entries {
                let is_inside = target != NOWHERE && marks[target as usize].part == part;
                (has_edge, entries) = (has_edge | is_inside, later);
                if label as usize >= duties.len() {
                    continue;
                }
                let (mut enables, mut takes) = (&*duties[label as usize].enables, &*duties[label as usize].takes);
                while let [requirement, ref rest @ ..] = *enables {
                    tallies.demand(requirement, node);
                    enables = rest;
                }
                while is_inside && let [requirement, ref rest @ ..] = *takes {
                    (tallies.of(requirement).served, takes) = (true, rest);
                }
            }
            if has_assumptions {
                fair.demanded_at(node).for_each(|requirement| tallies.demand(requirement, node));
                fair.served_at(node).for_each(|requirement| tallies.of(requirement).served = true);
            }
        }
        has_edge
    }
}
