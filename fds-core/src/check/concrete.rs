//! An instance as a [`Space`]: its interleavings, untimed, with every access `SeqCst`.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use crate::check::replay::Run;
use crate::check::semantics::Semantics;
use crate::program::instance::{Instance, MoveId};
use crate::program::interp::Interpreter;
use crate::program::ir::{self, Value};
use crate::program::native::Kernels;
use crate::report::Trace;
use crate::search::space::{
    Batch, Demand, Duties, Ending, Event, Fairness, Label, Path, PredicateId, Requirement, Space, Truth,
};

/// States are packed by the instance's layout, and each label is a move.
pub(crate) struct Concrete<'a> {
    instance: &'a Instance,
    /// The compiled kernels. Without them, the interpreter does all the work.
    native: Option<Kernels<'a>>,
}

impl<'a> Concrete<'a> {
    pub(crate) fn new(instance: &'a Instance) -> Self {
        Self { instance, native: Kernels::new(instance) }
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
        match &self.native {
            Some(native) => native.expand(states, out),
            None => Interpreter::new(self.instance).expand(states, out),
        }
    }

    fn test(&self, predicate: PredicateId, states: &[u64], out: &mut Vec<Truth>) {
        if !self.native.as_ref().is_some_and(|native| native.test(predicate, states, out)) {
            let mut interpreter = Interpreter::new(self.instance);
            out.extend(states.chunks_exact(self.words()).map(|state| interpreter.test(predicate, state)));
        }
    }

    /// Lists one requirement for each fair step of each actor, then one for each declared assumption.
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
            fairness.duties.push(Duties { enables: owed.clone(), takes: owed, ..Duties::default() });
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

impl Run {
    /// Checks that the native code takes each step, and sees a final deadlock or fault. It may begin in any state.
    pub(crate) fn check_native(&self, instance: &Instance) -> Result<(), String> {
        let space = Concrete::new(instance);
        let expanded = |state: &[Value]| {
            let mut batch = Batch::default();
            space.expand(&instance.layout.pack(state), &mut batch);
            batch
        };
        for (number, (&id, states)) in (1..).zip(self.moves.iter().zip(self.states.windows(2))) {
            let next = instance.layout.pack(&states[1]);
            if !expanded(&states[0]).edges(space.words()).any(|(_, label, target)| label == id.into() && target == next)
            {
                return Err(format!("the native code does not take step {number}"));
            }
        }
        match self.ending {
            Ending::Event(event @ (Event::Deadlock | Event::Fault(_)))
                if !expanded(self.last()).events.contains(&(0, event)) =>
            {
                Err("the native code does not end as it does".to_owned())
            }
            _ => Ok(()),
        }
    }
}
