//! Verdicts, and the reasons for which a check may have none to give.

use std::fmt;
use std::time::Duration;

/// What a check says about one property.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The property is true, within the report's scope.
    Holds,
    /// The property is false.
    Violated,
    /// The check could not tell, for this reason.
    Unknown(String),
}

/// Why a verdict is `Unknown`. Code compares reasons; the text in [`Verdict::Unknown`] is only for people.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    /// A step or a predicate fails, so the runs through it were not followed.
    AfterFault,
    /// A liveness property would hold only because no run is fair.
    NoFairRun,
    /// `only` left the property out.
    NotSelected,
    /// The search ended early.
    Stopped(StopReason),
    /// A specification had a choice that the method cannot make. The text says which.
    Nondeterministic(String),
    /// A reason that no code tells apart from others.
    Other(String),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AfterFault => "`assertions` is violated, so some runs end early",
            Self::NoFairRun => {
                "the system has no fair run at all, so every liveness property would hold; \
                 check its `justice` and `compassion` declarations"
            }
            Self::NotSelected => "it was not among the properties selected",
            Self::Stopped(cut) => return cut.fmt(f),
            Self::Nondeterministic(text) | Self::Other(text) => text,
        })
    }
}

impl From<StopReason> for Reason {
    fn from(cut: StopReason) -> Self {
        Self::Stopped(cut)
    }
}

impl<T: Into<String>> From<T> for Reason {
    fn from(text: T) -> Self {
        Self::Other(text.into())
    }
}

/// Why a search ended before it was complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StopReason {
    Time(Duration),
    /// The limit that was set, or the most that the machine could spare.
    Memory(usize),
    /// The search was allowed only this many states.
    States(usize),
    /// `fail_fast` ended the search at a violation.
    Violation,
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time(limit) => write!(f, "the search reached its time limit of {limit:?}"),
            Self::Memory(limit) => write!(f, "the search reached its memory limit of {} MiB", limit >> 20),
            Self::States(limit) => write!(f, "the search reached its limit of {limit} states"),
            Self::Violation => f.write_str("the search stopped at the first violation"),
        }
    }
}

/// Why a step has no successor, or a predicate no value.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fault {
    pub(crate) message: String,
    /// Whether the checker met a limit of its own, and not a violation of `assertions`. Engines treat the two alike, so
    /// nothing is said to hold past a limit. The report then calls it `Unknown`.
    pub(crate) is_limit: bool,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
