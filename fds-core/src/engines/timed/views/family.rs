//! The one family of a system whose size is the parameter, and instances with a few of its members.

use super::kinds::Kinds;
use crate::program::instance::Instance;
use crate::program::ir::{BinOp, Expr, ProcessId, Program, Range, SourceId, Ty, Value};
use crate::program::model::Model;
use crate::search::Budget;

/// The most members outside a view that its variables can name.
pub(super) const MAX_STRANGERS: usize = 16;

/// A system whose members are interchangeable and never look at each other.
pub(super) struct Family<'a> {
    pub(super) model: &'a Model,
    pub(super) process: ProcessId,
    /// The first index.
    pub(super) start: Value,
    /// What is added to the parameter to give the end of the indices.
    pub(super) offset: Value,
    /// For each variable that names members, the value that names the first. Lesser values are mere constants.
    pub(super) first_names: Vec<Option<Value>>,
}

impl<'a> Family<'a> {
    /// An error is the reason why the system is outside the method.
    pub(super) fn of(model: &'a Model) -> Result<Self, String> {
        let mut ranges = model.program.processes.iter().map(|process| sized(model, &process.family.as_ref()?.1));
        let found = (0..).zip(&mut ranges).find_map(|(id, range)| Some((ProcessId(id), range?)));
        let (process, (start, offset)) =
            found.ok_or_else(|| format!("`{}` is not the size of a family of processes", model.program.params[0]))?;
        let mut family = Self { model, process, start, offset, first_names: Vec::new() };
        family.first_names = Kinds::of_variables(&family)?;
        Ok(family)
    }

    pub(super) fn program(&self) -> &'a Program {
        &self.model.program
    }

    /// The reason for `Unknown` where a piece of the source has this problem.
    pub(super) fn outside(&self, source: SourceId, problem: &str) -> String {
        format!("{} is outside the method for time bounds: it {problem}", self.program().cite(source))
    }

    /// Whether a range is that of the family's indices.
    pub(super) fn has_indices(&self, range: &Range) -> bool {
        sized(self.model, range) == Some((self.start, self.offset))
    }

    /// The value of the parameter that gives the family this many members.
    pub(super) fn size_for(&self, members: usize) -> Value {
        members as Value + self.start - self.offset
    }

    /// An instance with this many members, whose variables can also name members that it does not have.
    pub(super) fn instance(&self, members: usize, budget: &Budget) -> Result<Instance, String> {
        let mut program = self.program().clone();
        for var in &mut program.vars {
            let mut ty = &mut var.ty;
            while let Ty::Option(inner) = ty {
                ty = inner;
            }
            if let Ty::Int(range) = ty
                && let Some((_, offset)) = sized(self.model, range)
            {
                range.end = Expr::Const(self.size_for(members + MAX_STRANGERS) + offset);
            }
        }
        let model = self.model.with_program(program).with_params(vec![self.size_for(members)]);
        Instance::within(model, budget).map_err(|invalid| invalid.reason)
    }
}

/// The value of an expression that depends neither on the state nor on the parameter.
pub(super) fn constant(model: &Model, expr: &Expr) -> Option<Value> {
    let is_variable = expr.reads_state() || expr.any(|e| matches!(e, Expr::Param(_) | Expr::Index | Expr::Slot(_)));
    if is_variable { None } else { expr.folded(&|leaf, arguments| model.leaf(leaf, arguments)) }
}

/// The `start` and `offset` of a range that is `start..N + offset`.
pub(super) fn sized(model: &Model, range: &Range) -> Option<(Value, Value)> {
    constant(model, &range.start).zip(offset(model, &range.end))
}

fn offset(model: &Model, expr: &Expr) -> Option<Value> {
    let sum = |sized, fixed| offset(model, sized)?.checked_add(constant(model, fixed)?);
    match expr {
        Expr::Param(_) => Some(0),
        Expr::Binary(BinOp::Add, left, right) => sum(left, right).or_else(|| sum(right, left)),
        Expr::Binary(BinOp::Sub, left, right) => offset(model, left)?.checked_sub(constant(model, right)?),
        _ => None,
    }
}
