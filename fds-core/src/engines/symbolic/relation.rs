//! Steps as relations between states, and their union into clusters.

use std::rc::Rc;

use super::Result;
use super::bdd::{Bdd, Direction, State, Store};

/// Pairs of a state and a successor. The bits that it does not write keep their value.
#[derive(Clone)]
pub(super) struct Relation {
    /// The pairs. The diagram mentions the next value of written bits only.
    pairs: Bdd,
    /// The bits that the relation writes, in ascending order.
    written: Vec<usize>,
    /// The conjunction of the written bits.
    cube: Bdd,
}

impl Relation {
    pub(super) fn new(store: &Rc<Store>, pairs: Bdd, mut written: Vec<usize>) -> Result<Self> {
        written.sort_unstable();
        written.dedup();
        Ok(Self { pairs, cube: store.cube(written.iter().map(|&bit| (bit, true)))?, written })
    }

    /// The step from each state to itself.
    pub(super) fn identity() -> Self {
        Self { pairs: Bdd::True, written: Vec::new(), cube: Bdd::True }
    }

    /// The successors of a set, or its weakest precondition under some step.
    pub(super) fn image(&self, set: &Bdd, direction: Direction) -> Result<Bdd> {
        set.image(&self.pairs, &self.cube, direction)
    }

    /// Whether the relation leads from one state to the other, which differ in these bits.
    pub(super) fn relates(&self, from: &State, to: &State, changed: &[usize]) -> bool {
        changed.iter().all(|bit| self.written.binary_search(bit).is_ok()) && self.pairs.relates(from, to)
    }

    fn union(&self, other: &Self, store: &Rc<Store>) -> Result<Self> {
        let pairs = self.keeping(&other.written, store)?.or(&other.keeping(&self.written, store)?)?;
        Self::new(store, pairs, [self.written.as_slice(), &other.written].concat())
    }

    /// The relation's pairs, saying outright that those of these bits which it does not write keep their value.
    fn keeping(&self, bits: &[usize], store: &Rc<Store>) -> Result<Bdd> {
        let mut unwritten = bits.iter().rev().filter(|bit| self.written.binary_search(bit).is_err());
        let kept = unwritten.try_fold(Bdd::True, |kept, &bit| store.now(bit)?.iff(&store.next(bit)?)?.and(&kept))?;
        self.pairs.and(&kept)
    }
}

/// Unites neighbours, again and again, as long as the union has at most `most` nodes.
pub(super) fn clusters(relations: &[Relation], most: usize, store: &Rc<Store>) -> Result<Vec<Relation>> {
    if relations.len() <= 1 {
        return Ok(relations.to_vec());
    }
    let (first, second) = relations.split_at(relations.len() / 2);
    let halves = [clusters(first, most, store)?, clusters(second, most, store)?].concat();
    if let [first, second] = halves.as_slice()
        && first.pairs.size() + second.pairs.size() <= most
    {
        let union = first.union(second, store)?;
        if union.pairs.size() <= most {
            return Ok(vec![union]);
        }
    }
    Ok(halves)
}
