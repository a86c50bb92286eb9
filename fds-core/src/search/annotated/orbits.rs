//! Judges whether a strongly connected component of pairs stands for fair components of the real graph.
//!
//! A spanning tree gives each pair a *frame*: what the component's first pair calls each of its points. Any other edge
//! closes a cycle, and going round that cycle renames; the points that such renamings exchange form an *orbit*. A real
//! component holds a copy of each pair for each of those renamings. So it serves a requirement just if some edge or node
//! serves one of that kind in the same orbit, and demands it everywhere just if each node demands it of the whole orbit.

use super::product::{Owed, PairId, Product};
use crate::search::block::NOWHERE;
use crate::search::{Budget, Lease, NodeId, Result};

/// What a component is.
pub(super) enum Finding {
    /// A cycle through all of it is fair.
    Fair,
    /// No cycle in it is fair.
    Unfair,
    /// Only a part of it can be fair.
    Mixed,
}

/// How a component treats one slot, or once the tallies are gathered one orbit of slots.
#[derive(Clone, Copy, Default)]
struct Tally {
    demands: usize,
    /// The rank of the last pair that demanded it.
    last: u32,
    served: bool,
    incurred: bool,
    touched: bool,
}

/// The edges that incur what their component does not serve.
pub(super) struct Removed {
    pub(super) any: bool,
    /// Where the entries of each node begin. It is empty until an edge is removed.
    starts: Box<[usize]>,
    /// A bit for each entry and each followed point.
    bits: Box<[u64]>,
    width: usize,
    lease: Lease,
}

impl Removed {
    #[inline(always)]
    fn bit(&self, pair: PairId, entry: usize) -> usize {
        (self.starts[pair as usize / self.width] + entry) * self.width + pair as usize % self.width
    }

    #[inline(always)]
    pub(super) fn has(&self, pair: PairId, entry: usize) -> bool {
        self.any && {
            let bit = self.bit(pair, entry);
            self.bits[bit / 64] >> (bit % 64) & 1 == 1
        }
    }

    fn add(&mut self, pair: PairId, entry: usize, product: &Product<'_>, budget: &Budget) -> Result<()> {
        if !self.any {
            let (graph, mut entries) = (product.fair.graph, 0);
            self.lease.resize(8 * graph.len())?;
            let mut starts = budget.vector(graph.len())?;
            for node in 0..graph.len() as NodeId {
                let row = graph.row(node);
                starts.push(entries);
                entries += row.len / row.step;
            }
            let words = (entries * self.width).div_ceil(64);
            self.lease.resize(8 * (graph.len() + words))?;
            let mut bits = budget.vector(words)?;
            bits.resize(words, 0);
            (self.any, self.starts, self.bits) = (true, starts.into(), bits.into());
        }
        let bit = self.bit(pair, entry);
        self.bits[bit / 64] |= 1 << (bit % 64);
        Ok(())
    }
}

/// The tallies of the slots, in the names of a component's first pair.
struct Tallies {
    slots: Box<[Tally]>,
    touched: Vec<usize>,
}

impl Tallies {
    #[inline(always)]
    fn touch(&mut self, slot: usize) -> &mut Tally {
        if !self.slots[slot].touched {
            self.slots[slot].touched = true;
            self.touched.push(slot);
        }
        &mut self.slots[slot]
    }

    #[inline(always)]
    fn demand(&mut self, slot: usize, rank: u32) {
        let tally = self.touch(slot);
        tally.demands += (tally.last != rank) as usize;
        tally.last = rank;
    }
}

/// The working memory for judging one component at a time.
///
/// A component is given as its pairs in the order of a depth-first search, with the `rank` of the first. Their marks
/// count up from that rank, and no edge leads to a pair with a lower mark.
pub(super) struct Judge<'a> {
    product: &'a Product<'a>,
    budget: &'a Budget,
    pub(super) removed: Removed,
    tallies: Tallies,
    /// The frame of each pair. Its last entry is 0 until it is known.
    frames: Box<[u8]>,
    frames_lease: Lease,
    /// The point that stands for the orbit of each point.
    orbits: Box<[u8]>,
    turns: usize,
}

impl<'a> Judge<'a> {
    pub(super) fn new(product: &'a Product<'a>, budget: &'a Budget) -> Result<Self> {
        let (starts, bits, frames) = Default::default();
        let removed = Removed { any: false, starts, bits, width: product.width, lease: budget.lease(0)? };
        let tallies = Tallies { slots: vec![Tally::default(); product.strong.len()].into(), touched: Vec::new() };
        let orbits = vec![0; product.points].into();
        Ok(Self { product, budget, removed, tallies, frames, frames_lease: budget.lease(0)?, orbits, turns: 0 })
    }

    pub(super) fn judge(&mut self, pairs: &[PairId], rank: u32, marks: &[u32]) -> Result<Finding> {
        self.begin(pairs.len())?;
        let (mut k, mut is_cyclic) = (0, self.product.fair.fairness.idling);
        while k < pairs.len() {
            self.budget.poll(&mut self.turns)?;
            is_cyclic |= self.count(pairs, k, rank, marks);
            k += 1;
        }
        if !is_cyclic {
            return Ok(Finding::Unfair);
        }
        self.gather();
        let (points, mut finding) = (self.product.points, Finding::Fair);
        for &slot in &self.tallies.touched {
            let Tally { demands, served, incurred, .. } = self.tallies.slots[slot];
            if served || self.orbits[slot % points] as usize != slot % points {
                continue;
            }
            let size = || self.orbits.iter().filter(|&&orbit| orbit as usize == slot % points).count();
            if demands >= pairs.len() && demands == pairs.len() * size() {
                return Ok(Finding::Unfair);
            }
            if incurred || (demands > 0 && self.product.strong[slot]) {
                finding = Finding::Mixed;
            }
        }
        Ok(finding)
    }

    /// Of a component just found to be mixed, adds to `rest` the pairs that demand no unserved strong requirement, and
    /// removes the edges that incur an unserved one.
    pub(super) fn refine(&mut self, pairs: &[PairId], rank: u32, marks: &[u32], rest: &mut Vec<PairId>) -> Result<()> {
        let Self { product, budget, removed, tallies, frames, orbits, turns, .. } = self;
        let is_unserved = |k: usize, owed: Owed| {
            !tallies.slots[owed.base + orbits[frames[k * product.points + owed.point] as usize] as usize].served
        };
        for (k, &pair) in pairs.iter().enumerate() {
            budget.poll(turns)?;
            if product.demands(product.split(pair).0).any(|owed| product.strong[owed.base] && is_unserved(k, owed)) {
                continue;
            }
            rest.push(pair);
            for (entry, label, target) in product.edges(pair) {
                let is_inside = (marks[target as usize].wrapping_sub(rank) as usize) < pairs.len();
                if is_inside && product.debts_of(label).incurs.iter().any(|&owed| is_unserved(k, owed)) {
                    removed.add(pair, entry, product, budget)?;
                }
            }
        }
        Ok(())
    }

    /// Forgets the last component, and makes the first frame of one with this many pairs the identity.
    fn begin(&mut self, pairs: usize) -> Result<()> {
        while let Some(slot) = self.tallies.touched.pop() {
            self.tallies.slots[slot] = Tally::default();
        }
        let (points, mut k) = (self.product.points, 0);
        if pairs * points > self.frames.len() {
            let len = (pairs + pairs / 4) * points;
            self.frames_lease.resize(len)?;
            let mut frames = self.budget.vector(len)?;
            frames.resize(len, 0);
            self.frames = frames.into();
        }
        while k < pairs {
            k += 1;
            self.frames[k * points - 1] = 0;
        }
        k = 0;
        while k < points {
            (self.frames[k], self.orbits[k]) = (k as u8, k as u8);
            k += 1;
        }
        Ok(())
    }

    /// Tallies the pair at position `k`, whose frame is known, and returns whether it has an edge in the component.
    fn count(&mut self, pairs: &[PairId], k: usize, rank: u32, marks: &[u32]) -> bool {
        let (product, pair, own) = (self.product, pairs[k], rank + k as u32);
        let ((node, point), frame) = (product.split(pair), k * product.points);
        let (row, mut at, mut has_edge) = (product.fair.graph.row(node), 0, false);
        while at < row.len {
            let (label, target) = (row.label(at, u32::MAX), row.target(at, NOWHERE));
            let meaning = product.meaning(label);
            let debts = &product.debts[meaning.debts as usize];
            let mut owed = &*debts.enables;
            while let [Owed { base, point }, rest @ ..] = owed {
                self.tallies.demand(*base + self.frames[frame + *point] as usize, own);
                owed = rest;
            }
            let mark = if target == NOWHERE { 0 } else { marks[product.follow(label, target, point) as usize] };
            if mark >= rank && ((mark - rank) as usize) < pairs.len() && !self.removed.has(pair, at / row.step) {
                has_edge = true;
                owed = &debts.takes;
                while let [Owed { base, point }, rest @ ..] = owed {
                    self.tallies.touch(*base + self.frames[frame + *point] as usize).served = true;
                    owed = rest;
                }
                owed = &debts.incurs;
                while let [Owed { base, point }, rest @ ..] = owed {
                    self.tallies.touch(*base + self.frames[frame + *point] as usize).incurred = true;
                    owed = rest;
                }
                if product.points > 1 && (mark != own || meaning.renames) {
                    self.link(frame, label, (mark - rank) as usize * product.points);
                }
            }
            at += row.step;
        }
        if !product.fair.demanded.is_empty() || !product.fair.served.is_empty() {
            let slot = |owed: Owed| owed.base + self.frames[frame + owed.point] as usize;
            product.fair.demanded_at(node).for_each(|r| self.tallies.demand(slot(product.owed[r as usize]), own));
            product.served_at(node).for_each(|owed| self.tallies.touch(slot(owed)).served = true);
        }
        has_edge
    }

    /// Carries a frame along an edge. If the target has one already, the points that the two disagree on are united.
    fn link(&mut self, source: usize, label: u32, target: usize) {
        let (points, mut point) = (self.product.points, 0);
        let is_known = self.frames[target + points - 1] != 0;
        while point < points {
            let (name, there) = (self.frames[source + point], target + self.product.image(label, point));
            if !is_known {
                self.frames[there] = name;
            }
            let (kept, merged) = (self.orbits[name as usize], self.orbits[self.frames[there] as usize]);
            if kept != merged {
                self.orbits.iter_mut().filter(|orbit| **orbit == merged).for_each(|orbit| *orbit = kept);
            }
            point += 1;
        }
    }

    /// Adds the tally of each slot to that of the slot which stands for its orbit.
    fn gather(&mut self) {
        let (points, len, mut k) = (self.product.points, self.tallies.touched.len(), 0);
        while points > 1 && k < len {
            let slot = self.tallies.touched[k];
            let orbit = slot - slot % points + self.orbits[slot % points] as usize;
            if orbit != slot {
                let Tally { demands, served, incurred, .. } = self.tallies.slots[slot];
                let whole = self.tallies.touch(orbit);
                (whole.demands, whole.served) = (whole.demands + demands, whole.served | served);
                whole.incurred |= incurred;
            }
            k += 1;
        }
    }
}
