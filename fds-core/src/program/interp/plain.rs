//! Sequentially consistent memory, and the successors of a state in it.

use super::{Cells, Choices, Evaluator};
use crate::program::instance::{CellId, Instance, MoveId};
use crate::program::ir::{Access, Stop, Value};
use crate::report::Fault;
use crate::search::space::PredicateId;

/// An unpacked state that remembers how to undo its writes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Plain {
    pub(crate) state: Vec<Value>,
    /// Each cell written, with the value that it had.
    pub(crate) written: Vec<(CellId, Value)>,
    pub(crate) choices: Choices,
}

impl Plain {
    pub(crate) fn new(state: Vec<Value>) -> Self {
        Self { state, ..Self::default() }
    }

    pub(crate) fn set(&mut self, cell: CellId, value: Value) {
        self.written.push((cell, std::mem::replace(&mut self.state[cell.0], value)));
    }

    pub(crate) fn undo(&mut self) {
        while let Some((cell, value)) = self.written.pop() {
            self.state[cell.0] = value;
        }
    }
}

impl Cells for Plain {
    fn read(&mut self, cell: CellId, _: Access) -> Result<Value, Stop> {
        Ok(self.state[cell.0])
    }

    fn write(&mut self, cell: CellId, value: Value, _: Access) -> Result<(), Stop> {
        self.set(cell, value);
        Ok(())
    }

    fn peek(&mut self, cell: CellId) -> Value {
        self.state[cell.0]
    }

    fn choose(&mut self, count: u128) -> u128 {
        self.choices.choose(count)
    }
}

/// Renumbers the nonzero stamps 1, 2, …, keeping their order.
pub(crate) fn renumber_stamps(instance: &Instance, memory: &mut Plain) {
    let cells = &instance.layout.stamps;
    let mut ranks: Vec<_> = cells.iter().map(|cell| memory.state[cell.0]).filter(|&stamp| stamp > 0).collect();
    ranks.sort_unstable();
    ranks.dedup();
    for &cell in cells {
        if let Ok(rank) = ranks.binary_search(&memory.state[cell.0]) {
            memory.set(cell, rank as Value + 1);
        }
    }
}

/// Takes moves from one state at a time.
pub(crate) struct Stepper<'a> {
    instance: &'a Instance,
    evaluator: Evaluator<'a>,
    memory: Plain,
}

impl<'a> Stepper<'a> {
    pub(crate) fn new(instance: &'a Instance) -> Self {
        Self { instance, evaluator: Evaluator::new(instance), memory: Plain::default() }
    }

    /// A stepper that stands at this state.
    pub(crate) fn at(instance: &'a Instance, state: &[Value]) -> Self {
        Self { memory: Plain::new(state.to_vec()), ..Self::new(instance) }
    }

    /// Stands at a packed state.
    pub(crate) fn load(&mut self, words: &[u64]) {
        self.instance.layout.unpack_into(words, &mut self.memory.state);
    }

    pub(crate) fn state(&self) -> &[Value] {
        &self.memory.state
    }

    /// Visits the end of each path through a move that is not blocked: the memory after it, or its fault.
    pub(crate) fn each_result(&mut self, id: MoveId, mut visit: impl FnMut(Result<&Plain, Fault>)) {
        self.each_path(id, |end| {
            end.into_iter().for_each(&mut visit);
            true
        });
    }

    /// Visits the end of each path through a move, as `None` if it is blocked, while `visit` returns true.
    pub(crate) fn each_path(&mut self, id: MoveId, mut visit: impl FnMut(Option<Result<&Plain, Fault>>) -> bool) {
        loop {
            let goes_on = match self.evaluator.take(id, &mut self.memory) {
                Ok(()) => {
                    renumber_stamps(self.instance, &mut self.memory);
                    visit(Some(Ok(&self.memory)))
                }
                Err(Stop::Fault(fault)) => visit(Some(Err(fault))),
                Err(Stop::Blocked) => visit(None),
            };
            self.memory.undo();
            if !goes_on {
                self.memory.choices = Choices::default();
            }
            if !self.memory.choices.advance() {
                return;
            }
        }
    }

    /// The states and faults that a move leads to; none if it is disabled.
    pub(crate) fn results(&mut self, id: MoveId) -> Vec<Result<Vec<Value>, Fault>> {
        let mut results = Vec::new();
        self.each_result(id, |result| results.push(result.map(|memory| memory.state.clone())));
        results
    }

    /// Every enabled move, with each state or fault that it leads to.
    pub(crate) fn successors(&mut self) -> Vec<(MoveId, Result<Vec<Value>, Fault>)> {
        let moves: Vec<_> = self.instance.candidates(self.state()).collect();
        moves.into_iter().flat_map(|id| self.results(id).into_iter().map(move |result| (id, result))).collect()
    }

    /// A predicate's value, or its fault.
    pub(crate) fn test(&mut self, predicate: PredicateId) -> Result<bool, Fault> {
        self.evaluator.predicate(predicate, &mut self.memory).map_err(Stop::into_fault)
    }
}
