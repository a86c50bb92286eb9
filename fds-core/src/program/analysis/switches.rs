//! Finds the code that the parameters switch off, as `if STRONG { fence(Acquire); }` does where `STRONG` is false.
//!
//! That is the code which control can reach while the parameters and externs are unknown, and cannot once they are
//! known. Tests that depend on the state go both ways.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::program::instance::Instance;
use crate::program::ir::{Binder, Expr, LocationId, Node, Process, Range, Role, SlotId, SourceId, Stmt, Value, VarId};

/// The longest chain of variables that is followed back to a parameter.
const MAX_COPIES: usize = 4;

/// The statements and rules that no process can come to, for a reason that lies in the parameters.
pub(crate) fn switched_off(instance: &Instance) -> BTreeSet<SourceId> {
    let (mut possible, mut live) = (BTreeSet::new(), BTreeSet::new());
    for (process, members) in instance.program().processes.iter().zip(&instance.members) {
        let definitions = definitions(instance, process);
        let flow =
            |index, knows_parameters| Flow { instance, process, definitions: &definitions, index, knows_parameters };
        live.extend(members.indices.clone().flat_map(|index| flow(Some(index), true).reachable()));
        let is_fixed =
            |(_, range): &(_, Range)| [&range.start, &range.end].iter().all(|end| matches!(end, Expr::Const(_)));
        if process.family.as_ref().is_none_or(is_fixed) {
            possible.extend(members.indices.clone().flat_map(|index| flow(Some(index), false).reachable()));
        } else {
            possible.extend(flow(None, false).reachable());
        }
    }
    &possible - &live
}

/// A slot or a `let` variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Name {
    Slot(SlotId),
    Var(VarId),
}

/// For each name, the one expression that it is ever given; `None` if there are several.
type Definitions<'a> = FxHashMap<Name, Option<&'a Expr>>;

fn definitions<'a>(instance: &Instance, process: &'a Process) -> Definitions<'a> {
    let mut found = Definitions::default();
    let mut define = |name, value: &'a Expr| {
        found.entry(name).or_insert(Some(value)).take_if(|known| *known != value);
    };
    for statement in process.start.iter().chain(process.steps.iter().flat_map(|step| &step.body)) {
        statement.walk(&mut |node| match node {
            Node::Stmt(Stmt::Set(slot, value)) => define(Name::Slot(*slot), value),
            Node::Stmt(Stmt::Assign(writes)) => {
                let lets = writes.iter().filter(|write| instance.program().vars[write.place.var.0].role == Role::Let);
                lets.for_each(|write| define(Name::Var(write.place.var), &write.value));
            }
            Node::Stmt(_) | Node::Expr(_) => {}
        });
    }
    found
}

/// The control flow of one process, with what is known of its tests.
struct Flow<'a> {
    instance: &'a Instance,
    process: &'a Process,
    definitions: &'a Definitions<'a>,
    index: Option<Value>,
    knows_parameters: bool,
}

impl Flow<'_> {
    fn reachable(&self) -> BTreeSet<SourceId> {
        let (mut pending, mut seen, mut found) = (Vec::new(), BTreeSet::new(), BTreeSet::new());
        self.follow(&self.process.start, &mut pending);
        while let Some(at) = pending.pop() {
            let steps = self.process.steps.iter().filter(|step| step.at.contains(&at));
            for step in seen.insert(at).then_some(steps).into_iter().flatten() {
                let is_empty = |binder: &Binder| {
                    self.value(&binder.range.start, 0)
                        .zip(self.value(&binder.range.end, 0))
                        .is_some_and(|(start, end)| start >= end)
                };
                if self.value(&step.guard, 0) != Some(0) && !step.binders.iter().any(is_empty) {
                    found.insert(step.source);
                    self.follow(&step.body, &mut pending);
                }
            }
        }
        found
    }

    /// Gathers the locations that a block may go to, and returns whether control may reach its end.
    fn follow(&self, block: &[Stmt], targets: &mut Vec<LocationId>) -> bool {
        block.iter().all(|statement| match statement {
            Stmt::Goto(to) => {
                targets.push(*to);
                false
            }
            Stmt::If(condition, then, otherwise) => match self.value(condition, 0) {
                Some(truth) => self.follow(if truth != 0 { then } else { otherwise }, targets),
                None => self.follow(then, targets) | self.follow(otherwise, targets),
            },
            Stmt::Choose(arms) => {
                let open = arms.iter().filter(|(guard, _)| self.value(guard, 0) != Some(0));
                open.fold(false, |goes_on, (_, arm)| self.follow(arm, targets) | goes_on)
            }
            Stmt::Loop(body) => {
                self.follow(body, targets);
                true
            }
            Stmt::Break(_) | Stmt::Continue(_) => false,
            _ => true,
        })
    }

    /// `copies` is the number of names that have been followed to get here.
    fn value(&self, expr: &Expr, copies: usize) -> Option<Value> {
        let defined = |name| self.value((*self.definitions.get(&name).filter(|_| copies < MAX_COPIES)?)?, copies + 1);
        expr.folded(&|leaf, arguments| match leaf {
            Expr::Index => self.index,
            Expr::Slot(slot) => defined(Name::Slot(*slot)),
            Expr::Read(place, _) => defined(Name::Var(place.var)),
            _ if self.knows_parameters => self.instance.model.leaf(leaf, arguments),
            _ => None,
        })
    }
}
