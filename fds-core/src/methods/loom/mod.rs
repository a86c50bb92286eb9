//! Runs a system, or the real code that it stands for, under the `loom` crate.
//!
//! Start at [`Loom`], the public builder. `program` turns a system into one that threads can run, and `runtime` wraps
//! loom. On those stand the three checks: `model` runs the system, `compare` sets that beside the checker, and `conform`
//! runs real code. Loom is a stateless model checker after CDSChecker (Norris and Demsky); `docs/loom.md` lists what it
//! misses.

mod compare;
mod conform;
mod model;
mod program;
mod runtime;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

pub use compare::{Comparison, Difference};
pub use conform::LoomThread;

use crate::check::job::rejected;
use crate::decide::{Outcome, Question};
use crate::options::{Options, setters};
use crate::program::instance::Invalid;
use crate::program::model::Model;
use crate::report::Report;
use crate::search::Budget;
use model::Findings;
use program::ThreadedSystem;
use runtime::{Coverage, Limits};

/// The time limit of a run that was given none.
const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(300);

/// The highest preemption bound, since preemptions are counted in 8 bits.
const MAX_PREEMPTIONS: usize = 250;

/// The highest step limit, since loom counts a thread's operations in 16 bits.
const MAX_STEPS: usize = 4_000;

/// The default of [`Loom::max_spins`].
const DEFAULT_SPINS: usize = 1 << 20;

/// The least that [`Loom::max_spins`] can be, so that a probe goes round any loop that loom has seen.
const MIN_SPINS: usize = 100;

/// A run under loom whose options are still being set. [`System::loom`](crate::System::loom) makes one.
///
/// A run that reaches a limit leaves `Unknown` whatever it has not found violated. The time limit is five minutes
/// unless another is set. The `LOOM_*` environment variables have no effect.
#[derive(Clone)]
#[must_use = "nothing happens until `run`, `compare` or `conforms` is called"]
pub struct Loom {
    model: Model,
    options: Options,
    preemptions: Option<usize>,
    max_executions: Option<u64>,
    max_steps: usize,
    max_spins: usize,
}

impl Loom {
    pub(crate) fn new(model: Model) -> Self {
        let options = Options { time_limit: Some(DEFAULT_TIME_LIMIT), ..Options::default() };
        Self { model, options, preemptions: None, max_executions: None, max_steps: 500, max_spins: DEFAULT_SPINS }
    }

    setters!(only, rounds, fail_fast, memory_limit, time_limit, memory);

    /// Tries only executions in which threads are preempted at most this many times in all. Having to wait for
    /// another thread counts as being preempted. `Holds` then speaks of those executions, and the report says so.
    pub fn preemption_bound(mut self, preemptions: usize) -> Self {
        self.preemptions = Some(preemptions.min(MAX_PREEMPTIONS));
        self
    }

    /// Ends the run after this many executions.
    pub fn max_executions(mut self, executions: u64) -> Self {
        self.max_executions = Some(executions);
        self
    }

    /// Ends the run once a thread takes more than this many steps in one execution. The default is 500, and the most
    /// is 4,000.
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.max_steps = steps.min(MAX_STEPS);
        self
    }

    /// In [`conforms`](Self::conforms), a loop counts as endless once it has made this many accesses that change
    /// nothing. The default is 2²⁰. Raise it above any count at which the code gives up or changes its ways.
    pub fn max_spins(mut self, accesses: usize) -> Self {
        self.max_spins = accesses.clamp(MIN_SPINS, usize::MAX / 2);
        self
    }

    /// Runs each process as a loom thread. Reports `data_race`, `deadlock`, `assertions`, and the `invariant` and
    /// `reachable` properties; the others are listed as not checked.
    #[track_caller]
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    pub fn run(self) -> Report {
        let questions = Question::selected(&self.model.program, &self.options);
        match ThreadedSystem::new(&self.model, &self.options, &Budget::new(&self.options)) {
            Ok(system) => self.explore(&system, &questions, false).0,
            Err(invalid) => self.refusal(&questions, &invalid),
        }
    }

    /// Runs loom and the checker on the same program, split into the same single accesses, and sets their verdicts
    /// and final outcomes side by side.
    #[track_caller]
    #[must_use = "a comparison does not fail a test until `assert_agree` is called"]
    pub fn compare(self) -> Comparison {
        compare::compare(&self, &Question::selected(&self.model.program, &self.options))
    }

    /// Runs real code, built on [`sync`](crate::sync), under loom, and checks that each execution is one of the
    /// system's, access by access, with orderings at least as strong.
    ///
    /// `new` makes the object under test, afresh for each execution. `round` is one round of one process: each
    /// thread calls it as many times as [`rounds`](Self::rounds) says, or once if its process has no `loop`. The
    /// report's property is `conformance`; it also has the real code's `data_race`, `deadlock` and `assertions`.
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    pub fn conforms<T: 'static>(
        self,
        new: impl Fn() -> T + Send + 'static,
        round: impl Fn(&T, &LoomThread) + Send + 'static,
    ) -> Report {
        conform::conforms(&self, conform::Code::new(new, round))
    }

    fn limits(&self, budget: &Budget, is_exhaustive: bool) -> Limits {
        Limits {
            preemptions: self.preemptions,
            max_executions: self.max_executions,
            max_steps: self.max_steps,
            fail_fast: self.options.fail_fast && !is_exhaustive,
            is_exhaustive,
            budget: budget.clone(),
        }
    }

    /// Runs the system. Returns the report, what was found, and why that is not all.
    fn explore(
        &self,
        system: &Arc<ThreadedSystem>,
        questions: &[Question],
        is_exhaustive: bool,
    ) -> (Report, Findings, Option<String>) {
        let (findings, coverage) = model::explore(system, questions, &self.limits(&system.budget, is_exhaustive));
        let cut = self.shortfall(&coverage, findings.is_vacuous());
        let answer =
            |&question| (question, findings.answer(system, question, cut.as_deref(), self.preemptions.is_some()));
        let mut outcome = Outcome { answers: questions.iter().map(answer).collect(), ..Outcome::default() };
        let split: Vec<_> = system.split_statements().into_iter().map(|id| system.program().cite(id)).collect();
        outcome.scope.extend((!split.is_empty()).then(|| ("one access at a time", split.join(", "))));
        let wakes = "at most one for each thread, location and values of its variables";
        outcome.scope.extend(findings.skipped_wake.then(|| ("spurious wake-ups", wakes.to_owned())));
        (self.report(system, outcome, &coverage), findings, cut)
    }

    /// Why the absence of a violation proves nothing.
    fn shortfall(&self, coverage: &Coverage, is_vacuous: bool) -> Option<String> {
        let vacuous = match self.preemptions {
            Some(bound) => format!("no execution ends within {bound} preemptions; raise the bound"),
            None => "no execution ends; if a process loops for ever, bound it with `.rounds(2)`".to_owned(),
        };
        coverage.cut.clone().or(is_vacuous.then_some(vacuous))
    }

    fn report(&self, system: &ThreadedSystem, mut outcome: Outcome, coverage: &Coverage) -> Report {
        let plural = if coverage.executions == 1 { "" } else { "s" };
        let extent = if coverage.cut.is_some() { ", which are not all" } else { "" };
        let mut scope = vec![("loom", format!("{} execution{plural}{extent}", coverage.executions))];
        let bound = |bound| format!("at most {bound} in an execution; having to wait counts as one");
        scope.extend(self.preemptions.map(|preemptions| ("preemption bound", bound(preemptions))));
        let weak = "orderings as written; loom shows only some of what they allow, so `check()` has the last word";
        scope.extend(system.is_weak().then(|| ("memory", weak.to_owned())));
        outcome.scope.splice(0..0, scope);
        let mut report = Report::new(self.model.title(), &self.model.program, &self.options, outcome);
        report.executions = Some(coverage.executions);
        report
    }

    /// The report on a system that loom cannot run.
    fn refusal(&self, questions: &[Question], invalid: &Invalid) -> Report {
        let mut outcome = rejected(questions, invalid);
        for &question in questions {
            if let Some(claim) = question.claim(&self.model.program).filter(|_| !self.judges(question)) {
                outcome.set(question, model::unjudged(claim.keyword()));
            }
        }
        let mut report = Report::new(self.model.title(), &self.model.program, &self.options, outcome);
        report.executions = Some(0);
        report
    }

    /// Whether loom can answer a question.
    fn judges(&self, question: Question) -> bool {
        (question.is_safety(&self.model.program) && question != Question::Hang) || question == Question::Conformance
    }
}
