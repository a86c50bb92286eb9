//! Loops and quantifiers over the elements of an array. Each becomes one over the indices.

use super::expr::Obligation;
use super::tree::{Binder, Block, Expr, For, Kind, Let, LocalId, LocalKind, Statement, Values};
use super::types::{Relation, Type};
use super::{Checker, TAKES_A_STEP};
use crate::integer::Integer;
use crate::ir::{BinOp, Quantifier};
use crate::parse::ast::{self, ExprKind, Name, PatternKind};
use crate::tokens::TokenRange;

/// An iteration over an array: `&a`, `a.iter()` or `a.iter_mut()`, perhaps with `.copied()` and then `.enumerate()`.
pub(super) struct Elements<'a> {
    array: &'a ast::Expr,
    is_copied: bool,
    is_numbered: bool,
}

impl<'a> Elements<'a> {
    pub(super) fn of(expr: &'a ast::Expr) -> Option<Self> {
        let whole = |array| Some(Self { array, is_copied: false, is_numbered: false });
        let unnumbered = |inner| Self::of(inner).filter(|elements| !elements.is_numbered);
        match &expr.kind {
            ExprKind::Borrow(array) => whole(array),
            ExprKind::Method(inner, name, args) if args.is_empty() => match name.text.as_str() {
                "iter" | "iter_mut" => whole(inner),
                "copied" | "cloned" => Some(Self { is_copied: true, ..unnumbered(inner)? }),
                "enumerate" => Some(Self { is_numbered: true, ..unnumbered(inner)? }),
                _ => None,
            },
            _ => None,
        }
    }
}

impl<'a> Checker<'a> {
    /// Checks the binder and the body of a quantifier whose closure takes an element.
    pub(super) fn tested_elements(&mut self, elements: &Elements<'a>, test: &'a ast::Expr) -> Option<(Binder, Expr)> {
        let (params, body) = self.closure_parts(test, 1)?;
        let (start, end) = self.indices(elements.array);
        self.scoped(|checker| {
            let (local, element, pattern) = checker.next_element(elements, &params[0], LocalKind::Binder)?;
            let is_reference = checker.is_by_reference(elements, pattern);
            let pattern = checker.irrefutable(pattern, element.ty, None, is_reference);
            let body = checker.closure_body(body, Type::BOOL);
            if body.effects.takes_steps() {
                checker.must_be_fixed(elements, &element);
            }
            let (at, effects) = (body.at, body.effects);
            let with = checker.desugared(at, Type::BOOL, Kind::With(pattern.into(), element.into(), body.into()));
            Some((Binder { local, values: Values::Range(start.into(), end.into()) }, Expr { effects, ..with }))
        })
    }

    /// Checks `array.contains(&value)`.
    pub(super) fn contains(&mut self, at: TokenRange, array: &'a ast::Expr, value: &'a ast::Expr) -> (Kind, Type) {
        let (start, end) = self.indices(array);
        let local = self.hidden_index(at, LocalKind::Binder);
        let body = self.with_own_effects(at, |checker| {
            let array = checker.infer(array);
            let element = checker.element_by(array, local);
            let value = checker.infer(value);
            checker.expect_type(value.at, value.ty, element.ty, Relation::Compare);
            checker.obligations.push((value.at, value.ty, Obligation::Comparable));
            (Kind::Binary(BinOp::Eq, element.into(), value.into()), Type::BOOL)
        });
        if body.effects.takes_steps() {
            return self.error(value.at, "this would be evaluated for each element; bind it with `let` first");
        }
        self.quantifier(Quantifier::Exists, Binder { local, values: Values::Range(start.into(), end.into()) }, body)
    }

    /// Checks a `for` loop over an array. A reference to an element takes no step, and a copy of it takes that of a
    /// `let`.
    pub(super) fn for_elements(
        &mut self,
        label: Option<&'a Name>,
        pattern: &'a ast::Pattern,
        elements: &Elements<'a>,
        reversed: bool,
        body: &'a ast::Expr,
    ) -> Kind {
        let (start, end) = self.indices(elements.array);
        self.scoped(|checker| {
            let Some((counter, element, written)) = checker.next_element(elements, pattern, LocalKind::Counter) else {
                return Kind::Error;
            };
            checker.must_be_fixed(elements, &element);
            let is_reference = checker.is_by_reference(elements, written);
            let pattern = checker.irrefutable(written, element.ty, None, is_reference);
            let (target, body) = checker.looping(label, body, Type::UNIT);
            let at = body.at;
            let turn = if is_reference {
                Kind::With(pattern.into(), element.into(), body)
            } else {
                let effects = element.effects;
                let copy = Kind::Let(Box::new(Let { pattern, value: Some(element), otherwise: None }));
                let copy = Expr { effects, ..checker.desugared(written.at.to(elements.array.at), Type::UNIT, copy) };
                Kind::Block(Block {
                    target: None,
                    statements: [copy, *body].map(Statement::plain).into(),
                    has_tail: false,
                })
            };
            let body = checker.desugared(at, Type::UNIT, turn);
            Kind::For(Box::new(For { target, counter, start, end, reversed, body }))
        })
    }

    /// Reports an array that may be another at each turn. Rust finds it once, but a loop over its indices finds it each
    /// time.
    fn must_be_fixed(&mut self, elements: &Elements<'a>, element: &Expr) {
        if !self.is_fixed(element) {
            let hint = "name it first, as in `let row = &rows[j];`";
            self.errors.add(elements.array.at, format!("this may be another array at each turn; {hint}"));
        }
    }

    /// Whether an element's array is the same throughout a loop.
    fn is_fixed(&self, expr: &Expr) -> bool {
        let is_settled = |index: &Expr| match index.kind {
            Kind::Local(local) => !matches!(self.locals[local.0].kind, LocalKind::Mutable | LocalKind::Reference),
            _ => matches!(index.kind, Kind::Const(_) | Kind::Param(_) | Kind::Constant(_) | Kind::Index),
        };
        match &expr.kind {
            Kind::Element(array, index) => is_settled(index) && self.is_fixed(array),
            Kind::Borrow(place) | Kind::Deref(place) => self.is_fixed(place),
            Kind::Extern(external) => external.args.is_none() && external.projections.len() == 1,
            Kind::List(elements) => elements.iter().all(is_settled),
            other => matches!(other, Kind::Variable(_) | Kind::Local(_) | Kind::Constant(_) | Kind::Error),
        }
    }

    /// The start and the end of an array's indices. They read nothing.
    fn indices(&mut self, array: &'a ast::Expr) -> (Expr, Expr) {
        let outer = std::mem::take(&mut self.body.effects);
        let (length, ty) = self.len(array);
        let effects = std::mem::take(&mut self.body.effects);
        if effects.takes_steps() {
            self.errors.add(array.at, TAKES_A_STEP);
        }
        let bounds = (self.desugared(array.at, ty, Kind::Const(0)), self.desugared(array.at, ty, length));
        self.body.effects = outer;
        bounds
    }

    /// Binds the index, and returns it with the element there and the pattern for that element.
    fn next_element(
        &mut self,
        elements: &Elements<'a>,
        pattern: &'a ast::Pattern,
        kind: LocalKind,
    ) -> Option<(LocalId, Expr, &'a ast::Pattern)> {
        let array = self.infer(elements.array);
        let (index, pattern) = match &pattern.kind {
            _ if !elements.is_numbered => (self.hidden_index(pattern.at, kind), pattern),
            PatternKind::Tuple(parts) if parts.len() == 2 => {
                let usize = self.types.rust(Integer::U64);
                (self.index_pattern(&parts[0], usize, kind), &parts[1])
            }
            _ => {
                self.errors.add(pattern.at, "after `enumerate()`, write this as `(index, element)`");
                return None;
            }
        };
        Some((index, self.element_by(array, index), pattern))
    }

    fn hidden_index(&mut self, at: TokenRange, kind: LocalKind) -> LocalId {
        let usize = self.types.rust(Integer::U64);
        self.add_local(&Name { text: "index".to_owned(), at }, usize, kind)
    }

    fn element_by(&mut self, array: Expr, index: LocalId) -> Expr {
        let (at, effects) = (array.at, array.effects);
        let index =
            Expr { effects: Default::default(), ..self.desugared(at, self.locals[index.0].ty, Kind::Local(index)) };
        let (kind, ty) = self.element_at(array, index);
        Expr { effects, ..self.desugared(at, ty, kind) }
    }

    fn is_by_reference(&self, elements: &Elements<'a>, pattern: &ast::Pattern) -> bool {
        !elements.is_copied && !self.copies(pattern)
    }
}
