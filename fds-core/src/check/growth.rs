//! Names the variables that keep a search from ending: those that take new values at every depth.

use std::collections::BTreeSet;

use super::semantics::Semantics;
use crate::program::instance::Instance;
use crate::program::ir::{Role, Value};
use crate::search::Sample;

/// A variable with no more values than this soon has had them all.
const NARROW: u128 = 64;

/// A variable that has had fewer values than this is not said to grow.
const MIN_VALUES: usize = 6;

/// A warning about the variables that have a new value in each part of the sample, if there are any.
pub(super) fn warning(space: &dyn Semantics, sample: &Sample) -> Option<String> {
    let (instance, vars) = (space.instance(), &space.instance().program().vars);
    let mut growing = growing(space, sample);
    // A `let` variable holds only what it was given, so it is named only if nothing else grows.
    let is_declared = |&var: &usize| matches!(vars[var].role, Role::Shared | Role::Data | Role::Local);
    if growing.iter().any(is_declared) {
        growing.retain(is_declared);
    }
    let names: BTreeSet<_> = growing.into_iter().map(|var| name(instance, var)).collect();
    let verb = if names.len() == 1 { "keeps" } else { "keep" };
    let names = Vec::from_iter(names).join(", ");
    (!names.is_empty()).then(|| {
        format!(
            "{names} {verb} taking new values, so the search may never end; bound the runs with `.rounds(k)`, or \
             leave out a counter that nothing depends on"
        )
    })
}

fn growing(space: &dyn Semantics, sample: &Sample) -> Vec<usize> {
    let (layout, vars) = (&space.instance().layout, &space.instance().program().vars);
    let wide: Vec<_> = (layout.cells.iter().enumerate())
        .filter_map(|(id, cell)| Some((id, cell.var.filter(|_| cell.domain.len() > NARROW)?.0)))
        .filter(|&(_, var)| !vars[var].role.is_hidden())
        .collect();
    if wide.is_empty() {
        return Vec::new();
    }
    let (mut seen, mut grows) = (vec![BTreeSet::<Value>::new(); vars.len()], vec![true; vars.len()]);
    for part in sample {
        let before: Vec<_> = seen.iter().map(BTreeSet::len).collect();
        for cells in part.chunks_exact(space.words()).map(|state| space.cells(state)) {
            wide.iter().for_each(|&(cell, var)| seen[var].extend([cells[cell]]));
        }
        (0..vars.len()).for_each(|var| grows[var] &= seen[var].len() > before[var]);
    }
    (0..vars.len()).filter(|&var| grows[var] && seen[var].len() >= MIN_VALUES).collect()
}

fn name(instance: &Instance, var: usize) -> String {
    let (program, var) = (instance.program(), &instance.program().vars[var]);
    format!("`{}` ({})", var.name, program.place_of(var.source))
}
