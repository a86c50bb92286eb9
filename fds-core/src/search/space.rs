//! The one seam between systems and searches: a fair discrete system over packed states.
//!
//! Weak memory, abstractions, zones and products each implement [`Space`], and share the searches behind it.

use std::ops::ControlFlow;

use crate::search::BatchLimit;
use crate::search::renamings::Renamings;

/// The most states that are expanded together.
pub(super) const BATCH: usize = 1024;

/// Names a condition on states. Each front end numbers its own predicates from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PredicateId(pub(crate) usize);

/// Names an edge. Labels are small and dense; in a concrete system each is the number of a move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub(crate) struct Label(pub(crate) u32);

/// Something about a state that only expanding it shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Event {
    /// Some process is not done, and no step changes the state.
    Deadlock,
    /// Some process is blocked, and no step changes the state unless a process leaves `noncritical`.
    Hang,
    /// A data race.
    Race,
    /// This step is enabled and violates `assertions`.
    Fault(Label),
    /// This label counts as enabled for fairness, though it may have no edge here.
    Enabled(Label),
    /// Whatever the space means by this number.
    Flag(u32),
}

/// The value of a predicate in a state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(u8)]
pub(crate) enum Truth {
    #[default]
    False,
    True,
    /// Evaluating it violates `assertions`.
    Fault,
}

impl<E> From<Result<bool, E>> for Truth {
    fn from(result: Result<bool, E>) -> Self {
        result.map_or(Self::Fault, |holds| if holds { Self::True } else { Self::False })
    }
}

/// The edges out of some states, in no particular order. A `source` is a position among those states.
#[derive(Clone, Debug, Default)]
pub(crate) struct Batch {
    /// [`Space::words`] words for each edge.
    pub(crate) targets: Vec<u64>,
    pub(crate) labels: Vec<Label>,
    pub(crate) sources: Vec<u32>,
    pub(crate) events: Vec<(u32, Event)>,
    /// Keeps one huge fan-out within the limits of the search.
    pub(crate) limit: BatchLimit,
}

impl Batch {
    pub(crate) fn clear(&mut self) {
        self.targets.clear();
        self.labels.clear();
        self.sources.clear();
        self.events.clear();
    }

    /// Adds an edge, unless the search has been cut. It then discards the whole batch.
    pub(crate) fn push(&mut self, source: usize, label: Label, target: &[u64]) {
        if !self.make_room(1, target.len()) {
            return;
        }
        self.targets.extend_from_slice(target);
        self.labels.push(label);
        self.sources.push(source as u32);
    }

    /// Adds many edges, as [`Batch::push`] adds one.
    #[inline(always)]
    pub(crate) fn push_all(&mut self, sources: &[u32], labels: &[Label], targets: &[u64], words: usize) {
        if self.make_room(labels.len(), words) {
            self.labels.extend_from_slice(labels);
            self.sources.extend_from_slice(sources);
            self.targets.extend_from_slice(targets);
        }
    }

    pub(crate) fn note(&mut self, source: usize, event: Event) {
        self.events.push((source as u32, event));
    }

    /// The source, label and target of each edge.
    pub(crate) fn edges(&self, words: usize) -> impl Iterator<Item = (usize, Label, &[u64])> {
        let named = self.sources.iter().zip(&self.labels);
        named.zip(self.targets.chunks_exact(words)).map(|((&source, &label), target)| (source as usize, label, target))
    }
}

/// A transition system with fairness. Equal states have equal words, and expanding a state always gives the same edges.
pub(crate) trait Space: Sync {
    /// The bits of a state, counted from bit 0 of its first word. All others are 0.
    fn bits(&self) -> usize;

    fn words(&self) -> usize {
        self.bits().div_ceil(64).max(1)
    }

    /// Visits the initial states, until `visit` breaks. Repeats do no harm.
    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>);

    /// Adds the edges and events of these states to an empty batch. A step that changes nothing is an edge too.
    fn expand(&self, states: &[u64], out: &mut Batch);

    /// Appends a predicate's value in each of these states. A space may number predicates of its own after the
    /// instance's.
    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>);

    /// Which infinite paths count. It is asked after every state has been expanded.
    fn fairness(&self) -> Fairness;

    /// Whether the search has shown a response's `premise` to be reachable once it has met `other`. In a quotient under
    /// symmetry, that is so if a renaming turns one into the other.
    fn stands_for(&self, premise: PredicateId, other: PredicateId) -> bool {
        premise == other
    }

    /// Whether each hang has an [`Event::Hang`].
    fn marks_hangs(&self) -> bool {
        false
    }

    /// The bytes that the space itself has gathered, such as interned states, for the memory limit.
    fn heap_bytes(&self) -> usize {
        0
    }
}

/// The states in which a requirement asks to be served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Demand {
    /// States with an edge, [`Event::Fault`] or [`Event::Enabled`] whose label enables the requirement.
    Enabled,
    /// States in which the predicate is true.
    Where(PredicateId),
    /// Every state.
    Always,
}

/// A weak requirement rules out paths that from some point on always demand it and never serve it. A strong one rules
/// out paths that demand it infinitely often and serve it finitely often.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Requirement {
    pub(crate) strong: bool,
    pub(crate) demand: Demand,
    /// States in which this predicate is true serve the requirement, as do edges whose label takes it.
    pub(crate) served: Option<PredicateId>,
}

/// The requirements that a label enables and that it takes, as positions in [`Fairness::requirements`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Duties {
    pub(crate) enables: Vec<u32>,
    pub(crate) takes: Vec<u32>,
    /// A fair path that takes such edges infinitely often also serves each of these infinitely often.
    pub(crate) incurs: Vec<u32>,
}

/// Justice and compassion, over states and edges.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fairness {
    pub(crate) requirements: Vec<Requirement>,
    /// The requirements of each label. Labels past the end have none.
    pub(crate) duties: Vec<Duties>,
    /// Whether a path may stay in any state for ever without taking an edge.
    pub(crate) idling: bool,
    /// Whether a fair path is known to exist, as it does where only steps are owed anything.
    pub(crate) known_feasible: bool,
    /// The annotations of a quotient under symmetry. Only responses and fair runs may be asked of such a space.
    pub(crate) renamings: Option<Renamings>,
}

/// The part of a path that serves as evidence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The path's last state.
    State,
    /// An event of its last state.
    Event(Event),
    /// The last state is also the one at position `start`, and the run repeats from there; it idles if that is the last
    /// position. `fair` says whether the run is claimed to be fair.
    Loop { start: usize, fair: bool },
}

/// A path from an initial state: one more state than labels.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub(crate) states: Vec<Vec<u64>>,
    pub(crate) labels: Vec<Label>,
    pub(crate) ending: Ending,
}
