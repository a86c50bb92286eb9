//! A system in the languages of other tools: Graphviz and SPIN.

pub(crate) mod dot;
mod promela;

use std::fmt;

use crate::api::checker::Checker;
use crate::check::job::weak_ordering_refusal;
use crate::program::instance::Instance;

/// Why a system cannot be exported.
#[derive(Clone, PartialEq, Eq)]
pub struct ExportError {
    pub(crate) reason: String,
}

impl ExportError {
    pub(crate) fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into() }
    }
}

impl fmt::Display for ExportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl fmt::Debug for ExportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for ExportError {}

impl Checker {
    /// Each process's locations and steps, in Graphviz's DOT. It refuses a system with more than 500 locations.
    pub fn process_graph(&self) -> Result<String, ExportError> {
        dot::processes(&self.model.program)
    }

    /// The reachable states and the steps between them, in Graphviz's DOT. It refuses a system with more than 500
    /// states, with time bounds, or with weak orderings unless they are to be treated as `SeqCst`.
    pub fn state_graph(&self) -> Result<String, ExportError> {
        dot::states(&self.interleaved("a state graph")?, &self.options)
    }

    /// The system in Promela, with the commands that check it with SPIN in a comment at the top.
    ///
    /// It refuses time bounds, stamps, values beyond 32 bits, and weak orderings unless they are to be treated as
    /// `SeqCst`.
    pub fn promela(&self) -> Result<String, ExportError> {
        promela::export(&self.interleaved("Promela")?)
    }

    /// The instance, if its plain interleavings are its meaning.
    fn interleaved(&self, form: &str) -> Result<Instance, ExportError> {
        let program = &self.model.program;
        let timed = program.first_timing().map(|timing| format!("{form} cannot show {}", program.cite(timing.source)));
        if let Some(reason) = timed.or_else(|| weak_ordering_refusal(program, &self.options, form)) {
            return Err(ExportError::new(reason));
        }
        Instance::new(self.model.with_rounds(self.options.rounds)).map_err(|invalid| ExportError::new(invalid.reason))
    }
}
