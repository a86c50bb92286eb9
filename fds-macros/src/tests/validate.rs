//! Asserts what the lowered form promises to the engines.

use std::collections::BTreeSet;

use crate::ir::{Access, Binder, Expr, Place, Process, Program, SlotId, StepKind, Stmt, Ty};

/// What is true on every way to a statement.
#[derive(Clone, Default)]
struct Known {
    slots: BTreeSet<SlotId>,
    /// The most atomic calls made on any way.
    calls: usize,
}

struct Validator<'p> {
    program: &'p Program,
    process: &'p Process,
    /// For each enclosing `Loop`, what is known after it.
    exits: Vec<Option<Known>>,
    most_calls: usize,
}

pub(super) fn program(program: &Program) {
    for process in &program.processes {
        let validator = || Validator { program, process, exits: Vec::new(), most_calls: 0 };
        assert!(validator().body(&process.start, Known::default()).is_none(), "`start` ends in a `Goto`");
        for step in &process.steps {
            let (mut validator, mut known) = (validator(), Known::default());
            step.binders.iter().for_each(|binder| validator.bind(binder, &mut known));
            assert!(step.at.iter().all(|at| at.0 < process.locations.len()));
            known.calls += validator.expr(&step.guard, &known);
            let falls_through = validator.body(&step.body, known).is_some();
            assert!(!falls_through || step.kind == StepKind::Rule, "a statement's step ends in a `Goto`");
            let is_indivisible = matches!(step.kind, StepKind::Atomic | StepKind::Rule);
            let is_choice = program.sources[step.source.0].text == "choose";
            assert!(is_indivisible || is_choice || validator.most_calls <= 1, "a plain step makes one call at most");
        }
    }
    for var in &program.vars {
        let mut ty = &var.ty;
        while let Ty::Option(inner) = ty {
            ty = inner;
        }
        let text = format!("{ty:?} {:?}", Vec::from_iter(var.dims.iter().map(|dim| &dim.range)));
        assert!(!text.contains("Read(") && !text.contains("Index"), "a type uses parameters and externs only");
    }
}

fn meet(one: Option<Known>, other: Option<Known>) -> Option<Known> {
    let (Some(one), Some(other)) = (&one, &other) else { return one.or(other) };
    Some(Known { slots: &one.slots & &other.slots, calls: one.calls.max(other.calls) })
}

impl Validator<'_> {
    fn bind(&self, binder: &Binder, known: &mut Known) {
        known.calls += self.expr(&binder.range.start, known) + self.expr(&binder.range.end, known);
        known.slots.insert(binder.slot);
    }

    fn under(&self, binders: &[Binder], known: &Known) -> Known {
        let mut inner = known.clone();
        binders.iter().for_each(|binder| self.bind(binder, &mut inner));
        inner
    }

    /// Returns the number of loads, as does [`Self::expr`].
    fn place(&self, place: &Place, known: &Known) -> usize {
        let var = &self.program.vars[place.var.0];
        assert_eq!(place.indices.len(), var.dims.len(), "one index for each dimension");
        assert_eq!(
            place.member.is_some(),
            var.owner.is_some_and(|owner| self.program.processes[owner.0].family.is_some())
        );
        place.member.as_deref().into_iter().chain(&place.indices).map(|index| self.expr(index, known)).sum()
    }

    fn expr(&self, expr: &Expr, known: &Known) -> usize {
        let of = |inner: &Expr| self.expr(inner, known);
        match expr {
            Expr::Slot(slot) => {
                assert!(known.slots.contains(slot), "`{}` is read before it is set", self.program.slots[slot.0]);
                0
            }
            Expr::Index => {
                assert!(self.process.family.is_some(), "only a family has an index");
                0
            }
            Expr::Read(place, access) => self.place(place, known) + usize::from(*access != Access::Bare),
            Expr::At { process, member, locations, .. } => {
                assert!(locations.iter().all(|at| at.0 < self.program.processes[process.0].locations.len()));
                member.as_deref().map_or(0, of)
            }
            Expr::Not(inner) | Expr::Unwrap(inner, _) | Expr::Wrap(inner, _) => of(inner),
            Expr::Binary(_, left, right) => of(left) + of(right),
            Expr::If(condition, then, otherwise) => of(condition) + of(then).max(of(otherwise)),
            Expr::Quantified(_, binder, body) => {
                let inner = self.under(std::slice::from_ref(binder), known);
                inner.calls - known.calls + 2 * self.expr(body, &inner)
            }
            Expr::Call(_, args) => args.iter().map(|arg| self.expr(&arg.value, &self.under(&arg.each, known))).sum(),
            Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Fresh | Expr::Clock(..) => 0,
        }
    }

    /// What is known at the end of the body; `None` if no way gets there.
    fn body(&mut self, body: &[Stmt], known: Known) -> Option<Known> {
        body.iter().try_fold(known, |known, stmt| {
            self.most_calls = self.most_calls.max(known.calls);
            self.stmt(stmt, known)
        })
    }

    fn stmt(&mut self, stmt: &Stmt, mut known: Known) -> Option<Known> {
        match stmt {
            Stmt::Set(slot, value) => {
                known.calls += self.expr(value, &known);
                known.slots.insert(*slot);
            }
            Stmt::Assign(writes) => {
                for write in writes {
                    let inner = self.under(&write.each, &known);
                    let loads = self.place(&write.place, &inner) + self.expr(&write.value, &inner);
                    known.calls += loads * (1 + write.each.len()) + usize::from(write.access != Access::Bare);
                }
            }
            Stmt::Update(update) => {
                known.calls += 1 + self.place(&update.place, &known);
                known.slots.insert(update.old);
                self.expr(&update.when, &known);
                self.expr(&update.new, &known);
                assert!(!format!("{:?}{:?}", update.when, update.new).contains("Read("), "an update reads no state");
            }
            Stmt::Wake { place, key, woke, .. } => {
                known.calls += 1 + self.place(place, &known) + self.expr(key, &known);
                known.slots.insert(*woke);
            }
            Stmt::Fence(_) => known.calls += 1,
            Stmt::Pick(binder) => self.bind(binder, &mut known),
            Stmt::Assert(Expr::Const(0), _) | Stmt::Continue(_) => return None,
            Stmt::Assert(condition, _) => known.calls += self.expr(condition, &known),
            Stmt::If(condition, then, otherwise) => {
                known.calls += self.expr(condition, &known);
                return meet(self.body(then, known.clone()), self.body(otherwise, known));
            }
            Stmt::Choose(arms) => {
                known.calls += arms.iter().map(|(guard, _)| self.expr(guard, &known)).sum::<usize>();
                return arms.iter().fold(None, |all, (_, arm)| meet(all, self.body(arm, known.clone())));
            }
            Stmt::Loop(inner) => {
                self.exits.push(None);
                self.body(inner, known);
                return self.exits.pop().flatten();
            }
            Stmt::Break(depth) => {
                let exit = self.exits.iter_mut().rev().nth(*depth).expect("a `Loop` to break out of");
                *exit = meet(exit.take(), Some(known));
                return None;
            }
            Stmt::Goto(location) => {
                assert!(location.0 < self.process.locations.len());
                return None;
            }
            Stmt::Clear(_) | Stmt::Critical | Stmt::Round => {}
        }
        Some(known)
    }
}
