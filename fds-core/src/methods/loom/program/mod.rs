//! A system as real threads could run it: bounded by `rounds`, split into single accesses, and checked to need nothing
//! that atomics cannot do.
//!
//! Start at [`ThreadedSystem::new`]. `split` rewrites the statements, `paths` lists the `effect`s that a move would have,
//! and `stuck` says what a deadlock is for threads.

mod effect;
mod paths;
mod reads;
mod split;
mod stuck;

use std::sync::Arc;

pub(super) use effect::Effect;
pub(super) use paths::{MemoryView, Path, paths};
pub(super) use reads::Read;
pub(super) use split::{needs_split, split};
pub(super) use stuck::Stuck;

use super::runtime::MAX_THREADS;
use crate::options::{Memory, Options};
use crate::program::instance::{ActorId, CellId, Instance, Invalid};
use crate::program::ir::{Expr, Order, Place, ProcessId, Program, Role, SourceId, Step, Value};
use crate::program::model::Model;
use crate::search::Budget;

/// The most atomics and plain cells that loom is asked to create for each execution.
const MAX_CELLS: usize = 1 << 10;

/// Where a cell lives under loom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Storage {
    /// The atomic with this number.
    Atomic(usize),
    /// The plain cell with this number.
    Plain(usize),
    /// One of a process's own variables, which loom does not see.
    Own,
}

/// A system that loom can run. Actors are its threads.
pub(super) struct ThreadedSystem {
    /// The bounded program before it was split. Its steps and locations have the same numbers as the instance's.
    pub(super) whole: Model,
    pub(super) instance: Instance,
    /// The limits of the check, which hold from its set-up on.
    pub(super) budget: Budget,
    /// Where each cell lives.
    pub(super) storage: Vec<Storage>,
    /// The cell of each atomic.
    pub(super) atomics: Vec<CellId>,
    /// The number of the plain cell that `critical` writes, which is the last.
    pub(super) critical: usize,
    /// The cells of each actor's variables and location.
    pub(super) own: Vec<Vec<CellId>>,
    /// For each actor that `rounds` bounds, the cell that counts the rounds that it has begun.
    pub(super) round: Vec<Option<CellId>>,
}

impl ThreadedSystem {
    pub(super) fn new(model: &Model, options: &Options, budget: &Budget) -> Result<Arc<Self>, Invalid> {
        let refusal = |reason| Invalid { reason, is_fault: false };
        let mut program = Program::clone(&model.with_rounds(options.rounds).program);
        if options.memory == Memory::SeqCst {
            program.orderings.iter_mut().for_each(|site| site.order = Order::SeqCst);
        }
        let counters = model.program.vars.len()..program.vars.len();
        check_constructs(&program).map_err(refusal)?;
        let instance = Instance::within(model.with_program(split(&program, |_| true).map_err(refusal)?), budget)?;
        check_threads(&instance).map_err(refusal)?;

        let cells = || (0..instance.layout.cells.len()).map(CellId);
        let with_role = |role| cells().filter(|&cell| role_of(&instance, cell) == Some(role)).collect::<Vec<_>>();
        let (atomics, plain) = (with_role(Role::Shared), with_role(Role::Data));
        if atomics.len() + plain.len() > MAX_CELLS {
            return Err(refusal(format!("the system has more than {MAX_CELLS} shared cells, too many for loom")));
        }
        let mut storage = vec![Storage::Own; instance.layout.cells.len()];
        atomics.iter().enumerate().for_each(|(number, cell)| storage[cell.0] = Storage::Atomic(number));
        plain.iter().enumerate().for_each(|(number, cell)| storage[cell.0] = Storage::Plain(number));

        let owned = |actor| cells().filter(|cell| instance.layout.cells[cell.0].owner == Some(actor)).collect();
        let own: Vec<Vec<_>> = instance.actor_ids().map(owned).collect();
        let counts = |cell: &CellId| instance.layout.cells[cell.0].var.is_some_and(|var| counters.contains(&var.0));
        let round = own.iter().map(|cells| cells.iter().copied().find(counts)).collect();
        let whole = model.with_program(program);
        Ok(Arc::new(Self {
            whole,
            instance,
            budget: budget.clone(),
            storage,
            atomics,
            critical: plain.len(),
            own,
            round,
        }))
    }

    pub(super) fn program(&self) -> &Program {
        self.instance.program()
    }

    pub(super) fn state_bytes(&self) -> usize {
        self.instance.layout.cells.len() * size_of::<Value>()
    }

    pub(super) fn threads(&self) -> usize {
        self.instance.actors.len()
    }

    pub(super) fn name(&self, actor: ActorId) -> &str {
        &self.instance.actors[actor.0].name
    }

    pub(super) fn is_weak(&self) -> bool {
        self.program().first_weak_ordering().is_some()
    }

    /// Whether an actor has an outermost `loop` that `rounds` does not bound.
    pub(super) fn is_unbounded(&self, actor: ActorId) -> bool {
        self.program().has_rounds(self.instance.actors[actor.0].process)
    }

    /// The statement at which an actor stands, with its `file:line`.
    pub(super) fn cite_location(&self, state: &[Value], actor: ActorId) -> String {
        let process = &self.program().processes[self.instance.actors[actor.0].process.0];
        self.program().cite(process.locations[self.instance.location(state, actor).0].source)
    }

    /// The statements that were split, each once.
    pub(super) fn split_statements(&self) -> Vec<SourceId> {
        let program = &self.whole.program;
        let mut sources: Vec<_> = program.steps().filter(|step| needs_split(program, step)).map(|s| s.source).collect();
        sources.sort_by_key(|&source| (program.source(source).line, program.source(source).column));
        sources.dedup_by_key(|source| (program.source(*source).line, program.source(*source).column));
        sources
    }

    /// Words an outcome, as in `x = 1, A.r = 0`.
    pub(super) fn show_outcome(&self, outcome: &[Value]) -> String {
        let show = |(cell, &value)| format!("{} = {}", self.instance.cell_name(cell), self.instance.show(cell, value));
        let pairs: Vec<_> = outcome_cells(&self.instance).zip(outcome).map(show).collect();
        if pairs.is_empty() { "all done".to_owned() } else { pairs.join(", ") }
    }
}

/// The values of the `shared`, `data` and `local` variables.
pub(super) fn outcome(instance: &Instance, state: &[Value]) -> Vec<Value> {
    outcome_cells(instance).map(|cell| state[cell.0]).collect()
}

fn outcome_cells(instance: &Instance) -> impl Iterator<Item = CellId> + '_ {
    let counts = |cell: &CellId| matches!(role_of(instance, *cell), Some(Role::Shared | Role::Data | Role::Local));
    (0..instance.layout.cells.len()).map(CellId).filter(counts)
}

fn role_of(instance: &Instance, cell: CellId) -> Option<Role> {
    instance.layout.cells[cell.0].var.map(|var| instance.program().vars[var.0].role)
}

/// Refuses what threads over atomics have no way to do.
fn check_constructs(program: &Program) -> Result<(), String> {
    let refuse = |source, why: &str| Err(format!("{} cannot run on real atomics: {why}", program.cite(source)));
    if let Some(timing) = program.first_timing() {
        return refuse(timing.source, "threads keep no time bounds");
    }
    if let Some(var) = program.vars.iter().find(|var| var.ty.holds_stamp()) {
        return refuse(var.source, "a `Stamp` is unbounded; use an integer, with `rounds` to bound it");
    }
    for (id, process) in program.processes.iter().enumerate() {
        if let Some(step) = process.steps.iter().find(|step| looks_into_another(program, ProcessId(id), step)) {
            return refuse(step.source, "it reads another process's location or local; use a `shared` variable");
        }
    }
    Ok(())
}

fn looks_into_another(program: &Program, own: ProcessId, step: &Step) -> bool {
    let is_other = |process: ProcessId, member: &Option<Box<Expr>>| {
        process != own || member.as_deref().is_some_and(|member| *member != Expr::Index)
    };
    step.any(|node| match Read::of(node) {
        Some(Read::Location { process, member, .. }) => is_other(process, member),
        Some(Read::Variable(Place { var, member, .. })) => {
            program.vars[var.0].owner.is_some_and(|owner| is_other(owner, member))
        }
        None => false,
    })
}

fn check_threads(instance: &Instance) -> Result<(), String> {
    let program = instance.program();
    if instance.actors.is_empty() {
        return Err("the system has no process for loom to run".to_owned());
    }
    if let Some(extra) = instance.actors.get(MAX_THREADS) {
        return Err(format!(
            "the system needs {} threads, and loom has {MAX_THREADS}: there is none for {} of {}",
            instance.actors.len(),
            extra.name,
            program.cite(program.processes[extra.process.0].source)
        ));
    }
    match instance.moves.iter().find(|each| each.parts.len() > 1) {
        Some(joint) => Err(format!(
            "{} cannot run on real atomics: several processes take it in one step",
            program.cite(instance.step_of(&joint.parts[0]).source)
        )),
        None => Ok(()),
    }
}
