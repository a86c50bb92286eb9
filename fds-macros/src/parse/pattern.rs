//! Patterns.

use proc_macro2::Delimiter;

use super::ast::{Expr, ExprKind, Pattern, PatternKind};
use super::cursor::{Parsed, Parser};
use crate::tokens::Kind;

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        self.eat("|");
        let first = self.position;
        let mut cases = vec![self.simple_pattern()?];
        while self.eat("|") {
            cases.push(self.simple_pattern()?);
        }
        Ok(match cases.len() {
            1 => cases.remove(0),
            _ => Pattern { at: self.since(first), kind: PatternKind::Or(cases) },
        })
    }

    /// Parses a pattern with no `|` outside brackets.
    pub(super) fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let first = self.position;
        let kind = self.nested(Self::pattern_kind)?;
        Ok(Pattern { at: self.since(first), kind })
    }

    fn pattern_kind(&mut self) -> Parsed<PatternKind> {
        while self.eat_char('&') {}
        if self.sees("ref") {
            return self.fail(self.here(), "a pattern can only copy; drop `ref`, and assign the changed value back");
        }
        if self.eat("_") {
            return Ok(PatternKind::Wild);
        }
        if self.is_open(0, Delimiter::Parenthesis) {
            let (mut parts, alone) = self.parenthesized(Self::pattern)?;
            return Ok(if alone { parts.remove(0).kind } else { PatternKind::Tuple(parts) });
        }
        let mutable = self.eat("mut");
        let continues = self.is_open(1, Delimiter::Parenthesis) || matches!(&*self.operator_at(1), "::" | ".." | "..=");
        if mutable || (self.is_name(0) && !continues) {
            let name = self.name("a name")?;
            let inner = if self.eat("@") { Some(Box::new(self.simple_pattern()?)) } else { None };
            return Ok(PatternKind::Name { name, mutable, inner });
        }
        let first = self.position;
        let start = self.pattern_value()?;
        if let Some(Expr { kind: ExprKind::Path(path), .. }) = start.as_deref()
            && self.is_open(0, Delimiter::Parenthesis)
        {
            let (mut fields, _) = self.parenthesized(Self::pattern)?;
            if fields.len() != 1 {
                return self.fail(self.since(first), "only `Some`, `Ok` and `Err` have a field, and each has one");
            }
            return Ok(PatternKind::Constructor(path.last().clone(), Box::new(fields.remove(0))));
        }
        let inclusive = self.eat("..=");
        if !inclusive && !self.eat("..") {
            return start.map_or_else(|| self.expected("a pattern"), |value| Ok(PatternKind::Value(value)));
        }
        let end = self.pattern_value()?;
        if start.is_none() && end.is_none() {
            return Ok(PatternKind::Wild);
        }
        let kind = ExprKind::Range { start, end, inclusive };
        Ok(PatternKind::Value(Box::new(Expr { at: self.since(first), kind })))
    }

    /// Parses a literal or a path, if one stands here.
    fn pattern_value(&mut self) -> Parsed<Option<Box<Expr>>> {
        let first = self.position;
        let kind = if self.eat("-") {
            let operand = self.literal()?;
            ExprKind::Negate(Box::new(Expr { at: self.since(first + 1), kind: operand }))
        } else if *self.kind(0) == Kind::Literal || matches!(self.word(0), Some("true" | "false")) {
            self.literal()?
        } else if self.is_name(0) || self.sees("::") {
            ExprKind::Path(self.path()?)
        } else {
            return Ok(None);
        };
        Ok(Some(Box::new(Expr { at: self.since(first), kind })))
    }
}
