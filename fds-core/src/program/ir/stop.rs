//! The ways in which evaluation can end without a value.

use std::fmt;

use crate::report::Fault;

/// Why a path through a step has no successor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// A guard is false.
    Blocked,
    /// The path violates `assertions`, or cannot be followed.
    Fault(Fault),
}

impl Stop {
    /// A violation of `assertions`.
    pub(crate) fn fault(message: impl Into<String>) -> Self {
        Self::Fault(Fault { message: message.into(), is_limit: false })
    }

    /// A path that the checker cannot follow.
    pub(crate) fn limit(excess: &str) -> Self {
        Self::Fault(Fault { message: format!("{excess}, which is a limit of the checker"), is_limit: true })
    }

    /// The fault of something that cannot block, such as a predicate.
    pub(crate) fn into_fault(self) -> Fault {
        match self {
            Self::Blocked => Fault { message: self.to_string(), is_limit: false },
            Self::Fault(fault) => fault,
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blocked => f.write_str("it is blocked"),
            Self::Fault(fault) => fault.fmt(f),
        }
    }
}
