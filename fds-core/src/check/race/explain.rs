//! A race, and the sentences that describe it, for every engine.

use crate::memory::Rival;
use crate::program::analysis::accesses::critical_cell;
use crate::program::instance::{CellId, Instance, MoveId};

/// Two accesses to one data cell that nothing orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Race {
    pub(crate) cell: CellId,
    pub(crate) first: Side,
    pub(crate) second: Side,
}

/// One access of a race.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Side {
    pub(crate) by: MoveId,
    pub(crate) writes: bool,
}

impl Rival {
    /// Whether an access to the cell is of this kind. The last that is, is the rival.
    pub(crate) fn fits(self, instance: &Instance, access: Side) -> bool {
        match self {
            Self::LastWrite => access.writes,
            Self::LastReadBy(reader) => {
                !access.writes && instance.moves[access.by.0].parts.iter().any(|part| part.actor.0 == reader.0)
            }
        }
    }
}

/// When an access of a race is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    /// The access is made in the step of the trace with this number.
    Step(usize),
    /// The access is made by a guard that was false, and so in no step.
    Waiting,
    /// Right after the trace.
    Next,
}

impl Race {
    /// Sentences that name both accesses and their lines. The second access comes right after the trace.
    pub(crate) fn explain(&self, instance: &Instance, first: Moment) -> Vec<String> {
        let subject = if self.cell == critical_cell(instance) {
            "the data that `critical` stands for".to_owned()
        } else {
            format!("`{}`", instance.cell_name(self.cell))
        };
        let line = |side: Side, moment: Moment| {
            let part = instance.lead(side.by);
            let (will, did) = if side.writes { ("write", "wrote") } else { ("read", "read") };
            let verb = match moment {
                Moment::Step(step) => format!("{did} it in step {step}"),
                Moment::Waiting => format!("{did} it while it waited"),
                Moment::Next => format!("is about to {will} it"),
            };
            let statement = instance.program().cite(instance.step_of(part).source);
            format!("  {} {verb}, at {statement}.", instance.actors[part.actor.0].name)
        };
        let head = format!("Neither of these accesses to {subject} happens before the other:");
        vec![head, line(self.first, first), line(self.second, Moment::Next)]
    }
}
