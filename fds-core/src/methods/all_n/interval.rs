//! Sets of consecutive integers, unbounded where an end is `Value::MIN` or `Value::MAX`.

use crate::program::ir::Value;

/// The integers from `lo` to `hi`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Interval {
    pub(super) lo: Value,
    pub(super) hi: Value,
}

impl Interval {
    pub(super) const ALL: Self = Self { lo: Value::MIN, hi: Value::MAX };
    /// The values of N that a proof covers.
    pub(super) const SIZES: Self = Self { lo: 2, hi: u64::MAX as Value };

    pub(super) const fn only(value: Value) -> Self {
        Self { lo: value, hi: value }
    }

    pub(super) const fn at_least(lo: Value) -> Self {
        Self { lo, hi: Value::MAX }
    }

    pub(super) const fn at_most(hi: Value) -> Self {
        Self { lo: Value::MIN, hi }
    }

    pub(super) fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    pub(super) fn contains(self, value: Value) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// Its one member, if it has just one.
    pub(super) fn exact(self) -> Option<Value> {
        (self.lo == self.hi).then_some(self.lo)
    }

    pub(super) fn meet(self, other: Self) -> Self {
        Self { lo: self.lo.max(other.lo), hi: self.hi.min(other.hi) }
    }

    /// Every sum of a member of each.
    pub(super) fn plus(self, other: Self) -> Self {
        let add = |a: Value, b: Value, open: Value| if a == open || b == open { open } else { a.saturating_add(b) };
        Self { lo: add(self.lo, other.lo, Value::MIN), hi: add(self.hi, other.hi, Value::MAX) }
    }

    pub(super) fn shifted(self, by: Value) -> Self {
        self.plus(Self::only(by))
    }

    /// Covers every member times the factor.
    pub(super) fn times(self, factor: i64) -> Self {
        let scale = |end: Value| match (end, factor) {
            (_, 1) => end,
            (_, 0) => 0,
            (Value::MAX, ..0) => Value::MIN,
            (Value::MIN, ..0) => Value::MAX,
            _ => end.saturating_mul(factor.into()),
        };
        let (a, b) = (scale(self.lo), scale(self.hi));
        if factor < 0 { Self { lo: b, hi: a } } else { Self { lo: a, hi: b } }
    }

    /// The least interval around it whose bounded ends lie in `lo..=hi`.
    pub(super) fn widened(self, lo: Value, hi: Value) -> Self {
        Self {
            lo: if self.lo < lo { Value::MIN } else { self.lo.min(hi) },
            hi: if self.hi > hi { Value::MAX } else { self.hi.max(lo) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_end_stays_open() {
        assert_eq!(Interval::at_least(3).times(-2).shifted(10), Interval::at_most(4));
        assert_eq!(Interval::at_most(0).plus(Interval::at_least(0)), Interval::ALL);
    }

    #[test]
    fn widening_only_adds_values() {
        assert_eq!(Interval { lo: 5, hi: 7 }.widened(0, 2), Interval::at_least(2));
        assert_eq!(Interval { lo: -9, hi: -4 }.widened(-2, 0), Interval::at_most(-2));
        assert_eq!(Interval::only(1).widened(0, 2), Interval::only(1));
    }
}
