//! How the accesses of one move hang together, since a step may make several where C++20 knows only single ones.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use crate::program::analysis::accesses::{Class, Kind, Touch, is_block};
use crate::program::instance::{CellId, Instance, Move};
use crate::program::ir::{Access, Expr, Fairness, Node, Step, StepKind, Stmt};

/// What keeps the accesses of one move together.
#[derive(Clone, Debug, Default)]
pub(super) struct Mode {
    /// Whether the move is an `atomic` block or a rule.
    pub(super) is_block: bool,
    /// Whether the move makes several `SeqCst` accesses as one, so that they are of the newest values.
    pub(super) is_compound: bool,
    /// The cells that a block both reads and writes, so that it must see their newest values.
    pub(super) updated: BTreeSet<CellId>,
    /// Whether it is a fair statement that makes one atomic access, and whose being enabled hangs on nothing else that others
    /// change. So once that cell is no longer written, fairness makes the process see its newest value: a statement
    /// shares its location with no other move but its own spurious failure.
    pub(super) is_prompt: bool,
    /// Whether the move adds to an atomic or subtracts from it, and ignores the result.
    pub(super) commutes: bool,
}

impl Mode {
    pub(super) fn of(instance: &Instance, taken: &Move, touches: &[Touch]) -> Self {
        let is_access = |touch: &&Touch| touch.class == Class::Atomic && !matches!(touch.kind, Kind::Fence(_));
        let accesses = touches.iter().filter(is_access);
        let weight = |touch: &Touch| 1 + usize::from(touch.repeats);
        let is_bare = |touch: &&Touch| matches!(touch.kind, Kind::Read(Access::Bare) | Kind::Write(Access::Bare));
        let (all, bare): (usize, usize) =
            (accesses.clone().map(weight).sum(), accesses.clone().filter(is_bare).map(weight).sum());

        let is_block = is_block(instance, taken);
        let writes = accesses.clone().filter(|touch| is_block && touch.kind.writes());
        let written: BTreeSet<_> = writes.flat_map(|touch| touch.cells.iter().copied()).collect();
        let loads = accesses.clone().filter(|touch| is_block && matches!(touch.kind, Kind::Read(_)));
        let step = instance.step_of(&taken.parts[0]);
        let reads_more = touches.iter().any(|t| t.class != Class::Atomic && t.kind.reads());
        let chooses = step.any(|node| matches!(node, Node::Stmt(Stmt::Pick(_) | Stmt::Choose(_))));
        let is_fair = step.kind == StepKind::Plain && step.fairness != Fairness::None;
        Self {
            is_block,
            is_compound: if is_block { all > 1 } else { bare > 1 },
            updated: loads
                .flat_map(|touch| touch.cells.iter().copied())
                .filter(|cell| written.contains(cell))
                .collect(),
            is_prompt: all == 1 && is_fair && !reads_more && !chooses,
            commutes: all == 1 && adds_blindly(step),
        }
    }

    /// Whether an access to an atomic cell is always of its newest value.
    pub(super) fn pins(&self, cell: CellId, order: Ordering) -> bool {
        (self.is_compound && order == Ordering::SeqCst) || self.updated.contains(&cell)
    }
}

/// Whether a step has a `fetch_add` or `fetch_sub` whose result only that operation itself uses.
fn adds_blindly(step: &Step) -> bool {
    step.any(|node| {
        let Node::Stmt(statement @ Stmt::Update(update)) = node else { return false };
        let (mut inside, mut all) = (0, 0);
        let is_result =
            |node: Node<'_>| usize::from(matches!(node, Node::Expr(Expr::Slot(slot)) if *slot == update.old));
        statement.walk(&mut |node| inside += is_result(node));
        step.walk(&mut |node| all += is_result(node));
        matches!(update.method.as_str(), "fetch_add" | "fetch_sub") && inside == all
    })
}
