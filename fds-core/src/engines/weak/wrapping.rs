//! Says where a violation needs a narrowed counter to wrap, as the code that is shipped may have a wider one.

use std::collections::BTreeSet;

use super::flow::Flow;
use super::reductions::{Level, Reductions};
use crate::check::job::Job;
use crate::decide::{Outcome, Question};
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::ir::{BinOp, Expr, Node, Program, Range, Role, Step, Stmt, Ty, Value, VarId};
use crate::report::{Trace, Verdict};

/// The number of values of the narrowest integer that is taken to be real.
const REAL_WIDTH: u128 = 1 << 32;

/// The states that the check of the widened system may explore.
const MAX_STATES: usize = 1 << 13;

/// The narrow variables that wrap round in a trace: a step adds to one, and it becomes smaller.
pub(super) fn wrapped(instance: &Instance, trace: &Trace) -> BTreeSet<VarId> {
    let (mut vars, states) = (BTreeSet::new(), trace.cells().collect::<Vec<_>>());
    for (step, states) in trace.steps.iter().zip(states.windows(2)) {
        let adds = |step: &Step| step.any(|node| matches!(node, Node::Expr(expr) if wrapping_sum(expr)));
        if instance.moves[step.taken().0].parts.iter().any(|part| adds(instance.step_of(part))) {
            let cells = instance.layout.cells.iter().zip(states[0].iter().zip(states[1]));
            let fallen = cells.filter(|(cell, (old, new))| new < old && cell.domain.len() < REAL_WIDTH);
            let is_shared = |var: &VarId| matches!(instance.program().vars[var.0].role, Role::Shared | Role::Data);
            vars.extend(fallen.filter_map(|(cell, _)| cell.var).filter(is_shared));
        }
    }
    vars
}

/// Whether an expression is a sum that wraps round.
fn wrapping_sum(expr: &Expr) -> bool {
    matches!(expr, Expr::Wrap(sum, _) | Expr::Binary(BinOp::Rem, sum, _) if matches!(**sum, Expr::Binary(BinOp::Add, ..)))
}

/// Adds a sentence to each counterexample that needs a wrap.
pub(crate) fn explain_wraps(job: &Job<'_>, outcome: &mut Outcome) {
    for (question, answer) in outcome.answers.iter_mut().filter(|(_, answer)| answer.verdict == Verdict::Violated) {
        let Some(trace) = &mut answer.trace else { continue };
        let vars = wrapped(job.instance, trace);
        let Some(&first) = vars.first() else { continue };
        let names: Vec<_> = vars.iter().map(|var| format!("`{}`", job.instance.program().vars[var.0].name)).collect();
        let (names, layout) = (names.join(" and "), &job.instance.layout);
        let values = layout.cells[layout.extents[first.0].first.0].domain.len();
        let sentence = match widened_verdict(job, *question, &vars) {
            Some(Verdict::Holds) => format!(
                "  This fault needs {names} to wrap, after only {values} values. With 32 bits the property holds, so if \
                 your code has a wider counter, declare it with its real type, such as `u32`."
            ),
            // Every loop that counts has to wrap, so that says nothing by itself.
            Some(Verdict::Violated) => continue,
            _ if trace.loop_start.is_some() => continue,
            _ => format!(
                "  In this run {names} had to wrap, after only {values} values. If your code has a wider counter, declare \
                 it with its real type, such as `u32`."
            ),
        };
        trace.explanation.push(sentence);
    }
}

/// The verdict with 32 bits for these variables, if they are counters.
fn widened_verdict(job: &Job<'_>, question: Question, wrapped: &BTreeSet<VarId>) -> Option<Verdict> {
    let job = Job { questions: vec![question], ..*job };
    let flows: Vec<_> = job.instance.program().processes.iter().map(Flow::new).collect();
    let counters = Reductions::new(&job, &flows, Level::Stepwise, &Default::default()).counters;
    let counter = counters.iter().find(|counter| wrapped.iter().all(|var| counter.vars.contains(var)))?;
    let mut program = job.instance.program().clone();
    widen(&mut program, &counter.vars, counter.range.start);
    let budget = job.budget.with_max_states(MAX_STATES);
    let instance = Instance::within(job.instance.model.with_program(program), &budget).ok()?;
    let options = Options { reduce: true, ..job.options.clone() };
    let outcome = super::answer(&Job { instance: &instance, budget: &budget, options: &options, ..job });
    outcome.answer(question).map(|answer| answer.verdict.clone())
}

/// Gives these variables 32 bits, and makes the sums that are written to them wrap there.
fn widen(program: &mut Program, vars: &[VarId], start: Value) {
    let range = Range { start: Expr::Const(start), end: Expr::Const(start + REAL_WIDTH as Value) };
    for var in vars {
        let mut ty = &mut program.vars[var.0].ty;
        while let Ty::Option(inner) = ty {
            ty = inner;
        }
        *ty = Ty::Int(range.clone());
    }
    let steps = program.processes.iter_mut().flat_map(|process| &mut process.steps);
    steps.for_each(|step| widen_block(&mut step.body, vars, &range));
}

fn widen_block(block: &mut [Stmt], vars: &[VarId], range: &Range) {
    let rewrap = |value: &mut Expr| {
        if let Expr::Wrap(sum, _) | Expr::Binary(BinOp::Rem, sum, _) = value {
            *value = Expr::Wrap(sum.clone(), Box::new(range.clone()));
        }
    };
    for statement in block {
        match statement {
            Stmt::Update(update) if vars.contains(&update.place.var) => rewrap(&mut update.new),
            Stmt::Assign(writes) => {
                writes.iter_mut().filter(|w| vars.contains(&w.place.var)).for_each(|w| rewrap(&mut w.value))
            }
            _ => statement.blocks_mut().into_iter().for_each(|inner| widen_block(inner, vars, range)),
        }
    }
}
