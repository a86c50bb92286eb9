//! The instants of a timed trace.

use std::cmp::Ordering;
use std::fmt;

/// A time since the start of a run, or a length of time: an exact fraction, and nearly always a whole number.
///
/// It prints as `3` or `7/2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time {
    numerator: u128,
    denominator: u32,
}

impl Time {
    /// The time `ticks / per_unit`, where `per_unit` is not 0.
    pub(crate) fn new(ticks: u128, per_unit: u32) -> Self {
        let (mut divisor, mut rest) = (u128::from(per_unit), ticks);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Self { numerator: ticks / divisor, denominator: per_unit / divisor as u32 }
    }

    /// The numerator, in lowest terms.
    pub fn numerator(self) -> u128 {
        self.numerator
    }

    /// The denominator, in lowest terms: 1 for a whole number.
    pub fn denominator(self) -> u32 {
        self.denominator
    }
}

impl From<u64> for Time {
    fn from(units: u64) -> Self {
        Self::new(units.into(), 1)
    }
}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.numerator * u128::from(other.denominator)).cmp(&(other.numerator * u128::from(self.denominator)))
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.denominator {
            1 => f.pad(&self.numerator.to_string()),
            denominator => f.pad(&format!("{}/{denominator}", self.numerator)),
        }
    }
}
