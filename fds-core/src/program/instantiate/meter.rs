//! Holds the building of an instance to the limits of its check.

use crate::program::instance::{Instance, Invalid};
use crate::program::ir::SourceId;
use crate::search::{Budget, Lease};

/// The budget is consulted once for this many bytes, so a small system never has to ask it.
const STRIDE: usize = 1 << 16;

/// Counts the bytes of an instance as they are allocated. The default has no limit.
#[derive(Default)]
pub(super) struct Meter<'a> {
    budget: Option<&'a Budget>,
    bytes: usize,
    /// The work since the budget was last consulted, in bytes touched.
    work: usize,
    pub(super) lease: Option<Lease>,
}

impl<'a> Meter<'a> {
    pub(super) fn new(budget: &'a Budget) -> Self {
        Self { budget: Some(budget), ..Self::default() }
    }

    /// Accounts for bytes that a declaration is about to add to the instance.
    pub(super) fn charge(&mut self, instance: &Instance, bytes: usize, source: SourceId) -> Result<(), Invalid> {
        self.bytes = self.bytes.saturating_add(bytes);
        self.spend(instance, bytes, source)
    }

    /// Accounts for the time that it takes to go over this many bytes.
    pub(super) fn spend(&mut self, instance: &Instance, bytes: usize, source: SourceId) -> Result<(), Invalid> {
        self.work = self.work.saturating_add(bytes);
        let Some(budget) = self.budget.filter(|_| self.work >= STRIDE) else { return Ok(()) };
        self.work = 0;
        let leased = budget.tick().and_then(|()| self.lease.get_or_insert(budget.lease(0)?).resize(self.bytes));
        leased.map_err(|cut| {
            let reason = format!("{cut} while it was setting up {}", instance.program().cite(source));
            Invalid { reason, is_fault: false }
        })
    }
}
