//! Tells whether each process can go round for ever while the others take no step, as it can in a lock.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use crate::check::job::Job;
use crate::decide::Answer;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::interp::Stepper;
use crate::program::ir::StepKind;
use crate::search::StopReason;

/// A process that takes this many steps alone without getting stuck is taken to go on for ever, as one that draws
/// tickets from a wide counter does.
const MAX_STEPS: usize = 1 << 13;

/// The bytes of states that are worth the same conclusion.
const MAX_BYTES: usize = 1 << 24;

/// Packed states.
type States = BTreeSet<Vec<u64>>;

/// The answer to `hang` if the system is no lock, or if there was no time to tell.
pub(crate) fn why_no_lock(job: &Job<'_>) -> Option<Answer> {
    job.instance.actor_ids().find_map(|actor| match Solo::new(job, actor).goes_round() {
        Ok(true) => None,
        Ok(false) => Some(Answer::not_checked(format!(
            "{} cannot go round for ever alone, so the system is not taken for a lock",
            job.instance.actors[actor.0].name
        ))),
        Err(cut) => Some(Answer::unknown(cut)),
    })
}

/// The runs in which one actor takes every step.
struct Solo<'a> {
    job: &'a Job<'a>,
    actor: ActorId,
    /// The cell in which `rounds(k)` counts the actor's rounds. It is held at 0.
    counter: Option<CellId>,
    steps_left: usize,
}

impl<'a> Solo<'a> {
    fn new(job: &'a Job<'a>, actor: ActorId) -> Self {
        let instance = job.instance;
        let counter = job.options.rounds.and(instance.program().round_counter(instance.actors[actor.0].process));
        let counter = counter.and_then(|var| instance.own_cells(actor, var).next());
        Self { job, actor, counter, steps_left: MAX_STEPS.min(MAX_BYTES / (8 * instance.layout.words())) }
    }

    /// Whether some such run passes `noncritical` again and again.
    fn goes_round(mut self) -> Result<bool, StopReason> {
        let (instance, mut states, mut earlier) = (self.job.instance, States::new(), BTreeSet::new());
        let _ = instance.each_initial(&mut |state| {
            states.insert(instance.layout.pack(&state));
            if self.spend() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        while !states.is_empty() && self.steps_left > 0 && earlier.insert(states.clone()) {
            states = self.after_round(instance, states)?;
        }
        Ok(!states.is_empty() || self.steps_left == 0)
    }

    /// The states just after the actor's next `noncritical`, on the runs from these states.
    fn after_round(&mut self, instance: &Instance, mut seen: States) -> Result<States, StopReason> {
        let (mut pending, mut after) = (Vec::from_iter(seen.iter().cloned()), States::new());
        let (actor, mut stepper) = (self.actor, Stepper::new(instance));
        while let Some(state) = pending.pop().filter(|_| self.steps_left > 0) {
            self.job.budget.tick()?;
            stepper.load(&state);
            for &id in &instance.actors[actor.0].moves_from[instance.location(stepper.state(), actor).0] {
                let [part] = instance.moves[id.0].parts.as_slice() else { continue };
                if !instance.ends_deadlock(id) {
                    continue;
                }
                stepper.each_path(id, |end| {
                    match end {
                        Some(Ok(memory)) => {
                            let mut next = instance.layout.pack(&memory.state);
                            self.counter.into_iter().for_each(|cell| instance.layout.set(&mut next, cell, 0));
                            if instance.step_of(part).kind == StepKind::Noncritical {
                                after.insert(next);
                            } else if seen.insert(next.clone()) {
                                pending.push(next);
                            }
                        }
                        // The actor did not have to wait. A tally that is sized for `rounds(k)` ends this way.
                        Some(Err(_)) => self.steps_left = 0,
                        None => {}
                    }
                    self.spend()
                });
            }
        }
        Ok(after)
    }

    /// Counts a step, and returns whether another may follow.
    fn spend(&mut self) -> bool {
        self.steps_left = self.steps_left.saturating_sub(1);
        self.steps_left > 0
    }
}
