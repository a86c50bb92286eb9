//! Memory orderings as written: C++20's atomics less load buffering, as one more semantics behind the seam.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `plan`, `mode`, `flow`, `outlook` | What an instance needs, worked out once. |
//! | `memory`, `shape`, `encoding`, `store` | Messages and clocks, and the number by which a state names them. |
//! | `access`, `tidy`, `stamps` | The rules of the model, and what keeps the result finite. |
//! | `running`, `machine` | One path through a step, and all of them. |
//! | `expansion`, `recall`, `space` | The edges of a state, a cache of them, and the space that the searches see. |
//! | `replay` | A path as a trace. |
//!
//! docs/memory-model.md states the model and what it can miss.

#[path = "../../memory/exact/rules.rs"]
mod access;
#[path = "../../memory/exact/encoding.rs"]
mod encoding;
mod expansion;
mod flow;
mod machine;
#[path = "../../memory/exact/state.rs"]
mod memory;
mod mode;
#[path = "liveness.rs"]
mod outlook;
#[path = "setup.rs"]
mod plan;
#[path = "cache.rs"]
mod recall;
mod replay;
#[path = "path.rs"]
mod running;
#[path = "../../memory/exact/layout.rs"]
mod shape;
mod space;
mod stamps;
#[path = "../../memory/table.rs"]
mod store;
#[cfg(test)]
mod tests;
#[path = "../../memory/exact/canonical.rs"]
mod tidy;

#[cfg(feature = "loom")]
pub(crate) use replay::sentence as describe_stale_read;
use space::{Meaning, Weak};

use crate::check::decide::{decide, has_partial_predicate};
use crate::check::hang::with_hangs;
use crate::check::job::{Job, needs_weak_memory};
use crate::check::semantics::Semantics;
use crate::decide::{Answer, Outcome, Question};
use crate::engines::dispatch;
use crate::report::Verdict;
use crate::search::StopReason;

/// Answers under the orderings as written. What an interleaving already settles keeps its plain trace.
pub(crate) fn answer(job: &Job<'_>) -> Outcome {
    let program = job.instance.program();
    let mut plain = dispatch::interleavings(job);
    let is_violation = |(_, answer): &(Question, Answer)| answer.verdict == Verdict::Violated;
    plain.answers.retain(|(question, answer)| answer.is_witnessed(program, *question));
    let stops = job.options.fail_fast && plain.answers.iter().any(is_violation);

    // Weak memory may make a `bounded` property's worst case worse still, or lead to a state in which the predicate of
    // a settled property violates `assertions`.
    let may_fail = |question: Question| {
        plain.answer(Question::Assertions).is_none() && has_partial_predicate(&job.retaining(|&q| q == question))
    };
    let open = job.retaining(|&q| plain.answer(q).is_none_or(|answer| answer.bound.is_some() || may_fail(q)));
    let mut outcome = if stops || open.questions.is_empty() {
        let reason = "the answers come from the SeqCst interleavings, which every ordering allows";
        let scope = [plain.scope, vec![("memory", reason.to_owned())]].concat();
        Outcome { states: plain.states, scope, ..open.refuse(StopReason::Violation) }
    } else {
        with_semantics(&open, |space| decide(&open, space))
    };
    for (question, mut answer) in plain.answers {
        match outcome.answer(question) {
            Some(weak) if weak.verdict == Verdict::Violated && weak.bound != answer.bound => continue,
            Some(weak) => answer.bound = weak.bound,
            None => {}
        }
        outcome.set(question, answer);
    }
    outcome.doubt_after_fault(program);
    outcome
}

/// Hands over the weak semantics of the job's instance, and adds to the scope what it was relative to.
pub(crate) fn with_semantics(job: &Job<'_>, work: impl FnOnce(&dyn Semantics) -> Outcome) -> Outcome {
    let space = Weak::tracking(job.instance, job.options, job.questions.contains(&Question::DataRace));
    let sees_newest = |label| matches!(space.meaning(label), Meaning::Move { lags: false, .. });
    let mut outcome = with_hangs(job, &space, sees_newest, work);
    outcome.scope.extend(scope(&space));
    outcome
}

/// The lines of a report that say what a search of this space is relative to.
fn scope(space: &Weak<'_>) -> [(&'static str, String); 2] {
    let mut cut = space.cut_histories();
    cut.sort_by_key(|(_, kept)| *kept);
    let groups = cut.chunk_by(|a, b| a.1 == b.1).map(|group| {
        let names: Vec<_> = group.iter().map(|(name, _)| format!("`{name}`")).collect();
        format!("the last {} overwritten values of {}", group[0].1, names.join(", "))
    });
    let history = if cut.is_empty() {
        "the bound was never hit, so no stale read was left out".to_owned()
    } else {
        let kept = groups.collect::<Vec<_>>().join(" and ");
        format!("the bound was hit: only {kept} can be read; `.history(k)` keeps more")
    };
    [("memory", "orderings as written, by C++20's rules less load buffering".to_owned()), ("history", history)]
}

/// Answers `data_race` by following happens-before, where every access is `SeqCst`.
pub(crate) fn seq_cst_race(job: &Job<'_>) -> Answer {
    if needs_weak_memory(job.instance.program(), job.options) {
        return Answer::unknown("the search under the orderings as written decides this");
    }
    let job = job.retaining(|&question| question == Question::DataRace);
    let outcome = decide(&job, &Weak::new(job.instance, job.options));
    outcome.answer(Question::DataRace).expect("it was asked").clone()
}
