//! The macros of Rust's that a system may use.

use super::ast::{Expr, ExprKind, Path};
use super::cursor::{Parsed, Parser};
use super::expr::join;
use crate::errors::suggest_or_list;
use crate::ir::BinOp;
use crate::tokens::Kind;

const MACROS: [&str; 11] = [
    "assert",
    "assert_eq",
    "assert_ne",
    "debug_assert",
    "debug_assert_eq",
    "debug_assert_ne",
    "matches",
    "panic",
    "unreachable",
    "todo",
    "unimplemented",
];

impl Parser<'_> {
    /// Parses a macro call, from its `!` on.
    pub(super) fn macro_call(&mut self, path: &Path) -> Parsed<ExprKind> {
        self.position += 1;
        let Kind::Open(delimiter, _) = self.kind(0) else { return self.expected("`(`") };
        let name = path.last().text.as_str();
        if !MACROS.contains(&name) {
            return self
                .fail(path.at, format!("`{name}!` cannot be used in a system{}", suggest_or_list(name, &MACROS)));
        }
        let is_debug = name.starts_with("debug_");
        self.group(*delimiter, |parser| match name.trim_start_matches("debug_") {
            "matches" => parser.matches(),
            "assert" => parser.assertion(None, is_debug),
            "assert_eq" => parser.assertion(Some((BinOp::Eq, "==")), is_debug),
            "assert_ne" => parser.assertion(Some((BinOp::Ne, "!=")), is_debug),
            _ => Ok(ExprKind::Panic(parser.message()?.unwrap_or_else(|| format!("reached `{name}!()`")))),
        })
    }

    fn matches(&mut self) -> Parsed<ExprKind> {
        let value = Box::new(self.expr()?);
        self.expect(",")?;
        let pattern = Box::new(self.pattern()?);
        let guard = if self.eat("if") { Some(Box::new(self.expr()?)) } else { None };
        self.eat(",");
        Ok(ExprKind::Matches(value, pattern, guard))
    }

    fn assertion(&mut self, comparison: Option<(BinOp, &str)>, is_debug: bool) -> Parsed<ExprKind> {
        let mut condition: Expr = self.expr()?;
        let mut text = self.tokens.text(condition.at);
        if let Some((op, spelling)) = comparison {
            self.expect(",")?;
            let right = self.expr()?;
            text = format!("{text} {spelling} {}", self.tokens.text(right.at));
            condition = join(op, condition, right);
        }
        let message = if self.eat(",") { self.message()? } else { None };
        let message = message.unwrap_or_else(|| format!("assertion failed: {text}"));
        Ok(ExprKind::Assert { condition: Box::new(condition), message, is_debug })
    }

    /// Parses a format string, which is kept as written. Its arguments are skipped.
    fn message(&mut self) -> Parsed<Option<String>> {
        if self.at_end() {
            return Ok(None);
        }
        let message = self.operand()?;
        self.position = self.end;
        match message.kind {
            ExprKind::Text(text) => Ok(Some(text)),
            _ => self.fail(message.at, "a message must be a string literal"),
        }
    }
}
