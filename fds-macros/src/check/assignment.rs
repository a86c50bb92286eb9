//! What may be written to.

use super::Checker;
use super::expr::Demand;
use super::tree::{Expr, Kind, LocalKind};
use super::types::{Flow, Shape, Type};
use crate::ir::BinOp;
use crate::parse::ast::{self, ExprKind};

impl<'a> Checker<'a> {
    pub(super) fn assignment(
        &mut self,
        target: &'a ast::Expr,
        op: Option<BinOp>,
        value: &'a ast::Expr,
    ) -> (Kind, Type) {
        let target = if op.is_none() { self.targets(target) } else { self.writable(target) };
        let value = match op {
            None => self.expr(value, target.ty),
            Some(BinOp::BitAnd | BinOp::BitOr | BinOp::BitXor) => {
                self.deferred.push((target.at, target.ty, Demand::Bits));
                self.expr(value, target.ty)
            }
            Some(_) => {
                let int = self.types.int();
                self.agree(target.at, target.ty, int, Flow::Compare);
                let value = self.integer(value);
                self.types.unify(target.ty, value.ty, Flow::Compare);
                value
            }
        };
        (Kind::Assign(Box::new(target), op, Box::new(value)), Type::UNIT)
    }

    /// The left of `=`: a place, `_`, or a tuple of those. `_` becomes [`Kind::Hint`].
    fn targets(&mut self, target: &'a ast::Expr) -> Expr {
        if target.bare().is_some_and(|name| name.text == "_") {
            let ty = self.types.unknown();
            return self.derived(target.at, ty, Kind::Hint);
        }
        let ExprKind::Tuple(parts) = &target.kind else { return self.writable(target) };
        let parts: Vec<_> = parts.iter().map(|part| self.targets(part)).collect();
        let ty = self.types.add(Shape::Tuple(parts.iter().map(|part| part.ty).collect()));
        self.derived(target.at, ty, Kind::Tuple(parts))
    }

    pub(super) fn writable(&mut self, place: &'a ast::Expr) -> Expr {
        let place = self.infer(place);
        let root = root(&place);
        let name = self.tokens.text(root.at);
        let complaint = match &root.kind {
            Kind::Variable(_) | Kind::Error => return place,
            Kind::Local(local) => match self.locals[local.0].kind {
                LocalKind::Mutable | LocalKind::Reference => return place,
                LocalKind::Immutable => format!("`{name}` cannot be assigned twice; declare it as `mut {name}`"),
                LocalKind::Counter | LocalKind::Binder => {
                    format!("`{name}` is an index and cannot be assigned; copy it with `let mut`")
                }
            },
            Kind::Index => format!("`{name}` is the process's index and cannot be assigned; copy it into a `local`"),
            Kind::MemberVariable(member, _) if self.body.process == Some(member.process) => {
                format!("`{name}` is read-only: a process writes only its own locals, by their bare names")
            }
            Kind::MemberVariable(..) => {
                format!("`{name}` is another process's local, and read-only; make it `shared` to write it")
            }
            Kind::Param(_) | Kind::Constant(_) => format!("`{name}` is a constant and cannot be assigned"),
            Kind::Extern(_) => format!("`{name}` is not a variable of this system; declare it `shared` or `local`"),
            _ => "only a variable, or an element of one, can be assigned".to_owned(),
        };
        self.errors.add(root.at, complaint);
        place
    }

    /// The operand of `request` or `release`.
    pub(super) fn semaphore(&mut self, place: &'a ast::Expr) -> Box<Expr> {
        let place = self.writable(place);
        self.deferred.push((place.at, place.ty, Demand::Bits));
        Box::new(place)
    }
}

/// The variable that a place is part of.
pub(crate) fn root(mut place: &Expr) -> &Expr {
    while let Kind::Element(base, _) | Kind::Field(base, _) | Kind::Borrow(base) = &place.kind {
        place = base;
    }
    place
}
