//! Statements, blocks and the expressions that end in one.

use proc_macro2::Delimiter;

use super::ast::{Arm, Expr, ExprKind, Name, Statement};
use super::attributes::Attributes;
use super::cursor::{Parsed, Parser};
use crate::errors::nearest;
use crate::tokens::Kind;

/// The words that are followed by another where a statement or a process's member begins.
const KEYWORDS: [&str; 18] = [
    "await",
    "request",
    "release",
    "goto",
    "let",
    "if",
    "while",
    "for",
    "match",
    "return",
    "local",
    "locations",
    "rule",
    "input",
    "output",
    "sync",
    "const",
    "fn",
];

impl Parser<'_> {
    pub(super) fn block(&mut self, label: Option<Name>) -> Parsed<Expr> {
        let first = self.position;
        let statements = self.group(Delimiter::Brace, |parser| {
            let mut statements = Vec::new();
            while !parser.at_end() {
                statements.extend(parser.recovering(|parser| parser.statement(Attributes::default())).flatten());
            }
            Ok(statements)
        })?;
        Ok(Expr { at: self.since(first), kind: ExprKind::Block(label, statements) })
    }

    /// Parses a statement. Returns `None` for one that says nothing.
    pub(super) fn statement(&mut self, mut attributes: Attributes) -> Parsed<Option<Statement>> {
        let mut labels = Vec::new();
        self.attributes(&mut attributes)?;
        while self.is_name(0) && self.operator_at(1) == ":" {
            labels.push(self.name("a label")?);
            self.position += 1;
            self.attributes(&mut attributes)?;
        }
        self.reject_unknown(&attributes.others);
        let (first, scheduling) = (self.position, attributes.scheduling);
        if self.at_end() || self.sees(";") || self.sees("use") {
            if let Some(label) = labels.last() {
                return self.fail(label.at, "a label needs a statement after it, such as `skip;`");
            }
            self.reject_scheduling(&scheduling);
            if self.sees("use") {
                self.import()?;
            }
            self.eat(";");
            return Ok(None);
        }
        if self.sees("const") {
            let kind = ExprKind::Const(Box::new(self.definition()?));
            return Ok(Some(Statement {
                labels,
                scheduling,
                expr: Expr { at: self.since(first), kind },
                terminated: true,
            }));
        }
        let (expr, complete) = self.command()?;
        let terminated = self.eat(";");
        if !terminated && !complete && !self.at_end() {
            self.misspelt_keyword(&expr)?;
            self.semicolon()?;
        }
        Ok(Some(Statement { labels, scheduling, expr, terminated }))
    }

    /// Fails if `expr`, which no `;` follows, is one word that was meant to begin a construct.
    fn misspelt_keyword(&mut self, expr: &Expr) -> Parsed<()> {
        let word = self.tokens[expr.at.first].spelling();
        let alone = expr.bare().is_some();
        let message = match word.as_str() {
            "skip" | "critical" | "noncritical" => return Ok(()),
            "local" | "locations" | "rule" | "input" | "output" | "sync" if alone => {
                format!("`{word}` belongs directly inside a process")
            }
            "shared" | "data" | "process" | "invariant" | "response" | "reachable" if alone => {
                format!("`{word}` belongs directly inside the system")
            }
            _ if !alone => return Ok(()),
            _ => match nearest(&word, KEYWORDS.into_iter().chain(["loop", "atomic", "choose", "else"])) {
                Some(keyword) => format!("unknown keyword `{word}`; did you mean `{keyword}`?"),
                None => return Ok(()),
            },
        };
        self.fail(expr.at, message)
    }

    /// Parses a statement or the body of an arm, and returns whether it is complete without a `;` or `,`.
    fn command(&mut self) -> Parsed<(Expr, bool)> {
        let first = self.position;
        if self.begins_block_like() {
            let expr = self.operand()?;
            return if self.sees(".") {
                Ok((self.nested(|parser| parser.postfix(expr))?, false))
            } else {
                Ok((expr, true))
            };
        }
        let keyword = match self.word(0) {
            Some(word @ ("let" | "await")) => word,
            Some(word @ ("request" | "release" | "goto")) if self.is_name(1) => word,
            Some("fn") => return self.fail(self.here(), "a `fn` belongs directly inside the system or a process"),
            _ => return Ok((self.expr()?, false)),
        };
        self.position += 1;
        let kind = match keyword {
            "let" => self.binding()?,
            "await" => ExprKind::Await(Box::new(self.expr()?)),
            "request" => ExprKind::Request(Box::new(self.expr()?)),
            "release" => ExprKind::Release(Box::new(self.expr()?)),
            _ => ExprKind::Goto(self.name("a label")?),
        };
        Ok((Expr { at: self.since(first), kind }, false))
    }

    fn binding(&mut self) -> Parsed<ExprKind> {
        let pattern = Box::new(self.pattern()?);
        let ty = if self.eat(":") { Some(Box::new(self.ty()?)) } else { None };
        let value = if self.eat("=") { Some(Box::new(self.expr()?)) } else { None };
        let otherwise = if value.is_some() && self.eat("else") { Some(Box::new(self.block(None)?)) } else { None };
        Ok(ExprKind::Let { pattern, ty, value, otherwise })
    }

    pub(super) fn begins_block_like(&self) -> bool {
        match self.kind(0) {
            Kind::Open(Delimiter::Brace, _) | Kind::Punct('\'', _) => true,
            Kind::Word(word) => match word.as_str() {
                "if" | "match" | "loop" | "while" | "for" | "unsafe" => true,
                "atomic" | "choose" => !self.in_condition && self.is_open(1, Delimiter::Brace),
                _ => false,
            },
            _ => false,
        }
    }

    pub(super) fn block_like(&mut self) -> Parsed<ExprKind> {
        let label = self.lifetime();
        if label.is_some() {
            self.expect(":")?;
        }
        let keyword = match self.word(0) {
            Some(word @ ("loop" | "while" | "for")) => word,
            Some(word) if label.is_none() => word,
            _ => return Ok(self.block(label)?.kind),
        };
        self.position += 1;
        Ok(match keyword {
            "if" => self.conditional()?,
            "match" => ExprKind::Match(self.head()?, self.arms(Self::match_arm)?),
            "loop" => ExprKind::Loop(label, self.body()?),
            "while" => ExprKind::While(label, self.head()?, self.body()?),
            "for" => {
                let pattern = Box::new(self.pattern()?);
                self.expect("in")?;
                ExprKind::For(label, pattern, self.head()?, self.body()?)
            }
            "atomic" => ExprKind::Atomic(self.body()?),
            "choose" => ExprKind::Choose(self.arms(|parser| Ok((parser.expr()?, parser.arm_body()?)))?),
            _ => self.block(None)?.kind,
        })
    }

    fn head(&mut self) -> Parsed<Box<Expr>> {
        self.condition(Self::expr).map(Box::new)
    }

    fn body(&mut self) -> Parsed<Box<Expr>> {
        self.block(None).map(Box::new)
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        let (condition, then) = (self.head()?, self.body()?);
        let otherwise = match self.eat("else") {
            true if self.sees("if") => Some(Box::new(self.operand()?)),
            true => Some(self.body()?),
            false => None,
        };
        Ok(ExprKind::If(condition, then, otherwise))
    }

    fn arms<T>(&mut self, arm: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.group(Delimiter::Brace, |parser| {
            let mut arms = Vec::new();
            while !parser.at_end() {
                let mut attributes = Attributes::default();
                parser.attributes(&mut attributes)?;
                parser.reject_scheduling(&attributes.scheduling);
                parser.reject_unknown(&attributes.others);
                arms.push(arm(parser)?);
            }
            Ok(arms)
        })
    }

    fn match_arm(&mut self) -> Parsed<Arm> {
        let pattern = self.pattern()?;
        let guard = if self.eat("if") { Some(self.expr()?) } else { None };
        Ok(Arm { pattern, guard, body: self.arm_body()? })
    }

    fn arm_body(&mut self) -> Parsed<Expr> {
        self.expect("=>")?;
        let braced = self.is_open(0, Delimiter::Brace);
        let (body, complete) = if braced { (self.operand()?, true) } else { self.command()? };
        if !self.eat(",") && !complete && !self.at_end() {
            return self.expected("`,`");
        }
        Ok(body)
    }
}
