//! Visits every statement and expression under a step or an expression, parents first.

use super::{Binder, Expr, Place, Range, Step, Stmt};

/// Something that a walk comes across.
#[derive(Clone, Copy, Debug)]
pub enum Node<'a> {
    /// A statement.
    Stmt(&'a Stmt),
    /// An expression.
    Expr(&'a Expr),
}

impl Step {
    /// Visits the guard and the body.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(Node<'a>)) {
        self.guard.walk(visit);
        block(&self.body, visit);
    }

    /// Whether anything in the guard or the body passes the test.
    pub(crate) fn any(&self, mut test: impl FnMut(Node<'_>) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |node| found = found || test(node));
        found
    }
}

impl Stmt {
    /// Visits this statement and all inside it.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(Node<'a>)) {
        visit(Node::Stmt(self));
        match self {
            Self::Set(_, value) | Self::Assert(value, _) => value.walk(visit),
            Self::Assign(writes) => {
                for write in writes {
                    binders(&write.each, visit);
                    write.value.walk(visit);
                    place(&write.place, visit);
                }
            }
            Self::Update(update) => {
                place(&update.place, visit);
                update.when.walk(visit);
                update.new.walk(visit);
            }
            Self::Wake { place: futex, key, .. } => {
                place(futex, visit);
                key.walk(visit);
            }
            Self::If(condition, then, otherwise) => {
                condition.walk(visit);
                block(then, visit);
                block(otherwise, visit);
            }
            Self::Choose(arms) => {
                for (guard, body) in arms {
                    guard.walk(visit);
                    block(body, visit);
                }
            }
            Self::Pick(binder) => range(&binder.range, visit),
            Self::Loop(body) => block(body, visit),
            Self::Clear(_)
            | Self::Fence(_)
            | Self::Critical
            | Self::Break(_)
            | Self::Continue(_)
            | Self::Round
            | Self::Goto(_) => {}
        }
    }

    /// Whether no path through a block falls off its end, which would leave the process where it is.
    pub(crate) fn always_moves(block: &[Self]) -> bool {
        block.iter().any(|statement| match statement {
            Self::Goto(_) => true,
            Self::If(_, then, otherwise) => Self::always_moves(then) && Self::always_moves(otherwise),
            Self::Choose(arms) => arms.iter().all(|(_, body)| Self::always_moves(body)),
            _ => false,
        })
    }

    /// The blocks directly inside this statement.
    pub(crate) fn blocks_mut(&mut self) -> Vec<&mut Vec<Self>> {
        match self {
            Self::If(_, then, otherwise) => vec![then, otherwise],
            Self::Choose(arms) => arms.iter_mut().map(|(_, body)| body).collect(),
            Self::Loop(body) => vec![body],
            Self::Set(..) | Self::Assign(_) | Self::Clear(_) | Self::Update(_) | Self::Fence(_) => Vec::new(),
            Self::Wake { .. } | Self::Critical | Self::Assert(..) | Self::Pick(_) => Vec::new(),
            Self::Break(_) | Self::Continue(_) | Self::Round | Self::Goto(_) => Vec::new(),
        }
    }
}

impl Expr {
    /// Visits this expression and all inside it.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(Node<'a>)) {
        visit(Node::Expr(self));
        match self {
            Self::Const(_) | Self::Nothing(_) | Self::Param(_) | Self::Index | Self::Slot(_) | Self::Fresh => {}
            Self::Read(cell, _) => place(cell, visit),
            Self::At { member, .. } | Self::Clock(_, _, member) => member.iter().for_each(|m| m.walk(visit)),
            Self::Not(operand) | Self::Unwrap(operand, _) => operand.walk(visit),
            Self::Binary(_, left, right) => [left, right].into_iter().for_each(|e| e.walk(visit)),
            Self::If(condition, then, otherwise) => {
                [condition, then, otherwise].into_iter().for_each(|e| e.walk(visit))
            }
            Self::Quantified(_, binder, body) => {
                range(&binder.range, visit);
                body.walk(visit);
            }
            Self::Wrap(operand, within) => {
                operand.walk(visit);
                range(within, visit);
            }
            Self::Call(_, arguments) => {
                for argument in arguments {
                    binders(&argument.each, visit);
                    argument.value.walk(visit);
                }
            }
        }
    }

    /// Whether this expression, or one inside it, passes the test.
    pub(crate) fn any(&self, mut test: impl FnMut(&Self) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |node| found = found || matches!(node, Node::Expr(expr) if test(expr)));
        found
    }

    /// Whether the expression's value depends on the state.
    pub(crate) fn reads_state(&self) -> bool {
        self.any(|expr| match expr {
            Self::Read(..) | Self::At { .. } | Self::Fresh | Self::Clock(..) => true,
            Self::Const(_) | Self::Nothing(_) | Self::Param(_) | Self::Index | Self::Slot(_) | Self::Not(_) => false,
            Self::Unwrap(..) | Self::Binary(..) | Self::If(..) | Self::Quantified(..) => false,
            Self::Wrap(..) | Self::Call(..) => false,
        })
    }
}

fn block<'a>(statements: &'a [Stmt], visit: &mut impl FnMut(Node<'a>)) {
    statements.iter().for_each(|statement| statement.walk(visit));
}

fn place<'a>(place: &'a Place, visit: &mut impl FnMut(Node<'a>)) {
    place.member.as_deref().into_iter().chain(&place.indices).for_each(|expr| expr.walk(visit));
}

fn range<'a>(range: &'a Range, visit: &mut impl FnMut(Node<'a>)) {
    range.start.walk(visit);
    range.end.walk(visit);
}

fn binders<'a>(binders: &'a [Binder], visit: &mut impl FnMut(Node<'a>)) {
    binders.iter().for_each(|binder| range(&binder.range, visit));
}
