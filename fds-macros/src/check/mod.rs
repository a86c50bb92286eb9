//! The second stage: resolves names, infers types, and finds the mistakes that need no inlining to be seen.
//!
//! A function is checked once, when it is first called, however often it will be inlined. After a mistake the
//! expression gets a type that agrees with everything, so that one slip gives one error.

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
mod overlap;
mod patterns;
mod properties;
mod references;
mod routes;
mod rules;
mod sequences;
pub(crate) mod tree;
mod type_syntax;
pub(crate) mod types;
mod wrappers;

use std::collections::{BTreeMap, BTreeSet};

use crate::errors::Errors;
use crate::parse::ast::{self, Name};
use crate::tokens::{Loc, Tokens};
pub(crate) use assignment::root;
pub(crate) use atomics::objection;
use names::Meaning;
use routes::Routes;
use tree::{Effects, Expr, Kind, Local, TargetId};
use types::{Flow, Type, Types};

/// The mistake of an operand whose steps could not be taken where Rust evaluates it.
const TAKES_A_STEP: &str = "a part of this takes a step of its own; compute it with `let` first";

pub(crate) fn system(source: &ast::System, tokens: &Tokens) -> Result<tree::System, Errors> {
    let mut checker = Checker {
        source,
        tokens,
        errors: Errors::default(),
        types: Types::new(),
        fixed: Vec::new(),
        locals: Vec::new(),
        constants: Vec::new(),
        variables: Vec::new(),
        functions: Vec::new(),
        names: BTreeMap::new(),
        index_types: Vec::new(),
        actions: BTreeMap::new(),
        mentions: Vec::new(),
        deferred: Vec::new(),
        wrong_orderings: Vec::new(),
        routes: Routes::default(),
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
    fixed: Vec<Expr>,
    locals: Vec<Local>,
    constants: Vec<Declared<'a>>,
    variables: Vec<(ast::Storage, Declared<'a>)>,
    functions: Vec<Callee<'a>>,
    /// What each name means in the system (`None`) or in one process.
    names: BTreeMap<(Option<usize>, &'a str), Meaning>,
    /// The type of each process's index.
    index_types: Vec<Type>,
    /// The argument types of each visible action, from its first rule.
    actions: BTreeMap<&'a str, Vec<Type>>,
    /// The labels in each `at`, to be looked up once all processes are known.
    mentions: Vec<(usize, Name)>,
    /// What can be judged only once every type is known.
    deferred: Vec<(Loc, Type, expr::Demand)>,
    wrong_orderings: Vec<(Loc, String)>,
    /// The routes of all the processes checked so far.
    routes: Routes,
    /// By variable, the warning that two routes lead to it.
    warnings: BTreeMap<usize, (Loc, String)>,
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
    /// The labels that it jumps to but leaves to its callers.
    gotos: Vec<Name>,
    routes: Routes,
}

/// Where in a process, function or property the checker is.
#[derive(Default)]
struct Body<'a> {
    process: Option<usize>,
    /// Innermost last.
    scope: Vec<(&'a str, Meaning)>,
    targets: Vec<Target<'a>>,
    /// The type that `return` takes.
    result: Option<Type>,
    /// Whether there is a `return` or `?`.
    returns: bool,
    labels: BTreeSet<&'a str>,
    /// The labels of the functions called.
    called_labels: BTreeSet<&'a str>,
    gotos: Vec<Name>,
    /// For each variable or function that was reached through undeclared fields, as in `self.lock.state`: those fields.
    ways: BTreeMap<&'a str, String>,
    routes: Routes,
    /// Of the expression being checked, so far.
    effects: Effects,
    restriction: Option<Restriction>,
    in_invariant: bool,
}

/// What a `break` or `continue` may name.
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
    /// The locals from this number on were declared inside it.
    first_local: usize,
}

impl Checker<'_> {
    fn error(&mut self, at: Loc, message: impl Into<String>) -> (Kind, Type) {
        self.errors.add(at, message);
        (Kind::Error, Type::MISTAKE)
    }

    /// A node that stands for something the user wrote another way.
    fn derived(&self, at: Loc, ty: Type, kind: Kind) -> Expr {
        Expr { at, ty, effects: self.body.effects, compound: kind.is_compound(), kind }
    }

    /// As [`Self::derived`], for a node whose effects are only those of what `build` checks.
    fn apart(&mut self, at: Loc, build: impl FnOnce(&mut Self) -> (Kind, Type)) -> Expr {
        let outer = std::mem::take(&mut self.body.effects);
        let (kind, ty) = build(self);
        let built = self.derived(at, ty, kind);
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

    /// Reports a value of type `found` where `wanted` is needed.
    fn agree(&mut self, at: Loc, found: Type, wanted: Type, flow: Flow) {
        use types::Shape::{Bool, Ignored, Int, Option, Stamp, Unknown};
        if matches!(self.types.shape(wanted), Ignored) || self.types.unify(found, wanted, flow) {
            return;
        }
        let alike = |one, other| std::mem::discriminant(self.types.shape(one)) == std::mem::discriminant(other);
        let mend = match (self.types.shape(wanted), self.types.shape(found)) {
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
        self.errors.add(at, format!("expected {}, found {}{mend}", self.spell(wanted), self.spell(found)));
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
