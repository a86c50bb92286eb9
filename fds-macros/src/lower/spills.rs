//! Decides when a lazy value is evaluated.
//!
//! To *spill* an expression is to evaluate it now, into a slot. That is needed before anything is emitted that could
//! change it, before it is used twice, and where it could fault and might go unused.

use super::val::Val;
use super::{Lowerer, Lvalue, overflow, walk};
use crate::check::types::Type;
use crate::ir::{Expr, Role, Stmt};

/// An expression larger than this is spilled rather than copied.
const MAX_COPIED_SIZE: usize = 12;

impl Lowerer<'_> {
    /// Whether the expression reads a variable of the system or anything of another process.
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

    /// Whether the expression reads a variable of this role.
    pub(super) fn reads(&self, role: Role, expr: &Expr) -> bool {
        walk::any(
            expr,
            &mut |inner| matches!(inner, Expr::Read(place, _) if self.program.vars[place.var.0].role == role),
        )
    }

    /// Whether the expression has the same value for as long as the names in it are in scope.
    pub(super) fn is_immutable(&self, expr: &Expr) -> bool {
        !walk::any(expr, &mut |inner| match (inner, Lvalue::of(inner)) {
            (Expr::Read(place, _), _) if !matches!(self.program.vars[place.var.0].role, Role::Let | Role::Counter) => {
                true
            }
            (_, Some(lvalue)) => self.mutable.contains(&lvalue),
            (other, None) => matches!(other, Expr::At { .. } | Expr::Fresh),
        })
    }

    /// Whether what was emitted after entry `since` of the log of writes cannot have changed the expression.
    pub(super) fn is_unchanged(&self, expr: &Expr, since: usize) -> bool {
        let later = &self.written[since..];
        let mut is_written = |inner: &Expr| Lvalue::of(inner).is_some_and(|lvalue| later.contains(&Some(lvalue)));
        let is_exposed = later.contains(&None) && self.touches_shared(expr);
        !(walk::has_side_effect(expr) || is_exposed || walk::any(expr, &mut is_written))
    }

    /// Evaluates `expr` now. If that is not allowed here, it stays lazy.
    pub(super) fn spill(&mut self, expr: &mut Expr, ty: Type) {
        if self.pure.is_some() {
            if walk::has_side_effect(expr) {
                self.reject("this needs the value of a `load` twice, or not at all; read the variable bare");
            }
            return;
        }
        let slot = self.add_temporary("value", ty);
        let value = std::mem::replace(expr, Expr::Slot(slot));
        self.emit(Stmt::Set(slot, value));
    }

    /// Spills the scalars for which `needed` says so.
    pub(super) fn spill_where(&mut self, value: &mut Val, ty: Type, needed: &impl Fn(&Self, &Expr) -> bool) {
        match value {
            Val::Scalar(expr) if needed(self, expr) => self.spill(expr, ty),
            Val::Parts(parts) => {
                let types = self.layout(ty).unwrap_or_default();
                parts.iter_mut().zip(types).for_each(|(part, ty)| self.spill_where(part, ty, needed));
            }
            Val::Array(array)
                if self.pure.is_none() && array.element.scalars().into_iter().any(|expr| needed(self, expr)) =>
            {
                self.reject("this array may change before it is used; copy it with `let` first");
            }
            _ => {}
        }
    }

    /// Spills the indices of a place for which `needed` says so.
    pub(super) fn spill_indices(&mut self, place: &mut Val, needed: &impl Fn(&Self, &Expr) -> bool) {
        for scalar in place.scalars_mut().into_iter().filter(|scalar| matches!(scalar, Expr::Read(..))) {
            for index in walk::operands_mut(scalar) {
                if needed(self, index) {
                    self.spill(index, Type::ERROR);
                }
            }
        }
    }

    /// Whether an expression that is about to be used twice should be evaluated once.
    pub(super) fn is_costly(&self, expr: &Expr) -> bool {
        walk::has_side_effect(expr)
            || (!self.in_guard && (self.touches_shared(expr) || walk::measure(expr).0 > MAX_COPIED_SIZE))
    }

    /// Makes a value fit to be used any number of times, at once.
    pub(super) fn make_reusable(&mut self, value: &mut Val, ty: Type) {
        if !matches!(value, Val::Array(_)) {
            self.spill_where(value, ty, &Self::is_costly);
            self.spill_faults(value, ty);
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
                let mut place = place.clone();
                place.indices = place.indices.into_iter().map(overflow::unmarked).collect();
                let read = (self.source(self.statement.at), place);
                if self.program.single_reads.last() != Some(&read) {
                    self.program.single_reads.push(read);
                }
            }
            false
        });
    }

    /// Evaluates the scalars that may fault, for a value that may go unused.
    pub(super) fn spill_faults(&mut self, value: &mut Val, ty: Type) {
        match value {
            // The read must come before any load in the rest of the condition, which may be spilled.
            Val::Scalar(expr)
                if self.in_guard && self.pure.is_none() && self.is_strict && self.reads(Role::Data, expr) =>
            {
                self.spill(expr, ty)
            }
            Val::Scalar(expr) if self.in_guard || self.pure.is_some() => self.defer(expr),
            Val::Scalar(expr) if self.may_fault(expr) => self.spill(expr, ty),
            Val::Parts(parts) => {
                let types = self.layout(ty).unwrap_or_default();
                parts.iter_mut().zip(types).for_each(|(part, ty)| self.spill_faults(part, ty));
            }
            _ => {}
        }
    }

    pub(super) fn reusable_scalar(&mut self, mut expr: Expr, ty: Type) -> Expr {
        if self.is_costly(&expr) {
            self.spill(&mut expr, ty);
        }
        self.note_single_reads(&expr);
        expr
    }

    /// Makes a value fit to be used any number of times, even in later steps.
    pub(super) fn make_stable(&mut self, value: &mut Val, ty: Type) {
        self.spill_where(value, ty, &|lowerer, expr| !lowerer.is_immutable(expr) || lowerer.is_costly(expr));
        self.spill_faults(value, ty);
    }

    /// Evaluates a value for its accesses and faults alone.
    pub(super) fn discard(&mut self, mut value: Val, ty: Type) {
        if self.pure.is_some() || matches!(value, Val::Array(_)) {
            return;
        }
        self.spill_where(&mut value, ty, &|lowerer, expr| lowerer.touches_shared(expr) || lowerer.may_fault(expr));
    }
}
