//! Checks a failure of induction against the interpreter and the native code, and says what broke.

use crate::check::induction::{InductionFailure, Reachability};
use crate::check::replay::Run;
use crate::decide::{Answer, Case};
use crate::program::instance::{Bindings, CellId, Instance};
use crate::program::interp::{Evaluator, MAX_TURNS, Plain, Stepper};
use crate::program::ir::{BinOp, Expr, Printer, Quantifier, Stop, Value};
use crate::report::Fault;

pub(super) fn answer(instance: &Instance, cases: &[Case], failure: &InductionFailure) -> Answer {
    let (case, run) = (&cases[failure.case], &failure.run);
    if let Err(reason) = check(instance, case, run) {
        return Answer::unknown(format!("induction found a step that does not replay: {reason}"));
    }
    let predicate = &instance.predicates[case.claim.predicates()[0].0];
    let broken = broken_conjunct(instance, &predicate.expr, predicate.bindings.clone(), run.last());
    let mut trace = run.trace(instance, None);
    let (summary, remark) = if run.moves.is_empty() {
        trace.explain_fault(Fault { message: format!("In this initial state {broken}."), ..broken });
        ("fails at the start", None)
    } else {
        let places =
            trace.start.positions.iter().map(|position| format!("{} at {}", position.process, position.location));
        let places = places.chain(bookkeeping(instance, &run.states[0])).collect::<Vec<_>>().join(", ");
        trace.explanation.push(format!("The predicate holds in the first state, which has {places}."));
        trace.explain_fault(Fault { message: format!("After the step {broken}."), ..broken });
        let (summary, remark) = reachability(instance, &failure.reachability);
        (summary, Some(remark))
    };
    trace.explanation.extend(remark);
    Answer::violated(trace).with_detail(format!("{summary} {}", case.which).trim_end())
}

fn check(instance: &Instance, case: &Case, run: &Run) -> Result<(), String> {
    let holds = |state: &[Value]| Stepper::at(instance, state).test(*case.claim.predicates()[0]) == Ok(true);
    let begins_well = match run.moves.first() {
        Some(&id) => {
            holds(&run.states[0])
                && Stepper::at(instance, &run.states[0]).results(id).contains(&Ok(run.last().to_vec()))
        }
        None => instance.is_initial(run.last()),
    };
    if !begins_well || holds(run.last()) {
        return Err("it does not lose the predicate".to_owned());
    }
    run.check_native(instance)
}

/// A few words for the property's line, and a sentence.
fn reachability(instance: &Instance, reachability: &Reachability) -> (&'static str, String) {
    let unknown =
        |reason| ("not kept by a step", format!("Whether the first state is reachable is not known: {reason}."));
    match reachability {
        Reachability::Unknown(reason) => unknown(reason.as_str()),
        Reachability::Reachable if instance.program().first_timing().is_some() => {
            unknown("it would be without the time bounds, which induction ignores")
        }
        Reachability::Reachable => (
            "not kept by a step from a reachable state",
            "The first state is reachable, so the predicate is no invariant either.".to_owned(),
        ),
        Reachability::Unreachable => (
            "not kept by a step from an unreachable state",
            "The first state is unreachable: strengthen the predicate so that it rules that state out.".to_owned(),
        ),
    }
}

/// The cells that a trace does not show, where they are not at rest.
fn bookkeeping<'a>(instance: &'a Instance, state: &'a [Value]) -> impl Iterator<Item = String> + 'a {
    instance.layout.cells.iter().enumerate().filter_map(|(id, cell)| {
        let hidden = instance.program().vars[cell.var?.0].role.is_hidden();
        (hidden && state[id] != cell.domain.least()).then(|| {
            format!("the hidden {} = {}", instance.cell_name(CellId(id)), instance.show(CellId(id), state[id]))
        })
    })
}

/// Says which part of a condition does not hold, looking inside `&&` and `forall`.
fn broken_conjunct(instance: &Instance, condition: &Expr, bindings: Bindings, state: &[Value]) -> Fault {
    let eval = |expr: &Expr, bindings: &Bindings| -> Result<Value, Stop> {
        let mut evaluator = Evaluator::new(instance);
        evaluator.enter(0, bindings);
        evaluator.eval(expr, &mut Plain::new(state.to_vec()))
    };
    let fails = |(part, bindings): &(&Expr, Bindings)| matches!(eval(part, bindings), Ok(0) | Err(_));
    let culprit = match condition {
        Expr::Binary(BinOp::And, left, right) => {
            [left, right].map(|part| (&**part, bindings.clone())).into_iter().find(fails)
        }
        Expr::Quantified(Quantifier::Forall, binder, body) => {
            let bounds = eval(&binder.range.start, &bindings).ok().zip(eval(&binder.range.end, &bindings).ok());
            let values = bounds
                .into_iter()
                .filter(|(start, end)| end.saturating_sub(*start) <= MAX_TURNS)
                .flat_map(|(start, end)| start..end);
            values.map(|value| (&**body, [&[(binder.slot, value)], bindings.as_slice()].concat())).find(fails)
        }
        _ => None,
    };
    if let Some((part, bindings)) = culprit {
        return broken_conjunct(instance, part, bindings, state);
    }
    let text = Printer { bindings: &bindings, ..Printer::new(instance.program(), None) }.condition(condition);
    match eval(condition, &bindings) {
        Ok(_) => Fault { message: format!("`{text}` is false"), is_limit: false },
        Err(stop) => Fault { message: format!("`{text}` cannot be evaluated: {stop}"), ..stop.into_fault() },
    }
}
