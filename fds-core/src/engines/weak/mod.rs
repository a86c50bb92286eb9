//! Memory orderings as written: an instance over the memory model of [`crate::memory`], as one more semantics.
//!
//! Start at `strategy.rs`, which says in what order the searches run.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `setup`, `mode`, `flow`, `history`, `liveness`, `context` | What an instance needs, worked out once. |
//! | `path`, `machine`, `stamps` | One path through a step, and all of them. |
//! | `expansion`, `cache`, `labels`, `space`, `symmetry` | The edges of a state, and the space that the searches see. |
//! | `reductions` | Fewer states for each process. They serve `SeqCst` systems with counters or spin counts too. |
//! | `exact`, `proof`, `shallow` | The search of the exact model, of its abstraction, and of runs with few preemptions. |
//! | `confirm`, `replay` | The real run behind a reduced path, and a run as a trace. |
//! | `buffering`, `wrapping` | Warnings of load buffering, and of faults that need a narrowed counter to wrap. |
//!
//! docs/memory-model.md states the model and what it can miss.

mod buffering;
mod cache;
mod confirm;
mod context;
mod exact;
mod expansion;
mod flow;
mod history;
mod labels;
mod liveness;
mod machine;
mod mode;
mod path;
mod proof;
mod reductions;
mod replay;
mod setup;
mod shallow;
mod space;
mod stamps;
mod strategy;
mod symmetry;
#[cfg(test)]
mod tests;
mod wrapping;

pub(crate) use buffering::warn_of_load_buffering;
pub(crate) use exact::with_semantics;
pub(crate) use strategy::answer;
pub(crate) use wrapping::explain_wraps;

use crate::check::decide::decide;
use crate::check::job::{Job, needs_weak_memory};
use crate::decide::{Answer, Question};
use crate::program::ir::Value;
use flow::Flow;
use reductions::{Level, Reductions};

/// The turns that a spin loop must lose for that alone to be worth leaving the native kernels.
const LEAST_SKIPPED_TURNS: Value = 8;

/// Whether the system has wide counters or long spin counts, which only this engine makes small.
pub(crate) fn has_long_counts(job: &Job<'_>) -> bool {
    let can_count_far = job
        .instance
        .layout
        .cells
        .iter()
        .any(|cell| cell.var.is_some() && cell.domain.len() > LEAST_SKIPPED_TURNS as u128);
    if !job.options.reduce || !can_count_far {
        return false;
    }
    let flows: Vec<_> = job.instance.program().processes.iter().map(Flow::new).collect();
    let reductions = Reductions::new(job, &flows, Level::Full { merges_data: false }, &Default::default());
    reductions.counters.iter().any(|counter| counter.is_wide())
        || reductions.spins.iter().any(|spin| spin.skipped >= LEAST_SKIPPED_TURNS)
}

/// Answers `data_race` by following happens-before, where every access is `SeqCst`.
pub(crate) fn seq_cst_race(job: &Job<'_>) -> Answer {
    if needs_weak_memory(job.instance.program(), job.options) {
        return Answer::unknown("the search under the orderings as written decides this");
    }
    let job = job.retaining(|&question| question == Question::DataRace);
    let outcome = with_semantics(&job, |space| decide(&job, space));
    outcome.answer(Question::DataRace).expect("it was asked").clone()
}
