//! The numbers by which one part of a program names another.

use serde::{Deserialize, Serialize};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub usize);
    )*};
}

ids! {
    /// Indexes [`Program::vars`](super::Program::vars).
    VarId,
    /// Indexes [`Program::processes`](super::Program::processes).
    ProcessId,
    /// Indexes [`Process::locations`](super::Process::locations).
    LocationId,
    /// Indexes [`Process::steps`](super::Process::steps).
    StepId,
    /// Indexes [`Program::slots`](super::Program::slots).
    SlotId,
    /// Indexes [`Program::enums`](super::Program::enums).
    EnumId,
    /// Indexes [`Program::externs`](super::Program::externs).
    ExternId,
    /// Indexes [`Program::orderings`](super::Program::orderings).
    OrderId,
    /// Indexes [`Program::actions`](super::Program::actions).
    ActionId,
    /// Indexes [`Program::tasks`](super::Program::tasks).
    TaskId,
    /// Indexes [`Program::sources`](super::Program::sources).
    SourceId,
}
