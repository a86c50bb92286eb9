//! Simplifies a step's body, so that analyses see what the user wrote and not how it was lowered.

use std::collections::HashMap;

use super::interval::{Analysis, Interval};
use super::{build, walk};
use crate::ir::{BinOp, Expr, Process, Range, SlotId, Stmt};

/// The message of the assertions that hold a temporary to its declared type.
const OUTSIDE_TYPE: &str = "a value is outside the type of";

/// The assertion that `value`, which is evaluated twice, lies in `range`. It is dropped if it turns out to hold always.
pub(super) fn type_check(value: &Expr, range: &Range, name: &str) -> Stmt {
    Stmt::Assert(build::inside(value, range), format!("{OUTSIDE_TYPE} {name}"))
}

pub(super) fn process(process: &mut Process, analysis: &Analysis) {
    process.steps.iter_mut().for_each(|step| drop_needless_wraps(&mut step.guard, analysis));
    for body in process.steps.iter_mut().map(|step| &mut step.body).chain([&mut process.start]) {
        drop_needless_checks(body, analysis);
        *body = without_aliases(std::mem::take(body));
    }
}

fn drop_needless_wraps(expr: &mut Expr, analysis: &Analysis) {
    walk::operands_mut(expr).into_iter().for_each(|operand| drop_needless_wraps(operand, analysis));
    if let Expr::Wrap(operand, range) = expr
        && analysis.of(operand).is_some_and(|values| analysis.fits(&values, &analysis.declared(range)))
    {
        *expr = std::mem::replace(operand, Expr::Index);
    }
}

fn always_holds(condition: &Expr, analysis: &Analysis) -> bool {
    let ordered = |lesser, gap, greater| match (analysis.of(lesser), analysis.of(greater)) {
        (Some(Interval { greatest: Some(lesser), .. }), Some(Interval { least: Some(greater), .. })) => {
            analysis.fits(&Interval::new(0, lesser.offset(gap)), &Interval::new(0, greater))
        }
        _ => false,
    };
    match condition {
        Expr::Binary(BinOp::And, left, right) => always_holds(left, analysis) && always_holds(right, analysis),
        Expr::Binary(BinOp::Le, lesser, greater) => ordered(lesser, 0, greater),
        Expr::Binary(BinOp::Lt, lesser, greater) => ordered(lesser, 1, greater),
        other => *other == build::TRUE,
    }
}

fn drop_needless_checks(body: &mut Vec<Stmt>, analysis: &Analysis) {
    body.retain(|stmt| match stmt {
        Stmt::Assert(condition, message) => !(message.starts_with(OUTSIDE_TYPE) && always_holds(condition, analysis)),
        _ => true,
    });
    for stmt in body {
        walk::expressions_mut(stmt).into_iter().for_each(|expr| drop_needless_wraps(expr, analysis));
        match stmt {
            Stmt::If(_, then, otherwise) => {
                [then, otherwise].into_iter().for_each(|arm| drop_needless_checks(arm, analysis))
            }
            Stmt::Choose(arms) => arms.iter_mut().for_each(|(_, arm)| drop_needless_checks(arm, analysis)),
            Stmt::Loop(inner) => drop_needless_checks(inner, analysis),
            _ => {}
        }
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
