//! The typed tree of a checked system, in which names are resolved and syntactic sugar is gone.
//!
//! Start reading at [`System`] for the declarations, and at [`Kind`] for the expressions and statements.

mod expr;

use std::collections::BTreeSet;

pub(crate) use expr::*;

use super::types::{ConstExprId, Type, Types};
use crate::ir::{Claim, Direction};
use crate::parse::ast::{LabelRange, Name, Scheduling, Storage};
use crate::tokens::TokenRange;

/// Indexes [`System::locals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LocalId(pub usize);

/// Tells one loop or labelled block from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TargetId(pub usize);

pub(crate) struct System {
    pub types: Types,
    pub const_exprs: Vec<Expr>,
    pub constants: Vec<Definition>,
    /// The `shared`, `data` and `local` variables.
    pub variables: Vec<Variable>,
    pub locals: Vec<Local>,
    pub functions: Vec<Function>,
    pub processes: Vec<Process>,
    pub assumptions: Vec<Assumption>,
    pub properties: Vec<Property>,
    /// The orderings that std rejects where they stand. They are reported with those that only inlining shows.
    pub wrong_orderings: Vec<(TokenRange, String)>,
    /// The source that would mean something else in Rust, each with what a warning says after quoting it.
    pub warnings: Vec<(TokenRange, String)>,
    /// The loops and blocks that some `break` leaves.
    pub broken: BTreeSet<TargetId>,
}

pub(crate) struct Definition {
    pub at: TokenRange,
    pub name: Name,
    pub ty: Type,
    pub value: Expr,
}

pub(crate) struct Variable {
    pub storage: Storage,
    pub owner: Option<usize>,
    pub definition: Definition,
}

/// A name that a pattern, a parameter list or a binder brings in.
pub(crate) struct Local {
    pub name: Name,
    pub ty: Type,
    pub kind: LocalKind,
    /// Whether the user wrote `ty`, so that it limits the values.
    pub annotated: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LocalKind {
    Immutable,
    Mutable,
    /// Another name for a place.
    Reference,
    Counter,
    Binder,
}

pub(crate) struct Function {
    pub params: Vec<Pattern>,
    pub result: Type,
    pub body: Expr,
    pub form: BodyKind,
    /// Whether the function has a `return`.
    pub returns: bool,
}

/// The kind of a function's body, which decides how a call is inlined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BodyKind {
    Expression,
    /// One expression with no value, such as a `store`.
    Action,
    Statements,
}

impl BodyKind {
    /// Whether a call is part of its caller's expression. For an action with private arguments that makes no difference
    /// to the steps, and a trace is clearer if it quotes the function.
    pub fn is_expression(self, args: &[Expr]) -> bool {
        self == Self::Expression || (self == Self::Action && args.iter().any(|arg| arg.effects.shared))
    }
}

pub(crate) struct Process {
    pub family: Option<(ConstExprId, ConstExprId)>,
    pub rules: Vec<Rule>,
    pub body: Expr,
}

pub(crate) struct Rule {
    pub at: TokenRange,
    pub scheduling: Scheduling<Expr>,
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

pub(crate) struct Binder {
    pub local: LocalId,
    pub values: Values,
}

/// What a binder, a loop or `any` ranges over.
pub(crate) enum Values {
    /// A range, with its start and its exclusive end.
    Range(Box<Expr>, Box<Expr>),
    All(Type, TokenRange),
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
    pub claim: Claim<Expr, Expr>,
}
