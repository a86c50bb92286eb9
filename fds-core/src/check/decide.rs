//! Presents an instance and its semantics to [`crate::decide`], which knows neither.

use std::convert::Infallible;

use super::job::Job;
use super::semantics::Semantics;
use super::warnings::steps_never_taken;
use crate::decide::{self, Outcome, Predicates, Property, Query, Replay};
use crate::program::analysis::bounds::is_total;
use crate::program::instance::Instance;
use crate::program::interp::Stepper;
use crate::program::ir::{Expr, Value};
use crate::report::{Fault, Trace};
use crate::search::space::{Label, Path, PredicateId};
use crate::search::{Reached, Sample, Watch};

/// Answers every question of the job over this space.
pub(crate) fn decide(job: &Job<'_>, space: &dyn Semantics) -> Outcome {
    decide_watching(job, space, &[]).0
}

/// Answers like [`decide()`], and also looks for the space's own goals. The edges are returned only if `extra` asks for
/// them.
pub(crate) fn decide_watching(job: &Job<'_>, space: &dyn Semantics, extra: &[Watch]) -> (Outcome, Reached) {
    decide::decide(&query(job), space, &space, extra)
}

/// The predicates that the job's questions depend on.
pub(crate) fn predicates(job: &Job<'_>) -> Vec<PredicateId> {
    query(job).predicates_used()
}

/// Whether some predicate that the job's questions depend on may have no value in some state. Then only a search that
/// is asked those questions can say that `assertions` holds.
pub(crate) fn has_partial_predicate(job: &Job<'_>) -> bool {
    predicates(job).into_iter().any(|id| !is_total(job.instance, &job.instance.predicates[id.0]))
}

fn query<'a>(job: &'a Job<'_>) -> Query<'a> {
    let (instance, program) = (job.instance, job.instance.program());
    let properties = program.properties.iter().zip(&instance.cases).map(|(property, cases)| {
        let Ok(kind) = property.claim.try_map(|_| (), |_| Ok::<_, Infallible>(()));
        let (place, text) = (program.place_of(property.source), &program.source(property.source).text);
        Property { name: &property.name, place, text, kind, cases }
    });
    Query {
        title: instance.model.title(),
        properties: properties.collect(),
        assumed: instance.assumed.iter().flat_map(|each| each.premise.into_iter().chain([each.goal])).collect(),
        predicates: instance,
        questions: &job.questions,
        options: job.options,
        budget: job.budget,
    }
}

impl Predicates for Instance {
    fn text(&self, predicate: PredicateId) -> String {
        self.show_predicate(predicate)
    }

    fn value(&self, predicate: PredicateId, cells: &[Value]) -> Result<bool, Fault> {
        Stepper::at(self, cells).test(predicate)
    }

    fn declaration(&self, predicate: PredicateId) -> String {
        self.program().cite(self.predicates[predicate.0].source)
    }

    fn subject(&self, predicate: PredicateId) -> Option<String> {
        let predicate = &self.predicates[predicate.0];
        let Expr::At { process, member, .. } = &predicate.expr else { return None };
        let index = match member.as_deref() {
            Some(member) if member.reads_state() => return None,
            Some(member) => self.constant(member, 0, &predicate.bindings, predicate.source).ok()?,
            None => 0,
        };
        Some(self.actors[self.actor_of(*process, index)?.0].name.clone())
    }
}

impl Replay for &dyn Semantics {
    fn replay(&self, path: &Path) -> Result<Trace, String> {
        self.trace(path)
    }

    fn growth(&self, sample: &Sample) -> Option<String> {
        super::growth::warning(*self, sample)
    }

    fn has_auxiliary_states(&self) -> bool {
        Semantics::has_auxiliary_states(*self)
    }

    fn unused_steps(&self, taken: &[Label]) -> Vec<String> {
        if !self.warns_of_unused_steps() {
            return Vec::new();
        }
        steps_never_taken(self.instance(), taken.iter().filter_map(|&label| self.move_of(label)))
    }
}
