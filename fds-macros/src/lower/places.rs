//! Variables and their parts: reading, declaring and assigning them.

use super::cells::Typing;
use super::expr::OperandUse;
use super::val::{self, Val};
use super::{Lowerer, Lvalue, build, patterns, walk};
use crate::check::tree::{self, Kind, Let, LocalId, LocalKind, PatternKind};
use crate::check::types::{Shape, Type};
use crate::ir::{BinOp, Binder, Expr, Place, ResultVar, Role, VarId};
use crate::tokens::TokenRange;

impl Lowerer<'_> {
    /// What `expr` names, with its indices evaluated but itself not yet read. For an expression that is no place, this
    /// is its value.
    pub(super) fn place(&mut self, expr: &tree::Expr) -> Val {
        let place = self.descend(expr.at, |lowerer| match &expr.kind {
            Kind::Local(local) => lowerer.charged(lowerer.locals[local.0].clone()),
            Kind::Variable(id) => lowerer.whole(lowerer.own_place(VarId(*id))),
            Kind::MemberVariable(member, id) => {
                let member = member.index.as_ref().map(|index| {
                    let value = lowerer.scalar(index);
                    Box::new(if walk::has_side_effect(&value) {
                        lowerer.reusable_scalar(value, index.ty)
                    } else {
                        value
                    })
                });
                lowerer.whole(Place { var: VarId(*id), member, indices: Vec::new() })
            }
            Kind::Element(array, index) => lowerer.element(array, index),
            Kind::Field(tuple, position) => {
                let mut parts = lowerer.place(tuple);
                lowerer.spill_where(&mut parts, tuple.ty, &|_, part| walk::has_side_effect(part));
                if matches!(tuple.kind, Kind::Tuple(_) | Kind::Call(..)) {
                    lowerer.spill_faults(&mut parts, tuple.ty);
                }
                parts.part(*position)
            }
            Kind::Borrow(inner) | Kind::Deref(inner) => lowerer.place(inner),
            _ => lowerer.value(expr),
        });
        place.unwrap_or(Val::Scalar(Expr::Const(0)))
    }

    pub(super) fn read(&mut self, expr: &tree::Expr) -> Val {
        let value = self.place(expr);
        self.touch(&value);
        value
    }

    /// Makes sure of a step, if evaluating the value touches shared memory.
    pub(super) fn touch(&mut self, value: &Val) {
        if !self.statement.is_open && value.scalars().into_iter().any(|expr| self.touches_shared(expr)) {
            self.need_step();
        }
    }

    fn element(&mut self, array: &tree::Expr, index: &tree::Expr) -> Val {
        let mut operands = self.operands([(array, OperandUse::Place), (index, OperandUse::Value)]).into_iter();
        let (Some(Val::Array(array)), Some(Val::Scalar(mut position))) = (operands.next(), operands.next()) else {
            return Val::Scalar(Expr::Const(0));
        };
        let indexes_itself =
            |expr: &Expr| matches!(expr, Expr::Read(place, _) if place.indices.contains(&Expr::Slot(array.index)));
        let is_variable = array.element.scalars().into_iter().all(indexes_itself);
        if is_variable && matches!(array.element, Val::Scalar(_)) {
            return array.at(&position);
        }
        if !is_variable || walk::has_side_effect(&position) {
            position = self.reusable_scalar(position, index.ty);
            self.rename_binders(&mut position);
        }
        let element = array.at(&position);
        let checked = if is_variable {
            element
        } else {
            val::guarded(element, &build::inside(&position, &build::up_to(array.length)))
        };
        self.charged(checked)
    }

    /// Gives the binders in an index slots of their own. In `T[T[k]]` it goes inside a copy of itself.
    fn rename_binders(&mut self, expr: &mut Expr) {
        let binders = match expr {
            Expr::Quantified(_, binder, _) => vec![&mut **binder],
            Expr::Call(_, args) => args.iter_mut().flat_map(|arg| &mut arg.each).collect(),
            _ => Vec::new(),
        };
        let rename = |binder: &mut Binder| {
            let new = self.add_slot(&self.program.slots[binder.slot.0].clone());
            (std::mem::replace(&mut binder.slot, new), new)
        };
        for (old, new) in binders.into_iter().map(rename).collect::<Vec<_>>() {
            walk::replace(expr, &mut |inner| (*inner == Expr::Slot(old)).then_some(Expr::Slot(new)));
        }
        walk::operands_mut(expr).into_iter().for_each(|operand| self.rename_binders(operand));
    }

    /// Reports a write to what may only be read, which a reference has hidden from the checking stage.
    pub(super) fn must_be_writable(&mut self, place: &Val, at: TokenRange) {
        let is_writable = |cell: &Expr| match cell {
            Expr::Read(place, _) if self.program.vars[place.var.0].owner.is_none() => true,
            Expr::Read(place, _) if self.program.vars[place.var.0].role == Role::Local => {
                self.program.vars[place.var.0].owner == self.process && place.member == self.own_place(place.var).member
            }
            other => Lvalue::of(other).is_some_and(|lvalue| self.mutable.contains(&lvalue)),
        };
        if self.pure.is_none() && self.errors.is_empty() && !place.scalars().into_iter().all(is_writable) {
            self.error(at, "this names a value, an index or another process's local, and so cannot be assigned");
        }
    }

    pub(super) fn assignment(&mut self, target: &tree::Expr, op: Option<BinOp>, value: &tree::Expr) {
        let mut targets = Vec::new();
        leaves(target, &mut targets);
        let mut operands = self.operands(
            [(value, OperandUse::Value)].into_iter().chain(targets.into_iter().map(|place| (place, OperandUse::Place))),
        );
        self.need_step();
        let types = [target.ty, target.ty, value.ty];
        let mut value = operands.remove(0);
        let mut place = self.gather(target, &mut value, &mut operands.into_iter());
        self.must_be_writable(&place, target.at);
        if let Some(op) = op {
            // Rust reads the place last, and a load may be what orders that.
            if place.scalars().into_iter().any(|cell| self.reads(Role::Data, cell)) {
                self.spill_where(&mut value, Type::ERROR, &|_, value| walk::has_side_effect(value));
            }
            // The place is both read and written, and loom would make a shared index's read twice.
            self.spill_indices(&mut place, &|lowerer, index| {
                walk::has_side_effect(index) || lowerer.touches_shared(index)
            });
            value = Val::Scalar(self.operator(op, place.clone().scalar(), value.scalar(), types));
        }
        self.assign(place, value);
    }

    /// Puts the places of a tuple target together again, and evaluates the parts of `value` that go to `_`.
    fn gather(&mut self, target: &tree::Expr, value: &mut Val, places: &mut impl Iterator<Item = Val>) -> Val {
        match (&target.kind, value) {
            (Kind::Hint, value) => {
                self.discard(std::mem::replace(value, Val::unit()), target.ty);
                Val::unit()
            }
            (Kind::Tuple(targets), Val::Parts(values)) => Val::Parts(
                targets.iter().zip(values).map(|(target, value)| self.gather(target, value, places)).collect(),
            ),
            _ => places.next().unwrap_or_else(Val::unit),
        }
    }

    pub(super) fn let_statement(&mut self, at: TokenRange, Let { pattern, value, otherwise }: &Let) {
        let locals = patterns::bound_by(pattern);
        let Some(value) = value else {
            self.begin(at, Default::default(), true);
            return locals.into_iter().for_each(|local| self.locals[local.0] = self.storage(local, true));
        };
        self.begin(if otherwise.is_some() { at.to(value.at) } else { at }, value.effects, true);
        let is_reference = locals.iter().any(|local| self.system.locals[local.0].kind == LocalKind::Reference);
        let mut bound = if is_reference { self.reference(value) } else { self.value(value) };
        self.need_step();
        match pattern.kind {
            PatternKind::Wild => return self.discard(bound, value.ty),
            PatternKind::Bind(_, None) => {}
            _ if is_reference => {}
            _ => self.make_reusable(&mut bound, value.ty),
        }
        let fits = self.match_pattern(pattern, &bound);
        if let Some(otherwise) = otherwise {
            let fails = self.fork(fits);
            let matched = std::mem::replace(&mut self.current, fails);
            self.run_nested(|lowerer| lowerer.run(otherwise, None));
            self.fail("the `else` of a `let` came to its end");
            self.current = matched;
        }
        self.give_storage(&locals);
    }

    /// What a reference to `expr` names from now on.
    pub(super) fn reference(&mut self, expr: &tree::Expr) -> Val {
        let mut value = self.place(expr);
        self.fix_reference(&mut value, expr);
        value
    }

    /// Lets a pattern's names stand for a place, or for the value that it has now, without a step of their own.
    pub(super) fn name_place(&mut self, pattern: &tree::Pattern, place: &tree::Expr) {
        let mut value = self.place(place);
        if self.pure.is_none() {
            self.spill_indices(&mut value, &|lowerer, index| !lowerer.is_immutable(index));
        }
        if patterns::bound_by(pattern).iter().any(|local| self.system.locals[local.0].kind != LocalKind::Reference) {
            if self.pure.is_none() {
                self.touch(&value);
                self.make_stable(&mut value, place.ty);
            }
            value.scalars().into_iter().for_each(|expr| self.note_single_reads(expr));
        }
        self.match_pattern(pattern, &value);
    }

    pub(super) fn fix_reference(&mut self, value: &mut Val, expr: &tree::Expr) {
        if expr.is_place() {
            self.spill_indices(value, &|lowerer, index| !lowerer.is_immutable(index));
        } else {
            self.make_stable(value, expr.ty);
        }
    }

    /// Gives storage of their own, in the innermost scope, to locals that so far only stand for expressions.
    pub(super) fn give_storage(&mut self, locals: &[LocalId]) {
        let (mut targets, mut values, mut checks) = (Vec::new(), Vec::new(), Vec::new());
        for &local in locals {
            let tree::Local { ty, kind, annotated, name } = &self.system.locals[local.0];
            if *kind == LocalKind::Reference || matches!(self.locals[local.0], Val::Ordering(..)) {
                if *kind == LocalKind::Mutable {
                    self.error(name.at, format!("{}, so it cannot be `mut`", super::orderings::NOT_FIXED));
                }
                continue;
            }
            let storage = self.storage(local, *kind == LocalKind::Mutable);
            values.push(std::mem::replace(&mut self.locals[local.0], storage.clone()));
            if *annotated && self.control.indivisible.is_some() {
                checks.push((storage.clone(), *ty, format!("`{}`", name.text)));
            }
            targets.push(storage);
        }
        self.assign(Val::Parts(targets), Val::Parts(values));
        checks.into_iter().for_each(|(value, ty, name)| self.check_type(&value, ty, &name));
    }

    /// Adds the variables that hold a local. Within one step, slots serve instead.
    fn storage(&mut self, local: LocalId, mutable: bool) -> Val {
        let tree::Local { name, ty, annotated, .. } = &self.system.locals[local.0];
        let (whole, mut parts) = (*ty, 0..);
        let typing = if *annotated { Typing::Annotated } else { Typing::Inferred };
        let storage = self.assemble(whole, typing, &mut |lowerer, ty: Type, typing| {
            let text =
                if ty == whole { name.text.clone() } else { format!("{}.{}", name.text, parts.next().unwrap_or(0)) };
            // A slot cannot hold an array, and does not check what is stored in it against a type.
            let unfit = |shape: &Shape| {
                matches!(shape, Shape::Array(..)) || (mutable && *annotated && matches!(shape, Shape::Int(_)))
            };
            let needs_variable = lowerer.control.indivisible.is_none() || lowerer.system.types.contains(ty, unfit);
            let value = match lowerer.system.types.shape(ty) {
                Shape::Ordering => Val::Scalar(lowerer.reject(super::orderings::NOT_FIXED)),
                _ if needs_variable => {
                    let var = lowerer.typed_variable(&text, Role::Let, name.at, ty, typing);
                    lowerer.whole(lowerer.own_place(var))
                }
                _ => Val::Scalar(Expr::Slot(lowerer.add_temporary(&text, ty))),
            };
            for cell in value.scalars() {
                lowerer.clear_at_scope_end(cell);
                lowerer.mutable.extend(Lvalue::of(cell).filter(|_| mutable));
            }
            value
        });
        self.describe_local(local, &storage);
        storage
    }

    /// Tells traces how to show a local's variables: not at all if the macro made it up, and a `Result` whole.
    pub(super) fn describe_local(&mut self, local: LocalId, storage: &Val) {
        let tree::Local { name, ty, .. } = &self.system.locals[local.0];
        let vars = |value: &Val| {
            let cells = value.scalars().into_iter().map(Lvalue::of);
            Vec::from_iter(cells.filter_map(|cell| if let Some(Lvalue::Var(var)) = cell { Some(var) } else { None }))
        };
        if name.text == "_" || self.tokens.text(name.at).trim_start_matches("r#") != name.text {
            self.program.unnamed.extend(vars(storage));
        } else if let (Shape::Result(..), Some(&is_ok)) = (self.system.types.shape(*ty), vars(storage).first()) {
            let (ok, err) = (vars(&storage.part(1)), vars(&storage.part(2)));
            self.program.results.push(ResultVar { name: name.text.clone(), is_ok, ok, err });
        }
    }
}

fn leaves<'e>(target: &'e tree::Expr, found: &mut Vec<&'e tree::Expr>) {
    match &target.kind {
        Kind::Tuple(parts) => parts.iter().for_each(|part| leaves(part, found)),
        Kind::Hint => {}
        _ => found.push(target),
    }
}
