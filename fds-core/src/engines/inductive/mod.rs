//! `inductive`: a predicate holds at the start, and every step from any well-typed state that has it keeps it.
//!
//! A predicate that cannot be evaluated in a state does not hold there. A step that faults has no successor, so it
//! breaks nothing; but then the predicate is said to hold only if `assertions` does. Time bounds are ignored, since
//! they only remove steps. Weak orderings add steps, and make the verdict `Unknown`.
//!
//! This is the basic invariance rule of Manna and Pnueli. Start reading at `attempt`, which picks between `enumerate`
//! and the symbolic engine. `explain` describes a counterexample from either.

mod enumerate;
mod explain;

use crate::check::induction::Induction;
use crate::check::job::{Job, weak_ordering_refusal};
use crate::decide::{Answer, Outcome, Question};
use crate::engines::symbolic;
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Claim;
use crate::report::{Reason, Verdict};
use crate::search::StopReason;

/// The most well-typed states that are enumerated rather than encoded.
const MAX_ENUMERATED: u128 = 1 << 13;

/// The most well-typed states that are enumerated where the symbolic engine is absent or cannot encode the system.
const MAX_ENUMERATED_AS_FALLBACK: u128 = 1 << 22;

/// Answers the job's `inductive` properties, and has `engine` answer the rest.
pub(crate) fn split_off(job: &Job<'_>, engine: impl FnOnce(&Job<'_>) -> Outcome) -> Outcome {
    let program = job.instance.program();
    let is_inductive = |question: &Question| matches!(question.claim(program), Some(Claim::Inductive(_)));
    let properties: Vec<_> = (0..program.properties.len())
        .filter(|&index| job.questions.contains(&Question::Declared(index)) && is_inductive(&Question::Declared(index)))
        .collect();
    if properties.is_empty() {
        return engine(job);
    }
    let (results, rest) = (
        job.instance.overflows.ignoring(|| attempt(job, &properties)),
        job.retaining(|question| !is_inductive(question)),
    );
    let mut outcome = if job.options.fail_fast && results.iter().any(|result| matches!(result, Ok(Induction::Fails(_))))
    {
        rest.refuse(StopReason::Violation)
    } else if needs_no_search(&rest, &results) {
        let answers = vec![(Question::Assertions, Answer::holds().with_detail("by induction"))];
        Outcome {
            answers,
            scope: vec![("method", "induction alone, which counts no states".to_owned())],
            ..Outcome::default()
        }
    } else {
        engine(&rest)
    };
    let assertions = outcome.answer(Question::Assertions).map(|answer| answer.verdict.clone());
    for (&index, result) in properties.iter().zip(results) {
        let answer = match result {
            Ok(Induction::Holds { failing }) => holds(job.instance, failing, assertions.as_ref()),
            Ok(Induction::Fails(failure)) => {
                job.instance.overflows.ignoring(|| explain::answer(job.instance, &job.instance.cases[index], &failure))
            }
            Err(reason) => Answer::unknown(reason),
        };
        outcome.set(Question::Declared(index), answer);
    }
    if program.first_timing().is_some() {
        outcome.scope.push(("induction", "every step counts, whatever its time bounds".to_owned()));
    }
    outcome
}

fn attempt(job: &Job<'_>, properties: &[usize]) -> Vec<Result<Induction, String>> {
    if let Some(reason) = weak_ordering_refusal(job.instance.program(), job.options, "induction") {
        return vec![Err(reason); properties.len()];
    }
    let states = typed_states(job.instance);
    let enumerate = |&index: &usize| enumerate::decide(job, &job.instance.cases[index]);
    if job.options.is_symbolic() {
        symbolic::induct(job, properties)
    } else if states <= MAX_ENUMERATED {
        properties.iter().map(enumerate).collect()
    } else {
        let otherwise = |reason, index| match states {
            ..=MAX_ENUMERATED_AS_FALLBACK => enumerate(index),
            _ => Err(format!("there are too many well-typed states to try one by one, and {reason}")),
        };
        let results = symbolic::induct(job, properties).into_iter().zip(properties);
        results.map(|(result, index)| result.or_else(|reason| otherwise(reason, index))).collect()
    }
}

/// Whether only `assertions` is left, a search for it might be vast, and the induction has proved it anyway.
fn needs_no_search(rest: &Job<'_>, results: &[Result<Induction, String>]) -> bool {
    rest.questions == [Question::Assertions]
        && !rest.options.is_symbolic()
        && typed_states(rest.instance) > MAX_ENUMERATED_AS_FALLBACK
        && results.iter().any(|result| matches!(result, Ok(Induction::Holds { failing: None })))
}

fn holds(instance: &Instance, failing: Option<MoveId>, assertions: Option<&Verdict>) -> Answer {
    let step = failing.map(|id| instance.program().cite(instance.step_of(instance.lead(id)).source));
    match (assertions, step) {
        (Some(Verdict::Violated), _) => Answer::unknown(Reason::AfterFault),
        (_, None) => Answer::holds(),
        (Some(Verdict::Holds), Some(step)) => {
            Answer::holds().with_detail(format!("{step} fails in some states that have it, but none is reachable"))
        }
        (_, Some(step)) => {
            Answer::unknown(format!("{step} fails in some states that have it, and `assertions` is undecided"))
        }
    }
}

/// The number of well-typed states, or `u128::MAX` if that is less.
fn typed_states(instance: &Instance) -> u128 {
    instance.layout.cells.iter().fold(1, |product, cell| cell.domain.len().saturating_mul(product))
}
