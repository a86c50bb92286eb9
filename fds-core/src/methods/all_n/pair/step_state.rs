//! A pair state during one step.
//!
//! The indices fall into five parts: below `a`, `a`, between, `b`, and above `b`. The three gaps may be empty.

use smallvec::SmallVec;

use super::differences::{Differences, ZERO};
use super::{Anchor, Kept, Layout};
use crate::methods::all_n::branches::Branches;
use crate::methods::all_n::halt::Halt;
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::shape::{Shape, Values};
use crate::methods::all_n::sorts::{FieldId, SortId};
use crate::methods::all_n::sum::{Atom, Sum};
use crate::methods::all_n::world::{Address, Part, World, Writing};
use crate::program::ir::{Role, Value};

/// The variables that every step state has, after [`ZERO`].
const SIZE: usize = 1;
const POINTS: [usize; 2] = [2, 3];

/// The places are the parts, then the first number past the last index, then all beyond that.
pub(super) const PARTS: u8 = 5;
pub(super) const END: u8 = 5;
const BEYOND: u8 = 6;

/// The distance between the ranks of stamps, which leaves room for those that are not kept.
pub(super) const RANK: Value = 1 << 20;

/// A counter of a wide type is exact up to here.
const MAX_EXACT: Value = 8;

#[derive(Clone, Debug)]
struct Cell {
    value: Sum,
    /// What is kept of the value, or `None` until a value that was written has been given a place.
    kept: Option<Kept>,
}

pub(super) struct StepState<'a> {
    shape: &'a Shape,
    layout: &'a Layout,
    branches: Branches,
    numbers: Differences,
    cells: Vec<Cell>,
    /// The numbers and cells of the state itself.
    start: (Differences, Vec<Cell>),
    is_written: bool,
    draws: Value,
}

/// The index of `a` (0) or `b` (1).
pub(super) fn point(which: usize) -> Sum {
    Atom::Unknown(POINTS[which] as u32).into()
}

pub(super) fn part(id: u8) -> Part {
    Part { id: id.into(), is_single: id % 2 == 1, is_kept: id % 2 == 1 }
}

impl<'a> StepState<'a> {
    /// Loads a state. Returns `None` if no concrete state has these cells.
    pub(super) fn new(shape: &'a Shape, layout: &'a Layout, anchor: Anchor, state: &[Kept]) -> Option<Self> {
        let (numbers, branches) = (Differences::new(), Branches::default());
        let start = (numbers.clone(), Vec::new());
        let mut step_state =
            Self { shape, layout, branches, numbers, cells: Vec::new(), start, is_written: false, draws: 0 };
        let sort = shape.sorts[0];
        step_state.unknown_in(Interval::SIZES);
        let a = step_state.between(&sort.start.into(), &sort.end()).ok()?;
        let b = step_state.between(&a.clone().shifted(1), &sort.end()).ok()?;
        match anchor {
            Anchor::Free => {}
            Anchor::First => step_state.assume(&Sum::from(sort.start).minus(&a)).ok()?,
            Anchor::Last => step_state.assume(&b.minus(&sort.end()).shifted(1)).ok()?,
        }
        for &kept in state {
            let value = step_state.load(kept).ok()?;
            step_state.cells.push(Cell { value, kept: Some(kept) });
        }
        step_state.start = (step_state.numbers.clone(), step_state.cells.clone());
        Some(step_state)
    }

    /// Goes back to the state.
    pub(super) fn reset(&mut self) {
        self.numbers.clone_from(&self.start.0);
        if std::mem::take(&mut self.is_written) {
            self.cells.clone_from(&self.start.1);
        }
        self.draws = 0;
    }

    /// The state after the step.
    pub(super) fn finish(&mut self) -> Result<Vec<Kept>, Halt> {
        let mut state = Vec::with_capacity(self.cells.len());
        for at in 0..self.cells.len() {
            state.push(self.cells[at].kept.map_or_else(|| self.place(&self.cells[at].value.clone()), Ok)?);
        }
        let rank = |kept: Kept| if let Kept::Known(rank @ 1..) = kept { Some(rank) } else { None };
        let mut ranks: Vec<_> = self.layout.stamps.iter().filter_map(|&at| rank(state[at])).collect();
        ranks.sort_unstable();
        ranks.dedup();
        for &at in &self.layout.stamps {
            if let Some(Ok(below)) = rank(state[at]).map(|rank| ranks.binary_search(&rank)) {
                state[at] = Kept::Known((below as Value + 1) * RANK);
            }
        }
        Ok(state)
    }

    /// The least index of a part, and one more than its greatest.
    fn ends(&self, id: usize) -> (Sum, Sum) {
        let sort = self.shape.sorts[0];
        let edge = |at: usize| match at {
            0 => sort.start.into(),
            1..=4 => point((at - 1) / 2).shifted((at as Value - 1) % 2),
            _ => sort.end(),
        };
        (edge(id), edge(id + 1))
    }

    fn load(&mut self, kept: Kept) -> Result<Sum, Halt> {
        let sort = self.shape.sorts[0];
        match kept {
            Kept::Known(value) => Ok(value.into()),
            Kept::Place(END) => Ok(sort.end()),
            Kept::Place(BEYOND) => Ok(self.unknown(Interval::ALL, Interval::at_least(sort.offset + 1))),
            Kept::Place(id) if part(id).is_single => Ok(point(usize::from(id) / 2)),
            Kept::Place(id) => {
                let (start, end) = self.ends(id.into());
                self.between(&start, &end)
            }
        }
    }

    /// Where a number lies among the indices.
    fn place(&mut self, value: &Sum) -> Result<Kept, Halt> {
        let sort = self.shape.sorts[0];
        if self.less(value, &sort.start.into())? {
            return self.settle(value).map(Kept::Known);
        }
        for id in 0..PARTS {
            if self.less(value, &self.ends(id.into()).1)? {
                return Ok(Kept::Place(id));
            }
        }
        Ok(Kept::Place(if self.less(&sort.end(), value)? { BEYOND } else { END }))
    }

    /// The position of a cell in the state; `None` if it belongs to a process in a gap.
    fn position(&mut self, address: &Address) -> Result<Option<usize>, Halt> {
        let mut position = address.position;
        for member in &address.members {
            let is_a = self.equal(member, &point(0))?;
            if !is_a && !self.equal(member, &point(1))? {
                return Ok(None);
            }
            position = position * 2 + usize::from(!is_a);
        }
        Ok(Some(self.layout.firsts[address.field] + position))
    }

    /// The value to keep as it is, unless it is to be given a place among the indices.
    fn exact(&mut self, id: FieldId, value: &Sum, how: Writing) -> Result<Option<Value>, Halt> {
        let (field, is_key) = (&self.shape.fields[id], self.shape.role(id) == Some(Role::Sleep));
        Ok(match field.values {
            Values::Stamp => Some(value.known().ok_or(Halt::Outside("copies the stamp of a third process"))?),
            _ if !field.is_wide() => Some(self.settle(value)?),
            Values::Sized(_) if !is_key => value.known().filter(|_| how == Writing::Cleared),
            _ => value.known().filter(|value| how != Writing::Computed || *value <= MAX_EXACT),
        })
    }

    fn unknown_in(&mut self, values: Interval) -> usize {
        let variable = self.numbers.add();
        self.confine(variable, ZERO, values);
        variable
    }

    /// Bounds that contradict each other are dropped, which only adds states.
    fn confine(&mut self, x: usize, y: usize, difference: Interval) {
        self.numbers.require(x, y, difference.hi);
        self.numbers.require(y, x, difference.times(-1).hi);
    }
}

fn variable(atom: Atom) -> usize {
    if let Atom::Unknown(number) = atom { number as usize } else { SIZE }
}

/// The variables of a sum that is the one less the other, plus a constant.
fn difference(sum: &Sum) -> Option<(usize, usize)> {
    match *sum.terms {
        [(x, 1)] => Some((variable(x), ZERO)),
        [(y, -1)] => Some((ZERO, variable(y))),
        [(x, 1), (y, -1)] | [(y, -1), (x, 1)] => Some((variable(x), variable(y))),
        _ => None,
    }
}

impl World for StepState<'_> {
    type Saved = Differences;

    fn save(&self) -> Differences {
        self.numbers.clone()
    }

    fn restore(&mut self, saved: &Differences) {
        self.numbers.clone_from(saved);
    }

    fn branches(&mut self) -> &mut Branches {
        &mut self.branches
    }

    fn bounds(&self, sum: &Sum) -> Interval {
        let terms = sum.terms.iter().map(|&(atom, factor)| self.numbers.bounds(variable(atom), ZERO).times(factor));
        let unknown = difference(sum).map(|(x, y)| self.numbers.bounds(x, y));
        unknown.unwrap_or_else(|| terms.fold(Interval::only(0), Interval::plus)).shifted(sum.constant)
    }

    fn assume(&mut self, sum: &Sum) -> Result<(), Halt> {
        let is_possible = difference(sum).is_none_or(|(x, y)| self.numbers.require(y, x, sum.constant));
        if is_possible { Ok(()) } else { Err(Halt::Infeasible) }
    }

    fn unknown(&mut self, alone: Interval, less_size: Interval) -> Sum {
        let variable = self.unknown_in(alone);
        self.confine(variable, SIZE, less_size);
        Atom::Unknown(variable as u32).into()
    }

    fn is_member(&self, sum: &Sum, _: SortId) -> bool {
        sum.constant == 0 && sum.atom().is_some_and(|atom| POINTS.contains(&variable(atom)))
    }

    fn parts(&self, _: SortId) -> SmallVec<[Part; 16]> {
        (0..PARTS).map(part).collect()
    }

    fn visit(&mut self, part: Part) -> Result<Sum, Halt> {
        let (start, end) = self.ends(part.id);
        if part.is_single {
            Ok(start)
        } else if self.less(&start, &end)? {
            self.between(&start, &end)
        } else {
            Err(Halt::Blocked)
        }
    }

    fn single_out(&mut self, part: Part) -> Result<Sum, Halt> {
        self.visit(part)
    }

    fn size(&mut self, part: Part) -> Sum {
        let (start, end) = self.ends(part.id);
        end.minus(&start)
    }

    fn read(&mut self, address: &Address) -> Result<Option<Sum>, Halt> {
        Ok(self.position(address)?.map(|at| self.cells[at].value.clone()))
    }

    fn write(&mut self, address: &Address, value: &Sum, how: Writing) -> Result<Option<Sum>, Halt> {
        let Some(at) = self.position(address)? else { return Ok(None) };
        let exact = self.exact(address.field, value, how)?;
        let cell = Cell { value: exact.map_or_else(|| value.clone(), Sum::from), kept: exact.map(Kept::Known) };
        self.is_written = true;
        Ok(Some(std::mem::replace(&mut self.cells[at], cell).value))
    }

    fn fresh(&mut self) -> Sum {
        self.draws += 1;
        ((self.layout.stamps.len() as Value + self.draws) * RANK).into()
    }
}
