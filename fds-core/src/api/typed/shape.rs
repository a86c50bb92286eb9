//! The order in which a typed state lists an instance's cells. `generate/typed` in fds-macros declares fields in it.
//!
//! The shared variables come first; then each process, as its location and its named variables; then, if there are
//! any, the variables without a name. A family whose indices are not written from 0 has each member's index before it.

use super::Field;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::ir::{Expr, ProcessId, Program, Value, Var, VarId};

/// One number of a typed state.
#[derive(Clone, Copy)]
enum Item {
    /// A length or a member's index.
    Fixed(Value),
    Cell(CellId),
    /// A location, and the one that stands for that which `rounds(k)` adds after the `declared` ones.
    Location {
        cell: CellId,
        declared: Value,
        done: Value,
    },
}

/// Converts between an instance's cells and its typed states.
pub(crate) struct Shape(Vec<Item>);

impl Shape {
    /// Lays out the typed state. `declared` is the instance's program before any `rounds(k)`, whose counters are left
    /// out.
    pub(crate) fn new(instance: &Instance, declared: &Program) -> Self {
        let mut shape = Self(Vec::new());
        for var in named(declared, None) {
            shape.add_array(&instance.layout.extents[var.0].dims, &mut instance.layout.copy(var, 0));
        }
        for (id, process) in declared.processes.iter().enumerate() {
            let (members, indices) = (&instance.members[id], process.family.as_ref().map(|(_, range)| range));
            shape.0.extend(indices.map(|_| Item::Fixed(members.len() as Value)));
            for actor in members.actors() {
                let keyed = indices.filter(|range| range.start != Expr::Const(0));
                shape.0.extend(keyed.map(|_| Item::Fixed(instance.actors[actor.0].index)));
                shape.add_actor(instance, declared, actor);
            }
        }
        let is_hidden = |var: &Var| var.role.is_hidden();
        if declared.vars.iter().any(is_hidden) {
            let cells = (0..).map(CellId).zip(&instance.layout.cells);
            let hidden =
                cells.filter(|(_, cell)| cell.var.and_then(|var| declared.vars.get(var.0)).is_some_and(is_hidden));
            let hidden: Vec<_> = hidden.map(|(id, _)| id).collect();
            shape.add_array(&[hidden.len()], &mut hidden.into_iter());
        }
        shape
    }

    fn add_actor(&mut self, instance: &Instance, declared: &Program, id: ActorId) {
        let actor = &instance.actors[id.0];
        let locations = &declared.processes[actor.process.0].locations;
        let done = locations.iter().position(|location| location.done).unwrap_or(locations.len());
        self.0.push(Item::Location { cell: actor.control, declared: locations.len() as Value, done: done as Value });
        for var in named(declared, Some(actor.process)) {
            self.add_array(&instance.layout.extents[var.0].dims, &mut instance.own_cells(id, var));
        }
    }

    fn add_array(&mut self, dims: &[usize], cells: &mut dyn Iterator<Item = CellId>) {
        let Some((&len, inner)) = dims.split_first() else { return self.0.extend(cells.next().map(Item::Cell)) };
        self.0.push(Item::Fixed(len as Value));
        (0..len).for_each(|_| self.add_array(inner, cells));
    }

    /// The typed state with these cells.
    pub(crate) fn state<T: Field>(&self, cells: &[Value]) -> T {
        T::from_numbers(&self.numbers(cells))
    }

    fn numbers(&self, cells: &[Value]) -> Vec<Value> {
        let number = |item: &Item| match *item {
            Item::Fixed(number) => number,
            Item::Location { cell, declared, done } if cells[cell.0] == declared => done,
            Item::Cell(cell) | Item::Location { cell, .. } => cells[cell.0],
        };
        self.0.iter().map(number).collect()
    }

    /// The cells of a typed state. Its fields are public, so this panics if one was given a value outside its type.
    #[track_caller]
    pub(super) fn cells(&self, instance: &Instance, numbers: &[Value]) -> Vec<Value> {
        let (mut cells, title) = (instance.start.clone(), || instance.model.title());
        for (item, &number) in self.0.iter().zip(numbers) {
            match *item {
                Item::Fixed(fixed) => assert!(
                    number == fixed,
                    "this is no state of `{}`: it has the length or index {number} in place of {fixed}",
                    title()
                ),
                Item::Location { declared, .. } if number == declared => {
                    panic!("this is no state of `{}`: a process that loops is done only under `rounds(k)`", title())
                }
                Item::Cell(cell) | Item::Location { cell, .. } => {
                    let (fits, name) =
                        (instance.layout.cells[cell.0].domain.contains(number), || instance.cell_name(cell));
                    assert!(fits, "this is no state of `{}`: {number} does not fit `{}`", title(), name());
                    cells[cell.0] = number;
                }
            }
        }
        cells
    }
}

fn named(program: &Program, owner: Option<ProcessId>) -> impl Iterator<Item = VarId> {
    let vars = (0..).map(VarId).zip(&program.vars);
    vars.filter(move |(_, var)| var.owner == owner && !var.role.is_hidden()).map(|(id, _)| id)
}
