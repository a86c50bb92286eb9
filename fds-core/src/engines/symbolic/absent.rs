//! The stand-in for the symbolic engine, used without the cargo feature `symbolic`.

use crate::check::induction::Induction;
use crate::check::job::Job;
use crate::decide::Outcome;

const REASON: &str = "the symbolic engine needs the cargo feature `symbolic` of `fds-core`";

pub(crate) fn answer(job: &Job<'_>) -> Outcome {
    job.refuse(REASON)
}

pub(crate) fn induct(_: &Job<'_>, properties: &[usize]) -> Vec<Result<Induction, String>> {
    vec![Err(REASON.to_owned()); properties.len()]
}
