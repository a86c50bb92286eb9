//! Values while they are being lowered: tuples, results and arrays of scalar expressions.
//!
//! A value is *lazy*: its expressions are evaluated where they are finally used. So before anything else is emitted
//! that could change it, and before it is used twice, it must be pinned into slots.

use super::{Holder, Lowerer, build, walk};
use crate::check::types::Type;
use crate::ir::{Access, BinOp, Expr, Role, SlotId, Stmt, Write};
use crate::limits;
use crate::tokens::Loc;

/// An expression larger than this is pinned rather than copied.
const WORTH_A_SLOT: usize = 12;

#[derive(Clone)]
pub(super) enum Val {
    Scalar(Expr),
    /// See [`Lowerer::layout`].
    Parts(Vec<Val>),
    Array(Box<Array>),
    /// A position in [`crate::ir::Order::ALL`], and where it was written.
    Ordering(Expr, Loc),
}

/// An array as a function of its index.
#[derive(Clone)]
pub(super) struct Array {
    pub index: SlotId,
    pub length: Expr,
    pub element: Val,
}

impl Val {
    pub fn unit() -> Self {
        Self::Parts(Vec::new())
    }

    /// `()` counts as 0, as it does inside an option.
    pub fn scalar(self) -> Expr {
        if let Self::Scalar(expr) = self { expr } else { Expr::Const(0) }
    }

    pub fn part(&self, position: usize) -> Self {
        match self {
            Self::Parts(parts) if !parts.is_empty() => parts[position.min(parts.len() - 1)].clone(),
            _ => Self::unit(),
        }
    }

    pub fn scalars(&self) -> Vec<&Expr> {
        match self {
            Self::Scalar(expr) => vec![expr],
            Self::Parts(parts) => parts.iter().flat_map(Self::scalars).collect(),
            Self::Array(array) => array.element.scalars(),
            Self::Ordering(..) => Vec::new(),
        }
    }

    pub fn scalars_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Scalar(expr) => vec![expr],
            Self::Parts(parts) => parts.iter_mut().flat_map(Self::scalars_mut).collect(),
            Self::Array(array) => array.element.scalars_mut(),
            Self::Ordering(..) => Vec::new(),
        }
    }
}

impl Array {
    /// With no check that the index is in range.
    pub fn at(&self, index: &Expr) -> Val {
        let mut element = self.element.clone();
        for scalar in element.scalars_mut() {
            walk::replace(scalar, &mut |inner| (*inner == Expr::Slot(self.index)).then(|| index.clone()));
        }
        element
    }
}

impl Lowerer<'_> {
    /// Whether it reads a variable of the system or anything of another process.
    pub(super) fn touches_shared(&self, expr: &Expr) -> bool {
        walk::any(expr, &mut |inner| match inner {
            Expr::Read(place, _) => {
                let owner = self.program.vars[place.var.0].owner;
                owner.is_none()
                    || owner != self.process
                    || place.member.as_deref().is_some_and(|member| *member != Expr::Index)
            }
            other => matches!(other, Expr::At { .. } | Expr::Fresh),
        })
    }

    /// Whether it has the same value for as long as the names in it are in scope.
    pub(super) fn is_immutable(&self, expr: &Expr) -> bool {
        !walk::any(expr, &mut |inner| match (inner, Holder::of(inner)) {
            (Expr::Read(place, _), _) if !matches!(self.program.vars[place.var.0].role, Role::Let | Role::Counter) => {
                true
            }
            (_, Some(holder)) => self.mutable.contains(&holder),
            (other, None) => matches!(other, Expr::At { .. } | Expr::Fresh),
        })
    }

    /// Whether what was emitted after entry `since` of the log of writes cannot have changed it.
    pub(super) fn is_unchanged(&self, expr: &Expr, since: usize) -> bool {
        let later = &self.written[since..];
        let mut is_written = |inner: &Expr| Holder::of(inner).is_some_and(|holder| later.contains(&Some(holder)));
        let is_exposed = later.contains(&None) && self.touches_shared(expr);
        !(walk::happens_once(expr) || is_exposed || walk::any(expr, &mut is_written))
    }

    /// Evaluates `expr` now. If that is not allowed here, it stays lazy.
    pub(super) fn pin(&mut self, expr: &mut Expr, ty: Type) {
        if self.pure.is_some() {
            if walk::happens_once(expr) {
                self.reject("this needs the value of a `load` twice, or not at all; read the variable bare");
            }
            return;
        }
        let slot = self.add_temporary("value", ty);
        let value = std::mem::replace(expr, Expr::Slot(slot));
        self.emit(Stmt::Set(slot, value));
    }

    /// Pins the scalars for which `needed` says so.
    pub(super) fn pin_where(&mut self, value: &mut Val, ty: Type, needed: &impl Fn(&Self, &Expr) -> bool) {
        match value {
            Val::Scalar(expr) if needed(self, expr) => self.pin(expr, ty),
            Val::Parts(parts) => {
                let types = self.layout(ty).unwrap_or_default();
                parts.iter_mut().zip(types).for_each(|(part, ty)| self.pin_where(part, ty, needed));
            }
            Val::Array(array)
                if self.pure.is_none() && array.element.scalars().into_iter().any(|expr| needed(self, expr)) =>
            {
                self.reject("this array may change before it is used; copy it with `let` first");
            }
            _ => {}
        }
    }

    /// Pins the indices of a place for which `needed` says so.
    pub(super) fn pin_indices(&mut self, place: &mut Val, needed: &impl Fn(&Self, &Expr) -> bool) {
        for scalar in place.scalars_mut().into_iter().filter(|scalar| matches!(scalar, Expr::Read(..))) {
            for index in walk::operands_mut(scalar) {
                if needed(self, index) {
                    self.pin(index, Type::MISTAKE);
                }
            }
        }
    }

    /// Whether an expression that is about to be used twice should be evaluated once.
    pub(super) fn is_costly(&self, expr: &Expr) -> bool {
        walk::happens_once(expr)
            || (!self.in_guard && (self.touches_shared(expr) || walk::measure(expr).0 > WORTH_A_SLOT))
    }

    /// Makes a value fit to be used any number of times, at once.
    pub(super) fn share(&mut self, value: &mut Val, ty: Type) {
        if !matches!(value, Val::Array(_)) {
            self.pin_where(value, ty, &Self::is_costly);
            self.pin_faults(value, ty);
            value.scalars().into_iter().for_each(|expr| self.note_single_reads(expr));
        }
    }

    /// Notes the shared reads that are left in an expression which is about to be copied.
    pub(super) fn note_single_reads(&mut self, expr: &Expr) {
        walk::any(expr, &mut |inner| {
            if let Expr::Read(place, _) = inner
                && self.process.is_some()
                && self.program.vars[place.var.0].owner.is_none()
                && self.control.indivisible.is_none()
            {
                let read = (self.source(self.statement.at), place.clone());
                if self.program.single_reads.last() != Some(&read) {
                    self.program.single_reads.push(read);
                }
            }
            false
        });
    }

    /// Evaluates the scalars that may fault, for a value that may go unused.
    pub(super) fn pin_faults(&mut self, value: &mut Val, ty: Type) {
        match value {
            Val::Scalar(expr) if !self.in_guard && self.pure.is_none() && may_fault(expr) => self.pin(expr, ty),
            Val::Parts(parts) => {
                let types = self.layout(ty).unwrap_or_default();
                parts.iter_mut().zip(types).for_each(|(part, ty)| self.pin_faults(part, ty));
            }
            _ => {}
        }
    }

    pub(super) fn shared_scalar(&mut self, mut expr: Expr, ty: Type) -> Expr {
        if self.is_costly(&expr) {
            self.pin(&mut expr, ty);
        }
        self.note_single_reads(&expr);
        expr
    }

    /// Makes a value fit to be used any number of times, even in later steps.
    pub(super) fn freeze(&mut self, value: &mut Val, ty: Type) {
        self.pin_where(value, ty, &|lowerer, expr| !lowerer.is_immutable(expr) || lowerer.is_costly(expr));
        self.pin_faults(value, ty);
    }

    /// Evaluates a value for its accesses and faults alone.
    pub(super) fn discard(&mut self, mut value: Val, ty: Type) {
        if self.pure.is_some() || matches!(value, Val::Array(_)) {
            return;
        }
        self.pin_where(&mut value, ty, &|lowerer, expr| lowerer.touches_shared(expr) || may_fault(expr));
    }

    /// Counts a value that is a copy, or was put together from copies, against the limits.
    pub(super) fn measured(&mut self, mut value: Val) -> Val {
        for scalar in value.scalars_mut() {
            let (size, depth) = walk::measure(scalar);
            if size > limits::EXPRESSION_SIZE || depth > limits::INLINED_NESTING {
                self.give_up(
                    self.at,
                    "this expression is too large or too deep once functions and constants are inlined",
                );
            }
            if !self.spend(size) {
                *scalar = Expr::Const(0);
            }
        }
        value
    }

    /// Stores `value` in the variables and slots that `target` reads, all at once.
    pub(super) fn assign(&mut self, target: Val, value: Val) {
        let mut pairs = Vec::new();
        self.pair_up(target, value, &[], &mut pairs);
        let (mut writes, mut sets) = (Vec::new(), Vec::new());
        for (each, target, value) in pairs {
            self.written.extend(Holder::of(&target).map(Some));
            match target {
                Expr::Read(place, _) => writes.push(Write { each, place, value, access: Access::Bare }),
                Expr::Slot(slot) => sets.push((slot, value)),
                _ => {}
            }
        }
        // Slots are set last and one by one, so their values must not read what was written before them.
        let alone = writes.is_empty() && sets.len() == 1;
        for (slot, value) in &mut sets {
            if !alone && !self.is_immutable(value) {
                let copy = self.add_slot("value");
                self.slot_cells[copy.0] = self.slot_cells[slot.0].clone();
                self.emit(Stmt::Set(copy, std::mem::replace(value, Expr::Slot(copy))));
            }
        }
        if !writes.is_empty() {
            self.emit(Stmt::Assign(writes));
        }
        sets.into_iter().for_each(|(slot, value)| self.emit(Stmt::Set(slot, value)));
    }

    /// The scalars of two values of one type side by side, each pair with the binders that it ranges over.
    pub(super) fn pair_up(
        &mut self,
        one: Val,
        other: Val,
        each: &[crate::ir::Binder],
        pairs: &mut Vec<(Vec<crate::ir::Binder>, Expr, Expr)>,
    ) {
        match (one, other) {
            (Val::Scalar(one), Val::Scalar(other)) => pairs.push((each.to_vec(), one, other)),
            (Val::Parts(ones), Val::Parts(others)) => {
                ones.into_iter().zip(others).for_each(|(one, other)| self.pair_up(one, other, each, pairs));
            }
            (Val::Array(one), Val::Array(other)) => {
                let binder = self.add_binder("k", build::up_to(one.length.clone()));
                let index = Expr::Slot(binder.slot);
                let element = self.element_of_length(&other, &one.length, &index);
                self.pair_up(one.at(&index), element, &[each, &[binder]].concat(), pairs);
            }
            _ => {}
        }
    }

    /// An element of an array that must have this length.
    pub(super) fn element_of_length(&mut self, array: &Array, length: &Expr, index: &Expr) -> Val {
        let analysis = self.analysis(None);
        let excess =
            analysis.exact(&array.length).plus(-1, &analysis.exact(length)).and_then(|excess| excess.as_constant());
        match excess {
            Some(0) => array.at(index),
            Some(excess) => {
                let relation = if excess > 0 { "too many" } else { "too few" };
                self.reject(format!("this array has {} element(s) {relation}", excess.abs()));
                array.at(index)
            }
            None => guarded(array.at(index), &build::equal(array.length.clone(), length.clone())),
        }
    }
}

/// Whether evaluating it can be a fault.
fn may_fault(expr: &Expr) -> bool {
    walk::any(expr, &mut |inner| match inner {
        Expr::Read(place, _) => !place.indices.is_empty(),
        Expr::Binary(BinOp::Div | BinOp::Rem | BinOp::Shl | BinOp::Shr, _, right) => {
            !matches!(**right, Expr::Const(1..=64))
        }
        Expr::Call(_, args) => !args.is_empty(),
        other => matches!(other, Expr::Unwrap(..)),
    })
}

/// The value, or a fault unless the condition holds.
pub(super) fn guarded(mut value: Val, condition: &Expr) -> Val {
    for scalar in value.scalars_mut() {
        *scalar = build::select(condition.clone(), std::mem::replace(scalar, Expr::Index), build::fault());
    }
    value
}
