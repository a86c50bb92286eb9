//! Evaluates what Rust evaluates, even where its value goes unused.
//!
//! A guard or closure is one expression, with no slot to put an argument in. So the argument is copied to each place
//! that needs it, and `both(flag, data)` would read `data` only if `flag` were true. Where skipping an argument could
//! hide a data race or a fault, the expression is made to evaluate it first.

use super::val::Val;
use super::{Lowerer, build, overflow, walk};
use crate::ir::{BinOp, Expr, Role};

impl Lowerer<'_> {
    /// Notes a value that Rust evaluates now, but that has to stay lazy.
    pub(super) fn defer(&mut self, value: &Expr) {
        if self.is_strict && self.checks_overflow() && (self.reads(Role::Data, value) || self.can_fault(value)) {
            self.deferred.push(value.clone());
        }
    }

    /// Lowers an expression, and makes it evaluate all that is deferred meanwhile.
    pub(super) fn eagerly(&mut self, lower: impl FnOnce(&mut Self) -> Val) -> Val {
        let first = self.deferred.len();
        let mut value = lower(self);
        if self.deferred.len() == first {
            return value;
        }
        for needed in self.deferred.split_off(first).into_iter().rev() {
            for result in value.scalars_mut() {
                // A load may order a later read of `data`, but not this one.
                let is_late = walk::has_side_effect(result) && self.reads(Role::Data, &needed);
                if is_late || !always_evaluates(result, &needed) {
                    let never = build::and(build::equal(needed.clone(), needed.clone()), build::FALSE);
                    *result = build::select(never, build::fault(), std::mem::replace(result, Expr::Index));
                }
            }
        }
        self.charged(value)
    }

    /// Whether [`Self::may_fault`] still holds once the indices that are known to be in range are left aside.
    fn can_fault(&self, value: &Expr) -> bool {
        !walk::has_side_effect(value)
            && walk::any(value, &mut |inner| match inner {
                Expr::Read(place, _) => {
                    let mut dims = place.indices.iter().zip(&self.program.vars[place.var.0].dims);
                    !dims.all(|(index, dim)| self.analysis_so_far().is_within(index, &dim.range))
                }
                Expr::Binary(BinOp::Div | BinOp::Rem, _, divisor) if !walk::reads_state(divisor) => {
                    let analysis = self.analysis_so_far();
                    !analysis.always_holds(&build::less(Expr::Const(0), (**divisor).clone()))
                }
                other => self.is_partial(other),
            })
    }

    /// Whether evaluating the value can be a fault, or an overflow that the report warns of.
    pub(super) fn may_fault(&self, value: &Expr) -> bool {
        walk::any(value, &mut |inner| self.is_partial(inner))
    }

    /// Whether the outermost operation is undefined for some operands.
    fn is_partial(&self, expr: &Expr) -> bool {
        match overflow::operation(expr) {
            _ if self.is_strict && overflow::mark_of(expr).is_some() => true,
            Expr::Read(place, _) => !place.indices.is_empty(),
            Expr::Binary(BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr, _, right) => {
                !matches!(**right, Expr::Const(1..=64))
            }
            Expr::Call(_, args) => !args.is_empty(),
            other => matches!(other, Expr::Unwrap(..)),
        }
    }
}

/// Whether every evaluation of `whole` evaluates `part`.
fn always_evaluates(whole: &Expr, part: &Expr) -> bool {
    let certain = match overflow::operation(whole) {
        Expr::Binary(BinOp::And | BinOp::Or, ..) | Expr::If(..) => 1,
        Expr::Quantified(..) => 2,
        _ => usize::MAX,
    };
    whole == part || walk::operands(whole).into_iter().take(certain).any(|operand| always_evaluates(operand, part))
}
