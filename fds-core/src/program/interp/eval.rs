//! Evaluates expressions.

use super::Cells;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::ir::{
    Access, BinOp, Binder, Expr, LocationId, Place, ProcessId, Quantifier, Range, SlotId, Stop, Value, apply, nothing,
    wrap,
};
use crate::program::model::call_extern;
use crate::search::space::PredicateId;

/// The most values that one quantifier or `any` may go through within one step.
pub(crate) const MAX_TURNS: Value = 1 << 24;

/// Runs expressions and steps, and holds the values that live within one.
pub(crate) struct Evaluator<'a> {
    pub(super) instance: &'a Instance,
    pub(super) slots: Vec<Value>,
    /// The value of `Expr::Index`.
    pub(super) index: Value,
    /// The last stamp drawn in this step.
    pub(super) drawn: Value,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(instance: &'a Instance) -> Self {
        Self { instance, slots: vec![0; instance.program().slots.len()], index: 0, drawn: 0 }
    }

    /// Sets the family index and the binders for what is evaluated next.
    pub(crate) fn enter(&mut self, index: Value, bindings: &[(SlotId, Value)]) {
        self.index = index;
        bindings.iter().for_each(|&(slot, value)| self.slots[slot.0] = value);
    }

    pub(crate) fn predicate(&mut self, id: PredicateId, cells: &mut impl Cells) -> Result<bool, Stop> {
        let predicate = &self.instance.predicates[id.0];
        self.enter(0, &predicate.bindings);
        self.holds(&predicate.expr, cells)
    }

    pub(crate) fn holds(&mut self, condition: &Expr, cells: &mut impl Cells) -> Result<bool, Stop> {
        Ok(self.eval(condition, cells)? != 0)
    }

    pub(crate) fn eval(&mut self, expr: &Expr, cells: &mut impl Cells) -> Result<Value, Stop> {
        Ok(match expr {
            Expr::Const(value) => *value,
            Expr::Nothing(depth) => nothing(*depth),
            Expr::Param(position) => self.instance.model.params[*position],
            Expr::Index => self.index,
            Expr::Slot(slot) => self.slots[slot.0],
            Expr::Read(place, access) => {
                let cell = self.locate(place, cells)?;
                cells.read(cell, *access)?
            }
            Expr::At { process, member, locations, done } => {
                let actor = self.member(*process, member.as_deref(), cells)?;
                let at = cells.read(self.instance.actors[actor.0].control, Access::Bare)? as usize;
                let is_done = || self.instance.program().processes[process.0].locations[at].done;
                (if *done { is_done() } else { locations.binary_search(&LocationId(at)).is_ok() }).into()
            }
            Expr::Not(operand) => (!self.holds(operand, cells)?).into(),
            // The macro's way to fault inside an expression.
            Expr::Unwrap(operand, depth) if **operand == Expr::Nothing(*depth) => {
                let message = "an expression has no value: no `match` arm fits, an index is out of range, or it panics";
                return Err(Stop::fault(message));
            }
            Expr::Unwrap(operand, depth) => match self.eval(operand, cells)? {
                value if value == nothing(*depth) => return Err(Stop::fault("`unwrap` of `None`")),
                value => value,
            },
            Expr::Binary(BinOp::And, left, right) => (self.holds(left, cells)? && self.holds(right, cells)?).into(),
            Expr::Binary(BinOp::Or, left, right) => (self.holds(left, cells)? || self.holds(right, cells)?).into(),
            Expr::Binary(op, left, right) => {
                let operands = [self.eval(left, cells)?, self.eval(right, cells)?];
                let result = apply(*op, operands[0], operands[1])?;
                self.instance.overflows.note(expr, *op, operands, result);
                result
            }
            Expr::If(condition, then, otherwise) => {
                let branch = if self.holds(condition, cells)? { then } else { otherwise };
                self.eval(branch, cells)?
            }
            Expr::Quantified(quantifier, binder, body) => self.quantify(*quantifier, binder, body, cells)?,
            Expr::Wrap(operand, range) => {
                wrap(self.eval(operand, cells)?, self.eval(&range.start, cells)?, self.eval(&range.end, cells)?)?
            }
            Expr::Call(id, arguments) => {
                let mut values = Vec::new();
                for argument in arguments {
                    self.for_each(&argument.each, cells, &mut |this, cells| {
                        values.push(this.eval(&argument.value, cells)?);
                        Ok(())
                    })?;
                }
                call_extern(&self.instance.model, *id, &values)?
            }
            Expr::Fresh => {
                let stamps = self.instance.layout.stamps.iter().map(|&cell| cells.peek(cell));
                self.drawn = stamps.fold(self.drawn, Value::max) + 1;
                self.drawn
            }
            Expr::Clock(horizon, task, member) => {
                let member = member.as_deref().map_or(Ok(0), |member| self.eval(member, cells))?;
                cells.clock(*horizon, *task, member)?
            }
        })
    }

    fn quantify(
        &mut self,
        kind: Quantifier,
        binder: &Binder,
        body: &Expr,
        cells: &mut impl Cells,
    ) -> Result<Value, Stop> {
        let mut count = 0;
        for value in self.values(&binder.range, cells)? {
            self.slots[binder.slot.0] = value;
            match (kind, self.holds(body, cells)?) {
                (Quantifier::Forall, false) => return Ok(0),
                (Quantifier::Exists, true) => return Ok(1),
                (_, holds) => count += Value::from(holds),
            }
        }
        Ok(if kind == Quantifier::Count { count } else { (kind == Quantifier::Forall).into() })
    }

    /// The values of a range that a step goes through one by one.
    pub(super) fn values(&mut self, range: &Range, cells: &mut impl Cells) -> Result<std::ops::Range<Value>, Stop> {
        let (start, end) = (self.eval(&range.start, cells)?, self.eval(&range.end, cells)?);
        if end.saturating_sub(start) > MAX_TURNS {
            return Err(Stop::limit(&format!(
                "{start}..{end} has more than {MAX_TURNS} values to go through in one step"
            )));
        }
        Ok(start..end)
    }

    /// Calls `visit` for every value of the binders, the last varying fastest.
    pub(super) fn for_each<C: Cells>(
        &mut self,
        binders: &[Binder],
        cells: &mut C,
        visit: &mut impl FnMut(&mut Self, &mut C) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let Some((first, rest)) = binders.split_first() else { return visit(self, cells) };
        for value in self.values(&first.range, cells)? {
            self.slots[first.slot.0] = value;
            self.for_each(rest, cells, visit)?;
        }
        Ok(())
    }

    fn member(&mut self, process: ProcessId, member: Option<&Expr>, cells: &mut impl Cells) -> Result<ActorId, Stop> {
        let index = member.map_or(Ok(0), |member| self.eval(member, cells))?;
        self.instance.actor_of(process, index).ok_or_else(|| {
            Stop::fault(format!("there is no process {}[{index}]", self.instance.program().processes[process.0].name))
        })
    }

    /// The cell that a place names.
    pub(crate) fn locate(&mut self, place: &Place, cells: &mut impl Cells) -> Result<CellId, Stop> {
        let instance = self.instance;
        let (var, extent) = (&instance.program().vars[place.var.0], &instance.layout.extents[place.var.0]);
        let mut position = match var.owner {
            Some(owner) => self.member(owner, place.member.as_deref(), cells)?.0 - instance.members[owner.0].first.0,
            None => 0,
        };
        for (index, &len) in place.indices.iter().zip(&extent.dims) {
            let index = self.eval(index, cells)?;
            if !(0..len as Value).contains(&index) {
                return Err(Stop::fault(format!("index {index} is out of range for `{}`, of length {len}", var.name)));
            }
            position = position * len + index as usize;
        }
        Ok(CellId(extent.first.0 + position))
    }
}
