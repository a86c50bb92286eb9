//! The names and values of cells, as both abstractions print them.

use super::shape::{Shape, Values};
use super::sorts::FieldId;
use crate::program::ir::{LocationId, Role, Value};

/// `flag[a]` or `W.seen`; for a location, the process. Sized axes are named by `members`, and left out beyond those.
pub(super) fn cell_name(shape: &Shape, id: FieldId, position: usize, members: &[&str]) -> String {
    let (program, field, mut members) = (shape.program(), &shape.fields[id], members.iter());
    let mut subscripts = field.indices(position).into_iter().map(|index| {
        let index = index.map(|index| index.to_string()).or_else(|| members.next().map(|name| (*name).to_owned()));
        index.map(|index| format!("[{index}]"))
    });
    let owner = shape.owner(id).map(|owner| &program.processes[owner.0]).and_then(|process| match process.family {
        Some(_) => Some(process.name.clone() + &subscripts.next()??),
        None => Some(process.name.clone()),
    });
    let var = field.var.map(|var| program.vars[var.0].name.clone());
    owner.into_iter().chain(var).collect::<Vec<_>>().join(".") + &subscripts.flatten().collect::<String>()
}

/// A cell's value as the user would write it.
pub(super) fn show_known(shape: &Shape, field: FieldId, value: Value) -> String {
    let program = shape.program();
    match (shape.fields[field].var, shape.owner(field)) {
        (Some(var), _) => program.show_value(&program.vars[var.0].ty, value),
        (None, Some(process)) => program.location_name(process, LocationId(value as usize)),
        (None, None) => unreachable!("a field is a variable or a location"),
    }
}

/// Whether a cell is worth showing. That is false for a temporary that holds the least value of its type, as it does
/// when it is not in use.
pub(super) fn is_shown(shape: &Shape, id: FieldId, value: Value) -> bool {
    let field = &shape.fields[id];
    let least = match &field.values {
        Values::Fixed(values) => values.start,
        Values::Sized(range) => shape.affine(&range.start).map_or(0, |start| start.constant),
        Values::Stamp => 0,
    };
    let is_temporary = matches!(shape.role(id), Some(Role::Let | Role::Counter | Role::Hidden | Role::Sleep));
    !is_temporary || !(field.is_none(value) || (field.options == 0 && value == least))
}

/// `N`, `N + 1` or `N - 1`.
pub(super) fn show_size(shape: &Shape, offset: Value) -> String {
    let size = &shape.program().params[0];
    match offset {
        0 => size.clone(),
        ..0 => format!("{size} - {}", -offset),
        _ => format!("{size} + {offset}"),
    }
}
