//! Reductions that need no hints: symmetry and partial order.
//!
//! Both are wrappers round a [`Semantics`], and both serve only the properties that one reachable state settles.
//! Fairness is owed to each process on its own, which neither preserves, so cycles are sought in the whole graph.
//!
//! Start at [`decide_reduced`]. `ample` has Peled's ample sets. Symmetry follows Ip and Dill's scalarsets, which
//! `sorts` infers in place of declarations; `canonical` picks one state of each orbit, and `symmetric` is the wrapper.

mod ample;
mod canonical;
mod classes;
mod sorts;
mod symmetric;

use crate::check::decide::{decide, has_partial_predicate};
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::decide::{Outcome, Question};
use crate::report::Verdict;
use crate::search::Budget;
use ample::Ample;
pub(crate) use canonical::{Group, Scratch};
use symmetric::Symmetric;

/// Where the whole graph is needed anyway, a smaller group does not pay for a second search.
const LEAST_ORDER_BESIDE_LIVENESS: f64 = 120.0;

/// The states spent on finding a shortest trace in place of one that partial-order reduction padded.
const SHORTENING_STATES: usize = 1 << 18;

/// Decides a job over the `SeqCst` interleavings, with the reductions that are sound for it.
pub(crate) fn decide_reduced(job: &Job<'_>, space: &dyn Semantics) -> Outcome {
    if !job.options.reduce {
        return decide(job, space);
    }
    let program = job.instance.program();
    let safety = job.retaining(|question| question.is_safety(program));
    let group = Group::of(&safety);
    if safety.questions.len() == job.questions.len() {
        return decide_safety(job, space, group.as_ref());
    }
    let Some(group) = group.filter(|group| group.order() >= LEAST_ORDER_BESIDE_LIVENESS) else {
        return decide(job, space);
    };
    let mut outcome = decide_safety(&safety, space, Some(&group));
    let rest = job.retaining(|question| !question.is_safety(program) || *question == Question::Assertions);
    let whole = if job.options.fail_fast && outcome.any_violated() {
        rest.refuse(crate::search::StopReason::Violation)
    } else {
        decide(&rest, space)
    };
    add_whole_graph(&mut outcome, &rest, whole);
    outcome
}

/// Adds the answers of the unreduced search to the questions of `rest`. Only that one evaluates their predicates, so it
/// has a say in `assertions` if one of them may fail.
fn add_whole_graph(outcome: &mut Outcome, rest: &Job<'_>, whole: Outcome) {
    let held = outcome.answer(Question::Assertions).is_some_and(|answer| answer.verdict == Verdict::Holds);
    for (question, answer) in whole.answers {
        let is_violated = answer.verdict == Verdict::Violated;
        if question != Question::Assertions || is_violated || (held && has_partial_predicate(rest)) {
            outcome.set(question, answer);
        }
    }
    outcome.doubt_after_fault(rest.instance.program());
    outcome.states = outcome.states.max(whole.states);
    outcome.scope.iter_mut().for_each(|(_, text)| text.push_str("; none for liveness"));
    let new: Vec<_> = whole.warnings.into_iter().filter(|warning| !outcome.warnings.contains(warning)).collect();
    outcome.warnings.extend(new);
}

fn decide_safety(job: &Job<'_>, space: &dyn Semantics, group: Option<&Group>) -> Outcome {
    let up_to_symmetry = |job: &Job<'_>, space: &dyn Semantics| match group {
        Some(group) => decide(job, &Symmetric::new(space, group)),
        None => decide(job, space),
    };
    let ample = Ample::new(job, space);
    let mut outcome = up_to_symmetry(job, ample.as_ref().map_or(space, |ample| ample));

    if ample.is_some() && outcome.answers.iter().any(|(_, answer)| answer.trace.is_some()) {
        let mut budget: Budget = job.budget.clone();
        budget.max_states = budget.max_states.min(SHORTENING_STATES);
        let shortest = up_to_symmetry(&Job { budget: &budget, ..job.clone() }, space).answers;
        for (question, answer) in shortest.into_iter().filter(|(_, answer)| answer.trace.is_some()) {
            outcome.set(question, answer);
        }
    }

    let symmetry = group.map(|group| format!("symmetry of {}", group.describe(job.instance)));
    let used: Vec<_> = symmetry.into_iter().chain(ample.map(|_| "partial order".to_owned())).collect();
    outcome.scope.extend((!used.is_empty()).then(|| ("reductions", used.join(", "))));
    outcome
}
