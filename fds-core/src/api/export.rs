//! The methods of a [`Checker`] that write a system in the language of another tool.

use crate::api::checker::Checker;
use crate::check::job::weak_ordering_refusal;
use crate::methods::export::{ExportError, dot, promela};
use crate::program::instance::Instance;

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

    /// The instance to export, or an error if time bounds or weak orderings make its interleavings the wrong meaning.
    fn interleaved(&self, form: &str) -> Result<Instance, ExportError> {
        let program = &self.model.program;
        let timed = program.first_timing().map(|timing| format!("{form} cannot show {}", program.cite(timing.source)));
        if let Some(reason) = timed.or_else(|| weak_ordering_refusal(program, &self.options, form)) {
            return Err(ExportError::new(reason));
        }
        Instance::new(self.model.with_rounds(self.options.rounds)).map_err(|invalid| ExportError::new(invalid.reason))
    }
}
