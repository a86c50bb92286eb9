//! The expressions between operators: literals, paths, brackets, closures and jumps.

use proc_macro2::{Delimiter, TokenTree};

use super::ast::{Expr, ExprKind, Name, Path};
use super::cursor::{Parsed, Parser};
use crate::integer::Integer;
use crate::tokens::Kind;

impl Parser<'_> {
    pub(super) fn operand(&mut self) -> Parsed<Expr> {
        let first = self.position;
        let kind = self.nested(Self::operand_kind)?;
        Ok(Expr { at: self.since(first), kind })
    }

    fn operand_kind(&mut self) -> Parsed<ExprKind> {
        if self.begins_block_like() {
            return self.block_like();
        }
        match self.kind(0) {
            Kind::Literal => self.literal(),
            Kind::Open(Delimiter::Parenthesis, _) => {
                let (mut parts, alone) = self.parenthesized(Self::expr)?;
                Ok(if alone { parts.remove(0).kind } else { ExprKind::Tuple(parts) })
            }
            Kind::Open(..) => self.group(Delimiter::Bracket, Self::array),
            Kind::Punct('|', _) => self.closure(),
            Kind::Word(word) if !self.is_name(0) => self.keyword_operand(word),
            _ if self.is_name(0) || self.sees("::") || self.sees("<") => {
                let path = self.path()?;
                if self.sees("!") && matches!(self.kind(1), Kind::Open(..)) {
                    return self.macro_call(&path);
                }
                Ok(ExprKind::Path(path))
            }
            _ => self.expected("an expression"),
        }
    }

    fn keyword_operand(&mut self, word: &str) -> Parsed<ExprKind> {
        match word {
            "true" | "false" => return self.literal(),
            "move" | "let" | "break" | "continue" | "return" => self.position += 1,
            _ => return self.expected("an expression"),
        }
        Ok(match word {
            "move" => self.closure()?,
            "let" => {
                let pattern = Box::new(self.pattern()?);
                self.expect("=")?;
                ExprKind::Is(Box::new(self.scrutinee()?), pattern)
            }
            "break" => ExprKind::Break(self.lifetime(), self.jump_value()?),
            "continue" => ExprKind::Continue(self.lifetime()),
            _ => ExprKind::Return(self.jump_value()?),
        })
    }

    fn jump_value(&mut self) -> Parsed<Option<Box<Expr>>> {
        if self.begins_expr() { self.expr().map(Box::new).map(Some) } else { Ok(None) }
    }

    pub(super) fn lifetime(&mut self) -> Option<Name> {
        let text = self.word(1).filter(|_| self.is_char(0, '\''))?;
        self.position += 2;
        Some(Name { text: format!("'{text}"), at: self.since(self.position - 2) })
    }

    pub(super) fn literal(&mut self) -> Parsed<ExprKind> {
        let at = self.here();
        if let Some(word @ ("true" | "false")) = self.word(0) {
            self.position += 1;
            return Ok(ExprKind::Bool(word == "true"));
        }
        let (Kind::Literal, Some(TokenTree::Literal(literal))) = (self.kind(0), &self.tokens[at.first].tree) else {
            return self.expected("a number");
        };
        self.position += 1;
        match syn::Lit::new(literal.clone()) {
            syn::Lit::Int(number) => match (number.base10_parse::<i128>(), Integer::named(number.suffix())) {
                (_, None) if !number.suffix().is_empty() => {
                    self.fail(at, format!("`{}` is not an integer type of up to 64 bits", number.suffix()))
                }
                (Ok(value), suffix) if value.unsigned_abs() <= 1 << 64 => Ok(ExprKind::Int(value, suffix)),
                _ => self.fail(at, "this number does not fit in 64 bits"),
            },
            syn::Lit::Byte(byte) => Ok(ExprKind::Int(byte.value().into(), Integer::named("u8"))),
            syn::Lit::Str(text) => Ok(ExprKind::Text(text.value())),
            _ => self.fail(at, "a system has integers and `bool`, but no literal of this kind"),
        }
    }

    fn array(&mut self) -> Parsed<ExprKind> {
        if self.at_end() {
            return Ok(ExprKind::List(Vec::new()));
        }
        let first = self.expr()?;
        if self.eat(";") {
            return Ok(ExprKind::Repeat(Box::new(first), Box::new(self.expr()?)));
        }
        if !self.at_end() {
            self.expect(",")?;
        }
        Ok(ExprKind::List(std::iter::once(first).chain(self.commas(Self::expr)?).collect()))
    }

    fn closure(&mut self) -> Parsed<ExprKind> {
        if !self.eat_char('|') {
            return self.expected("a closure");
        }
        let mut params = Vec::new();
        while !self.eat_char('|') {
            params.push(self.simple_pattern()?);
            if self.eat(":") {
                self.cast_type()?;
            }
            if !self.is_char(0, '|') && !self.eat(",") {
                return self.expected("`|`");
            }
        }
        if self.eat("->") {
            self.condition(Self::ty)?;
        }
        Ok(ExprKind::Closure(params, Box::new(self.expr()?)))
    }

    pub(super) fn path(&mut self) -> Parsed<Path> {
        let first = self.position;
        if self.sees("<") {
            self.skip_angles()?;
        }
        self.eat("::");
        let mut segments = vec![self.name("a name")?];
        while self.eat("::") {
            if self.is_char(0, '<') {
                self.skip_angles()?;
            } else {
                segments.push(self.name("a name")?);
            }
        }
        Ok(Path { at: self.since(first), segments })
    }

    /// Skips generic arguments, which only rustc needs to understand.
    pub(super) fn skip_angles(&mut self) -> Parsed<()> {
        let (opening, mut open) = (self.here(), 0_usize);
        while !self.at_end() && !self.is_char(0, ';') {
            open = open + usize::from(self.is_char(0, '<')) - usize::from(self.is_char(0, '>'));
            self.position = self.tokens.after(self.position);
            if open == 0 {
                return Ok(());
            }
        }
        self.fail(opening, "expected an expression, found `<`")
    }
}
