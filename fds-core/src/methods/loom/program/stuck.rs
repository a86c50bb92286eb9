//! What `deadlock` means for threads.
//!
//! A thread that spins over two loads changes its location all the time, so "no step changes the state" would miss
//! it. Here a state is stuck when some process is not done and none, running alone, can ever finish, fail, or change
//! anything but its own variables. Loom and the checker's side of a comparison share this test.

use rustc_hash::FxHashSet;

use crate::program::instance::{ActorId, Instance};
use crate::program::interp::Stepper;
use crate::program::ir::Value;

/// The most states of one process that are looked through.
const MOST_STATES: usize = 1 << 14;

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
enum Alone {
    Progresses,
    StandsStill,
    Spins,
    RunsOn,
}

impl Stuck {
    pub(crate) fn of(instance: &Instance, state: &[Value]) -> Self {
        let mut answer = Self::No;
        for actor in instance.actor_ids().filter(|&actor| !instance.is_done(state, actor)) {
            let is_unbounded = || instance.program().has_rounds(instance.actors[actor.0].process);
            answer = match alone(instance, state, actor) {
                Alone::Progresses => return Self::No,
                Alone::RunsOn => Self::Unclear(actor),
                Alone::Spins if is_unbounded() => Self::Unclear(actor),
                _ if answer == Self::No => Self::Yes,
                _ => answer,
            };
        }
        answer
    }

    /// What each process does in a stuck state.
    pub(crate) fn explain(instance: &Instance, state: &[Value]) -> Vec<String> {
        let program = instance.program();
        let mut lines = vec!["From the last state no process can finish or change shared memory.".to_owned()];
        for id in instance.actor_ids().filter(|&actor| !instance.is_done(state, actor)) {
            let actor = &instance.actors[id.0];
            let at = program.cite(program.processes[actor.process.0].locations[instance.location(state, id).0].source);
            lines.push(match alone(instance, state, id) {
                _ if actor.sleep.is_some_and(|cell| state[cell.0] != 0) => {
                    format!("{} sleeps at {at}, and nobody wakes it.", actor.name)
                }
                Alone::StandsStill => format!("{} waits for ever at {at}.", actor.name),
                _ => format!("{} is at {at}, and never gets out of its loop or wait.", actor.name),
            });
        }
        lines
    }
}

fn alone(instance: &Instance, start: &[Value], actor: ActorId) -> Alone {
    let is_foreign = |cell: usize| instance.layout.cells[cell].owner != Some(actor);
    let mut seen = FxHashSet::from_iter([start.to_vec()]);
    let (mut pending, mut loops) = (vec![start.to_vec()], false);
    while let Some(state) = pending.pop() {
        let mut stepper = Stepper::at(instance, &state);
        let moves = &instance.actors[actor.0].moves_from[instance.location(&state, actor).0];
        for result in moves.iter().filter(|&&id| instance.ends_deadlock(id)).flat_map(|&id| stepper.results(id)) {
            let Ok(next) = result else { return Alone::Progresses };
            if instance.is_done(&next, actor) || (0..next.len()).any(|at| next[at] != start[at] && is_foreign(at)) {
                return Alone::Progresses;
            }
            if seen.insert(next.clone()) {
                pending.push(next);
            } else {
                loops |= next != state;
            }
        }
        if seen.len() > MOST_STATES {
            return Alone::RunsOn;
        }
    }
    if loops { Alone::Spins } else { Alone::StandsStill }
}
