//! Statements, blocks and branches.

use super::Checker;
use super::exhaustive::Coverage;
use super::tree::{Arm, Block, Expr, Kind, Let, LocalKind, Match, Pattern, PatternKind, Statement};
use super::types::{Relation, Type};
use crate::ir::BinOp;
use crate::parse::ast::{self, ExprKind, Name, Scheduling, Within};
use crate::tokens::TokenRange;

impl<'a> Checker<'a> {
    pub(super) fn control(&mut self, expr: &'a ast::Expr, expected: Type) -> (Kind, Type) {
        let unit = |kind| (kind, Type::UNIT);
        match &expr.kind {
            ExprKind::Try(value) => self.question_mark(expr.at, value),
            ExprKind::Is(value, pattern) => (self.is(value, pattern), Type::BOOL),
            ExprKind::Matches(value, pattern, guard) => {
                self.scoped(|checker| (checker.matches(value, pattern, guard.as_deref()), Type::BOOL))
            }
            ExprKind::Assert { condition, message, is_debug } => {
                unit(Kind::Assert { condition: self.test(condition), message: message.clone(), is_debug: *is_debug })
            }
            ExprKind::Let { pattern, ty, value, otherwise } => {
                unit(self.let_statement(pattern, ty.as_deref(), value.as_deref(), otherwise.as_deref()))
            }
            ExprKind::Block(label, statements) => self.block(expr.at, label.as_ref(), statements, expected),
            ExprKind::If(condition, then, otherwise) => {
                self.conditional(condition, then, otherwise.as_deref(), expected)
            }
            ExprKind::Match(value, arms) => (self.matching(value, arms, expected), expected),
            ExprKind::Loop(label, body) => {
                let (target, body) = self.looping(label.as_ref(), body, expected);
                (Kind::Loop(target, body), expected)
            }
            ExprKind::While(label, condition, body) => self.scoped(|checker| {
                let condition = checker.condition(condition);
                let (target, body) = checker.looping(label.as_ref(), body, Type::UNIT);
                unit(Kind::While(target, condition, body))
            }),
            ExprKind::For(label, pattern, range, body) => unit(self.for_loop(label.as_ref(), pattern, range, body)),
            ExprKind::Await(condition) => unit(Kind::Await(self.test(condition))),
            ExprKind::Request(place) => unit(Kind::Request(self.semaphore(place))),
            ExprKind::Release(place) => unit(Kind::Release(self.semaphore(place))),
            ExprKind::Choose(arms) => {
                let arms = arms.iter().map(|(guard, body)| (*self.test(guard), self.branch(body, expected)));
                (Kind::Choose(arms.collect()), expected)
            }
            ExprKind::Atomic(body) => (Kind::AtomicBlock(Box::new(self.expr(body, expected))), expected),
            _ => (self.jump(expr), expected),
        }
    }

    /// Checks a condition whose `let`s, if it has any, reach no further than itself.
    pub(super) fn test(&mut self, condition: &'a ast::Expr) -> Box<Expr> {
        self.scoped(|checker| checker.condition(condition))
    }

    fn is(&mut self, value: &'a ast::Expr, pattern: &'a ast::Pattern) -> Kind {
        let value = self.infer(value);
        let pattern = self.copying_pattern(&value, pattern);
        Kind::Is(Box::new(value), Box::new(pattern))
    }

    /// Checks the pattern of an `if let` or an arm. Its names are copies.
    fn copying_pattern(&mut self, value: &Expr, pattern: &'a ast::Pattern) -> Pattern {
        let names = self.body.scope.len();
        let checked = self.pattern(pattern, value.ty);
        if self.body.scope.len() > names && !self.copies(pattern) {
            self.must_be_copy(value);
        }
        checked
    }

    fn matches(&mut self, value: &'a ast::Expr, pattern: &'a ast::Pattern, guard: Option<&'a ast::Expr>) -> Kind {
        let (value, names) = (self.infer(value), self.body.scope.len());
        let pattern = self.pattern(pattern, value.ty);
        if guard.is_none() && self.body.scope.len() == names {
            return Kind::Is(Box::new(value), Box::new(pattern));
        }
        let guard = guard.map(|guard| self.guard(&pattern, guard));
        let truth = |truth| self.desugared(value.at, Type::BOOL, Kind::Const(truth));
        let otherwise = Arm { pattern: Pattern { ty: value.ty, kind: PatternKind::Wild }, guard: None, body: truth(0) };
        let arms = vec![Arm { pattern, guard, body: truth(1) }, otherwise];
        Kind::Match(Box::new(Match { value, arms, exhaustive: true }))
    }

    fn guard(&mut self, pattern: &Pattern, guard: &'a ast::Expr) -> Expr {
        let guard = *self.condition(guard);
        self.must_be_tried_once(pattern, &guard);
        guard
    }

    fn let_statement(
        &mut self,
        pattern: &'a ast::Pattern,
        written: Option<&'a ast::Type>,
        value: Option<&'a ast::Expr>,
        otherwise: Option<&'a ast::Expr>,
    ) -> Kind {
        let ty = match written {
            Some(written) => self.written_type(written),
            None => self.types.unknown(),
        };
        let value = value.map(|value| self.scoped(|checker| checker.expr(value, ty)));
        let otherwise = otherwise.map(|block| self.expr(block, Type::UNUSED));
        if let Some(block) = otherwise.as_ref().filter(|block| !self.diverges(block)) {
            self.errors.add(block.at, "this block must leave, by `return`, `break`, `continue` or `goto`");
        }
        let mut is_reference = false;
        if let Some(value) = value.as_ref().filter(|_| !self.copies(pattern)) {
            is_reference = otherwise.is_none() && self.is_reference(value);
            if is_reference { self.must_name_one_place(value) } else { self.must_be_copy(value) }
        }
        let first = self.locals.len();
        let pattern = match otherwise {
            Some(_) => self.pattern(pattern, ty),
            None => self.irrefutable(pattern, ty, written, is_reference),
        };
        if value.is_none() {
            self.locals[first..].iter_mut().for_each(|local| local.kind = LocalKind::Mutable);
        }
        Kind::Let(Box::new(Let { pattern, value, otherwise }))
    }

    fn block(
        &mut self,
        at: TokenRange,
        label: Option<&'a Name>,
        statements: &'a [ast::Statement],
        expected: Type,
    ) -> (Kind, Type) {
        let outer = self.body.scope.len();
        let target = label.map(|label| self.enter(Some(label), false, expected));
        let has_tail = statements.last().is_some_and(|last| !last.terminated);
        let mut checked = Vec::new();
        for statement in statements {
            if let ExprKind::Const(definition) = &statement.expr.kind {
                self.inner_constant(definition);
            }
        }
        for (position, statement) in statements.iter().enumerate() {
            let ty = if has_tail && position + 1 == statements.len() { expected } else { Type::UNUSED };
            checked.push(self.statement(statement, ty));
        }
        self.body.scope.truncate(outer);
        if target.is_some() {
            self.body.targets.pop();
        }
        if !has_tail && !checked.iter().any(|statement| self.diverges(&statement.expr)) {
            self.expect_type(statements.last().map_or(at, |last| last.expr.at), Type::UNIT, expected, Relation::Copy);
        }
        let mut block = Block { target, statements: checked, has_tail };
        // `unsafe { &*cell.get() }` names a place, as it does without the braces.
        if !block.is_compound()
            && has_tail
            && block.statements.len() == 1
            && self.is_reference(&block.statements[0].expr)
        {
            return (block.statements.remove(0).expr.kind, expected);
        }
        (Kind::Block(block), expected)
    }

    fn statement(&mut self, statement: &'a ast::Statement, expected: Type) -> Statement {
        for label in statement.labels.iter().filter(|label| !self.body.labels.insert(&label.text)) {
            self.errors.add(label.at, format!("the label `{}` is used twice; rename one", label.text));
        }
        let scheduling = self.scheduling(&statement.scheduling);
        let expr = match statement.expr.kind {
            ExprKind::Const(_) => self.desugared(statement.expr.at, Type::UNIT, Kind::Hint),
            ExprKind::Let { .. } => self.expr(&statement.expr, expected),
            _ => self.branch(&statement.expr, expected),
        };
        Statement { labels: statement.labels.clone(), scheduling, expr }
    }

    /// Checks an expression that may be run for its effect alone.
    fn branch(&mut self, expr: &'a ast::Expr, expected: Type) -> Expr {
        let checked = self.scoped(|checker| checker.expr(expr, expected));
        let idle = expected == Type::UNUSED && !checked.effects.takes_steps();
        match checked.kind {
            Kind::Binary(BinOp::Eq, ..) if expected == Type::UNUSED => {
                self.errors.add(expr.at, "this comparison does nothing; did you mean `=`, or `await`?");
            }
            Kind::Binary(..)
            | Kind::Not(_)
            | Kind::Const(_)
            | Kind::At(..)
            | Kind::Extern(_)
            | Kind::Variable(_)
            | Kind::Element(..)
                if idle =>
            {
                self.errors.add(expr.at, "this value is not used; assign it, or write `await` to wait for it");
            }
            _ => {}
        }
        checked
    }

    pub(super) fn scheduling(&mut self, scheduling: &'a Scheduling<ast::Expr>) -> Scheduling<Expr> {
        let within = scheduling.within.as_ref().map(|within| {
            self.timed = true;
            let mut bound = |bound| {
                let ty = self.types.int();
                self.restricted("a time bound", true, bound, ty)
            };
            let (lower, upper) = (bound(&within.lower), within.upper.as_ref().map(bound));
            Box::new(Within { at: within.at, lower, upper, task: within.task.clone() })
        });
        Scheduling { fairness: scheduling.fairness, within }
    }

    fn conditional(
        &mut self,
        condition: &'a ast::Expr,
        then: &'a ast::Expr,
        otherwise: Option<&'a ast::Expr>,
        expected: Type,
    ) -> (Kind, Type) {
        let (inner, ty) = if otherwise.is_some() { (expected, expected) } else { (Type::UNUSED, Type::UNIT) };
        let (condition, then) = self.scoped(|checker| (checker.condition(condition), checker.expr(then, inner)));
        (Kind::If(condition, Box::new(then), otherwise.map(|branch| Box::new(self.expr(branch, inner)))), ty)
    }

    fn matching(&mut self, value: &'a ast::Expr, arms: &'a [ast::Arm], expected: Type) -> Kind {
        let value = self.infer(value);
        let arm = |arm: &'a ast::Arm| {
            self.scoped(|checker| {
                let pattern = checker.copying_pattern(&value, &arm.pattern);
                let guard = arm.guard.as_ref().map(|guard| checker.guard(&pattern, guard));
                Arm { pattern, guard, body: checker.branch(&arm.body, expected) }
            })
        };
        let arms: Vec<_> = arms.iter().map(arm).collect();
        let unguarded: Vec<_> = arms.iter().filter(|arm| arm.guard.is_none()).map(|arm| &arm.pattern).collect();
        let coverage = self.coverage(&unguarded, value.ty);
        if let Coverage::Missing(example) = &coverage {
            self.errors.add(value.at, format!("this `match` has no arm for `{}`; add one", example.concat()));
        }
        Kind::Match(Box::new(Match { value, arms, exhaustive: coverage == Coverage::Complete }))
    }
}
