//! A program for given parameters: its cells, processes, moves and property instances, all numbered.
//!
//! A state is a `[Value]` with one entry for each cell, or those cells packed into words by the [`Layout`].
//!
//! This folder holds only the data, which `instantiate` builds. Start at [`Instance`].

mod cases;
mod layout;
mod moves;
mod overflows;

pub(crate) use cases::{Assumed, Predicate};
pub(crate) use layout::{Cell, CellId, Extent, Layout};
pub(crate) use moves::{Move, MoveId, Part};
pub(crate) use overflows::Overflows;

use std::sync::OnceLock;

use crate::decide::Case;
use crate::program::ir::{self, Initialised, LocationId, ProcessId, Program, Role, SlotId, Step, Value, VarId};
use crate::program::model::Model;

/// A position in [`Instance::actors`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ActorId(pub(crate) usize);

/// A single process, or one member of a family.
#[derive(Clone, Debug)]
pub(crate) struct Actor {
    pub(crate) process: ProcessId,
    /// The family's index; 0 for a single process.
    pub(crate) index: Value,
    /// The actor's name, such as `P[2]`.
    pub(crate) name: String,
    /// The cell that holds the actor's location.
    pub(crate) control: CellId,
    /// The cell that holds the key of the futex on which the actor sleeps.
    pub(crate) sleep: Option<CellId>,
    /// For each location, the moves whose first part is this actor's and starts there.
    pub(crate) moves_from: Vec<Vec<MoveId>>,
}

/// The actors of one process declaration, which are consecutive.
#[derive(Clone, Debug)]
pub(crate) struct Members {
    pub(crate) first: ActorId,
    /// The values of the index; `0..1` for a single process.
    pub(crate) indices: std::ops::Range<Value>,
}

impl Members {
    pub(crate) fn len(&self) -> usize {
        (self.indices.end - self.indices.start).max(0) as usize
    }

    pub(crate) fn actors(&self) -> impl Iterator<Item = ActorId> + use<> {
        (self.first.0..self.first.0 + self.len()).map(ActorId)
    }
}

/// Why a program has no instance for these parameters.
#[derive(Clone, Debug)]
pub(crate) struct Invalid {
    pub(crate) reason: String,
    /// Whether the problem violates `assertions`, as an initial value outside its type does.
    pub(crate) is_fault: bool,
}

/// Values for the binders of a rule or a property.
pub(crate) type Bindings = Vec<(SlotId, Value)>;

/// A system with everything static worked out.
pub(crate) struct Instance {
    pub(crate) model: Model,
    pub(crate) layout: Layout,
    /// The actors of each process declaration.
    pub(crate) members: Vec<Members>,
    pub(crate) actors: Vec<Actor>,
    /// Hidden moves by actor, step and binder values; then the visible ones.
    pub(crate) moves: Vec<Move>,
    pub(crate) predicates: Vec<Predicate>,
    /// For each declared property, its instances.
    pub(crate) cases: Vec<Vec<Case>>,
    /// Each instance of each `justice` and `compassion`.
    pub(crate) assumed: Vec<Assumed>,
    /// The initial state, with the least value in each cell of `open`.
    pub(crate) start: Vec<Value>,
    /// The cells declared `= any`.
    pub(crate) open: Vec<CellId>,
    /// Pays for a large instance.
    pub(super) _lease: Option<crate::search::Lease>,
    pub(crate) overflows: Overflows,
    /// The variables that hold a value at each location, by process. They are worked out when a trace first needs them.
    pub(crate) initialised: OnceLock<Vec<Initialised>>,
}

impl Instance {
    pub(crate) fn program(&self) -> &Program {
        &self.model.program
    }

    pub(crate) fn actor_ids(&self) -> impl Iterator<Item = ActorId> + use<> {
        (0..self.actors.len()).map(ActorId)
    }

    /// The member of a process with this index.
    pub(crate) fn actor_of(&self, process: ProcessId, index: Value) -> Option<ActorId> {
        let members = &self.members[process.0];
        members.indices.contains(&index).then(|| ActorId(members.first.0 + (index - members.indices.start) as usize))
    }

    pub(crate) fn step_of(&self, part: &Part) -> &Step {
        &self.program().processes[self.actors[part.actor.0].process.0].steps[part.step.0]
    }

    pub(crate) fn location(&self, state: &[Value], actor: ActorId) -> LocationId {
        LocationId(state[self.actors[actor.0].control.0] as usize)
    }

    pub(crate) fn is_done(&self, state: &[Value], actor: ActorId) -> bool {
        self.program().processes[self.actors[actor.0].process.0].locations[self.location(state, actor).0].done
    }

    /// Whether an actor is at a `noncritical` that it need not leave.
    pub(crate) fn is_resting(&self, state: &[Value], actor: ActorId) -> bool {
        let moves = &self.actors[actor.0].moves_from[self.location(state, actor).0];
        moves.iter().any(|id| self.step_of(&self.moves[id.0].parts[0]).may_rest())
    }

    pub(crate) fn all_done(&self, state: &[Value]) -> bool {
        self.actor_ids().all(|actor| self.is_done(state, actor))
    }

    /// An actor's copy of one of its process's variables.
    pub(crate) fn own_cells(&self, actor: ActorId, var: VarId) -> impl Iterator<Item = CellId> + use<> {
        self.layout.copy(var, actor.0 - self.members[self.actors[actor.0].process.0].first.0)
    }

    /// Whether an actor has made the load of a `fetch_update`, and has yet to return from that call.
    pub(crate) fn is_mid_update(&self, state: &[Value], actor: ActorId) -> bool {
        let owner = Some(self.actors[actor.0].process);
        let stage = self.program().vars.iter().position(|var| var.owner == owner && var.name == ir::UPDATE_STAGE);
        stage.is_some_and(|var| self.own_cells(actor, VarId(var)).any(|cell| state[cell.0] != 0))
    }

    /// The cells of the variables that the user wrote.
    pub(crate) fn visible_cells(&self) -> impl Iterator<Item = CellId> + '_ {
        let is_visible = |var: VarId| !matches!(self.program().vars[var.0].role, Role::Hidden | Role::Sleep);
        (0..self.layout.cells.len())
            .map(CellId)
            .filter(move |cell| self.layout.cells[cell.0].var.is_some_and(is_visible))
    }

    /// The moves that may be enabled in a state, going by the location of their first part.
    pub(crate) fn candidates<'a>(&'a self, state: &'a [Value]) -> impl Iterator<Item = MoveId> + 'a {
        self.actors.iter().flat_map(|actor| actor.moves_from[state[actor.control.0] as usize].iter().copied())
    }
}
