//! Counts how each fairness requirement fares in one strongly connected component.

use super::NodeId;
use crate::search::space::Duties;

/// [`Duties`] in slices, which unoptimised code indexes without a call.
pub(super) struct LabelSlices {
    pub(super) enables: Box<[u32]>,
    takes: Box<[u32]>,
}

impl From<&Duties> for LabelSlices {
    fn from(duties: &Duties) -> Self {
        Self { enables: duties.enables.as_slice().into(), takes: duties.takes.as_slice().into() }
    }
}

/// The demands on one requirement in the component being judged, and whether it is served there.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    /// The number of nodes that demand the requirement.
    pub(super) demands: u32,
    /// The last of those nodes.
    last: NodeId,
    pub(super) served: bool,
}

const BLANK: Tally = Tally { demands: 0, last: NodeId::MAX, served: false };

pub(super) struct Tallies {
    /// The tally of each requirement.
    pub(super) each: Box<[Tally]>,
    /// The requirements whose tally is not blank.
    pub(super) touched: Vec<u32>,
}

impl Tallies {
    pub(super) fn new(requirements: usize) -> Self {
        Self { each: vec![BLANK; requirements].into(), touched: Vec::new() }
    }

    pub(super) fn clear(&mut self) {
        while let Some(requirement) = self.touched.pop() {
            self.each[requirement as usize] = BLANK;
        }
    }

    /// Counts an entry of a node, which is an edge within the component or not.
    #[inline(always)]
    pub(super) fn note(&mut self, label: &LabelSlices, node: NodeId, is_inside: bool) {
        let (mut enables, mut takes) = (&*label.enables, &*label.takes);
        while let [requirement, ref rest @ ..] = *enables {
            self.demand(requirement, node);
            enables = rest;
        }
        while is_inside && let [requirement, ref rest @ ..] = *takes {
            self.serve(requirement);
            takes = rest;
        }
    }

    #[inline(always)]
    pub(super) fn serve(&mut self, requirement: u32) {
        self.of(requirement).served = true;
    }

    #[inline(always)]
    fn of(&mut self, requirement: u32) -> &mut Tally {
        let tally = &mut self.each[requirement as usize];
        if (tally.demands == 0) & !tally.served {
            self.touched.push(requirement);
        }
        tally
    }

    #[inline(always)]
    pub(super) fn demand(&mut self, requirement: u32, node: NodeId) {
        let tally = self.of(requirement);
        (tally.demands, tally.last) = (tally.demands + (tally.last != node) as u32, node);
    }
}
