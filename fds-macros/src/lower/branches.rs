//! Branches inside an expression. They stay one expression unless an arm has an effect.

use super::cells;
use super::graph::Exit;
use super::patterns::{bound_by, bound_by_condition};
use super::val::{Array, Val};
use super::{Lowerer, Lvalue, build};
use crate::check::tree::{self, Arm, Kind, LocalId, LocalKind, Match, Statement};
use crate::check::types::Type;
use crate::ir::{BinOp, Binder, Expr, Quantifier, SlotId, Stmt};
use crate::limits;

impl Lowerer<'_> {
    /// The value of `then` where the condition holds, else that of `otherwise`. Only one is evaluated.
    pub(super) fn either(
        &mut self,
        mut condition: Expr,
        ty: Type,
        then: impl FnOnce(&mut Self) -> Val,
        otherwise: impl FnOnce(&mut Self) -> Val,
    ) -> Val {
        let (origin, starts) = (self.current, [self.graph.add(), self.graph.add()]);
        self.current = starts[0];
        let first = (self.eagerly(then), self.current, self.is_still_at(starts[0]));
        self.current = starts[1];
        let second = (self.eagerly(otherwise), self.current, self.is_still_at(starts[1]));
        self.current = origin;
        if first.2 && second.2 {
            if !matches!(first.0, Val::Scalar(_)) {
                condition = self.reusable_scalar(condition, Type::BOOL);
            }
            return self.merge(&condition, first.0, second.0, ty);
        }
        let (destination, join) = (self.destination(ty), self.graph.add());
        self.graph[origin].exit = Exit::Branch(condition, starts[0], starts[1]);
        for (value, end, _) in [first, second] {
            self.current = end;
            self.deliver(value, ty, (!destination.scalars().is_empty()).then_some(&destination));
            self.enter(join);
        }
        destination
    }

    pub(super) fn merge(&mut self, condition: &Expr, then: Val, otherwise: Val, ty: Type) -> Val {
        match (then, otherwise) {
            (chosen, _) if *condition == build::TRUE => chosen,
            (_, chosen) if *condition == build::FALSE => chosen,
            (Val::Scalar(then), Val::Scalar(otherwise)) => {
                let select = if self.is_bool(ty) { build::select_truth } else { build::select };
                Val::Scalar(select(condition.clone(), then, otherwise))
            }
            (Val::Parts(thens), Val::Parts(otherwises)) => {
                let parts = thens
                    .into_iter()
                    .zip(otherwises)
                    .map(|(then, otherwise)| self.merge(condition, then, otherwise, Type::ERROR));
                let parts = Val::Parts(parts.collect());
                self.charged(parts)
            }
            (Val::Array(then), Val::Array(otherwise)) => {
                let index = self.add_slot("k");
                let other = self.element_of_length(&otherwise, &then.length, &Expr::Slot(index));
                let element = self.merge(condition, then.at(&Expr::Slot(index)), other, Type::ERROR);
                Val::Array(Box::new(Array { index, length: then.length, element }))
            }
            (Val::Ordering(then, _), Val::Ordering(otherwise, _)) => {
                Val::Ordering(build::select(condition.clone(), then, otherwise), self.at)
            }
            (Val::Scalar(then), _) => Val::Scalar(build::select(condition.clone(), then, Expr::Const(0))),
            (_, otherwise) => Val::Scalar(build::select(condition.clone(), Expr::Const(0), otherwise.scalar())),
        }
    }

    /// Lowers `left && right`, where `left` has been evaluated and has bound these names.
    pub(super) fn and_then(&mut self, left: Expr, bound: &[LocalId], right: &tree::Expr) -> Expr {
        let (origin, first_slot) = (self.current, self.slot_cells.len());
        let then = |lowerer: &mut Self| lowerer.with_names(bound, right, false);
        let value = self.either(left, Type::BOOL, then, |_| Val::Scalar(build::FALSE));
        // Names are used after the join, so their slots need a value on every way.
        if (right.effects.nested && !bound.is_empty()) || !bound_by_condition(right).is_empty() {
            let cells = self.slot_cells.iter().enumerate().skip(first_slot);
            let placeholders =
                cells.filter_map(|(slot, cell)| Some(Stmt::Set(SlotId(slot), cells::placeholder(&cell.as_ref()?.ty))));
            self.graph[origin].stmts.extend(placeholders);
        }
        value.scalar()
    }

    /// The value of `expr`, in which the names of a pattern are in scope. So far they only stand for what they were
    /// bound from, so they become copies if statements inside `expr` could change either.
    fn with_names(&mut self, names: &[LocalId], expr: &tree::Expr, in_tail: bool) -> Val {
        for local in names.iter().filter(|_| expr.effects.nested) {
            let (mut value, tree::Local { ty, kind, .. }) =
                (self.locals[local.0].clone(), &self.system.locals[local.0]);
            if *kind == LocalKind::Mutable && self.pure.is_none() {
                self.spill_where(&mut value, *ty, &|_, _| true);
                self.mutable.extend(value.scalars().into_iter().filter_map(Lvalue::of));
            } else {
                self.make_stable(&mut value, *ty);
            }
            self.locals[local.0] = value;
        }
        self.tail(expr, in_tail)
    }

    /// Lowers an expression that is the last of its function if `in_tail`.
    pub(super) fn tail(&mut self, expr: &tree::Expr, in_tail: bool) -> Val {
        self.in_tail = in_tail;
        self.value(expr)
    }

    pub(super) fn if_value(
        &mut self,
        condition: &tree::Expr,
        then: &tree::Expr,
        otherwise: Option<&tree::Expr>,
        ty: Type,
        in_tail: bool,
    ) -> Val {
        let (names, condition) = (bound_by_condition(condition), self.scalar(condition));
        let otherwise =
            |lowerer: &mut Self| otherwise.map_or_else(Val::unit, |otherwise| lowerer.tail(otherwise, in_tail));
        self.either(condition, ty, |lowerer| lowerer.with_names(&names, then, in_tail), otherwise)
    }

    pub(super) fn match_value(&mut self, matching: &Match, whole: &tree::Expr, in_tail: bool) -> Val {
        if matching.arms.len() > limits::INLINED_NESTING {
            self.exceed_limit(
                matching.value.at,
                format!("this `match` has more than {} arms", limits::INLINED_NESTING),
            );
        }
        let value = self.scrutinee(matching, whole.effects);
        let result = self.arms(&matching.arms, &value, matching.exhaustive, whole.ty, in_tail);
        self.charged(result)
    }

    fn arms(&mut self, arms: &[Arm], value: &Val, exhaustive: bool, ty: Type, in_tail: bool) -> Val {
        let Some((arm, rest)) = arms.split_first() else {
            return super::val::guarded(self.placeholder(ty), &build::FALSE);
        };
        let fits = self.match_pattern(&arm.pattern, value);
        let names = [bound_by(&arm.pattern), arm.guard.as_ref().map_or_else(Vec::new, bound_by_condition)].concat();
        let body = |lowerer: &mut Self| lowerer.with_names(&names, &arm.body, in_tail);
        let fits = match &arm.guard {
            Some(guard) => self.and_then(fits, &[], guard),
            None if (exhaustive && rest.is_empty()) || fits == build::TRUE => return body(self),
            None => fits,
        };
        let later = |lowerer: &mut Self| {
            lowerer
                .descend(arm.body.at, |lowerer| lowerer.arms(rest, value, exhaustive, ty, in_tail))
                .unwrap_or_else(Val::unit)
        };
        self.either(fits, ty, body, later)
    }

    /// Lowers a block that takes no step. Where nothing may be emitted, it may also have `let`s and early `return`s.
    pub(super) fn block_value(&mut self, mut statements: &[Statement], has_tail: bool, ty: Type, in_tail: bool) -> Val {
        while let Some((Statement { expr, .. }, rest)) = statements.split_first() {
            let later = |lowerer: &mut Self| {
                lowerer
                    .descend(expr.at, |lowerer| lowerer.block_value(rest, has_tail, ty, in_tail))
                    .unwrap_or_else(Val::unit)
            };
            match &expr.kind {
                _ if (has_tail && rest.is_empty()) || expr.kind.is_jump() => {
                    let value = self.tail(expr, in_tail);
                    return if expr.kind.is_jump() && !in_tail {
                        super::val::guarded(self.placeholder(ty), &build::FALSE)
                    } else {
                        value
                    };
                }
                Kind::If(condition, then, None) if in_tail && ends_in_return(then) => {
                    let condition = self.scalar(condition);
                    return self.either(condition, ty, |lowerer| lowerer.tail(then, true), later);
                }
                Kind::Let(binding) => match (self.alias(binding), &binding.otherwise) {
                    (Some(fits), Some(otherwise)) => {
                        return self.either(fits, ty, later, |lowerer| lowerer.tail(otherwise, in_tail));
                    }
                    (Some(_), None) => {}
                    (None, _) => drop(self.descend(expr.at, Self::allows_effects)),
                },
                Kind::Hint => {}
                _ => drop(self.descend(expr.at, Self::allows_effects)),
            }
            statements = rest;
        }
        self.placeholder(ty)
    }

    /// Lets the names of an immutable `let` stand for its value, and returns whether its pattern fits.
    fn alias(&mut self, binding: &tree::Let) -> Option<Expr> {
        let mutable = |local: &tree::LocalId| self.system.locals[local.0].kind == LocalKind::Mutable;
        let source = binding.value.as_ref().filter(|_| !bound_by(&binding.pattern).iter().any(mutable))?;
        let mut value = self.value(source);
        self.make_reusable(&mut value, source.ty);
        Some(self.match_pattern(&binding.pattern, &value))
    }

    pub(super) fn quantified(&mut self, quantifier: Quantifier, binder: &tree::Binder, body: &tree::Expr) -> Expr {
        let (mut range, _) = self.values(&binder.values);
        let local = &self.system.locals[binder.local.0];
        let tree::Effects { loads, updates, nested, .. } = body.effects;
        if self.pure.is_some() || (updates == 0 && !nested && (loads == 0 || self.control.indivisible.is_some())) {
            let slot = self.add_slot(&local.name.text);
            self.locals[binder.local.0] = Val::Scalar(Expr::Slot(slot));
            self.bound(&Expr::Slot(slot), range.clone());
            let body = self.as_expression("a quantifier", |lowerer| lowerer.scalar(body));
            let value = Val::Scalar(Expr::Quantified(quantifier, Box::new(Binder { slot, range }), Box::new(body)));
            self.touch(&value);
            return value.scalar();
        }
        // Each call is a step of its own, so this is a loop.
        for bound in [&mut range.start, &mut range.end] {
            *bound = self.reusable_scalar(bound.clone(), local.ty);
        }
        let counter = Expr::Slot(self.add_temporary(&local.name.text, local.ty));
        self.locals[binder.local.0] = Val::Scalar(counter.clone());
        let result =
            self.add_temporary("result", if quantifier == Quantifier::Count { Type::ERROR } else { Type::BOOL });
        self.emit(Stmt::Set(result, Expr::Const((quantifier == Quantifier::Forall).into())));
        let size = build::binary(
            BinOp::Max,
            build::binary(BinOp::Sub, range.end.clone(), range.start.clone()),
            Expr::Const(0),
        );
        if quantifier == Quantifier::Count {
            self.bound(&Expr::Slot(result), build::up_to(build::offset(size, 1)));
        }
        let after = self.graph.add();
        self.count(&counter, range, false, after, |lowerer, next| {
            let holds = lowerer.scalar(body);
            let undecided = lowerer.fork(if quantifier == Quantifier::Forall { build::not(holds) } else { holds });
            let (value, onward) = match quantifier {
                Quantifier::Count => (build::offset(Expr::Slot(result), 1), next),
                _ => (Expr::Const((quantifier == Quantifier::Exists).into()), after),
            };
            lowerer.emit(Stmt::Set(result, value));
            lowerer.end(Exit::Jump(onward), undecided);
        });
        self.enter(after);
        Expr::Slot(result)
    }
}

fn ends_in_return(block: &tree::Expr) -> bool {
    let Kind::Block(block) = &block.kind else { return false };
    block.statements.last().is_some_and(|last| matches!(last.expr.kind, Kind::Return(Some(_))))
}
