//! A counter state during one step.
//!
//! A process that the step must name, such as the mover, is *singled out*: it leaves its class's group for a group of
//! its own. Groups are never removed during a step, so their numbers name them.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::layout::Layout;
use super::refinements::Refinements;
use super::state::{Class, Count, Local, LocalId, Stored};
use crate::methods::all_n::branches::Branches;
use crate::methods::all_n::halt::{Halt, Request};
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::shape::Shape;
use crate::methods::all_n::sorts::SortId;
use crate::methods::all_n::sum::{Atom, Sum};
use crate::methods::all_n::world::{Address, Part, World, Writing};
use crate::program::ir::{SlotId, Value};

/// A process is named by the number of its group if it is alone there, and else by this plus the number of a visit.
const VISITOR: u32 = 1 << 16;

/// Processes that were in one class when the step began, and have fared alike since.
#[derive(Clone, Copy, Debug)]
pub(super) struct Group {
    pub(super) sort: SortId,
    pub(super) origin: Class,
    pub(super) class: Class,
    /// The group has `base` members plus its [`Atom::Spare`], which lies in `spare`.
    pub(super) base: Value,
    pub(super) spare: Interval,
    /// The stamp that its one member has drawn in this step.
    pub(super) drawn: Option<u32>,
}

impl Group {
    pub(super) fn count(&self) -> Interval {
        self.spare.shifted(self.base)
    }

    pub(super) fn is_occupied(&self) -> bool {
        self.base + self.spare.lo > 0
    }

    /// Whether it may have members and may have none. Only a merged state has such a group.
    pub(super) fn is_optional(&self) -> bool {
        !self.is_occupied() && self.spare.lo < self.spare.hi
    }

    pub(super) fn may_be_occupied(&self) -> bool {
        self.base + self.spare.lo > 0 || self.spare.lo < self.spare.hi
    }

    pub(super) fn is_single(&self) -> bool {
        self.spare.lo == self.spare.hi && self.base + self.spare.lo == 1
    }
}

/// A cell that is not known exactly, and the sum that stands for it on this path.
#[derive(Clone, Debug)]
pub(super) struct Loaded {
    pub(super) group: Option<usize>,
    pub(super) offset: usize,
    pub(super) value: Sum,
}

pub(super) struct StepState<'a> {
    pub(super) shape: &'a Shape,
    pub(super) layout: &'a Layout,
    pub(super) refinements: &'a mut Refinements,
    pub(super) branches: Branches,
    pub(super) globals: Vec<Stored>,
    pub(super) groups: Vec<Group>,
    /// Whether a group may be left optional.
    pub(super) is_merged: bool,
    /// The bounds of N.
    pub(super) size: Interval,
    /// The mover's group, if it belongs to a sort.
    pub(super) mover: Option<usize>,
    /// The group of each visit.
    pub(super) visits: Vec<usize>,
    /// The bounds of each [`Atom::Unknown`], and of it less N.
    pub(super) unknowns: Vec<(Interval, Interval)>,
    /// Sums that are not negative on this path.
    pub(super) facts: Vec<Sum>,
    pub(super) loaded: Vec<Loaded>,
    pub(super) draws: u32,
    pub(super) has_read_tally: bool,
    pub(super) guess: Option<Ordering>,
    /// Whether some path has named a process by a number that says little about which it is.
    pub(super) has_guessed_member: bool,
}

impl<'a> StepState<'a> {
    pub(super) fn new(shape: &'a Shape, layout: &'a Layout, refinements: &'a mut Refinements) -> Self {
        Self {
            shape,
            layout,
            refinements,
            branches: Branches::default(),
            globals: Vec::new(),
            groups: Vec::new(),
            is_merged: layout.precision.merged,
            size: Interval::SIZES,
            mover: None,
            visits: Vec::new(),
            unknowns: Vec::new(),
            facts: Vec::new(),
            loaded: Vec::new(),
            draws: 0,
            has_read_tally: false,
            guess: None,
            has_guessed_member: false,
        }
    }

    /// Loads a state. Its classes keep their positions as groups.
    pub(super) fn enter(&mut self, globals: &[Stored], classes: &[(Class, Count)]) {
        globals.clone_into(&mut self.globals);
        self.groups.clear();
        self.groups.extend(classes.iter().map(|&(class, count)| Group {
            sort: self.refinements.locals[class.local as usize].sort,
            origin: class,
            class,
            base: count.least.into(),
            spare: if count.or_more { Interval::at_least(0) } else { Interval::only(0) },
            drawn: None,
        }));
        self.restore(&[0; 4]);
        (self.mover, self.draws, self.has_read_tally) = (None, 0, false);
        self.size = self.sizes();
    }

    pub(super) fn local(&self, id: LocalId) -> &Local {
        &self.refinements.locals[id as usize]
    }

    /// The occupied groups of a sort.
    pub(super) fn occupied(&self, sort: SortId) -> impl Iterator<Item = usize> + '_ {
        (0..self.groups.len()).filter(move |&id| self.groups[id].sort == sort && self.groups[id].is_occupied())
    }

    /// The groups of a sort that are occupied or optional.
    pub(super) fn present(&self, sort: SortId) -> impl Iterator<Item = usize> + '_ {
        (0..self.groups.len()).filter(move |&id| self.groups[id].sort == sort && self.groups[id].may_be_occupied())
    }

    /// Takes it that an optional group has no member.
    pub(super) fn vacate(&mut self, id: usize) {
        self.groups[id].spare = Interval::only(self.groups[id].spare.lo);
    }

    /// The group of a process that an atom names.
    pub(super) fn group_of(&self, name: u32) -> usize {
        name.checked_sub(VISITOR).map_or(name as usize, |visit| self.visits[visit as usize])
    }

    /// The group of the process that bears a mark.
    pub(super) fn marked_group(&self, bit: u32) -> Option<usize> {
        self.groups.iter().position(|group| group.class.marks & bit != 0)
    }

    /// Names any one member of a group.
    pub(super) fn name(&mut self, group: usize) -> u32 {
        if self.groups[group].is_single() {
            return group as u32;
        }
        self.visits.push(group);
        VISITOR + self.visits.len() as u32 - 1
    }

    /// Returns the group that one member of this one now has to itself. It takes it that there is a member.
    ///
    /// "K or more" less one is K - 1, or still K or more. The paper keeps only the first, which is unsound.
    pub(super) fn separate(&mut self, id: usize) -> Result<usize, Halt> {
        let group = self.groups[id];
        if self.layout.precision.certain && !group.is_single() && group.count().lo < 2 {
            return Err(Halt::Blocked);
        }
        if group.is_optional() {
            self.groups[id].spare.lo += 1;
            self.size = self.sizes();
            if self.size.is_empty() {
                return Err(Halt::Infeasible);
            }
        } else if group.spare.exact().is_none() && !self.layout.precision.certain && !self.is_merged {
            let least = group.spare.lo;
            let is_least = self.branches.maybe();
            self.groups[id].spare = if is_least { Interval::only(least) } else { Interval::at_least(least + 1) };
            self.size = self.sizes();
            if self.size.is_empty() {
                return Err(Halt::Infeasible);
            }
        }
        if self.groups[id].is_single() {
            return Ok(id);
        }
        self.groups[id].base -= 1;
        self.groups.push(Group { base: 1, spare: Interval::only(0), ..group });
        Ok(self.groups.len() - 1)
    }

    /// The values of N that the counts allow.
    fn sizes(&self) -> Interval {
        self.shape.sorts.iter().enumerate().fold(Interval::SIZES, |sizes, (id, sort)| {
            let groups = self.groups.iter().filter(|group| group.sort == id);
            sizes.meet(groups.fold(Interval::only(sort.start - sort.offset), |all, group| all.plus(group.count())))
        })
    }
}

impl World for StepState<'_> {
    type Saved = [usize; 4];

    fn save(&self) -> Self::Saved {
        [self.visits.len(), self.unknowns.len(), self.facts.len(), self.loaded.len()]
    }

    fn restore(&mut self, &[visits, unknowns, facts, loaded]: &Self::Saved) {
        self.visits.truncate(visits);
        self.unknowns.truncate(unknowns);
        self.facts.truncate(facts);
        self.loaded.truncate(loaded);
    }

    fn branches(&mut self) -> &mut Branches {
        &mut self.branches
    }

    fn bounds(&self, sum: &Sum) -> Interval {
        self.bounds_of(sum)
    }

    fn assume(&mut self, sum: &Sum) -> Result<(), Halt> {
        self.facts.push(sum.clone());
        Ok(())
    }

    fn unknown(&mut self, alone: Interval, less_size: Interval) -> Sum {
        self.unknowns.push((alone, less_size));
        Atom::Unknown(self.unknowns.len() as u32 - 1).into()
    }

    fn is_nonzero(&self, sum: &Sum) -> bool {
        sum.constant == 0 && self.compared(sum).is_some_and(|(a, b)| a != b)
    }

    fn investigate(&mut self, sum: &Sum) -> Result<(), Halt> {
        self.cases_for(sum)?;
        self.guess_order(sum);
        self.pin_for(sum).map_or(Ok(()), |request| Err(Halt::Request(request)))
    }

    fn is_member(&self, sum: &Sum, sort: SortId) -> bool {
        let is_of_sort = |atom| matches!(atom, Atom::Member(name) if self.groups[self.group_of(name)].sort == sort);
        sum.constant == 0 && sum.atom().is_some_and(is_of_sort)
    }

    fn parts(&self, sort: SortId) -> SmallVec<[Part; 16]> {
        self.present(sort).map(|id| Part { id, is_single: self.groups[id].is_single(), is_kept: true }).collect()
    }

    fn is_occupied(&self, part: Part) -> Result<(), Halt> {
        if self.groups[part.id].is_optional() { Err(Halt::Request(Request::Cases(part.id))) } else { Ok(()) }
    }

    fn visit(&mut self, part: Part) -> Result<Sum, Halt> {
        Ok(Atom::Member(self.name(part.id)).into())
    }

    fn single_out(&mut self, part: Part) -> Result<Sum, Halt> {
        if self.groups[part.id].is_optional() && !self.branches.maybe() {
            return Err(Halt::Blocked);
        }
        Ok(Atom::Member(self.separate(part.id)? as u32).into())
    }

    fn size(&mut self, part: Part) -> Sum {
        let group = &self.groups[part.id];
        group.spare.exact().map_or_else(|| Atom::Spare(part.id as u32).into(), Sum::from).shifted(group.base)
    }

    fn take_guess(&mut self) -> Option<Ordering> {
        self.guess.take()
    }

    fn order_matters(&mut self, slot: SlotId, part: Part, side: Ordering) {
        let (Some(mover), witness) = (self.mover.map(|mover| self.groups[mover]), self.groups[part.id]) else { return };
        if mover.sort == witness.sort && self.is_ordered(mover.origin) && self.is_ordered(witness.origin) {
            let witnesses =
                self.refinements.orders.entry((slot, side == Ordering::Less, mover.origin.local)).or_default();
            witnesses.insert(witness.origin.local);
        }
    }

    fn read(&mut self, address: &Address) -> Result<Option<Sum>, Halt> {
        self.read_cell(address).map(Some)
    }

    fn write(&mut self, address: &Address, value: &Sum, how: Writing) -> Result<Option<Sum>, Halt> {
        self.write_cell(address, value, how)
    }

    fn fresh(&mut self) -> Sum {
        self.draws += 1;
        Atom::Fresh(self.draws).into()
    }
}
