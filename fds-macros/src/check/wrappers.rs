//! The methods of options and results, and `?`. Most stand for a `match`.

use super::Checker;
use super::tree::{Arm, Builtin, Expr, Kind, LocalId, LocalKind, Match, Pattern, PatternKind, Wrapper};
use super::types::{Flow, Shape, Type};
use crate::parse::ast::{self, Name};
use crate::tokens::Loc;

/// An argument, and the name under which the arms of a `match` see its value.
struct Eager {
    value: Expr,
    local: LocalId,
}

impl<'a> Checker<'a> {
    /// `then`, which is `lazy`, or `then_some`.
    pub(super) fn then(
        &mut self,
        condition: &'a ast::Expr,
        value: &'a ast::Expr,
        lazy: bool,
        wanted: Type,
    ) -> (Kind, Type) {
        let (condition, (ty, inner)) = (self.condition(condition), self.wrapper_type(Wrapper::Some, wanted));
        let at = condition.at;
        let some = |checker: &Self, value| checker.derived(at, ty, Kind::Wrap(Wrapper::Some, Box::new(value)));
        if lazy {
            let Some((_, body)) = self.closure(value, None, inner) else { return (Kind::Error, Type::MISTAKE) };
            let none = self.derived(at, ty, Kind::None);
            return (Kind::If(condition, Box::new(some(self, body)), Some(Box::new(none))), ty);
        }
        let (argument, given) = self.eager(value, inner);
        let yes = PatternKind::Value(Box::new(self.derived(at, Type::BOOL, Kind::Const(1))));
        let arms = [(yes, some(self, given)), (PatternKind::Wild, self.derived(at, ty, Kind::None))];
        (self.either_after(*condition, argument, arms.map(|(kind, body)| (Pattern { ty: Type::BOOL, kind }, body))), ty)
    }

    pub(super) fn wrapper_method(
        &mut self,
        receiver: &'a ast::Expr,
        method: &str,
        args: &'a [ast::Expr],
    ) -> (Kind, Type) {
        let value = self.infer(receiver);
        let wrapper = match method {
            "is_err" | "unwrap_err" => Wrapper::Err,
            "is_ok" | "is_ok_and" | "ok" => Wrapper::Ok,
            "is_some" | "is_some_and" | "is_none" | "is_none_or" | "or" => Wrapper::Some,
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
            "is_some_and" | "is_ok_and" | "is_none_or" => {
                let no = (wild(whole), self.derived(at, Type::BOOL, Kind::Const((method == "is_none_or").into())));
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
            "or" => {
                let (argument, other) = self.eager(&args[0], whole);
                let (pattern, content) = self.content(at, wrapper, whole);
                let some = self.derived(at, whole, Kind::Wrap(wrapper, Box::new(content)));
                return (self.either_after(value, argument, [(pattern, some), (wild(whole), other)]), whole);
            }
            "map_or" => {
                let ty = self.types.unknown();
                let (argument, default) = self.eager(&args[0], ty);
                let Some((pattern, body)) = self.closure(&args[1], Some(inner), ty) else { return (Kind::Error, ty) };
                return (self.either_after(value, argument, [(holding(pattern), body), (wild(whole), default)]), ty);
            }
            "and_then" => {
                let next = self.types.unknown();
                let ty = self.with_success(whole, next);
                let arm = self.closure(&args[0], Some(inner), ty);
                (arm.map(|(pattern, body)| [(holding(pattern), body), self.failure_arm(at, whole, ty)]), ty)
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

    /// Checks an argument that Rust evaluates whether it is needed or not. Also returns what reads its value.
    fn eager(&mut self, argument: &'a ast::Expr, ty: Type) -> (Eager, Expr) {
        let (at, value) = (argument.at, self.expr(argument, ty));
        self.must_be_copy(&value);
        let local = self.add_local(&Name { text: "argument".to_owned(), at }, ty, LocalKind::Immutable);
        (Eager { value, local }, self.derived(at, ty, Kind::Local(local)))
    }

    /// As [`either`], once an argument has been evaluated too: `match (value, argument) { (pattern, argument) => … }`.
    fn either_after(&mut self, value: Expr, argument: Eager, arms: [(Pattern, Expr); 2]) -> Kind {
        let ty = self.types.add(Shape::Tuple(vec![value.ty, argument.value.ty]));
        let arms = arms.map(|(pattern, body)| {
            let binding = Pattern { ty: argument.value.ty, kind: PatternKind::Bind(argument.local, None) };
            (Pattern { ty, kind: PatternKind::Tuple(vec![pattern, binding]) }, body)
        });
        either(self.derived(value.at.to(argument.value.at), ty, Kind::Tuple(vec![value, argument.value])), arms)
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

/// A `match` with two arms.
fn either(value: Expr, arms: [(Pattern, Expr); 2]) -> Kind {
    let arms = arms.into_iter().map(|(pattern, body)| Arm { pattern, guard: None, body }).collect();
    Kind::Match(Box::new(Match { value, arms, exhaustive: true }))
}
