//! Learns what each thread does, as an automaton over the results of its calls. It knows nothing of the memory model.
//!
//! | Module | Job |
//! | --- | --- |
//! | `world` | The plain memory that threads share, as bytes |
//! | `trial`, `steps` | Runs one step of a *snapshot*, the bytes of a suspended thread, and remembers what it did |
//! | `places` | The atomics and cells, and what a step's plain writes mean for them |
//! | `sets` | Steps of *sets* of snapshots that differ only in how often they repeated a read |
//! | `classes` | Merges sets that are bisimilar on all the inputs that a search has given them |
//!
//! Snapshots are compared byte for byte. Bytes that the code will never read can keep equal states apart, but nothing
//! can make different ones equal.

mod classes;
mod places;
mod sets;
mod steps;
mod trial;
mod world;

pub(super) use classes::Classes;
pub(super) use places::{ChangeId, Effect, NO_CHANGE, Place, PlaceId};
pub(super) use sets::{Branch, SetId, Sets};
pub(super) use steps::{Operation, OperationId, REST, Site, SnapshotId, Steps};
pub(super) use world::WorldId;

use super::fault::Fault;
use crate::report::StopReason;
use crate::sync::call::Reply;

/// Why learning cannot go on within the present search.
#[derive(Clone, Debug)]
pub(super) enum Interrupt {
    /// Something was learnt that changes what a state is, so the search must begin again.
    Restart,
    /// Two merged sets turned out to differ, so they must be parted and the search must begin again.
    Mismatch,
    Stopped(StopReason),
}

/// How much of the shared state a step depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    /// It depends on the thread's own stack, and on statics.
    Own,
    /// It also uses the heap, or another thread's stack.
    World,
    /// It also reads the bytes of an atomic, as a move does.
    Values,
}

impl Level {
    pub(super) const ALL: [Self; 3] = [Self::Own, Self::World, Self::Values];
}

/// What a thread is resumed with.
#[derive(Clone, Copy, Debug)]
pub(super) struct Input {
    pub(super) reply: Reply,
    pub(super) world: WorldId,
    /// Inputs that are equal up to this level count as one.
    pub(super) level: Level,
    /// At [`Level::Values`], the number of the world together with the newest value of each atomic in use.
    pub(super) values: u32,
}

/// A snapshot or set in the top 30 bits, and below them an input up to its level.
pub(super) type Key = u128;

/// Indexes [`Steps::faults`].
pub(super) type FaultId = u32;

/// The key of an input, for the snapshot or set with this number.
#[inline]
pub(super) fn key_for(number: u32, input: Key) -> Key {
    Key::from(number) << 98 | input
}

impl Steps<'_> {
    /// Numbers a fault.
    pub(super) fn fault(&mut self, fault: Fault) -> FaultId {
        self.faults.insert_full(fault).0 as FaultId
    }
}
