//! Integers that depend on the state, as vectors of bits.

use std::rc::Rc;

use crate::engines::symbolic::Result;
use crate::engines::symbolic::bdd::Bdd;
use crate::program::ir::Value;

/// An unbounded integer in two's complement, least significant bit first. The last bit is the sign, and differs from
/// the one before it. So equal words have equal bits, and no operation overflows.
#[derive(Clone, PartialEq)]
pub(crate) struct Word(Rc<[Bdd]>);

impl From<Value> for Word {
    fn from(value: Value) -> Self {
        let width = Value::BITS + 1 - (value ^ (value >> 127)).leading_zeros();
        Self((0..width).map(|bit| (value >> bit & 1 == 1).into()).collect())
    }
}

impl From<Bdd> for Word {
    fn from(truth: Bdd) -> Self {
        Self::unsigned(vec![truth])
    }
}

impl Word {
    pub(crate) fn signed(mut bits: Vec<Bdd>) -> Self {
        while matches!(bits.as_slice(), [.., before, sign] if before == sign) {
            bits.pop();
        }
        Self(bits.into())
    }

    pub(crate) fn unsigned(mut bits: Vec<Bdd>) -> Self {
        bits.push(Bdd::False);
        Self::signed(bits)
    }

    pub(crate) fn width(&self) -> usize {
        self.0.len()
    }

    /// The bit at this position. Positions past the last repeat the sign.
    pub(crate) fn bit(&self, position: usize) -> &Bdd {
        &self.0[position.min(self.width() - 1)]
    }

    pub(crate) fn sign(&self) -> &Bdd {
        self.bit(usize::MAX)
    }

    /// The word's lowest `width` bits.
    pub(crate) fn low(&self, width: usize) -> Vec<Bdd> {
        (0..width).map(|position| self.bit(position).clone()).collect()
    }

    /// The number of bits that depend on the state, counting a run of equal ones once.
    pub(crate) fn unknown_bits(&self) -> usize {
        self.0.chunk_by(|a, b| a == b).filter(|run| !run[0].is_constant()).count()
    }

    /// The condition that the word is not 0.
    pub(crate) fn truth(&self) -> Result<Bdd> {
        Bdd::any(self.0.iter())
    }

    /// The word's value, if that is the same in every state.
    pub(crate) fn constant(&self) -> Option<Value> {
        let known = self.width() <= 128 && self.0.iter().all(Bdd::is_constant);
        known.then(|| {
            self.0
                .iter()
                .rev()
                .fold(-Value::from(self.sign().is_true()), |high, bit| high << 1 | Value::from(bit.is_true()))
        })
    }

    /// Applies an operation bit by bit.
    pub(crate) fn zip(&self, other: &Self, op: impl Fn(&Bdd, &Bdd) -> Result<Bdd>) -> Result<Self> {
        let mut bits: Vec<Bdd> = Vec::new();
        for at in 0..self.width().max(other.width()) {
            let repeated = bits.last().filter(|_| self.repeats(other, at)).cloned();
            bits.push(repeated.map_or_else(|| op(self.bit(at), other.bit(at)), Ok)?);
        }
        Ok(Self::signed(bits))
    }

    /// Whether both words have at this position what they have just below it. An option has long runs of that.
    fn repeats(&self, other: &Self, at: usize) -> bool {
        at > 0 && self.bit(at) == self.bit(at - 1) && other.bit(at) == other.bit(at - 1)
    }

    /// `if condition { then } else { otherwise }`.
    pub(crate) fn select(condition: &Bdd, then: &Self, otherwise: &Self) -> Result<Self> {
        match condition {
            Bdd::True => Ok(then.clone()),
            Bdd::False => Ok(otherwise.clone()),
            Bdd::Node(_) => then.zip(otherwise, |then, otherwise| condition.select(then, otherwise)),
        }
    }

    pub(crate) fn equals(&self, other: &Self) -> Result<Bdd> {
        let mut fresh = (0..self.width().max(other.width())).filter(|&at| !self.repeats(other, at));
        fresh.try_fold(Bdd::True, |equal, at| equal.and(&self.bit(at).iff(other.bit(at))?))
    }

    pub(crate) fn less(&self, other: &Self) -> Result<Bdd> {
        let mut fresh = (0..self.width().max(other.width()) - 1).filter(|&at| !self.repeats(other, at));
        let below =
            fresh.try_fold(Bdd::False, |less, at| self.bit(at).xor(other.bit(at))?.select(other.bit(at), &less))?;
        self.sign().xor(other.sign())?.select(self.sign(), &below)
    }

    /// The condition that the word lies in `start..end`.
    pub(crate) fn within(&self, start: &Self, end: &Self) -> Result<Bdd> {
        self.less(end)?.without(&self.less(start)?)
    }

    /// The greatest or least value that it has where `among`, which is not empty, holds. It fits 128 bits.
    pub(crate) fn extreme(&self, greatest: bool, among: &Bdd) -> Result<Value> {
        if let Some(value) = self.constant() {
            return Ok(value);
        }
        let (mut among, mut value) = (among.clone(), 0);
        for (at, bit) in self.0.iter().enumerate().rev() {
            let is_sign = at == self.width() - 1;
            let mut chosen = greatest != is_sign;
            match among.and_is(bit, chosen)? {
                Bdd::False => chosen = !chosen,
                fewer => among = fewer,
            }
            value = if is_sign { -Value::from(chosen) } else { value << 1 | Value::from(chosen) };
        }
        Ok(value)
    }

    /// Each value that it has where `among` holds, with the part of `among` that has it; `None` if there are more
    /// than `most`. It fits 128 bits.
    pub(crate) fn cases(&self, among: &Bdd, most: usize) -> Result<Option<Vec<(Value, Bdd)>>> {
        let mut cases = if among.is_false() { Vec::new() } else { vec![(0, among.clone())] };
        for (at, bit) in self.0.iter().enumerate().rev() {
            let is_sign = at == self.width() - 1;
            if !is_sign && bit == self.bit(at + 1) {
                cases.iter_mut().for_each(|(value, _)| *value = *value << 1 | *value & 1);
                continue;
            }
            for (high, part) in std::mem::take(&mut cases) {
                for set in [false, true] {
                    let value = if is_sign { -Value::from(set) } else { high << 1 | Value::from(set) };
                    cases.extend(Some((value, part.and_is(bit, set)?)).filter(|(_, part)| !part.is_false()));
                }
            }
            if cases.len() > most {
                return Ok(None);
            }
        }
        Ok(Some(cases))
    }
}
