//! The part of a process's graph that one step covers.

use std::collections::HashMap;

use super::graph::{BlockId, Exit, Graph, Phase};
use crate::ir::{Expr, LocationId, Stmt};

/// The part of the graph that one step covers. Node 0 is the entry. A block that is reached in several phases is
/// several nodes.
pub(super) struct Region<'g> {
    pub nodes: Vec<Node<'g>>,
    /// Whether the step may make a weak compare-exchange.
    pub has_weak_exchange: bool,
}

pub(super) struct Node<'g> {
    pub stmts: &'g [Stmt],
    pub next: Vec<usize>,
    pub fork: Fork<'g>,
}

/// How one of a node's `next` is picked.
pub(super) enum Fork<'g> {
    Jump,
    Branch(&'g Expr),
    Choose(Vec<&'g Expr>),
    /// The step ends at this boundary of the graph.
    Arrive(usize),
    /// The step ends with these statements.
    End(Vec<Stmt>),
    Stay,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Visit {
    block: BlockId,
    phase: Phase,
    /// Whether this is the spurious copy of a step, and its failure is yet to come.
    must_fail: bool,
}

impl<'g> Region<'g> {
    /// The region of the step that begins in `entry`. With `spurious`, it is the step in which a weak compare-exchange
    /// fails for no reason, and its other paths are blocked.
    pub fn new(graph: &'g Graph, entry: BlockId, phase: Phase, spurious: bool) -> Self {
        let mut visits = vec![Visit { block: entry, phase, must_fail: spurious }];
        let mut numbers = HashMap::from([(visits[0], 0)]);
        let mut region = Self { nodes: Vec::new(), has_weak_exchange: false };
        while let Some(&visit) = visits.get(region.nodes.len()) {
            let block = &graph[visit.block];
            region.has_weak_exchange |= matches!(block.exit, Exit::Weak(..));
            let (fork, next) = leave(graph, visit);
            let number = |visit| {
                *numbers.entry(visit).or_insert_with(|| {
                    visits.push(visit);
                    visits.len() - 1
                })
            };
            region.nodes.push(Node { stmts: &block.stmts, next: next.into_iter().map(number).collect(), fork });
        }
        region
    }
}

fn leave(graph: &Graph, visit: Visit) -> (Fork<'_>, Vec<Visit>) {
    let to = |block: &BlockId| Visit { block: *block, ..visit };
    let end = |fork| (if visit.must_fail { Fork::End(vec![Stmt::Choose(Vec::new())]) } else { fork }, Vec::new());
    match &graph[visit.block].exit {
        Exit::Weak(_, failure) if visit.must_fail => (Fork::Jump, vec![Visit { must_fail: false, ..to(failure) }]),
        Exit::Jump(next) | Exit::Weak(next, _) | Exit::Branch(Expr::Const(0), _, next) => (Fork::Jump, vec![to(next)]),
        Exit::Branch(Expr::Const(_), next, _) => (Fork::Jump, vec![to(next)]),
        Exit::Close(next) => (Fork::Jump, vec![Visit { phase: Phase::Closed, ..to(next) }]),
        Exit::Branch(condition, then, otherwise) => (Fork::Branch(condition), vec![to(then), to(otherwise)]),
        Exit::Choose(arms) => {
            let (guards, next) = arms.iter().map(|(guard, arm)| (guard, to(arm))).unzip();
            (Fork::Choose(guards), next)
        }
        &Exit::Boundary(number) => match graph.boundaries[number].kind.passed(visit.phase) {
            Some(phase) => (Fork::Jump, vec![Visit { phase, ..to(&graph.boundaries[number].steps[0].entry) }]),
            None => end(Fork::Arrive(number)),
        },
        &Exit::Goto(LocationId(location)) => end(Fork::End(vec![Stmt::Goto(LocationId(location))])),
        Exit::Fault => end(Fork::End(Vec::new())),
        Exit::Stay => end(Fork::Stay),
    }
}
