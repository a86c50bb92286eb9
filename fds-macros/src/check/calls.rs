//! Calls: of the system's functions, of the language's own, and of the enclosing module's.

use super::Checker;
use super::integers::Constraint;
use super::paths::AccessPath;
use super::references::has_reference;
use super::sequences::Elements;
use super::tree::{Binder, Constructor, Effects, Expr, Extern, Kind, LocalKind, Pattern};
use super::types::{Shape, Type};
use crate::errors::suggest;
use crate::integer::Integer;
use crate::ir::{BinOp, Horizon, OrderUse, Quantifier};
use crate::parse::ast::{self, ExprKind, Name, Path, PatternKind};

const STATEMENTS: [&str; 5] = ["fence", "spin_loop", "yield_now", "request", "release"];

impl<'a> Checker<'a> {
    pub(super) fn function_named(&self, name: &str) -> Option<usize> {
        let of = |owner| self.functions.iter().position(|f| f.owner == owner && f.source.name.text == name);
        of(self.body.process).or_else(|| of(None))
    }

    pub(super) fn unknown_function(&mut self, name: &Name) -> (Kind, Type) {
        let visible = self.functions.iter().filter(|f| f.owner.is_none() || f.owner == self.body.process);
        let mut hint = suggest(&name.text, visible.map(|f| f.source.name.text.as_str()).chain(STATEMENTS));
        if hint.is_empty() {
            hint = "; a function called as a statement must be a `fn` inside the system".to_owned();
        }
        self.error(name.at, format!("unknown function `{}`{hint}", name.text))
    }

    pub(super) fn call(&mut self, path: &'a Path, args: &'a [ast::Expr], expected: Type) -> (Kind, Type) {
        let name = path.last();
        let own = path.bare().is_some() || path.parent() == Some("Self");
        let has_closure = args.iter().any(|arg| matches!(arg.kind, ExprKind::Closure(..)));
        if let Some(id) = self.function_named(&name.text).filter(|_| own && !has_closure) {
            return self.own_call(id, None, name, args);
        }
        if let Some(builtin) =
            self.language_call(path, args, expected).or_else(|| self.library_call(path, args, expected))
        {
            return builtin;
        }
        if expected == Type::UNUSED {
            return self.unknown_function(name);
        }
        if has_closure {
            let hint = suggest(&name.text, ["forall", "exists", "count"]);
            return self.error(name.at, format!("`{}` cannot be given a closure{hint}", name.text));
        }
        let args = args.iter().map(|arg| self.infer(arg)).collect();
        self.external(Extern { path: path.at, args: Some(args), projections: Vec::new() })
    }

    /// Checks a call of a function of the system. `receiver` is `self`, or fields of it that the system does not
    /// declare.
    pub(super) fn own_call(
        &mut self,
        id: usize,
        receiver: Option<&ast::Expr>,
        name: &Name,
        args: &'a [ast::Expr],
    ) -> (Kind, Type) {
        self.function(id);
        let callee = &self.functions[id];
        let Some(function) = &callee.checked else {
            let message = format!("`{}` is recursive, but functions are inlined; write a loop instead", name.text);
            return self.error(name.at, message);
        };
        self.body.paths.extend(&callee.paths, &AccessPath::along(receiver, name.at));
        self.body.called_labels.extend(&callee.labels);
        self.body.gotos.extend(callee.gotos.iter().cloned());
        let (params, result): (Vec<_>, _) = (function.params.iter().map(|param| param.ty).collect(), function.result);
        let (form, own_effects) = (function.form, function.body.effects);
        self.arity(name, args, params.len());
        let args: Vec<_> = args.iter().zip(params).map(|(arg, ty)| self.expr(arg, ty)).collect();
        for (arg, (_, written)) in args.iter().zip(&self.functions[id].source.params) {
            match written.kind {
                ast::TypeKind::Reference(_) => self.must_name_one_place(arg),
                _ if has_reference(written) => self.must_be_copy(arg),
                _ => {}
            }
        }
        let effects =
            if form.is_expression(&args) { own_effects } else { Effects { nested: true, ..Effects::default() } };
        self.body.effects = self.body.effects.and(effects);
        (Kind::Call(id, args), result)
    }

    /// Checks a call of a function that the language adds to Rust's. Returns `None` for any other function.
    fn language_call(&mut self, path: &'a Path, args: &'a [ast::Expr], expected: Type) -> Option<(Kind, Type)> {
        let name = path.bare()?;
        Some(match (name.text.as_str(), args) {
            ("forall", [values, body]) => self.quantified(Quantifier::Forall, values, body),
            ("exists", [values, body]) => self.quantified(Quantifier::Exists, values, body),
            ("count", [values, body]) if matches!(body.kind, ExprKind::Closure(..)) => {
                self.quantified(Quantifier::Count, values, body)
            }
            ("forall" | "exists", _) => self.error(name.at, format!("this is written `{}(0..N, |j| …)`", name.text)),
            ("implies", [premise, conclusion]) => {
                let premise = self.condition(premise);
                let denied = Box::new(self.desugared(premise.at, Type::BOOL, Kind::Not(premise)));
                (Kind::Binary(BinOp::Or, denied, self.condition(conclusion)), Type::BOOL)
            }
            ("implies", _) => self.error(name.at, "this is written `implies(p, q)`"),
            ("any", [values]) => {
                let (values, ty) = self.values(values);
                (Kind::Any(values), ty)
            }
            ("fresh", []) => (Kind::Fresh, Type::STAMP),
            ("first", [task]) => self.clock(Horizon::First, name, task)?,
            ("last", [task]) => self.clock(Horizon::Last, name, task)?,
            ("always" | "eventually", [_]) | ("until", [_, _]) => {
                let message =
                    "is temporal: it may stand only in an `ltl` property, under `!`, `&&`, `||` and `implies`";
                self.error(name.at, format!("`{}` {message}", name.text))
            }
            ("request", [place]) if expected == Type::UNUSED => (Kind::Request(self.semaphore(place)), Type::UNIT),
            ("release", [place]) if expected == Type::UNUSED => (Kind::Release(self.semaphore(place)), Type::UNIT),
            _ => return None,
        })
    }

    /// Checks a call of a library function that lock code uses. Returns `None` for any other function.
    fn library_call(&mut self, path: &'a Path, args: &'a [ast::Expr], expected: Type) -> Option<(Kind, Type)> {
        let name = path.last();
        Some(match (path.parent(), name.text.as_str(), args) {
            (None | Some("Option"), "Some", [value]) => self.wrapped(Constructor::Some, value, expected),
            (None | Some("Result"), "Ok", [value]) => self.wrapped(Constructor::Ok, value, expected),
            (None | Some("Result"), "Err", [value]) => self.wrapped(Constructor::Err, value, expected),
            (_, "spin_loop" | "spin_loop_hint" | "yield_now", []) | (_, "compiler_fence", [_]) => {
                (Kind::Hint, Type::UNIT)
            }
            (Some("thread"), "sleep", [_]) => (Kind::Hint, Type::UNIT),
            (None | Some("process"), "abort", []) => (Kind::Panic("reached `abort()`".to_owned()), expected),
            (Some("mem"), "replace", [place, value]) => self.replace(path.at, place, Some(value), false),
            (Some("ptr"), "eq" | "addr_eq", _) => {
                self.error(path.at, "a system has no addresses; compare indices instead")
            }
            (_, "fence", [ordering]) => {
                self.calls_atomic(false);
                (Kind::Fence(Box::new(self.ordering(ordering, OrderUse::Fence))), Type::UNIT)
            }
            (_, "fence", _) => self.error(name.at, "this is written `fence(ordering)`"),
            (_, "wait" | "wait_timeout" | "wake_one" | "wake_all", [place, rest @ ..])
                if expected == Type::UNUSED || matches!(place.kind, ExprKind::Borrow(_)) || name.text != "wait" =>
            {
                self.atomic(place, name, rest)?
            }
            (None | Some("cmp"), "min", [left, right]) => self.binary(BinOp::Min, left, right),
            (None | Some("cmp"), "max", [left, right]) => self.binary(BinOp::Max, left, right),
            (Some("array"), "from_fn", [element]) => self.tabulated(element, expected),
            (Some(parent), "new", [value]) if parent.starts_with("Atomic") || parent == "UnsafeCell" => {
                let value = self.expr(value, expected);
                (value.kind, value.ty)
            }
            (Some(parent), "from", [value]) => {
                let ty = self.types.rust(Integer::named(parent)?);
                self.cast(value, ty, path.at)
            }
            _ => return None,
        })
    }

    fn wrapped(&mut self, constructor: Constructor, value: &'a ast::Expr, expected: Type) -> (Kind, Type) {
        let (ty, inner) = self.constructed_type(constructor, expected);
        (Kind::Construct(constructor, Box::new(self.expr(value, inner))), ty)
    }

    /// Returns an option or result type that shares what it can with `like`, and the type of this constructor's
    /// content.
    pub(super) fn constructed_type(&mut self, constructor: Constructor, like: Type) -> (Type, Type) {
        let (first, second) = (self.part_of(like, 0), self.part_of(like, 1));
        match constructor {
            Constructor::Some => (self.types.add(Shape::Option(first)), first),
            Constructor::Ok => (self.types.add(Shape::Result(first, second)), first),
            Constructor::Err => (self.types.add(Shape::Result(first, second)), second),
        }
    }

    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        values: &'a ast::Expr,
        body: &'a ast::Expr,
    ) -> (Kind, Type) {
        let checked = match Elements::of(values) {
            Some(elements) => self.tested_elements(&elements, body),
            None => {
                let (values, ty) = self.values(values);
                self.indexed(body, ty, Type::BOOL).map(|(local, body)| (Binder { local, values }, body))
            }
        };
        checked.map_or((Kind::Error, Type::ERROR), |(binder, body)| self.quantifier(quantifier, binder, body))
    }

    pub(super) fn quantifier(&mut self, quantifier: Quantifier, binder: Binder, body: Expr) -> (Kind, Type) {
        // The body runs many times, so one call in it counts as several.
        self.body.effects = self.body.effects.and(body.effects);
        let ty = if quantifier == Quantifier::Count { self.types.int_with(Constraint::Opaque) } else { Type::BOOL };
        (Kind::Quantified(quantifier, Box::new(binder), Box::new(body)), ty)
    }

    fn tabulated(&mut self, element: &'a ast::Expr, expected: Type) -> (Kind, Type) {
        let (index, inner) = (self.types.rust(Integer::U64), self.part_of(expected, 0));
        let Some((local, body)) = self.indexed(element, index, inner) else { return (Kind::Error, Type::ERROR) };
        (Kind::Tabulate(Some(local), Box::new(body)), self.types.add(Shape::Array(inner, None)))
    }

    /// Checks a closure whose one parameter is a binder.
    fn indexed(&mut self, closure: &'a ast::Expr, index: Type, result: Type) -> Option<(super::tree::LocalId, Expr)> {
        let (params, body) = self.closure_parts(closure, 1)?;
        Some(self.scoped(|checker| {
            let local = checker.index_pattern(&params[0], index, LocalKind::Binder);
            (local, checker.closure_body(body, result))
        }))
    }

    /// Checks the variable of a loop or quantifier: a name, or `_`.
    pub(super) fn index_pattern(
        &mut self,
        pattern: &'a ast::Pattern,
        ty: Type,
        kind: LocalKind,
    ) -> super::tree::LocalId {
        if let PatternKind::Name { name, inner: None, .. } = &pattern.kind {
            return self.bind_name(name, ty, kind);
        }
        if !matches!(pattern.kind, PatternKind::Wild) {
            self.errors.add(pattern.at, "expected a name or `_`");
        }
        self.add_local(&Name { text: "_".to_owned(), at: pattern.at }, ty, kind)
    }

    /// Checks a closure with one parameter of type `param`, or with none.
    pub(super) fn closure(
        &mut self,
        closure: &'a ast::Expr,
        param: Option<Type>,
        result: Type,
    ) -> Option<(Pattern, Expr)> {
        let (params, body) = self.closure_parts(closure, param.is_some().into())?;
        Some(self.scoped(|checker| {
            let pattern = match param {
                Some(ty) => checker.irrefutable(&params[0], ty, None, false),
                None => Pattern { ty: Type::UNIT, kind: super::tree::PatternKind::Wild },
            };
            (pattern, checker.closure_body(body, result))
        }))
    }

    pub(super) fn closure_parts(
        &mut self,
        closure: &'a ast::Expr,
        count: usize,
    ) -> Option<(&'a [ast::Pattern], &'a ast::Expr)> {
        match &closure.kind {
            ExprKind::Closure(params, body) if params.len() == count => return Some((params, body)),
            _ if count == 0 => self.errors.add(closure.at, "expected a closure with no parameter, `|| …`"),
            _ => self.errors.add(closure.at, "expected a closure with one parameter, such as `|j| …`"),
        }
        None
    }

    /// Checks the body of a closure. Its `let`s and `return`s take no steps, so the body counts as one expression.
    pub(super) fn closure_body(&mut self, body: &'a ast::Expr, result: Type) -> Expr {
        let targets = std::mem::take(&mut self.body.targets);
        let outer = (self.body.result.replace(result), self.body.returns, self.body.effects.nested);
        self.body.returns = false;
        let mut checked = self.expr(body, result);
        if checked.compound || self.body.returns {
            (checked.effects.nested, self.body.effects.nested) = (false, outer.2);
            let effects = checked.effects;
            checked = Expr { effects, ..self.desugared(body.at, result, Kind::Closure(Box::new(checked))) };
        }
        (self.body.targets, self.body.result, self.body.returns) = (targets, outer.0, outer.1);
        checked
    }
}
