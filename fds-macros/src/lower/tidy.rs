//! Simplifies a step's body, so that analyses see what the user wrote and not how it was lowered.

use std::collections::HashMap;

use super::walk;
use crate::ir::{BinOp, Expr, SlotId, Stmt};

/// Replaces each slot that is only another name for something simple, and drops the tests that this decides.
pub(super) fn step(body: Vec<Stmt>) -> Vec<Stmt> {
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
