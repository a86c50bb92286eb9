//! The methods of options and results, and `?`. Most stand for a `match`.

use super::Checker;
use super::tree::{Arm, Builtin, Constructor, Expr, Kind, LocalId, LocalKind, Match, Pattern, PatternKind};
use super::types::{Relation, Shape, Type};
use crate::parse::ast::{self, Name};
use crate::tokens::TokenRange;

/// An argument, and the name under which the arms of a `match` see its value.
struct EagerArgument {
    value: Expr,
    local: LocalId,
}

impl<'a> Checker<'a> {
    /// Checks `then` if `lazy`, and else `then_some`.
    pub(super) fn then(
        &mut self,
        condition: &'a ast::Expr,
        value: &'a ast::Expr,
        lazy: bool,
        expected: Type,
    ) -> (Kind, Type) {
        let (condition, (ty, inner)) = (self.condition(condition), self.constructed_type(Constructor::Some, expected));
        let at = condition.at;
        let some =
            |checker: &Self, value| checker.desugared(at, ty, Kind::Construct(Constructor::Some, Box::new(value)));
        if lazy {
            let Some((_, body)) = self.closure(value, None, inner) else { return (Kind::Error, Type::ERROR) };
            let none = self.desugared(at, ty, Kind::None);
            return (Kind::If(condition, Box::new(some(self, body)), Some(Box::new(none))), ty);
        }
        let (argument, given) = self.eager(value, inner);
        let yes = PatternKind::Value(Box::new(self.desugared(at, Type::BOOL, Kind::Const(1))));
        let arms = [(yes, some(self, given)), (PatternKind::Wild, self.desugared(at, ty, Kind::None))];
        (self.either_after(*condition, argument, arms.map(|(kind, body)| (Pattern { ty: Type::BOOL, kind }, body))), ty)
    }

    pub(super) fn option_method(
        &mut self,
        receiver: &'a ast::Expr,
        method: &str,
        args: &'a [ast::Expr],
    ) -> (Kind, Type) {
        let value = self.infer(receiver);
        let constructor = match method {
            "is_err" | "unwrap_err" => Constructor::Err,
            "is_ok" | "is_ok_and" | "ok" => Constructor::Ok,
            "is_some" | "is_some_and" | "is_none" | "is_none_or" | "or" => Constructor::Some,
            _ => self.success_of(value.ty),
        };
        let (at, (whole, inner)) = (value.at, self.constructed_type(constructor, value.ty));
        self.expect_type(at, value.ty, whole, Relation::Copy);
        let holding = |pattern| Pattern { ty: whole, kind: PatternKind::Constructed(constructor, Box::new(pattern)) };
        let wild = |ty| Pattern { ty, kind: PatternKind::Wild };
        let is = |value| Kind::Is(Box::new(value), Box::new(holding(wild(inner))));
        let (arms, ty) = match method {
            "is_some" | "is_ok" | "is_err" => return (is(value), Type::BOOL),
            "is_none" => return (Kind::Not(Box::new(self.desugared(at, Type::BOOL, is(value)))), Type::BOOL),
            "unwrap" | "unwrap_err" | "expect" => {
                return (Kind::Builtin(Builtin::Unwrap(constructor), vec![value]), inner);
            }
            "unwrap_or" => {
                return (Kind::Builtin(Builtin::UnwrapOr(constructor), vec![value, self.expr(&args[0], inner)]), inner);
            }
            "is_some_and" | "is_ok_and" | "is_none_or" => {
                let no = (wild(whole), self.desugared(at, Type::BOOL, Kind::Const((method == "is_none_or").into())));
                (
                    self.closure(&args[0], Some(inner), Type::BOOL)
                        .map(|(pattern, body)| [(holding(pattern), body), no]),
                    Type::BOOL,
                )
            }
            "ok" => {
                let ty = self.types.add(Shape::Option(inner));
                let (pattern, content) = self.content(at, constructor, whole);
                let some = self.desugared(at, ty, Kind::Construct(Constructor::Some, Box::new(content)));
                (Some([(pattern, some), (wild(whole), self.desugared(at, ty, Kind::None))]), ty)
            }
            "or" => {
                let (argument, other) = self.eager(&args[0], whole);
                let (pattern, content) = self.content(at, constructor, whole);
                let some = self.desugared(at, whole, Kind::Construct(constructor, Box::new(content)));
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
                let error = (constructor == Constructor::Ok).then(|| self.part_of(whole, 1));
                let failure = |pattern| Pattern {
                    ty: whole,
                    kind: PatternKind::Constructed(Constructor::Err, Box::new(pattern)),
                };
                let fallback = self.closure(&args[0], error, inner);
                let fallback = fallback.map(|(pattern, body)| (error.map_or(wild(whole), |_| failure(pattern)), body));
                (fallback.map(|fallback| [self.content(at, constructor, whole), fallback]), inner)
            }
            _ => {
                let mapped = self.types.unknown();
                let ty = self.with_success(whole, mapped);
                let arms = self.closure(&args[0], Some(inner), mapped).map(|(pattern, body)| {
                    let body = self.desugared(at, ty, Kind::Construct(constructor, Box::new(body)));
                    [(holding(pattern), body), self.failure_arm(at, whole, ty)]
                });
                (arms, ty)
            }
        };
        (arms.map_or(Kind::Error, |arms| either(value, arms)), ty)
    }

    /// Checks an argument that Rust evaluates whether it is needed or not. Also returns what reads its value.
    fn eager(&mut self, argument: &'a ast::Expr, ty: Type) -> (EagerArgument, Expr) {
        let (at, value) = (argument.at, self.expr(argument, ty));
        self.must_be_copy(&value);
        let local = self.add_local(&Name { text: "argument".to_owned(), at }, ty, LocalKind::Immutable);
        (EagerArgument { value, local }, self.desugared(at, ty, Kind::Local(local)))
    }

    /// Builds a `match` as [`either`] does, once an argument has been evaluated too:
    /// `match (value, argument) { (pattern, argument) => … }`.
    fn either_after(&mut self, value: Expr, argument: EagerArgument, arms: [(Pattern, Expr); 2]) -> Kind {
        let ty = self.types.add(Shape::Tuple(vec![value.ty, argument.value.ty]));
        let arms = arms.map(|(pattern, body)| {
            let binding = Pattern { ty: argument.value.ty, kind: PatternKind::Bind(argument.local, None) };
            (Pattern { ty, kind: PatternKind::Tuple(vec![pattern, binding]) }, body)
        });
        either(self.desugared(value.at.to(argument.value.at), ty, Kind::Tuple(vec![value, argument.value])), arms)
    }

    /// Checks `value?`.
    pub(super) fn question_mark(&mut self, at: TokenRange, value: &'a ast::Expr) -> (Kind, Type) {
        let value = self.infer(value);
        let constructor = self.success_of(value.ty);
        let (whole, inner) = self.constructed_type(constructor, value.ty);
        self.expect_type(value.at, value.ty, whole, Relation::Copy);
        let other = self.types.unknown();
        let (returned, result) = (self.with_success(whole, other), self.body.result.unwrap_or(Type::UNIT));
        if !self.types.unify(returned, result, Relation::Compare) {
            return self.error(at, format!("`?` needs a function that returns {}", self.spell(returned)));
        }
        self.body.returns = true;
        let (pattern, failure) = self.failure_arm(at, whole, result);
        let leave = self.desugared(at, inner, Kind::Return(Some(Box::new(failure))));
        (either(value, [self.content(at, constructor, whole), (pattern, leave)]), inner)
    }

    fn success_of(&self, ty: Type) -> Constructor {
        if matches!(self.types.shape(ty), Shape::Result(..)) { Constructor::Ok } else { Constructor::Some }
    }

    /// The option or result `whole`, with another type for its success.
    fn with_success(&mut self, whole: Type, success: Type) -> Type {
        self.types.add(match *self.types.shape(whole) {
            Shape::Result(_, err) => Shape::Result(success, err),
            _ => Shape::Option(success),
        })
    }

    /// Builds the arm `Some(x) => x`, or its like.
    fn content(&mut self, at: TokenRange, constructor: Constructor, whole: Type) -> (Pattern, Expr) {
        let ty = self.part_of(whole, (constructor == Constructor::Err).into());
        let local = self.add_local(&Name { text: "value".to_owned(), at }, ty, LocalKind::Immutable);
        let binding = Box::new(Pattern { ty, kind: PatternKind::Bind(local, None) });
        (
            Pattern { ty: whole, kind: PatternKind::Constructed(constructor, binding) },
            self.desugared(at, ty, Kind::Local(local)),
        )
    }

    /// Builds the arm `_ => None` or `Err(e) => Err(e)`, from type `whole` to type `to`.
    fn failure_arm(&mut self, at: TokenRange, whole: Type, to: Type) -> (Pattern, Expr) {
        if self.success_of(whole) == Constructor::Some {
            return (Pattern { ty: whole, kind: PatternKind::Wild }, self.desugared(at, to, Kind::None));
        }
        let (pattern, error) = self.content(at, Constructor::Err, whole);
        (pattern, self.desugared(at, to, Kind::Construct(Constructor::Err, Box::new(error))))
    }
}

/// Builds a `match` with two arms.
fn either(value: Expr, arms: [(Pattern, Expr); 2]) -> Kind {
    let arms = arms.into_iter().map(|(pattern, body)| Arm { pattern, guard: None, body }).collect();
    Kind::Match(Box::new(Match { value, arms, exhaustive: true }))
}
