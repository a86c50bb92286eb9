//! Conditions that a few processes are enough to make false.
//!
//! If `count(..) <= 1` is false, two processes show it. An abstraction that stands for every choice of two processes
//! may therefore look for those among the two that it keeps, and pay no heed to the rest.

use super::Machine;
use crate::methods::all_n::halt::Halt;
use crate::methods::all_n::shape::places;
use crate::methods::all_n::sorts::Axis;
use crate::methods::all_n::sum::Sum;
use crate::methods::all_n::world::World;
use crate::program::ir::{BinOp, Binder, Expr, Node, Quantifier};

/// How a condition comes to have a wanted value.
enum Cause<'e> {
    Opposite(&'e Expr),
    Both(&'e Expr, &'e Expr),
    Either(&'e Expr, &'e Expr),
    /// This many processes in the binder's range give the body this value.
    Processes(usize, &'e Binder, &'e Expr, bool),
    Itself,
}

impl<W: World> Machine<'_, W> {
    /// Returns false only if the condition cannot fail for a reason that lies in the `kept` processes, and every
    /// failure has a reason in at most that many.
    pub(in crate::methods::all_n) fn can_fail_among_kept(
        &mut self,
        condition: &Expr,
        kept: usize,
    ) -> Result<bool, Halt> {
        let named = self.named_members(condition);
        if named.len().saturating_add(self.witnesses(condition, false)) > kept {
            return Ok(true);
        }
        let outcomes = self.outcomes(|this| {
            for index in &named {
                let members = this.kept_members()?;
                if !members.iter().try_fold(false, |found, member| Ok(found || this.world.equal(member, index)?))? {
                    return Ok(false);
                }
            }
            this.is_shown(condition, false)
        })?;
        Ok(outcomes.can_hold || outcomes.can_fault)
    }

    /// The processes that a condition names outright, as in `P[0]` or `flag[N - 1]`, and that exist for every N.
    fn named_members(&self, condition: &Expr) -> Vec<Sum> {
        let (shape, mut named) = (self.shape, Vec::new());
        let mut note = |axis: &Axis, index: &Expr| {
            let (Axis::Sized(sort), Some(index)) = (axis, shape.affine(index)) else { return };
            let (sort, natural) = (shape.sorts[*sort], |sum: Sum| self.world.surely_natural(&sum));
            let exists = natural(index.minus(&sort.start.into())) == Some(true)
                && natural(index.minus(&sort.end())) == Some(false);
            named.extend((exists && !named.contains(&index)).then_some(index));
        };
        condition.walk(&mut |node| {
            if let Node::Expr(Expr::At { process, member: Some(index), .. }) = node {
                note(&shape.members[process.0], index);
            }
            for place in places(node) {
                let indices = place.member.as_deref().into_iter().chain(&place.indices);
                shape.fields[place.var.0].axes.iter().zip(indices).for_each(|(axis, index)| note(axis, index));
            }
        });
        named
    }

    fn cause<'e>(&self, condition: &'e Expr, wanted: bool) -> Cause<'e> {
        let is_sized = |binder: &Binder| self.shape.fixed(&binder.range).is_none();
        match condition {
            Expr::Not(operand) => Cause::Opposite(operand),
            Expr::Binary(op @ (BinOp::And | BinOp::Or), left, right) => {
                if (*op == BinOp::And) == wanted {
                    Cause::Both(left, right)
                } else {
                    Cause::Either(left, right)
                }
            }
            Expr::Quantified(kind @ (Quantifier::Forall | Quantifier::Exists), binder, body)
                if (*kind == Quantifier::Exists) == wanted && is_sized(binder) =>
            {
                Cause::Processes(1, binder, body, wanted)
            }
            Expr::Binary(op, left, right) => {
                let (count, limit, is_left) =
                    if left.reads_state() { (left, right, true) } else { (right, left, false) };
                let excess = match (op, is_left, wanted) {
                    (BinOp::Le, true, false) | (BinOp::Gt, true, true) => 1,
                    (BinOp::Ge, false, false) | (BinOp::Lt, false, true) => 1,
                    (BinOp::Lt, true, false) | (BinOp::Ge, true, true) => 0,
                    (BinOp::Gt, false, false) | (BinOp::Le, false, true) => 0,
                    _ => return Cause::Itself,
                };
                let limit = self.shape.affine(limit).and_then(|limit| usize::try_from(limit.known()? + excess).ok());
                match (&**count, limit) {
                    (Expr::Quantified(Quantifier::Count, binder, body), Some(least)) if is_sized(binder) => {
                        Cause::Processes(least, binder, body, true)
                    }
                    _ => Cause::Itself,
                }
            }
            _ => Cause::Itself,
        }
    }

    /// The most processes that it takes to show that a condition has this value.
    fn witnesses(&self, condition: &Expr, wanted: bool) -> usize {
        match self.cause(condition, wanted) {
            Cause::Opposite(operand) => self.witnesses(operand, !wanted),
            Cause::Both(left, right) => self.witnesses(left, wanted).saturating_add(self.witnesses(right, wanted)),
            Cause::Either(left, right) => self.witnesses(left, wanted).max(self.witnesses(right, wanted)),
            Cause::Processes(count, _, body, value) => {
                count.saturating_mul(self.witnesses(body, value).saturating_add(1))
            }
            Cause::Itself => 0,
        }
    }

    /// Whether kept processes show that a condition has this value.
    fn is_shown(&mut self, condition: &Expr, wanted: bool) -> Result<bool, Halt> {
        match self.cause(condition, wanted) {
            Cause::Opposite(operand) => self.is_shown(operand, !wanted),
            Cause::Both(left, right) => Ok(self.is_shown(left, wanted)? && self.is_shown(right, wanted)?),
            Cause::Either(left, right) => Ok(self.is_shown(left, wanted)? || self.is_shown(right, wanted)?),
            Cause::Processes(count, binder, body, value) => {
                let (start, end) = self.ends(&binder.range)?;
                if self.span(binder, start.clone(), end.clone()).is_none() {
                    return Ok(true);
                }
                let mut found = 0;
                for member in self.kept_members()? {
                    let is_inside = self.world.within(&member, &start, &end)?;
                    self.slots[binder.slot.0] = member;
                    found += usize::from(is_inside && self.is_shown(body, value)?);
                }
                Ok(found >= count)
            }
            Cause::Itself => Ok(self.holds(condition)? == wanted),
        }
    }

    fn kept_members(&mut self) -> Result<Vec<Sum>, Halt> {
        self.world.parts(0).into_iter().filter(|part| part.is_kept).map(|part| self.world.visit(part)).collect()
    }
}
