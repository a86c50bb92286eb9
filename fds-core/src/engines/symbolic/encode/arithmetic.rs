//! The language's operators as circuits over [`Word`]s.

use super::word::Word;
use crate::engines::symbolic::bdd::Bdd;
use crate::engines::symbolic::{Abort, Result};
use crate::program::ir::BinOp;

/// Products and quotients have no small diagrams, so the unknown bits of their operands are limited.
const MAX_FACTOR_BITS: usize = 10;

/// A result, and where computing it is a fault. There its value means nothing.
pub(super) type Checked = (Word, Bdd);

/// Applies an operator to operands that have both been evaluated.
pub(super) fn apply(op: BinOp, left: &Word, right: &Word) -> Result<Checked> {
    let sure = |word: Word| Ok((word, Bdd::False));
    match op {
        BinOp::Add => left.plus(right)?.fitted(),
        BinOp::Sub => left.minus(right)?.fitted(),
        BinOp::Mul => left.times(right)?.fitted(),
        BinOp::Div | BinOp::Rem => {
            let (quotient, remainder) = left.divided(right)?;
            let (quotient, overflow) = quotient.fitted()?;
            let fault = overflow.or(&right.truth()?.not()?)?;
            Ok((if op == BinOp::Div { quotient } else { remainder.fitted()?.0 }, fault))
        }
        BinOp::Min => sure(Word::select(&left.less(right)?, left, right)?),
        BinOp::Max => sure(Word::select(&left.less(right)?, right, left)?),
        BinOp::BitAnd | BinOp::And => sure(left.zip(right, Bdd::and)?),
        BinOp::BitOr | BinOp::Or => sure(left.zip(right, Bdd::or)?),
        BinOp::BitXor => sure(left.zip(right, Bdd::xor)?),
        BinOp::Shl => {
            let too_far = left.truth()?.without(&right.less(&127.into())?)?;
            let (shifted, overflow) = left.shifted(right, Word::doubled)?.fitted()?;
            Ok((shifted, Bdd::any([&overflow, &too_far, right.sign()])?))
        }
        BinOp::Shr => Ok((left.shifted(right, Word::halved)?, right.sign().clone())),
        BinOp::Eq => sure(left.equals(right)?.into()),
        BinOp::Ne => sure(left.equals(right)?.not()?.into()),
        BinOp::Lt => sure(left.less(right)?.into()),
        BinOp::Le => sure(right.less(left)?.not()?.into()),
        BinOp::Gt => sure(right.less(left)?.into()),
        BinOp::Ge => sure(left.less(right)?.not()?.into()),
    }
}

/// The member of `start..end` that is congruent to `value`.
pub(super) fn wrap(value: &Word, start: &Word, end: &Word) -> Result<Checked> {
    let ((offset, far), (len, long)) = (value.minus(start)?.fitted()?, end.minus(start)?.fitted()?);
    let offset = match len.constant() {
        Some(len) if len > 0 && len.count_ones() == 1 => Word::unsigned(offset.low(len.ilog2() as usize)),
        _ => {
            let (_, remainder) = offset.divided(&len)?;
            Word::select(remainder.sign(), &remainder.plus(&len)?, &remainder)?
        }
    };
    Ok((start.plus(&offset)?.fitted()?.0, Bdd::any([&far, &long, &start.less(end)?.not()?])?))
}

impl Word {
    pub(crate) fn plus(&self, other: &Self) -> Result<Self> {
        self.sum(other, false)
    }

    pub(crate) fn minus(&self, other: &Self) -> Result<Self> {
        self.sum(other, true)
    }

    /// Adds, or subtracts, with a ripple of carries or borrows.
    fn sum(&self, other: &Self, subtract: bool) -> Result<Self> {
        let (mut bits, mut carry) = (Vec::new(), Bdd::False);
        for at in 0..=self.width().max(other.width()) {
            let (left, right) = (self.bit(at), other.bit(at));
            let differ = left.xor(right)?;
            bits.push(differ.xor(&carry)?);
            carry = if subtract { differ.select(right, &carry) } else { differ.select(&carry, right) }?;
        }
        Ok(Self::signed(bits))
    }

    fn times(&self, other: &Self) -> Result<Self> {
        self.refuse_if_both_wide(other, "multiplies")?;
        let mut product = Self::from(0);
        for at in (0..other.width()).filter(|&at| !other.bit(at).is_false()) {
            let term = Self::select(other.bit(at), &self.doubled(at), &0.into())?;
            product = product.sum(&term, at == other.width() - 1)?;
        }
        Ok(product)
    }

    /// The quotient, rounded towards zero, and the remainder, by long division.
    fn divided(&self, divisor: &Self) -> Result<(Self, Self)> {
        self.refuse_if_both_wide(divisor, "divides")?;
        let (dividend, size) = (self.negated_where(self.sign())?, divisor.negated_where(divisor.sign())?);
        let (mut quotient, mut rest) = (vec![Bdd::False; dividend.width()], Self::from(0));
        for at in (0..dividend.width()).rev() {
            rest = Self::signed([vec![dividend.bit(at).clone()], rest.low(rest.width())].concat());
            let reduced = rest.minus(&size)?;
            quotient[at] = reduced.sign().not()?;
            rest = Self::select(&quotient[at], &reduced, &rest)?;
        }
        let quotient = Self::unsigned(quotient).negated_where(&self.sign().xor(divisor.sign())?)?;
        Ok((quotient, rest.negated_where(self.sign())?))
    }

    fn refuse_if_both_wide(&self, other: &Self, verb: &str) -> Result<()> {
        if self.unknown_bits().min(other.unknown_bits()) > MAX_FACTOR_BITS {
            return Err(Abort::Refused(format!("it {verb} two values of more than {MAX_FACTOR_BITS} bits each")));
        }
        Ok(())
    }

    fn negated_where(&self, condition: &Bdd) -> Result<Self> {
        if condition.is_false() { Ok(self.clone()) } else { Self::select(condition, &Self::from(0).minus(self)?, self) }
    }

    /// Shifts by an amount that is not negative, or by 127 if that is less.
    fn shifted(&self, amount: &Self, shift: fn(&Self, usize) -> Self) -> Result<Self> {
        let amount = Self::select(&amount.less(&127.into())?, amount, &127.into())?;
        (0..7).try_fold(self.clone(), |word, at| Self::select(amount.bit(at), &shift(&word, 1 << at), &word))
    }

    fn doubled(&self, times: usize) -> Self {
        Self::signed([vec![Bdd::False; times], self.low(self.width())].concat())
    }

    fn halved(&self, times: usize) -> Self {
        Self::signed((0..self.width()).map(|at| self.bit(at + times).clone()).collect())
    }

    /// Cuts it to 128 bits, which is a fault where that changes it.
    fn fitted(self) -> Result<Checked> {
        if self.width() <= 128 {
            return Ok((self, Bdd::False));
        }
        let cut = Self::signed(self.low(128));
        let overflow = cut.equals(&self)?.not()?;
        Ok((cut, overflow))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::symbolic::bdd::Store;
    use crate::options::Options;
    use crate::program::ir;
    use crate::program::ir::{Value, nothing};
    use crate::search::Budget;
    use BinOp::*;

    const OPERATORS: [BinOp; 18] =
        [Add, Sub, Mul, Div, Rem, Min, Max, BitAnd, BitOr, BitXor, Shl, Shr, Eq, Ne, Lt, Le, Gt, Ge];

    fn value_in((word, fault): &Checked, state: &[bool]) -> Option<Value> {
        let bits = word.low(word.width()).iter().map(|bit| bit.contains(state).into()).collect();
        Word::signed(bits).constant().filter(|_| !fault.contains(state))
    }

    #[test]
    fn circuits_agree_with_the_interpreter_on_extreme_constants() {
        let values = [Value::MIN, nothing(1), -7, -1, 0, 1, 6, 126, 127, 128, 1 << 64, Value::MAX];
        for (op, left) in OPERATORS.into_iter().flat_map(|op| values.map(|left| (op, left))) {
            for right in values {
                let result = apply(op, &left.into(), &right.into()).unwrap();
                assert_eq!(value_in(&result, &[]), ir::apply(op, left, right).ok(), "{left} {op:?} {right}");
            }
        }
    }

    #[test]
    fn circuits_agree_with_the_interpreter_on_all_small_operands() {
        let store = Store::new(8, &Budget::new(&Options::default())).unwrap();
        let word = |first: usize| Word::signed((first..first + 4).map(|bit| store.now(bit).unwrap()).collect());
        let (left, right) = (word(0), word(4));
        let results = OPERATORS.map(|op| (op, apply(op, &left, &right).unwrap()));
        let wrapped = wrap(&left, &(-2).into(), &right).unwrap();
        for (a, b) in (-8..8).flat_map(|a: Value| (-8..8).map(move |b: Value| (a, b))) {
            let state: Vec<_> = (0..8).map(|bit| [a, b][bit / 4] >> (bit % 4) & 1 == 1).collect();
            for (op, result) in &results {
                assert_eq!(value_in(result, &state), ir::apply(*op, a, b).ok(), "{a} {op:?} {b}");
            }
            assert_eq!(value_in(&wrapped, &state), ir::wrap(a, -2, b).ok(), "{a} in -2..{b}");
        }
    }
}
