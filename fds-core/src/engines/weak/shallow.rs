//! The runs that deviate only a few times from a lazy scheduler and a strong memory.
//!
//! Most faults need few preemptions (Musuvathi and Qadeer, *Iterative Context Bounding for Systematic Testing of
//! Multithreaded Programs*). Such runs are few enough to follow through whole rounds of many threads, where the full
//! search would never get that deep. A *deviation* is a preemption, a stale access, or a spurious wake-up or failure.
//! Nothing is ever said to hold because of this search.

use std::ops::ControlFlow;

use super::labels::Labels;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::program::ir::{Fairness, StepKind};
use crate::search::space::{Batch, Label, Space};

/// The low bits of a state's own word, which count its deviations. The rest is one more than the actor that moved last,
/// or 0 if any may move for free.
const COUNT_BITS: u32 = 8;

/// A space less the runs with more than `bound` deviations.
pub(super) struct Shallow<'a> {
    pub(super) inner: &'a dyn Semantics,
    pub(super) labels: &'a Labels,
    pub(super) bound: u64,
}

impl Shallow<'_> {
    /// One more than the actor of an edge, whether the edge itself deviates, and whether its actor is owed it.
    fn describe(&self, label: Label) -> Option<(u64, bool, bool)> {
        let (id, lags) = self.labels.move_of(label)?;
        let part = &self.instance().moves[id.0].parts[0];
        let step = self.instance().step_of(part);
        let is_spurious = matches!(step.kind, StepKind::SpuriousWake | StepKind::SpuriousFailure);
        Some((part.actor.0 as u64 + 1, lags || is_spurious, !lags && step.fairness != Fairness::None))
    }
}

impl Wrapper for Shallow<'_> {
    const OWN_BITS: usize = 32;

    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        self.inner.initial(&mut |state| visit(&[state, &[0]].concat()));
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        let (words, mut all) = (self.inner.words(), out.inner());
        self.inner.expand(&self.bare(states), &mut all);
        out.events.extend(&all.events);
        let state = |source: usize| &states[source * self.words()..][..self.words()];
        // Leaving a process that rests, sleeps or spins on the spot is no preemption.
        let mut can_go_on = vec![false; states.len() / self.words()];
        for (source, label, target) in all.edges(words) {
            let is_last = |(actor, _, is_owed)| is_owed && actor == state(source)[words] >> COUNT_BITS;
            can_go_on[source] |=
                self.describe(label).is_some_and(is_last) && target[..words - 1] != state(source)[..words - 1];
        }
        let mut whole = Vec::new();
        for (source, label, target) in all.edges(words) {
            let (last, used) = (state(source)[words] >> COUNT_BITS, state(source)[words] % (1 << COUNT_BITS));
            let (actor, deviates, _) = self.describe(label).unwrap_or((last, false, false));
            let used = used + u64::from(deviates) + u64::from(actor != last && can_go_on[source]);
            if used <= self.bound {
                target.clone_into(&mut whole);
                whole.push(actor << COUNT_BITS | used);
                out.push(source, label, &whole);
            }
        }
    }
}
