//! The methods of atomics.

use super::expr::OperandUse;
use super::graph::Exit;
use super::val::Val;
use super::{Lowerer, Lvalue, build, walk};
use crate::check::tree::{self, Atomic, AtomicOp};
use crate::check::types::Type;
use crate::ir::{Access, BinOp, Expr, OrderUse, Place, Role, Stmt, Ty, Update, Write};

impl Lowerer<'_> {
    pub(super) fn fence(&mut self, ordering: &tree::Expr) -> Val {
        let value = self.value(ordering);
        let ordering = self.ordering(Some(value), OrderUse::Fence);
        self.need_call();
        self.emit(Stmt::Fence(ordering));
        Val::unit()
    }

    pub(super) fn atomic(&mut self, atomic: &Atomic, ty: Type) -> Val {
        let operands = [(&atomic.place, OperandUse::Place)]
            .into_iter()
            .chain(atomic.args.iter().map(|arg| (arg, OperandUse::Value)));
        let mut args = self.operands(operands).into_iter();
        let place = match args.next() {
            Some(Val::Scalar(Expr::Read(place, _))) if self.program.vars[place.var.0].role == Role::Shared => place,
            _ => {
                self.error(
                    atomic.place.at,
                    format!("`{}` needs a `shared` variable, and this is not one", atomic.method),
                );
                return self.placeholder(ty);
            }
        };
        if atomic.op == AtomicOp::Load {
            return Val::Scalar(self.load(place, args.next(), ty));
        }
        if !self.allows_effects() {
            return self.placeholder(ty);
        }
        self.need_call();
        self.written.push(Some(Lvalue::Var(place.var)));
        match atomic.op {
            AtomicOp::Store => {
                let value = args.next().map_or(build::FALSE, Val::scalar);
                let access = Access::Atomic(self.ordering(args.next(), OrderUse::Store));
                self.emit(Stmt::Assign(vec![Write { each: Vec::new(), place, value, access }]));
                Val::unit()
            }
            AtomicOp::Wait { timeout } => {
                self.futex_wait(place, args.next().map_or(build::FALSE, Val::scalar), timeout)
            }
            AtomicOp::Wake { all } => self.futex_wake(place, all),
            AtomicOp::FetchUpdate { may_refuse } => self.fetch_update(atomic, may_refuse, place, args),
            _ => self.update(atomic, place, args),
        }
    }

    fn load(&mut self, place: Place, ordering: Option<Val>, ty: Type) -> Expr {
        // A property looks at the state, and makes no access.
        if self.process.is_none() {
            return Expr::Read(place, Access::Bare);
        }
        let mut load = Expr::Read(place, Access::Atomic(self.ordering(ordering, OrderUse::Load)));
        if self.pure.is_some() && self.statement.is_split && self.control.indivisible.is_none() {
            self.allows_effects();
        } else if self.need_call() {
            self.spill(&mut load, ty);
        }
        load
    }

    /// Lowers an operand of a read-modify-write, which must read no state.
    fn settled(&mut self, value: Option<Val>, ty: Type) -> Expr {
        let mut value = value.map_or(build::FALSE, Val::scalar);
        if walk::reads_state(&value) || self.is_costly(&value) {
            self.spill(&mut value, ty);
        }
        value
    }

    fn update(&mut self, atomic: &Atomic, place: Place, mut args: impl Iterator<Item = Val>) -> Val {
        let ty = atomic.place.ty;
        let old = self.add_temporary("old", ty);
        let read = Expr::Slot(old);
        let wrapped = |lowerer: &Self, value| match &lowerer.program.vars[place.var.0].ty {
            Ty::Int(range) => build::wrap(value, range.clone()),
            _ => value,
        };
        let (when, new) = match atomic.op {
            AtomicOp::Not => (build::TRUE, build::not(read.clone())),
            AtomicOp::CompareExchange { .. } => {
                (build::equal(read.clone(), self.settled(args.next(), ty)), self.settled(args.next(), ty))
            }
            op => {
                let is_mask = matches!(op, AtomicOp::Fetch(BinOp::BitAnd) | AtomicOp::Nand);
                let operand =
                    args.next().map(|value| if is_mask { Val::Scalar(self.as_mask(value.scalar())) } else { value });
                let operand = self.settled(operand, ty);
                let both = || build::binary(BinOp::BitAnd, read.clone(), operand.clone());
                let new = match op {
                    AtomicOp::Fetch(op @ (BinOp::Add | BinOp::Sub)) => {
                        wrapped(self, build::binary(op, read.clone(), operand))
                    }
                    AtomicOp::Fetch(op) => build::binary(op, read.clone(), operand),
                    AtomicOp::Nand if self.is_bool(ty) => build::not(both()),
                    AtomicOp::Nand => wrapped(self, build::binary(BinOp::Sub, Expr::Const(-1), both())),
                    _ => operand,
                };
                (build::TRUE, new)
            }
        };
        let success = self.ordering(args.next(), OrderUse::Update);
        let failure = args.next().map(|ordering| self.ordering(Some(ordering), OrderUse::Failure));
        let update = Update { method: atomic.method.clone(), place, old, when: when.clone(), new, success, failure };
        let succeeded = match atomic.op {
            AtomicOp::CompareExchange { weak: true } => self.weak_exchange(update),
            _ => {
                self.emit(Stmt::Update(Box::new(update)));
                when
            }
        };
        if failure.is_some() { Val::Parts(vec![Val::Scalar(succeeded), Val::Scalar(read)]) } else { Val::Scalar(read) }
    }

    /// Emits a compare-exchange that may fail spuriously, and returns whether it succeeded.
    pub(super) fn weak_exchange(&mut self, update: Update) -> Expr {
        if self.control.indivisible.is_some() {
            self.reject(
                "a spurious failure is a step of its own; inside an `atomic` block or rule, use `compare_exchange`",
            );
        }
        let (succeeded, matched) = (self.add_temporary("succeeded", Type::BOOL), update.when.clone());
        let [genuine, spurious, failed, join] = [(); 4].map(|()| self.graph.add());
        self.end(Exit::Weak(genuine, spurious), spurious);
        self.emit(Stmt::Update(Box::new(Update { when: build::FALSE, ..update.clone() })));
        self.end(Exit::Choose(vec![(matched.clone(), failed)]), failed);
        self.emit(Stmt::Set(succeeded, build::FALSE));
        self.end(Exit::Jump(join), genuine);
        self.emit(Stmt::Update(Box::new(update)));
        self.emit(Stmt::Set(succeeded, matched));
        self.enter(join);
        Expr::Slot(succeeded)
    }
}
