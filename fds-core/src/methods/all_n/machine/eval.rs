//! Evaluates expressions.

use super::Machine;
use crate::methods::all_n::halt::Halt;
use crate::methods::all_n::sum::{Atom, Sum};
use crate::methods::all_n::world::World;
use crate::program::ir::{Argument, BinOp, Binder, Expr, ExternId, LocationId, ProcessId, Range, Value, nothing};
use crate::program::model::call_extern;

/// The most values of a fixed range that a step goes through.
const MAX_TURNS: Value = 1 << 12;

impl<W: World> Machine<'_, W> {
    pub(in crate::methods::all_n) fn holds(&mut self, condition: &Expr) -> Result<bool, Halt> {
        match condition {
            Expr::Const(value) => Ok(*value != 0),
            Expr::Not(operand) => Ok(!self.holds(operand)?),
            Expr::Binary(BinOp::And, left, right) => Ok(self.holds(left)? && self.holds(right)?),
            Expr::Binary(BinOp::Or, left, right) => Ok(self.holds(left)? || self.holds(right)?),
            Expr::At { process, member, locations, done } => self.is_at(*process, member.as_deref(), locations, *done),
            _ => {
                let value = self.eval(condition)?;
                Ok(!self.world.is_zero(&value)?)
            }
        }
    }

    pub(in crate::methods::all_n) fn eval(&mut self, expr: &Expr) -> Result<Sum, Halt> {
        Ok(match expr {
            Expr::Const(value) => (*value).into(),
            Expr::Nothing(depth) => nothing(*depth).into(),
            Expr::Param(_) => Atom::Size.into(),
            Expr::Index => self.index.clone(),
            Expr::Slot(slot) => self.slots[slot.0].clone(),
            Expr::Read(place, _) => {
                let address = self.locate(place)?;
                self.read(&address)?
            }
            Expr::At { .. } | Expr::Not(_) | Expr::Binary(BinOp::And | BinOp::Or, ..) => self.holds(expr)?.into(),
            Expr::Unwrap(operand, depth) => {
                let value = self.eval(operand)?;
                if self.world.equal(&value, &nothing(*depth).into())? {
                    return Err(Halt::Fault);
                }
                value
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.eval(left)?, self.eval(right)?);
                self.binary(*op, &left, &right)?
            }
            Expr::If(condition, then, otherwise) => {
                let branch = if self.holds(condition)? { then } else { otherwise };
                self.eval(branch)?
            }
            Expr::Quantified(quantifier, binder, body) => self.quantify(*quantifier, binder, body)?,
            Expr::Wrap(operand, range) => {
                let (value, (start, end)) = (self.eval(operand)?, self.ends(range)?);
                self.wrap(value, &start, &end)?
            }
            Expr::Call(id, arguments) => self.call(*id, arguments)?,
            Expr::Fresh => self.world.fresh(),
            Expr::Clock(..) => return Err(Halt::Outside("speaks of time")),
        })
    }

    pub(in crate::methods::all_n) fn ends(&mut self, range: &Range) -> Result<(Sum, Sum), Halt> {
        let ends = (self.eval(&range.start)?, self.eval(&range.end)?);
        if ends.0.is_modest() && ends.1.is_modest() { Ok(ends) } else { Err(super::arithmetic::TOO_LARGE) }
    }

    fn is_at(
        &mut self,
        process: ProcessId,
        member: Option<&Expr>,
        locations: &[LocationId],
        done: bool,
    ) -> Result<bool, Halt> {
        let member = member.map(|member| self.eval(member)).transpose()?;
        let address = self.address(self.shape.location(process), member)?;
        let all = &self.shape.program().processes[process.0].locations;
        let is_named = |at: usize| if done { all[at].done } else { locations.contains(&LocationId(at)) };
        Ok(match self.world.read(&address)? {
            Some(at) => is_named(at.constant as usize),
            None => (0..all.len()).any(is_named) && self.world.branches().maybe(),
        })
    }

    fn call(&mut self, id: ExternId, arguments: &[Argument]) -> Result<Sum, Halt> {
        let mut values = Vec::new();
        for argument in arguments {
            self.flatten(&argument.each, &argument.value, &mut values)?;
        }
        call_extern(&self.shape.model, id, &values).map(Sum::from).map_err(|_| Halt::Fault)
    }

    /// Appends a scalar, or the elements of an array of fixed size.
    fn flatten(&mut self, each: &[Binder], element: &Expr, values: &mut Vec<Value>) -> Result<(), Halt> {
        let Some((first, rest)) = each.split_first() else {
            let value = self.eval(element)?;
            values.push(self.world.settle(&value)?);
            return Ok(());
        };
        let (start, end) = self.ends(&first.range)?;
        for index in fixed(&start, &end)?.ok_or(Halt::Outside("hands an array that grows with N to Rust code"))? {
            self.slots[first.slot.0] = index.into();
            self.flatten(rest, element, values)?;
        }
        Ok(())
    }
}

/// The values of a range, if both its ends are known.
pub(super) fn fixed(start: &Sum, end: &Sum) -> Result<Option<std::ops::Range<Value>>, Halt> {
    match start.known().zip(end.known()) {
        Some((start, end)) if end - start > MAX_TURNS => Err(Halt::Outside("goes through too many values")),
        ends => Ok(ends.map(|(start, end)| start..end)),
    }
}
