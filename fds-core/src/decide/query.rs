//! What a front end hands over to have its properties decided.

use super::{Case, Claim, Property, Question};
use crate::options::Options;
use crate::report::{Fault, Trace};
use crate::search::space::{Label, Path, PredicateId};
use crate::search::{Budget, Sample};
use crate::util::Value;

/// The questions to answer about a space.
pub(crate) struct Query<'a> {
    /// The system's name with its parameters.
    pub(crate) title: String,
    /// The declared properties, which [`Question::Declared`] indexes.
    pub(crate) properties: Vec<Property<'a>>,
    /// The predicates that the space's fairness depends on.
    pub(crate) assumed: Vec<PredicateId>,
    pub(crate) predicates: &'a dyn Predicates,
    pub(crate) questions: &'a [Question],
    pub(crate) options: &'a Options,
    pub(crate) budget: &'a Budget,
}

/// Describes a front end's predicates, and evaluates them along its traces to confirm what a search found.
pub(crate) trait Predicates: Sync {
    /// The predicate as the user would write it.
    fn text(&self, predicate: PredicateId) -> String;

    /// The predicate's value in one of the states of [`Trace::cells`].
    fn value(&self, predicate: PredicateId, cells: &[Value]) -> Result<bool, Fault>;

    /// Whether the predicate has a value in that state, and is true.
    fn holds(&self, predicate: PredicateId, cells: &[Value]) -> bool {
        self.value(predicate, cells) == Ok(true)
    }

    /// Cites the declaration that the predicate is part of.
    fn declaration(&self, predicate: PredicateId) -> String {
        format!("`{}`", self.text(predicate))
    }

    /// The name of the process whose location the predicate tests, if that is all that it does.
    fn subject(&self, _predicate: PredicateId) -> Option<String> {
        None
    }
}

/// Turns what a search found in a space back into the user's terms.
pub(crate) trait Replay: Sync {
    /// Replays a path on the real system and describes it. An error says why it does not replay.
    fn replay(&self, path: &Path) -> Result<Trace, String>;

    /// A warning that names what keeps growing in a search that has not ended, if anything does.
    fn growth(&self, _sample: &Sample) -> Option<String> {
        None
    }

    /// Whether the space has states that only serve its fairness, so that one with no fair run means nothing.
    fn has_auxiliary_states(&self) -> bool {
        false
    }

    /// Warnings about the steps that a complete search never took, given the labels that it did take.
    fn unused_steps(&self, _taken: &[Label]) -> Vec<String> {
        Vec::new()
    }
}

impl Query<'_> {
    /// The declared properties that are asked about, with their positions.
    pub(super) fn declared(&self) -> impl Iterator<Item = (usize, &Property<'_>)> {
        self.questions.iter().filter_map(|question| match *question {
            Question::Declared(index) => Some((index, &self.properties[index])),
            _ => None,
        })
    }

    /// Every case of the properties that are asked about.
    pub(super) fn cases(&self) -> impl Iterator<Item = &Case> {
        self.declared().flat_map(|(_, property)| property.cases)
    }

    /// The predicates that the questions depend on.
    pub(crate) fn predicates_used(&self) -> Vec<PredicateId> {
        let is_liveness =
            self.questions.contains(&Question::Feasibility) || self.cases().any(|case| case.claim.is_liveness());
        let assumed = self.assumed.iter().filter(|_| is_liveness);
        self.cases().flat_map(|case| case.claim.predicates()).chain(assumed).copied().collect()
    }

    /// Whether the answer to a question depends on the edges, and not only on the reachable states.
    pub(super) fn needs_graph(&self, question: Question) -> bool {
        match question {
            Question::Declared(index) => {
                matches!(self.properties[index].kind, Claim::Response(..) | Claim::Ltl(_) | Claim::Bounded(..))
            }
            _ => question == Question::Feasibility,
        }
    }
}
