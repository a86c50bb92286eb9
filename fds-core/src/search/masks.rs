//! Shows that a strongly connected component holds no fair cycle, with a few bit operations for each node.
//!
//! A component *starves* a requirement if all its nodes demand it and nothing within it serves it. The first 63
//! requirements have a bit each, unless states can serve them. The last bit asks for any edge at all, where a fair run
//! may not idle; only a single node without a loop starves it. A component that starves no bit may still be unfair.

use super::FairGraph;
use super::block::Row;
use crate::search::space::{Duties, Fairness};

/// The requirement to take some edge.
const MOVE: u64 = 1 << 63;

/// The requirements of one label, as bit masks.
#[derive(Clone, Copy)]
pub(super) struct Bits {
    /// The requirements that are demanded where the label is enabled.
    pub(super) enables: u64,
    /// The requirements that its edges serve.
    pub(super) takes: u64,
}

/// The bits of one graph's fairness.
pub(super) struct RequirementMasks {
    /// The requirements that every node demands.
    pub(super) always: u64,
    /// The masks of each label. The last entry stands for padding, and for the labels without requirements.
    by_label: Box<[Bits]>,
    last: u32,
}

impl RequirementMasks {
    pub(super) fn new(fair: &FairGraph<'_>) -> Self {
        let is_of_steps = |requirement: &&u32| fair.served.iter().all(|(served, _)| served != *requirement);
        let set = |list: &[u32]| list.iter().filter(|&&r| r < 63).filter(is_of_steps).fold(0, |set, r| set | 1 << r);
        let bits = |Duties { enables, takes, .. }: &Duties| {
            let forbids_idling = enables.iter().any(|requirement| is_of_steps(&requirement));
            Bits { enables: set(enables) | if forbids_idling { MOVE } else { 0 }, takes: set(takes) | MOVE }
        };
        let Fairness { duties, idling, .. } = &fair.fairness;
        let by_label = duties.iter().chain([&Duties::default()]).map(bits).collect();
        Self { always: if *idling { 0 } else { MOVE }, by_label, last: duties.len() as u32 }
    }

    #[inline(always)]
    pub(super) fn of(&self, label: u32) -> Bits {
        self.by_label[if label < self.last { label } else { self.last } as usize]
    }

    /// Whether it is plain that no fair run idles in the node with this row.
    #[inline(always)]
    pub(super) fn forbids_idling(&self, row: &Row<'_>) -> bool {
        let (mut demands, mut at) = (self.always, 0);
        while demands == 0 && at < row.len {
            demands = self.of(row.label(at, u32::MAX)).enables;
            at += row.step;
        }
        demands != 0
    }
}
