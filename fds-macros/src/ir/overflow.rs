//! The operations whose result may leave their Rust type.
//!
//! The lowered form computes with mathematical integers, and no engine's analysis needs to know of Rust's types. So
//! these checks stand beside the steps and not in them. They never change a value: one that fails gives a warning.

use serde::{Deserialize, Serialize};

use super::{Expr, Node, ProcessId, Program, SourceId, StepId};

/// The limits of one [`Expr::Binary`]. Each is static, and is absent if it cannot be passed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OverflowCheck {
    /// The process that evaluates the operation.
    pub process: ProcessId,
    /// The step that holds the operation; `None` for [`Process::start`](super::Process::start).
    pub step: Option<StepId>,
    /// A copy of the operation.
    pub operation: Expr,
    /// How many equal expressions a walk through the step meets before the operation.
    pub occurrence: usize,
    /// The least result. For a remainder, this and `greatest` limit the quotient.
    pub least: Option<Expr>,
    /// The greatest result.
    pub greatest: Option<Expr>,
    /// The number that the amount of a shift must be below.
    pub bits: Option<Expr>,
    /// What the warning says after it has quoted the source.
    pub complaint: String,
    /// The operation as it is written.
    pub source: SourceId,
}

impl Program {
    /// The binary operations of a step, or of a process's start, in the order of a walk.
    pub(crate) fn operations(&self, process: ProcessId, step: Option<StepId>) -> Vec<&Expr> {
        let mut found = Vec::new();
        self.walk_step(process, step, &mut |node| match node {
            Node::Expr(operation @ Expr::Binary(..)) => found.push(operation),
            Node::Expr(_) | Node::Stmt(_) => {}
        });
        found
    }

    /// Visits all of a step, or of a process's start, if the program has it.
    pub(crate) fn walk_step<'a>(&'a self, process: ProcessId, step: Option<StepId>, visit: &mut impl FnMut(Node<'a>)) {
        let Some(process) = self.processes.get(process.0) else { return };
        match step {
            Some(step) => process.steps.get(step.0).into_iter().for_each(|step| step.walk(visit)),
            None => process.start.iter().for_each(|statement| statement.walk(visit)),
        }
    }

    /// Each overflow check with the address of its operation in this very program, in the order of those addresses.
    /// A check whose operation a rewriting has removed is left out.
    pub(crate) fn checked_operations(&self) -> Vec<(usize, &OverflowCheck)> {
        let mut found = Vec::new();
        for checks in self.overflow_checks.chunk_by(|one, other| (one.process, one.step) == (other.process, other.step))
        {
            let operations = self.operations(checks[0].process, checks[0].step);
            found.extend(checks.iter().filter_map(|check| {
                let operation =
                    operations.iter().filter(|operation| ***operation == check.operation).nth(check.occurrence)?;
                Some((operation.address(), check))
            }));
        }
        found.sort_by_key(|&(address, _)| address);
        found
    }
}

impl Expr {
    /// A number that tells this node from every other, equal or not, for as long as it is not moved.
    pub(crate) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}
