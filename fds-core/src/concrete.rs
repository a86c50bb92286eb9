//! An instance as a [`Space`]: its interleavings, untimed, with every access `SeqCst`.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use crate::instance::{Instance, MoveId, PredicateId};
use crate::interp::Stepper;
use crate::ir::{self, Value};
use crate::space::{Batch, Demand, Duties, Event, Fairness, Label, Path, Requirement, Semantics, Space, Truth};
use crate::trace::{Run, Trace};

/// States are packed by the instance's layout, and each label is a move.
pub(crate) struct Concrete<'a> {
    instance: &'a Instance,
}

impl<'a> Concrete<'a> {
    pub(crate) fn new(instance: &'a Instance) -> Self {
        Self { instance }
    }

    /// Expands one state with the interpreter.
    fn interpret(&self, stepper: &mut Stepper<'_>, source: usize, words: &[u64], out: &mut Batch) {
        let instance = self.instance;
        stepper.load(words);
        let mut stuck = !instance.all_done(stepper.state());
        let mut target = words.to_vec();
        for id in instance.candidates(stepper.state()).collect::<Vec<_>>() {
            stepper.each_result(id, |result| match result {
                Ok(memory) => {
                    target.copy_from_slice(words);
                    for &(cell, _) in &memory.written {
                        instance.layout.set(&mut target, cell, memory.state[cell.0]);
                    }
                    stuck &= target == words || !instance.ends_deadlock(id);
                    out.push(source, id.into(), &target);
                }
                Err(_) => {
                    stuck &= !instance.ends_deadlock(id);
                    out.note(source, Event::Fault(id.into()));
                }
            });
        }
        if stuck {
            out.note(source, Event::Deadlock);
        }
    }
}

impl Space for Concrete<'_> {
    fn bits(&self) -> usize {
        self.instance.layout.bits
    }

    fn initial(&self, visit: &mut dyn FnMut(&[u64]) -> ControlFlow<()>) {
        let _ = self.instance.each_initial(&mut |state| visit(&self.instance.layout.pack(&state)));
    }

    fn expand(&self, states: &[u64], out: &mut Batch) {
        let mut stepper = Stepper::new(self.instance);
        for (source, words) in states.chunks_exact(self.words()).enumerate() {
            self.interpret(&mut stepper, source, words, out);
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        let mut stepper = Stepper::new(self.instance);
        out.extend(states.chunks_exact(self.words()).map(|words| {
            stepper.load(words);
            Truth::from(stepper.test(predicate))
        }));
    }

    /// One requirement for each fair step of each actor, then one for each declared assumption.
    fn fairness(&self) -> Fairness {
        let instance = self.instance;
        let mut fairness =
            Fairness { idling: true, known_feasible: instance.assumed.is_empty(), ..Fairness::default() };
        let mut numbers = FxHashMap::default();
        for parts in instance.moves.iter().map(|each| &each.parts) {
            let mut owed = Vec::new();
            for part in parts {
                let strong = match instance.step_of(part).fairness {
                    ir::Fairness::None => continue,
                    fairness => fairness == ir::Fairness::Strong,
                };
                owed.push(*numbers.entry((part.actor, part.step)).or_insert_with(|| {
                    fairness.requirements.push(Requirement { strong, demand: Demand::Enabled, served: None });
                    fairness.requirements.len() as u32 - 1
                }));
            }
            fairness.duties.push(Duties { enables: owed.clone(), takes: owed });
        }
        fairness.requirements.extend(instance.assumed.iter().map(|assumed| Requirement {
            strong: assumed.premise.is_some(),
            demand: assumed.premise.map_or(Demand::Always, Demand::Where),
            served: Some(assumed.goal),
        }));
        fairness
    }
}

impl Semantics for Concrete<'_> {
    fn move_of(&self, label: Label) -> Option<MoveId> {
        Some(MoveId(label.0 as usize))
    }

    fn cells(&self, state: &[u64]) -> Vec<Value> {
        self.instance.layout.unpack(state)
    }

    fn trace(&self, path: &Path) -> Result<Trace, String> {
        Run::along(self, path).checked_trace(self.instance)
    }

    fn instance(&self) -> &Instance {
        self.instance
    }
}
