//! The operators, with a fault in words where one has no result.

use super::{BinOp, Stop, Undefined, Value, wrapped};

/// Applies an operator to operands that are both known.
pub(crate) fn apply(op: BinOp, left: Value, right: Value) -> Result<Value, Stop> {
    op.apply(left, right).map_err(|undefined| {
        Stop::fault(match undefined {
            Undefined::DivisionByZero => "division by zero".to_owned(),
            Undefined::NegativeShift => format!("a shift by {right}"),
            Undefined::TooLarge => format!("{left} {} {right} does not fit in 128 bits", op.notation().0),
        })
    })
}

/// The member of `start..end` that is congruent to `value`.
pub(crate) fn wrap(value: Value, start: Value, end: Value) -> Result<Value, Stop> {
    wrapped(value, start, end).ok_or_else(|| {
        let empty = if end <= start { "empty " } else { "" };
        Stop::fault(format!("{value} cannot wrap round the {empty}range {start}..{end}"))
    })
}
