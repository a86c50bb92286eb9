//! Operators, casts, and the methods that are computed from their operands.

use super::cells::{self, Typing};
use super::overflow::{self, OverflowLimits};
use super::val::{self, Val};
use super::{Lowerer, build, patterns, walk};
use crate::check::integers::RustType;
use crate::check::tree::{self, Builtin, Constructor};
use crate::check::types::{Shape, Type};
use crate::integer::Integer;
use crate::ir::{BinOp, Expr, Quantifier};

impl Lowerer<'_> {
    pub(super) fn not(&mut self, operand: &tree::Expr) -> Expr {
        let (value, rust) = (self.scalar(operand), self.system.types.info(operand.ty).rust);
        if self.is_bool(operand.ty) {
            return build::not(value);
        }
        let Some(unsigned) = rust.filter(|rust| !rust.signed) else {
            let of_extern = rust.is_none().then(|| self.all_ones_of_extern(operand.ty, &value)).flatten();
            return build::binary(BinOp::Sub, of_extern.unwrap_or(Expr::Const(-1)), value);
        };
        // Where types are mixed, `<<` may have pushed bits out of the type, which Rust would have dropped.
        let may_exceed = walk::any(&value, &mut |inner| match inner {
            Expr::Const(value) => !(0..=unsigned.greatest()).contains(value),
            other => {
                matches!(overflow::operation(other), Expr::Binary(BinOp::Shl, bits, _) if **bits != Expr::Const(1))
            }
        });
        let flipped = build::binary(BinOp::Sub, Expr::Const(unsigned.greatest()), value);
        if may_exceed { build::wrap(flipped, build::integer_range(unsigned)) } else { flipped }
    }

    /// Lowers `left op right` with Rust's meaning, where `types` are those of the result and of each operand.
    pub(super) fn operator(&mut self, op: BinOp, mut left: Expr, mut right: Expr, types: [Type; 3]) -> Expr {
        use BinOp::*;
        let [ty, of_left, of_right] = types;
        if op == BitAnd {
            let mask = self.as_mask(right.clone());
            if mask == right { left = self.as_mask(left) } else { right = mask }
        }
        let operands = [of_left, if matches!(op, Shl | Shr) { of_left } else { of_right }];
        let may_overflow = matches!(op, Add | Sub | Mul | Div | Rem | Shl | Shr);
        let limits = may_overflow
            .then(|| self.overflow_width(ty, operands))
            .flatten()
            .map(|width| OverflowLimits::of(op, &width, self.at));
        match (op, self.system.types.rust_type(ty), limits) {
            (Shl, RustType::Known(integer), _) => {
                // The bits that are shifted out are dropped, so only the amount can be wrong, as with `>>`.
                let shifted = self.limited(op, left, right, OverflowLimits::of(Shr, &integer.into(), self.at));
                self.truncated(shifted, integer)
            }
            (_, _, Some(limits)) => self.limited(op, left, right, limits),
            (_, _, None) => build::binary(op, left, right),
        }
    }

    /// The value as a Rust type holds it. What changes nothing is left out, so that analyses still see an index for
    /// what it is.
    fn truncated(&self, value: Expr, to: Integer) -> Expr {
        let range = build::integer_range(to);
        if self.analysis_so_far().is_within(&value, &range) { value } else { build::wrap(value, range) }
    }

    pub(super) fn binary(&mut self, op: BinOp, left: &tree::Expr, right: &tree::Expr, ty: Type) -> Expr {
        match op {
            BinOp::And => {
                let holds = self.scalar(left);
                self.and_then(holds, &patterns::bound_by_condition(left), right)
            }
            BinOp::Or => {
                let left = self.scalar(left);
                self.either(left, Type::BOOL, |_| Val::Scalar(build::TRUE), |lowerer| lowerer.value(right)).scalar()
            }
            BinOp::Eq | BinOp::Ne => {
                let mut values = self.values_of([left, right]);
                values
                    .iter_mut()
                    .filter(|value| matches!(value, Val::Parts(_)))
                    .for_each(|value| self.make_reusable(value, left.ty));
                let (right, left) = (values.remove(1), values.remove(0));
                let same = self.same(left, right);
                if op == BinOp::Eq { same } else { build::not(same) }
            }
            _ => {
                let (types, [left, right]) = ([ty, left.ty, right.ty], self.scalars([left, right]));
                self.operator(op, left, right, types)
            }
        }
    }

    pub(super) fn same(&mut self, one: Val, other: Val) -> Expr {
        let mut pairs = Vec::new();
        self.pair_up(one, other, &[], &mut pairs);
        let for_all = |body, binder| Expr::Quantified(Quantifier::Forall, Box::new(binder), Box::new(body));
        let same =
            pairs.into_iter().map(|(each, one, other)| each.into_iter().rev().fold(build::equal(one, other), for_all));
        build::join(BinOp::And, same.collect())
    }

    pub(super) fn cast(&mut self, operand: &tree::Expr, to: Option<Integer>) -> Expr {
        let value = self.scalar(operand);
        let is_small = matches!(self.system.types.shape(operand.ty), Shape::Bool | Shape::Enum(_));
        match to.filter(|_| !is_small) {
            Some(to) => self.truncated(value, to),
            None => value,
        }
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, operands: &[tree::Expr], result: Type) -> Val {
        let ty = operands[0].ty;
        if builtin == Builtin::Length {
            let Val::Array(array) = self.place(&operands[0]) else { return Val::Scalar(Expr::Const(0)) };
            return Val::Scalar(array.length);
        }
        if let (Builtin::Clamp, [value, least, most]) = (builtin, operands) {
            let [value, least, most] =
                self.scalars([value, least, most]).map(|each| self.reusable_scalar(each, Type::ERROR));
            let is_ordered = build::binary(BinOp::Le, least.clone(), most.clone());
            let clamped = build::binary(BinOp::Min, build::binary(BinOp::Max, value, least), most);
            return val::guarded(Val::Scalar(clamped), &is_ordered);
        }
        let mut values = self.values_of(operands).into_iter();
        let (mut receiver, mut argument) =
            (values.next().unwrap_or_else(Val::unit), values.next().unwrap_or_else(Val::unit));
        match builtin {
            Builtin::Unwrap(Constructor::Some) => {
                let depth = cells::depth(&self.cell(ty, Typing::Inferred).ty).saturating_sub(1);
                Val::Scalar(Expr::Unwrap(Box::new(receiver.scalar()), depth))
            }
            Builtin::Unwrap(constructor) => {
                self.make_reusable(&mut receiver, ty);
                let (holds, content) = self.open(constructor, &receiver, ty);
                if self.pure.is_some() {
                    return val::guarded(content, &holds);
                }
                self.emit(crate::ir::Stmt::Assert(holds, "`unwrap` of the wrong kind of `Result`".to_owned()));
                content
            }
            Builtin::UnwrapOr(constructor) => {
                self.make_reusable(&mut receiver, ty);
                self.make_reusable(&mut argument, operands[1].ty);
                let (holds, content) = self.open(constructor, &receiver, ty);
                let merged = self.merge(&holds, content, argument, Type::ERROR);
                self.charged(merged)
            }
            _ => {
                let slots = self.slot_cells.len();
                let mut value = self.integer_method(builtin, [ty, result], receiver.scalar(), argument.scalar());
                // An intermediate result may need more than 64 bits, so it must not be what outlives the step.
                if self.slot_cells.len() > slots && self.statement.is_split && self.takes_steps() {
                    self.spill(&mut value, result);
                }
                self.charged(Val::Scalar(value))
            }
        }
    }
}
