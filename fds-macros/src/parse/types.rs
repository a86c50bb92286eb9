//! Types: Rust's, and ranges.

use proc_macro2::Delimiter;

use super::ast::{ExprKind, Type, TypeKind};
use super::cursor::{Parsed, Parser};

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> Parsed<Type> {
        let first = self.position;
        let kind = self.nested(Self::type_kind)?;
        Ok(Type { at: self.since(first), kind })
    }

    /// Parses the type after `as`, where `<` and `..` are operators.
    pub(super) fn cast_type(&mut self) -> Parsed<Type> {
        let name = self.name("an integer type")?;
        Ok(Type {
            at: name.at,
            kind: if name.text == "_" { TypeKind::Inferred } else { TypeKind::Named(name, vec![]) },
        })
    }

    fn type_kind(&mut self) -> Parsed<TypeKind> {
        if self.eat("_") || self.eat("!") {
            return Ok(TypeKind::Inferred);
        }
        if self.eat_char('&') {
            self.lifetime();
            self.eat("mut");
            return Ok(TypeKind::Reference(Box::new(self.ty()?)));
        }
        if self.is_open(0, Delimiter::Bracket) {
            return self.group(Delimiter::Bracket, |parser| {
                let element = Box::new(parser.ty()?);
                Ok(TypeKind::Array(element, if parser.eat(";") { Some(Box::new(parser.expr()?)) } else { None }))
            });
        }
        if self.is_open(0, Delimiter::Parenthesis) && self.type_ends(self.tokens.after(self.position) - self.position) {
            let (mut parts, alone) = self.parenthesized(Self::ty)?;
            return Ok(if alone { parts.remove(0).kind } else { TypeKind::Tuple(parts) });
        }
        match self.named_type()? {
            Some(named) => Ok(named),
            None if self.type_ends(0) => self.expected("a type"),
            None => {
                let range = self.range()?;
                match range.kind {
                    ExprKind::Range { .. } => Ok(TypeKind::Range(Box::new(range))),
                    _ => self.fail(range.at, "expected a type, such as `bool`, `u8` or the range `0..3`"),
                }
            }
        }
    }

    /// Takes a path with its type arguments, unless it begins a range.
    fn named_type(&mut self) -> Parsed<Option<TypeKind>> {
        let mut last = if self.sees("::") { 2 } else { 0 };
        while self.is_name(last) && self.operator_at(last + 1) == "::" {
            last += 3;
        }
        let generic = self.operator_at(last + 1) == "<";
        if !self.is_name(last) || !(generic || self.type_ends(last + 1)) {
            return Ok(None);
        }
        self.position += last;
        let name = self.name("a type")?;
        let mut args = Vec::new();
        if self.eat_char('<') {
            let outer = std::mem::replace(&mut self.in_angles, true);
            while !self.eat_char('>') {
                args.push(self.ty()?);
                if !self.is_char(0, '>') && !self.eat(",") {
                    return self.expected("`>`");
                }
            }
            self.in_angles = outer;
        }
        Ok(Some(TypeKind::Named(name, args)))
    }

    fn type_ends(&self, ahead: usize) -> bool {
        self.position + ahead >= self.end
            || self.is_open(ahead, Delimiter::Brace)
            || ['=', ';', ',', '|'].iter().any(|&punct| self.is_char(ahead, punct))
            || self.operator_at(ahead) == ":="
            || (self.in_angles && self.is_char(ahead, '>'))
    }
}
