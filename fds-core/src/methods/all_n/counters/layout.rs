//! What one counter abstraction keeps: where each cell lives, and which processes are marked out.

use super::refinements::{Extreme, Refinements};
use super::state::{Class, Side};
use super::usage::{Compared, compared, is_counted};
use crate::methods::all_n::halt::Obstacle;
use crate::methods::all_n::shape::{Field, Shape};
use crate::methods::all_n::sorts::{FieldId, SortId};
use crate::program::ir::VarId;

/// How fine a counter abstraction is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::methods::all_n) struct Precision {
    /// A counter of a crowded local state saturates here.
    pub(in crate::methods::all_n) cutoff: u32,
    /// A local state is crowded once it has had more processes than this.
    pub(in crate::methods::all_n) scarce: u32,
    /// The sort of each process that is kept exact for a property's binder.
    pub(in crate::methods::all_n) tracked: Vec<SortId>,
    /// Whether the processes before and after the first tracked one are counted apart.
    pub(in crate::methods::all_n) split: bool,
    /// Keeps only the steps that every concrete state can take, and lets no counter saturate. Such an abstraction
    /// finds witnesses and proves nothing else.
    pub(in crate::methods::all_n) certain: bool,
    /// Whether states are merged, so that a counter may be "0 or more".
    pub(in crate::methods::all_n) merged: bool,
}

/// Where the first cell of a field is.
#[derive(Clone, Copy, Debug)]
pub(super) enum Home {
    Global(usize),
    Local(SortId, usize),
}

/// Something that is true of at most one process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    Tracked(SortId),
    /// The process has this many indices below it.
    Front(SortId, usize),
    Last(SortId),
    /// The global cell at this offset holds its index.
    Pointer(usize),
    Extreme(Extreme),
}

pub(super) struct Layout {
    pub(super) precision: Precision,
    /// Where each field is kept.
    pub(super) homes: Vec<Home>,
    /// What the program compares each field with.
    pub(super) compared: Vec<Compared>,
    /// The number of global cells.
    pub(super) globals: usize,
    /// For each sort, the number of cells of a local state. The shares of the tallies come first.
    pub(super) widths: Vec<usize>,
    /// The offsets of the global cells that are kept as sums over the processes.
    pub(super) tallies: Vec<usize>,
    /// For each sort, the offset of its stamp. A sort that has one is ordered by it, and else by index.
    pub(super) stamps: Vec<Option<usize>>,
    /// The marks, of which those of the tracked processes come first.
    pub(super) marks: Vec<Mark>,
    /// The marks that never pass to another process.
    pub(super) permanent: u32,
    /// For each sort, how many of the lowest indices are marked, and whether the highest is.
    pub(super) pinned: Vec<(usize, bool)>,
}

impl Layout {
    pub(super) fn new(shape: &Shape, refinements: &Refinements, precision: Precision) -> Result<Self, Obstacle> {
        let is_global = |field: &Field| field.sorts().next().is_none();
        let is_tally = |id: FieldId, field: &Field| {
            is_global(field) && field.is_wide() && field.options == 0 && !refinements.no_tally.contains(&id) && {
                shape.owner(id).is_none() && is_counted(shape.program(), VarId(id))
            }
        };
        let shares = shape.fields.iter().enumerate().filter(|(id, field)| is_tally(*id, field)).map(|(_, f)| f.len);
        let pinned = |sort| (refinements.front.get(&sort).copied().unwrap_or(0), refinements.last.contains(&sort));
        let mut layout = Self {
            homes: Vec::new(),
            compared: (0..shape.fields.len()).map(|id| compared(shape, id)).collect(),
            globals: 0,
            widths: vec![shares.sum(); shape.sorts.len()],
            tallies: Vec::new(),
            stamps: vec![None; shape.sorts.len()],
            marks: precision.tracked.iter().map(|&sort| Mark::Tracked(sort)).collect(),
            permanent: 0,
            pinned: (0..shape.sorts.len()).map(pinned).collect(),
            precision,
        };
        for (sort, &(front, last)) in layout.pinned.iter().enumerate() {
            layout
                .marks
                .extend((0..front).map(|below| Mark::Front(sort, below)).chain(last.then_some(Mark::Last(sort))));
        }
        let permanent = layout.marks.len();
        layout
            .marks
            .extend(refinements.extremes.iter().filter(|_| !layout.precision.certain).cloned().map(Mark::Extreme));
        for (id, field) in shape.fields.iter().enumerate() {
            let outside = |problem| Obstacle::outside(shape.program(), field.source, problem);
            layout.place_field(field, is_tally(id, field)).map_err(outside)?;
            if layout.marks.len() >= u32::BITS as usize {
                return Err(outside("is one of too many variables that may hold the index of a process"));
            }
        }
        layout.permanent = (1 << permanent) - 1;
        Ok(layout)
    }

    fn place_field(&mut self, field: &Field, is_tally: bool) -> Result<(), &'static str> {
        let home = match field.sorts().collect::<Vec<_>>()[..] {
            [] => Home::Global(self.globals),
            [sort] => Home::Local(sort, self.widths[sort]),
            _ => return Err("gives each process an array that grows with N, which counters cannot keep"),
        };
        match home {
            Home::Local(sort, at) if field.is_stamp() && field.len == 1 && field.options == 0 => {
                self.stamps[sort].replace(at).map_or(Ok(()), |_| Err("gives a process a second stamp"))?;
            }
            _ if field.is_stamp() => return Err("holds a stamp other than the one that each process may have"),
            Home::Global(at) if is_tally => self.tallies.extend(at..at + field.len),
            Home::Global(at) if field.is_wide() => self.marks.extend((at..at + field.len).map(Mark::Pointer)),
            _ => {}
        }
        match home {
            Home::Global(_) => self.globals += field.len,
            Home::Local(sort, _) => self.widths[sort] += field.len,
        }
        self.homes.push(home);
        Ok(())
    }

    /// The bit of a mark, or 0 if the layout does not have it.
    pub(super) fn bit(&self, mark: &Mark) -> u32 {
        self.marks.iter().position(|known| known == mark).map_or(0, |at| 1 << at)
    }

    pub(super) fn marks_of(&self, class: Class) -> impl Iterator<Item = &Mark> {
        let bits = std::iter::successors(Some(class.marks), |bits| Some(bits & bits.wrapping_sub(1)));
        bits.take_while(|&bits| bits != 0).map(|bits| &self.marks[bits.trailing_zeros() as usize])
    }

    /// Whether every member of one class comes before every member of another, in the order of their sort.
    pub(super) fn precedes(&self, sort: SortId, first: Class, second: Class) -> bool {
        let by_index = self.stamps[sort].is_none();
        let is_as_low = |mark: &Mark, below: usize| matches!(mark, Mark::Front(_, other) if *other <= below);
        let leads = |mark: &Mark| match mark {
            Mark::Extreme(Extreme { is_least: true, locals }) => locals.contains(&second.local),
            Mark::Front(_, below) => by_index && !self.marks_of(second).any(|other| is_as_low(other, *below)),
            _ => false,
        };
        let trails = |mark: &Mark| match mark {
            Mark::Extreme(Extreme { is_least: false, locals }) => locals.contains(&first.local),
            mark => by_index && matches!(mark, Mark::Last(_)),
        };
        first != second
            && ((first.side != Side::Anywhere && first.side < second.side)
                || self.marks_of(first).any(leads)
                || self.marks_of(second).any(trails))
    }
}
