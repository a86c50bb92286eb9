//! Why a path through an abstract step, or a whole attempt, ends early.

use super::sorts::{FieldId, SortId};
use crate::program::ir::{Program, SourceId};

/// Why a path has no successor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    /// A guard is false.
    Blocked,
    /// `assertions` may be violated.
    Fault,
    /// The cases assumed on this path contradict each other, so no concrete state takes it.
    Infeasible,
    /// The method cannot follow this path. The text completes a sentence whose subject is the statement.
    Outside(&'static str),
    /// A refined abstraction would follow the path better.
    Request(Request),
}

/// A requested refinement of the abstraction, after which the attempt starts again. Each can be granted only once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Request {
    /// Keep this many of the lowest indices exact.
    Front(SortId, usize),
    /// Keep the highest index exact.
    Last(SortId),
    /// Count the members of different families that share an index as one.
    Joint,
    /// Stop treating this variable as a sum over the processes.
    NoTally(FieldId),
    /// Tell apart whether the class at this position has its fewest members. This concerns one step of one state.
    Cases(usize),
}

/// Why an attempt cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Obstacle {
    /// The reason for an `Unknown`, with its line.
    Outside(String),
    Request(Request),
}

impl Obstacle {
    /// An obstacle in which `problem` completes a sentence whose subject is the source.
    pub(super) fn outside(program: &Program, source: SourceId, problem: &str) -> Self {
        Self::Outside(Self::reason(program, source, problem))
    }

    /// The text of [`Obstacle::outside`].
    pub(super) fn reason(program: &Program, source: SourceId, problem: &str) -> String {
        format!("{} is outside the method: it {problem}", program.cite(source))
    }
}

impl Halt {
    /// The obstacle, if this is one, in the statement or declaration where it came up.
    pub(super) fn obstacle(&self, program: &Program, source: SourceId) -> Option<Obstacle> {
        match self {
            Self::Blocked | Self::Fault | Self::Infeasible => None,
            Self::Outside(problem) => Some(Obstacle::outside(program, source, problem)),
            Self::Request(request) => Some(Obstacle::Request(*request)),
        }
    }
}
