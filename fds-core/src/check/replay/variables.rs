//! The variables that a trace shows: those that the user named, while they hold a value, each name once.

use rustc_hash::FxHashSet;

use crate::program::instance::{CellId, Instance};
use crate::program::ir::{Initialised, ResultVar, Role, Value, VarId};
use crate::report::Change;

/// The name and value of each variable in scope. Of two with one name, that is the inner.
pub(super) fn in_scope(instance: &Instance, state: &[Value]) -> Vec<(String, String)> {
    let cells = named_cells(instance).filter(|&cell| has_value(instance, state, cell));
    let variables = cells.map(|cell| (name(instance, cell), value(instance, state, cell))).collect();
    innermost(variables, |(name, _)| name)
}

/// What a step assigns. A variable that it brings into scope has no old value, and one that it clears has no new one,
/// and is left out.
pub(super) fn changes(instance: &Instance, before: &[Value], after: &[Value]) -> Vec<Change> {
    let change = |cell: CellId| {
        let could_differ = before[cell.0] != after[cell.0] || result_of(instance, cell).is_some();
        let (had, has) = (has_value(instance, before, cell), has_value(instance, after, cell));
        if !has || (had && !could_differ) {
            return None;
        }
        let (old, new) =
            (if had { value(instance, before, cell) } else { String::new() }, value(instance, after, cell));
        (old != new).then(|| Change { variable: name(instance, cell), old, new })
    };
    innermost(named_cells(instance).filter_map(change).collect(), |change| &change.variable)
}

/// The names of the variables that a step takes out of scope.
pub(super) fn dropped(instance: &Instance, before: &[Value], after: &[Value]) -> Vec<String> {
    let is_dropped = |&cell: &CellId| has_value(instance, before, cell) && !has_value(instance, after, cell);
    named_cells(instance).filter(is_dropped).map(|cell| name(instance, cell)).collect()
}

/// Every cell that a step changes, in scope or not, which is how some saved reports describe the step.
pub(crate) fn cell_changes(instance: &Instance, before: &[Value], after: &[Value]) -> Vec<Change> {
    let change = |cell: CellId| Change {
        variable: instance.cell_name(cell),
        old: instance.show(cell, before[cell.0]),
        new: instance.show(cell, after[cell.0]),
    };
    instance.visible_cells().filter(|cell| before[cell.0] != after[cell.0]).map(change).collect()
}

/// Keeps the last item of each name.
fn innermost<T>(mut items: Vec<T>, name: impl Fn(&T) -> &String) -> Vec<T> {
    let mut seen = FxHashSet::default();
    items.reverse();
    items.retain(|item| seen.insert(name(item).clone()));
    items.reverse();
    items
}

/// The cells of the variables that have a name in the source. A `Result` counts as the cell that says which it is.
fn named_cells(instance: &Instance) -> impl Iterator<Item = CellId> + '_ {
    let program = instance.program();
    let contents = program.results.iter().flat_map(|result| result.ok.iter().chain(&result.err));
    let unnamed: FxHashSet<VarId> = contents.chain(&program.unnamed).copied().collect();
    instance
        .visible_cells()
        .filter(move |cell| instance.layout.cells[cell.0].var.is_some_and(|var| !unnamed.contains(&var)))
}

fn has_value(instance: &Instance, state: &[Value], id: CellId) -> bool {
    let (program, cell) = (instance.program(), &instance.layout.cells[id.0]);
    let (Some(var), Some(actor)) = (cell.var, cell.owner) else { return true };
    if !matches!(program.vars[var.0].role, Role::Let | Role::Counter) || state[id.0] != cell.domain.least() {
        return true;
    }
    let initialised = instance.initialised.get_or_init(|| program.processes.iter().map(Initialised::new).collect());
    initialised[instance.actors[actor.0].process.0].is_assigned(instance.location(state, actor), var)
}

fn result_of(instance: &Instance, cell: CellId) -> Option<&ResultVar> {
    instance.program().results.iter().find(|result| Some(result.is_ok) == instance.layout.cells[cell.0].var)
}

fn name(instance: &Instance, cell: CellId) -> String {
    match result_of(instance, cell).zip(instance.layout.cells[cell.0].owner) {
        Some((result, actor)) => format!("{}.{}", instance.actors[actor.0].name, result.name),
        None => instance.cell_name(cell),
    }
}

fn value(instance: &Instance, state: &[Value], cell: CellId) -> String {
    let Some((result, actor)) = result_of(instance, cell).zip(instance.layout.cells[cell.0].owner) else {
        return instance.show(cell, state[cell.0]);
    };
    let (variant, vars) = if state[cell.0] != 0 { ("Ok", &result.ok) } else { ("Err", &result.err) };
    let cells = vars.iter().flat_map(|&var| instance.own_cells(actor, var));
    match &cells.map(|cell| instance.show(cell, state[cell.0])).collect::<Vec<_>>()[..] {
        [only] => format!("{variant}({only})"),
        parts => format!("{variant}(({}))", parts.join(", ")),
    }
}
