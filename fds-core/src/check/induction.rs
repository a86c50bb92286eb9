//! The result of an attempt to prove an `inductive` property, whichever engine makes it.

use crate::check::replay::Run;
use crate::program::instance::MoveId;

/// What an attempt at induction found.
#[derive(Clone)]
pub(crate) enum Induction {
    /// The predicate is inductive. `failing` is a move that faults in some well-typed state that has every instance of
    /// it.
    Holds {
        failing: Option<MoveId>,
    },
    Fails(InductionFailure),
}

/// An initial state without the predicate, or one step that loses it.
#[derive(Clone)]
pub(crate) struct InductionFailure {
    /// Which instance of the property.
    pub(crate) case: usize,
    pub(crate) run: Run,
    /// Whether the run's first state is reachable, with no time bounds. A reachable one is chosen if any is known.
    pub(crate) reachability: Reachability,
}

/// Whether a state is reachable.
#[derive(Clone)]
pub(crate) enum Reachability {
    Reachable,
    Unreachable,
    Unknown(String),
}
