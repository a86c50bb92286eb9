//! Tarjan's algorithm over the pairs, repeated on whatever the judgement of a component leaves of it.

use super::orbits::{Finding, Judge, Removed};
use super::product::{PairId, Product};
use crate::search::block::NOWHERE;
use crate::search::prefetch::prefetch;
use crate::search::{Budget, Lease, Result};

/// The mark of a pair that is yet to be visited. A pair on the stack has its position there, counted from 1.
const OPEN: u32 = 0;

/// The mark of a pair in no fair component. The marks of the fair components count down from it.
pub(super) const OUTSIDE: u32 = u32::MAX;

/// The fair components. A cycle through all the pairs and remaining edges of one is fair.
pub(super) struct Parts {
    /// The mark of each pair's component.
    marks: Box<[u32]>,
    removed: Removed,
}

impl Parts {
    pub(super) fn is_fair(&self, pair: PairId) -> bool {
        !matches!(self.marks[pair as usize], OPEN | OUTSIDE)
    }

    /// Whether an entry of a pair in a fair component is an edge of that component.
    pub(super) fn keeps(&self, pair: PairId, entry: usize, target: PairId) -> bool {
        self.marks[pair as usize] == self.marks[target as usize] && !self.removed.has(pair, entry)
    }
}

/// The fair components that `from` reaches `within`; `None` if there is none.
pub(super) fn fair_parts(
    product: &Product<'_>,
    from: &[bool],
    within: &[bool],
    budget: &Budget,
) -> Result<Option<Parts>> {
    let (len, mut marks) = (product.len(), budget.vector(product.len())?);
    marks.resize(len, OPEN);
    let (mut marks, mut pair) = (marks.into_boxed_slice(), 0);
    while pair < len {
        marks[pair] = if within[pair] { OPEN } else { OUTSIDE };
        pair += 1;
    }
    let mut splitter = Splitter {
        product,
        budget,
        judge: Judge::new(product, budget)?,
        marks,
        frames: Vec::new(),
        stack: Vec::new(),
        pending: Box::default(),
        waiting: 0,
        pending_lease: budget.lease(0)?,
        max_depth: 0,
        stack_lease: budget.lease(0)?,
        again: Vec::new(),
        round: 0,
        again_lease: budget.lease(0)?,
        next_part: OUTSIDE - 1,
        turns: 0,
    };
    // Most edges lead to later nodes, so going backwards keeps the search shallow and its reads close together.
    while pair > 0 {
        pair -= 1;
        if from[pair] && splitter.marks[pair] == OPEN {
            splitter.split(pair as PairId)?;
        }
    }
    // No cycle joins two components, so what is left of all of them is split in one round.
    while !splitter.again.is_empty() {
        let pairs = std::mem::take(&mut splitter.again);
        splitter.round = pairs.capacity();
        pairs.iter().for_each(|&pair| splitter.marks[pair as usize] = OPEN);
        for pair in pairs {
            if splitter.marks[pair as usize] == OPEN {
                splitter.split(pair)?;
            }
        }
    }
    let Splitter { marks, judge, next_part, .. } = splitter;
    Ok((next_part < OUTSIDE - 1).then_some(Parts { marks, removed: judge.removed }))
}

/// A pair whose edges are being followed.
#[derive(Clone, Copy)]
struct Frame {
    rank: u32,
    low: u32,
    /// Where its edges begin among the pending ones.
    first: usize,
    /// Whether it demands something that none of its loops serves, so that it is unfair if it is a component alone.
    starves: bool,
}

struct Splitter<'a> {
    product: &'a Product<'a>,
    budget: &'a Budget,
    judge: Judge<'a>,
    marks: Box<[u32]>,
    frames: Vec<Frame>,
    stack: Vec<PairId>,
    /// The first `waiting` are the targets that the frames have yet to look at.
    pending: Box<[PairId]>,
    waiting: usize,
    pending_lease: Lease,
    /// The number of pairs and frames for which the stacks have room.
    max_depth: u32,
    stack_lease: Lease,
    /// The pairs for the next round.
    again: Vec<PairId>,
    /// The room that the pairs of this round take.
    round: usize,
    again_lease: Lease,
    next_part: u32,
    turns: usize,
}

impl Splitter<'_> {
    /// Judges the components of the open pairs that an open root reaches.
    fn split(&mut self, root: PairId) -> Result<()> {
        let mut frame = self.enter(root)?;
        loop {
            if self.waiting > frame.first {
                self.waiting -= 1;
                let target = self.pending[self.waiting];
                let mark = self.marks[target as usize];
                if mark == OPEN {
                    self.frames.push(frame);
                    frame = self.enter(target)?;
                } else if mark < frame.low {
                    frame.low = mark;
                }
                continue;
            }
            let low = frame.low;
            if low == frame.rank {
                self.close(frame)?;
            }
            let Some(parent) = self.frames.pop() else { return Ok(()) };
            frame = Frame { low: if low < parent.low { low } else { parent.low }, ..parent };
        }
    }

    /// Reads all of a pair's edges at once, so that the cache misses for their targets overlap.
    fn enter(&mut self, pair: PairId) -> Result<Frame> {
        self.budget.poll(&mut self.turns)?;
        let (product, (node, point)) = (self.product, self.product.split(pair));
        let row = product.fair.graph.row(node);
        if self.waiting + row.len > self.pending.len() {
            self.widen(row.len)?;
        }
        self.stack.push(pair);
        let (rank, first) = (self.stack.len() as u32, self.waiting);
        if rank >= self.max_depth {
            self.deepen()?;
        }
        let removed = &self.judge.removed;
        self.marks[pair as usize] = rank;
        let (mut at, mut demanded, mut served) = (0, 0, 0);
        while at < row.len {
            let (label, target) = (row.label(at, u32::MAX), row.target(at, NOWHERE));
            let meaning = product.meaning(label);
            demanded |= meaning.enables;
            if target != NOWHERE && !(removed.any && removed.has(pair, at / row.step)) {
                let next = product.follow(label, target, point);
                if next == pair {
                    served |= meaning.takes;
                } else {
                    prefetch(&self.marks, next as usize);
                    self.pending[self.waiting] = next;
                    self.waiting += 1;
                }
            }
            at += row.step;
        }
        Ok(Frame { rank, low: rank, first, starves: demanded & !served != 0 })
    }

    #[cold]
    fn deepen(&mut self) -> Result<()> {
        let depth = self.stack.len() + self.stack.len() / 2 + 64;
        self.stack_lease.resize(depth * (size_of::<PairId>() + size_of::<Frame>()))?;
        let reserved = self.stack.try_reserve_exact(depth - self.stack.len());
        reserved.and(self.frames.try_reserve_exact(depth - self.frames.len())).map_err(|_| self.budget.exhausted())?;
        self.max_depth = depth as u32;
        Ok(())
    }

    #[cold]
    fn widen(&mut self, more: usize) -> Result<()> {
        let len = 2 * (self.waiting + more);
        self.pending_lease.resize(len * size_of::<PairId>())?;
        let mut pending = self.budget.vector(len)?;
        pending.extend_from_slice(&self.pending[..self.waiting]);
        pending.resize(len, 0);
        self.pending = pending.into();
        Ok(())
    }

    /// Takes the component of which this is the first pair off the stack.
    fn close(&mut self, frame: Frame) -> Result<()> {
        let first = frame.rank as usize - 1;
        let pairs = &self.stack.as_slice()[first..];
        let mut mark = OUTSIDE;
        if pairs.len() > 1 || !frame.starves {
            match self.judge.judge(pairs, frame.rank, &self.marks)? {
                Finding::Unfair => {}
                Finding::Mixed => {
                    if self.again.len() + pairs.len() > self.again.capacity() {
                        // The lease covers the pairs of the round that is under way too.
                        let len = 2 * (self.again.len() + pairs.len());
                        self.again_lease.resize((len + self.round) * size_of::<PairId>())?;
                        self.again.try_reserve_exact(len - self.again.len()).map_err(|_| self.budget.exhausted())?;
                    }
                    self.judge.refine(pairs, frame.rank, &self.marks, &mut self.again)?;
                }
                Finding::Fair => (mark, self.next_part) = (self.next_part, self.next_part - 1),
            }
        }
        let mut k = 0;
        while k < pairs.len() {
            self.marks[pairs[k] as usize] = mark;
            k += 1;
        }
        self.stack.truncate(first);
        Ok(())
    }
}
