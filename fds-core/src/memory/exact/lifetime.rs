//! Atomics and data cells that are born and die, as those on a stack or in a box do. One slot serves each in turn.

use super::state::{Exact, KNOWN, Message, NOTHING};
use crate::memory::{AtomicId, DataCell, ThreadId};

impl Exact {
    /// Makes an atomic a new one, with one write that orders nothing. Nobody knows anything of it.
    pub(crate) fn forget_writes(&mut self, x: AtomicId) {
        self.remove(x, 1..self.oldest(x) + 1);
        self.log_mut(x)[0] = Message::default();
        self.row_mut(self.row_of(x, 0)).fill(NOTHING);
        self.map_ages(x, |_| NOTHING);
    }

    /// Makes a data cell a new one, with no access that another could race with.
    pub(crate) fn forget_accesses(&mut self, data: &DataCell) {
        let threads = self.layout.threads;
        for (position, row) in self.rows_mut().enumerate() {
            row[data.mark..=data.mark + data.readers.len()].fill(if position < threads { KNOWN } else { NOTHING });
        }
    }

    /// Whether the access behind a mark happens before a thread's next step.
    pub(crate) fn knows(&self, thread: ThreadId, mark: usize) -> bool {
        self.row(self.layout.current(thread))[mark] == KNOWN
    }
}
