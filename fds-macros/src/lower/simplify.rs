//! Simplifies a step's body, so that analyses see what the user wrote and not how it was lowered.

use std::collections::HashMap;

use super::interval::IntervalAnalysis;
use super::overflow::{self, OverflowLimits};
use super::{build, walk};
use crate::ir::{Access, BinOp, Expr, Process, Range, SlotId, Stmt};

/// The message of the assertions that hold a temporary to its declared type.
const OUTSIDE_TYPE: &str = "a value is outside the type of";

/// The assertion that `value`, which is evaluated twice, lies in `range`. It is dropped if it turns out to hold always.
pub(super) fn type_check(value: &Expr, range: &Range, name: &str) -> Stmt {
    Stmt::Assert(build::inside(value, range), format!("{OUTSIDE_TYPE} {name}"))
}

/// Simplifies every step of a process. `limits` are those of its marked operations.
pub(super) fn process(process: &mut Process, analysis: &IntervalAnalysis, limits: &mut Vec<OverflowLimits>) {
    process.steps.iter_mut().for_each(|step| _ = expression(&mut step.guard, analysis, limits));
    for body in process.steps.iter_mut().map(|step| &mut step.body).chain([&mut process.start]) {
        drop_needless_checks(body, analysis, limits);
        *body = without_aliases(std::mem::take(body));
    }
}

/// Drops the wraps, marks and tests of range that the analysis shows to be needless. Returns whether a mark went.
fn expression(expr: &mut Expr, analysis: &IntervalAnalysis, limits: &mut Vec<OverflowLimits>) -> bool {
    if analysis.receiver_is_in_range(expr)
        && let Expr::If(_, then, _) = expr
    {
        *expr = std::mem::replace(then, Expr::Index);
    }
    let operands = walk::operands_mut(expr).into_iter();
    let is_unmarked = operands.fold(false, |is_unmarked, operand| expression(operand, analysis, limits) | is_unmarked);
    if let Expr::Wrap(operand, range) = expr
        && analysis.is_within(operand, range)
    {
        *expr = std::mem::replace(operand, Expr::Index);
    } else if overflow::mark_of(expr).is_some() {
        return overflow::review(expr, analysis, limits);
    } else if is_unmarked {
        *expr = build::refold(std::mem::replace(expr, Expr::Index));
    }
    is_unmarked
}

fn drop_needless_checks(body: &mut Vec<Stmt>, analysis: &IntervalAnalysis, limits: &mut Vec<OverflowLimits>) {
    body.retain(|stmt| match stmt {
        Stmt::Assert(condition, message) => !(message.starts_with(OUTSIDE_TYPE) && analysis.always_holds(condition)),
        _ => true,
    });
    for stmt in body {
        walk::expressions_mut(stmt).into_iter().for_each(|expr| _ = expression(expr, analysis, limits));
        for write in if let Stmt::Assign(writes) = stmt { &mut writes[..] } else { &mut [] } {
            // The range of an inferred variable may yet be cut to 64 bits, but never grows.
            if let Some(cell) = analysis.of(&Expr::Read(write.place.clone(), Access::Bare)) {
                overflow::leave_to_store(&mut write.value, &cell, analysis, limits);
            }
        }
        stmt.blocks_mut().into_iter().for_each(|inner| drop_needless_checks(inner, analysis, limits));
    }
}

/// Replaces each slot that is only another name for something simple, and drops the tests that this decides.
fn without_aliases(body: Vec<Stmt>) -> Vec<Stmt> {
    let (mut sets, mut repeats) = (HashMap::new(), false);
    walk::statements(&body, &mut |stmt| {
        repeats |= matches!(stmt, Stmt::Loop(_));
        walk::defined(stmt).inspect(|&slot| *sets.entry(slot).or_insert(0) += 1);
    });
    if repeats || sets.is_empty() { body } else { Aliases { sets, values: HashMap::new() }.sequence(body) }
}

struct Aliases {
    /// How many statements set each slot.
    sets: HashMap<SlotId, usize>,
    values: HashMap<SlotId, Expr>,
}

impl Aliases {
    fn is_fixed(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Index => true,
            Expr::Slot(slot) => self.sets.get(slot).is_none_or(|&count| count == 1),
            _ => false,
        }
    }

    fn is_simple(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Binary(BinOp::Eq, left, right) => self.is_fixed(left) && self.is_fixed(right),
            other => self.is_fixed(other),
        }
    }

    fn sequence(&mut self, body: Vec<Stmt>) -> Vec<Stmt> {
        let mut kept = Vec::new();
        for mut stmt in body {
            for expr in walk::expressions_mut(&mut stmt) {
                walk::replace(expr, &mut |inner| match inner {
                    Expr::Slot(slot) => self.values.get(slot).cloned(),
                    _ => None,
                });
            }
            match stmt {
                Stmt::Set(slot, value) if self.sets[&slot] == 1 && self.is_simple(&value) => {
                    drop(self.values.insert(slot, value))
                }
                Stmt::If(Expr::Const(truth), then, otherwise) => {
                    kept.extend(self.sequence(if truth != 0 { then } else { otherwise }))
                }
                Stmt::If(condition, then, otherwise) => {
                    kept.push(Stmt::If(condition, self.sequence(then), self.sequence(otherwise)))
                }
                Stmt::Choose(arms) => {
                    kept.push(Stmt::Choose(arms.into_iter().map(|(guard, arm)| (guard, self.sequence(arm))).collect()))
                }
                other => kept.push(other),
            }
            if matches!(kept.last(), Some(Stmt::Goto(_))) {
                break;
            }
        }
        kept
    }
}
