//! The macro's input as one flat list, so that a piece of source is just two positions.
//!
//! Invisible groups, which `macro_rules!` puts round its fragments, leave no tokens, only [`Token::fragment_end`].
//! The list always ends in [`Kind::End`].

use proc_macro2::{Delimiter, Ident, LineColumn, Spacing, Span, TokenStream, TokenTree};

/// The tokens from `first` to `last`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TokenRange {
    pub first: usize,
    pub last: usize,
}

impl TokenRange {
    pub fn token(position: usize) -> Self {
        Self { first: position, last: position }
    }

    /// The tokens from the start of this range to the end of `other`.
    pub fn to(self, other: Self) -> Self {
        Self { first: self.first, last: other.last.max(self.first) }
    }
}

#[derive(Debug, PartialEq)]
pub(crate) enum Kind {
    Word(String),
    Punct(char, Spacing),
    Literal,
    /// An opening bracket, with the position of its `Close`.
    Open(Delimiter, usize),
    Close(Delimiter),
    End,
}

pub(crate) struct Token {
    pub kind: Kind,
    pub span: Span,
    /// The token itself. For an `Open`, this is its whole group.
    pub tree: Option<TokenTree>,
    /// The position after the outermost `macro_rules!` fragment that begins here.
    pub fragment_end: Option<usize>,
}

pub(crate) struct Tokens(Vec<Token>);

impl std::ops::Index<usize> for Tokens {
    type Output = Token;

    fn index(&self, position: usize) -> &Token {
        &self.0[position.min(self.end())]
    }
}

impl Tokens {
    pub fn new(input: TokenStream) -> Self {
        let token = |kind, span, tree| Token { kind, span, tree, fragment_end: None };
        let mut list: Vec<Token> = Vec::new();
        let mut open: Vec<(_, usize, _, _)> = Vec::new();
        let mut rest = input.into_iter();
        loop {
            let Some(tree) = rest.next() else {
                let Some((outer, start, delimiter, span)) = open.pop() else { break };
                let end = list.len();
                if delimiter != Delimiter::None {
                    list[start].kind = Kind::Open(delimiter, end);
                    list.push(token(Kind::Close(delimiter), span, None));
                } else if end > start + 1 {
                    list[start].fragment_end = Some(end);
                }
                rest = outer;
                continue;
            };
            let (kind, span) = match &tree {
                TokenTree::Ident(word) => (Kind::Word(word.to_string()), word.span()),
                TokenTree::Punct(punct) => (Kind::Punct(punct.as_char(), punct.spacing()), punct.span()),
                TokenTree::Literal(literal) => (Kind::Literal, literal.span()),
                TokenTree::Group(group) => {
                    let outer = std::mem::replace(&mut rest, group.stream().into_iter());
                    open.push((outer, list.len(), group.delimiter(), group.span_close()));
                    if group.delimiter() == Delimiter::None {
                        continue;
                    }
                    (Kind::Open(group.delimiter(), 0), group.span_open())
                }
            };
            list.push(token(kind, span, Some(tree)));
        }
        let span = list.last().map_or_else(Span::call_site, |last| last.span);
        list.push(token(Kind::End, span, None));
        Self(list)
    }

    /// The position of [`Kind::End`].
    pub fn end(&self) -> usize {
        self.0.len() - 1
    }

    /// The position after the token or whole group at `position`.
    pub fn after(&self, position: usize) -> usize {
        match self[position].kind {
            Kind::Open(_, close) => close + 1,
            _ => position + 1,
        }
    }

    /// The user's own tokens, to be passed on to rustc.
    pub fn stream(&self, at: TokenRange) -> TokenStream {
        std::iter::successors(Some(at.first), |&position| Some(self.after(position)))
            .take_while(|&position| position <= at.last)
            .filter_map(|position| self[position].tree.clone())
            .collect()
    }

    /// The identifier at a position where the parser found a name.
    pub fn ident(&self, at: TokenRange) -> Ident {
        match &self[at.first].tree {
            Some(TokenTree::Ident(ident)) => ident.clone(),
            _ => unreachable!("a name is an identifier"),
        }
    }

    pub fn start(&self, at: TokenRange) -> LineColumn {
        self[at.first].span.start()
    }

    /// The text of some tokens on one line, spaced as it was written, without comments.
    pub fn text(&self, at: TokenRange) -> String {
        let mut text = String::new();
        let mut previous_end: Option<LineColumn> = None;
        let mut skip_to = at.first;
        for position in at.first..=at.last {
            let token = &self[position];
            if matches!(token.kind, Kind::Punct('#', _))
                && matches!(&self[position + 2].kind, Kind::Word(word) if word == "doc")
            {
                skip_to = self.after(position + 1);
            }
            if position < skip_to {
                continue;
            }
            let spelling = token.spelling();
            let start = token.span.start();
            let spaced = previous_end.is_some_and(|end| {
                let hugs = text.ends_with(['(', '[']) || matches!(&*spelling, "." | "," | ";" | ")" | "]");
                let in_order = end.line == start.line && end.column <= start.column;
                end != start && (in_order || !(hugs || text.ends_with('.')))
            });
            // The trailing comma of arguments that stood on lines of their own.
            if spelling == ")" && text.ends_with(',') && previous_end.is_some_and(|end| end.line < start.line) {
                text.pop();
            }
            if spaced {
                text.push(' ');
            }
            text.push_str(&spelling);
            previous_end = Some(token.span.end());
        }
        text
    }

    /// The lines of a declaration that ends in the braces at `body`, comments and all.
    pub fn listing(&self, at: TokenRange, body: usize) -> Vec<String> {
        let Some(text) = self[body].tree.as_ref().and_then(|group| group.span().source_text()) else {
            return vec![self.text(at)];
        };
        let start = self.start(at);
        let head = self.text(TokenRange { first: at.first, last: body - 1 });
        let gap = match self[body].span.start().line.saturating_sub(start.line) {
            lines @ 1..=32 => "\n".repeat(lines),
            _ => " ".to_owned(),
        };
        format!("{}{head}{gap}{text}", " ".repeat(start.column)).lines().map(str::to_owned).collect()
    }
}

impl Token {
    pub fn spelling(&self) -> String {
        let bracket = |delimiter, [round, square, curly]: [&str; 3]| match delimiter {
            Delimiter::Parenthesis => round.to_owned(),
            Delimiter::Bracket => square.to_owned(),
            _ => curly.to_owned(),
        };
        match &self.kind {
            Kind::Word(word) => word.clone(),
            Kind::Punct(punct, _) => punct.to_string(),
            Kind::Open(delimiter, _) => bracket(*delimiter, ["(", "[", "{"]),
            Kind::Close(delimiter) => bracket(*delimiter, [")", "]", "}"]),
            Kind::Literal | Kind::End => self.tree.as_ref().map(ToString::to_string).unwrap_or_default(),
        }
    }
}
