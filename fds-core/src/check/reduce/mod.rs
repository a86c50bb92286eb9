//! Reductions that need no hints: symmetry and partial order.
//!
//! Both are spaces on top of a [`Semantics`]. Partial order serves the properties that one reachable state settles.
//! Symmetry serves `response` too, as the edges of its quotient can remember how they renamed.
//! It follows Ip and Dill's scalarsets, which are inferred in place of declarations. Start at [`decide_reduced`].
//!
//! | Modules | Job |
//! | --- | --- |
//! | `sorts`, `classes`, `blank` | Find the values that are only names of processes. |
//! | `group`, `canonical`, `fields` | Rename a state, and pick one state for each orbit. |
//! | `symmetric`, `extension`, `lift` | The quotient of a space, and the real path behind a path of it. |
//! | `labels`, `subjects` | What the quotient needs for fair runs. |
//! | `ample` | Peled's ample sets. |

mod ample;
mod blank;
mod canonical;
mod classes;
mod extension;
mod fields;
mod group;
mod labels;
mod lift;
mod sorts;
mod subjects;
mod symmetric;
#[cfg(test)]
mod tests;

use crate::check::decide::{decide, has_partial_predicate};
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::decide::{Outcome, Question};
use crate::program::ir::Claim;
use crate::report::Verdict;
use crate::search::StopReason;
use ample::Ample;
pub(crate) use canonical::Scratch;
use extension::CellsOnly;
pub(crate) use extension::Extension;
pub(crate) use fields::mix;
pub(crate) use group::Group;
pub(crate) use group::Name;
use symmetric::{Annotations, Symmetric};

/// Where the whole graph is needed anyway, a smaller group does not pay for a second search.
const LEAST_ORDER_BESIDE_WHOLE_GRAPH: f64 = 120.0;

/// Native kernels take a step so quickly that a smaller group does not pay for annotating the edges.
const LEAST_ORDER_FOR_NATIVE_RESPONSE: f64 = 24.0;

/// The states spent on finding a shortest trace in place of one that partial-order reduction padded.
const SHORTENING_STATES: usize = 1 << 18;

/// The states spent on finding a lasso without symmetry, whose loop need not be repeated under other names.
const SHORTENING_STATES_FOR_LASSO: usize = 1 << 15;

/// Decides a job over the `SeqCst` interleavings, with the reductions that are sound for it.
pub(crate) fn decide_reduced(job: &Job<'_>, space: &dyn Semantics) -> Outcome {
    Reducer { space, extension: &CellsOnly, is_native: true }.decide(job)
}

/// Decides a job over a space whose states begin with the cells, up to symmetry wherever that is sound. Safety and
/// `response` share one search. The path of each answer is a path of `space`.
pub(crate) fn decide_symmetric(job: &Job<'_>, space: &dyn Semantics, extension: &dyn Extension) -> Outcome {
    Reducer { space, extension, is_native: false }.decide(job)
}

/// A space, and how it may be reduced.
struct Reducer<'a> {
    space: &'a dyn Semantics,
    extension: &'a dyn Extension,
    /// Whether it is the `SeqCst` interleavings, whose labels are moves.
    is_native: bool,
}

impl Reducer<'_> {
    fn decide(&self, job: &Job<'_>) -> Outcome {
        if !job.options.reduce {
            return decide(job, self.space);
        }
        let program = job.instance.program();
        let safety = job.retaining(|question| question.is_safety(program));
        let joint = job.retaining(|&question| question.is_safety(program) || is_response(job, question));
        let (part, group, annotations) = match self.group_for_responses(&joint) {
            Some((group, annotations)) => (joint, Some(group), Some(annotations)),
            None => {
                let group = Group::new(&safety, false, &|var, at| self.extension.resets(var, at));
                (safety, group, None)
            }
        };
        let is_all = part.questions.len() == job.questions.len();
        if !is_all && group.as_ref().is_none_or(|group| group.order() < LEAST_ORDER_BESIDE_WHOLE_GRAPH) {
            return decide(job, self.space);
        }
        let left_out = if annotations.is_some() { "the properties that need the whole graph" } else { "liveness" };
        let mut outcome = match group.as_ref().zip(annotations) {
            Some((group, annotations)) => self.decide_fair(&part, group, annotations),
            None => self.decide_safety(&part, group.as_ref()),
        };
        if !is_all {
            let rest =
                job.retaining(|question| !part.questions.contains(question) || *question == Question::Assertions);
            let stops = job.options.fail_fast && outcome.any_violated();
            add_whole_graph(
                &mut outcome,
                &rest,
                if stops { rest.refuse(StopReason::Violation) } else { decide(&rest, self.space) },
            );
            outcome.scope.iter_mut().for_each(|(_, text)| text.push_str(&format!("; none for {left_out}")));
        }
        outcome
    }

    /// The group for a job of safety and responses, if there is a response and the group fits it and pays.
    fn group_for_responses(&self, job: &Job<'_>) -> Option<(Group, Annotations)> {
        job.questions.iter().find(|&&question| is_response(job, question))?;
        let group = Group::new(job, true, &|var, at| self.extension.resets(var, at))?;
        if self.is_native && group.order() < LEAST_ORDER_FOR_NATIVE_RESPONSE {
            return None;
        }
        let annotations = Annotations::new(&group, subjects::premises(job, &group)?);
        Some((group, annotations))
    }

    /// Decides safety and responses in one search of the annotated quotient.
    fn decide_fair(&self, job: &Job<'_>, group: &Group, annotations: Annotations) -> Outcome {
        let Self { space, extension, .. } = *self;
        let quotient = Symmetric { inner: space, whole: space, extension, group, annotations: Some(annotations) };
        let mut outcome = decide(job, &quotient);
        let has_lasso =
            |question| is_response(job, question) && outcome.answer(question).is_some_and(|a| a.path.is_some());
        let broken = job.retaining(|&question| has_lasso(question));
        lift_paths(&mut outcome, &quotient);

        let mut scope = format!("symmetry of {}", group.describe(job.instance));
        let is_small = outcome.states as f64 * group.order().min(16.0) <= SHORTENING_STATES_FOR_LASSO as f64;
        if !broken.questions.is_empty() && quotient.is_lax() {
            let whole = decide(&broken, space);
            outcome.states = outcome.states.max(whole.states);
            whole.answers.into_iter().for_each(|(question, answer)| outcome.set(question, answer));
            scope.push_str("; none for some responses");
        } else if !broken.questions.is_empty() && is_small {
            shorten(&mut outcome, &broken, SHORTENING_STATES_FOR_LASSO, |job| decide(job, space));
        }
        outcome.scope.push(("reductions", scope));
        outcome
    }

    fn decide_safety(&self, job: &Job<'_>, group: Option<&Group>) -> Outcome {
        let Self { space, extension, is_native } = *self;
        let up_to_symmetry = |job: &Job<'_>, inner: &dyn Semantics| {
            let Some(group) = group else { return decide(job, inner) };
            let quotient = Symmetric { inner, whole: space, extension, group, annotations: None };
            let mut outcome = decide(job, &quotient);
            lift_paths(&mut outcome, &quotient);
            outcome
        };
        let ample = is_native.then(|| Ample::new(job, space)).flatten();
        let mut outcome = up_to_symmetry(job, ample.as_ref().map_or(space, |ample| ample));
        if ample.is_some() && outcome.answers.iter().any(|(_, answer)| answer.trace.is_some()) {
            shorten(&mut outcome, job, SHORTENING_STATES, |job| up_to_symmetry(job, space));
        }

        let symmetry = group.map(|group| format!("symmetry of {}", group.describe(job.instance)));
        let used: Vec<_> = symmetry.into_iter().chain(ample.map(|_| "partial order".to_owned())).collect();
        outcome.scope.extend((!used.is_empty()).then(|| ("reductions", used.join(", "))));
        outcome
    }
}

fn is_response(job: &Job<'_>, question: Question) -> bool {
    matches!(question.claim(job.instance.program()), Some(Claim::Response(..)))
}

/// Gives the answers that were found in a quotient their real paths.
fn lift_paths(outcome: &mut Outcome, quotient: &Symmetric<'_>) {
    for (_, answer) in &mut outcome.answers {
        answer.path = answer.path.take().and_then(|path| quotient.lift(&path));
    }
}

/// Replaces traces by those that another search finds within this many states.
fn shorten(outcome: &mut Outcome, job: &Job<'_>, states: usize, search: impl FnOnce(&Job<'_>) -> Outcome) {
    let budget = job.budget.with_max_states(states);
    let answers = search(&Job { budget: &budget, ..job.clone() }).answers;
    for (question, answer) in answers.into_iter().filter(|(_, answer)| answer.trace.is_some()) {
        outcome.set(question, answer);
    }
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
    (outcome.states, outcome.stopped) = (outcome.states.max(whole.states), outcome.stopped.or(whole.stopped));
    let new: Vec<_> = whole.warnings.into_iter().filter(|warning| !outcome.warnings.contains(warning)).collect();
    outcome.warnings.extend(new);
}
