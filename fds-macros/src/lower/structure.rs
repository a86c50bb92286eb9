//! Turns a step's region into nested statements.
//!
//! Code that several ways lead to is written once, after the node that dominates it, unless it is small enough to
//! copy. A `Loop` appears only round a real cycle, or where a join cannot be reached by falling out of an `If`. A
//! cycle with two entries is copied for each.

use super::flow::{ALWAYS_COPIED, FlowAnalysis};
use super::region::{Fork, Region};
use crate::ir::{Expr, Stmt};
use crate::limits;

/// The weight up to which code is copied, where that saves a `Loop`.
const MAX_COPIED_WEIGHT: usize = 64;

/// The step is too deep or too large.
pub(super) struct TooLarge;

/// Structured code with labelled jumps. Every sequence ends in a jump, in a statement that ends the step, or in a fork
/// whose arms all do.
enum Tree {
    Stmt(Stmt),
    If(Expr, Vec<Tree>, Vec<Tree>),
    Choose(Vec<(Expr, Vec<Tree>)>),
    /// A block. A jump to its label goes to what follows it.
    Block(usize, Vec<Tree>),
    /// A loop. A jump to its label goes to its start.
    Loop(usize, Vec<Tree>),
    Jump(usize),
}

/// The label that ends the step with no `Goto`.
const STAY: usize = 0;

/// Turns a region into a step's body. `budget` is the number of nodes that may still be written.
pub(super) fn body(region: &Region, budget: &mut usize) -> Result<Vec<Stmt>, TooLarge> {
    let mut attempt = |copied| {
        let mut writer =
            TreeBuilder { region, flow: FlowAnalysis::new(region, copied), open: Vec::new(), labels: STAY, budget };
        let mut flattener = Flattener { loops: Vec::new(), wrapped: false };
        let stmts = flattener.sequence(vec![Tree::Block(STAY, writer.inline(0, 0)?)], None);
        Ok((stmts, flattener.wrapped))
    };
    match attempt(ALWAYS_COPIED)? {
        (stmts, false) => Ok(stmts),
        _ => Ok(attempt(MAX_COPIED_WEIGHT)?.0),
    }
}

/// The node whose code comes next, if there is one.
type NextNode = Result<Option<usize>, TooLarge>;

struct TreeBuilder<'r> {
    region: &'r Region<'r>,
    flow: FlowAnalysis,
    /// The nodes that a jump can reach from here, each with its label.
    open: Vec<(usize, usize)>,
    labels: usize,
    budget: &'r mut usize,
}

impl TreeBuilder<'_> {
    fn open(&mut self, node: usize) -> usize {
        self.labels += 1;
        self.open.push((node, self.labels));
        self.labels
    }

    fn label_of(&self, node: usize) -> Option<usize> {
        self.open.iter().rfind(|&&(open, _)| open == node).map(|&(_, label)| label)
    }

    /// The code that runs from `node` on.
    fn inline(&mut self, node: usize, depth: usize) -> Result<Vec<Tree>, TooLarge> {
        let (mut code, mut next) = (Vec::new(), Some(node));
        while let Some(node) = next {
            next = if let Some(label) = self.label_of(node) {
                code.push(Tree::Jump(label));
                None
            } else if self.flow.is_loop_head[node] {
                self.followed_by(self.flow.exits[node].clone(), Self::cycle, node, depth, &mut code)?
            } else {
                self.node(node, depth, &mut code)?
            };
        }
        Ok(code)
    }

    fn cycle(&mut self, head: usize, depth: usize, code: &mut Vec<Tree>) -> NextNode {
        let (label, mut body) = (self.open(head), Vec::new());
        if let Some(next) = self.node(head, depth + 1, &mut body)? {
            body.extend(self.inline(next, depth + 1)?);
        }
        self.open.pop();
        code.extend(if jumps_to(&body, label, false) { vec![Tree::Loop(label, body)] } else { body });
        Ok(None)
    }

    fn node(&mut self, node: usize, depth: usize, code: &mut Vec<Tree>) -> NextNode {
        let stmts = self.region.nodes[node].stmts;
        *self.budget =
            self.budget.checked_sub(1 + stmts.len()).filter(|_| depth <= limits::INLINED_NESTING).ok_or(TooLarge)?;
        code.extend(stmts.iter().cloned().map(Tree::Stmt));
        self.followed_by(self.flow.joins[node].clone(), Self::fork, node, depth, code)
    }

    /// Appends what `write` makes of the node, which may jump to any of `joins`, and then those but for the last.
    fn followed_by(
        &mut self,
        joins: Vec<usize>,
        write: fn(&mut Self, usize, usize, &mut Vec<Tree>) -> NextNode,
        node: usize,
        depth: usize,
        code: &mut Vec<Tree>,
    ) -> NextNode {
        let depth = depth + joins.len().saturating_sub(1);
        if depth > limits::INLINED_NESTING {
            return Err(TooLarge);
        }
        let labels: Vec<_> = joins.iter().rev().map(|&join| self.open(join)).collect();
        let mut inner = Vec::new();
        let mut next = write(self, node, depth, &mut inner)?;
        for (join, label) in joins.into_iter().zip(labels.into_iter().rev()) {
            if let Some(next) = next {
                inner.extend(self.inline(next, depth + 1)?);
            }
            self.open.pop();
            (inner, next) = (vec![Tree::Block(label, inner)], Some(join));
        }
        code.extend(inner);
        Ok(next)
    }

    fn fork(&mut self, node: usize, depth: usize, code: &mut Vec<Tree>) -> NextNode {
        let node = &self.region.nodes[node];
        match &node.fork {
            Fork::Jump => return Ok(Some(node.next[0])),
            &Fork::Branch(condition) => {
                let (then, otherwise) = (self.inline(node.next[0], depth + 1)?, self.inline(node.next[1], depth + 1)?);
                code.push(Tree::If(condition.clone(), then, otherwise));
            }
            Fork::Choose(guards) => {
                let arms = guards
                    .iter()
                    .zip(&node.next)
                    .map(|(&guard, &arm)| Ok((guard.clone(), self.inline(arm, depth + 1)?)));
                code.push(Tree::Choose(arms.collect::<Result<_, _>>()?));
            }
            Fork::End(stmts) => code.extend(stmts.iter().cloned().map(Tree::Stmt)),
            Fork::Stay => code.push(Tree::Jump(STAY)),
            Fork::Arrive(_) => unreachable!("every arrival has been given its statements"),
        }
        Ok(None)
    }
}

/// Whether the code jumps to `label`. With `at_end`, jumps that could instead run off the code's end do not count.
fn jumps_to(code: &[Tree], label: usize, at_end: bool) -> bool {
    code.iter().enumerate().any(|(position, tree)| {
        let at_end = at_end && position + 1 == code.len();
        match tree {
            Tree::Stmt(_) => false,
            Tree::Jump(target) => *target == label && !at_end,
            Tree::If(_, then, otherwise) => jumps_to(then, label, at_end) || jumps_to(otherwise, label, at_end),
            Tree::Choose(arms) => arms.iter().any(|(_, arm)| jumps_to(arm, label, at_end)),
            Tree::Block(_, body) => jumps_to(body, label, false),
            Tree::Loop(_, body) => !at_end && jumps_to(body, label, false),
        }
    })
}

struct Flattener {
    /// For each enclosing `Loop`, the labels that `Continue` and `Break` stand for.
    loops: Vec<(Option<usize>, Option<usize>)>,
    /// Whether a `Loop` was needed only to be broken out of.
    wrapped: bool,
}

impl Flattener {
    /// Flattens code to statements. `end` is the label that running off the end of the code amounts to.
    fn sequence(&mut self, code: Vec<Tree>, end: Option<usize>) -> Vec<Stmt> {
        let (mut stmts, count) = (Vec::new(), code.len());
        for (position, tree) in code.into_iter().enumerate() {
            let end = end.filter(|_| position + 1 == count);
            match tree {
                Tree::Stmt(stmt) => stmts.push(stmt),
                Tree::Jump(label) if end == Some(label) => {}
                Tree::Jump(label) => stmts.push(self.jump(label)),
                Tree::If(condition, then, otherwise) => {
                    stmts.push(Stmt::If(condition, self.sequence(then, end), self.sequence(otherwise, end)));
                }
                Tree::Choose(arms) => {
                    stmts.push(Stmt::Choose(
                        arms.into_iter().map(|(guard, arm)| (guard, self.sequence(arm, end))).collect(),
                    ));
                }
                Tree::Loop(label, body) => stmts.push(self.repeat(body, Some(label), end)),
                Tree::Block(label, body) if jumps_to(&body, label, true) => {
                    self.wrapped = true;
                    stmts.push(self.repeat(body, None, Some(label)));
                }
                Tree::Block(label, body) => stmts.extend(self.sequence(body, Some(label))),
            }
        }
        stmts
    }

    fn repeat(&mut self, body: Vec<Tree>, again: Option<usize>, leave: Option<usize>) -> Stmt {
        self.loops.push((again, leave));
        let body = self.sequence(body, again);
        self.loops.pop();
        Stmt::Loop(body)
    }

    fn jump(&self, label: usize) -> Stmt {
        let through = |(depth, &(again, leave)): (usize, &(Option<usize>, Option<usize>))| match Some(label) {
            target if target == again => Some(Stmt::Continue(depth)),
            target if target == leave => Some(Stmt::Break(depth)),
            _ => None,
        };
        self.loops.iter().rev().enumerate().find_map(through).expect("a label that is jumped to has a `Loop`")
    }
}
