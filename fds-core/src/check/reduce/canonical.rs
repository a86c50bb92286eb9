//! Renames the processes of a state so that symmetric states nearly always come out equal.
//!
//! Each name gets a colour from what the state says about it; colours are refined along the cells that link names, a
//! tie among linked names is broken and refined again, and the names are sorted by colour. The result is always a
//! renaming of the state, so a colliding hash or a badly broken tie costs states but never soundness.

use super::sorts::{Sort, sorts};
use crate::check::job::Job;
use crate::program::instance::{Cell, CellId, Instance};
use crate::program::ir::{ProcessId, Value};

/// A renameable process name, numbered over all sorts. Those of one sort are consecutive.
type Name = u32;

/// A permutation, which gives the new name for each old name.
pub(crate) type Renaming = Vec<Name>;

/// A cell that moves or changes under renaming.
struct Field {
    cell: usize,
    offset: usize,
    width: usize,
    /// A hash that is the same for all cells that a renaming can exchange.
    role: u64,
    /// The names that pick this cell, each with the distance in cells to the next index.
    subscripts: Vec<(Name, usize)>,
    /// The code of each name that the cell can hold; empty if it holds none.
    codes: Vec<(u64, Name)>,
}

/// The renamings under which a system and its properties are invariant.
pub(crate) struct Group {
    sorts: Vec<Sort>,
    /// The index value that each name stands for.
    values: Vec<Value>,
    fields: Vec<Field>,
    /// The offset of each cell.
    offsets: Vec<usize>,
}

/// Buffers for one thread.
#[derive(Default)]
pub(crate) struct Scratch {
    /// For each field, its code and the name that it holds.
    contents: Vec<(u64, Option<Name>)>,
    /// The fields that involve two names or more.
    links: Vec<usize>,
    colours: Vec<u64>,
    refined: Vec<u64>,
    /// The names of each sort, by colour.
    order: Vec<Name>,
    pub(crate) renaming: Renaming,
}

impl Group {
    /// A job's symmetry group, or `None` if no two processes are interchangeable or the tables would pass a limit.
    pub(crate) fn of(job: &Job<'_>) -> Option<Self> {
        let (instance, sorts) = (job.instance, sorts(job));
        if sorts.is_empty() {
            return None;
        }
        let values = sorts.iter().flat_map(|sort| sort.names.iter().copied()).collect();
        let offsets = instance.layout.cells.iter().map(|cell| cell.offset).collect();
        let mut group = Self { sorts, values, fields: Vec::new(), offsets };
        let (mut lease, mut codes) = (job.budget.lease(0).ok()?, 0);
        for cell in (0..instance.layout.cells.len()).map(CellId) {
            let field = group.field(instance, cell);
            codes += field.codes.len();
            job.budget.charge(&mut lease, codes * size_of::<(u64, Name)>()).ok()?;
            group.fields.extend((field.width > 0 && field.subscripts.len() + field.codes.len() > 0).then_some(field));
        }
        group.fields.iter().all(|field| field.width <= 64).then_some(group)
    }

    /// The number of renamings.
    pub(super) fn order(&self) -> f64 {
        self.sorts.iter().flat_map(|sort| 1..=sort.names.len()).map(|factor| factor as f64).product()
    }

    /// Describes the group for a report's scope: `6 of P`.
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
        (0..self.values.len() as Name).collect()
    }

    /// The index that a renaming gives to a member of a family.
    pub(crate) fn renamed_index(&self, family: ProcessId, index: Value, renaming: &[Name]) -> Value {
        let mut sorts = self.numbered_sorts().filter(|(_, sort)| sort.families.contains(&family));
        let name = sorts.find_map(|(first, sort)| Some(first + sort.names.binary_search(&index).ok()?));
        name.map_or(index, |name| self.values[renaming[name] as usize])
    }

    /// Each sort with its first name.
    fn numbered_sorts(&self) -> impl Iterator<Item = (usize, &Sort)> {
        self.sorts.iter().scan(0, |next, sort| Some((std::mem::replace(next, *next + sort.names.len()), sort)))
    }

    fn field(&self, instance: &Instance, id: CellId) -> Field {
        let Cell { var, owner, ref indices, domain, offset, width } = instance.layout.cells[id.0];
        let extent = var.map(|var| &instance.layout.extents[var.0]);
        let mut field =
            Field { cell: id.0, offset, width, role: id.0 as u64, subscripts: Vec::new(), codes: Vec::new() };
        for (first, sort) in self.numbered_sorts() {
            let actor = owner.map(|actor| &instance.actors[actor.0]).filter(|a| sort.families.contains(&a.process));
            let member = actor.map(|actor| (actor.index, extent.map_or(1, |extent| extent.len)));
            let stride = |dim: usize| extent.map_or(1, |extent| extent.dims[dim + 1..].iter().product());
            let dims = sort.dims.iter().filter(|(of, _)| Some(*of) == var);
            for (index, stride) in member.into_iter().chain(dims.map(|&(_, dim)| (indices[dim] as Value, stride(dim))))
            {
                if let Ok(position) = sort.names.binary_search(&index) {
                    field.subscripts.push(((first + position) as Name, stride));
                    field.role -= (index - sort.names[0]) as u64 * stride as u64;
                }
            }
            if var.is_some_and(|var| sort.values.contains(&var)) && domain.contains(sort.names[0]) {
                field.codes.extend(sort.names.iter().map(|&name| domain.encode(name) as u64).zip(first as Name..));
            }
        }
        field.role = mix(field.role, 0);
        field
    }

    /// Renames a state in place, leaving the renaming in `scratch`.
    pub(crate) fn canonicalise(&self, state: &mut [u64], scratch: &mut Scratch) {
        self.read(state, scratch);
        self.colour(scratch);
        let mut distinct = self.rank(scratch);
        while !scratch.links.is_empty() && distinct < self.values.len() {
            self.refine(scratch);
            let before = std::mem::replace(&mut distinct, self.rank(scratch));
            if distinct <= before {
                let Some(name) = self.tied_and_linked(scratch) else { break };
                scratch.colours[name as usize] = mix(scratch.colours[name as usize], 1);
                distinct = self.rank(scratch).max(before + 1);
            }
        }
        scratch.renaming.resize(self.values.len(), 0);
        (0..).zip(&scratch.order).for_each(|(new, &old)| scratch.renaming[old as usize] = new);
        self.write(state, &scratch.contents, &scratch.renaming);
    }

    /// A state with its processes renamed.
    pub(crate) fn renamed(&self, state: &[u64], renaming: &[Name]) -> Vec<u64> {
        let (mut scratch, mut state) = (Scratch::default(), state.to_vec());
        self.read(&state, &mut scratch);
        self.write(&mut state, &scratch.contents, renaming);
        state
    }

    fn read(&self, state: &[u64], scratch: &mut Scratch) {
        scratch.contents.clear();
        scratch.contents.extend(self.fields.iter().map(|field| {
            let code = bits(state, field.offset, field.width);
            (code, field.codes.iter().find(|(known, _)| *known == code).map(|(_, name)| *name))
        }));
    }

    fn write(&self, state: &mut [u64], contents: &[(u64, Option<Name>)], renaming: &[Name]) {
        let shift = |name: Name| (self.values[renaming[name as usize] as usize] - self.values[name as usize]) as isize;
        for (field, &(code, name)) in self.fields.iter().zip(contents) {
            let distance: isize = field.subscripts.iter().map(|&(name, stride)| shift(name) * stride as isize).sum();
            let code = name.map_or(code, |name| code.wrapping_add_signed(shift(name) as i64));
            set_bits(state, self.offsets[field.cell.wrapping_add_signed(distance)], field.width, code);
        }
    }

    /// The names that a field involves.
    fn names<'a>(&'a self, scratch: &Scratch, field: usize) -> impl Iterator<Item = Name> + Clone + use<'a> {
        self.fields[field].subscripts.iter().map(|&(name, _)| name).chain(scratch.contents[field].1)
    }

    /// What a field says, apart from which names it involves.
    fn content_hash(&self, scratch: &Scratch, field: usize) -> u64 {
        let (code, name) = scratch.contents[field];
        mix(self.fields[field].role, if name.is_some() { u64::MAX } else { code })
    }

    /// Colours each name by the fields that involve it alone, and lists the others as links.
    fn colour(&self, scratch: &mut Scratch) {
        scratch.colours.clear();
        scratch.colours.resize(self.values.len(), 0);
        scratch.links.clear();
        for field in 0..self.fields.len() {
            let mut names = self.names(scratch, field);
            let Some(first) = names.next() else { continue };
            if names.all(|name| name == first) {
                let colour = scratch.colours[first as usize].wrapping_add(self.content_hash(scratch, field));
                scratch.colours[first as usize] = colour;
            } else {
                scratch.links.push(field);
            }
        }
    }

    /// Adds to each name's colour those of the names linked to it.
    fn refine(&self, scratch: &mut Scratch) {
        scratch.refined.clone_from(&scratch.colours);
        for link in 0..scratch.links.len() {
            let field = scratch.links[link];
            let names = self.names(scratch, field);
            let whole =
                names.clone().fold(self.content_hash(scratch, field), |all, n| mix(all, scratch.colours[n as usize]));
            for (position, name) in (0..).zip(names) {
                scratch.refined[name as usize] = scratch.refined[name as usize].wrapping_add(mix(whole, position));
            }
        }
        std::mem::swap(&mut scratch.colours, &mut scratch.refined);
    }

    /// Sorts the names of each sort by colour, and returns the number of colours.
    fn rank(&self, scratch: &mut Scratch) -> usize {
        let Scratch { order, colours, .. } = scratch;
        order.clear();
        order.extend(0..self.values.len() as Name);
        let mut distinct = 0;
        for (first, sort) in self.numbered_sorts() {
            let names = &mut order[first..first + sort.names.len()];
            names.sort_unstable_by_key(|&name| (colours[name as usize], name));
            distinct += names.chunk_by(|a, b| colours[*a as usize] == colours[*b as usize]).count();
        }
        distinct
    }

    /// A linked name that shares its colour. Unlinked names of one colour are interchangeable already.
    fn tied_and_linked(&self, scratch: &Scratch) -> Option<Name> {
        let is_linked = |name: &Name| scratch.links.iter().any(|&field| self.names(scratch, field).any(|n| n == *name));
        let tied = scratch
            .order
            .windows(2)
            .filter(|pair| scratch.colours[pair[0] as usize] == scratch.colours[pair[1] as usize]);
        tied.map(|pair| pair[0]).find(is_linked)
    }
}

/// Hashes an ordered pair.
fn mix(first: u64, second: u64) -> u64 {
    let product = u128::from(first ^ 0x243F_6A88_85A3_08D3) * u128::from(second ^ 0x9E37_79B9_7F4A_7C15);
    (product >> 64) as u64 ^ product as u64
}

fn bits(words: &[u64], offset: usize, width: usize) -> u64 {
    let (word, shift) = (offset / 64, offset % 64);
    let high = if shift + width > 64 { words[word + 1] << (64 - shift) } else { 0 };
    (words[word] >> shift | high) & u64::MAX >> (64 - width)
}

fn set_bits(words: &mut [u64], offset: usize, width: usize, code: u64) {
    let (word, shift) = (offset / 64, offset % 64);
    let change = bits(words, offset, width) ^ code;
    words[word] ^= change << shift;
    if shift + width > 64 {
        words[word + 1] ^= change >> (64 - shift);
    }
}
