//! Bounds on sums in a counter state. Each way of bounding is sound on its own, and their results are intersected.

use std::cmp::Ordering;

use super::layout::Mark;
use super::step_state::StepState;
use crate::methods::all_n::halt::{Halt, Request};
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::sorts::SortId;
use crate::methods::all_n::sum::{Atom, Sum};
use crate::program::ir::Value;

impl StepState<'_> {
    pub(super) fn bounds_of(&self, sum: &Sum) -> Interval {
        if let Some(value) = sum.known() {
            return Interval::only(value);
        }
        let mut bounds = self.without_facts(sum);
        for fact in &self.facts {
            if sum.is_parallel(1, fact) {
                bounds = bounds.meet(Interval::at_least(sum.constant - fact.constant));
            } else if sum.is_parallel(-1, fact) {
                bounds = bounds.meet(Interval::at_most(sum.constant + fact.constant));
            } else if bounds.lo < 0 && bounds.hi >= 0 {
                let (lo, hi) = (self.without_facts(&sum.minus(fact)).lo, self.without_facts(&sum.plus(1, fact)).hi);
                bounds = bounds.meet(Interval { lo, hi });
            }
        }
        bounds
    }

    fn without_facts(&self, sum: &Sum) -> Interval {
        let bounds = self.by_atoms(sum, false).meet(self.by_order(sum).shifted(sum.constant));
        let is_relative = |term: &(Atom, i64)| matches!(term.0, Atom::Member(_) | Atom::Unknown(_));
        if sum.terms.iter().any(is_relative) { bounds.meet(self.by_atoms(sum, true)) } else { bounds }
    }

    /// Adds up the bounds of the terms; with `from_size`, taking each atom as N plus something.
    fn by_atoms(&self, sum: &Sum, from_size: bool) -> Interval {
        let (mut bounds, mut per_size, mut has_spare) = (Interval::only(sum.constant), 0, false);
        for &(atom, factor) in &sum.terms {
            let (alone, less_size) = match atom {
                Atom::Size => (self.size, Interval::only(0)),
                Atom::Spare(_) => {
                    has_spare = true;
                    continue;
                }
                Atom::Member(name) => self.index_bounds(self.group_of(name)),
                Atom::Unknown(number) => self.unknowns[number as usize],
                Atom::Stamp(_) | Atom::Fresh(_) => (Interval::at_least(1), Interval::ALL),
            };
            if from_size || atom == Atom::Size {
                (bounds, per_size) = (bounds.plus(less_size.times(factor)), per_size + factor);
            } else {
                bounds = bounds.plus(alone.times(factor));
            }
        }
        bounds.plus(if has_spare { self.by_population(sum, per_size, 0) } else { self.size.times(per_size) })
    }

    /// Bounds `per_size * N` plus the sum's spares of the sorts from this one on. Since the counts of a sort add up to
    /// its size, any multiple of the one may be traded for the other.
    fn by_population(&self, sum: &Sum, per_size: i64, id: SortId) -> Interval {
        let Some(sort) = self.shape.sorts.get(id) else { return self.size.times(per_size) };
        let traded = |times: i64| {
            let size = Interval::only(sort.offset - sort.start).times(times);
            let mut bounds = size.plus(self.by_population(sum, per_size + times, id + 1));
            for (number, group) in (0..).zip(&self.groups).filter(|(_, group)| group.sort == id) {
                let spare = group.spare.times(sum.factor(Atom::Spare(number)) - times);
                bounds = bounds.plus(spare).shifted(-group.base * Value::from(times));
            }
            bounds
        };
        let factors = sum.terms.iter().filter(|term| matches!(term.0, Atom::Spare(_))).map(|term| term.1);
        factors.chain([-per_size]).fold(traded(0), |bounds, times| bounds.meet(traded(times)))
    }

    /// The bounds of the index of a group's members, and of it less N.
    fn index_bounds(&self, group: usize) -> (Interval, Interval) {
        let group = &self.groups[group];
        let (sort, (front, last)) = (self.shape.sorts[group.sort], self.layout.pinned[group.sort]);
        let mut alone = Interval::at_least(sort.start + front as Value);
        let mut less_size = Interval::at_most(sort.offset - 1 - Value::from(last));
        for mark in self.layout.marks_of(group.origin) {
            match mark {
                Mark::Front(_, below) => alone = Interval::only(sort.start + *below as Value),
                Mark::Last(_) => less_size = Interval::only(sort.offset - 1),
                _ => {}
            }
        }
        (alone.meet(less_size.plus(self.size)), less_size.meet(alone.plus(self.size.times(-1))))
    }

    /// The atoms of a sum that is the one less the other, plus a constant.
    fn difference(sum: &Sum) -> Option<(Atom, Atom)> {
        match *sum.terms {
            [(plus, 1), (minus, -1)] | [(minus, -1), (plus, 1)] => Some((plus, minus)),
            _ => None,
        }
    }

    /// The groups, in one sort, whose indices or stamps a sum is the difference of.
    pub(super) fn compared(&self, sum: &Sum) -> Option<(usize, usize)> {
        let ((Atom::Member(a), Atom::Member(b)) | (Atom::Stamp(a), Atom::Stamp(b))) = Self::difference(sum)? else {
            return None;
        };
        let (a, b) = (self.group_of(a), self.group_of(b));
        (self.groups[a].sort == self.groups[b].sort).then_some((a, b))
    }

    /// Whether a difference is in the quantity that orders this group's sort.
    fn is_by_order(&self, sum: &Sum, group: usize) -> bool {
        matches!(sum.terms[0].0, Atom::Stamp(_)) == self.layout.stamps[self.groups[group].sort].is_some()
    }

    /// Bounds the unknown part of a difference by what is known of the order.
    fn by_order(&self, sum: &Sum) -> Interval {
        let precedes = |a: usize, b: usize| {
            self.layout.precedes(self.groups[a].sort, self.groups[a].origin, self.groups[b].origin)
        };
        let order = match (Self::difference(sum), self.compared(sum)) {
            (_, Some((a, b))) if self.is_by_order(sum, a) => precedes(b, a).cmp(&precedes(a, b)),
            (Some((a @ Atom::Fresh(_), b @ (Atom::Stamp(_) | Atom::Fresh(_)))), _) => a.cmp(&b),
            (Some((Atom::Stamp(_), Atom::Fresh(_))), _) => Ordering::Less,
            _ => Ordering::Equal,
        };
        match order {
            Ordering::Less => Interval::at_most(-1),
            Ordering::Equal => Interval::ALL,
            Ordering::Greater => Interval::at_least(1),
        }
    }

    /// Forks on which of two processes comes first, if the sum compares two and that is not known.
    pub(super) fn guess_order(&mut self, sum: &Sum) {
        let Some((a, b)) = self.compared(sum).filter(|(a, b)| a != b) else { return };
        let difference = sum.clone().shifted(-sum.constant);
        let bounds = self.bounds_of(&difference);
        if bounds.lo < 0 && bounds.hi > 0 {
            let order = if self.branches.maybe() { Ordering::Less } else { Ordering::Greater };
            self.facts.push(if order == Ordering::Less { difference.negated() } else { difference }.shifted(-1));
            if self.is_by_order(sum, a) && [Some(a), Some(b)].contains(&self.mover) {
                self.guess = Some(if self.mover == Some(b) { order } else { order.reverse() });
            }
        }
    }

    /// Asks for cases, if the sign of a sum may depend on whether an optional group has members.
    pub(super) fn cases_for(&self, sum: &Sum) -> Result<(), Halt> {
        if !self.is_merged || sum.terms.iter().any(|term| matches!(term.0, Atom::Member(_))) {
            return Ok(());
        }
        let spare_sort =
            |term: &(Atom, i64)| if let Atom::Spare(id) = term.0 { Some(self.groups[id as usize].sort) } else { None };
        let sorts: Vec<_> = sum.terms.iter().filter_map(spare_sort).collect();
        let matters = |id: &usize| {
            let group = &self.groups[*id];
            group.is_optional()
                && (sorts.contains(&group.sort) || sum.is_static())
                && sum.factor(Atom::Spare(*id as u32)) + sum.factor(Atom::Size) != 0
        };
        (0..self.groups.len()).find(matters).map_or(Ok(()), |id| Err(Halt::Request(Request::Cases(id))))
    }

    /// The process to mark so that the sign of a sum is known, if it compares an index with an end of its range.
    pub(super) fn pin_for(&self, sum: &Sum) -> Option<Request> {
        let (name, sign, from_size) = match *sum.terms {
            [(Atom::Member(name), sign @ (1 | -1))] => (name, sign, false),
            [(Atom::Size, opposite), (Atom::Member(name), sign @ (1 | -1))] if opposite == -sign => (name, sign, true),
            _ => return None,
        };
        let id = self.groups[self.group_of(name)].sort;
        let threshold = if sign == 1 { -sum.constant } else { sum.constant + 1 };
        if from_size {
            self.pin_last(id).filter(|_| threshold == self.shape.sorts[id].offset - 1)
        } else {
            self.pin_front(id, threshold - self.shape.sorts[id].start)
        }
    }

    /// The request to mark this many of the lowest indices, if they all exist for every N and are not yet marked.
    pub(super) fn pin_front(&self, sort: SortId, count: Value) -> Option<Request> {
        let can_help = self.layout.pinned[sort].0 as Value + 1..=self.shape.sorts[sort].least_size();
        can_help.contains(&count).then_some(Request::Front(sort, count as usize))
    }

    pub(super) fn pin_last(&self, sort: SortId) -> Option<Request> {
        (!self.layout.pinned[sort].1 && self.shape.sorts[sort].least_size() > 0).then_some(Request::Last(sort))
    }
}
