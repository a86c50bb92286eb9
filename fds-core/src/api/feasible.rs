//! The reachable states of a system, by whether a fair run passes through them.

use std::collections::HashSet;

use crate::api::system::System;
use crate::api::typed::Shape;
use crate::check::job::Job;
use crate::decide::Question;
use crate::methods::export::ExportError;
use crate::methods::feasible::{Visits, classify};
use crate::options::Options;
use crate::program::instance::Instance;
use crate::search::Budget;

/// The reachable states of a system, as [`System::feasible_states`] sorts them. Each list has a repeatable order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FeasibleStates<State> {
    /// The states through which some fair run passes.
    pub feasible: Vec<State>,
    /// The other reachable states. No `response` or `ltl` says anything of them.
    pub infeasible: Vec<State>,
    /// The feasible states that some fair run visits again and again. They are an F-set: a state is feasible exactly
    /// if it has a path to one of them.
    pub recurring: Vec<State>,
}

pub(super) fn feasible_states<S: System>() -> Result<FeasibleStates<S::State>, ExportError> {
    let (model, mut options) = (S::__model(), Options::default());
    // A zone graph must be explored by one thread.
    options.threads = model.program.first_timing().map(|_| 1).or(options.threads);
    let budget = Budget::new(&options);
    let instance = Instance::within(model, &budget).map_err(|invalid| ExportError::new(invalid.reason))?;
    let questions = vec![Question::Feasibility, Question::Assertions];
    let states = classify(&Job { instance: &instance, options: &options, budget: &budget, questions });
    let (states, shape) = (states.map_err(ExportError::new)?, Shape::new(&instance, instance.program()));
    let listed = |is_wanted: fn(Visits) -> bool| {
        let wanted = states.iter().filter(|(_, visits)| is_wanted(**visits));
        let mut seen = HashSet::new();
        wanted.map(|(cells, _)| shape.state::<S::State>(cells)).filter(|state| seen.insert(state.clone())).collect()
    };
    Ok(FeasibleStates {
        feasible: listed(|visits| visits != Visits::Never),
        infeasible: listed(|visits| visits == Visits::Never),
        recurring: listed(|visits| visits == Visits::Infinitely),
    })
}
