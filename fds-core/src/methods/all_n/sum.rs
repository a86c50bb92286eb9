//! The abstract value: a constant plus multiples of numbers that the abstraction does not know exactly.
//!
//! Keeping the sum, rather than its bounds, is what decides `arrived == N`: the unknown parts cancel.

use smallvec::{SmallVec, smallvec};

use crate::program::ir::Value;

/// A number that is fixed during one step. The world of that step knows its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Atom {
    /// N.
    Size,
    /// How many members a group has beyond those that it is known to have.
    Spare(u32),
    /// The index of a process.
    Member(u32),
    /// The nonzero stamp that a process held when the step began.
    Stamp(u32),
    /// A stamp drawn in this step, numbered in the order of drawing.
    Fresh(u32),
    /// Any other number.
    Unknown(u32),
}

/// A linear term. Its terms are sorted by atom, and no factor is 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Sum {
    pub(super) constant: Value,
    pub(super) terms: SmallVec<[(Atom, i64); 2]>,
}

impl From<Value> for Sum {
    fn from(constant: Value) -> Self {
        Self { constant, terms: SmallVec::new() }
    }
}

impl From<bool> for Sum {
    fn from(truth: bool) -> Self {
        Value::from(truth).into()
    }
}

impl From<Atom> for Sum {
    fn from(atom: Atom) -> Self {
        Self { constant: 0, terms: smallvec![(atom, 1)] }
    }
}

impl Sum {
    /// `N + offset`.
    pub(super) fn size(offset: Value) -> Self {
        Self::from(Atom::Size).shifted(offset)
    }

    /// The sum's value, if it has no unknown part.
    pub(super) fn known(&self) -> Option<Value> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The atom of a sum that is one atom plus a constant.
    pub(super) fn atom(&self) -> Option<Atom> {
        match *self.terms {
            [(atom, 1)] => Some(atom),
            _ => None,
        }
    }

    pub(super) fn factor(&self, atom: Atom) -> i64 {
        self.terms.iter().find(|term| term.0 == atom).map_or(0, |term| term.1)
    }

    /// Whether nothing but N is unknown in it.
    pub(super) fn is_static(&self) -> bool {
        self.terms.iter().all(|term| term.0 == Atom::Size)
    }

    /// Whether a few more additions cannot overflow. `None` and every integer of 64 bits are modest.
    pub(super) fn is_modest(&self) -> bool {
        self.constant.unsigned_abs() < 1 << 104 && self.terms.iter().all(|term| term.1.unsigned_abs() < 1 << 40)
    }

    pub(super) fn shifted(mut self, by: Value) -> Self {
        self.constant += by;
        self
    }

    /// Adds `factor` times an atom.
    pub(super) fn add_term(&mut self, atom: Atom, factor: i64) {
        match self.terms.binary_search_by_key(&atom, |term| term.0) {
            Ok(at) if self.terms[at].1 == -factor => drop(self.terms.remove(at)),
            Ok(at) => self.terms[at].1 += factor,
            Err(at) if factor != 0 => self.terms.insert(at, (atom, factor)),
            Err(_) => {}
        }
    }

    /// `self + factor * other`.
    pub(super) fn plus(&self, factor: i64, other: &Self) -> Self {
        let constant = self.constant + Value::from(factor) * other.constant;
        let mut sum = Self { constant, terms: SmallVec::from_slice(&self.terms) };
        other.terms.iter().for_each(|&(atom, times)| sum.add_term(atom, factor * times));
        sum
    }

    pub(super) fn minus(&self, other: &Self) -> Self {
        self.plus(-1, other)
    }

    pub(super) fn negated(&self) -> Self {
        Self::default().minus(self)
    }

    /// Whether its unknown part is `sign` times the other's.
    pub(super) fn is_parallel(&self, sign: i64, other: &Self) -> bool {
        self.terms.iter().copied().eq(other.terms.iter().map(|&(atom, factor)| (atom, sign * factor)))
    }
}
