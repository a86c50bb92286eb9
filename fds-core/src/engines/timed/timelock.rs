//! Finds states from which time cannot diverge.
//!
//! There is such a state exactly if there is one in which no time can ever pass again. That takes a time-blocking task:
//! any other can step when its time is up, and each does so at most once in a unit of time.

use rustc_hash::FxHashSet;

use super::clocks::{Clock, Constraint, Valuation};
use super::graph::{GraphConfig, Zones, node_of};
use super::precision::Attempt;
use super::symmetry::Symmetry;
use super::tasks::Tasks;
use crate::check::concrete::Concrete;
use crate::decide::{Answer, Outcome, Question};
use crate::program::instance::MoveId;
use crate::search::space::{Batch, Event, Space};
use crate::search::{Budget, Goal};

/// Looks for a state in which no time can pass.
pub(super) fn attempt(attempt: &Attempt<'_>) -> Outcome {
    let (job, tasks) = (attempt.job, attempt.tasks);
    let search = ZeroTimeSearch {
        system: Concrete::new(job.instance),
        tasks,
        time_blocking: tasks.time_blocking(),
        budget: job.budget,
    };
    let is_locked = |state: &[u64], clocks: &mut dyn Valuation| {
        let stuck = search.stuck(state, clocks)?;
        let (task, program) = (&tasks.all[stuck.index()], job.instance.program());
        Some(vec![format!(
            "From here time cannot pass, whatever steps are taken: the task {} is at its upper bound, by {}.",
            task.name,
            program.cite(task.source)
        )])
    };
    let symmetry = Symmetry::of(job, tasks);
    let zones = Zones::new(
        attempt,
        GraphConfig {
            targets: vec![&is_locked],
            symmetry: symmetry.as_ref(),
            two_sided: true,
            ..GraphConfig::default()
        },
    );
    let (mut outcome, reached) = zones.decide(&job.retaining(|&question| question == Question::Assertions), &[]);
    let answer = match reached.hit(Goal::Flag(0)) {
        Some(hit) => zones.trace_to_target(node_of(&hit.state), 0).map_or_else(Answer::not_replayed, Answer::violated),
        None => job.budget.tick().map_or_else(Answer::unknown, |()| outcome.if_exhaustive()),
    };
    outcome.set(Question::Timelock, answer);
    outcome
}

/// A search along the steps that take no time.
struct ZeroTimeSearch<'a> {
    system: Concrete<'a>,
    tasks: &'a Tasks,
    time_blocking: Vec<Clock>,
    budget: &'a Budget,
}

impl ZeroTimeSearch<'_> {
    /// A time-blocking task that is at its upper bound, if every state that can be reached at once has one. A failing
    /// step is a way out, since `assertions` reports it.
    fn stuck(&self, state: &[u64], clocks: &mut dyn Valuation) -> Option<Clock> {
        let unchanged: Vec<_> = self.tasks.clocks().filter(|&clock| clocks.is_running(clock)).collect();
        let mut stack = vec![(state.to_vec(), unchanged)];
        let (mut seen, mut steps, mut first) = (FxHashSet::default(), Batch::default(), None);
        while let Some((state, mut unchanged)) = stack.pop() {
            self.budget.tick().ok()?;
            steps.clear();
            self.system.expand(&state, &mut steps);
            let enabled = self.tasks.enabled(&steps);
            unchanged.retain(|clock| enabled.contains(clock));
            if !seen.insert((state, unchanged.clone())) {
                continue;
            }
            let mut has_reached = |clock: Clock, bound: i64| {
                bound == 0 || (unchanged.contains(&clock) && clocks.satisfies(Constraint::at_least(clock, bound)))
            };
            let mut time_blocking = enabled.iter().copied().filter(|clock| self.time_blocking.contains(clock));
            let due = time_blocking
                .find(|&clock| self.tasks.window(clock).upper.is_some_and(|upper| has_reached(clock, upper)))?;
            first.get_or_insert(due);
            let mut is_ready =
                |id: MoveId| self.tasks.of(id).iter().all(|&clock| has_reached(clock, self.tasks.window(clock).lower));
            if steps
                .events
                .iter()
                .any(|(_, event)| matches!(event, Event::Fault(label) if is_ready(MoveId(label.0 as usize))))
            {
                return None;
            }
            let edges = steps.edges(self.system.words()).map(|(_, label, after)| (MoveId(label.0 as usize), after));
            let mut ways: Vec<_> = edges.filter(|&(id, _)| is_ready(id)).collect();
            // The stack yields last what is pushed first, and the steps of the task itself are the likely way out.
            ways.sort_by_key(|&(id, _)| self.tasks.of(id).contains(&due));
            stack.extend(ways.into_iter().map(|(id, after)| {
                (after.to_vec(), unchanged.iter().copied().filter(|clock| !self.tasks.of(id).contains(clock)).collect())
            }));
        }
        first
    }
}
