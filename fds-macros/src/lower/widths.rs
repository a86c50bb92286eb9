//! The bounds of an integer's Rust type, as lowered expressions.

use super::externs::TypeFact;
use super::{Lowerer, build, walk};
use crate::check::integers::{ExternType, RustType};
use crate::check::tree;
use crate::check::types::Type;
use crate::integer::Integer;
use crate::ir::{BinOp, Expr, ExternId, Range};

/// A Rust integer type. Each number is a constant, or an extern if only rustc knows the type.
pub(super) struct Width {
    pub least: Expr,
    pub greatest: Expr,
    pub bits: Expr,
    /// What a warning calls the type.
    pub name: String,
}

impl From<Integer> for Width {
    fn from(integer: Integer) -> Self {
        let [least, greatest, bits] = [integer.least(), integer.greatest(), integer.bits.into()].map(Expr::Const);
        let name = if integer.bits == 64 {
            format!("`{integer}` or `{}size`", &integer.to_string()[..1])
        } else {
            format!("`{integer}`")
        };
        Self { least, greatest, bits, name }
    }
}

impl Width {
    pub fn range(&self) -> Range {
        Range { start: self.least.clone(), end: build::offset(self.greatest.clone(), 1) }
    }
}

impl Lowerer<'_> {
    /// The Rust type that the methods of an integer go by.
    pub(super) fn width(&mut self, ty: Type) -> Option<Width> {
        if let Some(integer) = self.system.types.info(ty).rust {
            return Some(integer.into());
        }
        let RustType::OfExtern(external) = self.system.types.rust_type(ty) else { return None };
        let id = self.extern_of(external)?;
        let (least, greatest) = match external.is_unsigned {
            true => (Expr::Const(0), self.type_fact(id, TypeFact::Span)),
            false => (self.type_fact(id, TypeFact::Least), self.type_fact(id, TypeFact::Greatest)),
        };
        let name = format!("the type of `{}`", self.program.externs[id.0].name);
        Some(Width { least, greatest, bits: self.type_fact(id, TypeFact::Bits), name })
    }

    /// The Rust type in which an operator with a result of type `ty` would overflow. Where the source mixes types,
    /// that is the one that the operands certainly have.
    pub(super) fn overflow_width(&mut self, ty: Type, operands: [Type; 2]) -> Option<Width> {
        let types = &self.system.types;
        match types.rust_type(ty) {
            _ if !self.checks_overflow() => None,
            RustType::Known(_) | RustType::OfExtern(_) => self.width(ty),
            RustType::Default => Some(Integer::I32.into()),
            RustType::Mixed => match operands.map(|ty| types.info(ty).rust.filter(|_| types.info(ty).certain)) {
                [Some(one), Some(other)] if one != other => None,
                [one, other] => one.or(other).map(Width::from),
            },
            RustType::Unbounded => None,
        }
    }

    /// `!0` in the type of an extern that `value` shares its type with.
    pub(super) fn all_ones_of_extern(&mut self, ty: Type, value: &Expr) -> Option<Expr> {
        let (id, is_unsigned) = match self.system.types.rust_type(ty) {
            RustType::OfExtern(external) => (self.extern_of(external)?, external.is_unsigned),
            _ => (self.extern_in(value)?, false),
        };
        Some(self.type_fact(id, if is_unsigned { TypeFact::Span } else { TypeFact::AllOnes }))
    }

    /// Rewrites the operand of an `&` whose other operand is left as it is. High bits do not count there, so `!K` need
    /// not know its width, and as `-1 - K` it stays small enough for native code.
    pub(super) fn as_mask(&self, operand: Expr) -> Expr {
        match operand {
            Expr::Binary(BinOp::Sub, ones, flipped) if self.is_all_ones(&ones) => {
                build::binary(BinOp::Sub, Expr::Const(-1), *flipped)
            }
            other => other,
        }
    }

    fn is_all_ones(&self, expr: &Expr) -> bool {
        matches!(expr, Expr::Call(id, _) if self.externs[id.0].fact == Some(TypeFact::AllOnes))
    }

    /// The extern whose type is meant. A call is known only once it has been lowered.
    pub(super) fn extern_of(&mut self, external: ExternType) -> Option<ExternId> {
        if let Some(ty) = external.constant.filter(|_| !self.extern_at.contains_key(&external.path)) {
            let constant = tree::Extern { path: external.path, args: None, projections: Vec::new() };
            self.descend(external.path, |lowerer| lowerer.external(&constant, ty));
        }
        self.extern_at.get(&external.path).copied()
    }

    /// An extern that has the same Rust type as the integer that it is part of.
    fn extern_in(&self, value: &Expr) -> Option<ExternId> {
        match super::overflow::operation(value) {
            Expr::Call(id, _) => self.externs[id.0].is_integer().then_some(*id),
            Expr::Binary(BinOp::Shl | BinOp::Shr, left, _) => self.extern_in(left),
            Expr::Binary(
                BinOp::Eq | BinOp::Ne | BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge | BinOp::And | BinOp::Or,
                ..,
            ) => None,
            Expr::If(_, one, other) => self.extern_in(one).or_else(|| self.extern_in(other)),
            other @ (Expr::Binary(..) | Expr::Unwrap(..)) => {
                walk::operands(other).into_iter().find_map(|operand| self.extern_in(operand))
            }
            _ => None,
        }
    }
}
