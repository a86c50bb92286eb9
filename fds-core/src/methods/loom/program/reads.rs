//! What one node of a step or property reads of the state. The analyses of this folder and the observer rest on it.

use crate::program::ir::{Expr, LocationId, Node, Place, ProcessId};

/// A direct read of the state.
pub(crate) enum Read<'a> {
    Variable(&'a Place),
    /// A test of whether a process is at one of these locations, or with `done` at its end.
    Location {
        process: ProcessId,
        member: &'a Option<Box<Expr>>,
        locations: &'a [LocationId],
        done: bool,
    },
}

impl<'a> Read<'a> {
    /// What a node itself reads, leaving its operands aside.
    pub(crate) fn of(node: Node<'a>) -> Option<Self> {
        let Node::Expr(expr) = node else { return None };
        match expr {
            Expr::Read(place, _) => Some(Self::Variable(place)),
            Expr::At { process, member, locations, done } => {
                Some(Self::Location { process: *process, member, locations, done: *done })
            }
            // A system with stamps or time bounds is refused.
            Expr::Fresh | Expr::Clock(..) => None,
            Expr::Const(_) | Expr::Nothing(_) | Expr::Param(_) | Expr::Index | Expr::Slot(_) => None,
            Expr::Not(_) | Expr::Unwrap(..) | Expr::Binary(..) | Expr::If(..) => None,
            Expr::Quantified(..) | Expr::Wrap(..) | Expr::Call(..) => None,
        }
    }
}
