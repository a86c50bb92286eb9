//! The pairs of a node and a name, and what each label means for them.
//!
//! A *point* is a name, or the number after the last name, which stands for none and which every renaming keeps. A
//! property without a name follows that point, so its pairs are just the nodes. A *slot* numbers a kind of requirement
//! together with a point.

use std::ops::Range;

use crate::search::space::{Duties, Label, PredicateId, Truth};
use crate::search::{Budget, FairGraph, Lease, NodeId, Result, StopReason};

/// A node's number times [`Product::width`], plus the position of a name among those that are followed.
pub(super) type PairId = u32;

/// Marks count the pairs on the stack upwards and the fair components downwards, and must not meet.
const MAX_PAIRS: usize = PairId::MAX as usize / 2 - 2;

/// A requirement as the first slot of its kind, and a point.
#[derive(Clone, Copy)]
pub(super) struct Owed {
    pub(super) base: usize,
    pub(super) point: usize,
}

/// The duties of a label without its renaming.
#[derive(Default)]
pub(super) struct Debts {
    pub(super) enables: Box<[Owed]>,
    pub(super) takes: Box<[Owed]>,
    pub(super) incurs: Box<[Owed]>,
}

/// What a label means.
#[derive(Clone, Copy)]
pub(super) struct Meaning {
    /// The requirements that it enables and that only edges serve, each as the bit of its number modulo 64.
    pub(super) enables: u64,
    /// The bits that a loop with this label may serve. That is all of them if it renames.
    pub(super) takes: u64,
    /// Its position in [`Product::debts`].
    pub(super) debts: u32,
    /// Whether its renaming is not the identity.
    pub(super) renames: bool,
}

/// A graph whose nodes are paired with the names of one orbit.
pub(super) struct Product<'a> {
    pub(super) fair: &'a FairGraph<'a>,
    /// The number of points.
    pub(super) points: usize,
    /// The first point that is followed.
    pub(super) first: usize,
    /// The number of points that are followed.
    pub(super) width: usize,
    /// The images of each label's points, `stride` apart. Without renamings, all labels share one entry.
    pub(super) images: &'a [u8],
    pub(super) stride: usize,
    /// The meaning of each label. The last entry stands for all later labels.
    pub(super) meanings: Box<[Meaning]>,
    pub(super) debts: Box<[Debts]>,
    /// The slot of each requirement.
    pub(super) owed: Box<[Owed]>,
    /// Whether each slot is strong.
    pub(super) strong: Box<[bool]>,
    _lease: Lease,
}

impl<'a> Product<'a> {
    /// Follows these names, or none.
    pub(super) fn new(fair: &'a FairGraph<'a>, names: Option<Range<usize>>, budget: &Budget) -> Result<Self> {
        let (fairness, renamings) = (&fair.fairness, fair.fairness.renamings.as_ref());
        let points = renamings.map_or(0, |renamings| renamings.names) + 1;
        let followed = names.unwrap_or(points - 1..points);
        if fair.graph.len() > MAX_PAIRS / followed.len() {
            return Err(StopReason::States(MAX_PAIRS / followed.len()));
        }
        let owed = |number: usize| match renamings.map(|renamings| renamings.requirements[number]) {
            Some(subject) => Owed {
                base: subject.kind as usize * points,
                point: subject.name.map_or(points - 1, |name| name as usize),
            },
            None => Owed { base: number, point: 0 },
        };
        let owed: Box<[_]> = (0..fairness.requirements.len()).map(owed).collect();
        let mut strong = vec![false; owed.iter().map(|owed| owed.base + points).max().unwrap_or(0)];
        for (owed, requirement) in owed.iter().zip(&fairness.requirements) {
            strong[owed.base..][..points].fill(requirement.strong);
        }

        let none = Duties::default();
        let duties = || fairness.duties.iter().chain([&none]);
        let list = |numbers: &[u32]| numbers.iter().map(|&number| owed[number as usize]).collect();
        let debts = |each: &Duties| Debts {
            enables: list(&each.enables),
            takes: list(&each.takes),
            incurs: list(&each.incurs),
        };
        let debts = duties().map(debts).collect();
        let is_of_edges = |number: &&u32| fairness.requirements[**number as usize].served.is_none();
        let bits = |numbers: &[u32]| numbers.iter().filter(is_of_edges).fold(0, |set, number| set | 1 << (number % 64));
        let meaning = |(debts, each): (u32, &Duties)| Meaning {
            enables: bits(&each.enables),
            takes: bits(&each.takes),
            debts,
            renames: false,
        };
        let bare: Vec<_> = (0..).zip(duties()).map(meaning).collect();
        let labels = renamings.map_or(bare.len(), |renamings| renamings.bare.len());
        let _lease = budget.lease(labels * size_of::<Meaning>())?;
        let (images, stride) = renamings.map_or((&[0][..], 0), |renamings| (&renamings.images, points));
        let meanings =
            renamings.map_or_else(|| bare.clone().into(), |renamings| annotate(&bare, &renamings.bare, images));
        let (first, width, strong) = (followed.start, followed.len(), strong.into());
        Ok(Self { fair, points, first, width, images, stride, meanings, debts, owed, strong, _lease })
    }

    pub(super) fn len(&self) -> usize {
        self.fair.graph.len() * self.width
    }

    /// The node of a pair, and the point that it follows.
    #[inline(always)]
    pub(super) fn split(&self, pair: PairId) -> (NodeId, usize) {
        (pair / self.width as u32, self.first + pair as usize % self.width)
    }

    /// What the target of an edge calls a point of its source.
    #[inline(always)]
    pub(super) fn image(&self, label: u32, point: usize) -> usize {
        self.images[label as usize * self.stride + point] as usize
    }

    /// The pair that an edge leads to from a pair that follows this point.
    #[inline(always)]
    pub(super) fn follow(&self, label: u32, target: NodeId, point: usize) -> PairId {
        (target as usize * self.width + self.images[label as usize * self.stride + point] as usize - self.first)
            as PairId
    }

    #[inline(always)]
    pub(super) fn meaning(&self, label: u32) -> &Meaning {
        let last = self.meanings.len() - 1;
        &self.meanings[if (label as usize) < last { label as usize } else { last }]
    }

    pub(super) fn debts_of(&self, label: Label) -> &Debts {
        &self.debts[self.meaning(label.0).debts as usize]
    }

    /// The edges out of a pair, each with its position among the node's entries.
    pub(super) fn edges(&self, pair: PairId) -> impl Iterator<Item = (usize, Label, PairId)> + '_ {
        let (node, point) = self.split(pair);
        let entries = self.fair.graph.enabled(node).enumerate();
        entries.filter_map(move |(entry, (label, target))| Some((entry, label, self.follow(label.0, target?, point))))
    }

    /// The requirements that a node demands, some perhaps twice.
    pub(super) fn demands(&self, node: NodeId) -> impl Iterator<Item = Owed> + '_ {
        let enabled = self.fair.graph.enabled(node).flat_map(|(label, _)| &self.debts_of(label).enables);
        enabled.copied().chain(self.fair.demanded_at(node).map(|number| self.owed[number as usize]))
    }

    /// The requirements that being in a node serves.
    pub(super) fn served_at(&self, node: NodeId) -> impl Iterator<Item = Owed> + '_ {
        self.fair.served_at(node).map(|number| self.owed[number as usize])
    }

    /// For each pair, whether its name's predicate has this value in its node.
    pub(super) fn having(
        &self,
        predicates: impl Iterator<Item = PredicateId>,
        value: Truth,
        budget: &Budget,
    ) -> Result<Box<[bool]>> {
        let mut all = budget.vector(self.len())?;
        all.resize(self.len(), false);
        let mut all = all.into_boxed_slice();
        for (position, predicate) in predicates.enumerate() {
            budget.tick()?;
            let (truths, mut node) = (self.fair.graph.having(predicate, value).into_boxed_slice(), 0);
            while node < truths.len() {
                all[node * self.width + position] = truths[node];
                node += 1;
            }
        }
        Ok(all)
    }
}

/// The meanings of labels with renamings, given those of the bare ones.
fn annotate(meanings: &[Meaning], bare: &[Label], images: &[u8]) -> Box<[Meaning]> {
    let (last, points) = (meanings.len() - 1, images.len() / bare.len().max(1));
    let identity: Vec<_> = (0..points).map(|point| point as u8).collect();
    let annotated = bare.iter().enumerate().map(|(label, bare)| {
        let (meaning, renames) = (meanings[last.min(bare.0 as usize)], images[label * points..][..points] != identity);
        Meaning { takes: if renames { u64::MAX } else { meaning.takes }, renames, ..meaning }
    });
    annotated.chain([meanings[last]]).collect()
}
