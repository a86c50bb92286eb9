//! The parser's position, and the small moves from which the grammar is built.

use std::collections::HashSet;

use proc_macro2::{Delimiter, Spacing};

use super::ast::Name;
use crate::errors::Errors;
use crate::limits;
use crate::tokens::{Kind, TokenRange, Tokens};

/// A parse has failed, and its error has been recorded.
pub(super) struct Failed;

pub(super) type Parsed<T> = Result<T, Failed>;

/// Rust's operators, longest first, so that the first match is the whole operator.
const OPERATORS: [&str; 25] = [
    "<<=", ">>=", "..=", "...", "::", ":=", "->", "=>", "==", "!=", "<=", ">=", "&&", "||", "+=", "-=", "*=", "/=",
    "%=", "^=", "&=", "|=", "<<", ">>", "..",
];

const RUST_KEYWORDS: [&str; 28] = [
    "as", "await", "break", "const", "continue", "else", "enum", "false", "fn", "for", "if", "impl", "in", "let",
    "loop", "match", "mod", "move", "mut", "pub", "ref", "return", "static", "struct", "true", "unsafe", "use",
    "while",
];

pub(super) struct Parser<'a> {
    pub tokens: &'a Tokens,
    pub position: usize,
    /// The end of the group being parsed.
    pub end: usize,
    pub depth: usize,
    /// Whether a brace here would open the body of an `if`, a loop or a rule.
    pub in_condition: bool,
    /// Whether a `>` here would close a list of type arguments.
    pub in_angles: bool,
    /// The `macro_rules!` fragments that were already tried as one operand.
    pub tried_fragments: HashSet<usize>,
    pub errors: Errors,
}

impl<'a> Parser<'a> {
    pub fn new(tokens: &'a Tokens) -> Self {
        Self {
            tokens,
            position: 0,
            end: tokens.end(),
            depth: 0,
            in_condition: false,
            in_angles: false,
            tried_fragments: HashSet::new(),
            errors: Errors::default(),
        }
    }

    pub fn at_end(&self) -> bool {
        self.position >= self.end
    }

    pub fn kind(&self, ahead: usize) -> &'a Kind {
        if self.position + ahead < self.end { &self.tokens[self.position + ahead].kind } else { &Kind::End }
    }

    pub fn here(&self) -> TokenRange {
        TokenRange::token(self.position)
    }

    /// The tokens from `first` to the last one taken.
    pub fn since(&self, first: usize) -> TokenRange {
        TokenRange { first, last: self.position.saturating_sub(1).max(first) }
    }

    pub fn fail<T>(&mut self, at: TokenRange, message: impl Into<String>) -> Parsed<T> {
        self.errors.add(at, message);
        Err(Failed)
    }

    pub fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        let operator = self.operator();
        let at = TokenRange { first: self.position, last: self.position + operator.len().max(1) - 1 };
        match (operator.as_str(), &self.tokens[self.position].kind) {
            (":=", _) => self.fail(at, "`:=` is not an operator; write `=`, as in Rust"),
            (_, Kind::End) => self.fail(at, format!("expected {what} after this")),
            _ => self.fail(at, format!("expected {what}, found `{}`", self.tokens.text(at))),
        }
    }

    pub fn word(&self, ahead: usize) -> Option<&'a str> {
        match self.kind(ahead) {
            Kind::Word(word) => Some(word),
            _ => None,
        }
    }

    /// Whether a word that could name something stands there.
    pub fn is_name(&self, ahead: usize) -> bool {
        self.word(ahead).is_some_and(|word| !RUST_KEYWORDS.contains(&word))
    }

    pub fn is_char(&self, ahead: usize, wanted: char) -> bool {
        matches!(self.kind(ahead), Kind::Punct(punct, _) if *punct == wanted)
    }

    pub fn is_open(&self, ahead: usize, wanted: Delimiter) -> bool {
        matches!(self.kind(ahead), Kind::Open(delimiter, _) if *delimiter == wanted)
    }

    /// The whole operator that stands here; empty if there is none.
    pub fn operator(&self) -> String {
        self.operator_at(0)
    }

    pub fn operator_at(&self, ahead: usize) -> String {
        let mut joined = String::new();
        while let Kind::Punct(punct, spacing) = self.kind(ahead + joined.len()) {
            joined.push(*punct);
            if *spacing == Spacing::Alone || joined.len() == 3 {
                break;
            }
        }
        if joined.len() > 1 {
            joined.truncate(OPERATORS.iter().find(|&known| joined.starts_with(known)).map_or(1, |known| known.len()));
        }
        joined
    }

    /// Whether this word or whole operator stands here.
    pub fn sees(&self, wanted: &str) -> bool {
        match self.kind(0) {
            Kind::Word(word) => word == wanted,
            Kind::Punct(punct, _) => wanted.starts_with(*punct) && self.operator() == wanted,
            _ => false,
        }
    }

    pub fn eat(&mut self, wanted: &str) -> bool {
        let found = self.sees(wanted);
        if found {
            self.position += if self.word(0).is_some() { 1 } else { wanted.len() };
        }
        found
    }

    /// Takes one character, even from the front of a longer operator.
    pub fn eat_char(&mut self, wanted: char) -> bool {
        let found = self.is_char(0, wanted);
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, wanted: &str) -> Parsed<()> {
        if self.eat(wanted) { Ok(()) } else { self.expected(&format!("`{wanted}`")) }
    }

    /// Takes the `;` that ends a statement or declaration. A missing one at the end of a line stops nothing.
    pub fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        let previous = TokenRange::token(self.position.saturating_sub(1));
        if self.at_end() || self.tokens.start(previous).line < self.tokens.start(self.here()).line {
            self.errors.add(previous, "expected `;` after this");
            return Ok(());
        }
        self.expected("`;`")
    }

    pub fn name(&mut self, what: &str) -> Parsed<Name> {
        match self.word(0) {
            Some(word) if self.is_name(0) => {
                self.position += 1;
                Ok(Name { text: word.trim_start_matches("r#").to_owned(), at: TokenRange::token(self.position - 1) })
            }
            _ => self.expected(what),
        }
    }

    /// Counts one more level of nesting. The caller restores `depth`.
    pub fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            let message = format!("this is nested more than {} levels deep; split it up", limits::NESTING);
            return self.fail(self.here(), message);
        }
        Ok(())
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        let result = self.deepen().and_then(|()| parse(self));
        self.depth = depth;
        result
    }

    /// Parses exactly the tokens up to `end`, and moves there.
    pub fn up_to<T>(&mut self, end: usize, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = (self.end, self.in_condition, self.in_angles);
        (self.end, self.in_condition, self.in_angles) = (end, false, false);
        let mut result = parse(self);
        if result.is_ok() && !self.at_end() {
            result = self.expected(&format!("`{}`", self.tokens[end].spelling()));
        }
        (self.end, self.in_condition, self.in_angles) = outer;
        self.position = end;
        result
    }

    /// Parses the whole inside of a pair of brackets.
    pub fn group<T>(&mut self, wanted: Delimiter, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        match self.kind(0) {
            Kind::Open(delimiter, close) if *delimiter == wanted => {
                self.position += 1;
                let result = self.up_to(*close, parse);
                self.position += 1;
                result
            }
            _ => self.expected(match wanted {
                Delimiter::Parenthesis => "`(`",
                Delimiter::Bracket => "`[`",
                _ => "`{`",
            }),
        }
    }

    /// Parses the rest of the group as a list with commas between and perhaps after.
    pub fn commas<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.at_end() {
            items.push(item(self)?);
            if !self.at_end() {
                self.expect(",")?;
            }
        }
        Ok(items)
    }

    /// Parses a list in parentheses, and returns whether it is just one item with no comma after it.
    pub fn parenthesized<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<(Vec<T>, bool)> {
        let items = self.group(Delimiter::Parenthesis, |parser| parser.commas(item))?;
        let alone = items.len() == 1 && !matches!(self.tokens[self.position - 2].kind, Kind::Punct(',', _));
        Ok((items, alone))
    }

    /// Parses a statement or declaration; if that fails, skips to the next.
    pub fn recovering<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Option<T> {
        let (start, depth) = (self.position, self.depth);
        if let Ok(result) = parse(self) {
            return Some(result);
        }
        let failed_at = std::mem::replace(&mut self.position, start);
        (self.depth, self.in_condition, self.in_angles) = (depth, false, false);
        while !self.at_end() {
            let ends = self.is_char(0, ';') || self.is_open(0, Delimiter::Brace);
            self.position = self.tokens.after(self.position);
            let goes_on = self.sees("else") || (matches!(self.kind(0), Kind::Punct(..)) && !self.sees("#"));
            if ends && self.position >= failed_at && !goes_on {
                break;
            }
        }
        None
    }
}
