//! The builder of a check for every N.

use super::abstraction::AbstractSystem;
use super::attempt::Failure;
use super::prover::MAX_CUTOFF;
use super::refinement_loop;
use crate::check::hang;
use crate::decide::Question;
use crate::methods::export::ExportError;
use crate::options::{Options, setters};
use crate::program::model::Model;
use crate::report::Report;
use crate::search::Budget;

/// A check for every N ≥ 2 whose options are still being set. `for_all_n_checker()` makes one, on any system whose
/// one parameter is a `usize`.
///
/// The limits on time and memory cover the whole check. `reduce`, `threads`, `engine` and `history` apply to the
/// ordinary checks for small N, which look for counterexamples.
///
/// ```
/// use fds_core::prelude::*;
///
/// system! {
///     system SpinLock<const N: usize> {
///         shared locked: bool = false;
///         process T[i in 0..N] {
///             loop { noncritical; while locked.swap(true, Acquire) {} cs: critical; locked.store(false, Release); }
///         }
///         invariant mutex: count(0..N, |j| T[j].at(cs)) <= 1;
///     }
/// }
///
/// SpinLock::for_all_n_checker().memory(Memory::SeqCst).run().assert_ok();
/// ```
#[derive(Clone)]
#[must_use = "a checker does nothing until `run` is called"]
pub struct AllNChecker {
    /// The model for N = 2.
    model: Model,
    options: Options,
}

impl AllNChecker {
    #[doc(hidden)]
    pub fn __new(model: Model) -> Self {
        Self { model, options: Options::default() }
    }

    setters!();

    /// Runs the check. `Holds` is a proof for every N ≥ 2, and `Violated` has a run for the least N that was found.
    #[track_caller]
    #[must_use = "a report does not fail a test until `assert_ok` is called"]
    pub fn run(self) -> Report {
        let program = &self.model.program;
        let mut questions = Question::selected(program, &self.options);
        let hangs: Vec<_> = questions.extract_if(.., |question| *question == Question::Hang).collect();
        let mut outcome =
            refinement_loop::decide(&self.model.with_rounds(self.options.rounds), &self.options, &questions);
        hangs.into_iter().for_each(|question| outcome.set(question, hang::undecided("`for_all_n()`")));
        Report::new(format!("{}<{} >= 2>", program.name, program.params[0]), program, &self.options, outcome)
    }

    /// The abstract system that proves this property; or if none does, the first that was explored to the end.
    ///
    /// It is an error if there is none, as where the system is outside the method. A name that the system does not
    /// have panics.
    #[track_caller]
    pub fn abstraction(self, property: &str) -> Result<AbstractSystem, ExportError> {
        let Self { model, options } = self.only([property]);
        let questions = Question::selected(&model.program, &options);
        let question = *questions.iter().find(|each| each.name(&model.program) == property).expect("it was selected");
        let model = model.with_rounds(options.rounds);
        let mut prover =
            refinement_loop::prover(&model, &options, &questions, &Budget::new(&options)).map_err(ExportError::new)?;
        prover.proofs.inspected = Some(question);
        for cutoff in 1..=MAX_CUTOFF {
            if prover.proofs.of(question).proof.is_none() {
                prover.round(cutoff, &questions);
            }
        }
        prover.proofs.abstraction.take().ok_or_else(|| {
            let status = prover.proofs.of(question);
            if let Some(proof) = &status.proof {
                return ExportError::new(format!(
                    "`{property}` is proved by {}, without an abstract system",
                    proof.method
                ));
            }
            ExportError::new(match &status.failure {
                Some((Failure::Outside(reason), _)) => reason.clone(),
                Some((Failure::Stopped(cut), method)) => format!("in {method}, {cut}"),
                Some((Failure::Counterexample { problem, run, .. }, method)) => {
                    format!("{method} has {problem}:\n{run}")
                }
                None => "no abstraction applies".to_owned(),
            })
        })
    }
}
