//! Keeps expansion within a budget, however many successors a state has.

use std::sync::{Arc, OnceLock, Weak};

use super::recorder::Recorder;
use super::{Budget, Lease, Result, StopReason};
use crate::search::space::{BATCH, Batch, Space};

/// The words of successors that a batch should have, so that it stays in the cache.
const BATCH_WORDS: usize = 1 << 14;

/// The limit on what a batch may hold. The default has none.
#[derive(Debug, Default)]
pub(crate) struct BatchLimit {
    /// The edges that the batch may have before the budget is asked again.
    edges: usize,
    polls: usize,
    lease: Option<Lease>,
    /// The part of the limit that a search's batch shares with its inner batches.
    shared: Option<Arc<Shared>>,
}

#[derive(Debug)]
struct Shared {
    budget: Budget,
    cut: OnceLock<StopReason>,
    /// The recorder, whose edges are given up if a batch needs their memory.
    recorder: Weak<Recorder>,
}

impl Clone for BatchLimit {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), ..Self::default() }
    }
}

impl Batch {
    /// An empty batch under these limits, for expanding states outside a search. Ask [`Batch::cut`] afterwards.
    pub(crate) fn within(budget: &Budget) -> Self {
        Self::beside(Weak::new(), budget)
    }

    /// An empty batch under these limits, in a search that may be keeping its edges.
    pub(super) fn beside(recorder: Weak<Recorder>, budget: &Budget) -> Self {
        let shared = Some(Arc::new(Shared { budget: budget.clone(), cut: OnceLock::new(), recorder }));
        Self { limit: BatchLimit { shared, ..BatchLimit::default() }, ..Self::default() }
    }

    /// The limit that left this batch incomplete, if any did.
    pub(crate) fn cut(&self) -> Option<StopReason> {
        self.limit.shared.as_deref().and_then(|shared| shared.cut.get().copied())
    }

    /// Ends the search that this batch is part of. Returns false if it is part of none, and must be filled as usual.
    pub(crate) fn stop(&mut self, reason: StopReason) -> bool {
        self.limit.shared.as_deref().inspect(|shared| _ = shared.cut.set(reason)).is_some()
    }

    /// An empty batch under the same limits, for a space that expands another space to fill this one.
    pub(crate) fn inner(&self) -> Self {
        Self { limit: self.limit.clone(), ..Self::default() }
    }

    /// Whether the search will discard this batch, so that filling it may stop. Ask it in any loop that can be long.
    pub(crate) fn is_cut(&mut self) -> bool {
        self.is_cut_after(1)
    }

    /// Asks [`Batch::is_cut`] after a turn of a loop that costs as much as this many cheap ones.
    pub(crate) fn is_cut_after(&mut self, turns: usize) -> bool {
        let Some(Shared { budget, cut, .. }) = self.limit.shared.as_deref() else { return false };
        self.limit.polls += turns;
        if self.limit.polls >= 256 {
            self.limit.polls = 0;
            let _ = budget.tick().map_err(|reason| cut.set(reason));
        }
        cut.get().is_some()
    }

    /// Whether this many more edges may be added.
    #[inline(always)]
    pub(crate) fn make_room(&mut self, edges: usize, words: usize) -> bool {
        self.labels.len() + edges <= self.limit.edges || self.widen(edges, words)
    }

    #[cold]
    fn widen(&mut self, more: usize, words: usize) -> bool {
        let Some(shared) = self.limit.shared.clone() else {
            self.limit.edges = usize::MAX;
            return true;
        };
        let Shared { budget, cut, recorder } = &*shared;
        let edges = (self.labels.len() + more).max(self.limit.edges + self.limit.edges / 2).max(16);
        let mut reserve = || {
            budget.tick()?;
            let lease = self.limit.lease.get_or_insert(budget.lease(0)?);
            lease.resize(edges.saturating_mul(8 + 8 * words))?;
            let more = edges - self.labels.len();
            let reserved = self.targets.try_reserve_exact(more * words);
            let reserved = reserved.and(self.labels.try_reserve_exact(more)).and(self.sources.try_reserve_exact(more));
            reserved.map(|()| self.limit.edges = edges).map_err(|_| budget.exhausted())
        };
        let mut insist = || match (reserve(), recorder.upgrade()) {
            (Err(reason @ StopReason::Memory(_)), Some(recorder)) => {
                recorder.give_up(reason);
                reserve()
            }
            (outcome, _) => outcome,
        };
        cut.get().is_none() && insist().map_err(|reason| cut.set(reason)).is_ok()
    }
}

/// Expands states, and learns how many to take at a time.
pub(super) struct Expander<'a> {
    space: &'a dyn Space,
    words: usize,
    /// The states that the next batch should have at most.
    pub(super) batch_size: usize,
    pub(super) batch: Batch,
}

impl<'a> Expander<'a> {
    /// An expander that works within the limits of this empty batch.
    pub(super) fn new(space: &'a dyn Space, batch: Batch) -> Self {
        Self { space, words: space.words(), batch_size: 1, batch }
    }

    /// Fills the batch with all the edges and events of these states, or fails.
    pub(super) fn expand(&mut self, states: &[u64]) -> Result<()> {
        self.batch.clear();
        self.space.expand(states, &mut self.batch);
        let count = states.len() / self.words;
        let fitting = count * BATCH_WORDS / self.batch.targets.len().max(states.len()).max(1);
        self.batch_size = fitting.min(self.batch_size.max(4 * count)).clamp(1, BATCH);
        let Some(Shared { budget, cut, .. }) = self.batch.limit.shared.as_deref() else { return Ok(()) };
        cut.get().map_or_else(|| budget.tick(), |&cut| Err(cut))
    }
}
