//! All that a search of one form of the memory works from, and what it finds out on the side.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use super::reductions::Reductions;
use super::setup::Setup;
use crate::memory::{AtomicId, Model, Observation};
use crate::program::instance::{CellId, MoveId};
use crate::program::ir::{Value, VarId};
use crate::util::lock;

/// How a space says that every write reaches every process in the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Propagation {
    /// It does not, as nobody asks about fair runs.
    Ignored,
    /// A state that offers a stale access demands a new write, and a silent edge lets the process catch up instead.
    /// Every search for fair cycles understands this.
    CatchUp,
    /// A stale access incurs a new write. This takes fewer states, but serves only responses.
    Incurred,
}

/// What does not change during a search.
pub(super) struct Context<'a, M: Model> {
    pub(super) setup: &'a Setup<'a>,
    pub(super) reductions: &'a Reductions,
    /// A memory of the right layout.
    pub(super) blank: M,
    /// The liveness summary of each actor at each of its locations.
    pub(super) summaries: Vec<Vec<M::Summary>>,
    pub(super) propagation: Propagation,
    /// The sites whose loads are watched for load buffering races.
    pub(super) watched: BTreeSet<usize>,
    /// The values of variables that are known to name processes. Only the abstraction needs them.
    pub(super) names: BTreeSet<(VarId, Value)>,
}

/// Something that a search showed about the search itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Finding {
    Memory(Observation),
    /// A cell that was taken to be unwritten is written.
    Written(CellId),
    /// A local step was taken together with another.
    Merged(MoveId),
    /// A value was written whose distance to the other values of its counter is not known.
    ShortGap,
    /// An early turn of the loop with this spin count has an effect.
    SpinEffect(VarId),
    /// Symmetry treats this value of an atomic as the name of a process.
    Name(AtomicId, Value),
}

impl Finding {
    /// Whether the search rests on something that this shows to be false, so that going on is a waste.
    fn ends_search(self) -> bool {
        match self {
            Self::Memory(Observation::NewValue { .. } | Observation::NotMonotone) => true,
            Self::ShortGap | Self::SpinEffect(_) | Self::Name(..) => true,
            // A search that goes on past a written cell finds the others too.
            Self::Written(_) | Self::Merged(_) => false,
            Self::Memory(Observation::HistoryCut(_) | Observation::BufferingRace { .. }) => false,
        }
    }
}

/// The findings of one search, which its threads share.
#[derive(Default)]
pub(super) struct Findings {
    all: Mutex<BTreeSet<Finding>>,
    /// The flag only saves work. The findings themselves are read after the threads have been joined.
    is_over: AtomicBool,
}

impl Findings {
    pub(super) fn add(&self, finding: Finding) {
        lock(&self.all).insert(finding);
        self.is_over.fetch_or(finding.ends_search(), Ordering::Relaxed);
    }

    /// Whether the search's outcome will be thrown away.
    pub(super) fn is_over(&self) -> bool {
        self.is_over.load(Ordering::Relaxed)
    }

    /// Lets a search go on that only gathers findings.
    pub(super) fn go_on(&self) {
        self.is_over.store(false, Ordering::Relaxed);
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.all).len()
    }

    pub(super) fn all(&self) -> BTreeSet<Finding> {
        lock(&self.all).clone()
    }
}
