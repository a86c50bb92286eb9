//! Evaluates invariants that read `first` and `last`.
//!
//! Both are measured from now. For an enabled task they are its bounds less its clock; for a disabled one, 0 and
//! infinity. A value is kept as a sum of clocks and a constant, so a comparison is a test of one clock or of the
//! difference of two. Whatever is not of that form is [`EvalError::Undecidable`].

use super::clocks::{Clock, Constraint, Valuation};
use super::tasks::{MAX_BOUND, Tasks};
use super::zone::Bound;
use crate::program::instance::Instance;
use crate::program::interp::{Evaluator, Plain};
use crate::program::ir::{BinOp, Binder, Expr, Horizon, Node, Quantifier, TaskId, Value, apply};
use crate::report::Fault;
use crate::search::space::PredicateId;

/// Why a predicate has no truth value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum EvalError {
    /// The predicate violates `assertions`.
    Fault(Fault),
    Undecidable,
}

/// The tasks whose `first` or `last` an expression reads.
pub(super) fn tasks_read(expr: &Expr) -> Vec<TaskId> {
    let mut tasks = Vec::new();
    expr.walk(&mut |node| {
        if let Node::Expr(Expr::Clock(_, task, _)) = node {
            tasks.push(*task);
        }
    });
    tasks
}

pub(super) fn reads_clocks(expr: &Expr) -> bool {
    expr.any(|expr| matches!(expr, Expr::Clock(..)))
}

/// A predicate's value in a state, for these values of the clocks.
pub(super) fn evaluate(
    instance: &Instance,
    tasks: &Tasks,
    id: PredicateId,
    state: &[Value],
    clocks: &mut dyn Valuation,
) -> Result<bool, EvalError> {
    let predicate = &instance.predicates[id.0];
    let mut evaluator = Evaluator::new(instance);
    evaluator.enter(0, &predicate.bindings);
    ClockEvaluator { instance, tasks, evaluator, cells: Plain::new(state.to_vec()), clocks }.holds(&predicate.expr)
}

#[derive(Clone, Debug)]
enum LinearTerm {
    /// A constant, plus multiples of distinct clocks.
    Sum(Value, Vec<(Clock, Value)>),
    /// Infinity, with a sign.
    Infinite(Value),
}

impl LinearTerm {
    fn number(value: impl Into<Value>) -> Self {
        Self::Sum(value.into(), Vec::new())
    }

    fn times(self, factor: Value) -> Result<Self, EvalError> {
        let scale = |value: Value| value.checked_mul(factor).ok_or(EvalError::Undecidable);
        Ok(match self {
            _ if factor == 0 => Self::number(0),
            Self::Infinite(sign) => Self::Infinite(sign * factor.signum()),
            Self::Sum(constant, clocks) => {
                let clocks = clocks.into_iter().map(|(clock, multiple)| Ok((clock, scale(multiple)?)));
                Self::Sum(scale(constant)?, clocks.collect::<Result<_, _>>()?)
            }
        })
    }

    fn plus(self, other: Self) -> Result<Self, EvalError> {
        let add = |left: Value, right| left.checked_add(right).ok_or(EvalError::Undecidable);
        match (self, other) {
            (Self::Infinite(left), Self::Infinite(right)) if left != right => Err(EvalError::Undecidable),
            (infinite @ Self::Infinite(_), _) | (_, infinite @ Self::Infinite(_)) => Ok(infinite),
            (Self::Sum(left, mut clocks), Self::Sum(right, more)) => {
                for (clock, multiple) in more {
                    match clocks.iter_mut().find(|(known, _)| *known == clock) {
                        Some((_, known)) => *known = add(*known, multiple)?,
                        None => clocks.push((clock, multiple)),
                    }
                }
                clocks.retain(|&(_, multiple)| multiple != 0);
                Ok(Self::Sum(add(left, right)?, clocks))
            }
        }
    }

    fn constant(&self) -> Result<Value, EvalError> {
        match self {
            Self::Sum(constant, clocks) if clocks.is_empty() => Ok(*constant),
            _ => Err(EvalError::Undecidable),
        }
    }
}

struct ClockEvaluator<'a> {
    instance: &'a Instance,
    tasks: &'a Tasks,
    evaluator: Evaluator<'a>,
    cells: Plain,
    clocks: &'a mut dyn Valuation,
}

impl ClockEvaluator<'_> {
    fn holds(&mut self, expr: &Expr) -> Result<bool, EvalError> {
        Ok(self.constant(expr)? != 0)
    }

    fn constant(&mut self, expr: &Expr) -> Result<Value, EvalError> {
        self.term(expr)?.constant()
    }

    fn term(&mut self, expr: &Expr) -> Result<LinearTerm, EvalError> {
        if !reads_clocks(expr) {
            let value = self.evaluator.eval(expr, &mut self.cells);
            return value.map(LinearTerm::number).map_err(|stop| EvalError::Fault(stop.into_fault()));
        }
        match expr {
            Expr::Clock(horizon, task, member) => {
                let member = member.as_deref().map_or(Ok(0), |member| self.constant(member))?;
                self.horizon(*horizon, *task, member)
            }
            Expr::Not(operand) => Ok(LinearTerm::number(!self.holds(operand)?)),
            Expr::Binary(BinOp::And, left, right) => Ok(LinearTerm::number(self.holds(left)? && self.holds(right)?)),
            Expr::Binary(BinOp::Or, left, right) => Ok(LinearTerm::number(self.holds(left)? || self.holds(right)?)),
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.term(left)?, self.term(right)?);
                self.binary(*op, left, right)
            }
            Expr::If(condition, then, otherwise) => {
                let branch = if self.holds(condition)? { then } else { otherwise };
                self.term(branch)
            }
            Expr::Quantified(quantifier, binder, body) => {
                self.quantify(*quantifier, binder, body).map(LinearTerm::number)
            }
            _ => Err(EvalError::Undecidable),
        }
    }

    fn horizon(&self, horizon: Horizon, task: TaskId, member: Value) -> Result<LinearTerm, EvalError> {
        let program = self.instance.program();
        if let Some(owner) =
            program.tasks[task.0].owner.filter(|&owner| self.instance.actor_of(owner, member).is_none())
        {
            let message = format!("there is no process {}[{member}]", program.processes[owner.0].name);
            return Err(EvalError::Fault(Fault { message, is_limit: false }));
        }
        let running = self.tasks.clock(task, member).filter(|&clock| self.clocks.is_running(clock));
        let until = |clock, bound: i64| LinearTerm::Sum(bound.into(), vec![(clock, -1)]);
        Ok(match horizon {
            Horizon::First => {
                running.map_or(LinearTerm::number(0), |clock| until(clock, self.tasks.window(clock).lower))
            }
            Horizon::Last => running
                .and_then(|clock| Some(until(clock, self.tasks.window(clock).upper?)))
                .unwrap_or(LinearTerm::Infinite(1)),
        })
    }

    fn quantify(&mut self, quantifier: Quantifier, binder: &Binder, body: &Expr) -> Result<Value, EvalError> {
        let (start, end) = (self.constant(&binder.range.start)?, self.constant(&binder.range.end)?);
        if end.saturating_sub(start) > 1 << 16 {
            return Err(EvalError::Undecidable);
        }
        let mut count = 0;
        for value in start..end {
            self.evaluator.enter(0, &[(binder.slot, value)]);
            match (quantifier, self.holds(body)?) {
                (Quantifier::Forall, false) => return Ok(0),
                (Quantifier::Exists, true) => return Ok(1),
                (_, holds) => count += Value::from(holds),
            }
        }
        Ok(if quantifier == Quantifier::Count { count } else { (quantifier == Quantifier::Forall).into() })
    }

    fn binary(&mut self, op: BinOp, left: LinearTerm, right: LinearTerm) -> Result<LinearTerm, EvalError> {
        if let (Ok(left), Ok(right)) = (left.constant(), right.constant()) {
            return apply(op, left, right).map(LinearTerm::number).map_err(|stop| EvalError::Fault(stop.into_fault()));
        }
        Ok(match op {
            BinOp::Add => left.plus(right)?,
            BinOp::Sub => left.plus(right.times(-1)?)?,
            BinOp::Mul if left.constant().is_ok() => right.times(left.constant()?)?,
            BinOp::Mul => left.times(right.constant()?)?,
            BinOp::Min | BinOp::Max => {
                if self.at_most(&left, &right)? == (op == BinOp::Min) {
                    left
                } else {
                    right
                }
            }
            BinOp::Le | BinOp::Gt => LinearTerm::number(self.at_most(&left, &right)? == (op == BinOp::Le)),
            BinOp::Ge | BinOp::Lt => LinearTerm::number(self.at_most(&right, &left)? == (op == BinOp::Ge)),
            BinOp::Eq | BinOp::Ne => {
                LinearTerm::number((self.at_most(&left, &right)? && self.at_most(&right, &left)?) == (op == BinOp::Eq))
            }
            _ => return Err(EvalError::Undecidable),
        })
    }

    fn at_most(&mut self, left: &LinearTerm, right: &LinearTerm) -> Result<bool, EvalError> {
        if let (LinearTerm::Infinite(left), LinearTerm::Infinite(right)) = (left, right) {
            return Ok(left <= right);
        }
        let (constant, clocks) = match left.clone().plus(right.clone().times(-1)?)? {
            LinearTerm::Infinite(sign) => return Ok(sign < 0),
            LinearTerm::Sum(constant, clocks) => (constant, clocks),
        };
        let (left, right, multiple) = match clocks[..] {
            [] => return Ok(constant <= 0),
            [(clock, multiple)] if multiple > 0 => (Some(clock), None, multiple),
            [(clock, multiple)] => (None, Some(clock), multiple.saturating_neg()),
            [(a, m), (b, n)] | [(b, n), (a, m)] if m > 0 && n == -m => (Some(a), Some(b), m),
            _ => return Err(EvalError::Undecidable),
        };
        if constant % multiple != 0 || (constant / multiple).unsigned_abs() > 16 * MAX_BOUND as u128 {
            return Err(EvalError::Undecidable);
        }
        Ok(self.clocks.satisfies(Constraint { left, right, bound: Bound::at_most(-(constant / multiple) as i64) }))
    }
}
