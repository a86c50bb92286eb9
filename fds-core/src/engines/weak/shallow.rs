//! The runs that deviate only a few times from a lazy scheduler and a strong memory.
//!
//! Most faults need few preemptions (Musuvathi and Qadeer, *Iterative Context Bounding for Systematic Testing of
//! Multithreaded Programs*). Such runs are few enough to follow through whole rounds of many threads, where the full
//! search would never get that deep. A *deviation* is a preemption, a stale access, or a spurious wake-up or failure.
//! [`Shallow`] has all runs up to a number of deviations, and [`Sampled`] has random ones in which they are rare.
//! Nothing is ever said to hold because of these searches.

use std::ops::{ControlFlow, Range};

use super::labels::Labels;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::program::instance::Instance;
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

/// One more than the actor of an edge, whether the edge itself deviates, and whether its actor is owed it.
fn describe(instance: &Instance, labels: &Labels, label: Label) -> Option<(u64, bool, bool)> {
    let (id, lags) = labels.move_of(label)?;
    let part = &instance.moves[id.0].parts[0];
    let step = instance.step_of(part);
    let is_spurious = matches!(step.kind, StepKind::SpuriousWake | StepKind::SpuriousFailure);
    Some((part.actor.0 as u64 + 1, lags || is_spurious, !lags && step.fairness != Fairness::None))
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
            can_go_on[source] |= describe(self.instance(), self.labels, label).is_some_and(is_last)
                && target[..words - 1] != state(source)[..words - 1];
        }
        let mut whole = Vec::new();
        for (source, label, target) in all.edges(words) {
            let (last, used) = (state(source)[words] >> COUNT_BITS, state(source)[words] % (1 << COUNT_BITS));
            let (actor, deviates, _) = describe(self.instance(), self.labels, label).unwrap_or((last, false, false));
            let used = used + u64::from(deviates) + u64::from(actor != last && can_go_on[source]);
            if used <= self.bound {
                target.clone_into(&mut whole);
                whole.push(actor << COUNT_BITS | used);
                out.push(source, label, &whole);
            }
        }
    }
}

/// How much likelier a step is to be sampled if it does not deviate by itself.
const PLAIN_WEIGHT: u64 = 24;

/// How much likelier it is that a process goes on than that a given other one does. Each run has one of these.
const STAYING_WEIGHTS: [u64; 3] = [2, 6, 18];

/// Some seeded random runs of a space. A state's own word has its run, the steps taken, and one more than the actor that
/// moved last, in 32, 16 and 16 bits.
pub(super) struct Sampled<'a> {
    pub(super) inner: &'a dyn Semantics,
    pub(super) labels: &'a Labels,
    pub(super) runs: Range<u32>,
    pub(super) steps: u16,
}

impl Wrapper for Sampled<'_> {
    const OWN_BITS: usize = 64;

    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let mut initial = Vec::new();
        self.inner.initial(&mut |state| {
            initial.push(state.to_vec());
            if initial.len() < self.runs.len() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let mut starts = self.runs.clone().zip(initial.iter().cycle());
        let _ = starts.try_for_each(|(run, state)| visit(&[state, &[u64::from(run) << 32][..]].concat()));
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        let (words, mut all) = (self.inner.words(), out.inner());
        self.inner.expand(&self.bare(states), &mut all);
        out.events.extend(&all.events);
        let state = |source: usize| states[source * self.words()..][..self.words()].split_at(words);
        // Each state keeps the sum of the weights so far, and an edge that is replaced in proportion to them.
        let seeded =
            |source| (fastrand::Rng::with_seed(state(source).1[0].wrapping_mul(0x9E37_79B9_7F4A_7C15)), 0, None);
        let mut choices: Vec<_> = (0..states.len() / self.words()).map(seeded).collect();
        for (source, label, target) in all.edges(words).filter(|(source, _, target)| *target != state(*source).0) {
            let (word, (random, total, chosen)) = (state(source).1[0], &mut choices[source]);
            let Some((actor, deviates, is_owed)) = describe(self.instance(), self.labels, label) else { continue };
            let stays = is_owed && actor == word % (1 << 16);
            let weight = if stays { STAYING_WEIGHTS[(word >> 32) as usize % STAYING_WEIGHTS.len()] } else { 1 }
                * if deviates { 1 } else { PLAIN_WEIGHT };
            *total += weight;
            if random.u64(..*total) < weight && (word >> 16) as u16 != self.steps {
                *chosen = Some((label, target, (((word >> 16) + 1) << 16) | (actor % (1 << 16))));
            }
        }
        for (source, (label, target, word)) in choices.into_iter().enumerate().filter_map(|(at, c)| Some((at, c.2?))) {
            out.push(source, label, &[target, &[word]].concat());
        }
    }
}
