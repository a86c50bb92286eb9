//! The renamings of processes that keep a system and its properties, and what they do to actors, cells and values.

use super::blank::Resets;
use super::canonical::{Canonicaliser, Scratch};
use super::sorts::{Sort, sorts};
use crate::check::job::Job;
use crate::program::instance::{ActorId, Cell, CellId, Instance};
use crate::program::ir::{Domain, ProcessId, Role, SlotId, Value};

/// A renameable process name, numbered from 0 over all sorts. Those of one sort are consecutive.
pub(crate) type Name = u32;

/// The new name of each name.
pub(crate) type Renaming = Vec<Name>;

/// How renaming moves and changes one cell.
pub(super) struct Naming {
    /// The cell that it becomes if each name in its subscripts is replaced by the first of its sort.
    pub(super) role: CellId,
    /// The names that pick this cell, each with the distance in cells to the next index.
    pub(super) subscripts: Vec<(Name, usize)>,
    /// The codes that stand for a name in this cell, ascending, each with that name.
    pub(super) codes: Vec<(u64, Name)>,
    /// The cell of its owner's location, and for each location whether its least value names nobody there.
    pub(super) blank: Option<(CellId, Vec<bool>)>,
    domain: Domain,
}

/// The renamings under which a system and its properties are invariant.
pub(crate) struct Group {
    sorts: Vec<Sort>,
    /// The index that each name stands for.
    indices: Vec<Value>,
    cells: Vec<Naming>,
    /// The name of each actor.
    actors: Vec<Option<Name>>,
    canonicaliser: Canonicaliser,
}

impl Group {
    /// The group for questions that are not about fair runs. `None` if no two processes are
    /// interchangeable, or if the tables would pass a limit.
    pub(crate) fn of(job: &Job<'_>) -> Option<Self> {
        Self::new(job, false, &|_, _| false)
    }

    /// With `fair_runs`, renaming may permute the cases of a response, and must keep the declared assumptions.
    pub(super) fn new(job: &Job<'_>, fair_runs: bool, resets: Resets<'_>) -> Option<Self> {
        let (instance, sorts) = (job.instance, sorts(job, fair_runs, resets));
        if sorts.is_empty() {
            return None;
        }
        let indices: Vec<_> = sorts.iter().flat_map(|sort| sort.names.iter().copied()).collect();
        let (mut cells, mut lease, mut bytes) = (Vec::new(), job.budget.lease(0).ok()?, 0);
        for cell in 0..instance.layout.cells.len() {
            let naming = naming(&sorts, instance, CellId(cell));
            bytes += size_of::<Naming>() + naming.codes.len() * size_of::<(u64, Name)>();
            job.budget.charge(&mut lease, bytes).ok()?;
            cells.push(naming);
        }
        let name = |control: CellId| cells[control.0].subscripts.first().map(|&(name, _)| name);
        let actors = instance.actors.iter().map(|actor| name(actor.control)).collect();
        let ranges = numbered(&sorts).map(|(first, sort)| first..first + sort.names.len()).collect();
        let canonicaliser = Canonicaliser::new(&instance.layout, &cells, &indices, ranges)?;
        Some(Self { sorts, indices, cells, actors, canonicaliser })
    }

    /// The number of names.
    pub(crate) fn names(&self) -> usize {
        self.indices.len()
    }

    /// The number of renamings.
    pub(super) fn order(&self) -> f64 {
        self.sorts.iter().flat_map(|sort| 1..=sort.names.len()).map(|factor| factor as f64).product()
    }

    /// `6 members of P`.
    pub(crate) fn describe(&self, instance: &Instance) -> String {
        let describe = |sort: &Sort| {
            let families: Vec<_> =
                sort.families.iter().map(|id| instance.program().processes[id.0].name.as_str()).collect();
            format!("{} members of {}", sort.names.len(), families.join(" and "))
        };
        self.sorts.iter().map(describe).collect::<Vec<_>>().join(" and ")
    }

    /// The renaming that changes nothing.
    pub(crate) fn identity(&self) -> Renaming {
        (0..self.names() as Name).collect()
    }

    /// Renames the cells at the start of a state in place, leaving the renaming in `scratch`.
    pub(crate) fn canonicalise(&self, state: &mut [u64], scratch: &mut Scratch) {
        self.canonicaliser.canonicalise(state, scratch, |_, _| {});
    }

    pub(super) fn canonicaliser(&self) -> &Canonicaliser {
        &self.canonicaliser
    }

    /// A state with the cells at its start renamed.
    pub(crate) fn renamed(&self, state: &[u64], renaming: &[Name]) -> Vec<u64> {
        let mut state = state.to_vec();
        self.canonicaliser.rename(&mut state, renaming);
        state
    }

    /// The index that a renaming gives to a member of a family.
    pub(crate) fn renamed_index(&self, family: ProcessId, index: Value, renaming: &[Name]) -> Value {
        let name = self.name_among(|sort| sort.families.contains(&family), index);
        name.map_or(index, |name| index + self.shift(name, renaming))
    }

    /// The name that a binder's value is, if it is one.
    pub(super) fn name_bound(&self, slot: SlotId, value: Value) -> Option<Name> {
        self.name_among(|sort| sort.slots.contains(&slot), value)
    }

    /// The first name of a name's sort.
    pub(super) fn first_of_sort(&self, name: Name) -> Name {
        numbered(&self.sorts).map(|(first, _)| first as Name).take_while(|&first| first <= name).last().unwrap_or(0)
    }

    /// A number that is the same for two cells just if they have the same names in their subscripts, up to sort.
    /// Renaming keeps it.
    pub(crate) fn role(&self, cell: CellId) -> usize {
        self.cells[cell.0].role.0
    }

    /// The names that pick a cell: that of its owner, and those among its indices.
    pub(crate) fn subscripts(&self, cell: CellId) -> impl ExactSizeIterator<Item = Name> + '_ {
        self.cells[cell.0].subscripts.iter().map(|&(name, _)| name)
    }

    fn name_among(&self, is_meant: impl Fn(&Sort) -> bool, index: Value) -> Option<Name> {
        let mut sorts = numbered(&self.sorts).filter(|(_, sort)| is_meant(sort));
        sorts.find_map(|(first, sort)| Some((first + sort.names.binary_search(&index).ok()?) as Name))
    }

    /// What a renaming adds to the index that a name stands for.
    fn shift(&self, name: Name, renaming: &[Name]) -> Value {
        self.indices[renaming[name as usize] as usize] - self.indices[name as usize]
    }
}

impl Group {
    /// The name of an actor, unless it keeps its place.
    pub(crate) fn name_of(&self, actor: ActorId) -> Option<Name> {
        self.actors[actor.0]
    }

    /// The name that a value of a cell is, if it is one. A private variable that has been cleared is not told apart.
    pub(crate) fn name_in(&self, cell: CellId, value: Value) -> Option<Name> {
        let Naming { codes, domain, .. } = &self.cells[cell.0];
        let code = (!codes.is_empty()).then(|| domain.encode(value) as u64)?;
        codes.binary_search_by_key(&code, |&(code, _)| code).ok().map(|at| codes[at].1)
    }

    /// The actor that a renaming makes of this one.
    pub(crate) fn renamed_actor(&self, actor: ActorId, renaming: &[Name]) -> ActorId {
        let shift = self.name_of(actor).map_or(0, |name| self.shift(name, renaming));
        ActorId(actor.0.wrapping_add_signed(shift as isize))
    }

    /// The cell to which a renaming moves the content of this one.
    pub(crate) fn renamed_cell(&self, cell: CellId, renaming: &[Name]) -> CellId {
        let distance = |&(name, stride): &(Name, usize)| self.shift(name, renaming) as isize * stride as isize;
        CellId(cell.0.wrapping_add_signed(self.cells[cell.0].subscripts.iter().map(distance).sum()))
    }

    /// What a renaming makes of a value of a cell.
    pub(crate) fn renamed_value(&self, cell: CellId, value: Value, renaming: &[Name]) -> Value {
        value + self.name_in(cell, value).map_or(0, |name| self.shift(name, renaming))
    }
}

/// Each sort with its first name.
fn numbered(sorts: &[Sort]) -> impl Iterator<Item = (usize, &Sort)> {
    sorts.iter().scan(0, |next, sort| Some((std::mem::replace(next, *next + sort.names.len()), sort)))
}

fn naming(sorts: &[Sort], instance: &Instance, id: CellId) -> Naming {
    let Cell { var, owner, ref indices, domain, .. } = instance.layout.cells[id.0];
    let (extent, owner) =
        (var.map(|var| &instance.layout.extents[var.0]), owner.map(|actor| &instance.actors[actor.0]));
    let mut naming = Naming { role: id, subscripts: Vec::new(), codes: Vec::new(), blank: None, domain };
    for (first, sort) in numbered(sorts) {
        let member = owner.filter(|actor| sort.families.contains(&actor.process));
        let member = member.map(|actor| (actor.index, extent.map_or(1, |extent| extent.len)));
        let stride = |dim: usize| extent.map_or(1, |extent| extent.dims[dim + 1..].iter().product());
        let dims = sort.dims.iter().filter(|(of, _)| Some(*of) == var);
        for (index, stride) in member.into_iter().chain(dims.map(|&(_, dim)| (indices[dim] as Value, stride(dim)))) {
            if let Ok(position) = sort.names.binary_search(&index) {
                naming.subscripts.push(((first + position) as Name, stride));
                naming.role.0 -= (index - sort.names[0]) as usize * stride;
            }
        }
        let Some(var) = var else { continue };
        // A cell holds a name as it is, and a sleeper holds it added to the first key of an array of futexes.
        let keys = sort.keys.iter().filter(|_| instance.program().vars[var.0].role == Role::Sleep);
        let keys =
            keys.filter(|keys| sort.names[0] >= 0 && keys.start + sort.names[0] < keys.end).map(|keys| keys.start);
        let plain = (sort.values.contains(&var) && domain.contains(sort.names[0])).then_some(0);
        for base in plain.into_iter().chain(keys) {
            naming.codes.extend(sort.names.iter().map(|&name| domain.encode(base + name) as u64).zip(first as Name..));
        }
        if let Some(((_, locations), owner)) = sort.blanks.iter().find(|(blank, _)| *blank == var).zip(owner) {
            naming.blank = Some((owner.control, locations.clone()));
        }
    }
    naming.codes.sort_unstable();
    naming
}
