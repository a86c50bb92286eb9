//! Method calls: which method is meant, and those of integers and ranges.

use super::atomics::ATOMIC_METHODS;
use super::integers::Constraint;
use super::members::is_self;
use super::sequences::Elements;
use super::tree::{Block, Builtin, Kind, Pattern, Projection, Statement};
use super::types::{Relation, Shape, Type};
use super::{Checker, TAKES_A_STEP};
use crate::errors::suggest;
use crate::integer::Integer;
use crate::ir::{BinOp, Quantifier};
use crate::parse::ast::{self, ExprKind, Name};
use crate::tokens::TokenRange;

const ARITHMETIC: [(&str, Builtin); 15] = [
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
    ("count_ones", Builtin::CountOnes),
    ("trailing_zeros", Builtin::TrailingZeros),
    ("leading_zeros", Builtin::LeadingZeros),
];

/// The methods that are neither atomic nor arithmetic, each with the number of its arguments.
const OTHER_METHODS: [(&str, usize); 30] = [
    ("min", 1),
    ("max", 1),
    ("abs_diff", 1),
    ("clamp", 2),
    ("is_multiple_of", 1),
    ("len", 0),
    ("contains", 1),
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
    ("or", 1),
    ("is_none_or", 1),
    ("and_then", 1),
    ("take", 0),
    ("replace", 1),
    ("map", 1),
    ("map_or", 2),
    ("then", 1),
    ("then_some", 1),
];

impl<'a> Checker<'a> {
    pub(super) fn method(
        &mut self,
        at: TokenRange,
        receiver: &'a ast::Expr,
        name: &'a Name,
        args: &'a [ast::Expr],
        expected: Type,
    ) -> (Kind, Type) {
        if self.is_own(receiver, name) {
            self.must_use_one_path(receiver, name);
            return match self.function_named(&name.text) {
                Some(id) => self.own_call(id, Some(receiver), name, args),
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
        let Some(&(method, count)) = OTHER_METHODS.iter().find(|(method, _)| *method == name.text) else {
            // In a chain of unknown methods, the first is the mistake.
            let earlier = self.errors.len();
            self.infer(receiver);
            if self.errors.len() > earlier {
                return (Kind::Error, Type::ERROR);
            }
            let known = ATOMIC_METHODS
                .map(|m| m.0)
                .into_iter()
                .chain(ARITHMETIC.map(|m| m.0))
                .chain(OTHER_METHODS.map(|m| m.0));
            let mut hint = suggest(&name.text, known);
            if name.text.starts_with("iter") {
                let uses = "`for`, `all`, `any` and `filter(…).count()`";
                let hint = "for anything else, pass the array to a function outside the system";
                return self.error(name.at, format!("an iterator works only with {uses}; {hint}"));
            }
            if hint.is_empty() {
                hint = "; put the call in a function outside the system, and call that".to_owned();
            }
            return self.error(name.at, format!("unknown method `{}`{hint}", name.text));
        };
        match method {
            _ if !self.arity(name, args, count) => (Kind::Error, Type::ERROR),
            "min" => self.binary(BinOp::Min, receiver, &args[0]),
            "max" => self.binary(BinOp::Max, receiver, &args[0]),
            "abs_diff" => self.abs_diff(receiver, &args[0]),
            "len" => self.len(receiver),
            "contains" => self.contains(at, receiver, &args[0]),
            "take" | "replace" => self.replace(at, receiver, args.first(), true),
            "clamp" => {
                let operands = [receiver, &args[0], &args[1]].map(|operand| self.integer(operand));
                let ty = self.types.int();
                self.types.unify(ty, operands[0].ty, Relation::Copy);
                operands.iter().for_each(|operand| self.types.same_in_rust(ty, operand.ty));
                (Kind::Builtin(Builtin::Clamp, operands.into()), ty)
            }
            "is_multiple_of" => {
                let operands = vec![self.integer(receiver), self.integer(&args[0])];
                self.types.same_in_rust(operands[0].ty, operands[1].ty);
                (Kind::Builtin(Builtin::IsMultiple, operands), Type::BOOL)
            }
            "get" => self.error(name.at, "`get` is accepted only as `*cell.get()`; to read a variable, write its name"),
            "clone" => {
                // The block makes it a value, where the receiver is a place.
                let place = self.infer(receiver);
                let (ty, copy) = (place.ty, self.desugared(at, place.ty, Kind::Deref(Box::new(place))));
                (Kind::Block(Block { target: None, statements: vec![Statement::plain(copy)], has_tail: true }), ty)
            }
            "then" | "then_some" => self.then(receiver, &args[0], method == "then", expected),
            _ => self.option_method(receiver, method, args),
        }
    }

    /// Whether a method call is one of a function of the system.
    pub(super) fn is_own(&self, receiver: &'a ast::Expr, name: &Name) -> bool {
        is_self(receiver) || (self.is_undeclared_path(receiver) && self.function_named(&name.text).is_some())
    }

    fn range_method(&mut self, range: &'a ast::Expr, name: &Name, args: &'a [ast::Expr]) -> Option<(Kind, Type)> {
        let is_sequence = matches!(range.kind, ExprKind::Range { .. }) || Elements::of(range).is_some();
        Some(match (&range.kind, name.text.as_str(), args) {
            (_, "all", [body]) if is_sequence => self.quantified(Quantifier::Forall, range, body),
            (_, "any", [body]) if is_sequence => self.quantified(Quantifier::Exists, range, body),
            (ExprKind::Range { .. }, "contains", [value]) => {
                let value = self.integer(value);
                let test = self.with_own_effects(range.at, |checker| {
                    let pattern = Pattern { ty: value.ty, kind: checker.value_pattern(range, value.ty) };
                    (Kind::Is(Box::new(value), Box::new(pattern)), Type::BOOL)
                });
                if test.effects.takes_steps() { self.error(range.at, TAKES_A_STEP) } else { (test.kind, Type::BOOL) }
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
        let counts_bits = matches!(builtin, Builtin::CountOnes | Builtin::TrailingZeros | Builtin::LeadingZeros);
        self.arity(name, args, (builtin != Builtin::Abs && !counts_bits).into());
        operands.extend(args.iter().map(|arg| self.integer(arg)));
        let ty = operands[0].ty;
        let of_argument = if builtin == Builtin::Pow { self.types.rust(Integer::U32) } else { ty };
        operands[1..].iter().for_each(|argument| self.types.same_in_rust(argument.ty, of_argument));
        let ty = match builtin {
            _ if counts_bits => self.types.rust(Integer::U32),
            Builtin::Checked(_) => self.types.add(Shape::Option(ty)),
            Builtin::Wrapping(_) | Builtin::Saturating(_) => ty,
            _ => {
                let result = self.types.int();
                self.types.unify(result, ty, Relation::Compare);
                result
            }
        };
        (Kind::Builtin(builtin, operands), ty)
    }

    /// Checks `abs_diff`, whose result is unsigned whatever the operands are.
    fn abs_diff(&mut self, receiver: &'a ast::Expr, argument: &'a ast::Expr) -> (Kind, Type) {
        let operands = vec![self.integer(receiver), self.integer(argument)];
        self.types.unify(operands[0].ty, operands[1].ty, Relation::Compare);
        let ty = self.combined(operands[0].ty, operands[1].ty, false);
        self.types.note(ty, Constraint::UnsignedOf(operands[0].ty));
        if let Some(integer) = self.types.info(ty).rust {
            self.types.set_rust(ty, integer.unsigned());
        }
        (Kind::Builtin(Builtin::AbsDiff, operands), ty)
    }

    pub(super) fn len(&mut self, array: &'a ast::Expr) -> (Kind, Type) {
        let (array, usize) = (self.infer(array), self.types.rust(Integer::U64));
        if let Kind::Extern(mut external) = array.kind {
            external.projections.push(Projection::Length);
            return (Kind::Extern(external), usize);
        }
        let element = self.types.unknown();
        let any_array = self.types.add(Shape::Array(element, None));
        self.expect_type(array.at, array.ty, any_array, Relation::Compare);
        (Kind::Builtin(Builtin::Length, vec![array]), usize)
    }
}
