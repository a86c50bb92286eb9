//! Fills the basic blocks of the graph, and links them.

use super::Lowerer;
use super::graph::{BlockId, Exit};
use crate::ir::{Expr, Stmt};

impl Lowerer<'_> {
    /// Appends a statement to the current block, if effects are allowed here.
    pub(super) fn emit(&mut self, stmt: Stmt) {
        if self.allows_effects() {
            self.graph[self.current].stmts.push(stmt);
        }
    }

    /// Ends the current block, and goes on in `next`.
    pub(super) fn end(&mut self, exit: Exit, next: BlockId) {
        self.graph[self.current].exit = exit;
        self.current = next;
    }

    /// Ends the current block. What follows cannot be reached from it.
    pub(super) fn leave(&mut self, exit: Exit) {
        let unreachable = self.graph.add();
        self.end(exit, unreachable);
    }

    /// Ends the current block with a jump to `block`, and goes on there.
    pub(super) fn enter(&mut self, block: BlockId) -> BlockId {
        self.end(Exit::Jump(block), block);
        block
    }

    /// Goes on in a new block, which jumps can then name.
    pub(super) fn begin_block(&mut self) -> BlockId {
        let block = self.graph.add();
        self.enter(block)
    }

    /// Ends the current block with a test. Goes on where it holds, and returns the block for where it does not.
    pub(super) fn fork(&mut self, condition: Expr) -> BlockId {
        let (then, otherwise) = (self.graph.add(), self.graph.add());
        self.end(Exit::Branch(condition, then, otherwise), then);
        otherwise
    }

    /// Whether nothing has been emitted since `block` was begun.
    pub(super) fn is_still_at(&self, block: BlockId) -> bool {
        self.current == block && self.graph[block].stmts.is_empty()
    }
}
