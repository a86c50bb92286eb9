//! Inlines the system's functions.

use super::expr::OperandUse;
use super::val::Val;
use super::{Lowerer, patterns, walk};
use crate::check::tree::{self, Function, LocalId, LocalKind};
use crate::check::types::Type;
use crate::ir::{Expr, Role};

impl Lowerer<'_> {
    pub(super) fn call(&mut self, id: usize, args: &[tree::Expr]) -> Val {
        let function = &self.system.functions[id];
        let by_reference = |param| {
            patterns::bound_by(param).iter().any(|local| self.system.locals[local.0].kind == LocalKind::Reference)
        };
        let uses: Vec<_> = function
            .params
            .iter()
            .map(|param| if by_reference(param) { OperandUse::Place } else { OperandUse::Value })
            .collect();
        let mut values = self.operands(args.iter().zip(uses.iter().copied()));
        let is_expression = function.form.is_expression(args) || self.pure.is_some();
        let effects = function.body.effects;
        let has_calls = effects.calls() > 0 && !self.in_guard;
        for (((value, arg), usage), param) in values.iter_mut().zip(args).zip(uses).zip(&function.params) {
            match usage {
                OperandUse::Place if is_expression && !effects.nested && arg.is_place() => self
                    .spill_indices(value, &|lowerer, index| {
                        walk::has_side_effect(index) || (has_calls && lowerer.touches_shared(index))
                    }),
                _ if is_expression && !effects.nested => {
                    self.make_reusable(value, arg.ty);
                    // What is left of `data` is in an array, which would be read only after the function's calls.
                    self.spill_where(value, arg.ty, &|lowerer, expr| has_calls && lowerer.reads(Role::Data, expr));
                }
                OperandUse::Place => self.fix_reference(value, arg),
                OperandUse::Value if is_expression => self.make_stable(value, arg.ty),
                OperandUse::Value if !is_expression && matches!(param.kind, tree::PatternKind::Bind(_, None)) => {}
                OperandUse::Value => self.make_reusable(value, arg.ty),
            }
        }
        for (param, value) in function.params.iter().zip(values) {
            self.match_pattern(param, &value);
        }
        if !is_expression {
            return self.procedure(function);
        }
        let value = self.tail(&function.body, self.pure.is_some());
        if self.system.types.is_unit(function.result) {
            self.discard(value, Type::ERROR);
            return Val::unit();
        }
        value
    }

    /// Runs a function of statements, whose parameters stand for its arguments.
    fn procedure(&mut self, function: &Function) -> Val {
        let (unchanging, copied): (Vec<_>, Vec<_>) =
            function.params.iter().flat_map(patterns::bound_by).partition(|&local| self.needs_no_copy(local));
        let destination = self.destination(function.result);
        let wanted = (!destination.scalars().is_empty()).then_some(&destination);
        for local in unchanging {
            let tree::Local { name, ty, .. } = &self.system.locals[local.0];
            // The body may never look at it, but a fault in it comes before the call.
            self.discard(self.locals[local.0].clone(), *ty);
            self.check_type(&self.locals[local.0].clone(), *ty, &format!("`{}`", name.text));
        }
        self.run_nested(|lowerer| {
            lowerer.give_storage(&copied);
            lowerer.in_frame(wanted, |lowerer| lowerer.run(&function.body, wanted));
        });
        self.check_type(&destination, function.result, "a function's result");
        destination
    }

    /// Whether the argument is a function of what stays the same throughout the call, so that a copy would only make
    /// the state wider.
    fn needs_no_copy(&self, local: LocalId) -> bool {
        let is_settled = |expr: &Expr| {
            let has_temporary =
                self.control.indivisible.is_none() && walk::any(expr, &mut |inner| matches!(inner, Expr::Slot(_)));
            self.is_immutable(expr) && !has_temporary && walk::measure(expr).0 <= 8
        };
        self.system.locals[local.0].kind == LocalKind::Immutable
            && matches!(&self.locals[local.0], Val::Scalar(expr) if is_settled(expr))
    }
}
