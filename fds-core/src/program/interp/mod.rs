//! The reference semantics of the lowered form.
//!
//! An [`Evaluator`] follows one path through a step, over any [`Cells`]. Where the step or the memory has a choice,
//! `Cells::choose` settles it; running the step again for each sequence of [`Choices`] gives all its successors.
//!
//! Start at `exec` for statements and `eval` for expressions. `plain` is `SeqCst` memory, and `packed` runs steps on
//! packed states.

mod choices;
mod eval;
mod exec;
mod packed;
mod plain;

pub(crate) use choices::Choices;
pub(crate) use eval::{Evaluator, MAX_TURNS};
pub(crate) use exec::check_fits;
pub(crate) use packed::Interpreter;
pub(crate) use plain::{Plain, Stepper, renumber_stamps};

use crate::program::instance::CellId;
use crate::program::ir::{Access, Horizon, OrderId, Stop, TaskId, Update, Value};

/// Given the value that a read-modify-write read, says what it writes, if anything.
pub(crate) type Decide<'a> = dyn FnMut(Value) -> Result<Option<Value>, Stop> + 'a;

/// The memory that a step runs against. Locations, locals and sleep keys are cells too, accessed as `Bare`.
pub(crate) trait Cells {
    fn read(&mut self, cell: CellId, access: Access) -> Result<Value, Stop>;

    /// The value has been checked against the cell's type.
    fn write(&mut self, cell: CellId, value: Value, access: Access) -> Result<(), Stop>;

    /// A cell's newest value, with no effect on memory.
    fn peek(&mut self, cell: CellId) -> Value;

    /// Picks one of `0..count`, where `count` is at least 2.
    fn choose(&mut self, count: u128) -> u128;

    /// Returns the value read. `decide` is pure, and may be asked about several values.
    fn update(&mut self, cell: CellId, update: &Update, decide: &mut Decide<'_>) -> Result<Value, Stop> {
        let access = Access::Atomic(update.success);
        let old = self.read(cell, access)?;
        if let Some(new) = decide(old)? {
            self.write(cell, new, access)?;
        }
        Ok(old)
    }

    fn fence(&mut self, _order: OrderId) -> Result<(), Stop> {
        Ok(())
    }

    /// The write of `critical` to its hidden cell.
    fn critical(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    /// Announces a wake on this futex, before the sleepers are looked for.
    fn wake(&mut self, _futex: CellId, _all: bool) -> Result<(), Stop> {
        Ok(())
    }

    /// The value of `first(task)` or `last(task)` for the member with this index.
    fn clock(&mut self, _horizon: Horizon, _task: TaskId, _member: Value) -> Result<Value, Stop> {
        Err(Stop::fault("`first` and `last` need the timed engine"))
    }
}

/// The memory of expressions that read no state.
pub(crate) struct NoState;

impl Cells for NoState {
    fn read(&mut self, _: CellId, _: Access) -> Result<Value, Stop> {
        unreachable!("the macro lets no static expression read the state")
    }

    fn write(&mut self, _: CellId, _: Value, _: Access) -> Result<(), Stop> {
        unreachable!("expressions do not write")
    }

    fn peek(&mut self, _: CellId) -> Value {
        unreachable!("the macro lets no static expression read the state")
    }

    fn choose(&mut self, _: u128) -> u128 {
        unreachable!("expressions do not choose")
    }
}
