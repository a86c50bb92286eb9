//! Runs a move with every access `SeqCst`, and lists the accesses of each path through it.

use crate::program::analysis::accesses::critical_cell;
use crate::program::instance::{CellId, Instance, MoveId};
use crate::program::interp::{Cells, Evaluator, Plain, renumber_stamps};
use crate::program::ir::{Access, Role, Stop, Value};

/// One way through a move. If it is blocked or fails, it has only read, and has changed nothing.
pub(super) struct Path {
    pub(super) accesses: Vec<Seen>,
    pub(super) after: Vec<Value>,
    pub(super) is_blocked: bool,
}

/// Every path through a move from a state.
pub(super) fn paths(instance: &Instance, state: &[Value], id: MoveId) -> Vec<Path> {
    let mut evaluator = Evaluator::new(instance);
    let mut log = Log { instance, memory: Plain::new(state.to_vec()), seen: Vec::new() };
    let mut paths = Vec::new();
    loop {
        let end = evaluator.take(id, &mut log);
        if end.is_ok() {
            renumber_stamps(instance, &mut log.memory);
        } else {
            log.memory.undo();
            log.seen.retain(|seen| !seen.writes);
        }
        let (accesses, after) = (std::mem::take(&mut log.seen), log.memory.state.clone());
        paths.push(Path { accesses, after, is_blocked: end == Err(Stop::Blocked) });
        log.memory.undo();
        if !log.memory.choices.advance() {
            return paths;
        }
    }
}

/// An access that a path made.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seen {
    pub(super) cell: CellId,
    pub(super) writes: bool,
    pub(super) bare: bool,
}

/// Plain memory that lists the accesses which can race or order. Futex waits and wakes do neither.
struct Log<'a> {
    instance: &'a Instance,
    memory: Plain,
    seen: Vec<Seen>,
}

impl Log<'_> {
    fn note(&mut self, cell: CellId, writes: bool, access: Access) {
        let role = self.instance.layout.cells[cell.0].var.map(|var| self.instance.program().vars[var.0].role);
        if access != Access::Futex && role != Some(Role::Sleep) {
            self.seen.push(Seen { cell, writes, bare: access == Access::Bare });
        }
    }
}

impl Cells for Log<'_> {
    fn read(&mut self, cell: CellId, access: Access) -> Result<Value, Stop> {
        self.note(cell, false, access);
        self.memory.read(cell, access)
    }

    fn write(&mut self, cell: CellId, value: Value, access: Access) -> Result<(), Stop> {
        self.note(cell, true, access);
        self.memory.write(cell, value, access)
    }

    fn peek(&mut self, cell: CellId) -> Value {
        self.memory.peek(cell)
    }

    fn choose(&mut self, count: u128) -> u128 {
        self.memory.choose(count)
    }

    fn critical(&mut self) -> Result<(), Stop> {
        self.seen.push(Seen { cell: critical_cell(self.instance), writes: true, bare: true });
        Ok(())
    }
}
