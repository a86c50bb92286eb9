//! References. A system has no pointers: a reference is a second name for a place, fixed where it is bound.
//!
//! So only a `let` or a parameter can hold one, and only when it is given `&place` or another such name. Anywhere else
//! the value would be copied, and the copy would miss later writes, so that is an error.

use super::Checker;
use super::assignment::root;
use super::tree::{Builtin, Expr, Kind, LocalKind};
use super::types::Type;
use crate::parse::ast::{self, ExprKind, TypeKind};
use crate::tokens::TokenRange;

impl<'a> Checker<'a> {
    /// Checks `*operand`.
    pub(super) fn dereference(&mut self, operand: &'a ast::Expr) -> (Kind, Type) {
        let place = match &operand.kind {
            // `*cell.get()` is how code reaches into an `UnsafeCell`.
            ExprKind::Method(cell, name, args) if name.text == "get" && args.is_empty() && !self.is_own(cell, name) => {
                cell
            }
            _ => operand,
        };
        let place = self.infer(place);
        let ty = place.ty;
        (Kind::Deref(Box::new(place)), ty)
    }

    /// Whether the value is `&place`, or the name of a reference.
    pub(super) fn is_reference(&self, value: &Expr) -> bool {
        match value.kind {
            Kind::Local(local) => self.locals[local.0].kind == LocalKind::Reference,
            _ => matches!(value.kind, Kind::Borrow(_)),
        }
    }

    /// Whether a pattern begins with `&`, and so copies what a reference names.
    pub(super) fn copies(&self, pattern: &ast::Pattern) -> bool {
        self.tokens[pattern.at.first].spelling() == "&"
    }

    /// Reports a reference in a value that is about to be kept as a copy.
    pub(super) fn must_be_copy(&mut self, value: &Expr) {
        if let Some(at) = self.reference_in(value) {
            let hint = "copy the value with `*`, or bind the reference alone, as in `let r = &x;`";
            self.errors.add(at, format!("a reference cannot be kept in this way; {hint}"));
        }
    }

    /// Reports a value that is bound as a reference, if it does not plainly say which place it names.
    pub(super) fn must_name_one_place(&mut self, value: &Expr) {
        let root = root(value);
        if !matches!(root.kind, Kind::Local(_)) {
            self.must_be_copy(root);
        }
    }

    /// Where the value gets a reference to something that may change.
    fn reference_in(&self, value: &Expr) -> Option<TokenRange> {
        let among = |parts: &mut dyn Iterator<Item = &Expr>| parts.filter_map(|part| self.reference_in(part)).next();
        match &value.kind {
            Kind::Borrow(place) => match root(place) {
                Expr { kind: Kind::Variable(_) | Kind::MemberVariable(..), .. } => Some(value.at),
                Expr { kind: Kind::Local(local), .. } if self.locals[local.0].kind == LocalKind::Mutable => {
                    Some(value.at)
                }
                other => self.reference_in(other),
            },
            Kind::Local(_) => self.is_reference(value).then_some(value.at),
            Kind::Call(id, _) => {
                self.functions[*id].source.result.as_ref().is_some_and(has_reference).then_some(value.at)
            }
            Kind::Tuple(parts) | Kind::List(parts) => among(&mut parts.iter()),
            Kind::Builtin(Builtin::Unwrap(_) | Builtin::UnwrapOr(_), parts) => {
                // A method copies a receiver that is a reference, as a field or an index does.
                among(&mut parts.iter().skip(self.is_reference(&parts[0]).into()))
            }
            Kind::Construct(_, inner) | Kind::Tabulate(_, inner) | Kind::AtomicBlock(inner) | Kind::Closure(inner) => {
                self.reference_in(inner)
            }
            Kind::Field(whole, _) | Kind::Element(whole, _) if !self.is_reference(whole) => self.reference_in(whole),
            Kind::If(_, then, otherwise) => among(&mut [then].into_iter().chain(otherwise).map(|arm| &**arm)),
            Kind::Match(matching) => among(&mut matching.arms.iter().map(|arm| &arm.body)),
            Kind::Choose(arms) => among(&mut arms.iter().map(|(_, body)| body)),
            Kind::Block(block) if block.has_tail => self.reference_in(&block.statements.last()?.expr),
            _ => None,
        }
    }
}

pub(super) fn has_reference(written: &ast::Type) -> bool {
    match &written.kind {
        TypeKind::Reference(_) => true,
        TypeKind::Array(element, _) => has_reference(element),
        TypeKind::Named(_, parts) | TypeKind::Tuple(parts) => parts.iter().any(has_reference),
        TypeKind::Range(_) | TypeKind::Inferred => false,
    }
}
