//! Turns a step state back into a state: settles the sides and the extremes, then merges groups and saturates counts.

use smallvec::SmallVec;

use super::layout::Mark;
use super::refinements::Extreme;
use super::state::{Class, Count, Flow, Population, Side, Stored};
use super::step_state::{Group, StepState};
use crate::methods::all_n::halt::Halt;

impl StepState<'_> {
    /// The classes after the step. `Infeasible` if the order has no model.
    pub(super) fn finish(&mut self) -> Result<Population, Halt> {
        let mut is_reordered = self.update_sides();
        for (at, mark) in self.layout.marks.iter().enumerate() {
            if let Mark::Extreme(extreme) = mark {
                is_reordered |= self.update_extreme(1 << at, extreme)?;
            }
        }
        if is_reordered && !self.is_consistent() {
            return Err(Halt::Infeasible);
        }
        Ok(self.classes())
    }

    /// How the members of some of the groups have moved between classes.
    pub(super) fn flows(&self, among: impl Fn(&Group) -> bool) -> Vec<Flow> {
        let moved = self.groups.iter().filter(|group| group.origin != group.class && among(group));
        let mut flows: Vec<_> = moved.map(|group| (group.origin, group.class)).collect();
        flows.sort_unstable();
        flows.dedup();
        flows
    }

    /// Whether the members of a class have a place in the order: any process by index, one with a ticket by stamp.
    pub(super) fn is_ordered(&self, class: Class) -> bool {
        let local = self.local(class.local);
        self.layout.stamps[local.sort].is_none_or(|stamp| local.cells[stamp] == Stored::Stamp)
    }

    /// Returns false if two groups each come before the other.
    pub(super) fn is_consistent(&self) -> bool {
        let marked = self.groups.iter().filter(|group| group.class.marks != 0);
        marked.flat_map(|a| self.occupied(a.sort).map(move |b| (a, &self.groups[b]))).all(|(a, b)| {
            !(self.layout.precedes(a.sort, a.class, b.class) && self.layout.precedes(a.sort, b.class, a.class))
        })
    }

    /// Whether one group is known to come before another after the step, going by what held before it.
    fn comes_before(&self, first: &Group, second: &Group) -> bool {
        match (first.drawn, second.drawn) {
            (None, None) => self.layout.precedes(first.sort, first.origin, second.origin),
            (first, second) => first < second,
        }
    }

    /// Follows the changes of stamps. Returns whether a side changed.
    fn update_sides(&mut self) -> bool {
        let Some(pivot) = self.groups.iter().find(|group| group.class.side == Side::Pivot).copied() else {
            return false;
        };
        let mut has_changed = false;
        for id in 0..self.groups.len() {
            let group = self.groups[id];
            if group.sort != pivot.sort || group.class.side == Side::Pivot {
                continue;
            }
            self.groups[id].class.side = match (group.drawn, pivot.drawn) {
                _ if !self.is_ordered(group.class) || !self.is_ordered(pivot.class) => Side::Anywhere,
                (None, None) => group.class.side,
                (own, pivots) if own < pivots => Side::Before,
                _ => Side::After,
            };
            has_changed |= self.groups[id].class.side != group.class.side;
        }
        has_changed
    }

    /// Gives a mark to any process that may now be the extreme of its set. Returns whether the set changed.
    ///
    /// The process that had the mark precedes all who were in the set, so only a newcomer can displace it.
    fn update_extreme(&mut self, bit: u32, extreme: &Extreme) -> Result<bool, Halt> {
        let is_in = |class: Class| extreme.locals.contains(&class.local);
        let inside = |id: &usize| self.groups[*id].may_be_occupied() && is_in(self.groups[*id].class);
        let members: SmallVec<[usize; 16]> = (0..self.groups.len()).filter(inside).collect();
        let has_changed = |group: &Group| {
            group.drawn.is_some()
                || (group.origin.local != group.class.local && is_in(group.origin) != is_in(group.class))
        };
        if self.marked_group(bit).is_some() != members.is_empty() && !self.groups.iter().any(has_changed) {
            return Ok(false);
        }
        let beats = |other: usize, id: usize| {
            let (first, second) = if extreme.is_least { (other, id) } else { (id, other) };
            self.comes_before(&self.groups[first], &self.groups[second])
        };
        let sure: SmallVec<[usize; 16]> = members.iter().copied().filter(|&id| self.groups[id].is_occupied()).collect();
        let unbeaten = members.iter().copied().filter(|&id| !sure.iter().any(|&other| beats(other, id)));
        let candidates: SmallVec<[usize; 16]> = unbeaten.collect();
        if candidates.is_empty() && !sure.is_empty() {
            return Err(Halt::Infeasible);
        }
        // Where no member is sure, the last case is that there is none.
        let cases = candidates.len() + usize::from(sure.is_empty());
        let others = |id: usize| members.iter().copied().filter(|&other| beats(other, id)).collect();
        let others: SmallVec<[SmallVec<[usize; 16]>; 4]> =
            if self.is_merged { candidates.iter().map(|&id| others(id)).collect() } else { SmallVec::new() };
        let case = self.branches.split(cases);
        let vacated = if case == candidates.len() { Some(&members) } else { others.get(case) };
        vacated.into_iter().flatten().for_each(|&id| self.vacate(id));
        self.groups.iter_mut().for_each(|group| group.class.marks &= !bit);
        if let Some(&candidate) = candidates.get(case) {
            let marked_group = self.separate(candidate)?;
            self.groups[marked_group].class.marks |= bit;
        }
        Ok(true)
    }

    fn classes(&mut self) -> Population {
        let count = |group: &Group| Count { least: group.count().lo as u32, or_more: group.spare.exact().is_none() };
        let occupied = self.groups.iter().filter(|group| group.may_be_occupied());
        let mut classes: Vec<_> = occupied.map(|group| (group.class, count(group))).collect();
        classes.sort_unstable_by_key(|(class, _)| *class);
        classes.dedup_by(|(class, count), (kept, total)| {
            if class == kept {
                *total = Count { least: total.least + count.least, or_more: total.or_more || count.or_more };
            }
            class == kept
        });
        let precision = &self.layout.precision;
        for (class, count) in classes.iter_mut().filter(|(class, _)| class.marks == 0 && !precision.certain) {
            if count.or_more || count.least > precision.scarce {
                self.refinements.crowded.insert(class.local);
            }
            if count.least >= precision.cutoff && self.refinements.crowded.contains(&class.local) {
                *count = Count { least: precision.cutoff, or_more: true };
            }
        }
        classes
    }
}
