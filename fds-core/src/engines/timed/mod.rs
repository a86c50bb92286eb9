//! Timed systems: the tasks with bounds of Merritt, Modugno and Tuttle, over dense time.
//!
//! | Modules | Job |
//! | --- | --- |
//! | `zone`, `clocks`, `tasks` | Zone arithmetic, and what the bounds of a system mean in it. |
//! | `graph`, `expand`, `memo`, `store`, `fairness`, `offers`, `steered` | The zone graph, as a space for the shared searches. |
//! | `settle`, `precision`, `accelerate`, `symmetry` | What keeps that graph small. |
//! | `witness`, `schedule`, `differences`, `simulate` | Times for a path, and their replay. |
//! | `check`, `safety`, `horizon`, `timelock`, `divergent`, `deadline`, `refine` | The properties. |
//! | `monitor`, `stopwatch`, `specification` | Observers that run beside the system. |

mod accelerate;
mod check;
mod clocks;
mod deadline;
mod differences;
mod divergent;
mod expand;
mod fairness;
mod graph;
mod horizon;
mod memo;
mod monitor;
mod offers;
mod precision;
mod refine;
mod safety;
mod schedule;
mod settle;
mod simulate;
mod specification;
mod steered;
mod stopwatch;
mod store;
mod symmetry;
mod tasks;
mod timelock;
mod witness;
mod zone;

pub(crate) use check::{answer, is_needed};
pub(crate) use refine::{NOT_DETERMINISTIC, refines};
pub(crate) use specification::{Actions, Occasion, Wanted};
pub(crate) use steered::with_semantics;

use crate::check::decide::AFTER_FAULT;
use crate::check::job::{Answer, Outcome, Question};
use crate::report::Verdict;

/// The answer where a search has found no counterexample, going by what it says of `assertions`.
fn exhaustive(outcome: &Outcome) -> Answer {
    match outcome.answer(Question::Assertions).map(|answer| &answer.verdict) {
        Some(Verdict::Holds) => Answer::holds(),
        Some(Verdict::Unknown(reason)) => Answer::unknown(reason),
        _ => Answer::unknown(AFTER_FAULT),
    }
}
