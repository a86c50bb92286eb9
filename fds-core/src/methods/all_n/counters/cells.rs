//! Reads and writes the cells of a counter state.
//!
//! A global cell that holds an index marks that process. One that counts processes is a [tally](super::tally).

use super::layout::{Home, Mark};
use super::state::{LocalId, Stored};
use super::step_state::{Loaded, StepState};
use super::usage::Compared;
use crate::methods::all_n::halt::{Halt, Request};
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::shape::Values;
use crate::methods::all_n::sorts::{FieldId, SortId};
use crate::methods::all_n::sum::{Atom, Sum};
use crate::methods::all_n::world::{Address, World, Writing};
use crate::program::ir::{Role, Value};

/// A number that varies with N is known exactly only this close to 0 or to N.
const MARGIN: Value = 2;

impl StepState<'_> {
    pub(super) fn read_cell(&mut self, address: &Address) -> Result<Sum, Halt> {
        let (sort, offset) = match self.layout.homes[address.field] {
            Home::Global(first) => return Ok(self.load_global(first + address.position)),
            Home::Local(sort, first) => (sort, first + address.position),
        };
        let index = &address.members[0];
        let name = self.identify(index, sort)?;
        let group = name.map(|name| self.group_of(name)).map_or_else(|| self.any_group(sort), Ok)?;
        let cell = self.local(self.groups[group].class.local).cells[offset];
        Ok(match (cell, name, self.groups[group].drawn) {
            (Stored::Own(offset), ..) => index.clone().shifted(offset),
            (Stored::Stamp, _, Some(draw)) => Atom::Fresh(draw).into(),
            (Stored::Stamp, Some(name), None) => Atom::Stamp(name).into(),
            (Stored::Stamp, None, None) => {
                return Err(Halt::Outside("reads the stamp of a process that it cannot name"));
            }
            _ => self.load(cell, Some(group), offset),
        })
    }

    pub(super) fn write_cell(&mut self, address: &Address, value: &Sum, how: Writing) -> Result<Option<Sum>, Halt> {
        let (sort, offset) = match self.layout.homes[address.field] {
            Home::Global(first) => return self.write_global(address.field, first + address.position, value, how),
            Home::Local(sort, first) => (sort, first + address.position),
        };
        let group = match self.identify(&address.members[0], sort)? {
            Some(name) => self.group_of(name),
            None => self.any_group(sort).and_then(|group| self.separate(group))?,
        };
        debug_assert!(how == Writing::Everywhere || self.groups[group].is_single());
        let is_own = value.atom() == Some(Atom::Member(group as u32))
            && (value.constant.abs() <= 1 || self.shape.role(address.field) == Some(Role::Sleep));
        let cell = if self.shape.fields[address.field].is_stamp() {
            self.store_stamp(group, value)?
        } else if is_own {
            Stored::Own(value.constant)
        } else {
            self.store(address.field, value, how)?
        };
        self.remember(Some(group), offset, cell, value);
        Ok(match self.set(group, offset, cell) {
            Stored::Known(old) if self.groups[group].is_occupied() => Some(old.into()),
            _ => None,
        })
    }

    /// Names the process with this index, if that is known.
    fn identify(&mut self, index: &Sum, id: SortId) -> Result<Option<u32>, Halt> {
        let sort = self.shape.sorts[id];
        let (mark, request) = match (index.atom(), index.known()) {
            (Some(Atom::Member(name)), _) if index.constant == 0 => {
                let own = self.groups[self.group_of(name)].sort;
                let can_join = own != id && self.shape.sorts[own] == sort;
                return if can_join { Err(Halt::Request(Request::Joint)) } else { Ok((own == id).then_some(name)) };
            }
            (_, Some(at)) => (Mark::Front(id, (at - sort.start) as usize), self.pin_front(id, at - sort.start + 1)),
            _ if *index == sort.end().shifted(-1) => (Mark::Last(id), self.pin_last(id)),
            _ => return Ok(None),
        };
        request.map_or_else(
            || Ok(self.marked_group(self.layout.bit(&mark)).map(|group| group as u32)),
            |w| Err(Halt::Request(w)),
        )
    }

    /// The group of a process about which nothing is known.
    fn any_group(&mut self, sort: SortId) -> Result<usize, Halt> {
        self.has_guessed_member = true;
        let groups: Vec<_> = self.present(sort).collect();
        if groups.is_empty() { Err(Halt::Infeasible) } else { Ok(groups[self.branches.split(groups.len())]) }
    }

    /// Changes one cell of every member of a group, and returns what it held.
    pub(super) fn set(&mut self, group: usize, offset: usize, cell: Stored) -> Stored {
        let local = self.local(self.groups[group].class.local);
        let old = local.cells[offset];
        if old != cell {
            let mut local = local.clone();
            local.cells[offset] = cell;
            self.groups[group].class.local = self.refinements.locals.insert_full(local).0 as LocalId;
        }
        old
    }

    fn load_global(&mut self, offset: usize) -> Sum {
        match self.globals[offset] {
            Stored::Pointer(shift) => {
                let marked_group =
                    self.marked_group(self.layout.bit(&Mark::Pointer(offset))).expect("a pointer marks a process");
                Sum::from(Atom::Member(marked_group as u32)).shifted(shift)
            }
            Stored::Tally { constant, per_size } => self.read_tally(offset, constant, per_size),
            cell => self.load(cell, None, offset),
        }
    }

    /// A number; the same one each time, unless the cell is one of many.
    fn load(&mut self, cell: Stored, group: Option<usize>, offset: usize) -> Sum {
        let (alone, less_size) = match cell {
            Stored::Known(value) => return value.into(),
            Stored::Bounded { alone, less_size } => (alone, less_size),
            _ => unreachable!("the callers deal with cells that are no numbers"),
        };
        if let Some(loaded) = self.loaded.iter().find(|loaded| (loaded.group, loaded.offset) == (group, offset)) {
            return loaded.value.clone();
        }
        let value = match (alone.exact(), less_size.exact()) {
            (Some(value), None) if less_size.hi >= value - Interval::SIZES.lo => value.into(),
            (None, Some(excess)) => Sum::size(excess),
            _ => self.unknown(alone, less_size),
        };
        if group.is_none_or(|group| self.groups[group].is_single()) {
            self.loaded.push(Loaded { group, offset, value: value.clone() });
        }
        value
    }

    fn remember(&mut self, group: Option<usize>, offset: usize, cell: Stored, value: &Sum) {
        self.loaded.retain(|loaded| (loaded.group, loaded.offset) != (group, offset));
        if matches!(cell, Stored::Bounded { .. }) && group.is_none_or(|group| self.groups[group].is_single()) {
            self.loaded.push(Loaded { group, offset, value: value.clone() });
        }
    }

    /// One of finitely many descriptions of a number.
    fn store(&mut self, id: FieldId, value: &Sum, how: Writing) -> Result<Stored, Halt> {
        let (field, is_computed) = (&self.shape.fields[id], how == Writing::Computed);
        // A count of processes says something about N, which the counters may not say once they have saturated.
        let is_count = is_computed && self.has_read_tally;
        let stays_exact = |value: Value| match value {
            _ if !is_computed || field.is_none(value) => true,
            1.. if is_count => false,
            0 => !(is_count && self.layout.compared[id] == Compared::WithSize),
            _ => value.abs() <= MARGIN || matches!(field.values, Values::Fixed(_)),
        };
        if !field.is_wide() || value.known().is_some_and(stays_exact) {
            return self.settle(value).map(Stored::Known);
        }
        let excess = value.minus(&Sum::size(0));
        if !is_count && value.is_static() {
            let bounds = |sum: &Sum| Interval::SIZES.times(sum.factor(Atom::Size)).shifted(sum.constant);
            let less_size = if is_computed { bounds(&excess).widened(-MARGIN, 1) } else { bounds(&excess) };
            return Ok(Stored::Bounded { alone: bounds(value).widened(0, MARGIN), less_size });
        }
        if is_count {
            let limits = match self.layout.compared[id] {
                Compared::WithSize => vec![excess.clone(), excess.clone().shifted(1)],
                Compared::WithConstants => vec![value.clone().shifted(-1), value.clone().shifted(-2)],
                Compared::WithBoth | Compared::Otherwise => vec![value.clone().shifted(-1), excess.clone()],
            };
            limits.iter().filter(|sum| self.surely_natural(sum).is_none()).try_for_each(|sum| self.cases_for(sum))?;
        }
        let (alone, less_size) = (self.bounds(value).widened(0, MARGIN), self.bounds(&excess).widened(-MARGIN, 1));
        Ok(match self.layout.compared[id] {
            Compared::WithSize => Stored::Bounded { alone: Interval::ALL, less_size },
            Compared::WithConstants => Stored::Bounded { alone, less_size: Interval::ALL },
            // A snapshot for a compare-exchange: its value counts only where it is found equal to the tally.
            Compared::Otherwise if is_count => Stored::Bounded {
                alone: Interval::at_least(alone.lo.min(1)),
                less_size: Interval::at_most(less_size.hi.max(-1)),
            },
            Compared::WithBoth | Compared::Otherwise => Stored::Bounded { alone, less_size },
        })
    }

    fn store_stamp(&mut self, group: usize, value: &Sum) -> Result<Stored, Halt> {
        let is_held = |draw| self.groups.iter().any(|group| group.drawn == Some(draw));
        let drawn = match (value.known(), value.atom()) {
            (Some(0), _) => None,
            (_, Some(Atom::Fresh(draw))) if !is_held(draw) && self.groups[group].is_single() => Some(draw),
            _ => return Err(Halt::Outside("copies a stamp")),
        };
        self.groups[group].drawn = drawn;
        Ok(if drawn.is_some() { Stored::Stamp } else { Stored::Known(0) })
    }

    fn write_global(&mut self, field: FieldId, offset: usize, value: &Sum, how: Writing) -> Result<Option<Sum>, Halt> {
        let old = self.load_global(offset);
        if self.layout.tallies.contains(&offset) {
            self.write_tally(offset, &old, value, how).ok_or(Halt::Request(Request::NoTally(field)))?;
            return Ok(Some(old));
        }
        let bit = if self.shape.fields[field].is_wide() { self.layout.bit(&Mark::Pointer(offset)) } else { 0 };
        let target = if bit == 0 { None } else { self.pointee(value, how)? };
        self.groups.iter_mut().for_each(|group| group.class.marks &= !bit);
        self.globals[offset] = match target {
            Some((group, shift)) => {
                self.groups[group].class.marks |= bit;
                Stored::Pointer(shift)
            }
            None => self.store(field, value, how)?,
        };
        self.remember(None, offset, self.globals[offset], value);
        Ok(Some(old))
    }

    /// The process whose index a value is, and what was added to that. `None` if it is no index, or a constant.
    fn pointee(&mut self, value: &Sum, how: Writing) -> Result<Option<(usize, Value)>, Halt> {
        let named = if let Some(Atom::Member(name)) = value.atom() { Some(self.group_of(name)) } else { None };
        let id = named.or(self.mover).map_or(0, |group| self.groups[group].sort);
        let sort = self.shape.sorts[id];
        let is_index = self.surely_natural(&value.minus(&sort.start.into())) == Some(true)
            && self.surely_natural(&value.minus(&sort.end())) == Some(false);
        let is_worked_out = how == Writing::Computed && value.known().is_some_and(|index| index > sort.start);
        match named {
            Some(group) if value.constant == 0 || (!is_index && value.constant.abs() == 1) => {
                Ok(Some((group, value.constant)))
            }
            _ if is_index && (!value.is_static() || is_worked_out) => {
                let group = self.any_group(id)?;
                Ok(Some((self.separate(group)?, 0)))
            }
            _ => Ok(None),
        }
    }
}
