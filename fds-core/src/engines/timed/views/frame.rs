//! An instance with a few members of the family, and the views of its states.
//!
//! A state is a list of values: the cells outside the family, then those of each member in turn. A variable may name a
//! *stranger*, which is a member that the state does not have. In a view the strangers are numbered after the members,
//! in the order in which they occur.

use super::family::{Family, MAX_STRANGERS};
use crate::check::concrete::Concrete;
use crate::engines::timed::clocks::{Clock, ClockBounds};
use crate::engines::timed::tasks::Tasks;
use crate::engines::timed::zone::Limits;
use crate::program::instance::{CellId, Instance, MoveId};
use crate::program::ir::{Value, VarId};
use crate::search::Budget;
use crate::search::space::{Batch, Space};

/// An instance, with its cells in the order of a state.
pub(super) struct Frame<'a> {
    family: &'a Family<'a>,
    pub(super) instance: &'a Instance,
    pub(super) tasks: Tasks,
    pub(super) bounds: ClockBounds,
    pub(super) members: usize,
    /// The number of cells outside the family.
    pub(super) shared: usize,
    /// The cell at each position of a state.
    cells: Vec<CellId>,
    /// For each position that holds a name, the value that names the first member.
    pub(super) first_names: Vec<Option<Value>>,
    space: Concrete<'a>,
}

impl<'a> Frame<'a> {
    pub(super) fn new(family: &'a Family<'a>, instance: &'a Instance, budget: &Budget) -> Result<Self, String> {
        let (vars, members) = (&instance.program().vars, &instance.members[family.process.0]);
        let mut own = Vec::new();
        for actor in members.actors() {
            own.push(instance.actors[actor.0].control);
            let locals = (0..vars.len()).filter(|&var| vars[var].owner == Some(family.process));
            own.extend(locals.flat_map(|var| instance.own_cells(actor, VarId(var))));
        }
        let var_of = |cell: &CellId| instance.layout.cells[cell.0].var;
        let mut cells: Vec<_> = (0..instance.layout.cells.len()).map(CellId).filter(|c| !own.contains(c)).collect();
        cells.sort_by_key(var_of);
        let shared = cells.len();
        cells.extend(own);
        let first_names: Vec<_> = cells.iter().map(|cell| family.first_names[var_of(cell)?.0]).collect();
        if first_names.iter().flatten().count() > MAX_STRANGERS {
            return Err("too many variables hold the index of a process".to_owned());
        }
        let tasks = Tasks::new(instance).map_err(|invalid| invalid.reason)?;
        let limits = tasks.windows.iter().map(|window| window.upper.or(Some(tasks.greatest_constant())));
        let limits = limits.map(|limit| Limits { lower: limit, upper: limit }).collect();
        let bounds = ClockBounds { budget: budget.clone(), windows: tasks.windows.clone(), limits };
        let (members, space) = (members.len(), Concrete::new(instance));
        Ok(Self { family, instance, tasks, bounds, members, shared, cells, first_names, space })
    }

    /// The state that has these values in the instance's cells.
    pub(super) fn state(&self, cells: &[Value]) -> Vec<Value> {
        self.cells.iter().map(|cell| cells[cell.0]).collect()
    }

    /// The values of the instance's cells in a state.
    pub(super) fn cells(&self, state: &[Value]) -> Vec<Value> {
        let mut cells = vec![0; state.len()];
        self.cells.iter().zip(state).for_each(|(cell, &value)| cells[cell.0] = value);
        cells
    }

    pub(super) fn expand(&self, state: &[Value]) -> Batch {
        let mut batch = Batch::default();
        self.space.expand(&self.instance.layout.pack(&self.cells(state)), &mut batch);
        batch
    }

    /// The positions of a member's cells.
    pub(super) fn positions(&self, member: usize) -> std::ops::Range<usize> {
        let len = (self.cells.len() - self.shared) / self.members;
        self.shared + member * len..self.shared + (member + 1) * len
    }

    /// The member or stranger that a value at this position names, counting from 0.
    pub(super) fn named(&self, position: usize, value: Value) -> Option<usize> {
        self.first_names[position].filter(|&first| value >= first).map(|first| (value - first) as usize)
    }

    /// The member that takes a move, if one does.
    pub(super) fn member_taking(&self, id: MoveId) -> Option<usize> {
        let actor = &self.instance.actors[self.instance.lead(id).actor.0];
        (actor.process == self.family.process).then(|| (actor.index - self.family.start) as usize)
    }

    /// The view of a state that keeps these members, in this order.
    pub(super) fn view(&self, state: &[Value], kept: &[usize]) -> Vec<Value> {
        let mut names = kept.to_vec();
        let renamed = |position: usize| {
            let Some(name) = self.named(position, state[position]) else { return state[position] };
            let new = names.iter().position(|&known| known == name).unwrap_or_else(|| {
                names.push(name);
                names.len() - 1
            });
            state[position] - name as Value + new as Value
        };
        (0..self.shared).chain(kept.iter().flat_map(|&member| self.positions(member))).map(renamed).collect()
    }

    /// The clock here that is a clock of the view that keeps these members.
    pub(super) fn clock(&self, view: &Frame<'_>, clock: Clock, kept: &[usize]) -> Clock {
        let (task, start) = (&view.tasks.all[clock.index()], self.family.start);
        let is_members = self.family.program().tasks[task.declared.0].owner == Some(self.family.process);
        let member = if is_members { start + kept[(task.member - start) as usize] as Value } else { task.member };
        self.tasks.clock(task.declared, member).expect("all members have the same tasks")
    }

    /// Whether a view could be one member, together with as many as fit of those that are named outside the family.
    pub(super) fn prefers_named(&self, view: &[Value]) -> bool {
        let named: Vec<_> = (0..self.shared).filter_map(|position| self.named(position, view[position])).collect();
        named.iter().all(|&name| name < self.members) || (0..self.members).filter(|m| !named.contains(m)).count() <= 1
    }
}
