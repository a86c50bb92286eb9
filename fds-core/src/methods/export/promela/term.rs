//! Promela expressions over the state before a step, with constants folded.

use crate::program::ir::{BinOp, Domain, Value, apply, nothing};

/// Promela's number for the innermost `None`. The contents of options must lie above it.
pub(super) const NONE: Value = -32_000;

/// An expression, with bounds on its integer values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Term {
    pub(super) text: String,
    pub(super) least: Value,
    pub(super) greatest: Value,
    /// Whether the term may also be a `None`.
    pub(super) optional: bool,
    /// The term's value, if it has only one.
    pub(super) value: Option<Value>,
}

impl Term {
    pub(super) fn constant(value: Value) -> Self {
        if value <= nothing(0) {
            let text = format!("({})", NONE + value - nothing(0));
            return Self { text, least: Value::MAX, greatest: Value::MIN, optional: true, value: Some(value) };
        }
        let text = if value < 0 { format!("({value})") } else { value.to_string() };
        Self { text, least: value, greatest: value, optional: false, value: Some(value) }
    }

    pub(super) fn variable(name: &str, domain: Domain) -> Self {
        if domain.len() == 1 {
            return Self::constant(domain.least());
        }
        Self { optional: domain.options > 0, ..Self::ranging(name.to_owned(), domain.start, domain.end - 1) }
    }

    fn ranging(text: String, least: Value, greatest: Value) -> Self {
        Self { text, least, greatest, optional: false, value: None }
    }

    /// Whether Promela's `int` can hold every value of the term.
    pub(super) fn fits(&self) -> bool {
        let least = if self.optional { NONE + 1 } else { i32::MIN.into() };
        self.least >= least && self.greatest <= i32::MAX.into()
    }

    /// The values that the term may have, if they are few.
    pub(super) fn values(&self, most: Value) -> Option<Vec<Value>> {
        let nones = (0..3).map(nothing).filter(|_| self.optional);
        let all = || nones.chain(self.least..=self.greatest).collect();
        self.value.map(|value| vec![value]).or_else(|| (self.greatest.saturating_sub(self.least) < most).then(all))
    }

    pub(super) fn not(&self) -> Self {
        self.value.map_or_else(|| Self::ranging(format!("(!{})", self.text), 0, 1), |value| Self::constant(1 - value))
    }

    pub(super) fn and(&self, other: &Self) -> Self {
        self.binary(BinOp::And, other)
    }

    pub(super) fn or(&self, other: &Self) -> Self {
        self.binary(BinOp::Or, other)
    }

    pub(super) fn is(&self, value: Value) -> Self {
        self.binary(BinOp::Eq, &Self::constant(value))
    }

    /// The condition that the term lies outside `start..end`, which a `None` does not.
    pub(super) fn outside(&self, start: Value, end: Value) -> Self {
        let integer = Self { optional: false, value: self.value.filter(|_| !self.optional), ..self.clone() };
        let (start, end) = (Self::constant(start), Self::constant(end));
        let outside = integer.binary(BinOp::Lt, &start).or(&integer.binary(BinOp::Ge, &end));
        if self.optional { outside.and(&self.binary(BinOp::Gt, &Self::constant(nothing(0)))) } else { outside }
    }

    /// The term `if self { then } else { otherwise }`.
    pub(super) fn select(&self, then: &Self, otherwise: &Self) -> Self {
        match self.value {
            Some(0) => otherwise.clone(),
            Some(_) => then.clone(),
            None if then == otherwise => then.clone(),
            None => Self {
                optional: then.optional || otherwise.optional,
                ..Self::ranging(
                    format!("({} -> {} : {})", self.text, then.text, otherwise.text),
                    then.least.min(otherwise.least),
                    then.greatest.max(otherwise.greatest),
                )
            },
        }
    }

    /// The caller has ruled out a zero divisor and a negative shift.
    pub(super) fn binary(&self, op: BinOp, right: &Self) -> Self {
        if let Some(value) = self.value.zip(right.value).and_then(|(left, right)| apply(op, left, right).ok()) {
            return Self::constant(value);
        }
        match (op, self.value, right.value) {
            (BinOp::And, Some(0), _) | (BinOp::And, _, Some(1)) | (BinOp::Or, Some(1), _) | (BinOp::Or, _, Some(0)) => {
                return self.clone();
            }
            (BinOp::And | BinOp::Or, Some(_), _) | (BinOp::And | BinOp::Or, _, Some(_)) => return right.clone(),
            (BinOp::Min, ..) => return self.binary(BinOp::Le, right).select(self, right),
            (BinOp::Max, ..) => return self.binary(BinOp::Ge, right).select(self, right),
            _ => {}
        }
        match self.bounds(op, right) {
            (least, greatest) if least == greatest => Self::constant(least),
            (least, greatest) => {
                Self::ranging(format!("({} {} {})", self.text, op.notation().0, right.text), least, greatest)
            }
        }
    }

    fn bounds(&self, op: BinOp, right: &Self) -> (Value, Value) {
        let integers = !self.optional && !right.optional;
        let corners = || {
            let pairs = [self.least, self.greatest].into_iter().flat_map(|a| [(a, right.least), (a, right.greatest)]);
            let values: Vec<_> = pairs.map(|(a, b)| apply(op, a, b).unwrap_or(Value::MAX)).collect();
            (values.iter().copied().fold(Value::MAX, Value::min), values.iter().copied().fold(Value::MIN, Value::max))
        };
        let magnitude = |term: &Self| term.least.saturating_abs().max(term.greatest.saturating_abs());
        let signed = |bound: Value, negative: bool| (if negative { -bound - 1 } else { 0 }, bound);
        let apart = integers && (self.greatest < right.least || right.greatest < self.least);
        match op {
            BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Shl | BinOp::Shr => corners(),
            BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge if integers => corners(),
            BinOp::Eq if apart => (0, 0),
            BinOp::Ne if apart => (1, 1),
            BinOp::Div => signed(magnitude(self), self.least < 0 || right.least < 0),
            BinOp::Rem => signed(magnitude(right) - 1, self.least < 0),
            BinOp::BitAnd if self.least >= 0 => (0, self.greatest),
            BinOp::BitAnd | BinOp::BitOr | BinOp::BitXor => {
                let ones = (magnitude(self).max(magnitude(right)) as u128 + 1).next_power_of_two() - 1;
                signed(ones as Value, self.least < 0 || right.least < 0)
            }
            _ => (0, 1),
        }
    }
}
