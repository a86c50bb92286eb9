//! A global cell that counts processes. Each process keeps what it has added, its *share*, so that the cell's value
//! follows from the counters.

use super::state::Stored;
use super::step_state::StepState;
use crate::methods::all_n::sum::{Atom, Sum};
use crate::methods::all_n::world::{Part, World, Writing};
use crate::program::ir::Value;

/// How many times over a process may add to a tally without taking it back.
const MAX_SHARES: Value = 3;

impl StepState<'_> {
    /// The value of the [`Stored::Tally`] at this offset.
    pub(super) fn read_tally(&mut self, offset: usize, constant: Value, per_size: i64) -> Sum {
        self.has_read_tally = true;
        let share = self.share_offset(offset);
        let mut total = Sum::from(constant).plus(per_size, &Atom::Size.into());
        for id in 0..self.groups.len() {
            let size = self.size(Part { id, is_single: false, is_kept: true });
            total = total.plus(self.share(id, share) as i64, &size);
        }
        total
    }

    /// Writes a tally. Returns `None` if the cell does not behave as a count of processes.
    pub(super) fn write_tally(&mut self, offset: usize, old: &Sum, value: &Sum, how: Writing) -> Option<()> {
        let (share, change) = (self.share_offset(offset), value.minus(old));
        let zeros = self.facts.iter().filter(|fact| self.bounds(fact).exact() == Some(0));
        let changes = [change.clone()].into_iter().chain(zeros.flat_map(|zero| [1, -1].map(|k| change.plus(k, zero))));
        let changes = changes.chain(self.bounds(&change).exact().map(Sum::from));
        let changes = changes.filter(|change| how == Writing::Computed && change.is_static());
        // What the program adds is kept as it is, even where N happens to be known.
        let change = changes.min_by_key(|other| (*other != change, other.terms.len()));
        // A change by N begins a new round, in which the old shares would only pile up.
        let afresh = match &change {
            Some(change) if change.known().is_some() => None,
            Some(change) if *change != value.minus(old) && value.is_static() => Some(value.clone()),
            Some(change) => self.bounds(old).exact().map(|old| change.clone().shifted(old)),
            None => Some(value.clone()),
        };
        if let Some(value) = afresh {
            self.globals[offset] = Stored::Tally { constant: value.constant, per_size: value.factor(Atom::Size) };
            (0..self.groups.len()).for_each(|group| _ = self.set(group, share, Stored::Known(0)));
            return value.is_static().then_some(());
        }
        let change = change?;
        let Stored::Tally { constant, per_size } = self.globals[offset] else { return None };
        let Some((mover, amount)) = self.mover.zip(change.known()) else {
            let per_size = per_size + change.factor(Atom::Size);
            self.globals[offset] = Stored::Tally { constant: constant + change.constant, per_size };
            return (per_size.abs() <= MAX_SHARES as i64).then_some(());
        };
        let (held, holds) = (self.share(mover, share), self.share(mover, share) + amount);
        self.set(mover, share, Stored::Known(holds));
        let piles_up = holds.abs() > held.abs() && holds.abs() > MAX_SHARES * amount.abs();
        (!piles_up && holds.abs() < 1 << 36).then_some(())
    }

    /// Where a local state keeps its share of the tally at this offset.
    fn share_offset(&self, offset: usize) -> usize {
        self.layout.tallies.iter().position(|&tally| tally == offset).expect("the cell is a tally")
    }

    fn share(&self, group: usize, offset: usize) -> Value {
        match self.local(self.groups[group].class.local).cells[offset] {
            Stored::Known(share) => share,
            _ => unreachable!("a share is always known"),
        }
    }
}
