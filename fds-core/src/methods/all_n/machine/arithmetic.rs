//! Operators on sums. Addition is exact, a comparison forks if it must, and the rest give bounds or cases.

use super::Machine;
use crate::methods::all_n::halt::Halt;
use crate::methods::all_n::interval::Interval;
use crate::methods::all_n::sum::Sum;
use crate::methods::all_n::world::World;
use crate::program::ir::{BinOp, Value, apply, wrap};

pub(super) const TOO_LARGE: Halt = Halt::Outside("computes with a number that is too large");

impl<W: World> Machine<'_, W> {
    pub(super) fn binary(&mut self, op: BinOp, left: &Sum, right: &Sum) -> Result<Sum, Halt> {
        if let Some((left, right)) = left.known().zip(right.known()) {
            return apply(op, left, right).map(Sum::from).map_err(|_| Halt::Fault);
        }
        if !left.is_modest() || !right.is_modest() {
            return Err(TOO_LARGE);
        }
        if let Some(result) = self.by_low_digits(op, left, right) {
            return Ok(result);
        }
        let world = &mut self.world;
        let small = |sum: &Sum| sum.known().filter(|value| value.abs() <= 1 << 16).map(|value| value as i64);
        Ok(match (op, small(left), small(right)) {
            (BinOp::Add, ..) => left.plus(1, right),
            (BinOp::Sub, ..) => left.minus(right),
            (BinOp::Mul, Some(factor), _) => Sum::default().plus(factor, right),
            (BinOp::Mul, _, Some(factor)) => Sum::default().plus(factor, left),
            (BinOp::Eq, ..) => world.equal(left, right)?.into(),
            (BinOp::Ne, ..) => (!world.equal(left, right)?).into(),
            (BinOp::Lt, ..) => world.less(left, right)?.into(),
            (BinOp::Ge, ..) => (!world.less(left, right)?).into(),
            (BinOp::Gt, ..) => world.less(right, left)?.into(),
            (BinOp::Le, ..) => (!world.less(right, left)?).into(),
            (BinOp::Min, ..) => (if self.is_below(left, right)? { left } else { right }).clone(),
            (BinOp::Max, ..) => (if self.is_below(left, right)? { right } else { left }).clone(),
            (BinOp::Rem | BinOp::Div | BinOp::BitAnd, ..) => self.reduce(op, left, right)?,
            _ => self.by_cases(op, left, right)?,
        })
    }

    /// The member of `start..end` that is congruent to the value.
    pub(super) fn wrap(&mut self, value: Sum, start: &Sum, end: &Sum) -> Result<Sum, Halt> {
        if let (Some(value), Some(start), Some(end)) = (value.known(), start.known(), end.known()) {
            return wrap(value, start, end).map(Sum::from).map_err(|_| Halt::Fault);
        }
        if !value.is_modest() {
            return Err(TOO_LARGE);
        }
        if !self.world.less(start, end)? {
            Err(Halt::Fault)
        } else if self.world.within(&value, start, end)? {
            Ok(value)
        } else if self.world.equal(&value, end)? {
            self.has_wrapped = true;
            Ok(start.clone())
        } else if self.world.equal(&value.shifted(1), start)? {
            self.has_wrapped = true;
            Ok(end.clone().shifted(-1))
        } else {
            self.world.between(start, end)
        }
    }

    /// Whether the left is the smaller; of two that are equal, either.
    fn is_below(&mut self, left: &Sum, right: &Sum) -> Result<bool, Halt> {
        Ok(self.world.surely_natural(&right.minus(left)) == Some(true) || self.world.less(left, right)?)
    }

    /// An operator with a small constant, where the unknown part of the sum leaves the digits that it looks at alone.
    /// This follows a word that has a count of processes above a few flags.
    fn by_low_digits(&self, op: BinOp, left: &Sum, right: &Sum) -> Option<Sum> {
        let commutes = matches!(op, BinOp::BitAnd | BinOp::BitOr | BinOp::BitXor);
        let (sum, constant) = match (left.known(), right.known()) {
            (None, Some(constant)) => (left, constant),
            (Some(constant), None) if commutes => (right, constant),
            _ => return None,
        };
        let base = match op {
            _ if commutes => 1 << (Value::BITS - constant.max(!constant).leading_zeros()).min(40),
            BinOp::Shr if (0..40).contains(&constant) => 1 << constant,
            BinOp::Rem | BinOp::Div if constant > 0 && self.world.bounds(sum).lo >= 0 => {
                i64::try_from(constant).ok()?
            }
            _ => return None,
        };
        if sum.terms.iter().any(|term| term.1 % base != 0) {
            return None;
        }
        let low = apply(op, sum.constant, constant).ok()?;
        let (terms, base) = (sum.terms.iter(), Value::from(base));
        Some(match op {
            BinOp::Rem => sum.constant.rem_euclid(base).into(),
            BinOp::Div | BinOp::Shr => Sum {
                constant: sum.constant.div_euclid(base),
                terms: terms.map(|&(atom, factor)| (atom, factor / base as i64)).collect(),
            },
            BinOp::BitAnd if constant >= 0 => low.into(),
            BinOp::BitOr if constant < 0 => low.into(),
            BinOp::BitXor if constant < 0 => return None,
            _ => Sum { constant: low, ..sum.clone() },
        })
    }

    /// An operator whose result, on natural numbers, is bounded by an operand.
    fn reduce(&mut self, op: BinOp, left: &Sum, right: &Sum) -> Result<Sum, Halt> {
        let (a, b) = (self.world.bounds(left), self.world.bounds(right));
        let is_narrow = |bounds: Interval| bounds.hi.saturating_sub(bounds.lo) < 8;
        if a.lo < 0 || b.lo < Value::from(op != BinOp::BitAnd) || (is_narrow(a) && is_narrow(b)) {
            return self.by_cases(op, left, right);
        }
        let zero = Sum::default();
        match op {
            BinOp::Rem => self.wrap(left.clone(), &zero, right),
            BinOp::Div => self.world.between(&zero, &left.clone().shifted(1)),
            _ => Ok(self.world.unknown(Interval { lo: 0, hi: a.hi.min(b.hi) }, Interval::ALL)),
        }
    }

    fn by_cases(&mut self, op: BinOp, left: &Sum, right: &Sum) -> Result<Sum, Halt> {
        let (left, right) = (self.world.settle(left)?, self.world.settle(right)?);
        apply(op, left, right).map(Sum::from).map_err(|_| Halt::Fault)
    }
}
