//! The interpreter over packed states: the edges, events and truth values that native code must reproduce.

use super::Stepper;
use crate::program::instance::{Instance, MoveId};
use crate::search::space::{Batch, Event, PredicateId, Truth};

/// Expands and tests packed states. It costs nothing until it is used.
pub(crate) struct Interpreter<'a> {
    instance: &'a Instance,
    stepper: Option<Stepper<'a>>,
    target: Vec<u64>,
}

impl<'a> Interpreter<'a> {
    pub(crate) fn new(instance: &'a Instance) -> Self {
        Self { instance, stepper: None, target: Vec::new() }
    }

    /// Adds the edges and events of some states, as [`Space::expand`](crate::search::space::Space::expand) does.
    pub(crate) fn expand(&mut self, states: &[u64], out: &mut Batch) {
        let (instance, mut moves) = (self.instance, Vec::new());
        for (source, state) in states.chunks_exact(instance.layout.words()).enumerate() {
            let cells = self.stand_at(state).state();
            let mut is_stuck = !instance.all_done(cells);
            moves.extend(instance.candidates(cells));
            for id in moves.drain(..) {
                is_stuck &= !(self.follow(id, source, state, out) && instance.ends_deadlock(id));
            }
            if is_stuck {
                out.note(source, Event::Deadlock);
            }
        }
    }

    /// Adds the edges and the fault of one move.
    pub(crate) fn take(&mut self, id: MoveId, source: usize, state: &[u64], out: &mut Batch) {
        self.stand_at(state);
        self.follow(id, source, state, out);
    }

    pub(crate) fn test(&mut self, predicate: PredicateId, state: &[u64]) -> Truth {
        self.stand_at(state).test(predicate).into()
    }

    fn stand_at(&mut self, state: &[u64]) -> &mut Stepper<'a> {
        let stepper = self.stepper.get_or_insert_with(|| Stepper::new(self.instance));
        stepper.load(state);
        stepper
    }

    /// Takes a move from where it stands, and returns whether that changes the state or faults.
    fn follow(&mut self, id: MoveId, source: usize, state: &[u64], out: &mut Batch) -> bool {
        let Self { instance, stepper: Some(stepper), target } = self else { unreachable!("it stands at a state") };
        let (mut changes, mut faults) = (false, false);
        stepper.each_path(id, |end| {
            match end {
                Some(Ok(memory)) => {
                    state.clone_into(target);
                    memory
                        .written
                        .iter()
                        .for_each(|&(cell, _)| instance.layout.set(target, cell, memory.state[cell.0]));
                    changes |= target != state;
                    out.push(source, id.into(), target);
                }
                Some(Err(_)) => faults = true,
                None => {}
            }
            !out.is_cut()
        });
        if faults {
            out.note(source, Event::Fault(id.into()));
        }
        changes || faults
    }
}
