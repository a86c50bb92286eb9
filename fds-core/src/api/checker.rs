//! The builder of a check for fixed parameters.

use crate::advice::Advice;
use crate::check::job::needs_weak_memory;
use crate::check::semantics::Semantics;
use crate::decide::Question;
use crate::engines::{dispatch, weak};
use crate::methods::advice::advise;
use crate::methods::all_n::AbstractSystem;
use crate::methods::saved::{self, Departure};
use crate::methods::simulate::{Sampling, simulate};
use crate::options::{Memory, Options, setters};
use crate::program::model::Model;
use crate::report::Report;
use crate::report::json::SavedTrace;

/// A check whose options are still being set. [`System::checker`](crate::System::checker) makes one.
#[derive(Clone)]
#[must_use = "a checker does nothing until `run` is called"]
pub struct Checker {
    pub(crate) model: Model,
    pub(crate) options: Options,
}

impl Checker {
    pub(crate) fn new(model: Model) -> Self {
        Self { model, options: Options::default() }
    }

    setters!();

    /// Reasons from the bad states towards the initial ones, by weakest preconditions. This selects
    /// [`Engine::Symbolic`](crate::Engine::Symbolic).
    ///
    /// Verdicts and the lengths of traces stay the same. Invariants, `reachable`, `deadlock`, `assertions` and
    /// `data_race` then do without the reachable states; unless another property needs those, `states()` counts only
    /// the initial ones.
    pub fn backward(mut self, backward: bool) -> Self {
        self.options.backward = backward;
        self
    }

    /// Runs the check.
    #[track_caller]
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    pub fn run(self) -> Report {
        let questions = Question::selected(&self.model.program, &self.options);
        dispatch::run(&self.model, &self.options, questions, dispatch::answer)
    }

    /// For a system that fails, finds a minimal strengthening of its memory orderings that passes; for one that passes,
    /// orderings that can be weakened together. It runs a few checks for each ordering in the source, with these
    /// options; the time limit is for all of them together.
    #[track_caller]
    #[must_use = "advice changes nothing by itself"]
    pub fn advise_orderings(self) -> Advice {
        advise(&self.model, &self.options)
    }

    /// Asks only whether the system has a fair run at all. The report's property `feasibility` holds if so, and its
    /// trace is such a run.
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    pub fn feasibility(self) -> Report {
        dispatch::run(&self.model, &self.options, vec![Question::Feasibility, Question::Assertions], dispatch::answer)
    }

    /// Takes `runs` random runs of up to `steps` steps each, for a system too large to finish. The same seed gives the
    /// same runs. It finds violations of invariants, `deadlock`, `assertions` and `data_race`, and never says `Holds`.
    #[track_caller]
    #[must_use = "a report does not fail a test by itself"]
    pub fn simulate(self, seed: u64, runs: u32, steps: u32) -> Report {
        let (questions, sampling) =
            (Question::selected(&self.model.program, &self.options), Sampling { seed, runs, steps });
        dispatch::run(&self.model, &self.options, questions, |job| {
            dispatch::with_runs(job, |space| simulate(job, space, sampling))
        })
    }

    /// Takes the steps of one property's trace in a report saved with [`Report::to_json`], on the system as it is now.
    ///
    /// If the system can still take them all, the report judges the property along that one run: `Violated` if the run
    /// still breaks it, `Holds` if it is the witness of a `reachable`, else `Unknown`. If not, the error says at which
    /// step the system departs, and how.
    pub fn replay(self, json: &str, property: &str) -> Result<Report, Departure> {
        let (trace, program) = (saved::load(json, property)?, &self.model.program);
        let mut questions = Question::all(program);
        questions.retain(|&question| question == Question::Assertions || question.name(program) == property);
        let report = self.follow(&trace, &questions, false)?;
        if !questions.contains(&Question::DataRace) || report.violated(property) || program.first_timing().is_some() {
            return Ok(report);
        }
        // A race is shown either as two steps that may both come next, or with its first access in the trace. A check
        // may have used either kind of search, and a race in an interleaving is one under any orderings.
        let by_history = !needs_weak_memory(program, &self.options);
        let again = self.memory(Memory::SeqCst).follow(&trace, &questions, by_history);
        Ok(again.ok().filter(|again| again.violated(property)).unwrap_or(report))
    }

    /// Judges a saved run. With `by_history` it follows happens-before, even if every access is `SeqCst`.
    fn follow(&self, trace: &SavedTrace, questions: &[Question], by_history: bool) -> Result<Report, Departure> {
        let (mut followed, options) = (None, Options { fail_fast: false, ..self.options.clone() });
        let report = dispatch::run(&self.model, &options, questions.to_vec(), |job| {
            let work =
                |space: &dyn Semantics| followed.insert(saved::follow(job, space, trace)).clone().unwrap_or_default();
            if by_history { weak::with_semantics(job, work) } else { dispatch::with_runs(job, work) }
        });
        match followed {
            Some(followed) => followed.map(|_| report),
            None => Err(Departure::unusable(report.verdict("assertions").to_string())),
        }
    }
}

impl AbstractSystem {
    /// The abstraction as an ordinary system: one process, with a location for each state and the derived fairness as
    /// `justice` and `compassion`. Its property has the name of the one that was asked for, and is violated where that
    /// was not proved. For a liveness property each step is taken in two halves, so that fairness can speak of steps.
    pub fn checker(&self) -> Checker {
        Checker::new(self.model.clone()).reduce(false)
    }
}
