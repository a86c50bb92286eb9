//! The checker's side of a comparison: its verdicts and final outcomes, with `deadlock` as loom means it.

use std::collections::BTreeMap;

use crate::check::decide::decide_watching;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::decide::{Answer, Outcome, Question};
use crate::engines::dispatch::with_semantics;
use crate::engines::weak;
use crate::methods::loom::Loom;
use crate::methods::loom::program::{Stuck, outcome};
use crate::methods::loom::runtime::MAX_ATOMIC_HISTORY;
use crate::options::Options;
use crate::program::instance::Instance;
use crate::program::ir::Value;
use crate::report::{Reason, Report, Trace, Verdict};
use crate::search::{Budget, Reached};

/// What the checker has found.
pub(super) struct Checked {
    pub(super) report: Report,
    /// Each final outcome, with a trace where one was wanted.
    pub(super) outcomes: BTreeMap<Vec<Value>, Option<Trace>>,
    /// Why the search is not complete.
    pub(super) cut: Option<String>,
}

pub(super) fn check(
    settings: &Loom,
    budget: &Budget,
    instance: &Instance,
    questions: &[Question],
    wants_trace: &dyn Fn(&[Value]) -> bool,
) -> Checked {
    let options =
        Options { reduce: false, fail_fast: false, history: Some(MAX_ATOMIC_HISTORY - 1), ..settings.options.clone() };
    let job = Job { instance, options: &options, budget, questions: questions.to_vec() };
    let (mut outcomes, mut cut) = (BTreeMap::new(), Some("it cannot run the system".to_owned()));
    let search = |space: &dyn Semantics| {
        let (mut answers, reached) = decide_watching(&job.retaining(|&q| q != Question::Deadlock), space, &[]);
        cut = reached.cut.map(|cut| cut.to_string());
        let mut leases = Vec::new();
        for position in 0..reached.len() {
            let cells = space.cells(reached.state(position));
            let is_new = instance.all_done(&cells) && !outcomes.contains_key(&outcome(instance, &cells));
            match budget.tick().and_then(|()| budget.lease(usize::from(is_new) * 4 * size_of_val(&cells[..]))) {
                Ok(lease) if is_new => {
                    let outcome = outcome(instance, &cells);
                    let trace = wants_trace(&outcome).then(|| trace_to(space, &reached, position).ok()).flatten();
                    outcomes.insert(outcome, trace);
                    leases.push(lease);
                }
                Ok(_) => {}
                Err(limit) => {
                    cut = Some(limit.to_string());
                    break;
                }
            }
        }
        if questions.contains(&Question::Deadlock) {
            answers.set(Question::Deadlock, deadlock(&job, space, &reached, &answers));
        }
        answers
    };
    let answers = with_semantics(&job, search, |_| weak::seq_cst_race(&job));
    let report = Report::new(settings.model.title(), &settings.model.program, &options, answers);
    Checked { report, outcomes, cut }
}

fn trace_to(space: &dyn Semantics, reached: &Reached, position: usize) -> Result<Trace, String> {
    space.trace(&reached.path_to(space, &reached.hit_at(position)))
}

fn deadlock(job: &Job<'_>, space: &dyn Semantics, reached: &Reached, others: &Outcome) -> Answer {
    let mut doubt = reached.cut.map(|cut| cut.to_string());
    for position in 0..reached.len() {
        let cells = space.cells(reached.state(position));
        match job.budget.tick().and_then(|()| Stuck::of(job.instance, &cells, job.budget)) {
            Err(cut) => return Answer::unknown(cut.to_string()),
            Ok(Stuck::No) => {}
            Ok(Stuck::Unclear(actor)) => doubt = Some(format!("{} does not end", job.instance.actors[actor.0].name)),
            Ok(Stuck::Yes) => {
                return trace_to(space, reached, position).map_or_else(Answer::unknown, |mut trace| {
                    trace.explanation = Stuck::explain(job.instance, &cells, job.budget);
                    Answer::violated(trace)
                });
            }
        }
    }
    if others.answer(Question::Assertions).is_some_and(|answer| answer.verdict == Verdict::Violated) {
        return Answer::unknown(Reason::AfterFault);
    }
    doubt.map_or_else(Answer::holds, Answer::unknown)
}
