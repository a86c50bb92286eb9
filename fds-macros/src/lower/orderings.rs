//! The orderings of atomic calls. Each is fixed for a whole check, by the source or by the parameters and externs.

use super::val::Val;
use super::{Lowerer, overflow, walk};
use crate::check::ordering_error;
use crate::ir::{Expr, Order, OrderId, OrderUse, OrderingSite};

/// The error for an ordering that depends on the state.
pub(super) const NOT_FIXED: &str = "an ordering can depend only on constants and parameters";

impl Lowerer<'_> {
    pub(super) fn ordering(&mut self, value: Option<Val>, usage: OrderUse) -> OrderId {
        let Some(Val::Ordering(value, at)) = value else {
            self.reject(format!("{NOT_FIXED}; put the whole call in each branch"));
            return OrderId(0);
        };
        let value = overflow::unmarked(value);
        if usage != OrderUse::Load || value != Expr::Const(Order::Relaxed as i128) {
            self.ordered_accesses += 1;
        }
        if let Some(why) = self.why_not_fixed(&value) {
            self.error(at, format!("{why}; put the whole call in each branch"));
        }
        let written = written(&value);
        for ordering_error in written.iter().filter_map(|&order| ordering_error(order, usage)) {
            self.error(at, ordering_error);
        }
        let (order, choice) = match value {
            Expr::Const(_) => (written[0], None),
            _ => (Order::SeqCst, Some(value.clone())),
        };
        let source = self.source(self.at);
        *self.orderings.entry((at, value, self.at, usage == OrderUse::Failure)).or_insert_with(|| {
            self.program.orderings.push(OrderingSite { order, choice, usage, source });
            OrderId(self.program.orderings.len() - 1)
        })
    }

    fn why_not_fixed(&self, ordering: &Expr) -> Option<&'static str> {
        let mut varies = |inner: &Expr| {
            use Expr::{Binary, Call, Const, If, Not, Param};
            match inner {
                Call(_, args) => args.iter().any(|arg| !arg.each.is_empty()),
                _ => !matches!(inner, Const(_) | Param(_) | Not(_) | Binary(..) | If(..)),
            }
        };
        // `for_all_n` gives such a parameter every value, and needs one ordering for them all.
        let has_size = matches!(&self.source.params[..], [size] if size.ty.text == "usize");
        let mut reads_size = |inner: &Expr| match inner {
            Expr::Call(id, _) => self.program.externs[id.0].generic,
            other => matches!(other, Expr::Param(_)),
        };
        if walk::any(ordering, &mut varies) {
            Some(NOT_FIXED)
        } else {
            let reason = "an ordering cannot depend on a system's only parameter if that is a `usize`";
            (has_size && walk::any(ordering, &mut reads_size)).then_some(reason)
        }
    }
}

/// The orderings that are spelt out in the branches of an expression.
fn written(ordering: &Expr) -> Vec<Order> {
    match ordering {
        Expr::Const(position) => vec![Order::ALL[*position as usize]],
        Expr::If(_, then, otherwise) => [written(then), written(otherwise)].concat(),
        _ => Vec::new(),
    }
}
