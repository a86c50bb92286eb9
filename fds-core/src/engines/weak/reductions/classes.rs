//! Groups the variables whose values meet, and records what is done with the values of each group.
//!
//! Values meet by assignment or by comparison. A group is a counter if its values are only copied, compared with each
//! other, and raised by constants. Every match here is exhaustive, so a new construct has to say how it uses values.

#![deny(clippy::wildcard_enum_match_arm)]

use std::collections::BTreeSet;

use crate::check::decide::predicates;
use crate::check::job::Job;
use crate::program::analysis::bounds::Bounds;
use crate::program::ir::{BinOp, Binder, Expr, Init, Place, Range, Stmt, Value, VarId};

/// What is done with the values of one group.
#[derive(Clone, Debug, Default)]
pub(super) struct Class {
    pub(super) vars: Vec<VarId>,
    /// Whether a value meets a constant, or is used as a number in some other way.
    pub(super) is_numeric: bool,
    /// The greatest constant that is added to a value.
    pub(super) increment: Value,
    /// The ranges in which additions wrap round.
    pub(super) moduli: BTreeSet<(Value, Value)>,
    /// Whether two values are compared.
    pub(super) is_compared: bool,
    /// Whether something is done with a value that goes wrong when it wraps, such as `<` or a plain `+`.
    pub(super) minds_wrapping: bool,
    /// Whether the distance between two values is used, as in `a - b` or `a + 1 == b`.
    pub(super) uses_distance: bool,
}

/// The group of an expression's value, and whether a constant was added to it since it was last stored.
#[derive(Clone, Copy)]
struct Term {
    class: usize,
    is_raised: bool,
}

/// The groups of the variables, given the properties that are asked.
pub(super) fn classes(job: &Job<'_>, private: &BTreeSet<VarId>) -> Vec<Class> {
    let (instance, program) = (job.instance, job.instance.program());
    let of_vars = (0..program.vars.len()).map(|var| Class {
        vars: vec![VarId(var)],
        is_numeric: matches!(program.vars[var].init, Init::Any),
        ..Class::default()
    });
    let classes: Vec<_> = of_vars.chain(program.slots.iter().map(|_| Class::default())).collect();
    let mut inference = Inference {
        bounds: Bounds::new(instance, 0..=1),
        parents: (0..classes.len()).collect(),
        classes,
        private,
        first_slot: program.vars.len(),
        raised: BTreeSet::new(),
    };
    program.processes.iter().for_each(|process| inference.block(&process.start));
    for step in program.steps() {
        step.binders.iter().for_each(|binder| inference.binder(binder));
        step.action.iter().flat_map(|usage| &usage.args).for_each(|argument| inference.number(argument));
        inference.number(&step.guard);
        inference.block(&step.body);
    }
    let mut asked: Vec<_> = predicates(job).into_iter().map(|id| &instance.predicates[id.0]).collect();
    asked.dedup_by_key(|predicate| &predicate.expr);
    for predicate in asked {
        predicate
            .bindings
            .iter()
            .for_each(|(slot, _)| inference.class(inference.first_slot + slot.0).is_numeric = true);
        inference.number(&predicate.expr);
    }
    inference.classes.into_iter().filter(|class| !class.vars.is_empty()).collect()
}

struct Inference<'a> {
    bounds: Bounds<'a>,
    /// A union-find over the variables, then the slots, then the values of other expressions.
    parents: Vec<usize>,
    classes: Vec<Class>,
    private: &'a BTreeSet<VarId>,
    first_slot: usize,
    /// The slots that have been given a raised value.
    raised: BTreeSet<usize>,
}

impl Inference<'_> {
    fn root(&self, mut class: usize) -> usize {
        while self.parents[class] != class {
            class = self.parents[class];
        }
        class
    }

    fn class(&mut self, class: usize) -> &mut Class {
        let root = self.root(class);
        &mut self.classes[root]
    }

    fn fresh(&mut self, is_numeric: bool) -> Term {
        self.parents.push(self.classes.len());
        self.classes.push(Class { is_numeric, ..Class::default() });
        Term { class: self.classes.len() - 1, is_raised: false }
    }

    fn unite(&mut self, one: usize, other: usize) -> &mut Class {
        let (one, other) = (self.root(one), self.root(other));
        let (kept, merged) = (one.min(other), one.max(other));
        if kept != merged {
            self.parents[merged] = kept;
            let (from, into) = (std::mem::take(&mut self.classes[merged]), &mut self.classes[kept]);
            into.vars.extend(from.vars);
            into.moduli.extend(from.moduli);
            into.increment = into.increment.max(from.increment);
            into.is_numeric |= from.is_numeric;
            into.is_compared |= from.is_compared;
            into.minds_wrapping |= from.minds_wrapping;
            into.uses_distance |= from.uses_distance;
        }
        &mut self.classes[kept]
    }

    fn block(&mut self, block: &[Stmt]) {
        block.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Set(slot, value) => {
                let (slot, value) = (self.first_slot + slot.0, self.term(value));
                self.raised.extend(value.is_raised.then_some(slot));
                self.unite(slot, value.class);
            }
            Stmt::Assign(writes) => {
                for write in writes {
                    write.each.iter().for_each(|binder| self.binder(binder));
                    let (value, cell) = (self.term(&write.value), self.place(&write.place));
                    self.unite(cell, value.class);
                }
            }
            // Only of a private variable is it known where a cleared value is dead.
            Stmt::Clear(var) => self.class(var.0).is_numeric |= !self.private.contains(var),
            Stmt::Update(update) => {
                let cell = self.place(&update.place);
                self.unite(cell, self.first_slot + update.old.0);
                self.number(&update.when);
                let new = self.term(&update.new);
                self.unite(cell, new.class);
            }
            Stmt::Wake { place, key, woke, .. } => {
                self.place(place);
                self.number(key);
                self.class(self.first_slot + woke.0).is_numeric = true;
            }
            Stmt::Assert(condition, _) => self.number(condition),
            Stmt::If(condition, then, otherwise) => {
                self.number(condition);
                self.block(then);
                self.block(otherwise);
            }
            Stmt::Choose(arms) => arms.iter().for_each(|(guard, body)| {
                self.number(guard);
                self.block(body);
            }),
            Stmt::Pick(binder) => self.binder(binder),
            // A slot may be raised late in one turn and used early in the next.
            Stmt::Loop(body) => (0..2).for_each(|_| self.block(body)),
            Stmt::Fence(_) | Stmt::Critical | Stmt::Break(_) | Stmt::Continue(_) | Stmt::Round | Stmt::Goto(_) => {}
        }
    }

    fn binder(&mut self, binder: &Binder) {
        self.class(self.first_slot + binder.slot.0).is_numeric = true;
        [&binder.range.start, &binder.range.end].into_iter().for_each(|end| self.number(end));
    }

    fn place(&mut self, place: &Place) -> usize {
        place.member.as_deref().into_iter().chain(&place.indices).for_each(|index| self.number(index));
        place.var.0
    }

    /// Visits an expression whose value is used as a number or a truth value.
    fn number(&mut self, expr: &Expr) {
        let term = self.term(expr);
        self.class(term.class).is_numeric = true;
    }

    fn term(&mut self, expr: &Expr) -> Term {
        match expr {
            Expr::Nothing(_) => return self.fresh(false),
            Expr::Slot(slot) => {
                let class = self.first_slot + slot.0;
                return Term { class, is_raised: self.raised.contains(&class) };
            }
            Expr::Read(place, _) => return Term { class: self.place(place), is_raised: false },
            Expr::Unwrap(operand, _) => return self.term(operand),
            Expr::If(condition, then, otherwise) => {
                self.number(condition);
                let (then, otherwise) = (self.term(then), self.term(otherwise));
                self.unite(then.class, otherwise.class);
                return Term { is_raised: then.is_raised || otherwise.is_raised, ..then };
            }
            Expr::Wrap(operand, range) => return self.wrapped(operand, range),
            Expr::Binary(BinOp::Rem, operand, end) if matches!(**operand, Expr::Binary(BinOp::Add, ..)) => {
                return self.wrapped(operand, &Range { start: Expr::Const(0), end: (**end).clone() });
            }
            Expr::Binary(op, left, right) => return self.binary(*op, left, right, None),
            Expr::Not(operand) => self.number(operand),
            Expr::At { member, .. } | Expr::Clock(_, _, member) => member.iter().for_each(|member| self.number(member)),
            Expr::Quantified(_, binder, body) => {
                self.binder(binder);
                self.number(body);
            }
            Expr::Call(_, arguments) => arguments.iter().for_each(|argument| {
                argument.each.iter().for_each(|binder| self.binder(binder));
                self.number(&argument.value);
            }),
            Expr::Const(_) | Expr::Param(_) | Expr::Index | Expr::Fresh => {}
        }
        self.fresh(true)
    }

    fn wrapped(&mut self, operand: &Expr, range: &Range) -> Term {
        let Some(modulus) = self.bounds.constant(&range.start).zip(self.bounds.constant(&range.end)) else {
            [operand, &range.start, &range.end].into_iter().for_each(|part| self.number(part));
            return self.fresh(true);
        };
        let term = if let Expr::Binary(op @ (BinOp::Add | BinOp::Sub), left, right) = operand {
            self.binary(*op, left, right, Some(modulus))
        } else {
            self.term(operand)
        };
        self.class(term.class).moduli.insert(modulus);
        term
    }

    /// `modulus` is the range in which the result wraps, if it does.
    fn binary(&mut self, op: BinOp, left: &Expr, right: &Expr, modulus: Option<(Value, Value)>) -> Term {
        let increment = self.bounds.constant(right).filter(|&amount| op == BinOp::Add && amount > 0);
        let left = self.term(left);
        if let Some(amount) = increment {
            let class = self.class(left.class);
            class.increment = class.increment.max(amount);
            class.minds_wrapping |= modulus.is_none();
            class.uses_distance |= left.is_raised;
            return Term { is_raised: true, ..left };
        }
        let right = self.term(right);
        let class = self.unite(left.class, right.class);
        class.is_compared = true;
        class.uses_distance |= left.is_raised || right.is_raised || op == BinOp::Sub;
        match op {
            BinOp::Eq | BinOp::Ne => {}
            BinOp::Sub if modulus.is_some() => class.moduli.extend(modulus),
            BinOp::Sub | BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge => class.minds_wrapping = true,
            BinOp::Add | BinOp::Mul | BinOp::Div | BinOp::Rem | BinOp::Min | BinOp::Max => class.is_numeric = true,
            BinOp::BitAnd | BinOp::BitOr | BinOp::BitXor | BinOp::Shl | BinOp::Shr => class.is_numeric = true,
            BinOp::And | BinOp::Or => class.is_numeric = true,
        }
        self.fresh(true)
    }
}
