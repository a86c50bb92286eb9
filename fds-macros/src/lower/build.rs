//! Constructors of lowered expressions that fold what is constant.
//!
//! No operand that would have been evaluated is ever dropped, since it may be a load or may fault.

use crate::ir::{BinOp, Expr, Range, Value, nothing, wrapped};

pub(super) const TRUE: Expr = Expr::Const(1);
pub(super) const FALSE: Expr = Expr::Const(0);

pub(super) fn constant(expr: &Expr) -> Option<Value> {
    match *expr {
        Expr::Const(value) => Some(value),
        Expr::Nothing(depth) => Some(nothing(depth)),
        _ => None,
    }
}

/// Folds an operator. Returns `None` if it faults, or if the result is too large for later folding to add to.
fn apply(op: BinOp, left: Value, right: Value) -> Option<Value> {
    op.apply(left, right).ok().filter(|result| result.unsigned_abs() < 1 << 96)
}

pub(super) fn binary(op: BinOp, left: Expr, right: Expr) -> Expr {
    if let Some(value) = constant(&left).zip(constant(&right)).and_then(|(left, right)| apply(op, left, right)) {
        return Expr::Const(value);
    }
    match (op, left, right) {
        (BinOp::Add, left, Expr::Const(amount)) => offset(left, amount),
        (BinOp::Sub, left, Expr::Const(amount)) => offset(left, -amount),
        (BinOp::And, decided @ Expr::Const(0), _) | (BinOp::Or, decided @ Expr::Const(1), _) => decided,
        (BinOp::Add | BinOp::Or, Expr::Const(0), other)
        | (BinOp::Mul | BinOp::And, Expr::Const(1), other)
        | (BinOp::Mul | BinOp::And, other, Expr::Const(1))
        | (BinOp::Or, other, Expr::Const(0)) => other,
        (op, left, right) => Expr::Binary(op, Box::new(left), Box::new(right)),
    }
}

/// Builds `expr + amount`, with constants gathered.
pub(super) fn offset(expr: Expr, amount: Value) -> Expr {
    if let Some(sum) = constant(&expr).and_then(|value| apply(BinOp::Add, value, amount)) {
        return Expr::Const(sum);
    }
    let gathered = match &expr {
        Expr::Binary(op @ (BinOp::Add | BinOp::Sub), _, inner) => {
            constant(inner).and_then(|inner| apply(*op, amount, inner))
        }
        _ => None,
    };
    let (base, amount) = match (expr, gathered) {
        (Expr::Binary(_, base, _), Some(total)) => (*base, total),
        (other, _) => (other, amount),
    };
    match amount {
        0 => base,
        1.. => Expr::Binary(BinOp::Add, Box::new(base), Box::new(Expr::Const(amount))),
        _ => Expr::Binary(BinOp::Sub, Box::new(base), Box::new(Expr::Const(-amount))),
    }
}

pub(super) fn and(left: Expr, right: Expr) -> Expr {
    binary(BinOp::And, left, right)
}

pub(super) fn equal(left: Expr, right: Expr) -> Expr {
    binary(BinOp::Eq, left, right)
}

pub(super) fn less(left: Expr, right: Expr) -> Expr {
    binary(BinOp::Lt, left, right)
}

/// Joins conditions by `And` or `Or`, in a tree that is not deep.
pub(super) fn join(op: BinOp, mut conditions: Vec<Expr>) -> Expr {
    if conditions.len() <= 4 {
        return conditions.into_iter().fold(Expr::Const((op == BinOp::And).into()), |all, next| binary(op, all, next));
    }
    let later = conditions.split_off(conditions.len() / 2);
    binary(op, join(op, conditions), join(op, later))
}

pub(super) fn not(condition: Expr) -> Expr {
    match condition {
        Expr::Const(value) => Expr::Const((value == 0).into()),
        Expr::Not(inner) => *inner,
        Expr::Binary(BinOp::Eq, left, right) => Expr::Binary(BinOp::Ne, left, right),
        Expr::Binary(BinOp::Ne, left, right) => Expr::Binary(BinOp::Eq, left, right),
        other => Expr::Not(Box::new(other)),
    }
}

pub(super) fn select(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    match condition {
        Expr::Const(0) => otherwise,
        Expr::Const(_) => then,
        _ => Expr::If(Box::new(condition), Box::new(then), Box::new(otherwise)),
    }
}

/// Builds a [`select`] between truth values, as `&&` or `||` where it can.
pub(super) fn select_truth(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    match (then, otherwise) {
        (then, Expr::Const(0)) => and(condition, then),
        (Expr::Const(1), otherwise) => binary(BinOp::Or, condition, otherwise),
        (then, otherwise) => select(condition, then, otherwise),
    }
}

/// An expression whose evaluation is a fault.
pub(super) fn fault() -> Expr {
    Expr::Unwrap(Box::new(Expr::Nothing(0)), 0)
}

/// The condition that `value` is in the range. It evaluates `value` twice.
pub(super) fn inside(value: &Expr, range: &Range) -> Expr {
    and(binary(BinOp::Le, range.start.clone(), value.clone()), less(value.clone(), range.end.clone()))
}

pub(super) fn wrap(value: Expr, range: Range) -> Expr {
    let folded = match (&value, &range.start, &range.end) {
        (&Expr::Const(value), &Expr::Const(start), &Expr::Const(end)) => wrapped(value, start, end),
        _ => None,
    };
    folded.map_or_else(|| Expr::Wrap(Box::new(value), Box::new(range)), Expr::Const)
}

pub(super) fn up_to(end: Expr) -> Range {
    Range { start: Expr::Const(0), end }
}

pub(super) fn integer_range(integer: crate::integer::Integer) -> Range {
    Range { start: Expr::Const(integer.least()), end: Expr::Const(integer.greatest() + 1) }
}

/// Folds the outermost operation again, after an operand has been replaced.
pub(super) fn refold(expr: Expr) -> Expr {
    match expr {
        _ if super::overflow::mark_of(&expr).is_some() => expr,
        Expr::Not(condition) => not(*condition),
        Expr::Binary(op, left, right) => binary(op, *left, *right),
        Expr::If(condition, then, otherwise) => select(*condition, *then, *otherwise),
        other => other,
    }
}
