//! The methods of integers, options, results, arrays and ranges. Most stand for a `match`.

use super::Checker;
use super::atomics::ATOMIC_METHODS;
use super::members::is_self;
use super::tree::{Arm, Builtin, Expr, Kind, LocalKind, Match, Pattern, PatternKind, Projection, Wrapper};
use super::types::{Flow, Shape, Type};
use crate::errors::suggest;
use crate::integer::Integer;
use crate::ir::{BinOp, Quantifier};
use crate::parse::ast::{self, ExprKind, Name};
use crate::tokens::Loc;

const ARITHMETIC: [(&str, Builtin); 12] = [
    ("wrapping_add", Builtin::Wrapping(BinOp::Add)),
    ("wrapping_sub", Builtin::Wrapping(BinOp::Sub)),
    ("wrapping_mul", Builtin::Wrapping(BinOp::Mul)),
    ("checked_add", Builtin::Checked(BinOp::Add)),
    ("checked_sub", Builtin::Checked(BinOp::Sub)),
    ("checked_mul", Builtin::Checked(BinOp::Mul)),
    ("saturating_add", Builtin::Saturating(BinOp::Add)),
    ("saturating_sub", Builtin::Saturating(BinOp::Sub)),
    ("saturating_mul", Builtin::Saturating(BinOp::Mul)),
    ("pow", Builtin::Pow),
    ("rem_euclid", Builtin::RemEuclid),
    ("abs", Builtin::Abs),
];

/// The other methods, with the number of their arguments.
const OTHERS: [(&str, usize); 24] = [
    ("min", 1),
    ("max", 1),
    ("abs_diff", 1),
    ("clamp", 2),
    ("is_multiple_of", 1),
    ("len", 0),
    ("get", 0),
    ("clone", 0),
    ("is_some", 0),
    ("is_none", 0),
    ("is_ok", 0),
    ("is_err", 0),
    ("is_some_and", 1),
    ("is_ok_and", 1),
    ("unwrap", 0),
    ("unwrap_err", 0),
    ("expect", 1),
    ("unwrap_or", 1),
    ("unwrap_or_else", 1),
    ("ok", 0),
    ("map", 1),
    ("map_or", 2),
    ("then", 1),
    ("then_some", 1),
];

impl<'a> Checker<'a> {
    pub(super) fn method(
        &mut self,
        at: Loc,
        receiver: &'a ast::Expr,
        name: &'a Name,
        args: &'a [ast::Expr],
        wanted: Type,
    ) -> (Kind, Type) {
        if is_self(receiver) {
            return match self.function_named(&name.text) {
                Some(id) => self.own_call(id, name, args),
                None => self.unknown_function(name),
            };
        }
        let special = self.location_test(at, receiver, name, args).or_else(|| self.atomic(receiver, name, args));
        if let Some(special) = special.or_else(|| self.range_method(receiver, name, args)) {
            return special;
        }
        if let Some(&(_, builtin)) = ARITHMETIC.iter().find(|(method, _)| *method == name.text) {
            return self.arithmetic(builtin, receiver, name, args);
        }
        let Some(&(method, count)) = OTHERS.iter().find(|(method, _)| *method == name.text) else {
            self.infer(receiver);
            let known =
                ATOMIC_METHODS.map(|m| m.0).into_iter().chain(ARITHMETIC.map(|m| m.0)).chain(OTHERS.map(|m| m.0));
            let mut mend = suggest(&name.text, known);
            if mend.is_empty() {
                mend = "; put the call in a function outside the system, and call that".to_owned();
            }
            return self.error(name.at, format!("unknown method `{}`{mend}", name.text));
        };
        match method {
            _ if !self.arity(name, args, count) => (Kind::Error, Type::MISTAKE),
            "min" => self.binary(BinOp::Min, receiver, &args[0]),
            "max" => self.binary(BinOp::Max, receiver, &args[0]),
            "abs_diff" => {
                let (difference, ty) = self.binary(BinOp::Sub, receiver, &args[0]);
                (Kind::Builtin(Builtin::Abs, vec![self.derived(at, ty, difference)]), ty)
            }
            "len" => self.len(receiver),
            "clamp" => {
                let (raised, ty) = self.binary(BinOp::Max, receiver, &args[0]);
                (Kind::Binary(BinOp::Min, Box::new(self.derived(at, ty, raised)), Box::new(self.integer(&args[1]))), ty)
            }
            "is_multiple_of" => {
                (Kind::Builtin(Builtin::IsMultiple, vec![self.integer(receiver), self.integer(&args[0])]), Type::BOOL)
            }
            "map_or" => {
                let (mapped, ty) = self.wrapper_method(receiver, "map", &args[1..]);
                let (wrapper, inner) = (self.success_of(ty), self.part_of(ty, 0));
                (
                    Kind::Builtin(
                        Builtin::UnwrapOr(wrapper),
                        vec![self.derived(at, ty, mapped), self.expr(&args[0], inner)],
                    ),
                    inner,
                )
            }
            // `*cell.get()` is how code reaches into an `UnsafeCell`.
            "clone" | "get" => (self.expr(receiver, wanted).kind, wanted),
            "then" | "then_some" => self.then(receiver, &args[0], method == "then", wanted),
            _ => self.wrapper_method(receiver, method, args),
        }
    }

    fn range_method(&mut self, range: &'a ast::Expr, name: &Name, args: &'a [ast::Expr]) -> Option<(Kind, Type)> {
        Some(match (&range.kind, name.text.as_str(), args) {
            (ExprKind::Range { .. }, "all", [body]) => self.quantified(Quantifier::Forall, range, body),
            (ExprKind::Range { .. }, "any", [body]) => self.quantified(Quantifier::Exists, range, body),
            (ExprKind::Range { .. }, "contains", [value]) => {
                let value = self.integer(value);
                let pattern = Pattern { ty: value.ty, kind: self.value_pattern(range, value.ty) };
                (Kind::Is(Box::new(value), Box::new(pattern)), Type::BOOL)
            }
            (ExprKind::Method(range, filter, body), "count", []) if filter.text == "filter" && body.len() == 1 => {
                self.quantified(Quantifier::Count, range, &body[0])
            }
            _ => return None,
        })
    }

    fn arithmetic(
        &mut self,
        builtin: Builtin,
        receiver: &'a ast::Expr,
        name: &Name,
        args: &'a [ast::Expr],
    ) -> (Kind, Type) {
        let mut operands = vec![self.integer(receiver)];
        self.arity(name, args, (builtin != Builtin::Abs).into());
        operands.extend(args.iter().map(|arg| self.integer(arg)));
        let ty = operands[0].ty;
        let ty = match builtin {
            Builtin::Checked(_) => self.types.add(Shape::Option(ty)),
            Builtin::Wrapping(_) | Builtin::Saturating(_) => ty,
            _ => {
                let result = self.types.int();
                self.types.unify(result, ty, Flow::Compare);
                result
            }
        };
        (Kind::Builtin(builtin, operands), ty)
    }

    fn len(&mut self, array: &'a ast::Expr) -> (Kind, Type) {
        let (array, usize) = (self.infer(array), self.types.rust(Integer::U64));
        if let Kind::Extern(mut external) = array.kind {
            external.projections.push(Projection::Length);
            return (Kind::Extern(external), usize);
        }
        let element = self.types.unknown();
        let any_array = self.types.add(Shape::Array(element, None));
        self.agree(array.at, array.ty, any_array, Flow::Compare);
        (Kind::Builtin(Builtin::Length, vec![array]), usize)
    }

    fn then(&mut self, condition: &'a ast::Expr, value: &'a ast::Expr, lazy: bool, wanted: Type) -> (Kind, Type) {
        let (condition, (ty, inner)) = (self.condition(condition), self.wrapper_type(Wrapper::Some, wanted));
        let value =
            if lazy { self.closure(value, None, inner).map(|(_, body)| body) } else { Some(self.expr(value, inner)) };
        let Some(value) = value else { return (Kind::Error, Type::MISTAKE) };
        let at = value.at;
        if !lazy && (value.effects.calls() > 0 || value.effects.nested) {
            return self.error(at, "`then_some` always evaluates this; bind it with `let` first, or use `then`");
        }
        let (some, none) =
            (self.derived(at, ty, Kind::Wrap(Wrapper::Some, Box::new(value))), self.derived(at, ty, Kind::None));
        (Kind::If(condition, Box::new(some), Some(Box::new(none))), ty)
    }

    fn wrapper_method(&mut self, receiver: &'a ast::Expr, method: &str, args: &'a [ast::Expr]) -> (Kind, Type) {
        let value = self.infer(receiver);
        let wrapper = match method {
            "is_err" | "unwrap_err" => Wrapper::Err,
            "is_ok" | "is_ok_and" | "ok" => Wrapper::Ok,
            "is_some" | "is_some_and" | "is_none" => Wrapper::Some,
            _ => self.success_of(value.ty),
        };
        let (at, (whole, inner)) = (value.at, self.wrapper_type(wrapper, value.ty));
        self.agree(at, value.ty, whole, Flow::Copy);
        let holding = |pattern| Pattern { ty: whole, kind: PatternKind::Wrapped(wrapper, Box::new(pattern)) };
        let wild = |ty| Pattern { ty, kind: PatternKind::Wild };
        let is = |value| Kind::Is(Box::new(value), Box::new(holding(wild(inner))));
        let (arms, ty) = match method {
            "is_some" | "is_ok" | "is_err" => return (is(value), Type::BOOL),
            "is_none" => return (Kind::Not(Box::new(self.derived(at, Type::BOOL, is(value)))), Type::BOOL),
            "unwrap" | "unwrap_err" | "expect" => return (Kind::Builtin(Builtin::Unwrap(wrapper), vec![value]), inner),
            "unwrap_or" => {
                return (Kind::Builtin(Builtin::UnwrapOr(wrapper), vec![value, self.expr(&args[0], inner)]), inner);
            }
            "is_some_and" | "is_ok_and" => {
                let no = (wild(whole), self.derived(at, Type::BOOL, Kind::Const(0)));
                (
                    self.closure(&args[0], Some(inner), Type::BOOL)
                        .map(|(pattern, body)| [(holding(pattern), body), no]),
                    Type::BOOL,
                )
            }
            "ok" => {
                let ty = self.types.add(Shape::Option(inner));
                let (pattern, content) = self.content(at, wrapper, whole);
                let some = self.derived(at, ty, Kind::Wrap(Wrapper::Some, Box::new(content)));
                (Some([(pattern, some), (wild(whole), self.derived(at, ty, Kind::None))]), ty)
            }
            "unwrap_or_else" => {
                let error = (wrapper == Wrapper::Ok).then(|| self.part_of(whole, 1));
                let failure =
                    |pattern| Pattern { ty: whole, kind: PatternKind::Wrapped(Wrapper::Err, Box::new(pattern)) };
                let fallback = self.closure(&args[0], error, inner);
                let fallback = fallback.map(|(pattern, body)| (error.map_or(wild(whole), |_| failure(pattern)), body));
                (fallback.map(|fallback| [self.content(at, wrapper, whole), fallback]), inner)
            }
            _ => {
                let mapped = self.types.unknown();
                let ty = self.with_success(whole, mapped);
                let arms = self.closure(&args[0], Some(inner), mapped).map(|(pattern, body)| {
                    let body = self.derived(at, ty, Kind::Wrap(wrapper, Box::new(body)));
                    [(holding(pattern), body), self.failure_arm(at, whole, ty)]
                });
                (arms, ty)
            }
        };
        (arms.map_or(Kind::Error, |arms| either(value, arms)), ty)
    }

    /// `value?`
    pub(super) fn question_mark(&mut self, at: Loc, value: &'a ast::Expr) -> (Kind, Type) {
        let value = self.infer(value);
        let wrapper = self.success_of(value.ty);
        let (whole, inner) = self.wrapper_type(wrapper, value.ty);
        self.agree(value.at, value.ty, whole, Flow::Copy);
        let other = self.types.unknown();
        let (returned, result) = (self.with_success(whole, other), self.body.result.unwrap_or(Type::UNIT));
        if !self.types.unify(returned, result, Flow::Compare) {
            return self.error(at, format!("`?` needs a function that returns {}", self.spell(returned)));
        }
        self.body.returns = true;
        let (pattern, failure) = self.failure_arm(at, whole, result);
        let leave = self.derived(at, inner, Kind::Return(Some(Box::new(failure))));
        (either(value, [self.content(at, wrapper, whole), (pattern, leave)]), inner)
    }

    fn success_of(&self, ty: Type) -> Wrapper {
        if matches!(self.types.shape(ty), Shape::Result(..)) { Wrapper::Ok } else { Wrapper::Some }
    }

    /// The option or result `whole`, with another type for its success.
    fn with_success(&mut self, whole: Type, success: Type) -> Type {
        self.types.add(match *self.types.shape(whole) {
            Shape::Result(_, err) => Shape::Result(success, err),
            _ => Shape::Option(success),
        })
    }

    /// The arm `Some(x) => x`, or its like.
    fn content(&mut self, at: Loc, wrapper: Wrapper, whole: Type) -> (Pattern, Expr) {
        let ty = self.part_of(whole, (wrapper == Wrapper::Err).into());
        let local = self.add_local(&Name { text: "value".to_owned(), at }, ty, LocalKind::Immutable);
        let binding = Box::new(Pattern { ty, kind: PatternKind::Bind(local, None) });
        (Pattern { ty: whole, kind: PatternKind::Wrapped(wrapper, binding) }, self.derived(at, ty, Kind::Local(local)))
    }

    /// The arm `_ => None` or `Err(e) => Err(e)`, from type `whole` to type `to`.
    fn failure_arm(&mut self, at: Loc, whole: Type, to: Type) -> (Pattern, Expr) {
        if self.success_of(whole) == Wrapper::Some {
            return (Pattern { ty: whole, kind: PatternKind::Wild }, self.derived(at, to, Kind::None));
        }
        let (pattern, error) = self.content(at, Wrapper::Err, whole);
        (pattern, self.derived(at, to, Kind::Wrap(Wrapper::Err, Box::new(error))))
    }
}

fn either(value: Expr, arms: [(Pattern, Expr); 2]) -> Kind {
    let arms = arms.into_iter().map(|(pattern, body)| Arm { pattern, guard: None, body }).collect();
    Kind::Match(Box::new(Match { value, arms, exhaustive: true }))
}
