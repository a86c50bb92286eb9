//! The cells that renaming moves or changes, laid out for loops that are quick in unoptimised builds too.

use super::group::{Name, Naming};
use crate::program::instance::{Cell, Layout};

/// In place of a name: none.
pub(super) const NOBODY: Name = Name::MAX;

/// Where a cell of at most 64 bits is in a packed state.
#[derive(Clone, Copy)]
pub(super) struct Bits {
    word: usize,
    shift: usize,
    mask: u64,
    /// Whether it goes on in the next word.
    crosses: bool,
}

impl Bits {
    /// A cell without bits always has the code 0.
    pub(super) fn of(cell: &Cell) -> Self {
        let (offset, width) = (if cell.width == 0 { 0 } else { cell.offset }, cell.width.min(64));
        let (word, shift) = (offset / 64, offset % 64);
        Self { word, shift, mask: ((1u128 << width) - 1) as u64, crosses: shift + width > 64 }
    }

    #[inline(always)]
    pub(super) fn get(&self, state: &[u64]) -> u64 {
        let low = state[self.word] >> self.shift;
        self.mask & if self.crosses { low | state[self.word + 1] << (64 - self.shift) } else { low }
    }

    #[inline(always)]
    pub(super) fn set(&self, state: &mut [u64], code: u64) {
        state[self.word] = state[self.word] & !(self.mask << self.shift) | code << self.shift;
        if self.crosses {
            state[self.word + 1] = state[self.word + 1] & !(self.mask >> (64 - self.shift)) | code >> (64 - self.shift);
        }
    }
}

/// A cell that one name picks, and that holds no name.
pub(super) struct Own {
    pub(super) bits: Bits,
    /// An odd hash of its role.
    pub(super) weight: u64,
}

/// A cell that may hold a name, or that several names pick.
pub(super) struct Field {
    pub(super) cell: usize,
    pub(super) bits: Bits,
    /// An odd hash of its role.
    pub(super) weight: u64,
    /// The names that pick it, each with the distance in cells to the next index.
    pub(super) subscripts: Box<[(Name, i64)]>,
    /// The name that each code from `first_code` on stands for, or [`NOBODY`].
    names: Box<[Name]>,
    first_code: u64,
    /// Its owner's location, and for each location whether the code 0 names nobody there.
    blank: Option<(Bits, Box<[bool]>)>,
}

impl Field {
    /// The name that it holds in a state where it has this code, or [`NOBODY`].
    #[inline(always)]
    pub(super) fn name(&self, code: u64, state: &[u64]) -> Name {
        if code < self.first_code || code - self.first_code >= self.names.len() as u64 {
            return NOBODY;
        }
        match &self.blank {
            Some((location, is_blank)) if code == 0 && is_blank[location.get(state) as usize] => NOBODY,
            _ => self.names[(code - self.first_code) as usize],
        }
    }
}

/// The cells of a layout that renaming moves or changes.
pub(super) struct Fields {
    /// These are in the order of their names, and for each name in the order of their roles.
    pub(super) own: Box<[Own]>,
    /// Where each name's cells begin in `own`, and where the last name's end.
    pub(super) starts: Box<[usize]>,
    pub(super) others: Box<[Field]>,
    /// The bits of every cell.
    pub(super) cells: Box<[Bits]>,
}

impl Fields {
    /// `None` if one of them has more than 64 bits.
    pub(super) fn new(layout: &Layout, cells: &[Naming], names: usize) -> Option<Self> {
        let bits: Box<[_]> = layout.cells.iter().map(Bits::of).collect();
        let is_affected =
            |&cell: &usize| layout.cells[cell].width > 0 && cells[cell].subscripts.len() + cells[cell].codes.len() > 0;
        let affected = (0..cells.len()).filter(is_affected);
        if affected.clone().any(|cell| layout.cells[cell].width > 64) {
            return None;
        }
        let (mut own, others): (Vec<_>, Vec<_>) =
            affected.partition(|&cell| cells[cell].subscripts.len() == 1 && cells[cell].codes.is_empty());
        own.sort_by_key(|&cell| (cells[cell].subscripts[0].0, cells[cell].role));
        let start = |name| own.partition_point(|&cell| cells[cell].subscripts[0].0 < name);
        let starts = (0..=names as Name).map(start).collect();
        let weight = |cell: usize| mix(mix(cells[cell].role.0 as u64, 0), 0) | 1;
        let field = |cell: usize| {
            let Naming { subscripts, codes, blank, .. } = &cells[cell];
            let first_code = codes.first().map_or(0, |&(code, _)| code);
            let mut names = vec![NOBODY; codes.last().map_or(0, |&(code, _)| (code - first_code) as usize + 1)];
            codes.iter().for_each(|&(code, name)| names[(code - first_code) as usize] = name);
            let subscripts = subscripts.iter().map(|&(name, stride)| (name, stride as i64)).collect();
            let blank = blank.as_ref().map(|(location, is_blank)| (bits[location.0], is_blank.as_slice().into()));
            Field { cell, bits: bits[cell], weight: weight(cell), subscripts, names: names.into(), first_code, blank }
        };
        let others = others.into_iter().map(field).collect();
        let own = own.into_iter().map(|cell| Own { bits: bits[cell], weight: weight(cell) }).collect();
        Some(Self { own, starts, others, cells: bits })
    }
}

/// Hashes an ordered pair.
#[inline(always)]
pub(crate) fn mix(first: u64, second: u64) -> u64 {
    let product = ((first ^ 0x243F_6A88_85A3_08D3) as u128).wrapping_mul((second ^ 0x9E37_79B9_7F4A_7C15) as u128);
    (product >> 64) as u64 ^ product as u64
}
