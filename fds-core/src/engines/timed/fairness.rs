//! Says by fairness alone in which runs time diverges, so that no clock is needed for it.
//!
//! Bounds are whole numbers. So an infinite path that can be timed at all can be timed with time diverging exactly if
//! each task with an upper bound is again and again taken or disabled, and again and again no task with the upper bound
//! 0 is enabled. Both are weak requirements. They also let a run idle only where no enabled task has an upper bound.

use rustc_hash::FxHashMap;

use super::precision::Attempt;
use crate::program::instance::MoveId;
use crate::search::space::{Demand, Duties, Fairness, Requirement};

/// Adds the divergence of time to the fairness of the untimed system. A `delayed` move is owed only weak fairness for
/// being enabled, and strong fairness for being offered.
pub(super) fn with_time(mut fairness: Fairness, attempt: &Attempt<'_>, delayed: &[bool]) -> Fairness {
    let (tasks, moves) = (attempt.tasks, attempt.job.instance.moves.len());
    let Fairness { requirements, duties, .. } = &mut fairness;
    let is_strong: Vec<_> = requirements.iter().map(|requirement| requirement.strong).collect();
    let mut add_weak = || {
        requirements.push(Requirement { strong: false, demand: Demand::Enabled, served: None });
        requirements.len() as u32 - 1
    };
    let no_urgency = add_weak();
    let (mut of_task, mut weak_copy) = (FxHashMap::default(), FxHashMap::default());
    duties.resize(2 * moves, Duties::default());
    for id in 0..moves {
        let (strong, mut weak): (Vec<_>, Vec<_>) = duties[id].enables.iter().partition(|&&r| is_strong[r as usize]);
        weak.extend(strong.iter().map(|&requirement| *weak_copy.entry(requirement).or_insert_with(&mut add_weak)));
        let uppers = tasks
            .of(MoveId(id))
            .iter()
            .filter_map(|clock| Some((clock, attempt.precision.windows[clock.index()].upper?)));
        weak.extend(uppers.clone().map(|(clock, _)| *of_task.entry(clock).or_insert_with(&mut add_weak)));
        let takes = [strong.as_slice(), &weak].concat();
        weak.extend(uppers.clone().any(|(_, upper)| upper == 0).then_some(no_urgency));
        duties[id] = Duties { enables: weak, takes, ..Duties::default() };
        duties[if delayed[id] { moves + id } else { id }].enables.extend(strong);
    }
    Fairness { idling: true, known_feasible: fairness.known_feasible && tasks.time_blocking().is_empty(), ..fairness }
}
