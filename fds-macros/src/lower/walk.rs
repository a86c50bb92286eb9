//! Traversals of the lowered form.

use super::{build, overflow};
use crate::ir::{Access, Claim, Expr, Formula, Program, SlotId, Stmt};

/// Defines the shared and the mutable traversals alike.
macro_rules! traversals {
    ($operands:ident, $expressions:ident, $statements:ident, $iter:ident $(, $mut:tt)?) => {
        /// The expressions directly inside this one. A marked operation counts as one expression.
        pub(super) fn $operands(expr: &$($mut)? Expr) -> Vec<&$($mut)? Expr> {
            let is_marked = overflow::mark_of(expr).is_some();
            match expr {
                Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) => Vec::new(),
                Expr::Index | Expr::Slot(_) | Expr::Fresh => Vec::new(),
                Expr::Read(place, _) => {
                    place.member.$iter().map(|member| &$($mut)? **member).chain(&$($mut)? place.indices).collect()
                }
                Expr::At { member, .. } | Expr::Clock(_, _, member) => {
                    member.$iter().map(|member| &$($mut)? **member).collect()
                }
                Expr::Not(operand) | Expr::Unwrap(operand, _) => vec![operand],
                Expr::Binary(_, left, right) => vec![left, right],
                Expr::If(condition, then, otherwise) => {
                    if is_marked { $operands(then) } else { vec![condition, then, otherwise] }
                }
                Expr::Quantified(_, binder, body) => {
                    vec![&$($mut)? binder.range.start, &$($mut)? binder.range.end, body]
                }
                Expr::Wrap(operand, range) => vec![operand, &$($mut)? range.start, &$($mut)? range.end],
                Expr::Call(_, args) => args.$iter().map(|arg| &$($mut)? arg.value).collect(),
            }
        }

        /// The expressions of the statement itself, without those of the statements inside it.
        pub(super) fn $expressions(stmt: &$($mut)? Stmt) -> Vec<&$($mut)? Expr> {
            let (mut found, mut places) = (Vec::new(), Vec::new());
            match stmt {
                Stmt::Set(_, expr) | Stmt::Assert(expr, _) | Stmt::If(expr, ..) => found.push(expr),
                Stmt::Assign(writes) => {
                    for write in writes {
                        places.push(&$($mut)? write.place);
                        found.push(&$($mut)? write.value);
                    }
                }
                Stmt::Update(update) => {
                    places.push(&$($mut)? update.place);
                    found.extend([&$($mut)? update.when, &$($mut)? update.new]);
                }
                Stmt::Wake { place, key, .. } => {
                    places.push(place);
                    found.push(key);
                }
                Stmt::Choose(arms) => found.extend(arms.$iter().map(|(guard, _)| guard)),
                Stmt::Pick(binder) => found.extend([&$($mut)? binder.range.start, &$($mut)? binder.range.end]),
                _ => {}
            }
            for place in places {
                found.extend(place.member.$iter().map(|member| &$($mut)? **member).chain(&$($mut)? place.indices));
            }
            found
        }

        /// Visits every statement, each before those inside it.
        pub(super) fn $statements(body: &$($mut)? [Stmt], visit: &mut impl FnMut(&$($mut)? Stmt)) {
            for stmt in body {
                visit(stmt);
                match stmt {
                    Stmt::If(_, then, otherwise) => {
                        $statements(then, visit);
                        $statements(otherwise, visit);
                    }
                    Stmt::Choose(arms) => arms.$iter().for_each(|(_, arm)| $statements(arm, visit)),
                    Stmt::Loop(inner) => $statements(inner, visit),
                    _ => {}
                }
            }
        }
    };
}

traversals!(operands, expressions, statements, iter);
traversals!(operands_mut, expressions_mut, statements_mut, iter_mut, mut);

/// Whether the expression, or any inside it, passes the test.
pub(super) fn any(expr: &Expr, test: &mut impl FnMut(&Expr) -> bool) -> bool {
    test(expr) || operands(expr).into_iter().any(|operand| any(operand, test))
}

pub(super) fn each(expr: &Expr, visit: &mut impl FnMut(&Expr)) {
    any(expr, &mut |inner| {
        visit(inner);
        false
    });
}

/// The number of operations in an expression, and its depth.
pub(super) fn measure(expr: &Expr) -> (usize, usize) {
    let inner = operands(expr).into_iter().map(measure);
    inner.fold((1, 1), |(size, depth), inner| (size + inner.0, depth.max(inner.1 + 1)))
}

pub(super) fn reads_state(expr: &Expr) -> bool {
    any(expr, &mut |inner| matches!(inner, Expr::Read(..) | Expr::At { .. } | Expr::Fresh | Expr::Clock(..)))
}

/// Whether evaluating the expression a second time would be a second event.
pub(super) fn has_side_effect(expr: &Expr) -> bool {
    any(expr, &mut |inner| matches!(inner, Expr::Read(_, Access::Atomic(_)) | Expr::Fresh))
}

/// The slot that a statement sets.
pub(super) fn defined(stmt: &Stmt) -> Option<SlotId> {
    match stmt {
        Stmt::Set(slot, _) | Stmt::Wake { woke: slot, .. } => Some(*slot),
        Stmt::Update(update) => Some(update.old),
        Stmt::Pick(binder) => Some(binder.slot),
        _ => None,
    }
}

/// Replaces the outermost expressions for which `replacement` has one, and folds what has become constant.
pub(super) fn replace(expr: &mut Expr, replacement: &mut impl FnMut(&Expr) -> Option<Expr>) -> bool {
    if let Some(new) = replacement(expr) {
        *expr = new;
        return true;
    }
    let changed =
        operands_mut(expr).into_iter().fold(false, |changed, operand| replace(operand, replacement) | changed);
    if changed {
        *expr = build::refold(std::mem::replace(expr, Expr::Index));
    }
    changed
}

/// Visits every outermost expression that may read the state.
pub(super) fn program_mut(program: &mut Program, visit: &mut impl FnMut(&mut Expr)) {
    for process in &mut program.processes {
        process.steps.iter_mut().for_each(|step| visit(&mut step.guard));
        for body in process.steps.iter_mut().map(|step| &mut step.body).chain([&mut process.start]) {
            statements_mut(body, &mut |stmt| expressions_mut(stmt).into_iter().for_each(&mut *visit));
        }
    }
    for assumption in &mut program.assumptions {
        assumption.premise.iter_mut().chain([&mut assumption.goal]).for_each(&mut *visit);
    }
    for property in &mut program.properties {
        match &mut property.claim {
            Claim::Invariant(p) | Claim::Reachable(p) | Claim::Inductive(p) => visit(p),
            Claim::Response(p, q) | Claim::Bounded(p, _, q) | Claim::Deadline(p, q, _) => {
                [p, q].into_iter().for_each(&mut *visit)
            }
            Claim::Ltl(formula) => formula_mut(formula, visit),
        }
    }
}

fn formula_mut(formula: &mut Formula<Expr>, visit: &mut impl FnMut(&mut Expr)) {
    match formula {
        Formula::Atom(p) => visit(p),
        Formula::Not(f) | Formula::Always(f) | Formula::Eventually(f) => formula_mut(f, visit),
        Formula::And(f, g) | Formula::Or(f, g) | Formula::Until(f, g) => {
            formula_mut(f, visit);
            formula_mut(g, visit);
        }
    }
}
