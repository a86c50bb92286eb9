//! Properties, and the `justice` and `compassion` declarations.

use proc_macro2::Delimiter;

use super::ast::{Assumption, Binder, Expr, ExprKind, Name, Property};
use super::cursor::{Parsed, Parser};
use crate::ir::{Claim, Formula};
use crate::tokens::TokenRange;

impl Parser<'_> {
    /// Parses `keyword name[binders]:`.
    fn heading(&mut self) -> Parsed<(Name, Vec<Binder>)> {
        let keyword = self.word(0).unwrap_or_default();
        self.position += 1;
        let unnamed = format!("a name, as in `{keyword} name: …`");
        let name = self.name(&unnamed)?;
        let mut binders = Vec::new();
        if self.is_open(0, Delimiter::Bracket) {
            binders = self.group(Delimiter::Bracket, |parser| parser.commas(Self::binder))?;
        }
        if !self.eat(":") {
            return self.expected(&format!("`:` after {unnamed}"));
        }
        Ok((name, binders))
    }

    pub(super) fn assumption(&mut self) -> Parsed<Assumption> {
        let (first, justice) = (self.position, self.sees("justice"));
        let (name, binders) = self.heading()?;
        let body = self.expr()?;
        let (premise, goal) = match body.kind {
            _ if justice => (None, body),
            ExprKind::Tuple(mut pair) if pair.len() == 2 => (Some(pair.remove(0)), pair.remove(0)),
            _ => return self.fail(body.at, "`compassion` takes a pair of conditions, `(p, q)`"),
        };
        let at = self.since(first);
        self.semicolon()?;
        Ok(Assumption { at, name, binders, premise, goal })
    }

    pub(super) fn property(&mut self, keyword: &str) -> Parsed<Property> {
        let first = self.position;
        let (name, binders) = self.heading()?;
        let claim = match keyword {
            "invariant" => Claim::Invariant(self.expr()?),
            "reachable" => Claim::Reachable(self.expr()?),
            "inductive" => Claim::Inductive(self.expr()?),
            "ltl" => Claim::Ltl(Formula::Atom(self.expr()?)),
            "response" => Claim::Response(self.expr()?, self.after("=>")?),
            "deadline" => Claim::Deadline(self.expr()?, self.after("=>")?, self.after("within")?),
            _ => {
                self.expect("entries")?;
                let entered = self.group(Delimiter::Parenthesis, Self::expr)?;
                Claim::Bounded(entered, self.after("<=")?, self.after("while")?)
            }
        };
        if self.sees("=>") {
            let arrow = self.here().to(TokenRange::token(self.position + 1));
            return self.fail(arrow, "`=>` belongs to `response` and `deadline`; write `implies(p, q)` here");
        }
        let at = self.since(first);
        self.semicolon()?;
        Ok(Property { at, name, binders, claim })
    }

    fn after(&mut self, separator: &str) -> Parsed<Expr> {
        self.expect(separator)?;
        self.expr()
    }
}
