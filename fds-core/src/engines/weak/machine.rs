//! Runs every path through a move against weak memory, and leaves the state after each in its canonical form.

use super::memory::{Loc, Memory};
use super::plan::Plan;
use super::running::{Deed, Running};
use super::stamps;
use super::tidy::Tidier;
use crate::program::instance::{ActorId, MoveId};
use crate::program::interp::{Choices, Evaluator, Plain, renumber_stamps};
use crate::program::ir::{Stop, Value};
use crate::report::Fault;

/// How a path through a step ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// In a successor.
    Taken,
    /// Blocked, but only after reading data, which leads to a state with the same cells.
    Looked,
    Blocked,
    Fault(Fault),
}

/// Takes moves from one state at a time.
pub(super) struct Machine<'a> {
    evaluator: Evaluator<'a>,
    pub(super) tidier: Tidier<'a>,
    /// The memory of the state that it stands at.
    memory: Memory,
    pub(super) running: Running<'a>,
}

impl<'a> Machine<'a> {
    pub(super) fn new(plan: &'a Plan<'a>) -> Self {
        let running = Running::new(plan);
        Self { evaluator: Evaluator::new(plan.instance), tidier: Tidier::new(plan), memory: Memory::default(), running }
    }

    /// Puts an initial state into `running`.
    pub(super) fn begin(&mut self, cells: Vec<Value>) {
        self.running.memory = Memory::new(self.running.plan, &cells);
        self.running.cells = Plain::new(cells);
        self.settle();
    }

    /// Stands at a packed state.
    pub(super) fn load(&mut self, words: &[u64], memory: &[u8]) {
        let plan = self.running.plan;
        plan.instance.layout.unpack_into(words, &mut self.running.cells.state);
        self.running.cells.written.clear();
        self.memory.decode(plan, &self.running.cells.state, memory);
        stamps::restore(plan, &mut self.running.cells.state, &mut self.memory);
    }

    /// Stands at a state of a replay, and gives the messages of the next step this number.
    pub(super) fn stand(&mut self, cells: &[Value], memory: &Memory, step: usize) {
        (self.running.cells, self.running.step) = (Plain::new(cells.to_vec()), step);
        self.memory.copy_from(memory);
        stamps::restore(self.running.plan, &mut self.running.cells.state, &mut self.memory);
    }

    /// Visits the end of each path through a move, while `visit` returns true. Of those that end alike, one that reads
    /// the newest comes first.
    pub(super) fn each_end(&mut self, id: MoveId, mut visit: impl FnMut(&Self, End) -> bool) {
        let parts = &self.running.plan.instance.moves[id.0].parts;
        let actors = parts.iter().map(|part| part.actor);
        loop {
            self.running.reset(parts[0].actor, &self.memory);
            self.running.taken = id;
            if parts.len() > 1 {
                self.running.memory.meet(actors.clone());
            }
            let end = match self.evaluator.take(id, &mut self.running) {
                Ok(()) => End::Taken,
                Err(Stop::Fault(message)) => End::Fault(message),
                Err(Stop::Blocked) if parts.len() == 1 && self.running.has_only_looked() => End::Looked,
                Err(Stop::Blocked) => End::Blocked,
            };
            if end == End::Taken {
                self.running.finish();
                if parts.len() > 1 {
                    self.running.memory.meet(actors.clone());
                }
            } else {
                self.running.cells.undo();
                self.running.deeds.retain(|deed| !matches!(deed, Deed::Data { writes: true, .. }));
            }
            if matches!(end, End::Taken | End::Looked) {
                self.settle();
            }
            if !visit(self, end) {
                self.running.cells.choices = Choices::default();
            }
            self.running.cells.undo();
            if !self.running.cells.choices.advance() {
                return;
            }
        }
    }

    /// Visits the state in which an actor has come to see a location's newest message, without taking a step.
    pub(super) fn catch_up(&mut self, actor: ActorId, x: Loc, visit: impl FnOnce(&Self)) {
        self.running.reset(actor, &self.memory);
        self.running.memory.glance(actor, x);
        self.settle();
        visit(self);
        self.running.cells.undo();
    }

    /// Makes the state in `running` canonical.
    fn settle(&mut self) {
        let Running { plan, cells, memory, appended, .. } = &mut self.running;
        self.tidier.tidy(memory, &cells.state, appended);
        stamps::rank(plan, &cells.state, memory);
        renumber_stamps(plan.instance, cells);
    }
}
