//! The methods of atomics and futexes.

use super::Checker;
use super::assignment::root;
use super::tree::{Atomic, AtomicOp, Effects, Kind, LocalKind};
use super::types::{Shape, Type};
use crate::ir::{BinOp, Order, OrderUse};
use crate::parse::ast::{self, Name, Storage};

/// The name of each atomic method, with its operation and its parameters.
pub(super) const ATOMIC_METHODS: [(&str, AtomicOp, &str); 21] = [
    ("load", AtomicOp::Load, "ordering"),
    ("store", AtomicOp::Store, "value, ordering"),
    ("swap", AtomicOp::Swap, "value, ordering"),
    ("fetch_add", AtomicOp::Fetch(BinOp::Add), "value, ordering"),
    ("fetch_sub", AtomicOp::Fetch(BinOp::Sub), "value, ordering"),
    ("fetch_or", AtomicOp::Fetch(BinOp::BitOr), "value, ordering"),
    ("fetch_and", AtomicOp::Fetch(BinOp::BitAnd), "value, ordering"),
    ("fetch_xor", AtomicOp::Fetch(BinOp::BitXor), "value, ordering"),
    ("fetch_max", AtomicOp::Fetch(BinOp::Max), "value, ordering"),
    ("fetch_min", AtomicOp::Fetch(BinOp::Min), "value, ordering"),
    ("fetch_nand", AtomicOp::Nand, "value, ordering"),
    ("fetch_not", AtomicOp::Not, "ordering"),
    ("compare_exchange", AtomicOp::CompareExchange { weak: false }, "current, new, success, failure"),
    ("compare_exchange_weak", AtomicOp::CompareExchange { weak: true }, "current, new, success, failure"),
    ("fetch_update", AtomicOp::FetchUpdate { may_refuse: true }, "success, failure, closure"),
    ("try_update", AtomicOp::FetchUpdate { may_refuse: true }, "success, failure, closure"),
    ("update", AtomicOp::FetchUpdate { may_refuse: false }, "success, failure, closure"),
    ("wait", AtomicOp::Wait { timeout: false }, "value"),
    ("wait_timeout", AtomicOp::Wait { timeout: true }, "value"),
    ("wake_one", AtomicOp::Wake { all: false }, ""),
    ("wake_all", AtomicOp::Wake { all: true }, ""),
];

/// Why std would panic on this ordering here.
pub(crate) fn ordering_error(order: Order, usage: OrderUse) -> Option<String> {
    let reason = match (usage, order) {
        (OrderUse::Load, Order::Release | Order::AcqRel) => {
            Some("a load writes nothing; use `Relaxed`, `Acquire` or `SeqCst`")
        }
        (OrderUse::Failure, Order::Release | Order::AcqRel) => {
            Some("a failed exchange writes nothing; use `Relaxed`, `Acquire` or `SeqCst`")
        }
        (OrderUse::Store, Order::Acquire | Order::AcqRel) => {
            Some("a store reads nothing; use `Relaxed`, `Release` or `SeqCst`")
        }
        (OrderUse::Fence, Order::Relaxed) => Some("such a fence would order nothing; strengthen or remove it"),
        _ => None,
    };
    reason.map(|reason| format!("`{order:?}` is not allowed here: {reason}"))
}

impl<'a> Checker<'a> {
    /// Checks an ordering. A wrong one that is written out is noted here, since lowering does not see every call.
    pub(super) fn ordering(&mut self, arg: &'a ast::Expr, usage: OrderUse) -> super::Expr {
        let ordering = self.expr(arg, Type::ORDERING);
        if let Kind::Ordering(order) = ordering.kind {
            self.wrong_orderings
                .extend(ordering_error(order, usage).map(|ordering_error| (ordering.at, ordering_error)));
        }
        ordering
    }

    /// Checks a call of an atomic method. Returns `None` if `name` is no such method.
    pub(super) fn atomic(&mut self, place: &'a ast::Expr, name: &Name, args: &'a [ast::Expr]) -> Option<(Kind, Type)> {
        let &(method, op, signature) = ATOMIC_METHODS.iter().find(|(method, ..)| *method == name.text)?;
        let place = self.infer(place);
        let cell = place.ty;
        self.atomic_place(&place, name, op);
        let params: Vec<_> = signature.split_terminator(", ").collect();
        let has_duration = op == AtomicOp::Wait { timeout: true } && args.len() == 2;
        if args.len() != params.len() && !has_duration {
            return Some(self.error(name.at, format!("this method is called as `{method}({signature})`")));
        }
        let mut atomic = Atomic { op, method: method.to_owned(), place, args: Vec::new(), closure: None };
        for (param, arg) in params.into_iter().zip(args) {
            match param {
                "value" | "current" | "new" => atomic.args.push(self.expr(arg, cell)),
                "closure" => {
                    let may_refuse = op == AtomicOp::FetchUpdate { may_refuse: true };
                    let result = if may_refuse { self.types.add(Shape::Option(cell)) } else { cell };
                    atomic.closure = self.closure(arg, Some(cell), result);
                }
                "failure" => atomic.args.push(self.ordering(arg, OrderUse::Failure)),
                _ if op == AtomicOp::Load => atomic.args.push(self.ordering(arg, OrderUse::Load)),
                _ if op == AtomicOp::Store => atomic.args.push(self.ordering(arg, OrderUse::Store)),
                _ => atomic.args.push(self.ordering(arg, OrderUse::Update)),
            }
        }
        self.calls_atomic(op == AtomicOp::Load);
        let ty = match op {
            AtomicOp::Store | AtomicOp::Wait { timeout: false } => Type::UNIT,
            AtomicOp::Wait { .. } | AtomicOp::Wake { .. } => Type::BOOL,
            AtomicOp::CompareExchange { .. } | AtomicOp::FetchUpdate { may_refuse: true } => {
                self.types.add(Shape::Result(cell, cell))
            }
            _ => cell,
        };
        Some((Kind::Atomic(Box::new(atomic)), ty))
    }

    pub(super) fn calls_atomic(&mut self, is_load: bool) {
        let call = Effects { loads: is_load.into(), updates: (!is_load).into(), shared: true, nested: false };
        self.body.effects = self.body.effects.and(call);
    }

    fn atomic_place(&mut self, place: &super::Expr, name: &Name, op: AtomicOp) {
        let root = root(place);
        let (method, variable) = (&name.text, self.tokens.text(root.at));
        let storage = match root.kind {
            Kind::Error => return,
            Kind::Variable(id) => self.variables[id].0,
            Kind::Local(local) if self.locals[local.0].kind == LocalKind::Reference => Storage::Shared,
            _ => Storage::Local,
        };
        let fits = match (op, self.types.shape(place.ty)) {
            (_, Shape::Ignored) => true,
            (_, Shape::Array(..)) => {
                return self.errors.add(place.at, format!("`{method}` works on one element; write `{variable}[i]`"));
            }
            (AtomicOp::Fetch(BinOp::BitAnd | BinOp::BitOr | BinOp::BitXor) | AtomicOp::Nand, Shape::Bool) => true,
            (AtomicOp::Fetch(_) | AtomicOp::Nand, shape) => matches!(shape, Shape::Int(_)),
            (AtomicOp::Not, shape) => matches!(shape, Shape::Bool),
            _ => true,
        };
        let complaint = match storage {
            Storage::Data => format!("`{variable}` is `data`, not an atomic; use it bare, or declare it `shared`"),
            Storage::Local => format!("`{method}` needs a `shared` variable, and `{variable}` is not one"),
            Storage::Shared if fits => return,
            Storage::Shared => format!("{} has no method `{method}`", self.spell(place.ty)),
        };
        self.errors.add(name.at, complaint);
    }
}
