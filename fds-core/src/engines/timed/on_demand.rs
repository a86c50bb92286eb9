//! The zone graph for methods that choose their own paths: random runs, and the replay of a saved trace.

use super::graph::{GraphConfig, Purpose, Zones};
use super::precision::{Attempt, Inclusion, Precision};
use super::safety::compared;
use super::tasks::Tasks;
use crate::check::job::{Job, rejected, weak_ordering_refusal};
use crate::check::semantics::Semantics;
use crate::decide::{Answer, Outcome, Question};

/// Calls `work` with a graph in which every path can be timed. What depends on the clocks themselves is left `Unknown`.
pub(crate) fn with_semantics(job: &Job<'_>, work: impl FnOnce(&dyn Semantics) -> Outcome) -> Outcome {
    let program = job.instance.program();
    if let Some(reason) = weak_ordering_refusal(program, job.options, "this method") {
        return job.refuse(reason);
    }
    let tasks = match Tasks::new(job.instance) {
        Ok(tasks) => tasks,
        Err(invalid) => return rejected(&job.questions, &invalid),
    };
    if let Some(clock) = tasks.time_blocking().first() {
        let bound = program.cite(tasks.all[clock.index()].source);
        return job.refuse(format!("this method cannot tell whether time diverges, which {bound} may prevent"));
    }
    let precision = Precision::full(&tasks, Inclusion::Off);
    let attempt = Attempt::new(job, &tasks, &precision);
    let mut outcome = work(&Zones::new(&attempt, GraphConfig { purpose: Purpose::FairRuns, ..GraphConfig::default() }));
    for (question, answer) in &mut outcome.answers {
        if matches!(question, Question::Timelock | Question::DataRace) || !compared(program, *question).is_empty() {
            *answer = Answer::unknown("this method does not look at the clocks");
        }
    }
    outcome
}
