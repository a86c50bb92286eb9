//! Intervals that contain every value of an expression, in any state.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use crate::program::instance::{Instance, Predicate};
use crate::program::interp::{Evaluator, NoState};
use crate::program::ir::{BinOp, Binder, Expr, SlotId, Value};

/// The least and the greatest value.
pub(crate) type Interval = RangeInclusive<Value>;

pub(super) const ANYTHING: Interval = Value::MIN..=Value::MAX;

/// What is known about the index and the binders around an expression.
pub(crate) struct Bounds<'a> {
    pub(crate) instance: &'a Instance,
    pub(crate) index: Interval,
    slots: FxHashMap<SlotId, Interval>,
    evaluator: Evaluator<'a>,
}

impl<'a> Bounds<'a> {
    pub(crate) fn new(instance: &'a Instance, index: Interval) -> Self {
        Self { instance, index, slots: FxHashMap::default(), evaluator: Evaluator::new(instance) }
    }

    /// Records the range of a binder. Slots that no binder covers may hold anything.
    pub(crate) fn bind(&mut self, binder: &Binder) {
        let (start, end) = (self.of(&binder.range.start), self.of(&binder.range.end));
        self.slots.insert(binder.slot, *start.start()..=end.end().saturating_sub(1));
    }

    /// The value of an expression that is the same wherever it is evaluated.
    pub(crate) fn constant(&mut self, expr: &Expr) -> Option<Value> {
        let one_index = self.index.start() == self.index.end();
        let varies = |expr: &Expr| matches!(expr, Expr::Slot(_)) || (*expr == Expr::Index && !one_index);
        if expr.reads_state() || expr.any(varies) {
            return None;
        }
        self.evaluator.enter(*self.index.start(), &[]);
        self.evaluator.eval(expr, &mut NoState).ok()
    }

    pub(crate) fn of(&mut self, expr: &Expr) -> Interval {
        if let Some(value) = self.constant(expr) {
            return value..=value;
        }
        match expr {
            Expr::Index => self.index.clone(),
            Expr::Slot(slot) => self.slots.get(slot).cloned().unwrap_or(ANYTHING),
            Expr::Read(place, _) => self.stored(place.var, 0),
            Expr::Unwrap(operand, 0) => match &**operand {
                Expr::Read(place, _) => self.stored(place.var, 1),
                _ => ANYTHING,
            },
            Expr::Binary(op @ (BinOp::Add | BinOp::Sub), left, right) => {
                let (left, right) = (self.of(left).into_inner(), self.of(right).into_inner());
                let ends = match op {
                    BinOp::Add => left.0.checked_add(right.0).zip(left.1.checked_add(right.1)),
                    _ => left.0.checked_sub(right.1).zip(left.1.checked_sub(right.0)),
                };
                ends.map_or(ANYTHING, |(least, greatest)| least..=greatest)
            }
            _ => ANYTHING,
        }
    }

    /// The integers of a variable whose type has exactly this many `Option`s.
    fn stored(&self, var: crate::program::ir::VarId, options: u8) -> Interval {
        let layout = &self.instance.layout;
        match layout.cells.get(layout.extents[var.0].first.0).filter(|cell| cell.var == Some(var)) {
            Some(cell) if cell.domain.options == options && !self.instance.program().vars[var.0].ty.holds_stamp() => {
                cell.domain.start..=cell.domain.end - 1
            }
            _ => ANYTHING,
        }
    }

    /// Whether an expression surely has a value, given that those in `present` are not `None`.
    pub(crate) fn is_total<'e>(&mut self, expr: &'e Expr, present: &[&'e Expr]) -> bool {
        use BinOp::{BitAnd, BitOr, BitXor, Eq, Ge, Gt, Le, Lt, Max, Min, Ne};
        let given = |condition: &'e Expr, value: bool| [present, &not_none(condition, value)].concat();
        match expr {
            Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Index | Expr::Slot(_) => true,
            Expr::Read(place, _) => {
                let owner = self.instance.program().vars[place.var.0].owner;
                let dims = &self.instance.layout.extents[place.var.0].dims;
                owner.is_none_or(|owner| self.is_member(owner, place.member.as_deref(), present))
                    && place.indices.iter().zip(dims).all(|(index, &len)| self.lies_in(index, 0..len as Value, present))
            }
            Expr::At { process, member, .. } => self.is_member(*process, member.as_deref(), present),
            Expr::Not(operand) => self.is_total(operand, present),
            Expr::Unwrap(operand, 0) => present.contains(&&**operand) && self.is_total(operand, present),
            Expr::Binary(op @ (BinOp::And | BinOp::Or), left, right) => {
                self.is_total(left, present) && self.is_total(right, &given(left, *op == BinOp::And))
            }
            Expr::Binary(BinOp::Add | BinOp::Sub, left, right) => {
                self.of(expr) != ANYTHING && self.is_total(left, present) && self.is_total(right, present)
            }
            Expr::Binary(Min | Max | BitAnd | BitOr | BitXor | Eq | Ne | Lt | Le | Gt | Ge, left, right) => {
                self.is_total(left, present) && self.is_total(right, present)
            }
            Expr::If(condition, then, otherwise) => {
                self.is_total(condition, present)
                    && self.is_total(then, &given(condition, true))
                    && self.is_total(otherwise, &given(condition, false))
            }
            Expr::Quantified(_, binder, body) => {
                self.bind(binder);
                let ends = [&binder.range.start, &binder.range.end];
                ends.into_iter().all(|end| self.is_total(end, present)) && self.is_total(body, present)
            }
            _ => self.constant(expr).is_some(),
        }
    }

    fn is_member<'e>(
        &mut self,
        process: crate::program::ir::ProcessId,
        member: Option<&'e Expr>,
        present: &[&'e Expr],
    ) -> bool {
        member.is_none_or(|member| self.lies_in(member, self.instance.members[process.0].indices.clone(), present))
    }

    fn lies_in<'e>(&mut self, expr: &'e Expr, range: std::ops::Range<Value>, present: &[&'e Expr]) -> bool {
        let values = self.of(expr);
        range.contains(values.start()) && range.contains(values.end()) && self.is_total(expr, present)
    }
}

/// The expressions that are not `None` when a condition has this value.
fn not_none(condition: &Expr, value: bool) -> Vec<&Expr> {
    match (condition, value) {
        (Expr::Not(inner), _) => not_none(inner, !value),
        (Expr::Binary(BinOp::And, left, right), true) | (Expr::Binary(BinOp::Or, left, right), false) => {
            [not_none(left, value), not_none(right, value)].concat()
        }
        (Expr::Binary(BinOp::Ne, option, none), true) | (Expr::Binary(BinOp::Eq, option, none), false)
            if **none == Expr::Nothing(0) =>
        {
            vec![option]
        }
        _ => Vec::new(),
    }
}

/// Whether a predicate surely has a value in every state.
pub(crate) fn is_total(instance: &Instance, predicate: &Predicate) -> bool {
    let mut bounds = Bounds::new(instance, 0..=0);
    bounds.slots.extend(predicate.bindings.iter().map(|&(slot, value)| (slot, value..=value)));
    bounds.is_total(&predicate.expr, &[])
}
