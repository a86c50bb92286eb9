//! The second stage, which resolves names, infers types, and finds the errors that need no inlining to be seen.
//!
//! It turns the syntax tree into the typed tree of [`tree`]. A function is checked once, when it is first called,
//! however often it will be inlined. After an error the expression gets a type that agrees with everything, so that one
//! slip gives one message.
//!
//! Start reading at [`declarations`], which gives the order of the work, and then at [`expr`], which dispatches on the
//! kind of each expression.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `names`, `members`, `paths`, `references` | What names, `P[j].x`, `self.a.b` and `&x` refer to |
//! | `types`, `type_syntax`, `integers` | Unification, written types, and the integer types that rustc would infer |
//! | `calls`, `methods`, `atomics`, `options`, `sequences` | Calls, most of which are desugared to a few kinds of node |
//! | `control`, `jumps`, `assignment`, `rules`, `properties` | Statements and declarations |
//! | `patterns`, `exhaustive`, `overlap` | Patterns, and whether they cover every value or fit one twice |

mod assignment;
mod atomics;
mod calls;
mod control;
mod declarations;
mod exhaustive;
mod expr;
pub(crate) mod integers;
mod jumps;
mod members;
mod methods;
mod names;
mod options;
mod overlap;
mod paths;
mod patterns;
mod properties;
mod references;
mod rules;
mod sequences;
pub(crate) mod tree;
mod type_syntax;
pub(crate) mod types;

use std::collections::{BTreeMap, BTreeSet};

use crate::errors::Errors;
use crate::parse::ast::{self, Name};
use crate::tokens::{TokenRange, Tokens};
pub(crate) use assignment::root;
pub(crate) use atomics::ordering_error;
use names::Resolution;
use paths::AccessPaths;
use tree::{Effects, Expr, Kind, Local, TargetId};
use types::{Relation, Type, Types};

/// The error for an operand whose steps could not be taken where Rust evaluates it.
const TAKES_A_STEP: &str = "a part of this takes a step of its own; compute it with `let` first";

pub(crate) fn system(source: &ast::System, tokens: &Tokens) -> Result<tree::System, Errors> {
    let mut checker = Checker {
        source,
        tokens,
        errors: Errors::default(),
        types: Types::new(),
        const_exprs: Vec::new(),
        locals: Vec::new(),
        constants: Vec::new(),
        variables: Vec::new(),
        functions: Vec::new(),
        names: BTreeMap::new(),
        index_types: Vec::new(),
        actions: BTreeMap::new(),
        mentions: Vec::new(),
        obligations: Vec::new(),
        wrong_orderings: Vec::new(),
        paths: AccessPaths::default(),
        warnings: BTreeMap::new(),
        open_aliases: Vec::new(),
        targets: 0,
        broken: BTreeSet::new(),
        depth: 0,
        timed: false,
        body: Body::default(),
    };
    let system = checker.declarations();
    checker.errors.or(system)
}

struct Checker<'a> {
    source: &'a ast::System,
    tokens: &'a Tokens,
    errors: Errors,
    types: Types,
    const_exprs: Vec<Expr>,
    locals: Vec<Local>,
    constants: Vec<Declared<'a>>,
    variables: Vec<(ast::Storage, Declared<'a>)>,
    functions: Vec<Callee<'a>>,
    /// What each name means in the system (`None`) or in one process.
    names: BTreeMap<(Option<usize>, &'a str), Resolution>,
    /// The type of each process's index.
    index_types: Vec<Type>,
    /// The argument types of each visible action, from its first rule.
    actions: BTreeMap<&'a str, Vec<Type>>,
    /// The labels in each `at`, to be looked up once all processes are known.
    mentions: Vec<(usize, Name)>,
    /// The obligations that can be checked only once every type is known.
    obligations: Vec<(TokenRange, Type, expr::Obligation)>,
    wrong_orderings: Vec<(TokenRange, String)>,
    /// The paths of all the processes checked so far.
    paths: AccessPaths,
    /// For each variable, the warning that two access paths lead to it.
    warnings: BTreeMap<usize, (TokenRange, String)>,
    /// The type aliases being expanded.
    open_aliases: Vec<usize>,
    targets: usize,
    /// The loops and blocks that some `break` leaves.
    broken: BTreeSet<TargetId>,
    depth: usize,
    /// Whether a `#[within]` has been seen.
    timed: bool,
    body: Body<'a>,
}

/// A constant or variable. Its type is unknown until its declaration has been read.
struct Declared<'a> {
    source: &'a ast::Definition,
    owner: Option<usize>,
    ty: Type,
    value: Option<Expr>,
}

struct Callee<'a> {
    source: &'a ast::Function,
    owner: Option<usize>,
    in_progress: bool,
    checked: Option<tree::Function>,
    labels: BTreeSet<&'a str>,
    /// The labels that the function jumps to but that its callers must define.
    gotos: Vec<Name>,
    paths: AccessPaths,
}

/// The checker's state within one process, function or property.
#[derive(Default)]
struct Body<'a> {
    process: Option<usize>,
    /// The names in scope, innermost last.
    scope: Vec<(&'a str, Resolution)>,
    targets: Vec<Target<'a>>,
    /// The type that `return` takes.
    result: Option<Type>,
    /// Whether there is a `return` or `?`.
    returns: bool,
    labels: BTreeSet<&'a str>,
    /// The labels of the functions called.
    called_labels: BTreeSet<&'a str>,
    gotos: Vec<Name>,
    /// The undeclared fields, as in `self.lock.state`, through which each variable or function was first reached.
    first_paths: BTreeMap<&'a str, String>,
    paths: AccessPaths,
    /// The effects of the expression being checked, so far.
    effects: Effects,
    restriction: Option<Restriction>,
    in_invariant: bool,
}

/// A loop or labelled block, which a `break` or `continue` may name.
struct Target<'a> {
    id: TargetId,
    label: Option<&'a str>,
    is_loop: bool,
    /// The type that `break` takes.
    ty: Type,
}

/// Marks an expression that may read no variable.
#[derive(Clone, Copy)]
struct Restriction {
    what: &'static str,
    allows_index: bool,
    /// The locals from this number on were declared inside the expression.
    first_local: usize,
}

impl Checker<'_> {
    fn error(&mut self, at: TokenRange, message: impl Into<String>) -> (Kind, Type) {
        self.errors.add(at, message);
        (Kind::Error, Type::ERROR)
    }

    /// Builds a node that stands for something the user wrote another way.
    fn desugared(&self, at: TokenRange, ty: Type, kind: Kind) -> Expr {
        Expr { at, ty, effects: self.body.effects, compound: kind.is_compound(), kind }
    }

    /// Builds a node as [`Self::desugared`] does, but with only the effects of what `build` checks.
    fn with_own_effects(&mut self, at: TokenRange, build: impl FnOnce(&mut Self) -> (Kind, Type)) -> Expr {
        let outer = std::mem::take(&mut self.body.effects);
        let (kind, ty) = build(self);
        let built = self.desugared(at, ty, kind);
        self.body.effects = outer.and(built.effects).and(Effects { nested: built.compound, ..Effects::default() });
        built
    }

    fn spell(&self, ty: Type) -> String {
        let enums: Vec<_> = self.source.enums.iter().map(|declared| declared.name.text.as_str()).collect();
        match self.types.spell(ty, &enums) {
            name if name == "integer" => "an integer".to_owned(),
            name => format!("`{name}`"),
        }
    }

    /// Reports a value of type `found` where `expected` is needed.
    fn expect_type(&mut self, at: TokenRange, found: Type, expected: Type, relation: Relation) {
        use types::Shape::{Bool, Ignored, Int, Option, Stamp, Unknown};
        if matches!(self.types.shape(expected), Ignored) || self.types.unify(found, expected, relation) {
            return;
        }
        let alike = |one, other| std::mem::discriminant(self.types.shape(one)) == std::mem::discriminant(other);
        let hint = match (self.types.shape(expected), self.types.shape(found)) {
            (Unknown, _) | (_, Unknown) => {
                return self.errors.add(at, "the type of this is too large, or holds itself");
            }
            (Bool, Int(_)) => "; compare it, as in `x != 0`",
            (Int(_), Bool) => "; convert it with `as u8`",
            (Stamp, Int(_)) => "; a `Stamp` is `0`, `fresh()` or a copy of another",
            (Int(_), Stamp) => "; a `Stamp` can only be copied and compared",
            (Option(inner), other) if alike(*inner, other) => "; wrap it in `Some(…)`",
            (other, Option(inner)) if alike(*inner, other) => "; take the value out with `.unwrap()`",
            _ => "",
        };
        self.errors.add(at, format!("expected {}, found {}{hint}", self.spell(expected), self.spell(found)));
    }

    /// Whether a call has `count` arguments; if not, says so.
    fn arity(&mut self, name: &Name, args: &[ast::Expr], count: usize) -> bool {
        if args.len() != count {
            let plural = if count == 1 { "" } else { "s" };
            self.errors.add(name.at, format!("`{}` takes {count} argument{plural}, not {}", name.text, args.len()));
        }
        args.len() == count
    }
}
