//! Strong fairness to a step with a lower bound.
//!
//! Such a *delayed* step is owed a turn only by runs that again and again *offer* it: keep it enabled for as long as
//! its lower bound. A zone may hold both points that offer it and points that do not, so a node demands nothing. An
//! edge does, if the step is ready at every point from which the edge is taken. That leaves in every fair run. A loop
//! that is left in must then be given times at which it offers no step that it neglects.

use super::clocks::{Constraint, index_of};
use super::expand::NodeCopy;
use super::graph::Zones;
use super::tasks::Tasks;
use super::zone::Bound;
use crate::check::replay::Run;
use crate::program::instance::{Instance, MoveId, Part};
use crate::program::ir::Fairness;
use crate::search::space::{Batch, Space};

/// For each move, whether it is strongly fair and has a lower bound.
pub(super) fn delayed(instance: &Instance, tasks: &Tasks) -> Vec<bool> {
    let is_delayed = |id| strong_parts(instance, id).next().is_some() && tasks.waits(id).next().is_some();
    (0..instance.moves.len()).map(MoveId).map(is_delayed).collect()
}

fn strong_parts(instance: &Instance, id: MoveId) -> impl Iterator<Item = &Part> {
    instance.moves[id.0].parts.iter().filter(|part| instance.step_of(part).fairness == Fairness::Strong)
}

impl Zones<'_> {
    /// The other delayed moves that are sure to be ready when one is taken from a node with this expansion.
    pub(super) fn offered(&self, source: &NodeCopy, expansion: &Batch, taken: MoveId) -> Vec<MoveId> {
        let tasks = self.attempt.tasks;
        let mut others = Tasks::moves_in(expansion).filter(|&id| id != taken && self.delayed[id.0]).peekable();
        let leaving =
            others.peek().and_then(|_| self.bounds.ready(source.zone.clone(), &source.active, tasks.of(taken)));
        let Some(leaving) = leaving else { return Vec::new() };
        let is_over = |(clock, lower)| {
            index_of(&source.active, clock).is_some_and(|i| !leaving.allows(i, 0, Bound::below(lower)))
        };
        let mut offered: Vec<_> = others.filter(|&id| tasks.waits(id).all(is_over)).collect();
        offered.sort_unstable_by_key(|id| id.0);
        offered.dedup();
        offered
    }

    /// The constraints that keep a step from this discrete state from offering a move that a loop of these moves
    /// neglects.
    pub(super) fn withholding(&self, state: &[u64], looping: &[MoveId]) -> Vec<Constraint> {
        let (instance, mut expansion) = (self.attempt.job.instance, Batch::default());
        self.system.expand(self.split(state).0, &mut expansion);
        let is_neglected = |owed: &Part| {
            let mut served = looping.iter().flat_map(|id| &instance.moves[id.0].parts);
            served.all(|part| (part.actor, part.step) != (owed.actor, owed.step))
        };
        let neglected = Tasks::moves_in(&expansion).filter(|&id| strong_parts(instance, id).any(is_neglected));
        let longest = neglected.filter_map(|id| self.attempt.tasks.waits(id).max_by_key(|&(_, lower)| lower));
        longest.map(|(clock, lower)| Constraint::at_least(clock, lower).negated()).collect()
    }
}

/// Checks that a loop which offers these moves is fair. Returns a sentence for each strongly fair step that it passes
/// over, since the step is never enabled for as long as its lower bound.
pub(super) fn check_fair(
    instance: &Instance,
    run: &Run,
    start: usize,
    offered: &[MoveId],
) -> Result<Vec<String>, String> {
    let parts = || offered.iter().flat_map(|id| &instance.moves[id.0].parts);
    let excused = run.check_fair_given(instance, start, |owed| parts().any(|part| (part.actor, part.step) == owed))?;
    let excuses = excused.into_iter().map(|(actor, step)| {
        let (program, actor) = (instance.program(), &instance.actors[actor.0]);
        let cited = program.cite(program.processes[actor.process.0].steps[step.0].source);
        format!("  {} is never enabled at {cited} for as long as its lower bound.", actor.name)
    });
    Ok(excuses.collect())
}
