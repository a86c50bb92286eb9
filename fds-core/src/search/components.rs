//! Finds the strongly connected sets of states that hold a fair cycle.
//!
//! A component in which a weak requirement is always demanded and never served holds none. One in which a strong
//! requirement is demanded and never served loses the states that demand it, and what is left is split again. This is
//! the F-set computation of Pnueli's lecture, a component at a time. It costs one pass over the edges for each level of
//! such splitting, and does not recurse. Its loops avoid iterators, which are slow in unoptimised builds.

use super::fair::OUTSIDE;
use super::masks::RequirementMasks;
use super::pages::prefer_huge_pages;
use super::prefetch::prefetch;
use super::progress::{Progress, brief};
use super::tally::{LabelSlices, Tallies};
use super::trim::Trim;
use super::{Budget, FairGraph, Lease, NodeId, Result};

/// A node's *mark* is its position on Tarjan's stack, from 1, while it is there. Else it is this bit and the number of
/// the node's part, or [`OUTSIDE`]. Edges between different parts are ignored.
const OFF_STACK: u32 = 1 << 31;

/// Implements [`FairGraph::fair_parts`]. Trimming costs a pass over the graph, so it begins only after `trim_threshold`
/// nodes have been found to lie on no cycle. The result does not depend on that.
pub(super) fn fair_parts(
    fair: &FairGraph<'_>,
    from: &[bool],
    within: &[bool],
    trim_threshold: usize,
    budget: &Budget,
) -> Result<Option<Vec<u32>>> {
    let mut marks = budget.vector(within.len() + 1)?;
    prefer_huge_pages(&mut marks);
    marks.extend(within.iter().map(|&inside| if inside { OFF_STACK } else { OUTSIDE }));
    marks.push(OUTSIDE);
    let masks = RequirementMasks::new(fair);
    let duties: Box<[LabelSlices]> = fair.fairness.duties.iter().map(LabelSlices::from).collect();
    let mut splitter = Splitter {
        fair,
        budget,
        progress: Progress::new(budget),
        duties: &duties,
        masks: &masks,
        marks: marks.into(),
        frames: Vec::new(),
        stack: Vec::new(),
        pending: Vec::new(),
        waiting: 0,
        pending_lease: budget.lease(0)?,
        trim: None,
        trim_threshold,
        transients: 0,
        visits: 0,
        parts: OFF_STACK + 1,
        tallies: Tallies::new(fair.fairness.requirements.len()),
        unsplit: Vec::new(),
        found: false,
    };
    let (len, mut root) = (from.len(), 0);
    while root < len {
        if from[root] && splitter.marks[root] == OFF_STACK {
            splitter.split(OFF_STACK, root as NodeId)?;
        }
        root += 1;
    }
    (splitter.trim, splitter.trim_threshold) = (None, usize::MAX);
    while let Some((part, nodes)) = splitter.unsplit.pop() {
        for node in nodes {
            if splitter.marks[node as usize] == part {
                splitter.split(part, node)?;
            }
        }
    }
    let settle = |&mark: &u32| if mark == OFF_STACK || mark == OUTSIDE { OUTSIDE } else { mark - OFF_STACK };
    Ok(splitter.found.then(|| splitter.marks[..len].iter().map(settle).collect()))
}

/// A node on the depth-first stack.
#[derive(Clone, Copy)]
struct Frame {
    rank: u32,
    /// The least rank that the node is known to reach.
    low: u32,
    /// The position of the node's first edge among the pending ones.
    first: usize,
    /// The requirements [starved](super::masks) by the part of the component that has been searched from this node.
    starved: u64,
}

impl Frame {
    /// Takes account of an edge that serves `takes`, and leads to a node with this mark or known to reach this rank.
    #[inline(always)]
    fn meet(&mut self, mark: u32, takes: u64) {
        self.low = if mark < self.low { mark } else { self.low };
        self.starved &= !(takes * (mark < OFF_STACK) as u64);
    }
}

/// An edge that is still to be followed.
#[derive(Clone, Copy, Default)]
struct Edge {
    label: u32,
    target: NodeId,
}

struct Splitter<'a> {
    fair: &'a FairGraph<'a>,
    budget: &'a Budget,
    progress: Progress<'a>,
    /// The requirements that each label enables and serves.
    duties: &'a [LabelSlices],
    masks: &'a RequirementMasks,
    /// The mark of each node, and one more for entries without a target.
    marks: Box<[u32]>,
    frames: Vec<Frame>,
    stack: Vec<NodeId>,
    /// The first `waiting` are the edges that the frames have yet to follow, or are following.
    pending: Vec<Edge>,
    waiting: usize,
    pending_lease: Lease,
    /// The trimming, which serves only the first part.
    trim: Option<Trim<'a>>,
    /// Trimming runs when this many nodes have been found to lie on no cycle since it last did.
    trim_threshold: usize,
    transients: usize,
    visits: usize,
    /// The mark of the next part.
    parts: u32,
    tallies: Tallies,
    unsplit: Vec<(u32, Vec<NodeId>)>,
    found: bool,
}

impl Splitter<'_> {
    /// Tarjan's algorithm within the part with this mark, from one root. Each component leaves the part as it is
    /// judged. An edge is within a component just if its target is on the stack once it has been followed.
    fn split(&mut self, part: u32, root: NodeId) -> Result<()> {
        let mut frame = self.enter(part, root)?;
        loop {
            if self.waiting > frame.first {
                let pending = self.pending.as_slice();
                let Edge { label, target } = pending[self.waiting - 1];
                if self.waiting > 8 {
                    prefetch(&self.marks, pending[self.waiting - 8].target as usize);
                }
                let mark = self.marks[target as usize];
                if mark == part {
                    self.frames.push(frame);
                    frame = self.enter(part, target)?;
                } else {
                    self.waiting -= 1;
                    frame.meet(mark, self.masks.of(label).takes);
                }
                continue;
            }
            let is_root = frame.low == frame.rank;
            if is_root {
                self.close(frame)?;
            }
            let Some(mut parent) = self.frames.pop() else { return Ok(()) };
            self.waiting -= 1;
            if !is_root {
                parent.starved &= frame.starved;
                parent.meet(frame.low, self.masks.of(self.pending[self.waiting].label).takes);
            }
            frame = parent;
        }
    }

    /// Reads all of a node's entries at once, so that the cache misses for its targets overlap. It does not branch on
    /// their marks, which no processor could predict.
    fn enter(&mut self, part: u32, node: NodeId) -> Result<Frame> {
        let (graph, masks, nowhere) = (self.fair.graph, self.masks, self.marks.len() as NodeId - 1);
        let (row, mut at, mut demands) = (graph.row(node), 0, masks.always);
        while at < row.len {
            let target = row.target(at, nowhere);
            prefetch(&self.marks, target as usize);
            graph.prefetch_row(target);
            demands |= masks.of(row.label(at, u32::MAX)).enables;
            at += row.step;
        }
        self.make_room(row.len)?;
        self.stack.push(node);
        let (rank, first) = (self.stack.len() as u32, self.waiting);
        self.marks[node as usize] = rank;
        let mut frame = Frame { rank, low: rank, first, starved: demands };
        let (pending, mut waiting) = (self.pending.as_mut_slice(), first);
        while at > 0 {
            at -= row.step;
            let edge = Edge { label: row.label(at, u32::MAX), target: row.target(at, nowhere) };
            let mark = self.marks[edge.target as usize];
            frame.meet(mark, masks.of(edge.label).takes);
            pending[waiting] = edge;
            waiting += (mark == part) as usize;
        }
        self.waiting = waiting;
        while graph.has_offsets && waiting > first {
            waiting -= 1;
            graph.prefetch_entries(pending[waiting].target);
        }
        Ok(frame)
    }

    /// Honours the budget before a node with at most this many entries is entered.
    #[inline]
    fn make_room(&mut self, entries: usize) -> Result<()> {
        self.visits += 1;
        if self.visits & 0x3fff == 0 {
            self.budget.tick()?;
            self.progress.update(|_| format!("looking for fair cycles, {} states seen", brief(self.visits)));
        }
        if self.waiting + entries > self.pending.len() {
            let len = self.waiting + entries + self.waiting / 2;
            self.pending_lease.grow(&mut self.pending, len, Edge::default())?;
        }
        Ok(())
    }

    /// Takes the component of which this is the first node off the stack.
    fn close(&mut self, frame: Frame) -> Result<()> {
        let first = frame.rank as usize - 1;
        let stack = std::mem::take(&mut self.stack);
        if frame.starved == 0 {
            self.judge(&stack[first..]);
        } else {
            self.assign(&stack[first..], OUTSIDE);
            self.transients += usize::from(stack.len() == first + 1);
        }
        self.stack = stack;
        if let Some(trim) = &mut self.trim {
            self.stack[first..].iter().for_each(|&node| trim.close(node));
        }
        self.stack.truncate(first);
        if self.transients >= self.trim_threshold { self.trim() } else { Ok(()) }
    }

    /// Rules out what leads only to judged components.
    #[inline(never)]
    fn trim(&mut self) -> Result<()> {
        let Self { fair, masks, marks, trim, .. } = self;
        let trim = match trim {
            Some(trim) => trim,
            None => trim.insert(Trim::new(fair.graph, masks, |node| marks[node] <= OFF_STACK, self.budget)?),
        };
        self.transients = 0;
        self.trim_threshold = trim.run(self.budget, |node| {
            if marks[node as usize] == OFF_STACK {
                marks[node as usize] = OUTSIDE;
            }
        })?;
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
            self.marks[nodes[k] as usize] = part;
            k += 1;
        }
    }

    /// Tallies the requirements of a component, and returns whether it has an edge.
    fn count(&mut self, nodes: &[NodeId], part: u32) -> bool {
        let Self { duties, marks, tallies, fair, .. } = self;
        let (graph, nowhere) = (fair.graph, marks.len() as NodeId - 1);
        let has_only_steps = fair.demanded.is_empty() && fair.served.is_empty();
        let (len, mut k, mut has_edge) = (nodes.len(), 0, false);
        while k < len {
            if k + 12 < len {
                graph.prefetch_row(nodes[k + 12]);
                graph.prefetch_entries(nodes[k + 8]);
                let (soon, mut at) = (graph.row(nodes[k + 4]), 0);
                while at < soon.len {
                    prefetch(marks, soon.target(at, nowhere) as usize);
                    at += soon.step;
                }
            }
            let (node, row, mut at) = (nodes[k], graph.row(nodes[k]), 0);
            while at < row.len {
                let (label, is_inside) = (row.label(at, u32::MAX), marks[row.target(at, nowhere) as usize] == part);
                (has_edge, at) = (has_edge | is_inside, at + row.step);
                if (label as usize) < duties.len() {
                    tallies.note(&duties[label as usize], node, is_inside);
                }
            }
            if !has_only_steps {
                fair.demanded_at(node).for_each(|requirement| tallies.demand(requirement, node));
                fair.served_at(node).for_each(|requirement| tallies.serve(requirement));
            }
            k += 1;
        }
        has_edge
    }
}
