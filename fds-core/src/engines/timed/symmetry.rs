//! Symmetry between processes, extended to their clocks.

use super::clocks::Clock;
use super::tasks::Tasks;
use crate::check::job::Job;
use crate::check::reduce::Group;
use crate::program::instance::Instance;

/// The renamings that keep a system, its time bounds and the properties asked.
pub(super) struct Symmetry<'a> {
    pub(super) group: Group,
    instance: &'a Instance,
    tasks: &'a Tasks,
}

impl<'a> Symmetry<'a> {
    /// Returns `None` if reductions are off, no processes are interchangeable, or members of a family differ in their
    /// bounds.
    pub(super) fn of(job: &Job<'a>, tasks: &'a Tasks) -> Option<Self> {
        let mut bounds: Vec<_> = tasks.all.iter().map(|task| task.declared).zip(&tasks.windows).collect();
        bounds.sort_by_key(|(declared, _)| *declared);
        let are_alike = bounds.windows(2).all(|pair| pair[0].0 != pair[1].0 || pair[0].1 == pair[1].1);
        let group = (job.options.reduce && are_alike).then(|| Group::of(job))??;
        Some(Self { group, instance: job.instance, tasks })
    }

    /// The image of a clock under a renaming. The clocks of shared tasks and of monitors stay as they are.
    pub(super) fn renamed(&self, clock: Clock, renaming: &[u32]) -> Clock {
        let Some(task) = self.tasks.all.get(clock.index()) else { return clock };
        let Some(family) = self.instance.program().tasks[task.declared.0].owner else { return clock };
        let member = self.group.renamed_index(family, task.member, renaming);
        self.tasks.clock(task.declared, member).expect("interchangeable processes have the same tasks")
    }
}
