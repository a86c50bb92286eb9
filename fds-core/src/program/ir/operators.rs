//! Arithmetic on values.

use super::{BinOp, Stop, Value};

/// Applies an operator to operands that are both known.
pub(crate) fn apply(op: BinOp, left: Value, right: Value) -> Result<Value, Stop> {
    let result = match op {
        BinOp::Div | BinOp::Rem if right == 0 => return Err(Stop::fault("division by zero")),
        BinOp::Shl | BinOp::Shr if right < 0 => return Err(Stop::fault(format!("a shift by {right}"))),
        BinOp::Add => left.checked_add(right),
        BinOp::Sub => left.checked_sub(right),
        BinOp::Mul => left.checked_mul(right),
        BinOp::Div => left.checked_div(right),
        BinOp::Rem => left.checked_rem(right),
        BinOp::Min => Some(left.min(right)),
        BinOp::Max => Some(left.max(right)),
        BinOp::BitAnd | BinOp::And => Some(left & right),
        BinOp::BitOr | BinOp::Or => Some(left | right),
        BinOp::BitXor => Some(left ^ right),
        BinOp::Shl if left == 0 => Some(0),
        BinOp::Shl => (right < 127).then(|| left.checked_mul(1 << right)).flatten(),
        BinOp::Shr => Some(left >> right.min(127)),
        BinOp::Eq => Some((left == right).into()),
        BinOp::Ne => Some((left != right).into()),
        BinOp::Lt => Some((left < right).into()),
        BinOp::Le => Some((left <= right).into()),
        BinOp::Gt => Some((left > right).into()),
        BinOp::Ge => Some((left >= right).into()),
    };
    result.ok_or_else(|| Stop::fault(format!("{left} {} {right} does not fit in 128 bits", op.notation().0)))
}

/// The member of `start..end` that is congruent to `value`.
pub(crate) fn wrap(value: Value, start: Value, end: Value) -> Result<Value, Stop> {
    if end <= start {
        return Err(Stop::fault(format!("{value} cannot wrap round the empty range {start}..{end}")));
    }
    Ok(start + apply(BinOp::Sub, value, start)?.rem_euclid(apply(BinOp::Sub, end, start)?))
}
