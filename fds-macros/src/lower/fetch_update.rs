//! `fetch_update`, `try_update` and `update`, which are std's loop of a load and a weak compare-exchange.
//!
//! Another process can beat that loop for ever, so it takes several steps. They all start at one location, so that a
//! label names the whole call, and the hidden variable [`UPDATE_STAGE`] says which of them comes next.

use std::collections::BTreeMap;

use super::cells::CellType;
use super::graph::{BoundaryKind, Exit, Graph};
use super::val::Val;
use super::{Lowerer, build, walk};
use crate::check::tree::Atomic;
use crate::check::types::Type;
use crate::ir::{
    Access, Expr, LocationId, OrderUse, Place, Role, SlotId, Step, Stmt, Ty, UPDATE_STAGE, Update, Value, Write,
};

impl Lowerer<'_> {
    /// Lowers the call. Its receiver has been evaluated to `place`, and its first step has begun.
    pub(super) fn fetch_update(
        &mut self,
        atomic: &Atomic,
        may_refuse: bool,
        place: Place,
        mut orderings: impl Iterator<Item = Val>,
    ) -> Val {
        let seen = self.add_temporary("old", atomic.place.ty);
        let new = self.closure_result(atomic, seen);
        let refusal =
            atomic.closure.as_ref().filter(|_| may_refuse).map(|(_, body)| self.placeholder(body.ty).scalar());
        let when = refusal.map_or(build::TRUE, |none| build::not(build::equal(new.clone(), none)));
        let success = self.ordering(orderings.next(), OrderUse::Update);
        let failure = Some(self.ordering(orderings.next(), OrderUse::Failure));
        let update = Update { method: atomic.method.clone(), place, old: seen, when, new, success, failure };
        let succeeded = if self.control.indivisible.is_some() {
            self.emit(Stmt::Update(Box::new(update.clone())));
            update.when
        } else {
            self.exchange_loop(update, atomic.place.ty)
        };
        let old = Val::Scalar(Expr::Slot(seen));
        if may_refuse { Val::Parts(vec![Val::Scalar(succeeded), old]) } else { old }
    }

    /// The closure's result for the value in `seen`. What it may not read later is copied now.
    fn closure_result(&mut self, atomic: &Atomic, seen: SlotId) -> Expr {
        let Some((pattern, body)) = &atomic.closure else { return build::FALSE };
        if body.effects.shared {
            self.error(
                body.at,
                "this closure takes no step of its own, so it cannot touch shared memory; use `let` first",
            );
        }
        self.match_pattern(pattern, &Val::Scalar(Expr::Slot(seen)));
        let first_slot = self.slot_cells.len();
        let mut result = self.as_expression("a closure", |lowerer| lowerer.scalar(body));
        walk::replace(&mut result, &mut |inner| {
            if !matches!(inner, Expr::Read(..)) || (self.control.indivisible.is_none() && !self.touches_shared(inner)) {
                return None;
            }
            if walk::any(inner, &mut |index| matches!(index, Expr::Slot(slot) if *slot == seen || slot.0 >= first_slot))
            {
                self.error(
                    body.at,
                    "this closure indexes an array by what it reads; write the loop with `compare_exchange`",
                );
            }
            let mut copy = inner.clone();
            self.spill(&mut copy, Type::ERROR);
            Some(copy)
        });
        result
    }

    /// Carries out an update as a load followed by compare-exchanges, and returns whether it wrote.
    fn exchange_loop(&mut self, mut update: Update, ty: Type) -> Expr {
        for index in &mut update.place.indices {
            if !self.is_immutable(index) {
                self.spill(index, Type::ERROR);
            }
        }
        let (seen, found, wrote) =
            (update.old, self.add_temporary("old", ty), self.add_temporary("succeeded", Type::BOOL));
        let load = Access::Atomic(update.failure.unwrap_or(update.success));
        self.emit(Stmt::Set(seen, Expr::Read(update.place.clone(), load)));
        let again = self.begin_block();
        let refused = self.fork(update.when);
        self.boundary(BoundaryKind::Exchange);
        self.spill(&mut update.new, ty);
        let exchange = Update { old: found, when: build::equal(Expr::Slot(found), Expr::Slot(seen)), ..update };
        let succeeded = self.weak_exchange(exchange);
        let (failed, join) = (self.fork(succeeded), self.graph.add());
        self.emit(Stmt::Set(wrote, build::TRUE));
        self.end(Exit::Jump(join), failed);
        self.emit(Stmt::Set(seen, Expr::Slot(found)));
        self.end(Exit::Jump(again), refused);
        self.emit(Stmt::Set(wrote, build::FALSE));
        self.enter(join);
        Expr::Slot(wrote)
    }

    /// Moves the steps of each compare-exchange to the boundary before it. `steps` are by boundary, and so is each
    /// `Goto`.
    pub(super) fn merge_exchanges(&mut self, graph: &Graph, steps: &mut BTreeMap<usize, Vec<Step>>) {
        // For each boundary that is involved: the boundary whose location it has, and its stage there.
        let (mut stages, mut home) = (BTreeMap::<usize, (usize, Value)>::new(), (0, 0));
        for &boundary in steps.keys() {
            if graph.boundaries[boundary].kind == BoundaryKind::Exchange {
                home.1 += 1;
                stages.extend([(home.0, (home.0, 0)), (boundary, home)]);
            } else {
                home = (boundary, 0);
            }
        }
        let Some(last) = stages.values().map(|&(_, stage)| stage).max() else { return };
        let cell = CellType { ty: Ty::Int(build::up_to(Expr::Const(last + 1))), inference: None, at: self.at };
        let var = self.add_variable(UPDATE_STAGE, Role::Hidden, self.at, Vec::new(), cell);
        let place = self.own_place(var);
        let arrival = |boundary: usize| {
            let &(home, stage) = stages.get(&boundary).filter(|(_, stage)| *stage > 0)?;
            let write =
                Write { each: Vec::new(), place: place.clone(), value: Expr::Const(stage), access: Access::Bare };
            Some([Stmt::Assign(vec![write]), Stmt::Goto(LocationId(home))])
        };
        steps.values_mut().flatten().for_each(|step| redirect(&mut step.body, &arrival));
        for (boundary, &(home, stage)) in &stages {
            let mut moved = steps.remove(boundary).unwrap_or_default();
            for step in &mut moved {
                let is_next = build::equal(Expr::Read(place.clone(), Access::Bare), Expr::Const(stage));
                step.guard = build::and(is_next, std::mem::replace(&mut step.guard, build::TRUE));
                step.body.splice(..0, (stage > 0).then_some(Stmt::Clear(var)));
            }
            steps.entry(home).or_default().extend(moved);
        }
    }
}

/// Replaces each `Goto` for whose boundary `arrival` has other statements.
fn redirect(block: &mut Vec<Stmt>, arrival: &impl Fn(usize) -> Option<[Stmt; 2]>) {
    for mut stmt in std::mem::take(block) {
        stmt.blocks_mut().into_iter().for_each(|inner| redirect(inner, arrival));
        match stmt {
            Stmt::Goto(LocationId(boundary)) => block.extend(arrival(boundary).map_or_else(|| vec![stmt], Vec::from)),
            _ => block.push(stmt),
        }
    }
}
