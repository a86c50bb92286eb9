//! The ways in which evaluation can end without a value.

use std::fmt;

/// Why a path through a step has no successor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// A guard is false.
    Blocked,
    /// `assertions` is violated, in the way described; or, if that [`is_limit`], the path cannot be followed.
    Fault(String),
}

/// How the message of a path that cannot be followed ends.
const LIMIT: &str = "which is a limit of the checker";

impl Stop {
    /// Engines treat a limit as a fault, so nothing is said to hold past it. The report then calls it no violation.
    pub(crate) fn limit(excess: &str) -> Self {
        Self::Fault(format!("{excess}, {LIMIT}"))
    }
}

/// Whether a fault's message, or a text that quotes it, tells of a limit and not of a mistake in the system.
pub(crate) fn is_limit(text: &str) -> bool {
    text.contains(LIMIT)
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blocked => f.write_str("it is blocked"),
            Self::Fault(message) => f.write_str(message),
        }
    }
}
