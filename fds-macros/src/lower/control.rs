//! Blocks, and the statements that branch.

use super::graph::Exit;
use super::val::Val;
use super::{BlockId, Lowerer};
use crate::check::tree::{self, Block, Effects, Kind, LocalId, Match, Statement};
use crate::ir::BinOp;
use crate::tokens::TokenRange;

impl Lowerer<'_> {
    pub(super) fn block(&mut self, block: &Block, destination: Option<&Val>) {
        let statements = |lowerer: &mut Self| {
            for (position, statement) in block.statements.iter().enumerate() {
                let is_tail = block.has_tail && position + 1 == block.statements.len();
                lowerer.statement(statement, destination.filter(|_| is_tail));
            }
            if !block.has_tail && destination.is_some_and(|destination| !destination.scalars().is_empty()) {
                lowerer.fail("a block ended without its value");
            }
        };
        match block.target {
            Some(target) => self.breakable(target, None, destination, |lowerer| lowerer.scoped(false, statements)),
            None => self.scoped(false, statements),
        }
    }

    fn statement(&mut self, Statement { labels, scheduling, expr }: &Statement, destination: Option<&Val>) {
        labels.iter().for_each(|label| self.label(label));
        let outer = (self.statement.scheduling.clone(), self.statement.inherited.clone());
        let name = labels.first().map(|label| label.text.as_str());
        self.statement.scheduling = self.scheduling(scheduling, name, expr.at).or(&outer.1);
        let has_own_step = match expr.kind {
            Kind::Loop(..) | Kind::For(_) | Kind::Block(_) => false,
            Kind::If(..) | Kind::Match(_) => true,
            _ => expr.compound,
        };
        if !has_own_step {
            self.statement.inherited = self.statement.scheduling.clone();
        }
        let boundaries = self.graph.boundaries.len();
        self.run(expr, destination);
        if let Some(within) =
            scheduling.within.as_ref().filter(|_| self.takes_steps() && self.graph.boundaries.len() == boundaries)
        {
            self.error(within.at, "this statement takes no step, so it takes no time; put the bounds on a `skip;`");
        }
        (self.statement.scheduling, self.statement.inherited) = outer;
    }

    /// Runs a branch of a statement, to which that statement's attributes do not apply.
    fn arm(&mut self, locals: &[LocalId], body: &tree::Expr, destination: Option<&Val>, join: BlockId) {
        let outer = self.statement.clone();
        self.statement.scheduling = outer.inherited.clone();
        self.scoped(false, |lowerer| {
            lowerer.give_storage(locals);
            lowerer.run(body, destination);
        });
        self.statement = outer;
        self.leave(Exit::Jump(join));
    }

    /// Tests a condition in the current statement. Goes on where it holds, and returns the block for where it does not.
    pub(super) fn test(&mut self, condition: &tree::Expr) -> BlockId {
        let by_parts = condition.effects.calls() > 0 && self.statement.is_split && !condition.effects.nested;
        let tested = self.descend(condition.at, |lowerer| match &condition.kind {
            Kind::Not(inner) if by_parts => {
                let holds = lowerer.test(inner);
                std::mem::replace(&mut lowerer.current, holds)
            }
            Kind::Binary(BinOp::And, left, right) if by_parts => {
                let (early, late) = (lowerer.test(left), lowerer.test(right));
                lowerer.graph[early].exit = Exit::Jump(late);
                late
            }
            Kind::Binary(BinOp::Or, left, right) if by_parts => {
                let undecided = lowerer.test(left);
                let early = std::mem::replace(&mut lowerer.current, undecided);
                let fails = lowerer.test(right);
                lowerer.enter(early);
                fails
            }
            _ => {
                let value = lowerer.scalar(condition);
                lowerer.need_step();
                lowerer.fork(value)
            }
        });
        tested.unwrap_or_else(|| self.graph.add())
    }

    pub(super) fn conditional(
        &mut self,
        at: TokenRange,
        condition: &tree::Expr,
        then: &tree::Expr,
        otherwise: Option<&tree::Expr>,
        destination: Option<&Val>,
    ) {
        self.begin(self.heading(at, condition.at), condition.effects, true);
        let (fails, join) = (self.test(condition), self.graph.add());
        self.arm(&super::patterns::bound_by_condition(condition), then, destination, join);
        self.current = fails;
        match otherwise {
            Some(chained @ tree::Expr { kind: Kind::If(..), .. }) => self.run(chained, destination),
            Some(block) => self.arm(&[], block, destination, join),
            None => {}
        }
        self.enter(join);
    }

    /// The source from a statement's keyword to the end of what it tests.
    pub(super) fn heading(&self, statement: TokenRange, tested: TokenRange) -> TokenRange {
        if tested.first > statement.first { statement.to(tested) } else { statement }
    }

    pub(super) fn matching(&mut self, at: TokenRange, matching: &Match, destination: Option<&Val>) {
        let guards = matching.arms.iter().filter_map(|arm| arm.guard.as_ref());
        let effects = guards.fold(matching.value.effects, |effects, guard| effects.and(guard.effects));
        self.begin(self.heading(at, matching.value.at), effects, true);
        let (value, join) = (self.scrutinee(matching, effects), self.graph.add());
        self.need_step();
        let mut bodies = Vec::new();
        for (position, arm) in matching.arms.iter().enumerate() {
            let fits = self.match_pattern(&arm.pattern, &value);
            let certain = matching.exhaustive && position + 1 == matching.arms.len() && arm.guard.is_none();
            let mut next = self.fork(if certain { super::build::TRUE } else { fits });
            let mut locals = super::patterns::bound_by(&arm.pattern);
            if let Some(guard) = &arm.guard {
                let fails = self.test(guard);
                self.graph[next].exit = Exit::Jump(fails);
                locals.extend(super::patterns::bound_by_condition(guard));
                next = fails;
            }
            bodies.push((std::mem::replace(&mut self.current, next), locals, &arm.body));
        }
        self.fail("no arm of this `match` fits the value");
        for (entry, locals, body) in bodies {
            self.current = entry;
            self.arm(&locals, body, destination, join);
        }
        self.current = join;
    }

    pub(super) fn choice(&mut self, at: TokenRange, arms: &[(tree::Expr, tree::Expr)], destination: Option<&Val>) {
        let effects = arms.iter().fold(Effects::default(), |effects, (guard, _)| effects.and(guard.effects));
        if self.control.indivisible.is_none() && effects.loads > 1 {
            self.reject("the guards of a `choose` are one step, so they can make one `load` at most; read bare");
        }
        self.begin(TokenRange::token(at.first), Effects::default(), true);
        let guarded = |(guard, _): &(tree::Expr, _)| {
            (self.as_expression("a guard", |lowerer| lowerer.scalar(guard)), self.graph.add())
        };
        let entries: Vec<_> = arms.iter().map(guarded).collect();
        let join = self.graph.add();
        self.leave(Exit::Choose(entries.clone()));
        for ((_, entry), (_, body)) in entries.into_iter().zip(arms) {
            self.current = entry;
            self.arm(&[], body, destination, join);
        }
        self.current = join;
    }
}
