//! The control-flow graph of one process, before it is cut into steps.
//!
//! Whether a statement's next atomic call needs a step of its own depends on the way taken through `&&` and `||`.
//! So the graph holds [`Point`]s, at which a step *may* begin, and a walk through it carries a [`Phase`] that decides.

use crate::ir::{Expr, LocationId, SourceId, Step, Stmt};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct BlockId(pub usize);

#[derive(Default)]
pub(super) struct Graph {
    blocks: Vec<Block>,
    /// In source order.
    pub points: Vec<Point>,
}

/// Statements with no branch among them.
#[derive(Default)]
pub(super) struct Block {
    pub stmts: Vec<Stmt>,
    pub exit: Exit,
}

#[derive(Default)]
pub(super) enum Exit {
    /// The step ends and the process stays where it is. Also the exit of a block that is still being filled.
    #[default]
    Stay,
    Jump(BlockId),
    Branch(Expr, BlockId, BlockId),
    Choose(Vec<(Expr, BlockId)>),
    /// A jump after which the step under way may touch no more shared memory.
    Close(BlockId),
    /// Indexes [`Graph::points`].
    Point(usize),
    /// A weak compare-exchange: the genuine way, and that of a spurious failure.
    Weak(BlockId, BlockId),
    /// A rule's `goto`.
    Goto(LocationId),
    /// The last statement always faults.
    Fault,
}

pub(super) struct Point {
    pub trigger: Trigger,
    /// The steps that begin here. A walk that begins none goes on into the first.
    pub heads: Vec<Head>,
    pub source: SourceId,
}

/// A step whose body is still a part of the graph.
pub(super) struct Head {
    pub step: Step,
    pub entry: BlockId,
    /// Whether `#[fair]` chose the fairness.
    pub overridden: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trigger {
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
    /// It belongs to this statement, and has made no atomic call.
    Open,
    Called,
}

impl Trigger {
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
    type Output = Block;

    fn index(&self, block: BlockId) -> &Block {
        &self.blocks[block.0]
    }
}

impl std::ops::IndexMut<BlockId> for Graph {
    fn index_mut(&mut self, block: BlockId) -> &mut Block {
        &mut self.blocks[block.0]
    }
}

impl Graph {
    pub fn add(&mut self) -> BlockId {
        self.blocks.push(Block::default());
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
            Exit::Point(point) => self.points[*point].heads.iter().map(|head| head.entry).collect(),
        }
    }

    /// The expressions that a block's exit evaluates.
    pub fn conditions(&self, block: BlockId) -> Vec<&Expr> {
        match &self[block].exit {
            Exit::Branch(condition, ..) => vec![condition],
            Exit::Choose(arms) => arms.iter().map(|(guard, _)| guard).collect(),
            Exit::Point(point) => self.points[*point].heads.iter().map(|head| &head.step.guard).collect(),
            _ => Vec::new(),
        }
    }

    /// The first point that control meets from `block` on, if every test succeeds.
    pub fn next_point(&self, block: BlockId) -> Option<usize> {
        let path = std::iter::successors(Some(block), |&block| self.successors(block).first().copied());
        path.take(self.blocks.len()).find_map(|block| match self[block].exit {
            Exit::Point(point) => Some(point),
            _ => None,
        })
    }

    /// Whether control that reaches `start` comes back to it with no step and no test on the way.
    pub fn circles(&self, start: BlockId) -> bool {
        let next = |&block: &BlockId| match self[block].exit {
            Exit::Jump(next) | Exit::Close(next) => Some(next),
            _ => None,
        };
        std::iter::successors(next(&start), next).take(self.blocks.len()).any(|block| block == start)
    }
}
