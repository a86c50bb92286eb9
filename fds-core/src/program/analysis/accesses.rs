//! What each move may do to memory that other processes see, worked out without running it.
//!
//! A footprint lists every access of every path, in the order of evaluation. An index that depends on the state stands
//! for all the cells of its variable.

use super::fold::Folder;
use super::footprint::cells_given;
pub(crate) use super::sites::Kind;
use super::sites::{self, Collector, Site, Target};
use crate::program::instance::{ActorId, CellId, Instance, Move, Part};
use crate::program::ir::{Expr, ProcessId, Program, Role, StepKind, VarId};
use crate::search::{Budget, Lease, StopReason};

/// What a cell is to the memory model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// A `shared` variable.
    Atomic,
    /// A `data` variable, or the hidden cell of `critical`.
    Data,
    /// A local or a location that another process acts on. It is never stale, and reading it synchronises.
    Signal,
    /// Anything else.
    Private,
}

/// One access in the text of a move.
#[derive(Clone, Debug)]
pub(crate) struct Touch {
    pub(crate) kind: Kind,
    /// The class of the cells, which is never `Private`. A fence counts as `Atomic`.
    pub(crate) class: Class,
    /// The cells that the access may reach.
    pub(crate) cells: Vec<CellId>,
    /// Whether the access reaches one cell, and does so on every path that completes the move.
    pub(crate) certain: bool,
    /// Whether the access may happen several times in one step.
    pub(crate) repeats: bool,
}

/// The footprints of an instance.
pub(crate) struct Footprints {
    /// The class of each cell, with one more entry for [`critical_cell`].
    pub(crate) classes: Vec<Class>,
    /// The accesses of each move.
    pub(crate) touches: Vec<Vec<Touch>>,
}

/// The cell that `critical` writes. It is not part of the state.
pub(crate) fn critical_cell(instance: &Instance) -> CellId {
    CellId(instance.layout.cells.len())
}

/// Whether a move is an `atomic` block or a rule, so that all it does is published together when it ends.
pub(crate) fn is_block(instance: &Instance, taken: &Move) -> bool {
    matches!(instance.step_of(&taken.parts[0]).kind, StepKind::Atomic | StepKind::Rule)
}

impl Footprints {
    #[cfg(any(test, feature = "symbolic"))]
    pub(crate) fn new(instance: &Instance) -> Self {
        Self::read(instance, false)
    }

    /// The footprints, worked out within the limits of a check. The lease pays for them.
    pub(crate) fn within(instance: &Instance, budget: &Budget) -> Result<(Self, Lease), StopReason> {
        let (mut footprints, mut lease) = (Self { classes: classes(instance), touches: Vec::new() }, budget.lease(0)?);
        let mut cells = 0;
        for each in &instance.moves {
            let touches = touches(instance, &footprints.classes, each, false);
            cells += touches.iter().map(|touch| touch.cells.len()).sum::<usize>();
            footprints.touches.push(touches);
            budget.charge(&mut lease, cells * size_of::<CellId>())?;
        }
        Ok((footprints, lease))
    }

    /// Here an index that is out of range stands for all the cells, since other parameters may bring it into range.
    pub(crate) fn for_any_size(instance: &Instance) -> Self {
        Self::read(instance, true)
    }

    fn read(instance: &Instance, any_size: bool) -> Self {
        let classes = classes(instance);
        let touches = instance.moves.iter().map(|each| touches(instance, &classes, each, any_size)).collect();
        Self { classes, touches }
    }
}

fn classes(instance: &Instance) -> Vec<Class> {
    let program = instance.program();
    let (vars, processes) = signals(program);
    let cells = instance.layout.cells.iter().map(|cell| match (cell.var, cell.owner) {
        (Some(var), _) if program.vars[var.0].role == Role::Shared => Class::Atomic,
        (Some(var), _) if program.vars[var.0].role == Role::Data => Class::Data,
        (Some(var), _) if vars.contains(&var) => Class::Signal,
        (None, Some(actor)) if processes.contains(&instance.actors[actor.0].process) => Class::Signal,
        _ => Class::Private,
    });
    cells.chain([Class::Data]).collect()
}

/// The locals, and the processes whose locations, that another process reads other than in an `assert!`.
fn signals(program: &Program) -> (Vec<VarId>, Vec<ProcessId>) {
    let (mut vars, mut processes) = (Vec::new(), Vec::new());
    for (reader, process) in (0..).map(ProcessId).zip(&program.processes) {
        let is_other = |owner, member: Option<&Expr>| owner != reader || member.is_some_and(|m| *m != Expr::Index);
        let sites = process.steps.iter().flat_map(sites::of_step);
        for site in sites.filter(|site| site.kind.reads() && !site.context.is_asserted) {
            if let Target::Place(place) = site.target {
                let owner = program.vars[place.var.0].owner;
                vars.extend(owner.filter(|&owner| is_other(owner, place.member.as_deref())).map(|_| place.var));
            } else if let Target::At { process, member, .. } = site.target {
                processes.extend(is_other(process, member).then_some(process));
            }
        }
    }
    (vars, processes)
}

/// A move evaluates the guards of all its parts, and then runs their bodies.
fn touches(instance: &Instance, classes: &[Class], taken: &Move, any_size: bool) -> Vec<Touch> {
    let (mut collector, mut touches) = (Collector::default(), Vec::new());
    let mut add = |part: &Part, sites: Vec<Site<'_>>| {
        for site in sites {
            let cells = cells(instance, part, site.target, any_size);
            let none = if site.target == Target::Nothing { Class::Atomic } else { Class::Private };
            let class = cells.first().map_or(none, |cell| classes[cell.0]);
            let (certain, repeats) = (!site.context.is_conditional && cells.len() == 1, site.context.repeats);
            touches.extend((class != Class::Private).then_some(Touch {
                kind: site.kind,
                class,
                cells,
                certain,
                repeats,
            }));
        }
    };
    taken.parts.iter().for_each(|part| add(part, collector.expr(&instance.step_of(part).guard).take()));
    taken.parts.iter().for_each(|part| add(part, collector.block(&instance.step_of(part).body).take()));
    touches
}

/// The cells that a target may be. Sleep keys and the order of stamps are outside the memory model.
fn cells(instance: &Instance, part: &Part, target: Target<'_>, any_size: bool) -> Vec<CellId> {
    let control = |actor: ActorId| instance.actors[actor.0].control;
    match target {
        Target::Place(place) => {
            let folder =
                Folder { instance, index: instance.actors[part.actor.0].index, bindings: part.bindings.clone() };
            let cells = cells_given(instance, place, |index| folder.value(index));
            if cells.is_empty() && any_size { cells_given(instance, place, |_| None) } else { cells }
        }
        Target::Cleared(var) => instance.own_cells(part.actor, var).collect(),
        Target::At { process, .. } => instance.members[process.0].actors().map(control).collect(),
        Target::Goto(_) => vec![control(part.actor)],
        Target::Critical => vec![critical_cell(instance)],
        Target::Sleepers | Target::Stamps | Target::Nothing => Vec::new(),
    }
}
