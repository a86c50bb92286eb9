//! Checks a run that was found without the native code against it.

use super::Run;
use crate::check::concrete::Concrete;
use crate::program::instance::Instance;
use crate::program::ir::Value;
use crate::search::space::{Batch, Ending, Event, Space};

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
