//! Expressions, in Rust's order of evaluation.

use super::cells::{self, Typing};
use super::val::{Array, Val};
use super::{Lowerer, Lvalue, build, walk};
use crate::check::tree::{self, Constructor, Kind, Values};
use crate::check::types::{Shape, Type};
use crate::ir::{Binder, Expr, Range, Role, Stmt, Ty};

/// How an operand is used.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OperandUse {
    Value,
    /// The operand names a place, and only its indices are evaluated.
    Place,
}

impl Lowerer<'_> {
    /// The value of `expr`, as a part of the current statement.
    pub(super) fn value(&mut self, expr: &tree::Expr) -> Val {
        let in_tail = std::mem::take(&mut self.in_tail);
        let lower = |lowerer: &mut Self| lowerer.eagerly(|lowerer| lowerer.value_of_kind(expr, in_tail));
        self.descend(expr.at, lower).unwrap_or(Val::Scalar(Expr::Const(0)))
    }

    pub(super) fn scalar(&mut self, expr: &tree::Expr) -> Expr {
        self.value(expr).scalar()
    }

    pub(super) fn scalars<const COUNT: usize>(&mut self, exprs: [&tree::Expr; COUNT]) -> [Expr; COUNT] {
        let mut values = self.operands(exprs.map(|expr| (expr, OperandUse::Value))).into_iter();
        exprs.map(|_| values.next().map_or(Expr::Const(0), Val::scalar))
    }

    pub(super) fn values_of<'e>(&mut self, exprs: impl IntoIterator<Item = &'e tree::Expr>) -> Vec<Val> {
        self.operands(exprs.into_iter().map(|expr| (expr, OperandUse::Value)))
    }

    /// Evaluates operands from left to right. An operand is spilled, where it stood, if a later one may have changed
    /// it.
    pub(super) fn operands<'e>(&mut self, exprs: impl IntoIterator<Item = (&'e tree::Expr, OperandUse)>) -> Vec<Val> {
        let (mut operands, mut follows_data) = (Vec::new(), false);
        for (expr, usage) in exprs {
            let mut value = if usage == OperandUse::Place { self.place(expr) } else { self.value(expr) };
            let usage = if expr.is_place() { usage } else { OperandUse::Value };
            // A lazy load could be evaluated before the `data` that is read before it.
            if follows_data && self.pure.is_none() && !self.in_guard {
                self.spill_operand(&mut value, expr.ty, usage, &|_, expr| walk::has_side_effect(expr));
            }
            follows_data |= value.scalars().into_iter().any(|expr| self.reads(Role::Data, expr));
            operands.push((value, expr, usage, self.position(), self.written.len()));
        }
        let (end, mut calls) = (self.position(), 0);
        for (value, expr, usage, position, since) in operands.iter_mut().rev() {
            // An array cannot be spilled, so it waits for anything but an atomic call.
            let may_wait = matches!(value, Val::Array(_)) && *usage == OperandUse::Value && calls == 0;
            calls = calls.max(expr.effects.calls());
            if *position == end {
                continue;
            }
            let later = self.graph[position.0].stmts.split_off(position.1);
            self.current = position.0;
            self.spill_operand(value, expr.ty, *usage, &|lowerer, expr| {
                !lowerer.is_unchanged(expr, *since) || (!may_wait && lowerer.cannot_be_reordered(expr, *since))
            });
            self.graph[position.0].stmts.extend(later);
        }
        self.current = end.0;
        operands.into_iter().map(|(value, ..)| value).collect()
    }

    fn spill_operand(&mut self, value: &mut Val, ty: Type, usage: OperandUse, needed: &impl Fn(&Self, &Expr) -> bool) {
        match usage {
            OperandUse::Value => self.spill_where(value, ty, needed),
            OperandUse::Place => self.spill_indices(value, needed),
        }
    }

    /// Whether the expression makes an access that may not move past an atomic call made after entry `since` of the log
    /// of writes, as that call may order it. Only the bare reads of a statement of several steps go with its last.
    fn cannot_be_reordered(&self, expr: &Expr, since: usize) -> bool {
        let is_shared = |lvalue| matches!(lvalue, Lvalue::Var(var) if self.program.vars[var.0].role == Role::Shared);
        let is_one_step = !self.statement.is_split || self.control.indivisible.is_some();
        let has_update = self.written[since..].iter().any(|lvalue| lvalue.is_some_and(is_shared));
        self.reads(Role::Data, expr) || (is_one_step && has_update && self.reads(Role::Shared, expr))
    }

    fn position(&self) -> (super::BlockId, usize) {
        (self.current, self.graph[self.current].stmts.len())
    }

    fn value_of_kind(&mut self, expr: &tree::Expr, in_tail: bool) -> Val {
        Val::Scalar(match &expr.kind {
            _ if expr.compound && self.pure.is_none() => return self.statement_value(expr),
            Kind::Const(value) => Expr::Const(*value),
            Kind::Param(position) => Expr::Param(*position),
            Kind::Index => Expr::Index,
            Kind::None => cells::placeholder(&self.cell(expr.ty, Typing::Inferred).ty),
            Kind::Not(operand) => self.not(operand),
            Kind::Binary(op, left, right) => self.binary(*op, left, right, expr.ty),
            Kind::Cast(operand) => self.cast(operand, self.system.types.info(expr.ty).rust),
            Kind::Quantified(quantifier, binder, body) => self.quantified(*quantifier, binder, body),
            Kind::At(member, label_ranges) => self.location_test(member, label_ranges),
            Kind::Clock(horizon, member, name) => self.clock(*horizon, member.as_ref(), name),
            Kind::Is(value, pattern) => self.is(value, pattern),
            Kind::Any(values) => self.any(values, expr.ty),
            Kind::Fresh if self.allows_effects() => {
                self.need_step();
                Expr::Fresh
            }
            _ => return self.structured_value(expr, in_tail),
        })
    }

    fn structured_value(&mut self, expr: &tree::Expr, in_tail: bool) -> Val {
        match &expr.kind {
            Kind::Ordering(order) => Val::Ordering(Expr::Const(*order as i128), expr.at),
            Kind::Constant(id) => self.constant(*id),
            Kind::Local(_)
            | Kind::Variable(_)
            | Kind::MemberVariable(..)
            | Kind::Element(..)
            | Kind::Field(..)
            | Kind::Borrow(_)
            | Kind::Deref(_) => self.read(expr),
            Kind::Construct(constructor, content) => self.construct(*constructor, content, expr.ty),
            Kind::Tuple(parts) => Val::Parts(self.values_of(parts)),
            Kind::List(elements) => self.list(elements, expr.ty),
            Kind::Tabulate(index, element) => self.tabulate(*index, element, expr.ty),
            Kind::Builtin(builtin, operands) => self.builtin(*builtin, operands, expr.ty),
            Kind::Extern(external) => self.external(external, expr.ty),
            Kind::Call(id, args) => self.call(*id, args),
            Kind::Closure(body) => {
                let value = self.as_expression("a closure", |lowerer| lowerer.tail(body, true));
                self.touch(&value);
                value
            }
            Kind::With(pattern, place, body) => {
                self.name_place(pattern, place);
                self.value(body)
            }
            Kind::Atomic(atomic) => self.atomic(atomic, expr.ty),
            Kind::Fence(ordering) => self.fence(ordering),
            Kind::If(condition, then, otherwise) => {
                self.if_value(condition, then, otherwise.as_deref(), expr.ty, in_tail)
            }
            Kind::Match(matching) => self.match_value(matching, expr, in_tail),
            Kind::Block(block) => self.block_value(&block.statements, block.has_tail, expr.ty, in_tail),
            Kind::Return(Some(value)) if in_tail => self.tail(value, true),
            Kind::Panic(_) if self.pure.is_some() => super::val::guarded(self.placeholder(expr.ty), &build::FALSE),
            Kind::Hint => Val::unit(),
            kind => {
                match kind {
                    Kind::Panic(message) => self.fail(message),
                    _ => self.jump(expr, false),
                }
                self.placeholder(expr.ty)
            }
        }
    }

    /// Lowers a value whose computation has steps of its own.
    fn statement_value(&mut self, expr: &tree::Expr) -> Val {
        let destination = self.destination(expr.ty);
        let wanted = (!destination.scalars().is_empty()).then_some(&destination);
        self.run_nested(|lowerer| lowerer.run(expr, wanted));
        destination
    }

    fn construct(&mut self, constructor: Constructor, content: &tree::Expr, ty: Type) -> Val {
        let content = self.value(content);
        let Val::Parts(mut parts) = self.placeholder(ty) else { return Val::Scalar(content.scalar()) };
        let position = if constructor == Constructor::Ok { 1 } else { parts.len() - 1 };
        (parts[0], parts[position]) = (Val::Scalar(Expr::Const((constructor == Constructor::Ok).into())), content);
        Val::Parts(parts)
    }

    fn list(&mut self, elements: &[tree::Expr], ty: Type) -> Val {
        let mut values = self.values_of(elements);
        values.iter_mut().zip(elements).for_each(|(value, element)| self.make_reusable(value, element.ty));
        if values.is_empty() {
            return self.placeholder(ty);
        }
        let (index, length) = (self.add_slot("k"), Expr::Const(values.len() as i128));
        let element = self.one_of(&Expr::Slot(index), 0, values);
        Val::Array(Box::new(Array { index, length, element }))
    }

    /// The value at `index`, where the first of `values` is at `first`.
    fn one_of(&mut self, index: &Expr, first: usize, mut values: Vec<Val>) -> Val {
        if values.len() == 1 {
            return values.remove(0);
        }
        let later = values.split_off(values.len() / 2);
        let middle = first + values.len();
        let (earlier, later) = (self.one_of(index, first, values), self.one_of(index, middle, later));
        self.merge(&build::less(index.clone(), Expr::Const(middle as i128)), earlier, later, Type::ERROR)
    }

    fn tabulate(&mut self, local: Option<tree::LocalId>, element: &tree::Expr, ty: Type) -> Val {
        let (index, length) = (self.add_slot("k"), self.length(ty));
        let mut value = match local {
            Some(local) => {
                self.locals[local.0] = Val::Scalar(Expr::Slot(index));
                let value = self.as_expression("an array's elements", |lowerer| lowerer.value(element));
                self.touch(&value);
                value
            }
            None => self.value(element),
        };
        if local.is_none() {
            self.make_reusable(&mut value, element.ty);
        } else if value.scalars().into_iter().any(walk::has_side_effect) {
            self.reject("each `load` is a step, so it cannot be part of `from_fn`; write a `for` loop");
        }
        Val::Array(Box::new(Array { index, length, element: value }))
    }

    /// The range of a binder, and how many options deep the values that it stands for are.
    pub(super) fn values(&mut self, values: &Values) -> (Range, u8) {
        match values {
            Values::Range(start, end) => {
                let [start, end] = self.scalars([start, end]);
                (Range { start, end }, 0)
            }
            Values::All(ty, at) => {
                let cell = self.cell(*ty, Typing::Exact);
                let is_scalar =
                    !matches!(self.system.types.shape(*ty), Shape::Array(..) | Shape::Tuple(_) | Shape::Result(..));
                let all = self.all_of(&cell.ty).filter(|_| is_scalar && cell.inference.is_none());
                all.unwrap_or_else(|| {
                    self.error(
                        *at,
                        "this needs a type with a known, finite set of single values; write a range, as in `any(0..3)`",
                    );
                    (build::up_to(Expr::Const(1)), 0)
                })
            }
        }
    }

    /// A range with a member for each value of the type, beginning with one for each `None`. Also returns the number of
    /// those.
    pub(super) fn all_of(&self, ty: &Ty) -> Option<(Range, u8)> {
        Some(match ty {
            Ty::Bool => (build::up_to(Expr::Const(2)), 0),
            Ty::Enum(id) => (build::up_to(Expr::Const(self.program.enums[id.0].variants.len() as i128)), 0),
            Ty::Int(range) => (range.clone(), 0),
            Ty::Option(inner) => {
                let (Range { start, end }, depth) = self.all_of(inner)?;
                (Range { start: build::offset(start, -1), end }, depth + 1)
            }
            Ty::Stamp => return None,
        })
    }

    fn any(&mut self, values: &Values, ty: Type) -> Expr {
        let (range, depth) = self.values(values);
        self.need_step();
        let binder = Binder { slot: self.add_temporary("any", if depth == 0 { ty } else { Type::ERROR }), range };
        let value = member(&binder, depth);
        self.emit(Stmt::Pick(binder));
        value
    }
}

/// The value that a binder over [`Lowerer::all_of`] stands for.
pub(super) fn member(binder: &Binder, depth: u8) -> Expr {
    (0..depth).fold(Expr::Slot(binder.slot), |value, level| {
        let stand_in = build::offset(binder.range.start.clone(), (depth - 1 - level).into());
        build::select(build::equal(Expr::Slot(binder.slot), stand_in), Expr::Nothing(level), value)
    })
}
