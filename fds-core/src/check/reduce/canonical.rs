//! Renames the processes of a state so that symmetric states nearly always come out equal.
//!
//! Each name gets a colour from what the state says about it, and the names are sorted by colour. Where names that
//! cells link to others are tied, colours are refined along those links, and a tie that remains is broken and refined
//! again. The result is always a renaming of the state, so a colliding hash or a badly broken tie costs states but never
//! soundness.
//!
//! Refining changes only the low half of a colour. A step thus leaves most names in order, which keeps the sorting and
//! the writing short, and the distinct renamings few.

use std::ops::Range;

use super::fields::{Fields, NOBODY, mix};
use super::group::{Name, Naming};
use crate::program::instance::Layout;
use crate::program::ir::Value;

/// The half of a colour that refining keeps.
const HIGH: u64 = u64::MAX << 32;

/// Brings packed cells into their canonical form.
pub(super) struct Canonicaliser {
    fields: Fields,
    /// The index that each name stands for, less that of the first name of its sort.
    indices: Box<[i64]>,
    /// The names of each sort.
    sorts: Box<[Range<usize>]>,
}

/// What a field holds.
#[derive(Clone, Copy, Default)]
struct Content {
    field: usize,
    code: u64,
    /// The name that the code stands for, or [`NOBODY`].
    held: Name,
    /// A hash of its role and its code, apart from any name.
    hash: u64,
    /// Whether it involves two names or more.
    is_link: bool,
}

/// Buffers for one thread and one group.
#[derive(Default)]
pub(crate) struct Scratch {
    /// The code in each of the cells that a single name owns.
    own: Box<[u64]>,
    /// The first `filled_count` are the other fields that hold a name or a code other than 0. Most hold neither.
    filled: Box<[Content]>,
    filled_count: usize,
    is_linked: Box<[bool]>,
    colours: Box<[u64]>,
    /// What a round of refinement adds to each colour.
    refined: Box<[u64]>,
    /// The names of each sort, by colour.
    order: Box<[Name]>,
    /// The renaming that was last applied.
    pub(crate) renaming: Box<[Name]>,
}

impl Canonicaliser {
    /// `None` if a cell that renaming affects has more than 64 bits.
    pub(super) fn new(
        layout: &Layout,
        cells: &[Naming],
        indices: &[Value],
        sorts: Box<[Range<usize>]>,
    ) -> Option<Self> {
        let relative = |sort: &Range<usize>| {
            let first = indices[sort.start];
            indices[sort.clone()].iter().map(move |index| (index - first) as i64)
        };
        let indices: Box<[_]> = sorts.iter().flat_map(relative).collect();
        Some(Self { fields: Fields::new(layout, cells, indices.len())?, indices, sorts })
    }

    /// Renames a state in place, leaves the renaming in `scratch`, and returns whether it is not the identity. `seed`
    /// may give the names a first colour in place of 0.
    pub(super) fn canonicalise(
        &self,
        state: &mut [u64],
        scratch: &mut Scratch,
        seed: impl FnOnce(&[u64], &mut [u64]),
    ) -> bool {
        let (names, mut name) = (self.indices.len(), 0);
        if scratch.order.len() != names {
            *scratch = self.scratch();
        }
        while name < names {
            (scratch.colours[name], scratch.order[name], scratch.is_linked[name]) = (0, name as Name, false);
            name += 1;
        }
        seed(state, &mut scratch.colours);
        self.read(state, scratch);
        let (mut distinct, mut tied) = self.rank(scratch);
        while tied != NOBODY && distinct < names {
            self.refine(scratch);
            let before = distinct;
            (distinct, tied) = self.rank(scratch);
            if distinct <= before && tied != NOBODY {
                let colour = &mut scratch.colours[tied as usize];
                *colour = *colour & HIGH | mix(*colour, 1) >> 32;
                (distinct, tied) = self.rank(scratch);
                distinct = distinct.max(before + 1);
            }
        }
        let (mut new, mut moves) = (0, false);
        while new < names {
            scratch.renaming[scratch.order[new] as usize] = new as Name;
            moves |= scratch.order[new] as usize != new;
            new += 1;
        }
        if moves {
            self.write(state, scratch, &scratch.renaming);
        }
        moves
    }

    /// Applies a renaming to a state.
    pub(super) fn rename(&self, state: &mut [u64], renaming: &[Name]) {
        let mut scratch = self.scratch();
        self.read(state, &mut scratch);
        self.write(state, &scratch, renaming);
    }

    fn scratch(&self) -> Scratch {
        let (names, others) = (self.indices.len(), self.fields.others.len());
        Scratch {
            own: vec![0; self.fields.own.len()].into(),
            filled: vec![Content::default(); others].into(),
            filled_count: 0,
            is_linked: vec![false; names].into(),
            colours: vec![0; names].into(),
            refined: vec![0; names].into(),
            order: vec![0; names].into(),
            renaming: vec![0; names].into(),
        }
    }

    /// Reads the fields, colours each name by those that involve it, and lists those that are filled.
    fn read(&self, state: &[u64], scratch: &mut Scratch) {
        let Fields { own, starts, others, .. } = &self.fields;
        let (names, mut name, mut k) = (self.indices.len(), 0, 0);
        while name < names {
            let (mut colour, end) = (scratch.colours[name].wrapping_mul(0x9E37_79B9_7F4A_7C15), starts[name + 1]);
            while k < end {
                let (field, code) = (&own[k], own[k].bits.get(state));
                (scratch.own[k], colour) = (code, colour.wrapping_add(code.wrapping_mul(field.weight)));
                k += 1;
            }
            scratch.colours[name] = colour;
            name += 1;
        }
        let (mut rest, mut number) = (&**others, 0);
        scratch.filled_count = 0;
        while let [field, later @ ..] = rest {
            let code = field.bits.get(state);
            let held = field.name(code, state);
            if code != 0 || held != NOBODY {
                let hash = mix(field.weight, if held == NOBODY { code } else { u64::MAX });
                let only = match *field.subscripts {
                    [] => Some(held),
                    [(name, _)] if held == NOBODY || held == name => Some(name),
                    [(name, _), (other, _)] if name == other && (held == NOBODY || held == name) => Some(name),
                    _ => None,
                };
                match only {
                    Some(NOBODY) => {}
                    Some(name) => scratch.colours[name as usize] = scratch.colours[name as usize].wrapping_add(hash),
                    None => self.each_name(number, held, |position, name| {
                        scratch.colours[name] = scratch.colours[name].wrapping_add(mix(hash, position));
                        scratch.is_linked[name] = true;
                    }),
                }
                scratch.filled[scratch.filled_count] =
                    Content { field: number, code, held, hash, is_link: only.is_none() };
                scratch.filled_count += 1;
            }
            (rest, number) = (later, number + 1);
        }
    }

    /// Visits the names that a field involves, each with its position.
    #[inline(always)]
    fn each_name(&self, field: usize, held: Name, mut visit: impl FnMut(u64, usize)) {
        let (subscripts, mut position) = (&*self.fields.others[field].subscripts, 0);
        while position < subscripts.len() {
            visit(position as u64, subscripts[position].0 as usize);
            position += 1;
        }
        if held != NOBODY {
            visit(position as u64, held as usize);
        }
    }

    /// Mixes into each name's colour those of the names linked to it.
    fn refine(&self, scratch: &mut Scratch) {
        let Scratch { filled, filled_count, colours, refined, .. } = scratch;
        let (mut k, mut name) = (0, 0);
        while k < *filled_count {
            if let Content { field, held, hash: mut whole, is_link: true, .. } = filled[k] {
                self.each_name(field, held, |_, name| whole = mix(whole, colours[name]));
                self.each_name(field, held, |at, name| refined[name] = refined[name].wrapping_add(mix(whole, at)));
            }
            k += 1;
        }
        while name < colours.len() {
            (colours[name], refined[name]) = (colours[name] & HIGH | mix(colours[name], refined[name]) >> 32, 0);
            name += 1;
        }
    }

    /// Sorts the names of each sort by colour. Returns the number of colours, and a linked name that shares its colour
    /// or else [`NOBODY`]. Unlinked names of one colour are interchangeable already.
    fn rank(&self, scratch: &mut Scratch) -> (usize, Name) {
        let Scratch { order, colours, is_linked, .. } = scratch;
        let (mut distinct, mut tied, mut sorts) = (order.len(), NOBODY, &*self.sorts);
        while let [Range { start, end }, rest @ ..] = sorts {
            let mut next = *start + 1;
            while next < *end {
                let (name, mut at) = (order[next], next);
                let colour = colours[name as usize];
                while at > *start && colours[order[at - 1] as usize] > colour {
                    order[at] = order[at - 1];
                    at -= 1;
                }
                order[at] = name;
                if at > *start && colours[order[at - 1] as usize] == colour {
                    distinct -= 1;
                    // The choice goes by colour, so that it is the same in symmetric states.
                    if is_linked[name as usize] && (tied == NOBODY || colour < colours[tied as usize]) {
                        tied = name;
                    }
                }
                next += 1;
            }
            sorts = rest;
        }
        (distinct, tied)
    }

    /// Writes the fields that were read, renamed.
    fn write(&self, state: &mut [u64], scratch: &Scratch, renaming: &[Name]) {
        let Fields { own, starts, others, cells } = &self.fields;
        let (indices, mut name, mut k) = (&*self.indices, 0, 0);
        while name < renaming.len() {
            let (mut from, mut to) = (starts[name], starts[renaming[name] as usize]);
            while from != to && from < starts[name + 1] {
                own[to].bits.set(state, scratch.own[from]);
                (from, to) = (from + 1, to + 1);
            }
            name += 1;
        }
        while k < scratch.filled_count {
            others[scratch.filled[k].field].bits.set(state, 0);
            k += 1;
        }
        while k > 0 {
            k -= 1;
            let Content { field, mut code, held, .. } = scratch.filled[k];
            let (mut subscripts, mut cell) = (&*others[field].subscripts, others[field].cell as i64);
            while let [(name, stride), rest @ ..] = subscripts {
                cell += (indices[renaming[*name as usize] as usize] - indices[*name as usize]) * *stride;
                subscripts = rest;
            }
            if held != NOBODY {
                code = code.wrapping_add((indices[renaming[held as usize] as usize] - indices[held as usize]) as u64);
            }
            cells[cell as usize].set(state, code);
        }
    }
}
