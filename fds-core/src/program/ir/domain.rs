//! The values of one cell, numbered from 0 in Rust's order.

use super::{Value, nothing};

/// The values of a cell: `options` kinds of `None`, the outermost first, followed by the integers `start..end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Domain {
    pub(crate) options: u8,
    pub(crate) start: Value,
    pub(crate) end: Value,
}

impl Domain {
    pub(crate) fn integers(start: Value, end: Value) -> Self {
        Self { options: 0, start, end }
    }

    pub(crate) fn len(&self) -> u128 {
        (self.end - self.start) as u128 + u128::from(self.options)
    }

    /// The bits that a code needs: none for a single value.
    pub(crate) fn width(&self) -> usize {
        (u128::BITS - self.len().saturating_sub(1).leading_zeros()) as usize
    }

    pub(crate) fn contains(&self, value: Value) -> bool {
        (self.start..self.end).contains(&value) || (nothing(self.options) < value && value <= nothing(0))
    }

    /// The number of a value that the domain contains.
    pub(crate) fn encode(&self, value: Value) -> u128 {
        debug_assert!(self.contains(value), "{value} is outside {self:?}");
        if value <= nothing(0) {
            (value - nothing(self.options) - 1) as u128
        } else {
            (value - self.start) as u128 + u128::from(self.options)
        }
    }

    /// The value with this number.
    pub(crate) fn decode(&self, code: u128) -> Value {
        match code.checked_sub(u128::from(self.options)) {
            Some(offset) => self.start + offset as Value,
            None => nothing(self.options) + 1 + code as Value,
        }
    }

    pub(crate) fn least(&self) -> Value {
        self.decode(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nested_options_are_numbered_in_rusts_order() {
        let domain = Domain { options: 2, start: -1, end: 2 };
        let values = [nothing(1), nothing(0), -1, 0, 1];
        assert_eq!([0, 1, 2, 3, 4].map(|code| domain.decode(code)), values);
        assert_eq!(values.map(|value| domain.encode(value)), [0, 1, 2, 3, 4]);
        assert!(!domain.contains(nothing(2)) && !domain.contains(2));
        assert_eq!(domain.width(), 3);
    }
}
