//! Patterns: the test that one makes, and the values that its names stand for.

use super::cells::{self, Typing};
use super::val::Val;
use super::{Lowerer, build};
use crate::check::tree::{self, Constructor, Effects, Kind, LocalId, Match, Pattern, PatternKind};
use crate::check::types::Type;
use crate::ir::{BinOp, Expr};

pub(super) fn bound_by(pattern: &Pattern) -> Vec<LocalId> {
    match &pattern.kind {
        PatternKind::Bind(local, inner) => {
            [*local].into_iter().chain(inner.iter().flat_map(|inner| bound_by(inner))).collect()
        }
        PatternKind::Constructed(_, inner) => bound_by(inner),
        PatternKind::Tuple(parts) => parts.iter().flat_map(bound_by).collect(),
        PatternKind::Or(cases) => cases.iter().take(1).flat_map(bound_by).collect(),
        _ => Vec::new(),
    }
}

/// The names that the `let`s of a condition bring in.
pub(super) fn bound_by_condition(condition: &tree::Expr) -> Vec<LocalId> {
    match &condition.kind {
        Kind::Is(_, pattern) => bound_by(pattern),
        Kind::Binary(BinOp::And, left, right) => [bound_by_condition(left), bound_by_condition(right)].concat(),
        _ => Vec::new(),
    }
}

/// Whether the pattern's test looks at a scalar exactly once, and binds nothing.
fn looks_once(pattern: &Pattern) -> bool {
    match &pattern.kind {
        PatternKind::Value(_) => true,
        PatternKind::Range(start, end) => start.is_some() != end.is_some(),
        PatternKind::Constructed(Constructor::Some, inner) => {
            matches!(inner.kind, PatternKind::Wild | PatternKind::Value(_))
        }
        _ => false,
    }
}

/// Whether a value is at or above the start, and below the end.
fn between(value: Expr, [start, end]: [Option<Expr>; 2]) -> Expr {
    let compare = |op, bound: Option<Expr>| bound.map_or(build::TRUE, |bound| build::binary(op, value.clone(), bound));
    build::and(compare(BinOp::Ge, start), compare(BinOp::Lt, end))
}

impl Lowerer<'_> {
    /// The value that a `match` takes apart, given the effects of all that may run before it is last used.
    pub(super) fn scrutinee(&mut self, matching: &Match, effects: Effects) -> Val {
        let mut value = self.value(&matching.value);
        if effects.nested {
            self.make_stable(&mut value, matching.value.ty);
        }
        self.make_reusable(&mut value, matching.value.ty);
        value
    }

    pub(super) fn is(&mut self, value: &tree::Expr, pattern: &Pattern) -> Expr {
        // In `(a..b).contains(&value)` the bounds may read variables, and come first.
        let bounds = if let PatternKind::Range(start, end) = &pattern.kind { [start, end] } else { [&None, &None] };
        let mut values = self.values_of(bounds.into_iter().filter_map(Option::as_deref).chain([value]));
        let mut tested = values.pop().unwrap_or_else(Val::unit);
        if !matches!(tested, Val::Scalar(_)) || !looks_once(pattern) {
            self.make_reusable(&mut tested, value.ty);
        }
        if values.is_empty() {
            return self.match_pattern(pattern, &tested);
        }
        let mut values = values.into_iter().map(Val::scalar);
        between(tested.scalar(), bounds.map(|bound| bound.as_ref().and_then(|_| values.next())))
    }

    /// Whether the value fits the pattern. The pattern's names then stand for parts of the value.
    pub(super) fn match_pattern(&mut self, pattern: &Pattern, value: &Val) -> Expr {
        let value = self.charged(value.clone());
        match &pattern.kind {
            PatternKind::Wild => build::TRUE,
            PatternKind::Bind(local, inner) => {
                let fits = inner.as_ref().map_or(build::TRUE, |inner| self.match_pattern(inner, &value));
                self.locals[local.0] = value;
                fits
            }
            PatternKind::Value(constant) => match self.value(constant) {
                Val::Scalar(Expr::Const(1)) if self.is_bool(pattern.ty) => value.scalar(),
                Val::Scalar(Expr::Const(0)) if self.is_bool(pattern.ty) => build::not(value.scalar()),
                constant => self.same(value, constant),
            },
            PatternKind::Range(start, end) => {
                between(value.scalar(), [start, end].map(|bound| bound.as_ref().map(|bound| self.scalar(bound))))
            }
            PatternKind::Constructed(constructor, inner) => {
                if let (Constructor::Some, PatternKind::Value(constant)) = (constructor, &inner.kind) {
                    return build::equal(value.scalar(), self.scalar(constant));
                }
                let (holds, content) = self.open(*constructor, &value, pattern.ty);
                build::and(holds, self.match_pattern(inner, &content))
            }
            PatternKind::Tuple(parts) => {
                let fits =
                    parts.iter().enumerate().map(|(position, part)| self.match_pattern(part, &value.part(position)));
                build::join(BinOp::And, fits.collect())
            }
            PatternKind::Or(cases) => self.alternatives(cases, &value, &bound_by(pattern)),
        }
    }

    /// Matches the alternatives of `a | b`. Each name stands for what the first alternative that fits gives it.
    fn alternatives(&mut self, cases: &[Pattern], value: &Val, locals: &[LocalId]) -> Expr {
        let mut tests = Vec::new();
        for case in cases.iter().rev() {
            let later: Vec<_> = locals.iter().map(|local| self.locals[local.0].clone()).collect();
            let fits = self.match_pattern(case, value);
            for (local, later) in locals.iter().zip(later).filter(|_| !tests.is_empty()) {
                let own = self.locals[local.0].clone();
                if own.scalars() != later.scalars() {
                    let merged = self.merge(&fits, own, later, Type::ERROR);
                    self.locals[local.0] = self.charged(merged);
                }
            }
            tests.push(fits);
        }
        tests.reverse();
        build::join(BinOp::Or, tests)
    }

    /// Whether an option or result is of this kind, and its content if so.
    pub(super) fn open(&mut self, constructor: Constructor, value: &Val, ty: Type) -> (Expr, Val) {
        match constructor {
            Constructor::Some => {
                let none = cells::placeholder(&self.cell(ty, Typing::Inferred).ty);
                (build::binary(BinOp::Ne, value.clone().scalar(), none), value.clone())
            }
            Constructor::Ok => (value.part(0).scalar(), value.part(1)),
            Constructor::Err => (build::not(value.part(0).scalar()), value.part(2)),
        }
    }
}
