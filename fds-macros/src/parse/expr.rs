//! Operators, with Rust's precedence.

use proc_macro2::Delimiter;

use super::ast::{Expr, ExprKind, Name};
use super::cursor::{Parsed, Parser};
use crate::ir::BinOp;
use crate::tokens::Kind;

const COMPARISON: u8 = 3;
const CAST: u8 = 10;

/// A chain of `&&` or `||` longer than this becomes a balanced tree, which means the same and is not deep.
const LONG_CHAIN: usize = 8;

fn binary_operator(text: &str) -> Option<(BinOp, u8)> {
    Some(match text {
        "||" => (BinOp::Or, 1),
        "&&" => (BinOp::And, 2),
        "==" => (BinOp::Eq, COMPARISON),
        "!=" => (BinOp::Ne, COMPARISON),
        "<" => (BinOp::Lt, COMPARISON),
        "<=" => (BinOp::Le, COMPARISON),
        ">" => (BinOp::Gt, COMPARISON),
        ">=" => (BinOp::Ge, COMPARISON),
        "|" => (BinOp::BitOr, 4),
        "^" => (BinOp::BitXor, 5),
        "&" => (BinOp::BitAnd, 6),
        "<<" => (BinOp::Shl, 7),
        ">>" => (BinOp::Shr, 7),
        "+" => (BinOp::Add, 8),
        "-" => (BinOp::Sub, 8),
        "*" => (BinOp::Mul, 9),
        "/" => (BinOp::Div, 9),
        "%" => (BinOp::Rem, 9),
        _ => return None,
    })
}

pub(super) fn join(op: BinOp, left: Expr, right: Expr) -> Expr {
    Expr { at: left.at.to(right.at), kind: ExprKind::Binary(op, Box::new(left), Box::new(right)) }
}

fn chain(op: BinOp, mut operands: Vec<Expr>) -> Expr {
    if operands.len() <= LONG_CHAIN {
        return operands.into_iter().reduce(|left, right| join(op, left, right)).expect("a chain has operands");
    }
    let right = operands.split_off(operands.len() / 2);
    join(op, chain(op, operands), chain(op, right))
}

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        let target = self.range()?;
        let operator = self.operator();
        let op = match operator.strip_suffix('=') {
            Some("") => None,
            Some(":") => return self.expected("`=`"),
            Some(stem) if binary_operator(&operator).is_none() => match binary_operator(stem) {
                Some((op, _)) => Some(op),
                None => return Ok(target),
            },
            _ => return Ok(target),
        };
        self.position += operator.len();
        let value = self.nested(Self::expr)?;
        Ok(Expr { at: target.at.to(value.at), kind: ExprKind::Assign(Box::new(target), op, Box::new(value)) })
    }

    /// Parses what stands before the braces of an `if`, a loop or a rule.
    pub(super) fn condition<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = std::mem::replace(&mut self.in_condition, true);
        let result = parse(self);
        self.in_condition = outer;
        result
    }

    /// Parses an expression that is no assignment.
    pub(super) fn range(&mut self) -> Parsed<Expr> {
        let first = self.position;
        let start = if self.sees("..") || self.sees("..=") { None } else { Some(self.binary(0)?) };
        let inclusive = self.eat("..=");
        if !inclusive && !self.eat("..") {
            return start.map_or_else(|| self.expected("an expression"), Ok);
        }
        let end = if inclusive || self.begins_expr() { Some(Box::new(self.binary(0)?)) } else { None };
        Ok(Expr { at: self.since(first), kind: ExprKind::Range { start: start.map(Box::new), end, inclusive } })
    }

    pub(super) fn begins_expr(&self) -> bool {
        match self.kind(0) {
            Kind::End | Kind::Close(_) => false,
            Kind::Open(Delimiter::Brace, _) => !self.in_condition,
            Kind::Punct(punct, _) => "!-*&|:<'".contains(*punct),
            _ => !self.sees("else"),
        }
    }

    /// Parses the operand of `let` in a condition, which stops before `&&`.
    pub(super) fn scrutinee(&mut self) -> Parsed<Expr> {
        self.binary(COMPARISON)
    }

    fn binary(&mut self, weakest: u8) -> Parsed<Expr> {
        let depth = self.depth;
        let result = self.unary().and_then(|left| self.operators(left, weakest));
        self.depth = depth;
        result
    }

    fn operators(&mut self, mut left: Expr, weakest: u8) -> Parsed<Expr> {
        let mut compared = false;
        loop {
            if CAST >= weakest && self.eat("as") {
                self.deepen()?;
                let ty = self.cast_type()?;
                left = Expr { at: left.at.to(ty.at), kind: ExprKind::Cast(Box::new(left), Box::new(ty)) };
                continue;
            }
            let operator = self.operator();
            let found = binary_operator(&operator).filter(|_| !(self.in_angles && operator.starts_with('>')));
            let Some((op, strength)) = found.filter(|&(_, strength)| strength >= weakest) else { return Ok(left) };
            if strength == COMPARISON && std::mem::replace(&mut compared, true) {
                return self.fail(self.here(), "comparisons cannot be chained; write `a < b && b < c`");
            }
            self.deepen()?;
            let mut operands = vec![left];
            while (operands.len() == 1 || strength < COMPARISON) && self.eat(&operator) {
                if op == BinOp::Add && self.sees("+") {
                    return self.fail(self.here(), "there is no `++`; write `+= 1`");
                }
                operands.push(self.binary(strength + 1)?);
            }
            left = chain(op, operands);
        }
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let first = self.position;
        if let Some(fragment) = self.fragment() {
            return self.postfix(fragment);
        }
        let Kind::Punct(prefix @ ('!' | '-' | '&' | '*'), _) = self.kind(0) else {
            let operand = self.operand()?;
            return self.postfix(operand);
        };
        self.position += 1;
        if *prefix == '&' {
            self.eat("mut");
        }
        let operand = Box::new(self.nested(Self::unary)?);
        let kind = match prefix {
            '!' => ExprKind::Not(operand),
            '-' => ExprKind::Negate(operand),
            '&' => ExprKind::Borrow(operand),
            _ => ExprKind::Deref(operand),
        };
        Ok(Expr { at: self.since(first), kind })
    }

    /// Takes a `macro_rules!` fragment as one operand, if one begins here and is an expression.
    fn fragment(&mut self) -> Option<Expr> {
        let start = self.position;
        let end = self.tokens[start].fragment_end.filter(|&end| end <= self.end)?;
        if !self.tried_fragments.insert(start) {
            return None;
        }
        let earlier = std::mem::take(&mut self.errors);
        let result = self.up_to(end, |parser| parser.nested(Self::range)).ok();
        let found = std::mem::replace(&mut self.errors, earlier);
        match result {
            Some(_) => self.errors.merge(found),
            None => self.position = start,
        }
        result
    }

    /// Applies the calls, indices and fields that follow.
    pub(super) fn postfix(&mut self, mut base: Expr) -> Parsed<Expr> {
        let first = base.at.first;
        loop {
            let kind = if self.is_open(0, Delimiter::Bracket) {
                self.deepen()?;
                ExprKind::Index(Box::new(base), Box::new(self.group(Delimiter::Bracket, Self::expr)?))
            } else if self.is_open(0, Delimiter::Parenthesis) {
                self.deepen()?;
                let ExprKind::Path(path) = base.kind else { return self.expected("an operator or `;`") };
                ExprKind::Call(path, self.parenthesized(Self::expr)?.0)
            } else if self.eat("?") {
                self.deepen()?;
                ExprKind::Try(Box::new(base))
            } else if self.eat(".") {
                self.deepen()?;
                self.member_of(base)?
            } else {
                return Ok(base);
            };
            base = Expr { at: self.since(first), kind };
        }
    }

    fn member_of(&mut self, mut base: Expr) -> Parsed<ExprKind> {
        if *self.kind(0) == Kind::Literal {
            let (at, mut text) = (self.here(), self.tokens[self.position].spelling());
            self.position += 1;
            // `pair.0.1` arrives with `0.1` as one token.
            if let Some((outer, inner)) = text.clone().split_once('.') {
                let kind = ExprKind::Field(Box::new(base), Name { text: outer.to_owned(), at });
                (base, text) = (Expr { at, kind }, inner.to_owned());
            }
            return Ok(ExprKind::Field(Box::new(base), Name { text, at }));
        }
        let name = self.name("a method or a local's name")?;
        if self.eat("::") {
            self.skip_angles()?;
        }
        if self.is_open(0, Delimiter::Parenthesis) {
            return Ok(ExprKind::Method(Box::new(base), name, self.parenthesized(Self::expr)?.0));
        }
        Ok(ExprKind::Field(Box::new(base), name))
    }
}
