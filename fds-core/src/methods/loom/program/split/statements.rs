//! Rewrites the statements of a step. `Choose([])` marks a path that is blocked, until `finish` turns it into a retry.

use super::{Splitter, accesses, is_shared};
use crate::program::ir::{BinOp, Binder, Expr, Node, Place, Range, SlotId, Stmt, Ty, Update, VarId, Write};

impl Splitter<'_> {
    pub(super) fn block(&mut self, block: &[Stmt]) -> Vec<Stmt> {
        let mut out = Vec::new();
        block.iter().for_each(|statement| self.statement(statement, &mut out));
        out
    }

    fn statement(&mut self, statement: &Stmt, out: &mut Vec<Stmt>) {
        self.single_reads.clear();
        let rewritten = match statement {
            Stmt::Set(slot, value) => Stmt::Set(*slot, self.expr(value, out)),
            Stmt::Assert(condition, message) => Stmt::Assert(self.expr(condition, out), message.clone()),
            Stmt::Assign(writes) => self.assign(writes, out),
            Stmt::Clear(var) => {
                self.mark_dirty(*var);
                statement.clone()
            }
            Stmt::Update(update) => {
                let place = self.place(&update.place, out);
                let ty = self.program.vars[place.var.0].ty.clone();
                let access = Stmt::Update(Box::new(Update { place: place.clone(), ..(**update).clone() }));
                self.remembered(&place, access, update.old, ty, out)
            }
            Stmt::Wake { place, key, all, woke } => {
                let (place, key) = (self.place(place, out), self.expr(key, out));
                let access = Stmt::Wake { place: place.clone(), key, all: *all, woke: *woke };
                self.remembered(&place, access, *woke, Ty::Bool, out)
            }
            Stmt::If(condition, then, otherwise) => {
                let condition = self.expr(condition, out);
                let [then, otherwise] = self.branches(&[then, otherwise]).try_into().expect("there are two");
                Stmt::If(condition, then, otherwise)
            }
            Stmt::Choose(arms) => self.choose(arms, out),
            Stmt::Pick(binder) => {
                let range = self.range(&binder.range, out);
                let is_empty = Expr::binary(BinOp::Ge, range.start.clone(), range.end.clone());
                out.push(Stmt::If(is_empty, self.blocked(), Vec::new()));
                self.pick(Binder { slot: binder.slot, range })
            }
            Stmt::Loop(body) => {
                statement.walk(&mut |node| {
                    self.is_too_complex |=
                        accesses(self.program, node) > 0 || matches!(node, Node::Stmt(Stmt::Pick(_)));
                });
                Stmt::Loop(self.block(body))
            }
            Stmt::Fence(_) | Stmt::Critical | Stmt::Break(_) | Stmt::Continue(_) | Stmt::Round | Stmt::Goto(_) => {
                statement.clone()
            }
        };
        out.push(rewritten);
    }

    /// Rewrites blocks of which one runs.
    fn branches(&mut self, blocks: &[&Vec<Stmt>]) -> Vec<Vec<Stmt>> {
        let (before, mut after) = (self.dirty.clone(), Vec::new());
        let mut rewritten = Vec::new();
        for block in blocks {
            self.dirty.clone_from(&before);
            rewritten.push(self.block(block));
            if !matches!(block.last(), Some(Stmt::Goto(_))) {
                after.append(&mut self.dirty);
            }
        }
        self.dirty = before;
        after.into_iter().for_each(|var| self.mark_dirty(var));
        rewritten
    }

    fn choose(&mut self, arms: &[(Expr, Vec<Stmt>)], out: &mut Vec<Stmt>) -> Stmt {
        let guards: Vec<_> = arms.iter().map(|(guard, _)| self.expr(guard, out)).collect();
        let is_open = guards.iter().cloned().fold(Expr::Const(0), |a, b| Expr::binary(BinOp::Or, a, b));
        out.push(Stmt::If(is_open, Vec::new(), self.blocked()));
        let bodies = self.branches(&arms.iter().map(|(_, body)| body).collect::<Vec<_>>());
        Stmt::Choose(guards.into_iter().zip(bodies).collect())
    }

    /// Picks a value in the first run that gets here, and takes the same in those that follow.
    fn pick(&mut self, binder: Binder) -> Stmt {
        let (slot, start) = (binder.slot, binder.range.start.clone());
        let made = self.memo("picked", Ty::Bool, Vec::new());
        let offset = self.memo("any", Ty::Int(Range { start: Expr::Const(0), end: Expr::Const(1 << 32) }), Vec::new());
        let again = Stmt::Set(slot, Expr::binary(BinOp::Add, start.clone(), self.read(offset, Vec::new())));
        let remember = self.set(offset, Vec::new(), Expr::binary(BinOp::Sub, Expr::Slot(slot), start));
        let first_time = vec![Stmt::Pick(binder), remember, self.set(made, Vec::new(), Expr::TRUE)];
        Stmt::If(self.read(made, Vec::new()), vec![again], first_time)
    }

    fn blocked(&mut self) -> Vec<Stmt> {
        let mut blocked = self.restore();
        blocked.push(Stmt::Choose(Vec::new()));
        blocked
    }

    /// Makes all reads, then the writes to shared memory one by one. Returns the writes to the process's own.
    fn assign(&mut self, writes: &[Write], out: &mut Vec<Stmt>) -> Stmt {
        let mut evaluated = Vec::new();
        for write in writes {
            evaluated.push(self.repeated(&write.each, out, |this, out| {
                let value = this.expr(&write.value, out);
                Write { value, place: this.place(&write.place, out), ..write.clone() }
            }));
        }
        let (shared, own): (Vec<_>, Vec<_>) = evaluated.into_iter().partition(|w| is_shared(self.program, &w.place));
        for write in shared {
            self.repeated(&write.each, out, |this, out| {
                let store = Stmt::Assign(vec![Write { each: Vec::new(), ..write.clone() }]);
                out.push(this.once(&write.place, vec![store]));
            });
        }
        own.iter().for_each(|write| self.mark_dirty(write.place.var));
        Stmt::Assign(own)
    }

    /// Makes an access once. Returns the statement that puts its result in its slot again.
    fn remembered(&mut self, place: &Place, access: Stmt, result: SlotId, ty: Ty, out: &mut Vec<Stmt>) -> Stmt {
        let (memo, indices) = self.memo_for(place, ty);
        let remember = self.set(memo, indices.clone(), Expr::Slot(result));
        out.push(self.once(place, vec![access, remember]));
        Stmt::Set(result, self.read(memo, indices))
    }

    fn mark_dirty(&mut self, var: VarId) {
        if !self.dirty.contains(&var) {
            self.dirty.push(var);
        }
    }
}
