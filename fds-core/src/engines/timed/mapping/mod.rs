//! Checks that a user's relation over two timed systems is a simulation mapping.
//!
//! The definition is that of Luchangco, Söylemez, Garland and Lynch, with two departures. `first` and `last` are
//! measured from now, so the conditions are asked of every related pair of reachable states, even if the two are never
//! reached at the same time. And a wait is matched by a wait alone; where a hidden step in the middle of it might have
//! helped, the answer is `Unknown`.
//!
//! The relation is Rust code, which learns about the clocks only by comparing times. It is run once for each way in
//! which those comparisons can come out in a zone, so no clock value is sampled. Start reading at `search`.
//!
//! | Module | Job |
//! | --- | --- |
//! | `side` | The reachable states of one system, with their zones. |
//! | `view` | What the relation sees of a state: `first` and `last`, and their comparison. |
//! | `conditions` | The conditions of a simulation, for given values of the clocks. |
//! | `search` | Finds the clock values at which a condition fails. |
//! | `failure` | Confirms a failure at one point, and explains it. |

mod conditions;
mod failure;
mod search;
mod side;
mod view;

pub(crate) use view::{Instant, View};

use super::cegar::exactly;
use super::specification::Actions;
use super::tasks::Tasks;
use crate::check::job::{Job, rejected, weak_ordering_refusal};
use crate::decide::{Answer, Outcome, Question};
use crate::program::instance::Instance;
use crate::report::{Reason, Verdict};
use conditions::Conditions;
use side::Side;

/// Whether a state of the system is related to one of the specification.
pub(crate) type Relation<'a> = dyn Fn(&View<'_>, &View<'_>) -> bool + 'a;

/// Answers `refinement` and `assertions`, by checking the relation as a simulation.
pub(crate) fn simulates(
    job: &Job<'_>,
    specification: &Instance,
    actions: &Actions,
    relation: &Relation<'_>,
) -> Outcome {
    let refusal = |instance: &Instance| weak_ordering_refusal(instance.program(), job.options, "timed refinement");
    if let Some(reason) = refusal(job.instance).or_else(|| refusal(specification)) {
        return job.refuse(reason);
    }
    let (tasks, own_tasks) = match (Tasks::new(job.instance), Tasks::new(specification)) {
        (Ok(tasks), Ok(own_tasks)) => (tasks, own_tasks),
        (Err(invalid), _) => return rejected(&job.questions, &invalid),
        (_, Err(invalid)) => return job.refuse(&invalid.reason),
    };
    let asked = Job { questions: Vec::new(), ..job.clone() };
    let mut outcome = exactly(&asked, &tasks, usize::MAX, &|attempt| {
        let (system, outcome) = Side::explore(attempt);
        exactly(&Job { instance: specification, ..asked.clone() }, &own_tasks, usize::MAX, &|attempt| {
            let (specification, own) = Side::explore(attempt);
            let answer = match own.if_exhaustive() {
                Answer { reason: Some(Reason::AfterFault), .. } => Answer::unknown(format!(
                    "the specification `{}` violates its own `assertions`; check it first",
                    specification.instance().model.title()
                )),
                Answer { verdict: Verdict::Holds, .. } => {
                    let conditions = Conditions { system: &system, specification: &specification, actions, relation };
                    search::find_failure(&conditions).unwrap_or_else(|| outcome.if_exhaustive())
                }
                doubt => doubt,
            };
            let mut outcome = outcome.clone();
            outcome.set(Question::Refinement, answer);
            let method = "the relation given, as a timed simulation into the specification's";
            outcome.scope.push(("method", format!("{method} {} reachable states", own.states)));
            outcome
        })
    });
    outcome.scope.push(("time", "dense, by zones; finite timed traces are compared".to_owned()));
    outcome
}
