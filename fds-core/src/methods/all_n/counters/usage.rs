//! Guesses from the text of a program at what a number is for. They bear on precision only.

use crate::methods::all_n::shape::Shape;
use crate::methods::all_n::sorts::FieldId;
use crate::program::ir::{BinOp, Expr, Node, Program, Stmt, VarId};

/// What the program does with a variable, which says which bounds on it are worth keeping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compared {
    /// The program only compares it with N plus a constant.
    WithSize,
    /// The program only compares it with constants.
    WithConstants,
    WithBoth,
    /// The program also computes with it, or copies it.
    Otherwise,
}

pub(super) fn compared(shape: &Shape, field: FieldId) -> Compared {
    if !shape.fields[field].is_wide() {
        return Compared::Otherwise;
    }
    let is_read = |expr: &Expr| matches!(expr, Expr::Read(place, _) if place.var.0 == field);
    let (mut reads, mut with_size, mut with_constants) = (0, 0, 0);
    let mut note = |node: Node<'_>| match node {
        Node::Expr(Expr::Binary(
            BinOp::Eq | BinOp::Ne | BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge,
            left,
            right,
        )) => {
            let other = [(left, right), (right, left)].into_iter().find(|(own, _)| is_read(own));
            match other.and_then(|(_, other)| shape.affine(other)).map(|limit| limit.known()) {
                Some(Some(_)) => with_constants += 1,
                Some(None) => with_size += 1,
                None => {}
            }
        }
        Node::Expr(expr) => reads += usize::from(is_read(expr)),
        Node::Stmt(_) => {}
    };
    let program = shape.program();
    program.steps().for_each(|step| step.walk(&mut note));
    program.properties.iter().flat_map(|each| each.claim.predicates()).for_each(|each| each.walk(&mut note));
    match reads {
        _ if reads == with_constants => Compared::WithConstants,
        _ if reads == with_size => Compared::WithSize,
        _ if reads == with_size + with_constants => Compared::WithBoth,
        _ => Compared::Otherwise,
    }
}

/// Whether some step adds to a variable or takes from it, so that it may count processes.
pub(super) fn is_counted(program: &Program, var: VarId) -> bool {
    fn is_shift(value: &Expr) -> bool {
        match value {
            Expr::Wrap(inner, _) => is_shift(inner),
            Expr::Binary(BinOp::Add | BinOp::Sub, ..) => value.any(|e| matches!(e, Expr::Read(..) | Expr::Slot(_))),
            _ => false,
        }
    }
    let counts = |node: Node<'_>| match node {
        Node::Stmt(Stmt::Assign(writes)) => writes.iter().any(|write| write.place.var == var && is_shift(&write.value)),
        Node::Stmt(Stmt::Update(update)) => {
            update.place.var == var && (is_shift(&update.new) || matches!(update.new, Expr::Slot(_)))
        }
        _ => false,
    };
    program.steps().any(|step| step.any(counts))
}
