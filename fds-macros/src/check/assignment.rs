//! What may be written to.

use super::expr::Obligation;
use super::tree::{Block, Constructor, Expr, Kind, Let, LocalKind, Pattern, PatternKind, Statement};
use super::types::{Relation, Shape, Type};
use super::{Checker, TAKES_A_STEP};
use crate::ir::BinOp;
use crate::parse::ast::{self, ExprKind, Name};
use crate::tokens::TokenRange;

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
                self.obligations.push((target.at, target.ty, Obligation::Bits));
                self.expr(value, target.ty)
            }
            Some(op) => {
                let int = self.types.int();
                self.expect_type(target.at, target.ty, int, Relation::Compare);
                let value = self.integer(value);
                if !matches!(op, BinOp::Shl | BinOp::Shr) {
                    self.types.unify(target.ty, value.ty, Relation::Compare);
                }
                value
            }
        };
        if op.is_none() && matches!(target.kind, Kind::Local(_) | Kind::Tuple(_)) {
            self.must_be_copy(&value);
        }
        (Kind::Assign(Box::new(target), op, Box::new(value)), Type::UNIT)
    }

    /// Checks the left of `=`: a place, `_`, or a tuple of those. `_` becomes [`Kind::Hint`].
    fn targets(&mut self, target: &'a ast::Expr) -> Expr {
        if target.bare().is_some_and(|name| name.text == "_") {
            let ty = self.types.unknown();
            return self.desugared(target.at, ty, Kind::Hint);
        }
        let ExprKind::Tuple(parts) = &target.kind else { return self.writable(target) };
        let parts: Vec<_> = parts.iter().map(|part| self.targets(part)).collect();
        let ty = self.types.add(Shape::Tuple(parts.iter().map(|part| part.ty).collect()));
        self.desugared(target.at, ty, Kind::Tuple(parts))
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

    /// Checks `mem::replace`, or an option's `take` or `replace`, as `atomic { let old = place; place = value; old }`.
    pub(super) fn replace(
        &mut self,
        at: TokenRange,
        place: &'a ast::Expr,
        value: Option<&'a ast::Expr>,
        is_option: bool,
    ) -> (Kind, Type) {
        let place = self.writable(place);
        let ty = place.ty;
        let (option, content) = self.constructed_type(Constructor::Some, ty);
        if is_option {
            self.expect_type(place.at, ty, option, Relation::Copy);
        }
        let value = self.with_own_effects(at, |checker| match value {
            Some(value) if is_option => {
                (Kind::Construct(Constructor::Some, Box::new(checker.expr(value, content))), ty)
            }
            Some(value) => {
                let value = checker.expr(value, ty);
                (value.kind, value.ty)
            }
            None => (Kind::None, ty),
        });
        if let Some(busy) = [&place, &value].iter().find(|part| part.effects.takes_steps()) {
            return self.error(busy.at, TAKES_A_STEP);
        }
        let [target, old] = [("place", LocalKind::Reference), ("old", LocalKind::Immutable)]
            .map(|(text, kind)| self.add_local(&Name { text: text.to_owned(), at }, ty, kind));
        let read = |local| self.desugared(at, ty, Kind::Local(local));
        let bind = |local, value| {
            let pattern = Pattern { ty, kind: PatternKind::Bind(local, None) };
            self.desugared(at, Type::UNIT, Kind::Let(Box::new(Let { pattern, value: Some(value), otherwise: None })))
        };
        let write = self.desugared(at, Type::UNIT, Kind::Assign(Box::new(read(target)), None, Box::new(value)));
        let statements = [bind(target, place), bind(old, read(target)), write, read(old)].map(Statement::plain).into();
        let block = self.desugared(at, ty, Kind::Block(Block { target: None, statements, has_tail: true }));
        (Kind::AtomicBlock(Box::new(block)), ty)
    }

    /// Checks the operand of `request` or `release`.
    pub(super) fn semaphore(&mut self, place: &'a ast::Expr) -> Box<Expr> {
        let place = self.writable(place);
        self.obligations.push((place.at, place.ty, Obligation::Bits));
        Box::new(place)
    }
}

/// The variable that a place is part of.
pub(crate) fn root(mut place: &Expr) -> &Expr {
    while let Kind::Element(base, _) | Kind::Field(base, _) | Kind::Borrow(base) | Kind::Deref(base) = &place.kind {
        place = base;
    }
    place
}
