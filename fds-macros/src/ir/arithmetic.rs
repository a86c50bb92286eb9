//! What the operators mean. The macro's constant folding and the interpreter both compute with these functions.

use super::{BinOp, Expr, Value, nothing};

/// Why an operator has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undefined {
    /// The divisor is 0.
    DivisionByZero,
    /// The amount of a shift is negative.
    NegativeShift,
    /// The result needs more than 128 bits.
    TooLarge,
}

impl BinOp {
    /// Applies the operator to two known operands.
    #[inline]
    pub(crate) fn apply(self, left: Value, right: Value) -> Result<Value, Undefined> {
        let result = match self {
            Self::Div | Self::Rem if right == 0 => return Err(Undefined::DivisionByZero),
            Self::Shl | Self::Shr if right < 0 => return Err(Undefined::NegativeShift),
            Self::Add => left.checked_add(right),
            Self::Sub => left.checked_sub(right),
            Self::Mul => left.checked_mul(right),
            Self::Div => left.checked_div(right),
            Self::Rem => left.checked_rem(right),
            Self::Min => Some(left.min(right)),
            Self::Max => Some(left.max(right)),
            Self::BitAnd | Self::And => Some(left & right),
            Self::BitOr | Self::Or => Some(left | right),
            Self::BitXor => Some(left ^ right),
            Self::Shl if left == 0 => Some(0),
            Self::Shl => (right < 127).then(|| left.checked_mul(1 << right)).flatten(),
            Self::Shr => Some(left >> right.min(127)),
            Self::Eq => Some((left == right).into()),
            Self::Ne => Some((left != right).into()),
            Self::Lt => Some((left < right).into()),
            Self::Le => Some((left <= right).into()),
            Self::Gt => Some((left > right).into()),
            Self::Ge => Some((left >= right).into()),
        };
        result.ok_or(Undefined::TooLarge)
    }
}

/// The member of `start..end` that is congruent to `value`; `None` if the range is empty or the numbers are too large.
pub fn wrapped(value: Value, start: Value, end: Value) -> Option<Value> {
    let length = end.checked_sub(start).filter(|&length| length > 0)?;
    Some(start + value.checked_sub(start)?.rem_euclid(length))
}

/// Supplies what [`Expr::folded`] cannot work out: the value of a parameter, slot, cell, extern or other leaf, if it is
/// known. For a call of an extern it is also given the values of the arguments.
pub type Leaves<'a> = dyn Fn(&Expr, &[Value]) -> Option<Value> + 'a;

impl Expr {
    /// The expression's value, if the leaves that it needs are known and nothing faults.
    ///
    /// An operand that decides an `&&` or `||` does so even where the other operand is unknown.
    pub(crate) fn folded(&self, leaves: &Leaves<'_>) -> Option<Value> {
        let of = |operand: &Self| operand.folded(leaves);
        match self {
            Self::Const(value) => Some(*value),
            Self::Nothing(depth) => Some(nothing(*depth)),
            Self::Not(operand) => Some((of(operand)? == 0).into()),
            Self::Unwrap(operand, depth) => of(operand).filter(|&value| value != nothing(*depth)),
            Self::Binary(op @ (BinOp::And | BinOp::Or), left, right) => {
                let decisive = Value::from(*op == BinOp::Or);
                match of(left) {
                    Some(value) if value == decisive => Some(decisive),
                    Some(_) => of(right),
                    None => of(right).filter(|&value| value == decisive),
                }
            }
            Self::Binary(op, left, right) => op.apply(of(left)?, of(right)?).ok(),
            Self::If(condition, then, otherwise) => of(if of(condition)? != 0 { then } else { otherwise }),
            Self::Wrap(operand, range) => wrapped(of(operand)?, of(&range.start)?, of(&range.end)?),
            Self::Call(_, arguments) => {
                let scalars = arguments.iter().map(|argument| of(&argument.value).filter(|_| argument.each.is_empty()));
                leaves(self, &scalars.collect::<Option<Vec<_>>>()?)
            }
            Self::Param(_)
            | Self::Index
            | Self::Slot(_)
            | Self::Read(..)
            | Self::At { .. }
            | Self::Quantified(..)
            | Self::Fresh
            | Self::Clock(..) => leaves(self, &[]),
        }
    }
}
