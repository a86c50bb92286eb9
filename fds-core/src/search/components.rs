//! Finds the strongly connected sets of states that hold a fair cycle.
//!
//! A component in which a weak requirement is always demanded and never served holds none. One in which a strong
//! requirement is demanded and never served loses the states that demand it, and what is left is split again. This is
//! the F-set computation of Pnueli's lecture, a component at a time. It costs one pass over the edges for each level of
//! such splitting, and does not recurse. Its loops avoid iterators, which are slow in unoptimised builds.

use super::fair::OUTSIDE;
use super::graph::NOWHERE;
use super::pages::prefer_huge_pages;
use super::prefetch::prefetch;
use super::progress::{Progress, brief};
use super::tally::{Duty, Tallies};
use super::trim::Trim;
use super::{Budget, Cut, FairGraph, Lease, NodeId};
use crate::space::Label;

/// Trimming waits until more than this many lists are due, so that their cache misses overlap.
const FEW: usize = 32;

/// As [`FairGraph::fair_parts`]. Trimming costs a pass over the graph, so it begins only after `patience` nodes have
/// been found to lie on no cycle. The result does not depend on that.
pub(super) fn fair_parts(
    fair: &FairGraph<'_>,
    from: &[bool],
    within: &[bool],
    patience: usize,
    budget: &Budget,
) -> Result<Option<Vec<u32>>, Cut> {
    let mut marks = budget.vector(within.len())?;
    prefer_huge_pages(&mut marks);
    marks.extend(within.iter().map(|&inside| Mark { part: if inside { 0 } else { OUTSIDE }, rank: 0 }));
    let duties: Box<[Duty]> = fair.fairness.duties.iter().map(Duty::from).collect();
    let mut splitter = Splitter {
        fair,
        budget,
        progress: Progress::new(budget),
        duties: &duties,
        marks: marks.into(),
        frames: Vec::new(),
        stack: Vec::new(),
        pending: Vec::new(),
        pending_lease: budget.lease(0)?,
        trim: None,
        patience,
        transients: 0,
        has_only_steps: fair.demanded.is_empty() && fair.served.is_empty(),
        visits: 0,
        parts: 1,
        tallies: Tallies::new(fair.fairness.requirements.len()),
        unsplit: Vec::new(),
        found: false,
    };
    let (len, mut root) = (from.len(), 0);
    while root < len {
        if from[root] && splitter.marks[root].part == 0 && !splitter.is_trimmed(root as NodeId) {
            splitter.split(0, root as NodeId)?;
        }
        root += 1;
    }
    splitter.stop_trimming();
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

/// A node on the depth-first stack.
#[derive(Clone, Copy)]
struct Frame {
    rank: u32,
    /// How many of its targets are still to be followed.
    pending: u32,
    /// Whether it is plain that no fair run stays in this node alone.
    is_transient: bool,
    /// The least rank that it is known to reach.
    low: u32,
}

struct Splitter<'a> {
    fair: &'a FairGraph<'a>,
    budget: &'a Budget,
    progress: Progress<'a>,
    /// By label.
    duties: &'a [Duty],
    /// By node.
    marks: Box<[Mark]>,
    frames: Vec<Frame>,
    stack: Vec<NodeId>,
    /// The targets that the frames have yet to follow.
    pending: Vec<NodeId>,
    pending_lease: Lease,
    /// Only for part 0. The nodes that it closes keep their marks.
    trim: Option<Trim<'a>>,
    patience: usize,
    transients: usize,
    /// Whether no state demands or serves anything by itself.
    has_only_steps: bool,
    visits: usize,
    parts: u32,
    tallies: Tallies,
    unsplit: Vec<(u32, Vec<NodeId>)>,
    found: bool,
}

impl<'a> Splitter<'a> {
    /// Tarjan's algorithm within one part, from one root. Each component leaves the part as it is judged.
    fn split(&mut self, part: u32, root: NodeId) -> Result<(), Cut> {
        let mut frame = self.enter(part, root)?;
        loop {
            if frame.pending > 0 {
                let target = self.pending.pop().expect("the frame's targets are on top");
                frame.pending -= 1;
                if let [.., soon, _, _, _, _, _, _, _] = *self.pending {
                    prefetch(&self.marks, soon as usize);
                }
                match self.marks[target as usize] {
                    mark if mark.part != part => {}
                    Mark { rank: 0, .. } if self.is_trimmed(target) => {}
                    Mark { rank: 0, .. } => {
                        self.frames.push(frame);
                        frame = self.enter(part, target)?;
                    }
                    Mark { rank, .. } => frame.low = least(frame.low, rank),
                }
                continue;
            }
            if frame.low == frame.rank {
                self.close(frame)?;
            }
            // The rank of a closed component is above its parent's, so it changes nothing here.
            let Some(parent) = self.frames.pop() else { return Ok(()) };
            frame = Frame { low: least(frame.low, parent.low), ..parent };
        }
    }

    /// Reads all of a node's entries at once, so that the cache misses for its targets overlap.
    fn enter(&mut self, part: u32, node: NodeId) -> Result<Frame, Cut> {
        let (graph, entries) = (self.fair.graph, self.fair.graph.entries(node));
        let (len, mut k, mut loops) = (entries.len(), 0, false);
        while k < len {
            let target = entries[k].1;
            if target != NOWHERE {
                prefetch(&self.marks, target as usize);
                graph.prefetch_row(target);
            }
            loops |= target == node;
            k += 1;
        }
        self.make_room(len)?;
        self.stack.push(node);
        let rank = self.stack.len() as u32;
        self.marks[node as usize].rank = rank;
        let is_transient = !loops && self.forbids_idling()(entries);
        let mut frame = Frame { rank, low: rank, pending: 0, is_transient };
        while k > 0 {
            k -= 1;
            let target = entries[k].1;
            if target == NOWHERE || self.marks[target as usize].part != part {
                continue;
            }
            match self.marks[target as usize].rank {
                0 => {
                    graph.prefetch_entries(target);
                    self.pending.push(target);
                    frame.pending += 1;
                }
                rank => frame.low = least(frame.low, rank),
            }
        }
        Ok(frame)
    }

    /// Honours the budget before a node with this many entries is entered.
    #[inline]
    fn make_room(&mut self, entries: usize) -> Result<(), Cut> {
        self.visits += 1;
        if self.visits & 0x3fff == 0 {
            self.budget.tick()?;
            self.progress.update(|_| format!("looking for fair cycles, {} states seen", brief(self.visits)));
        }
        if self.pending.len() + entries > self.pending.capacity() {
            let more = entries + self.pending.len() / 2;
            let bytes = (self.pending.len() + more) * size_of::<NodeId>();
            if self.pending_lease.resize(bytes).is_err() {
                self.stop_trimming();
                self.pending_lease.resize(bytes)?;
            }
            self.pending.try_reserve_exact(more).map_err(|_| self.budget.exhausted())?;
        }
        Ok(())
    }

    /// Says of a node's entries whether it is plain that no fair run idles there.
    #[inline(always)]
    fn forbids_idling(&self) -> impl Fn(&[(Label, NodeId)]) -> bool + use<'a> {
        let (duties, idling, has_only_steps) = (self.duties, self.fair.fairness.idling, self.has_only_steps);
        move |mut entries| {
            while idling && let [(Label(label), _), ref later @ ..] = *entries {
                if (label as usize) < duties.len() && !matches!(*duties[label as usize].enables, []) {
                    return has_only_steps;
                }
                entries = later;
            }
            !idling
        }
    }

    #[inline(always)]
    fn is_trimmed(&self, node: NodeId) -> bool {
        matches!(self.trim, Some(ref trim) if !trim.is_open(node))
    }

    /// Frees the memory of trimming. The nodes that it closed are visited after all, if an edge leads to them.
    fn stop_trimming(&mut self) {
        (self.trim, self.patience) = (None, usize::MAX);
    }

    /// Takes the component of which this is the first node off the stack.
    fn close(&mut self, frame: Frame) -> Result<(), Cut> {
        let first = frame.rank as usize - 1;
        if self.stack.len() == first + 1 && frame.is_transient {
            self.marks[self.stack[first] as usize] = Mark { part: OUTSIDE, rank: 0 };
            self.transients += 1;
        } else {
            let stack = std::mem::take(&mut self.stack);
            self.judge(&stack[first..]);
            self.stack = stack;
        }
        if self.transients >= self.patience {
            self.trim_behind(first)?;
        }
        self.stack.truncate(first);
        Ok(())
    }

    /// Closes what leads only to judged components, given that the stack from `first` on has just been judged.
    fn trim_behind(&mut self, first: usize) -> Result<(), Cut> {
        let forbids_idling = self.forbids_idling();
        if let Some(trim) = &mut self.trim {
            self.stack[first..].iter().for_each(|&node| trim.close(node));
            return trim.run(self.patience.min(FEW), &forbids_idling, self.budget);
        }
        // Without the memory for it, the search is only slower.
        self.trim = Trim::new(self.fair.graph, |node| self.marks[node].part == 0, &forbids_idling, self.budget).ok();
        if self.trim.is_none() {
            self.stop_trimming();
        }
        Ok(())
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
        self.tallies.clear();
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
        let Self { duties, marks, tallies, fair, has_only_steps, .. } = self;
        let (len, mut k, mut has_edge) = (nodes.len(), 0, false);
        while k < len {
            if k + 12 < len {
                fair.graph.prefetch_row(nodes[k + 12]);
                fair.graph.prefetch_entries(nodes[k + 8]);
                let mut soon = fair.graph.entries(nodes[k + 4]);
                while let [(_, target), ref later @ ..] = *soon {
                    prefetch(marks, target as usize);
                    soon = later;
                }
            }
            let (node, mut entries) = (nodes[k], fair.graph.entries(nodes[k]));
            while let [(Label(label), target), ref later @ ..] = *entries {
                let is_inside = target != NOWHERE && marks[target as usize].part == part;
                (has_edge, entries) = (has_edge | is_inside, later);
                if (label as usize) < duties.len() {
                    tallies.note(&duties[label as usize], node, is_inside);
                }
            }
            if !*has_only_steps {
                fair.demanded_at(node).for_each(|requirement| tallies.demand(requirement, node));
                fair.served_at(node).for_each(|requirement| tallies.serve(requirement));
            }
            k += 1;
        }
        has_edge
    }
}

#[inline(always)]
fn least(a: u32, b: u32) -> u32 {
    if a < b { a } else { b }
}
