//! Gives small ranges to variables of wide types, such as a `u32` that only ever holds the states of a lock.
//!
//! The rewritten program wraps where the original does, but fails where it would store a larger number. A proof has
//! no step that may fail, so it holds for the original too.

use super::shape::{Shape, Values};
use crate::program::ir::{Expr, Init, Node, Program, Range, Role, Ty, Value};

/// The largest constant that the ranges make room for.
const LARGEST: Value = 32;

/// The program with small ranges, or `None` if no variable has a wide type.
pub(super) fn narrowed(shape: &Shape) -> Option<Program> {
    let (original, mut largest) = (shape.program(), 2);
    let mut note = |node: Node<'_>| {
        let Node::Expr(expr @ (Expr::Const(_) | Expr::Call(..))) = node else { return };
        let value = shape.affine(expr).and_then(|sum| sum.known()).filter(|value| (0..=LARGEST).contains(value));
        largest = largest.max(value.unwrap_or(0));
    };
    original.steps().for_each(|step| step.walk(&mut note));
    for var in &original.vars {
        if let Init::Value(value) = &var.init {
            value.walk(&mut note);
        }
    }
    let (mut program, mut has_changed) = (original.clone(), false);
    for (var, field) in program.vars.iter_mut().zip(&shape.fields).filter(|(_, field)| field.is_wide()) {
        let Values::Fixed(values) = &field.values else { continue };
        // A signed type gets another least value, which a variable must then not start with or be cleared to.
        let keeps_values = match var.init {
            Init::Any => false,
            Init::Value(_) if matches!(var.role, Role::Shared | Role::Data | Role::Local) => true,
            _ => values.start == 0,
        };
        let (start, end) = (values.start.max(-2), values.end.min(2 * largest));
        if keeps_values && start < end {
            *content(&mut var.ty) = Ty::Int(Range { start: Expr::Const(start), end: Expr::Const(end) });
            has_changed = true;
        }
    }
    has_changed.then_some(program)
}

/// The type within any options.
fn content(ty: &mut Ty) -> &mut Ty {
    match ty {
        Ty::Option(inner) => content(inner),
        ty => ty,
    }
}
