//! Pair states in words.

use super::step_state::{END, PARTS, RANK};
use super::{Kept, Mover, Pair};
use crate::methods::all_n::moves::Move;
use crate::methods::all_n::show::{cell_name, is_shown, show_known, show_size};
use crate::methods::all_n::sorts::FieldId;

impl Pair<'_> {
    /// `flag[a] = true; flag[b] = false; P[a].j above b; P[a] at line 9; P[b] at retry`.
    pub(super) fn describe(&self, state: &[Kept]) -> String {
        let firsts = &self.layout.firsts;
        let cells = |field: FieldId| {
            let cells = state[firsts[field]..firsts[field + 1]].iter().enumerate();
            cells.filter_map(move |(at, &kept)| self.show_cell(field, at, kept))
        };
        (0..self.shape.fields.len()).flat_map(cells).collect::<Vec<_>>().join("; ")
    }

    pub(super) fn name_mover(&self, mover: Mover, taken: &Move) -> String {
        let program = self.shape.program();
        let process = &program.processes[taken.lead(program).process.0];
        let index = match mover {
            Mover::Fixed(_) if process.family.is_none() => String::new(),
            Mover::Fixed(index) => format!("[{index}]"),
            Mover::Part(id) => [" below a", "[a]", " between a and b", "[b]", " above b"][usize::from(id)].to_owned(),
        };
        format!("{}{index}", process.name)
    }

    fn show_cell(&self, id: FieldId, at: usize, kept: Kept) -> Option<String> {
        let (shape, field) = (self.shape, &self.shape.fields[id]);
        let sized = field.sorts().count();
        let members: Vec<_> = (0..sized).rev().map(|axis| ["a", "b"][at >> axis & 1]).collect();
        let end = show_size(shape, shape.sorts[0].offset);
        let value = match kept {
            Kept::Known(value) if !is_shown(shape, id, value) => return None,
            Kept::Known(value) if field.var.is_none() => format!("at {}", show_known(shape, id, value)),
            Kept::Known(rank @ 1..) if field.is_stamp() => format!("= {}", rank / RANK),
            Kept::Known(value) => format!("= {}", show_known(shape, id, value)),
            Kept::Place(id @ 0..PARTS) => {
                ["below a", "= a", "between a and b", "= b", "above b"][usize::from(id)].into()
            }
            Kept::Place(END) => format!("= {end}"),
            Kept::Place(_) => format!("above {end}"),
        };
        Some(format!("{} {value}", cell_name(shape, id, at >> sized, &members)))
    }
}
