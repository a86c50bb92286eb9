//! Lists the paths through a move, with the accesses that each would make, and makes none of them.

use super::effect::{Effect, fuse};
use super::{Storage, ThreadedSystem};
use crate::program::instance::{CellId, Instance, MoveId};
use crate::program::interp::{Cells, Choices, Decide, Evaluator};
use crate::program::ir::{Access, Order, OrderId, StepKind, Stop, Update, Value};

/// The most paths through one move.
const MAX_PATHS: usize = 1 << 12;

/// One way through a move.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub(crate) id: MoveId,
    pub(crate) effects: Vec<Effect>,
    /// Every cell that the path writes, in order.
    pub(crate) writes: Vec<(CellId, Value)>,
    pub(crate) end: Result<(), Stop>,
}

impl Path {
    pub(crate) fn apply(&self, state: &mut [Value]) {
        self.writes.iter().for_each(|&(cell, value)| state[cell.0] = value);
    }

    pub(crate) fn kind(&self, instance: &Instance) -> StepKind {
        instance.step_of(instance.lead(self.id)).kind
    }

    /// The path's statement, with `file:line`.
    pub(crate) fn cite(&self, instance: &Instance) -> String {
        instance.program().cite(instance.step_of(instance.lead(self.id)).source)
    }
}

/// The memory that paths are worked out against.
pub(crate) trait MemoryView {
    /// A cell's newest value.
    fn value(&self, cell: CellId) -> Value;

    /// Comes before each access to a `shared` or `data` cell, and returns the value that a read would give. `load` is
    /// the ordering of a plain load that every path through the move begins with.
    fn reach(&mut self, cell: CellId, load: Option<Order>) -> Value;
}

/// Appends every path through a move, the blocked ones too. An error says why threads cannot take it.
pub(crate) fn paths(
    system: &ThreadedSystem,
    evaluator: &mut Evaluator<'_>,
    memory: &mut dyn MemoryView,
    id: MoveId,
    out: &mut Vec<Path>,
) -> Result<(), String> {
    let instance = &system.instance;
    let kind = instance.step_of(instance.lead(id)).kind;
    let mut choices = Choices::default();
    for number in 1..=MAX_PATHS {
        if number % 64 == 0 {
            system.budget.tick().map_err(|cut| cut.to_string())?;
        }
        let path = Path { id, effects: Vec::new(), writes: Vec::new(), end: Ok(()) };
        let mut recorder = Recorder { system, memory, choices: &mut choices, path, is_first: kind == StepKind::Plain };
        let end = evaluator.take(id, &mut recorder);
        let mut path = Path { end, ..recorder.path };
        if matches!(kind, StepKind::Atomic | StepKind::Rule) && !fuse(&mut path.effects) {
            return Err(format!(
                "{} cannot run on real atomics: it is one step, but accesses more than one variable",
                path.cite(instance)
            ));
        }
        out.push(path);
        if !choices.advance() {
            return Ok(());
        }
    }
    let statement = instance.program().cite(instance.step_of(instance.lead(id)).source);
    Err(format!("{statement} has more than {MAX_PATHS} results, too many for loom"))
}

/// Records the accesses and writes of one path.
struct Recorder<'a> {
    system: &'a ThreadedSystem,
    memory: &'a mut dyn MemoryView,
    choices: &'a mut Choices,
    path: Path,
    /// Whether the path is that of a plain statement that has neither chosen nor accessed anything yet.
    is_first: bool,
}

impl Recorder<'_> {
    fn order(&self, access: Access) -> Order {
        match access {
            Access::Atomic(id) => self.system.program().orderings[id.0].order,
            Access::Bare | Access::Futex => Order::SeqCst,
        }
    }

    fn written(&self, cell: CellId) -> Option<Value> {
        self.path.writes.iter().rfind(|(written, _)| *written == cell).map(|&(_, value)| value)
    }

    fn reach(&mut self, cell: CellId, load: Option<Order>) -> Value {
        let is_first = std::mem::take(&mut self.is_first);
        let value = self.memory.reach(cell, load.filter(|_| is_first));
        self.written(cell).unwrap_or(value)
    }
}

impl Cells for Recorder<'_> {
    fn read(&mut self, cell: CellId, access: Access) -> Result<Value, Stop> {
        let (storage, order) = (self.system.storage[cell.0], self.order(access));
        if storage == Storage::Own {
            return Ok(self.peek(cell));
        }
        let is_load = matches!(storage, Storage::Atomic(_)) && access != Access::Futex;
        let value = self.reach(cell, is_load.then_some(order));
        self.path.effects.push(match storage {
            Storage::Atomic(_) if is_load => Effect::Load { cell, value, order },
            Storage::Atomic(_) => Effect::Wait { cell, value },
            Storage::Plain(_) | Storage::Own => Effect::Plain { cell: Some(cell), is_write: false },
        });
        Ok(value)
    }

    fn write(&mut self, cell: CellId, value: Value, access: Access) -> Result<(), Stop> {
        let effect = match self.system.storage[cell.0] {
            Storage::Atomic(_) => Some(Effect::Store { cell, value, order: self.order(access) }),
            Storage::Plain(_) => Some(Effect::Plain { cell: Some(cell), is_write: true }),
            Storage::Own => None,
        };
        if let Some(effect) = effect {
            self.reach(cell, None);
            self.path.effects.push(effect);
        }
        self.path.writes.push((cell, value));
        Ok(())
    }

    fn peek(&mut self, cell: CellId) -> Value {
        self.written(cell).unwrap_or_else(|| self.memory.value(cell))
    }

    fn choose(&mut self, count: u128) -> u128 {
        self.is_first = false;
        self.choices.choose(count)
    }

    fn update(&mut self, cell: CellId, update: &Update, decide: &mut Decide<'_>) -> Result<Value, Stop> {
        let old = self.reach(cell, None);
        let new = decide(old)?;
        let order = |id| self.order(Access::Atomic(id));
        let effect = match new {
            Some(new) => Effect::Update { cell, old, new, order: order(update.success) },
            None => Effect::Load { cell, value: old, order: update.failure.map_or(Order::Relaxed, order) },
        };
        self.path.effects.push(effect);
        self.path.writes.extend(new.map(|new| (cell, new)));
        Ok(old)
    }

    fn fence(&mut self, order: OrderId) -> Result<(), Stop> {
        self.is_first = false;
        self.path.effects.push(Effect::Fence(self.order(Access::Atomic(order))));
        Ok(())
    }

    fn critical(&mut self) -> Result<(), Stop> {
        self.is_first = false;
        self.path.effects.push(Effect::Plain { cell: None, is_write: true });
        Ok(())
    }

    fn wake(&mut self, cell: CellId, all: bool) -> Result<(), Stop> {
        self.reach(cell, None);
        self.path.effects.push(Effect::Wake { cell, all });
        Ok(())
    }
}
