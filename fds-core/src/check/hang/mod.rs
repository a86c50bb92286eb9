//! The built-in property `hang`: in a lock, no process is blocked while every other is blocked, done or resting.
//!
//! A process *rests* at `noncritical`, where it may stay for ever. A hang is thus a deadlock of the system in which
//! nobody leaves `noncritical`, and a process counts as blocked exactly as it does for `deadlock`. [`with_hangs`] marks
//! such states on top of a semantics, as `race` marks races. `solo` tells a lock from a system in which processes
//! rightly wait for each other's work; it is asked only once a hang has been found.
//!
//! A reduction keeps every hang as long as it keeps the states in which a process rests.

mod solo;

use std::sync::OnceLock;

use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::check::wrapper::Wrapper;
use crate::decide::{Answer, Outcome, Question};
use crate::program::instance::Instance;
use crate::program::interp::Stepper;
use crate::program::ir::{LocationId, Value};
use crate::search::space::{Batch, Event, Label, Space};
pub(crate) use solo::why_no_lock;

/// Hands `decide` a semantics with an [`Event::Hang`] in each hang, if the job asks about them.
///
/// Each state of `space` must begin with the cells, packed by the instance's layout. `sees_newest` is false for the
/// labels of steps that rest on a stale value, since such a step unblocks nobody.
pub(crate) fn with_hangs(
    job: &Job<'_>,
    space: &dyn Semantics,
    sees_newest: impl Fn(Label) -> bool + Sync,
    decide: impl FnOnce(&dyn Semantics) -> Outcome,
) -> Outcome {
    if !job.questions.contains(&Question::Hang) {
        return decide(space);
    }
    let ends_hang: Vec<_> = job.instance.move_ids().map(|id| job.instance.ends_hang(id)).collect();
    let ends_hang = |label| space.move_of(label).is_some_and(|id| ends_hang[id.0]) && sees_newest(label);
    let idle = job.instance.program().processes.iter().map(|process| process.idle_locations()).collect();
    let hanging = Hanging { inner: space, job, ends_hang: &ends_hang, idle, exemption: OnceLock::new() };
    let mut outcome = decide(&hanging);
    if let Some(answer) = hanging.exemption.into_inner().flatten() {
        outcome.set(Question::Hang, answer);
    }
    outcome
}

/// The answer of an engine or method that cannot decide `hang`.
pub(crate) fn undecided(method: &str) -> Answer {
    Answer::not_checked(format!("{method} cannot decide it"))
}

/// Whether a state is a hang, by the interpreter. A deadlock that the system allows is none.
pub(crate) fn is_hang(instance: &Instance, state: &[Value]) -> bool {
    let is_busy = |actor| !instance.is_done(state, actor) && !instance.is_resting(state, actor);
    let mut changes = Stepper::at(instance, state).successors();
    changes.retain(|(id, result)| instance.ends_deadlock(*id) && result.as_deref() != Ok(state));
    instance.actor_ids().any(is_busy)
        && changes.iter().all(|(id, _)| !instance.ends_hang(*id))
        && !(changes.is_empty() && instance.program().allow_deadlock)
}

/// A semantics with its hangs marked.
struct Hanging<'a> {
    inner: &'a dyn Semantics,
    job: &'a Job<'a>,
    ends_hang: &'a (dyn Fn(Label) -> bool + Sync),
    /// The locations at which each process rests or is done.
    idle: Vec<Vec<LocationId>>,
    /// The answer for a system that turns out to be no lock.
    exemption: OnceLock<Option<Answer>>,
}

impl Hanging<'_> {
    /// For each state, a word that is not 0 if one of its edges shows that it is no hang.
    ///
    /// Edges mostly come in long runs of one label, so the label is looked up once for each run.
    fn changes(&self, states: &[u64], batch: &Batch) -> Vec<u64> {
        let (words, cells) = (self.words(), self.job.instance.layout.words());
        let (labels, sources, targets) = (batch.labels.as_slice(), batch.sources.as_slice(), batch.targets.as_slice());
        let (mut all, len, mut edge) = (vec![0; states.len() / words], labels.len(), 0);
        let changes = all.as_mut_slice();
        while edge < len {
            let label = labels[edge].0;
            if changes[sources[edge] as usize] != 0 {
                edge += 1;
            } else if !(self.ends_hang)(Label(label)) {
                while edge < len && labels[edge].0 == label {
                    edge += 1;
                }
            } else {
                while edge < len && labels[edge].0 == label {
                    let source = sources[edge] as usize;
                    let (mut change, mut word) = (states[source * words] ^ targets[edge * words], 1);
                    while word < cells {
                        change |= states[source * words + word] ^ targets[edge * words + word];
                        word += 1;
                    }
                    changes[source] |= change;
                    edge += 1;
                }
            }
        }
        all
    }

    fn all_idle(&self, state: &[u64]) -> bool {
        let Instance { actors, layout, .. } = self.job.instance;
        actors
            .iter()
            .all(|actor| self.idle[actor.process.0].contains(&LocationId(layout.get(state, actor.control) as usize)))
    }
}

impl Wrapper for Hanging<'_> {
    const MARKS_HANGS: bool = true;

    fn inner(&self) -> &dyn Semantics {
        self.inner
    }

    fn steps(&self, states: &[u64], out: &mut Batch) {
        self.inner.expand(states, out);
        if matches!(self.exemption.get(), Some(Some(_))) {
            return;
        }
        let (words, changes) = (self.words(), self.changes(states, out));
        for source in (0..changes.len()).filter(|&source| changes[source] == 0) {
            let state = &states[source * words..][..words];
            if !self.all_idle(state)
                && !out.is_cut()
                && is_hang(self.job.instance, &self.inner.cells(state))
                && self.exemption.get_or_init(|| why_no_lock(self.job)).is_none()
            {
                out.note(source, Event::Hang);
            }
        }
    }
}
