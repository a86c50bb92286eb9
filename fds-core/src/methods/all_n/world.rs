//! What the abstract interpreter runs against: one abstract state, during one path through a step.
//!
//! A world stands for a set of concrete states. Where those differ in something that the step asks, it forks by
//! [`Branches::split`], so that each concrete path has an abstract one.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::branches::Branches;
use super::halt::Halt;
use super::interval::Interval;
use super::sorts::{FieldId, SortId};
use super::sum::Sum;
use crate::program::ir::{SlotId, Value};

/// The most values that a number is split into where it has to be known.
const MAX_CASES: Value = 256;

/// One cell, or with [`Writing::Everywhere`] that cell of every member of a part.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Address {
    pub(super) field: FieldId,
    /// The cell's position over the fixed axes, in row-major order.
    pub(super) position: usize,
    /// The index on each sized axis, known to be in range.
    pub(super) members: SmallVec<[Sum; 1]>,
}

/// Where a value that is written comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Writing {
    /// The value is the least of its type, and nothing will read it.
    Cleared,
    /// The value is made of constants and N.
    Static,
    Computed,
    /// The value goes to every member of a part that [`World::visit`] named.
    Everywhere,
}

/// Some of the indices of a sort. The parts of a sort are disjoint and cover it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Part {
    pub(super) id: usize,
    /// Whether the part has exactly one member.
    pub(super) is_single: bool,
    /// Whether the world knows the cells of its members.
    pub(super) is_kept: bool,
}

/// An abstract state during a step.
pub(super) trait World {
    /// All that evaluating an expression can change.
    type Saved;

    fn save(&self) -> Self::Saved;

    fn restore(&mut self, saved: &Self::Saved);

    fn branches(&mut self) -> &mut Branches;

    /// An interval that covers the values that a sum can have.
    fn bounds(&self, sum: &Sum) -> Interval;

    /// Takes it that the sum is not negative, for the rest of the path.
    fn assume(&mut self, sum: &Sum) -> Result<(), Halt>;

    /// A new number, with bounds on itself and on itself less N.
    fn unknown(&mut self, alone: Interval, less_size: Interval) -> Sum;

    /// Whether the sum is known not to be 0, for a reason that its bounds do not show.
    fn is_nonzero(&self, _sum: &Sum) -> bool {
        false
    }

    /// Is called before a case split on the sign of a sum. It may fork, or request a refinement.
    fn investigate(&mut self, _sum: &Sum) -> Result<(), Halt> {
        Ok(())
    }

    /// Whether the sum is plainly an index of this sort.
    fn is_member(&self, sum: &Sum, sort: SortId) -> bool;

    fn parts(&self, sort: SortId) -> SmallVec<[Part; 16]>;

    /// Returns `Ok` unless [`World::visit`] would name a member of this part without knowing that there is one.
    fn is_occupied(&self, _part: Part) -> Result<(), Halt> {
        Ok(())
    }

    /// Returns `Ok` if one of the parts is occupied, or there is none.
    fn is_any_occupied(&self, parts: &[Part]) -> Result<(), Halt> {
        parts
            .iter()
            .map(|&part| self.is_occupied(part))
            .reduce(|first, next| first.or_else(|halt| next.or(Err(halt))))
            .unwrap_or(Ok(()))
    }

    /// The index of any one member of a part, valid until the next write. `Blocked` if there is none.
    fn visit(&mut self, part: Part) -> Result<Sum, Halt>;

    /// The index of any one member of a part, valid for the whole step. `Blocked` if there is none.
    fn single_out(&mut self, part: Part) -> Result<Sum, Halt>;

    /// How many members a part has.
    fn size(&mut self, part: Part) -> Sum;

    /// How the member last visited lies to the mover, if this path had to guess that.
    fn take_guess(&mut self) -> Option<Ordering> {
        None
    }

    /// Notes that a part decides the quantifier over this slot only when it lies on this side of the mover.
    fn order_matters(&mut self, _slot: SlotId, _part: Part, _side: Ordering) {}

    /// Reads a cell. Returns `None` if the cell is not kept, and may hold anything.
    fn read(&mut self, address: &Address) -> Result<Option<Sum>, Halt>;

    /// Writes a value that fits the cell's type. Returns the old one where that is at hand.
    fn write(&mut self, address: &Address, value: &Sum, how: Writing) -> Result<Option<Sum>, Halt>;

    /// A stamp above all others.
    fn fresh(&mut self) -> Sum;

    /// Whether a sum is at least 0.
    fn is_natural(&mut self, sum: &Sum) -> Result<bool, Halt> {
        if let Some(answer) = self.surely_natural(sum) {
            return Ok(answer);
        }
        self.investigate(sum)?;
        if let Some(answer) = self.surely_natural(sum) {
            return Ok(answer);
        }
        let answer = self.branches().maybe();
        self.assume(&if answer { sum.clone() } else { sum.negated().shifted(-1) })?;
        Ok(answer)
    }

    /// Whether a sum is at least 0, if that is certain either way.
    fn surely_natural(&self, sum: &Sum) -> Option<bool> {
        let bounds = sum.known().map_or_else(|| self.bounds(sum), Interval::only);
        (bounds.lo >= 0 || bounds.hi < 0).then_some(bounds.lo >= 0)
    }

    fn is_zero(&mut self, sum: &Sum) -> Result<bool, Halt> {
        match sum.known() {
            Some(value) => Ok(value == 0),
            None if self.is_nonzero(sum) || !self.bounds(sum).contains(0) => Ok(false),
            None => Ok(self.is_natural(sum)? && self.is_natural(&sum.negated())?),
        }
    }

    fn less(&mut self, left: &Sum, right: &Sum) -> Result<bool, Halt> {
        Ok(!self.is_natural(&left.minus(right))?)
    }

    fn equal(&mut self, left: &Sum, right: &Sum) -> Result<bool, Halt> {
        self.is_zero(&left.minus(right))
    }

    /// Whether `start <= value && value < end`.
    fn within(&mut self, value: &Sum, start: &Sum, end: &Sum) -> Result<bool, Halt> {
        Ok(!self.less(value, start)? && self.less(value, end)?)
    }

    /// A new number in `start..end`.
    fn between(&mut self, start: &Sum, end: &Sum) -> Result<Sum, Halt> {
        let size = Sum::size(0);
        let span = |start: &Sum, end: &Sum| Interval { lo: self.bounds(start).lo, hi: self.bounds(end).shifted(-1).hi };
        let (alone, less_size) = (span(start, end), span(&start.minus(&size), &end.minus(&size)));
        let value = self.unknown(alone, less_size);
        self.assume(&value.minus(start))?;
        self.assume(&end.minus(&value).shifted(-1))?;
        Ok(value)
    }

    /// The value of a sum, with a path for each that it can have.
    fn settle(&mut self, sum: &Sum) -> Result<Value, Halt> {
        if let Some(value) = sum.known() {
            return Ok(value);
        }
        let Interval { lo, hi } = self.bounds(sum);
        if lo > hi {
            return Err(Halt::Infeasible);
        }
        if hi.saturating_sub(lo) >= MAX_CASES {
            return Err(Halt::Outside("needs the exact value of a number that grows with N"));
        }
        let value = lo + self.branches().split((hi - lo + 1) as usize) as Value;
        let excess = sum.clone().shifted(-value);
        self.assume(&excess)?;
        self.assume(&excess.negated())?;
        Ok(value)
    }
}
