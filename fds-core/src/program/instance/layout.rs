//! Numbers the cells of a state and packs them into words.
//!
//! Variables come first, in declaration order, each by member and then by index; then each actor's location. Fields
//! follow each other without gaps from bit 0, and may cross a word boundary. Unused bits are 0.

use super::{ActorId, Instance};
use crate::program::ir::{Domain, Value, VarId};

/// A position in [`Layout::cells`] and in an unpacked state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CellId(pub(crate) usize);

/// One scalar of the state.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    /// The variable that the cell belongs to, or `None` if it holds an actor's location.
    pub(crate) var: Option<VarId>,
    /// The actor that owns the cell, or `None` for a `shared` or `data` variable.
    pub(crate) owner: Option<ActorId>,
    /// The cell's position in each dimension of its array.
    pub(crate) indices: Vec<usize>,
    pub(crate) domain: Domain,
    /// The position of the cell's first bit in a packed state.
    pub(crate) offset: usize,
    pub(crate) width: usize,
}

/// Where a variable's cells are.
#[derive(Clone, Debug)]
pub(crate) struct Extent {
    pub(crate) first: CellId,
    pub(crate) dims: Vec<usize>,
    /// The cells of one member's copy.
    pub(crate) len: usize,
}

/// The cells of a state.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) cells: Vec<Cell>,
    /// The extent of each variable.
    pub(crate) extents: Vec<Extent>,
    /// The cells that can hold a stamp.
    pub(crate) stamps: Vec<CellId>,
    pub(crate) bits: usize,
}

impl Layout {
    pub(crate) fn words(&self) -> usize {
        self.bits.div_ceil(64).max(1)
    }

    pub(crate) fn get(&self, words: &[u64], id: CellId) -> Value {
        let cell = &self.cells[id.0];
        if cell.width == 0 {
            return cell.domain.least();
        }
        let (word, shift) = (cell.offset / 64, cell.offset % 64);
        let high = if shift + cell.width > 64 { words[word + 1] } else { 0 };
        let window = u128::from(high) << 64 | u128::from(words[word]);
        cell.domain.decode(window >> shift & ((1 << cell.width) - 1))
    }

    pub(crate) fn set(&self, words: &mut [u64], id: CellId, value: Value) {
        let cell = &self.cells[id.0];
        if cell.width == 0 {
            return;
        }
        let (word, shift) = (cell.offset / 64, cell.offset % 64);
        let (mask, code) = (((1u128 << cell.width) - 1) << shift, cell.domain.encode(value) << shift);
        words[word] = words[word] & !(mask as u64) | code as u64;
        if shift + cell.width > 64 {
            words[word + 1] = words[word + 1] & !((mask >> 64) as u64) | (code >> 64) as u64;
        }
    }

    pub(crate) fn pack(&self, state: &[Value]) -> Vec<u64> {
        let mut words = vec![0; self.words()];
        state.iter().enumerate().for_each(|(cell, &value)| self.set(&mut words, CellId(cell), value));
        words
    }

    /// Ignores any bits after the layout's own.
    pub(crate) fn unpack_into(&self, words: &[u64], state: &mut Vec<Value>) {
        state.clear();
        state.extend((0..self.cells.len()).map(|cell| self.get(words, CellId(cell))));
    }

    pub(crate) fn unpack(&self, words: &[u64]) -> Vec<Value> {
        let mut state = Vec::new();
        self.unpack_into(words, &mut state);
        state
    }

    /// The cells of one member's copy of a variable, counting members from 0.
    pub(crate) fn copy(&self, var: VarId, member: usize) -> impl Iterator<Item = CellId> + use<> {
        let Extent { first, len, .. } = self.extents[var.0];
        (first.0 + member * len..first.0 + (member + 1) * len).map(CellId)
    }

    pub(in crate::program) fn push(
        &mut self,
        var: Option<VarId>,
        owner: Option<ActorId>,
        indices: Vec<usize>,
        domain: Domain,
    ) -> CellId {
        self.cells.push(Cell { var, owner, indices, domain, offset: self.bits, width: domain.width() });
        self.bits += domain.width();
        CellId(self.cells.len() - 1)
    }
}

impl Instance {
    /// A cell's name, such as `flag[1]` or `P[0].pred`. The cell of a location has its actor's name.
    pub(crate) fn cell_name(&self, id: CellId) -> String {
        let cell = &self.layout.cells[id.0];
        let owner = cell.owner.map(|actor| self.actors[actor.0].name.as_str());
        let var = cell.var.map(|var| self.program().vars[var.0].name.as_str());
        let indices: String = cell.indices.iter().map(|index| format!("[{index}]")).collect();
        owner.into_iter().chain(var).collect::<Vec<_>>().join(".") + &indices
    }

    /// A cell's value as the user would write it.
    pub(crate) fn show(&self, id: CellId, value: Value) -> String {
        let (program, cell) = (self.program(), &self.layout.cells[id.0]);
        match (cell.var, cell.owner) {
            (Some(var), _) => program.show_value(&program.vars[var.0].ty, value),
            (None, Some(actor)) => {
                program.location_name(self.actors[actor.0].process, crate::program::ir::LocationId(value as usize))
            }
            (None, None) => unreachable!("a cell is a variable or an actor's location"),
        }
    }
}
