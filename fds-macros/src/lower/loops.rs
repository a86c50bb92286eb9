//! Loops. None has a step of its own but for the test of a `while`.

use super::cells::Typing;
use super::graph::Exit;
use super::val::Val;
use super::{BlockId, Lowerer, build, patterns};
use crate::check::tree::{self, For, Kind, TargetId};
use crate::check::types::Type;
use crate::ir::{BinOp, Expr, Range, Role, Stmt};
use crate::tokens::TokenRange;

impl Lowerer<'_> {
    /// The `loop` whose rounds `rounds(k)` counts: the first at the top of the process that no `break` leaves, else the
    /// first there at all, else the one in a function that is called there and never returns.
    pub(super) fn outermost_loop(&self, body: &tree::Expr) -> Option<TargetId> {
        let top = |body: &'_ tree::Expr| match &body.kind {
            Kind::Block(block) => block
                .statements
                .iter()
                .filter_map(|statement| match statement.expr.kind {
                    Kind::Loop(target, _) => Some(target),
                    _ => None,
                })
                .collect(),
            _ => Vec::new(),
        };
        let endless = |loops: &[TargetId]| loops.iter().copied().find(|target| !self.system.broken.contains(target));
        let (own, Kind::Block(block)) = (top(body), &body.kind) else { return None };
        let called = block.statements.iter().find_map(|statement| match statement.expr.kind {
            Kind::Call(id, _) if !self.system.functions[id].returns => endless(&top(&self.system.functions[id].body)),
            _ => None,
        });
        endless(&own).or(own.first().copied()).or(called)
    }

    pub(super) fn endless_loop(
        &mut self,
        at: TokenRange,
        target: TargetId,
        body: &tree::Expr,
        destination: Option<&Val>,
    ) {
        let head = self.begin_block();
        self.control.cycles.push((head, TokenRange { first: at.first, last: body.at.first - 1 }));
        if self.control.round == Some(target) {
            self.emit(Stmt::Round);
        }
        self.breakable(target, Some(head), destination, |lowerer| {
            lowerer.run(body, None);
            lowerer.leave(Exit::Jump(head));
        });
    }

    pub(super) fn while_loop(&mut self, at: TokenRange, target: TargetId, condition: &tree::Expr, body: &tree::Expr) {
        let head = self.begin_block();
        self.begin(self.heading(at, condition.at), condition.effects, true);
        let fails = self.test(condition);
        self.breakable(target, Some(head), None, |lowerer| {
            lowerer.scoped(false, |lowerer| {
                lowerer.give_storage(&patterns::bound_by_condition(condition));
                lowerer.run(body, None);
            });
            lowerer.end(Exit::Jump(head), fails);
        });
    }

    pub(super) fn for_loop(&mut self, at: TokenRange, for_loop: &For) {
        let For { target, counter, start, end, reversed, body } = for_loop;

        self.begin(at.to(end.at), start.effects.and(end.effects), false);
        let [start, end] = self.scalars([start, end]);
        if only_hints(body) {
            return;
        }
        if self.touches_shared(&start) || self.touches_shared(&end) {
            self.error(
                at.to(for_loop.end.at),
                "the bounds of a `for` cannot read shared memory; copy the value with `let` first",
            );
        }
        let (range, boundaries) = (Range { start, end }, self.graph.boundaries.len());
        let local = &self.system.locals[counter.0];
        let cell = match self.control.indivisible {
            Some(_) => Expr::Slot(self.add_temporary(&local.name.text, local.ty)),
            None => {
                let var =
                    self.typed_variable(&local.name.text, Role::Counter, local.name.at, local.ty, Typing::Inferred);
                self.whole(self.own_place(var)).scalar()
            }
        };
        self.locals[counter.0] = Val::Scalar(cell.clone());
        self.describe_local(*counter, &Val::Scalar(cell.clone()));
        let join = self.graph.add();
        self.breakable(*target, None, None, |lowerer| {
            lowerer.scoped(true, |lowerer| {
                lowerer.clear_at_scope_end(&cell);
                lowerer.count(&cell, range, *reversed, join, |lowerer, next| {
                    lowerer.set_continue(next);
                    lowerer.run(body, None);
                });
            });
        });
        self.enter(join);
        if self.control.indivisible.is_none() && self.graph.boundaries.len() == boundaries {
            self.error(at.to(for_loop.end.at), super::jumps::NO_STEP);
        }
    }

    /// Runs `body` with `counter` at each member of `range`. Goes on after the last, or at `empty` if there is none.
    /// `body` is given the block that goes on to the next member.
    pub(super) fn count(
        &mut self,
        counter: &Expr,
        range: Range,
        reversed: bool,
        empty: BlockId,
        body: impl FnOnce(&mut Self, BlockId),
    ) {
        self.bound(counter, range.clone());
        let none = self.fork(build::less(range.start.clone(), range.end.clone()));
        self.graph[none].exit = Exit::Jump(empty);
        let (first, mut limit) =
            if reversed { (build::offset(range.end, -1), range.start) } else { (range.start, range.end) };
        let (before, since) = (self.current, self.written.len());
        let start = self.begin_block();
        let (again, next) = (self.begin_block(), self.graph.add());
        body(self, next);
        self.enter(next);
        // As in Rust, the bounds are evaluated once.
        if !self.is_unchanged(&limit, since) {
            self.current = before;
            self.spill(&mut limit, Type::ERROR);
        }
        self.current = start;
        self.assign(Val::Scalar(counter.clone()), Val::Scalar(first));
        self.current = next;
        let following = build::offset(counter.clone(), if reversed { -1 } else { 1 });
        let done = self.fork(match reversed {
            true => build::binary(BinOp::Gt, counter.clone(), limit),
            false => build::less(following.clone(), limit),
        });
        self.assign(Val::Scalar(counter.clone()), Val::Scalar(following));
        self.end(Exit::Jump(again), done);
    }
}

/// Whether a loop's body only passes time, as that of a back-off does.
fn only_hints(body: &tree::Expr) -> bool {
    match &body.kind {
        Kind::Block(block) => {
            let idle = |statement: &tree::Statement| {
                statement.labels.is_empty() && statement.scheduling.within.is_none() && only_hints(&statement.expr)
            };
            !block.statements.is_empty() && block.statements.iter().all(idle)
        }
        Kind::With(_, _, body) => only_hints(body),
        Kind::For(inner) => !inner.start.effects.and(inner.end.effects).takes_steps() && only_hints(&inner.body),
        other => matches!(other, Kind::Hint),
    }
}
