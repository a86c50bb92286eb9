//! The control-flow graph of one process, before it is cut into steps.
//!
//! Whether a statement's next atomic call needs a step of its own depends on the way taken through `&&` and `||`.
//! So the graph holds [`Boundary`]s, at which a step *may* begin, and a walk through it carries a [`Phase`] that
//! decides.

use crate::ir::{Expr, LocationId, SourceId, Step, Stmt};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct BlockId(pub usize);

#[derive(Default)]
pub(super) struct Graph {
    blocks: Vec<BasicBlock>,
    /// The boundaries, in source order.
    pub boundaries: Vec<Boundary>,
}

/// A basic block: statements with no branch among them.
#[derive(Default)]
pub(super) struct BasicBlock {
    pub stmts: Vec<Stmt>,
    pub exit: Exit,
}

#[derive(Default)]
pub(super) enum Exit {
    /// The step ends and the process stays where it is. This is also the exit of a block that is still being filled.
    #[default]
    Stay,
    Jump(BlockId),
    Branch(Expr, BlockId, BlockId),
    Choose(Vec<(Expr, BlockId)>),
    /// A jump after which the step under way may touch no more shared memory.
    Close(BlockId),
    /// Indexes [`Graph::boundaries`].
    Boundary(usize),
    /// A weak compare-exchange, with the block of the genuine exchange and that of a spurious failure.
    Weak(BlockId, BlockId),
    /// A rule's `goto`.
    Goto(LocationId),
    /// The last statement always faults.
    Fault,
}

pub(super) struct Boundary {
    pub kind: BoundaryKind,
    /// The steps that begin here. A walk that begins none goes on into the first.
    pub steps: Vec<PendingStep>,
    pub source: SourceId,
}

/// A step whose body is still a part of the graph.
pub(super) struct PendingStep {
    pub step: Step,
    pub entry: BlockId,
    /// Whether `#[fair]` chose the fairness.
    pub overridden: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BoundaryKind {
    /// The first step of a statement.
    Statement,
    /// A bare access, or a statement's own effect: it needs a step, but any step of its statement will do.
    Access,
    /// An atomic call: it needs a step that has made no other.
    Call,
    /// The compare-exchange of a `fetch_update`. It begins a step, but shares the location that comes before it.
    Exchange,
    /// Where a futex wait sleeps.
    Sleep,
    /// The end of the process.
    End,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    /// The step under way belongs to an earlier statement.
    Closed,
    /// The step under way belongs to this statement, and has made no atomic call.
    Open,
    Called,
}

impl BoundaryKind {
    /// The phase in which the step under way goes on; `None` if it ends here.
    pub fn passed(self, phase: Phase) -> Option<Phase> {
        match (self, phase) {
            (Self::Access, Phase::Open | Phase::Called) => Some(phase),
            (Self::Call, Phase::Open) => Some(Phase::Called),
            _ => None,
        }
    }

    /// The phase of a step that begins here.
    pub fn begun(self) -> Phase {
        if matches!(self, Self::Call | Self::Exchange | Self::Sleep) { Phase::Called } else { Phase::Open }
    }
}

impl std::ops::Index<BlockId> for Graph {
    type Output = BasicBlock;

    fn index(&self, block: BlockId) -> &BasicBlock {
        &self.blocks[block.0]
    }
}

impl std::ops::IndexMut<BlockId> for Graph {
    fn index_mut(&mut self, block: BlockId) -> &mut BasicBlock {
        &mut self.blocks[block.0]
    }
}

impl Graph {
    pub fn add(&mut self) -> BlockId {
        self.blocks.push(BasicBlock::default());
        BlockId(self.blocks.len() - 1)
    }

    pub fn block_count(&self) -> usize {
        self.blocks.len()
    }

    /// Where control may go next, in this step or another.
    pub fn successors(&self, block: BlockId) -> Vec<BlockId> {
        match &self[block].exit {
            Exit::Stay | Exit::Goto(_) | Exit::Fault => Vec::new(),
            Exit::Jump(next) | Exit::Close(next) => vec![*next],
            Exit::Branch(_, one, other) | Exit::Weak(one, other) => vec![*one, *other],
            Exit::Choose(arms) => arms.iter().map(|&(_, arm)| arm).collect(),
            Exit::Boundary(boundary) => self.boundaries[*boundary].steps.iter().map(|pending| pending.entry).collect(),
        }
    }

    /// The expressions that a block's exit evaluates.
    pub fn conditions(&self, block: BlockId) -> Vec<&Expr> {
        match &self[block].exit {
            Exit::Branch(condition, ..) => vec![condition],
            Exit::Choose(arms) => arms.iter().map(|(guard, _)| guard).collect(),
            Exit::Boundary(boundary) => {
                self.boundaries[*boundary].steps.iter().map(|pending| &pending.step.guard).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The first boundary that control meets from `block` on, if every test succeeds.
    pub fn next_boundary(&self, block: BlockId) -> Option<usize> {
        let path = std::iter::successors(Some(block), |&block| self.successors(block).first().copied());
        path.take(self.blocks.len()).find_map(|block| match self[block].exit {
            Exit::Boundary(boundary) => Some(boundary),
            _ => None,
        })
    }

    /// Whether control that reaches `start` comes back to it with no step and no test on the way.
    pub fn is_stepless_cycle(&self, start: BlockId) -> bool {
        let next = |&block: &BlockId| match self[block].exit {
            Exit::Jump(next) | Exit::Close(next) => Some(next),
            _ => None,
        };
        std::iter::successors(next(&start), next).take(self.blocks.len()).any(|block| block == start)
    }
}
