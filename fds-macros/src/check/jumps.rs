//! Loops, and the jumps that leave them.

use super::sequences::Elements;
use super::tree::{Block, Expr, For, Kind, LocalKind, TargetId};
use super::types::{Relation, Type};
use super::{Checker, Target};
use crate::errors::suggest_or_list;
use crate::parse::ast::{self, ExprKind, Name};
use crate::tokens::TokenRange;

impl<'a> Checker<'a> {
    pub(super) fn enter(&mut self, label: Option<&'a Name>, is_loop: bool, ty: Type) -> TargetId {
        self.targets += 1;
        let id = TargetId(self.targets);
        self.body.targets.push(Target { id, label: label.map(|label| label.text.as_str()), is_loop, ty });
        id
    }

    pub(super) fn looping(&mut self, label: Option<&'a Name>, body: &'a ast::Expr, ty: Type) -> (TargetId, Box<Expr>) {
        let target = self.enter(label, true, ty);
        let body = self.expr(body, Type::UNUSED);
        self.body.targets.pop();
        (target, Box::new(body))
    }

    pub(super) fn for_loop(
        &mut self,
        label: Option<&'a Name>,
        pattern: &'a ast::Pattern,
        range: &'a ast::Expr,
        body: &'a ast::Expr,
    ) -> Kind {
        let (range, reversed) = match &range.kind {
            ExprKind::Method(range, method, args) if method.text == "rev" && args.is_empty() => (&**range, true),
            _ => (range, false),
        };
        if let Some(elements) = Elements::of(range) {
            return self.for_elements(label, pattern, &elements, reversed, body);
        }
        if !matches!(range.kind, ExprKind::Range { .. }) {
            let hint = "a range such as `0..N`, or an array's `.iter()`, `.iter().enumerate()` or `.rev()` of those";
            return self.error(range.at, format!("a `for` goes through {hint}")).0;
        }
        let bounds = self.range(range);
        let ty = bounds.as_ref().map_or(Type::ERROR, |&(_, _, ty)| ty);
        let (counter, (target, body)) = self.scoped(|checker| {
            (checker.index_pattern(pattern, ty, LocalKind::Counter), checker.looping(label, body, Type::UNIT))
        });
        let Some((start, end, _)) = bounds else { return Kind::Error };
        for bound in [&start, &end].into_iter().filter(|bound| bound.effects.shared) {
            self.errors
                .add(bound.at, "the bounds of a `for` cannot read shared memory; copy the value with `let` first");
        }
        Kind::For(Box::new(For { target, counter, start, end, reversed, body: *body }))
    }

    pub(super) fn jump(&mut self, expr: &'a ast::Expr) -> Kind {
        match &expr.kind {
            ExprKind::Break(label, value) => match self.target(expr.at, label.as_ref()) {
                Some((target, _, ty)) => {
                    self.broken.insert(target);
                    let value = self.carried(expr.at, value.as_deref(), ty);
                    value.iter().for_each(|value| self.must_be_copy(value));
                    Kind::Break(target, value)
                }
                None => Kind::Error,
            },
            ExprKind::Continue(label) => match self.target(expr.at, label.as_ref()) {
                Some((target, true, _)) => Kind::Continue(target),
                Some(_) => self.error(expr.at, "`continue` needs a loop, and this label names a block").0,
                None => Kind::Error,
            },
            ExprKind::Return(value) => {
                let Some(ty) = self.body.result else {
                    return self.error(expr.at, "`return` needs a function or a process's statements around it").0;
                };
                self.body.returns = true;
                Kind::Return(self.carried(expr.at, value.as_deref(), ty))
            }
            ExprKind::Goto(label) => {
                self.body.gotos.push(label.clone());
                Kind::Goto(label.clone())
            }
            ExprKind::Panic(message) => Kind::Panic(message.clone()),
            _ => self.error(expr.at, "this cannot stand here").0,
        }
    }

    /// Checks the value of a `break` or `return`.
    fn carried(&mut self, at: TokenRange, value: Option<&'a ast::Expr>, ty: Type) -> Option<Box<Expr>> {
        if value.is_none() {
            self.expect_type(at, Type::UNIT, ty, Relation::Copy);
        }
        value.map(|value| Box::new(self.expr(value, ty)))
    }

    /// Returns what a `break` or `continue` leaves, whether that is a loop, and the type of its value.
    fn target(&mut self, at: TokenRange, label: Option<&Name>) -> Option<(TargetId, bool, Type)> {
        let fits = |target: &&Target| label.map_or(target.is_loop, |label| target.label == Some(&label.text));
        let found = self.body.targets.iter().rfind(fits).map(|target| (target.id, target.is_loop, target.ty));
        match label {
            _ if found.is_some() => {}
            Some(label) => {
                let known: Vec<_> = self.body.targets.iter().filter_map(|target| target.label).collect();
                self.errors.add(
                    label.at,
                    format!("no loop here is named `{}`{}", label.text, suggest_or_list(&label.text, &known)),
                );
            }
            None => self.errors.add(at, "there is no loop around this"),
        }
        found
    }

    /// Whether control never passes the end of `expr`.
    pub(super) fn diverges(&self, expr: &Expr) -> bool {
        match &expr.kind {
            Kind::Block(Block { target: Some(target), .. }) | Kind::Loop(target, _) if self.broken.contains(target) => {
                false
            }
            Kind::Block(block) => block.statements.iter().any(|statement| self.diverges(&statement.expr)),
            Kind::If(_, then, Some(otherwise)) => self.diverges(then) && self.diverges(otherwise),
            Kind::Match(matching) => matching.arms.iter().all(|arm| self.diverges(&arm.body)),
            Kind::Choose(arms) => arms.iter().all(|(_, body)| self.diverges(body)),
            Kind::AtomicBlock(body) => self.diverges(body),
            Kind::Loop(..) | Kind::Error => true,
            kind => kind.is_jump(),
        }
    }
}
