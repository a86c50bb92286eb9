//! Alternatives that may fit one value, in a pattern with a guard.
//!
//! Where the guard is false, Rust goes on to the next alternative that fits, and evaluates the guard again with that
//! one's names. A system evaluates it once, so an arm where that could show is an error.

use super::Checker;
use super::tree::{Expr, Kind, Pattern, PatternKind};
use crate::ir::BinOp;

impl Checker<'_> {
    /// Reports a guard that Rust might evaluate a second time, with other names or further effects.
    pub(super) fn must_be_tried_once(&mut self, pattern: &Pattern, guard: &Expr) {
        if self.may_fit_twice(pattern, guard.effects.takes_steps()) {
            let hint = "give each alternative an arm of its own";
            self.errors.add(guard.at, format!("Rust tries this guard for each alternative that fits; {hint}"));
        }
    }

    fn may_fit_twice(&self, pattern: &Pattern, has_effects: bool) -> bool {
        let has_pair = |cases: &[Pattern]| {
            let overlaps =
                |(k, case)| cases[..k].iter().any(|earlier| !self.are_disjoint(earlier, case, binds(pattern)));
            (has_effects || binds(pattern)) && cases.iter().enumerate().any(overlaps)
        };
        matches!(&pattern.kind, PatternKind::Or(cases) if has_pair(cases))
            || parts(pattern).iter().any(|part| self.may_fit_twice(part, has_effects))
    }

    /// Whether it is plain that no value fits both. Unless `is_strict`, two names count as two values.
    fn are_disjoint(&self, one: &Pattern, other: &Pattern, is_strict: bool) -> bool {
        use PatternKind::*;
        let apart = |one, other| self.are_disjoint(one, other, is_strict);
        match (&one.kind, &other.kind) {
            (Bind(_, Some(inner)), _) => apart(inner, other),
            (_, Bind(_, Some(inner))) => apart(one, inner),
            (Or(cases), _) => cases.iter().all(|case| apart(case, other)),
            (_, Or(cases)) => cases.iter().all(|case| apart(one, case)),
            (Tuple(ones), Tuple(others)) => ones.iter().zip(others).any(|(one, other)| apart(one, other)),
            (Constructed(constructor, one), Constructed(other_constructor, other)) => {
                constructor != other_constructor || apart(one, other)
            }
            (Constructed(..), Value(value)) | (Value(value), Constructed(..)) => matches!(value.kind, Kind::None),
            _ => match (span(one), span(other), &one.kind, &other.kind) {
                (Some(one), Some(other), ..) => one.1 <= other.0 || other.1 <= one.0,
                (.., Value(one), Value(other)) => !is_strict && self.tokens.text(one.at) != self.tokens.text(other.at),
                _ => false,
            },
        }
    }
}

fn parts(pattern: &Pattern) -> &[Pattern] {
    match &pattern.kind {
        PatternKind::Bind(_, Some(inner)) | PatternKind::Constructed(_, inner) => std::slice::from_ref(inner),
        PatternKind::Tuple(parts) | PatternKind::Or(parts) => parts,
        _ => &[],
    }
}

fn binds(pattern: &Pattern) -> bool {
    matches!(pattern.kind, PatternKind::Bind(..)) || parts(pattern).iter().any(binds)
}

/// Returns the start and the exclusive end of what fits a pattern of literals or variants.
fn span(pattern: &Pattern) -> Option<(i128, i128)> {
    let bound = |bound: &Option<Box<Expr>>, open| bound.as_deref().map_or(Some(open), literal);
    match &pattern.kind {
        PatternKind::Value(value) => literal(value).map(|value| (value, value + 1)),
        PatternKind::Range(start, end) => bound(start, i128::MIN).zip(bound(end, i128::MAX)),
        _ => None,
    }
}

/// The value of a literal bound. A negative number is parsed as a difference, and the end of `a..=b` is a sum.
fn literal(expr: &Expr) -> Option<i128> {
    match &expr.kind {
        Kind::Const(value) => Some(*value),
        Kind::Binary(BinOp::Add, left, right) => Some(literal(left)? + literal(right)?),
        Kind::Binary(BinOp::Sub, left, right) => Some(literal(left)? - literal(right)?),
        _ => None,
    }
}
