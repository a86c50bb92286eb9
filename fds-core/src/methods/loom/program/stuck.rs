//! What `deadlock` means for threads.
//!
//! A thread that spins over two loads changes its location all the time, so "no step changes the state" would miss
//! it. Here a state is stuck when some process is not done and none, running alone, can ever finish, fail, or change
//! anything but its own variables. Loom and the checker's side of a comparison share this test.

use rustc_hash::FxHashSet;

use crate::program::instance::{ActorId, Instance};
use crate::program::interp::Stepper;
use crate::program::ir::Value;
use crate::search::{Budget, StopReason};

/// The most states of one process that are looked through.
const MAX_STATES: usize = 1 << 14;

/// Whether a state is stuck.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stuck {
    No,
    Yes,
    /// This actor takes too many steps on its own to tell.
    Unclear(ActorId),
}

/// What an actor does when left alone.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SoloRun {
    Progresses,
    StandsStill,
    Spins,
    RunsOn,
}

impl Stuck {
    pub(crate) fn of(instance: &Instance, state: &[Value], budget: &Budget) -> Result<Self, StopReason> {
        let mut answer = Self::No;
        for actor in instance.actor_ids().filter(|&actor| !instance.is_done(state, actor)) {
            let is_unbounded = || instance.program().has_rounds(instance.actors[actor.0].process);
            answer = match solo_run(instance, state, actor, budget)? {
                SoloRun::Progresses => return Ok(Self::No),
                SoloRun::RunsOn => Self::Unclear(actor),
                SoloRun::Spins if is_unbounded() => Self::Unclear(actor),
                SoloRun::Spins | SoloRun::StandsStill if answer == Self::No => Self::Yes,
                SoloRun::Spins | SoloRun::StandsStill => answer,
            };
        }
        Ok(answer)
    }

    /// What each process does in a stuck state.
    pub(crate) fn explain(instance: &Instance, state: &[Value], budget: &Budget) -> Vec<String> {
        let program = instance.program();
        let mut lines = vec!["From the last state no process can finish or change shared memory.".to_owned()];
        for id in instance.actor_ids().filter(|&actor| !instance.is_done(state, actor)) {
            let actor = &instance.actors[id.0];
            let at = program.cite(program.processes[actor.process.0].locations[instance.location(state, id).0].source);
            lines.push(match solo_run(instance, state, id, budget) {
                _ if actor.sleep.is_some_and(|cell| state[cell.0] != 0) => {
                    format!("{} sleeps at {at}, and nobody wakes it.", actor.name)
                }
                Ok(SoloRun::StandsStill) => format!("{} waits for ever at {at}.", actor.name),
                _ => format!("{} is at {at}, and never gets out of its loop or wait.", actor.name),
            });
        }
        lines
    }
}

fn solo_run(instance: &Instance, start: &[Value], actor: ActorId, budget: &Budget) -> Result<SoloRun, StopReason> {
    let is_foreign = |cell: usize| instance.layout.cells[cell].owner != Some(actor);
    let mut seen = FxHashSet::from_iter([start.to_vec()]);
    let (mut pending, mut loops) = (vec![start.to_vec()], false);
    let mut lease = budget.lease(0)?;
    while let Some(state) = pending.pop() {
        budget.tick()?;
        let mut stepper = Stepper::at(instance, &state);
        let moves = &instance.actors[actor.0].moves_from[instance.location(&state, actor).0];
        for result in moves.iter().filter(|&&id| instance.ends_deadlock(id)).flat_map(|&id| stepper.results(id)) {
            let Ok(next) = result else { return Ok(SoloRun::Progresses) };
            if instance.is_done(&next, actor) || (0..next.len()).any(|at| next[at] != start[at] && is_foreign(at)) {
                return Ok(SoloRun::Progresses);
            }
            if seen.insert(next.clone()) {
                lease.resize(2 * seen.len() * size_of_val(start))?;
                pending.push(next);
            } else {
                loops |= next != state;
            }
        }
        if seen.len() > MAX_STATES {
            return Ok(SoloRun::RunsOn);
        }
    }
    Ok(if loops { SoloRun::Spins } else { SoloRun::StandsStill })
}
