//! Seeded random runs, for systems too large to finish.
//!
//! The runs are a `Space` of their own: a state carries the number of its run and its depth, and has one successor,
//! picked by the seed. So the ordinary search finds the faults in them, and the ordinary builder shows them.

use std::ops::ControlFlow;

use crate::check::decide::decide;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::{Answer, Outcome};
use crate::program::ir::Claim;
use crate::report::Verdict;
use crate::search::space::{Batch, Fairness, Label};

/// The initial states among which the runs pick theirs.
const MAX_STARTS: usize = 1 << 16;

/// How much to simulate.
#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    pub(crate) seed: u64,
    pub(crate) runs: u32,
    pub(crate) steps: u32,
}

/// Keeps the violations that the runs meet, and answers `Unknown` to the rest.
pub(crate) fn simulate(job: &Job<'_>, inner: &dyn Semantics, sampling: Sampling) -> Outcome {
    let program = job.instance.program();
    let is_safety = |claim: &Claim<_, _>| matches!(claim, Claim::Invariant(_) | Claim::Reachable(_));
    let safety = job.retaining(|question| question.claim(program).is_none_or(is_safety));
    let found = decide(&safety, &Runs { inner, sampling });
    let mut outcome = job.refuse("random runs cannot judge it");
    for (question, answer) in found.answers {
        let answer = match (&answer.verdict, &answer.trace) {
            (Verdict::Violated, Some(_)) | (Verdict::Unknown(_), _) => answer,
            (_, Some(_)) => Answer { trace: answer.trace, ..Answer::unknown("a random run reached it; see the trace") },
            (_, None) => Answer::unknown("the random runs did not settle it"),
        };
        outcome.set(question, answer);
    }
    let Sampling { seed, runs, steps } = sampling;
    outcome.states = found.states;
    outcome.scope.push(("method", format!("{runs} random runs of up to {steps} steps, from seed {seed}")));
    outcome
}

/// States are those of `inner`, followed by a word with the run in its upper half and the depth in its lower.
struct Runs<'a> {
    inner: &'a dyn Semantics,
    sampling: Sampling,
}

impl Runs<'_> {
    fn pick(&self, position: u64, count: usize) -> usize {
        let seed = fastrand::Rng::with_seed(self.sampling.seed).u64(..) ^ fastrand::Rng::with_seed(position).u64(..);
        fastrand::Rng::with_seed(seed).u64(..count as u64) as usize
    }
}

impl Wrapper for Runs<'_> {
    const OWN_BITS: usize = 64;

    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    fn starts(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let mut starts = Vec::new();
        self.inner.initial(&mut |state| {
            starts.push(state.to_vec());
            if starts.len() < MAX_STARTS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let positions = (0..u64::from(self.sampling.runs)).filter(|_| !starts.is_empty()).map(|run| run << 32);
        let _ = positions
            .into_iter()
            .try_for_each(|at| visit(&[&starts[self.pick(!at, starts.len())][..], &[at]].concat()));
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        let (words, bare, mut all) = (self.inner.words(), self.bare(states), out.inner());
        self.inner.expand(&bare, &mut all);
        let moves = |&(source, _, target): &(usize, Label, &[u64])| target != &bare[source * words..][..words];
        let mut edges: Vec<_> = all.edges(words).filter(moves).collect();
        edges.sort_unstable();
        for options in edges.chunk_by(|a, b| a.0 == b.0) {
            let position = states[options[0].0 * (words + 1) + words];
            if (position as u32) < self.sampling.steps {
                let (source, label, target) = options[self.pick(position, options.len())];
                out.push(source, label, &[target, &[position + 1]].concat());
            }
        }
        out.events.extend(&all.events);
    }

    fn fair_runs(&self) -> Fairness {
        unreachable!("random runs are never asked about cycles")
    }
}
