//! The labels of a system's edges: each step of each actor with each value of its binders, and the composition of
//! those that share a visible action.

use super::{ActorId, Bindings, Instance};
use crate::program::ir::{ActionId, Direction, StepId, StepKind, Value};

/// A position in [`Instance::moves`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MoveId(pub(crate) usize);

/// One actor's share in a move.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) actor: ActorId,
    pub(crate) step: StepId,
    pub(crate) bindings: Bindings,
}

/// Steps that are taken together.
#[derive(Clone, Debug)]
pub(crate) struct Move {
    /// The steps, in the order of their actors. There is at least one, and a hidden move has exactly one.
    pub(crate) parts: Vec<Part>,
    /// The visible action and its arguments.
    pub(crate) action: Option<(ActionId, Vec<Value>)>,
}

impl Instance {
    pub(crate) fn direction(&self, part: &Part) -> Option<Direction> {
        self.step_of(part).action.as_ref().map(|usage| usage.direction)
    }

    /// The part that a trace shows a move under: the first that is no `input`.
    pub(crate) fn lead(&self, id: MoveId) -> &Part {
        let parts = &self.moves[id.0].parts;
        parts.iter().find(|part| self.direction(part) != Some(Direction::Input)).unwrap_or(&parts[0])
    }

    /// Whether a state is no deadlock if this move changes it.
    pub(crate) fn ends_deadlock(&self, id: MoveId) -> bool {
        self.step_of(&self.moves[id.0].parts[0]).kind != StepKind::SpuriousWake
    }

    /// Whether a state is no hang if this move changes it.
    pub(crate) fn ends_hang(&self, id: MoveId) -> bool {
        self.ends_deadlock(id) && !self.step_of(&self.moves[id.0].parts[0]).may_rest()
    }

    pub(crate) fn move_ids(&self) -> impl Iterator<Item = MoveId> + use<> {
        (0..self.moves.len()).map(MoveId)
    }

    /// Shows an action with its arguments: `crit(2)`.
    pub(crate) fn action_name(&self, (action, args): &(ActionId, Vec<Value>)) -> String {
        let (program, action) = (self.program(), &self.program().actions[action.0]);
        let args: Vec<_> = action.args.iter().zip(args).map(|(ty, &value)| program.show_value(ty, value)).collect();
        if args.is_empty() { action.name.clone() } else { format!("{}({})", action.name, args.join(", ")) }
    }
}
