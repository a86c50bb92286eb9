//! Futex waits and wakes.

use std::collections::HashMap;

use super::cells::{self, CellType};
use super::graph::{BoundaryKind, Exit};
use super::val::Val;
use super::{Lowerer, build, walk};
use crate::check::types::Type;
use crate::ir::{Access, BinOp, Expr, Fairness, Place, ProcessId, Role, StepKind, Stmt, Ty, VarId};

#[derive(Default)]
pub(super) struct Futexes {
    /// The variables that are used as futexes. Their cells are numbered from 1, in this order.
    variables: Vec<VarId>,
    sleep: HashMap<Option<ProcessId>, VarId>,
}

impl Lowerer<'_> {
    /// The key of the first cell after these variables.
    fn key_after(&self, variables: &[VarId]) -> Expr {
        let cells = variables.iter().map(|var| {
            let lengths = self.program.vars[var.0].dims.iter().map(|dim| dim.range.end.clone());
            lengths.fold(Expr::Const(1), |product, length| build::binary(BinOp::Mul, product, length))
        });
        build::offset(cells.fold(Expr::Const(0), |sum, cells| build::binary(BinOp::Add, sum, cells)), 1)
    }

    /// The key of a cell. Its indices are then fit to be evaluated again.
    fn key(&mut self, place: &mut Place) -> Expr {
        for index in &mut place.indices {
            *index = self.reusable_scalar(index.clone(), Type::ERROR);
        }
        if !self.futexes.variables.contains(&place.var) {
            self.futexes.variables.push(place.var);
        }
        let earlier: Vec<_> = self.futexes.variables.iter().copied().take_while(|&var| var != place.var).collect();
        let mut indices = place.indices.iter().cloned().zip(&self.program.vars[place.var.0].dims);
        let first = indices.next().map_or(Expr::Const(0), |(index, _)| index);
        let cell = indices.fold(first, |outer, (index, dim)| {
            build::binary(BinOp::Add, build::binary(BinOp::Mul, outer, dim.range.end.clone()), index)
        });
        build::binary(BinOp::Add, cell, self.key_after(&earlier))
    }

    fn sleep_variable(&mut self) -> VarId {
        if let Some(&var) = self.futexes.sleep.get(&self.process) {
            return var;
        }
        let cell = CellType { ty: Ty::Int(build::up_to(Expr::Const(1))), inference: None, at: self.at };
        let var = self.add_variable("asleep", Role::Sleep, self.at, Vec::new(), cell);
        self.futexes.sleep.insert(self.process, var);
        var
    }

    pub(super) fn size_sleep_variables(&mut self) {
        let keys = build::up_to(self.key_after(&self.futexes.variables));
        for var in self.futexes.sleep.values() {
            cells::set_range(&mut self.program.vars[var.0].ty, keys.clone());
        }
    }

    pub(super) fn futex_wait(&mut self, mut place: Place, mut expected: Expr, may_time_out: bool) -> Val {
        if self.control.indivisible.is_some() {
            return Val::Scalar(self.reject("a process cannot sleep inside an `atomic` block or rule"));
        }
        let (key, var) = (self.key(&mut place), self.sleep_variable());
        let sleep = Expr::Read(self.own_place(var), Access::Bare);
        let in_time = may_time_out.then(|| self.add_temporary("in_time", Type::BOOL));
        // No other access may come between the comparison and the sleep.
        if self.touches_shared(&expected) {
            self.spill(&mut expected, Type::ERROR);
        }
        // Whatever the statement has read before is evaluated before the process sleeps.
        self.written.push(None);
        let awake = self.fork(build::equal(Expr::Read(place, Access::Futex), expected));
        self.assign(Val::Scalar(sleep.clone()), Val::Scalar(key));
        let woken = build::equal(sleep, Expr::Const(0));
        let mut steps = vec![
            self.pending_step(StepKind::Resume, woken.clone()),
            self.pending_step(StepKind::SpuriousWake, build::not(woken.clone())),
        ];
        (steps[1].step.fairness, steps[1].step.timing) = (Fairness::None, None);
        steps.extend(may_time_out.then(|| self.pending_step(StepKind::Timeout, build::not(woken))));
        let ways: Vec<_> =
            steps.iter().map(|pending| (pending.entry, pending.step.kind)).chain([(awake, StepKind::Resume)]).collect();
        self.add_boundary(BoundaryKind::Sleep, steps);
        let join = self.graph.add();
        for (entry, kind) in ways {
            let block = &mut self.graph[entry];
            block.stmts.extend((kind != StepKind::Resume).then_some(Stmt::Clear(var)));
            block.stmts.extend(in_time.map(|slot| Stmt::Set(slot, Expr::Const((kind != StepKind::Timeout).into()))));
            block.exit = Exit::Jump(join);
        }
        self.current = join;
        in_time.map_or_else(Val::unit, |slot| Val::Scalar(Expr::Slot(slot)))
    }

    pub(super) fn futex_wake(&mut self, mut place: Place, all: bool) -> Val {
        let (key, woke) = (self.key(&mut place), self.add_temporary("woke", Type::BOOL));
        debug_assert!(!walk::has_side_effect(&key));
        self.emit(Stmt::Wake { place, key, all, woke });
        Val::Scalar(Expr::Slot(woke))
    }
}
