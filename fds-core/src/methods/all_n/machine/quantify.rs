//! Quantifiers and choices over ranges that grow with N.
//!
//! Such a range is gone through a part at a time: the body is evaluated for one member that stands for all of the part.

use std::cmp::Ordering;

use super::eval::fixed;
use super::{Machine, Outcomes};
use crate::methods::all_n::halt::Halt;
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::sorts::SortId;
use crate::methods::all_n::sum::Sum;
use crate::methods::all_n::world::{Part, World};
use crate::program::ir::{Binder, Expr, Quantifier, Value};

/// A range that lies within a sort.
pub(super) struct Span {
    pub(super) sort: SortId,
    /// The start of the range, or `None` where it is the sort's own. The end is given likewise.
    start: Option<Sum>,
    end: Option<Sum>,
}

impl Span {
    pub(super) fn is_whole(&self) -> bool {
        self.start.is_none() && self.end.is_none()
    }
}

impl<W: World> Machine<'_, W> {
    pub(super) fn quantify(&mut self, kind: Quantifier, binder: &Binder, body: &Expr) -> Result<Sum, Halt> {
        let (start, end) = self.ends(&binder.range)?;
        if let Some(values) = fixed(&start, &end)? {
            return self.go_through(kind, binder, values, body);
        }
        let span = self.span(binder, start, end).ok_or(Halt::Outside("ranges over more than the processes"))?;
        let sought = kind != Quantifier::Forall;
        let (mut surely, mut perhaps, mut can_fault) = (Vec::new(), Vec::new(), false);
        // No part is skipped: a member that faults may come before the one that decides.
        for part in self.world.parts(span.sort) {
            let witness = self.is_witness(part, &span, binder, body, sought)?;
            can_fault |= witness.can_fault;
            if witness.can_hold {
                (if witness.can_fail { &mut perhaps } else { &mut surely }).push(part);
            }
        }
        if can_fault && self.world.branches().maybe() {
            return Err(Halt::Fault);
        }
        if kind == Quantifier::Count {
            return self.count(&surely, &perhaps, span.sort);
        }
        self.world.is_any_occupied(if surely.is_empty() { &perhaps } else { &surely })?;
        let found = !surely.is_empty() || (!perhaps.is_empty() && self.world.branches().maybe());
        Ok((found == sought).into())
    }

    /// Gives a binder any one of its values. `Blocked` if it has none.
    pub(super) fn pick(&mut self, binder: &Binder) -> Result<(), Halt> {
        let (start, end) = self.ends(&binder.range)?;
        self.slots[binder.slot.0] = if let Some(values) = fixed(&start, &end)? {
            (values.start + self.one_of((values.end - values.start).max(0) as usize)? as Value).into()
        } else if let Some(span) = self.span(binder, start.clone(), end.clone()) {
            let parts = self.world.parts(span.sort);
            let part = parts[self.one_of(parts.len())?];
            let member = self.world.single_out(part)?;
            self.is_in(&member, &span)?.then_some(member).ok_or(Halt::Blocked)?
        } else if self.world.less(&start, &end)? {
            self.world.between(&start, &end)?
        } else {
            return Err(Halt::Blocked);
        };
        Ok(())
    }

    /// The program's choice among alternatives. `Blocked` if there is none.
    pub(super) fn one_of(&mut self, count: usize) -> Result<usize, Halt> {
        if count == 0 { Err(Halt::Blocked) } else { Ok(self.world.branches().choose(count)) }
    }

    /// The range as a span, if it surely lies within the binder's sort.
    pub(super) fn span(&self, binder: &Binder, start: Sum, end: Sum) -> Option<Span> {
        let sort = self.shape.sort_of(binder.slot);
        let (least, beyond) = (Sum::from(self.shape.sorts[sort].start), self.shape.sorts[sort].end());
        let fits =
            self.world.surely_natural(&start.minus(&least))? && self.world.surely_natural(&beyond.minus(&end))?;
        fits.then(|| Span { sort, start: (start != least).then_some(start), end: (end != beyond).then_some(end) })
    }

    fn is_in(&mut self, member: &Sum, span: &Span) -> Result<bool, Halt> {
        Ok(!span.start.as_ref().map_or(Ok(false), |start| self.world.less(member, start))?
            && span.end.as_ref().map_or(Ok(true), |end| self.world.less(member, end))?)
    }

    /// Whether a member of the part is in the range and gives the body the value sought.
    fn is_witness(
        &mut self,
        part: Part,
        span: &Span,
        binder: &Binder,
        body: &Expr,
        sought: bool,
    ) -> Result<Outcomes, Halt> {
        let (mut before, mut after) = (false, false);
        let outcomes = self.outcomes(|this| {
            this.world.take_guess();
            let member = this.world.visit(part)?;
            let inside = this.is_in(&member, span)?;
            this.slots[binder.slot.0] = member;
            let witness = inside && this.holds(body)? == sought;
            let side = this.world.take_guess().filter(|_| witness);
            before |= side == Some(Ordering::Less);
            after |= side == Some(Ordering::Greater);
            Ok(witness)
        })?;
        if before != after {
            self.world.order_matters(binder.slot, part, if before { Ordering::Less } else { Ordering::Greater });
        }
        Ok(outcomes)
    }

    /// Counts all the members of some parts, and any number of those of others.
    fn count(&mut self, all: &[Part], some: &[Part], sort: SortId) -> Result<Sum, Halt> {
        let mut total = |parts: &[Part]| parts.iter().fold(Sum::default(), |sum, &p| sum.plus(1, &self.world.size(p)));
        let (least, rest) = (total(all), total(some));
        if some.is_empty() {
            return Ok(least);
        }
        let alone = Interval { lo: self.world.bounds(&least).lo, hi: self.world.bounds(&least.plus(1, &rest)).hi };
        let most = self.world.bounds(&least.plus(1, &rest).minus(&Sum::size(0))).hi;
        Ok(self.world.unknown(alone, Interval::at_most(most.min(self.shape.sorts[sort].least_size() - 2))))
    }

    fn go_through(
        &mut self,
        kind: Quantifier,
        binder: &Binder,
        values: std::ops::Range<Value>,
        body: &Expr,
    ) -> Result<Sum, Halt> {
        let mut count = 0;
        for value in values {
            self.turns_left = self.turns_left.checked_sub(1).ok_or(Halt::Outside("goes through too many values"))?;
            self.slots[binder.slot.0] = value.into();
            match (kind, self.holds(body)?) {
                (Quantifier::Forall, false) => return Ok(false.into()),
                (Quantifier::Exists, true) => return Ok(true.into()),
                (_, holds) => count += Value::from(holds),
            }
        }
        Ok(if kind == Quantifier::Count { count.into() } else { (kind == Quantifier::Forall).into() })
    }
}
