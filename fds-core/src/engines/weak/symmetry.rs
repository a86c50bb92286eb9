//! Extends the renaming of processes to the memory, so that symmetry reduction serves weak memory too.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::context::Finding;
use super::labels::Writes;
use super::setup::{Setup, Tracked};
use super::space::Weak;
use crate::check::reduce::{Extension, Group, Name, mix};
use crate::check::semantics::Semantics;
use crate::memory::{MemoryId, Model, Part, Renaming};
use crate::program::analysis::accesses::critical_cell;
use crate::program::instance::CellId;
use crate::program::ir::{LocationId, Value, VarId};
use crate::search::space::Space;
use crate::util::registry::{Registry, Slots};

/// What has been worked out for the one group of a search.
#[derive(Default)]
pub(super) struct Renamer {
    roles: OnceLock<Roles>,
    /// The colour of each name, by memory.
    colours: Slots<Box<[u64]>>,
    /// Each memory with a renaming that has been applied to it, and by that pair's number the result.
    requests: Registry<u32>,
    results: Slots<MemoryId>,
    /// The number of the first requirement of memory fairness, and what each is about.
    required: OnceLock<(usize, Vec<Writes>)>,
}

/// A number that renaming keeps, and the names that it changes.
type Role = (u64, SmallVec<[Name; 2]>);

/// The role of each part of a memory.
struct Roles {
    threads: Vec<Role>,
    atomics: Vec<Role>,
    marks: Vec<Role>,
    /// Whether some value of each atomic is a name.
    holds_names: Vec<bool>,
    /// Whether the memory knows of every name. If not it cannot be renamed, and the search has to begin again.
    knows_names: bool,
}

impl Renamer {
    pub(super) fn heap_bytes(&self) -> usize {
        2 * self.requests.heap_bytes()
    }
}

impl Roles {
    fn new(setup: &Setup<'_>, group: &Group, knows_names: bool) -> Self {
        let of_cell = |cell: CellId| match cell == critical_cell(setup.instance) {
            true => (u64::MAX, SmallVec::new()),
            false => (group.role(cell) as u64, group.subscripts(cell).collect()),
        };
        let threads: Vec<Role> = setup.instance.actors.iter().map(|actor| of_cell(actor.control)).collect();
        let mut marks = Vec::new();
        for (cell, data) in &setup.data {
            let (role, names) = of_cell(*cell);
            marks.push((mix(role, u64::MAX), names.clone()));
            let readers = data.readers.iter().map(|reader| &threads[reader.0]);
            marks.extend(readers.map(|(by, reader)| (mix(role, *by), names.iter().chain(reader).copied().collect())));
        }
        let holds_name = |&cell: &CellId| {
            setup.instance.actors.iter().any(|actor| name_in(setup, group, cell, actor.index).is_some())
        };
        let holds_names = setup.atomics.iter().map(holds_name).collect();
        Self {
            holds_names,
            threads,
            atomics: setup.atomics.iter().map(|&cell| of_cell(cell)).collect(),
            marks,
            knows_names,
        }
    }
}

impl<M: Model> Weak<'_, M> {
    fn decoded(&self, id: MemoryId) -> M {
        let mut memory = self.context.blank.clone();
        memory.decode(self.memories.get(id));
        memory
    }

    fn name_in(&self, group: &Group, x: usize, value: Value) -> Option<Name> {
        name_in(self.context.setup, group, self.context.setup.atomics[x], value)
    }

    /// The abstraction lists values, and must list all names or none. So it is told of any that it does not know.
    /// Returns whether it knew them all.
    fn report_names(&self, group: &Group) -> bool {
        let (setup, mut knows_all) = (self.context.setup, true);
        for (x, actor) in
            (0..setup.atomics.len()).flat_map(|x| self.instance().actors.iter().map(move |actor| (x, actor)))
        {
            let is_known = setup.variable(x).is_none_or(|var| self.context.names.contains(&(var, actor.index)));
            if M::IS_FAIR_BY_VALUE && !is_known && self.name_in(group, x, actor.index).is_some() {
                self.findings.add(Finding::Name(x, actor.index));
                knows_all = false;
            }
        }
        knows_all
    }

    /// Colours each name by what the memory says about the parts that involve it.
    fn colours(&self, group: &Group, id: MemoryId) -> Box<[u64]> {
        let roles = self.renamer.roles.get_or_init(|| Roles::new(self.context.setup, group, self.report_names(group)));
        let mut colours = vec![0u64; group.names()];
        // Each part gives a number that renaming keeps, the names in its subscripts, and the name that its value is.
        let describe = |part: Part| match part {
            Part::Thread(thread) => (roles.threads[thread].0, &*roles.threads[thread].1, None),
            Part::Atomic(x) => (roles.atomics[x].0, &*roles.atomics[x].1, None),
            Part::Value(x, value) => {
                let name = if roles.holds_names[x] { self.name_in(group, x, value) } else { None };
                (
                    mix(roles.atomics[x].0, if name.is_some() { u64::MAX } else { value as u64 }),
                    &*roles.atomics[x].1,
                    name,
                )
            }
            Part::Mark(mark) => (roles.marks[mark].0, &*roles.marks[mark].1, None),
            Part::Fixed => (0, &[][..], None),
        };
        self.decoded(id).each_relation(&mut |owner, about, content| {
            let ((first, owners, _), (second, subjects, value)) = (describe(owner), describe(about));
            let is_own = owners.first().is_some_and(|owner| subjects.contains(owner) || value == Some(*owner));
            let mut colour = mix(mix(first, second), content << 1 | u64::from(is_own));
            for &name in owners.iter().chain(subjects).chain(&value) {
                colours[name as usize] = colours[name as usize].wrapping_add(colour);
                colour = colour.rotate_left(21);
            }
        });
        colours.into()
    }

    fn renamed(&self, group: &Group, id: MemoryId, renaming: &[Name]) -> MemoryId {
        let (setup, instance) = (self.context.setup, self.instance());
        let image = |cell: CellId| {
            setup.tracked[if cell == critical_cell(instance) { cell } else { group.renamed_cell(cell, renaming) }.0]
        };
        let threads: Vec<_> = instance.actor_ids().map(|actor| group.renamed_actor(actor, renaming).0).collect();
        let atomic = |&cell: &CellId| match image(cell) {
            Tracked::Atomic(x) => x,
            _ => unreachable!("renaming keeps which cells are shared"),
        };
        let atomics: Vec<_> = setup.atomics.iter().map(atomic).collect();
        let mut marks = Vec::with_capacity(setup.marks);
        for (cell, data) in &setup.data {
            let Tracked::Data(position) = image(*cell) else { unreachable!("renaming keeps which cells are shared") };
            let (_, target) = &setup.data[position];
            let mark_of =
                |reader: usize| target.read_marks().find(|(_, other)| other.0 == threads[reader]).map(|(mark, _)| mark);
            marks.push(target.mark);
            marks.extend(data.readers.iter().map(|reader| mark_of(reader.0).expect("renaming keeps who reads a cell")));
        }
        let value = |x, value| match self.name_in(group, x, value) {
            Some(_) => group.renamed_value(setup.atomics[x], value, renaming),
            None => value,
        };
        let (mut memory, mut bytes) = (self.context.blank.clone(), Vec::new());
        memory.rename_from(
            &self.decoded(id),
            &Renaming { threads: &threads, atomics: &atomics, marks: &marks, value: &value },
        );
        memory.encode(&mut bytes);
        self.memories.number(&bytes)
    }
}

impl<M: Model> Extension for Weak<'_, M> {
    fn resets(&self, var: VarId, at: LocationId) -> bool {
        let owner = self.instance().program().vars[var.0].owner;
        owner.is_some_and(|owner| self.context.reductions.locations[owner.0][at.0].cleared.contains(&var))
    }

    fn colour(&self, group: &Group, state: &[u64], colours: &mut [u64]) {
        let id = self.memory_of(state);
        colours.copy_from_slice(self.renamer.colours.at(id).get_or_init(|| self.colours(group, id)));
    }

    fn rename(&self, group: &Group, state: &mut [u64], renaming: &[Name]) {
        if self.renamer.roles.get().is_none_or(|roles| roles.knows_names) {
            let id = self.memory_of(state);
            let request: SmallVec<[u32; 16]> = renaming.iter().copied().chain([id]).collect();
            let result = self.renamer.results.at(self.renamer.requests.number(&request));
            state[self.words() - 1] = (*result.get_or_init(|| self.renamed(group, id, renaming))).into();
        }
    }

    fn subject(&self, _group: &Group, requirement: usize) -> Option<(CellId, u64)> {
        let (first, required) = self.renamer.required.get_or_init(|| {
            let required = self.labels.required(self.context);
            (self.fairness().requirements.len() - required.len(), required)
        });
        let (x, _) = required[requirement - first];
        let tag = required[..requirement - first].iter().filter(|(other, _)| *other == x).count();
        Some((self.context.setup.atomics[x], tag as u64))
    }
}

/// The name that a value of a cell is, if it is one.
fn name_in(setup: &Setup<'_>, group: &Group, cell: CellId, value: Value) -> Option<Name> {
    setup.instance.layout.cells[cell.0].domain.contains(value).then(|| group.name_in(cell, value))?
}
