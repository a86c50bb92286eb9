//! An observer that runs beside a system, with clocks of its own. It never keeps the system from stepping or waiting.

use super::clocks::{Clock, Constraint};
use super::zone::Limits;
use crate::program::instance::MoveId;

/// A deterministic observer, whose state is a number. Its clocks are numbered after those of the system's tasks, and
/// each starts from 0 when it begins to run.
pub(super) trait Monitor: Sync {
    /// The limits of each of the monitor's clocks.
    fn limits(&self) -> Vec<Limits>;

    /// The monitor's state beside an initial state of the system.
    fn start(&self, system: &[u64]) -> u64;

    /// The clocks that run in a state, ascending.
    fn running(&self, state: u64) -> Vec<Clock>;

    /// The constraints that waiting in a state must not make true.
    fn overdue(&self, _state: u64) -> Vec<Constraint> {
        Vec::new()
    }

    fn follow(&self, state: u64, before: &[u64], taken: MoveId, after: &[u64]) -> MonitorStep;

    fn heap_bytes(&self) -> usize {
        0
    }
}

/// What a monitor does when the system steps.
#[derive(Clone, Debug, Default)]
pub(super) struct MonitorStep {
    /// The monitor's next state, or `None` if the step is a violation at any time.
    pub(super) next: Option<u64>,
    /// The clocks that start again, though they may run both before and after.
    pub(super) restarts: Vec<Clock>,
    /// The constraints that must be false when the step is taken.
    pub(super) forbidden: Vec<Constraint>,
}
