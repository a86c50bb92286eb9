//! Properties, and the `justice` and `compassion` declarations.

use super::tree::{Assumption, Binder, Expr, Kind, Property};
use super::types::Type;
use super::{Body, Checker};
use crate::ir::{BinOp, Claim, Formula, Horizon};
use crate::parse::ast::{self, ExprKind, Name};

/// The properties that a report may have without their being declared.
const RESERVED: [&str; 7] =
    ["deadlock", "assertions", "data_race", "timelock", "feasibility", "refinement", "conformance"];

impl<'a> Checker<'a> {
    pub(super) fn claims(&mut self) -> (Vec<Assumption>, Vec<Property>) {
        let ast::System { assumptions, properties, .. } = self.source;
        self.distinct("requirement", assumptions.iter().map(|assumption| &assumption.name));
        self.distinct("property", properties.iter().map(|property| &property.name));
        let assumptions = assumptions.iter().map(|assumption| self.assumption(assumption)).collect();
        (assumptions, properties.iter().map(|property| self.property(property)).collect())
    }

    /// Begins a declaration, and brings in its binders.
    fn instances(&mut self, binders: &'a [ast::Binder]) -> Vec<Binder> {
        self.body = Body::default();
        self.distinct("binder", binders.iter().map(|binder| &binder.name));
        self.under_restriction("a binder's range", false, |checker| binders.iter().map(|b| checker.binder(b)).collect())
    }

    fn assumption(&mut self, source: &'a ast::Assumption) -> Assumption {
        let binders = self.instances(&source.binders);
        let premise = source.premise.as_ref().map(|premise| *self.test(premise));
        Assumption { at: source.at, name: source.name.clone(), binders, premise, goal: *self.test(&source.goal) }
    }

    fn property(&mut self, source: &'a ast::Property) -> Property {
        let name = source.name.clone();
        if RESERVED.contains(&name.text.as_str()) {
            self.errors.add(name.at, format!("`{}` is the name of a built-in property; choose another", name.text));
        }
        let binders = self.instances(&source.binders);
        self.body.in_invariant = matches!(source.claim, Claim::Invariant(_));
        let claim = match &source.claim {
            Claim::Invariant(p) => Claim::Invariant(*self.test(p)),
            Claim::Reachable(p) => Claim::Reachable(*self.test(p)),
            Claim::Inductive(p) => Claim::Inductive(*self.test(p)),
            Claim::Response(p, q) => Claim::Response(*self.test(p), *self.test(q)),
            Claim::Bounded(q, k, p) => Claim::Bounded(*self.test(q), self.integer(k), *self.test(p)),
            Claim::Deadline(p, q, t) => Claim::Deadline(*self.test(p), *self.test(q), self.integer(t)),
            Claim::Ltl(Formula::Atom(formula)) => Claim::Ltl(self.formula(formula)),
            Claim::Ltl(_) => unreachable!("the parser leaves a formula in one piece"),
        };
        Property { at: source.at, name, binders, claim }
    }

    fn formula(&mut self, expr: &'a ast::Expr) -> Formula<Expr> {
        if !self.is_temporal(expr) {
            return Formula::Atom(*self.test(expr));
        }
        let connective = self.connective(expr);
        let mut part = |expr| Box::new(self.formula(expr));
        match connective {
            Some(("!", [f, _])) => Formula::Not(part(f)),
            Some(("always", [f, _])) => Formula::Always(part(f)),
            Some(("eventually", [f, _])) => Formula::Eventually(part(f)),
            Some(("&&", [f, g])) => Formula::And(part(f), part(g)),
            Some(("||", [f, g])) => Formula::Or(part(f), part(g)),
            Some(("implies", [f, g])) => Formula::Or(Box::new(Formula::Not(part(f))), part(g)),
            Some((_, [f, g])) => Formula::Until(part(f), part(g)),
            None => unreachable!("a temporal formula begins with a connective"),
        }
    }

    /// Returns the connective at the top of `expr`, and its operands. A lone operand is returned twice.
    fn connective(&self, expr: &'a ast::Expr) -> Option<(&'a str, [&'a ast::Expr; 2])> {
        match &expr.kind {
            ExprKind::Not(f) => Some(("!", [f, f])),
            ExprKind::Binary(BinOp::And, f, g) => Some(("&&", [f, g])),
            ExprKind::Binary(BinOp::Or, f, g) => Some(("||", [f, g])),
            ExprKind::Call(path, args) => match (path.bare()?.text.as_str(), &args[..]) {
                (name, _) if self.function_named(name).is_some() => None,
                (name @ ("always" | "eventually"), [f]) => Some((name, [f, f])),
                (name @ ("until" | "implies"), [f, g]) => Some((name, [f, g])),
                _ => None,
            },
            _ => None,
        }
    }

    fn is_temporal(&self, expr: &'a ast::Expr) -> bool {
        match self.connective(expr) {
            Some(("!", [f, _])) => self.is_temporal(f),
            Some(("&&" | "||" | "implies", [f, g])) => self.is_temporal(f) || self.is_temporal(g),
            other => other.is_some(),
        }
    }

    /// Checks `first(task)` or `last(task)`, unless the call may be of a function of the module.
    pub(super) fn clock(&mut self, horizon: Horizon, name: &Name, task: &'a ast::Expr) -> Option<(Kind, Type)> {
        let kind = match &task.kind {
            _ if !self.timed => return None,
            ExprKind::Field(process, task) => Kind::Clock(horizon, Some(self.member(process)?), task.clone()),
            _ => Kind::Clock(horizon, None, task.bare().filter(|task| self.lookup(&task.text).is_none())?.clone()),
        };
        if !self.body.in_invariant {
            return Some(self.error(name.at, format!("`{}` of a task can be read only in an `invariant`", name.text)));
        }
        self.reads_shared(task.at);
        Some((kind, self.types.int()))
    }
}
