//! The builder of a check for fixed parameters.

use crate::engine;
use crate::job::Question;
use crate::model::Model;
use crate::options::{Options, setters};
use crate::report::Report;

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

    /// Runs the check.
    #[track_caller]
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    pub fn run(self) -> Report {
        let questions = Question::selected(&self.model.program, &self.options);
        engine::run(&self.model, &self.options, questions, engine::answer)
    }

    /// Asks only whether the system has a fair run at all. The report's property `feasibility` holds if so, and its
    /// trace is such a run.
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    pub fn feasibility(self) -> Report {
        engine::run(&self.model, &self.options, vec![Question::Feasibility, Question::Assertions], engine::answer)
    }
}
