//! Parts an expression into statements that make its reads, in Rust's order, and an expression over their memos.

use super::{Splitter, is_shared};
use crate::program::ir::{Access, Argument, BinOp, Binder, Expr, Place, Quantifier, Range, Stmt};

impl Splitter<'_> {
    pub(super) fn expr(&mut self, expr: &Expr, out: &mut Vec<Stmt>) -> Expr {
        if !expr.any(|inner| matches!(inner, Expr::Read(place, _) if is_shared(self.program, place))) {
            return expr.clone();
        }
        match expr {
            Expr::Read(place, access) => self.load(place, *access, out),
            Expr::Not(operand) => Expr::Not(self.expr(operand, out).into()),
            Expr::Unwrap(operand, depth) => Expr::Unwrap(self.expr(operand, out).into(), *depth),
            Expr::Binary(op @ (BinOp::And | BinOp::Or), left, right) => {
                let (left, mut reads) = (self.expr(left, out), Vec::new());
                let right = self.expr(right, &mut reads);
                let goes_on = if *op == BinOp::And { left.clone() } else { Expr::Not(left.clone().into()) };
                out.push(Stmt::If(goes_on, reads, Vec::new()));
                Expr::binary(*op, left, right)
            }
            Expr::Binary(op, left, right) => Expr::binary(*op, self.expr(left, out), self.expr(right, out)),
            Expr::If(condition, then, otherwise) => {
                let (condition, mut first, mut second) = (self.expr(condition, out), Vec::new(), Vec::new());
                let (then, otherwise) = (self.expr(then, &mut first), self.expr(otherwise, &mut second));
                out.push(Stmt::If(condition.clone(), first, second));
                Expr::If(condition.into(), then.into(), otherwise.into())
            }
            Expr::Quantified(quantifier, binder, body) => self.quantified(*quantifier, binder, body, out),
            Expr::Wrap(operand, range) => Expr::Wrap(self.expr(operand, out).into(), self.range(range, out).into()),
            Expr::Call(id, arguments) => {
                let argument = |Argument { each, value }: &Argument| Argument {
                    each: each.clone(),
                    value: self.repeated(each, out, |this, out| this.expr(value, out)),
                };
                Expr::Call(*id, arguments.iter().map(argument).collect())
            }
            _ => {
                self.is_too_complex = true;
                expr.clone()
            }
        }
    }

    pub(super) fn place(&mut self, place: &Place, out: &mut Vec<Stmt>) -> Place {
        Place { indices: place.indices.iter().map(|index| self.expr(index, out)).collect(), ..place.clone() }
    }

    pub(super) fn range(&mut self, range: &Range, out: &mut Vec<Stmt>) -> Range {
        Range { start: self.expr(&range.start, out), end: self.expr(&range.end, out) }
    }

    /// Puts the statements that `body` writes in a loop for each of these static binders.
    pub(super) fn repeated<R>(
        &mut self,
        binders: &[Binder],
        out: &mut Vec<Stmt>,
        body: impl FnOnce(&mut Self, &mut Vec<Stmt>) -> R,
    ) -> R {
        let (mut block, outside) = (Vec::new(), self.single_reads.len());
        self.around.extend_from_slice(binders);
        let result = body(self, &mut block);
        self.single_reads.truncate(outside);
        self.around.truncate(self.around.len() - binders.len());
        for binder in binders.iter().rev() {
            block = self.each(binder.slot, &binder.range, block).into();
        }
        out.extend(block);
        result
    }

    fn load(&mut self, written: &Place, access: Access, out: &mut Vec<Stmt>) -> Expr {
        let place = self.place(written, out);
        if let Some((_, load, value)) = self.single_reads.iter().find(|(known, ..)| known == written) {
            out.push(load.clone());
            return value.clone();
        }
        if !is_shared(self.program, &place) {
            return Expr::Read(place, access);
        }
        let (memo, indices) = self.memo_for(&place, self.program.vars[place.var.0].ty.clone());
        let load = self.set(memo, indices.clone(), Expr::Read(place.clone(), access));
        let (load, value) = (self.once(&place, vec![load]), self.read(memo, indices));
        if self.program.single_reads.iter().any(|(source, single)| (*source, single) == (self.source, written)) {
            self.single_reads.push((written.clone(), load.clone(), value.clone()));
        }
        out.push(load);
        value
    }

    fn quantified(&mut self, quantifier: Quantifier, binder: &Binder, body: &Expr, out: &mut Vec<Stmt>) -> Expr {
        let binder = Binder { slot: binder.slot, range: self.range(&binder.range, out) };
        let body = self.repeated(std::slice::from_ref(&binder), out, |this, out| {
            let body = this.expr(body, out);
            match quantifier {
                Quantifier::Forall => out.push(Stmt::If(body.clone(), Vec::new(), vec![Stmt::Break(0)])),
                Quantifier::Exists => out.push(Stmt::If(body.clone(), vec![Stmt::Break(0)], Vec::new())),
                Quantifier::Count => {}
            }
            body
        });
        Expr::Quantified(quantifier, binder.into(), body.into())
    }
}
