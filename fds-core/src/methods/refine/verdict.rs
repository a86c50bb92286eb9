//! The search that both methods make over their own space, and the answers that they share.

use super::specification::Specification;
use crate::check::decide::decide_watching;
use crate::check::job::Job;
use crate::check::semantics::Semantics;
use crate::decide::{Answer, Outcome, Question};
use crate::search::{Goal, Reached, Watch};

/// The flag of a state that shows the refinement to fail.
pub(super) const BREACH: u32 = 0;

/// The flag of a state at which following the specification passed a limit.
pub(super) const GIVEN_UP: u32 = 1;

/// The flag of a state at which the specification has a failing step.
pub(super) const SPEC_FAULT: u32 = 2;

/// Answers `assertions`, and looks for the flags.
pub(super) fn search(job: &Job<'_>, space: &dyn Semantics, spec: &Specification<'_>) -> (Outcome, Reached) {
    let watches = [(BREACH, job.options.fail_fast), (GIVEN_UP, true), (SPEC_FAULT, false)];
    let watches = watches.map(|(flag, stops)| Watch { goal: Goal::Flag(flag), stops });
    let (mut outcome, reached) = decide_watching(&job.retaining(|&q| q == Question::Assertions), space, &watches);
    if let Some(cut) = spec.cut().filter(|_| !outcome.any_violated()) {
        outcome.set(Question::Assertions, Answer::unknown(cut));
        outcome.warnings.clear();
    }
    (outcome, reached)
}
