//! A system as it was written. Names are not yet resolved, and every statement is a kind of expression.

use crate::integer::Integer;
use crate::ir::{BinOp, Claim, Direction, Fairness};
use crate::tokens::TokenRange;

#[derive(Clone, Debug)]
pub(crate) struct Name {
    /// The name without any `r#`.
    pub text: String,
    pub at: TokenRange,
}

pub(crate) struct System {
    /// The declaration, from its visibility or `system` to its closing brace.
    pub at: TokenRange,
    /// The position of the opening brace.
    pub body: usize,
    pub attributes: Vec<Attribute>,
    pub visibility: Option<TokenRange>,
    pub name: Name,
    pub params: Vec<Param>,
    pub allow_deadlock: bool,
    pub allow_hang: bool,
    pub enums: Vec<Enum>,
    /// The name and type of each `type Name = …`.
    pub aliases: Vec<(Name, Type)>,
    pub items: Items,
    pub processes: Vec<Process>,
    pub assumptions: Vec<Assumption>,
    pub properties: Vec<Property>,
}

/// An attribute that means nothing to the language.
#[derive(Clone)]
pub(crate) struct Attribute {
    pub name: String,
    /// What stands between the brackets.
    pub content: TokenRange,
}

pub(crate) struct Param {
    pub name: Name,
    pub ty: Name,
    pub default: Option<TokenRange>,
}

pub(crate) struct Enum {
    pub attributes: Vec<Attribute>,
    pub name: Name,
    pub variants: Vec<(Vec<Attribute>, Name)>,
}

/// What both a system and a process may declare.
#[derive(Default)]
pub(crate) struct Items {
    pub constants: Vec<Definition>,
    pub variables: Vec<(Storage, Definition)>,
    pub functions: Vec<Function>,
    /// The `E` of each `use E::*`.
    pub imports: Vec<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Storage {
    Shared,
    Data,
    Local,
}

/// A declaration of the form `name: ty = value`, after its keyword.
pub(crate) struct Definition {
    pub at: TokenRange,
    pub name: Name,
    pub ty: Type,
    pub value: Expr,
}

pub(crate) struct Function {
    pub name: Name,
    pub params: Vec<(Pattern, Type)>,
    pub result: Option<Type>,
    pub body: Expr,
}

pub(crate) struct Process {
    pub head: TokenRange,
    pub name: Name,
    pub family: Option<Binder>,
    pub items: Items,
    pub locations: Vec<Name>,
    pub rules: Vec<Rule>,
    /// The process's statements, as a block. It is empty where there are rules.
    pub body: Expr,
}

pub(crate) struct Binder {
    pub name: Name,
    pub values: Expr,
}

pub(crate) struct Rule {
    pub at: TokenRange,
    pub scheduling: Scheduling<Expr>,
    /// The rule's keyword; `None` for `rule`.
    pub direction: Option<Direction>,
    pub name: Name,
    pub args: Vec<Argument>,
    pub from: Vec<LabelRange>,
    pub guard: Option<Expr>,
    pub body: Expr,
}

pub(crate) enum Argument {
    Binder(Binder),
    Value(Expr),
}

/// One label, or a range of them. A missing end is the start or the end of the process.
#[derive(Clone)]
pub(crate) struct LabelRange {
    pub at: TokenRange,
    pub first: Option<Name>,
    pub last: Option<Name>,
    pub inclusive: bool,
}

/// The attributes `#[fair]` and `#[within]`.
pub(crate) struct Scheduling<E> {
    pub fairness: Option<(Fairness, TokenRange)>,
    pub within: Option<Box<Within<E>>>,
}

impl<E> Default for Scheduling<E> {
    fn default() -> Self {
        Self { fairness: None, within: None }
    }
}

pub(crate) struct Within<E> {
    pub at: TokenRange,
    pub lower: E,
    pub upper: Option<E>,
    pub task: Option<Name>,
}

pub(crate) struct Assumption {
    pub at: TokenRange,
    pub name: Name,
    pub binders: Vec<Binder>,
    pub premise: Option<Expr>,
    pub goal: Expr,
}

pub(crate) struct Property {
    pub at: TokenRange,
    pub name: Name,
    pub binders: Vec<Binder>,
    /// What the property says. An `ltl` formula is still one atom.
    pub claim: Claim<Expr, Expr>,
}

pub(crate) struct Type {
    pub at: TokenRange,
    pub kind: TypeKind,
}

pub(crate) enum TypeKind {
    /// The last segment of a path, with its arguments.
    Named(Name, Vec<Type>),
    Range(Box<Expr>),
    Array(Box<Type>, Option<Box<Expr>>),
    Tuple(Vec<Type>),
    Reference(Box<Type>),
    Inferred,
}

pub(crate) struct Path {
    pub at: TokenRange,
    /// The path's segments, of which there is at least one.
    pub segments: Vec<Name>,
}

impl Path {
    /// The name, if the path is nothing more.
    pub fn bare(&self) -> Option<&Name> {
        (self.at.first == self.at.last).then(|| self.last())
    }

    pub fn last(&self) -> &Name {
        &self.segments[self.segments.len() - 1]
    }

    /// The segment before the last.
    pub fn parent(&self) -> Option<&str> {
        self.segments.iter().rev().nth(1).map(|name| name.text.as_str())
    }
}

pub(crate) struct Pattern {
    pub at: TokenRange,
    pub kind: PatternKind,
}

pub(crate) enum PatternKind {
    Wild,
    /// A new variable, unless the name is that of a constant.
    Name {
        name: Name,
        mutable: bool,
        inner: Option<Box<Pattern>>,
    },
    /// A literal, a path or a range of them.
    Value(Box<Expr>),
    Constructor(Name, Box<Pattern>),
    Tuple(Vec<Pattern>),
    Or(Vec<Pattern>),
}

pub(crate) struct Statement {
    pub labels: Vec<Name>,
    pub scheduling: Scheduling<Expr>,
    pub expr: Expr,
    /// Whether a `;` follows the statement.
    pub terminated: bool,
}

pub(crate) struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

pub(crate) struct Expr {
    pub at: TokenRange,
    pub kind: ExprKind,
}

impl Expr {
    /// The name, if the expression is nothing more.
    pub fn bare(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Path(path) => path.bare(),
            _ => None,
        }
    }
}

pub(crate) enum ExprKind {
    Int(i128, Option<Integer>),
    Bool(bool),
    Text(String),
    Path(Path),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Borrow(Box<Expr>),
    Deref(Box<Expr>),
    Binary(BinOp, Box<Expr>, Box<Expr>),
    Cast(Box<Expr>, Box<Type>),
    Range {
        start: Option<Box<Expr>>,
        end: Option<Box<Expr>>,
        inclusive: bool,
    },
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Repeat(Box<Expr>, Box<Expr>),
    Index(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, Name),
    Method(Box<Expr>, Name, Vec<Expr>),
    Call(Path, Vec<Expr>),
    Closure(Vec<Pattern>, Box<Expr>),
    Try(Box<Expr>),
    /// `let pattern = value` as a condition.
    Is(Box<Expr>, Box<Pattern>),
    Matches(Box<Expr>, Box<Pattern>, Option<Box<Expr>>),
    Assert {
        condition: Box<Expr>,
        message: String,
        is_debug: bool,
    },
    Panic(String),
    Assign(Box<Expr>, Option<BinOp>, Box<Expr>),
    Let {
        pattern: Box<Pattern>,
        ty: Option<Box<Type>>,
        value: Option<Box<Expr>>,
        otherwise: Option<Box<Expr>>,
    },
    Const(Box<Definition>),
    Block(Option<Name>, Vec<Statement>),
    If(Box<Expr>, Box<Expr>, Option<Box<Expr>>),
    Match(Box<Expr>, Vec<Arm>),
    Loop(Option<Name>, Box<Expr>),
    While(Option<Name>, Box<Expr>, Box<Expr>),
    For(Option<Name>, Box<Pattern>, Box<Expr>, Box<Expr>),
    Break(Option<Name>, Option<Box<Expr>>),
    Continue(Option<Name>),
    Return(Option<Box<Expr>>),
    Goto(Name),
    Await(Box<Expr>),
    Request(Box<Expr>),
    Release(Box<Expr>),
    Choose(Vec<(Expr, Expr)>),
    Atomic(Box<Expr>),
}
