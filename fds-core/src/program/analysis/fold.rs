//! Fills in what is known of an expression, so that `flag[1 - i]` reads `flag[0]`.

use crate::program::instance::{Bindings, Instance};
use crate::program::ir::{BinOp, Binder, Expr, Place, Range, SlotId, Value, nothing};

/// One family member, with values for some binders.
#[derive(Clone)]
pub(crate) struct Folder<'a> {
    pub(crate) instance: &'a Instance,
    pub(crate) index: Value,
    pub(crate) bindings: Bindings,
}

impl Folder<'_> {
    /// Replaces each largest part that depends on the index, binders or parameters, and on nothing unknown, by its
    /// value.
    pub(crate) fn fold(&self, expr: &Expr) -> Expr {
        rewrite(expr, &|part| {
            let is_particular = part.any(|inner| matches!(inner, Expr::Index | Expr::Slot(_) | Expr::Param(_)));
            let Some(value) = is_particular.then(|| self.value(part)).flatten() else { return self.simplify(part) };
            Some(if value <= nothing(0) { Expr::Nothing((nothing(0) - value) as u8) } else { Expr::Const(value) })
        })
    }

    /// Folds an `&&` or `||` one of whose operands is known.
    fn simplify(&self, expr: &Expr) -> Option<Expr> {
        let Expr::Binary(op @ (BinOp::And | BinOp::Or), left, right) = expr else { return None };
        let (known, other) = self.value(left).map(|v| (v, right)).or_else(|| Some((self.value(right)?, left)))?;
        Some(if (known != 0) == (*op == BinOp::Or) { Expr::Const(known) } else { self.fold(other) })
    }

    /// The value of an expression, if it is known without a state.
    pub(crate) fn value(&self, expr: &Expr) -> Option<Value> {
        expr.folded(&|leaf, arguments| match leaf {
            Expr::Index => Some(self.index),
            Expr::Slot(slot) => self.bindings.iter().find(|(bound, _)| bound == slot).map(|(_, value)| *value),
            _ => self.instance.model.leaf(leaf, arguments),
        })
    }
}

/// The expression with each of these slots replaced by its last definition.
pub(crate) fn substitute(expr: &Expr, definitions: &[(SlotId, Expr)]) -> Expr {
    rewrite(expr, &|part| Some(definitions.iter().rfind(|(slot, _)| *part == Expr::Slot(*slot))?.1.clone()))
}

/// Replaces the outermost parts for which `replace` has a replacement.
fn rewrite(expr: &Expr, replace: &dyn Fn(&Expr) -> Option<Expr>) -> Expr {
    if let Some(replacement) = replace(expr) {
        return replacement;
    }
    let plain = |inner: &Expr| rewrite(inner, replace);
    let boxed = |inner: &Expr| Box::new(plain(inner));
    let range = |range: &Range| Range { start: plain(&range.start), end: plain(&range.end) };
    let binder = |binder: &Binder| Binder { slot: binder.slot, range: range(&binder.range) };
    match expr {
        Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Index | Expr::Slot(_) | Expr::Fresh => expr.clone(),
        Expr::Read(Place { var, member, indices }, access) => {
            let (member, indices) = (member.as_deref().map(boxed), indices.iter().map(plain).collect());
            Expr::Read(Place { var: *var, member, indices }, *access)
        }
        Expr::At { process, member, locations, done } => Expr::At {
            process: *process,
            member: member.as_deref().map(boxed),
            locations: locations.clone(),
            done: *done,
        },
        Expr::Not(operand) => Expr::Not(boxed(operand)),
        Expr::Unwrap(operand, depth) => Expr::Unwrap(boxed(operand), *depth),
        Expr::Binary(op, left, right) => Expr::Binary(*op, boxed(left), boxed(right)),
        Expr::If(condition, then, otherwise) => Expr::If(boxed(condition), boxed(then), boxed(otherwise)),
        Expr::Quantified(kind, over, body) => Expr::Quantified(*kind, binder(over).into(), boxed(body)),
        Expr::Wrap(operand, within) => Expr::Wrap(boxed(operand), range(within).into()),
        Expr::Call(id, arguments) => {
            let mut arguments = arguments.clone();
            for argument in &mut arguments {
                (argument.each, argument.value) = (argument.each.iter().map(binder).collect(), plain(&argument.value));
            }
            Expr::Call(*id, arguments)
        }
        Expr::Clock(horizon, task, member) => Expr::Clock(*horizon, *task, member.as_deref().map(boxed)),
    }
}
