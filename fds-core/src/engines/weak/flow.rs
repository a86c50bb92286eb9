//! The control flow of a process: where each step can lead, and what it does on the way.

use crate::program::analysis::dataflow::backward;
use crate::program::instance::{ActorId, Instance, MoveId};
use crate::program::ir::{BinOp, Expr, LocationId, Node, Process, Stmt, Value, VarId, Write};

/// Whether the read-modify-write of a step writes, on one way through the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Updates {
    No,
    Yes,
    Maybe,
}

/// One way through a step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Edge {
    pub(super) step: usize,
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) updates: Updates,
    /// Whether a round of the process ends on it.
    pub(super) ends_round: bool,
    /// The variables that it counts up or down by one. One that it may count again is listed twice.
    pub(super) counts: Vec<VarId>,
}

/// The graph of a process's locations. It has every edge that a run can take, and perhaps more.
pub(super) struct Flow<'a> {
    pub(super) process: &'a Process,
    /// The edges, in the order of their steps.
    pub(super) edges: Vec<Edge>,
    /// The positions of the edges that leave each location.
    leaving: Vec<Vec<usize>>,
}

/// A way through a part of a step, with the condition under which its read-modify-write writes.
type Way<'a> = (Edge, Option<&'a Expr>);

impl<'a> Flow<'a> {
    pub(super) fn new(process: &'a Process) -> Self {
        let mut edges = Vec::new();
        for (step, from) in
            process.steps.iter().enumerate().flat_map(|(id, step)| step.at.iter().map(move |at| (id, at.0)))
        {
            let start = Edge { step, from, to: from, updates: Updates::No, ends_round: false, counts: Vec::new() };
            let mut ends = Vec::new();
            let stays = follow(&process.steps[step].body, vec![(start.clone(), None)], &mut ends);
            ends.extend(stays.into_iter().map(|(edge, _)| edge));
            edges.extend(if ends.is_empty() { vec![start] } else { distinct(ends) });
        }
        let mut leaving = vec![Vec::new(); process.locations.len()];
        edges.iter().enumerate().for_each(|(position, edge)| leaving[edge.from].push(position));
        Self { process, edges, leaving }
    }

    /// For each location, whether `start` reaches it by edges that pass the test. It reaches itself.
    pub(super) fn reached(&self, start: usize, usable: impl Fn(&Edge) -> bool) -> Vec<bool> {
        let (mut reached, mut pending) = (vec![false; self.leaving.len()], vec![start]);
        while let Some(at) = pending.pop() {
            if !std::mem::replace(&mut reached[at], true) {
                let edges = self.leaving[at].iter().map(|&edge| &self.edges[edge]);
                pending.extend(edges.filter(|edge| usable(edge)).map(|edge| edge.to));
            }
        }
        reached
    }

    /// What [`Flow::reached`] gives for each location.
    pub(super) fn closure(&self, usable: impl Fn(&Edge) -> bool) -> Vec<Vec<bool>> {
        (0..self.leaving.len()).map(|start| self.reached(start, &usable)).collect()
    }

    /// The least facts of one actor, by location, to which no edge adds anything. `transfer` is given an edge, a move
    /// that takes it, the fact after it, and the fact before it, to which it adds.
    pub(super) fn solve<F: Clone + PartialEq>(
        &self,
        moves: &[Vec<MoveId>],
        bottom: F,
        mut transfer: impl FnMut(&Edge, MoveId, &F, &mut F),
    ) -> Vec<F> {
        backward(self.process, bottom, |step, LocationId(from), facts, fact| {
            for edge in self.leaving[from].iter().map(|&edge| &self.edges[edge]).filter(|edge| edge.step == step.0) {
                moves[step.0].iter().for_each(|&id| transfer(edge, id, &facts[edge.to], fact));
            }
        })
    }
}

/// For each actor and each of its steps, the moves in which it takes that step.
pub(super) fn moves_by_step(instance: &Instance) -> Vec<Vec<Vec<MoveId>>> {
    let steps = |actor: ActorId| instance.program().processes[instance.actors[actor.0].process.0].steps.len();
    let mut moves: Vec<_> = instance.actor_ids().map(|actor| vec![Vec::new(); steps(actor)]).collect();
    for (id, each) in (0..).map(MoveId).zip(&instance.moves) {
        each.parts.iter().for_each(|part| moves[part.actor.0][part.step.0].push(id));
    }
    moves
}

/// The amount, 1 or -1, by which a write changes its own place, if it does that.
pub(super) fn count_of(write: &Write) -> Option<Value> {
    let Expr::Binary(op @ (BinOp::Add | BinOp::Sub), old, amount) = &write.value else { return None };
    let is_count = matches!(&**old, Expr::Read(place, _) if *place == write.place) && **amount == Expr::Const(1);
    is_count.then_some(if *op == BinOp::Add { 1 } else { -1 })
}

/// The variables that a statement counts up or down by one.
fn counted(node: Node<'_>) -> Vec<VarId> {
    let Node::Stmt(Stmt::Assign(writes)) = node else { return Vec::new() };
    writes.iter().filter(|write| count_of(write).is_some()).map(|write| write.place.var).collect()
}

/// Adds the ways through a block that end in a jump to `ends`, and returns those that run off its end.
fn follow<'a>(block: &'a [Stmt], mut ways: Vec<Way<'a>>, ends: &mut Vec<Edge>) -> Vec<Way<'a>> {
    for statement in block {
        match statement {
            Stmt::Goto(to) => ends.extend(ways.drain(..).map(|(edge, _)| Edge { to: to.0, ..edge })),
            Stmt::If(condition, then, otherwise) => {
                let given = |value: bool| ways.iter().map(|way| assuming(way, condition, value)).collect();
                ways = [follow(then, given(true), ends), follow(otherwise, given(false), ends)].concat();
            }
            Stmt::Choose(arms) => ways = arms.iter().flat_map(|(_, arm)| follow(arm, ways.clone(), ends)).collect(),
            Stmt::Loop(body) => {
                // A `Break` or `Continue` may skip any part of the body, so nothing is known of the writes there.
                let mut counts = Vec::new();
                body.iter().for_each(|inner| inner.walk(&mut |node| counts.extend(counted(node))));
                for (edge, when) in &mut ways {
                    edge.counts.extend(counts.iter().chain(&counts));
                    (edge.updates, *when) = (Updates::Maybe, Some(&Expr::TRUE));
                }
                follow(body, ways.clone(), ends);
            }
            Stmt::Assign(_) => {
                for var in counted(Node::Stmt(statement)) {
                    for (Edge { counts, .. }, _) in &mut ways {
                        counts.extend((counts.iter().filter(|&&other| other == var).count() < 2).then_some(var));
                        counts.sort_unstable();
                    }
                }
            }
            Stmt::Update(update) => {
                for (edge, when) in &mut ways {
                    let is_first = edge.updates == Updates::No && when.is_none();
                    edge.updates = match update.when {
                        Expr::Const(1) if is_first => Updates::Yes,
                        Expr::Const(0) if is_first => Updates::No,
                        _ => Updates::Maybe,
                    };
                    *when = Some(if is_first { &update.when } else { &Expr::TRUE });
                }
            }
            Stmt::Round => ways.iter_mut().for_each(|(edge, _)| edge.ends_round = true),
            Stmt::Break(_) | Stmt::Continue(_) => {}
            Stmt::Set(..) | Stmt::Clear(_) | Stmt::Fence(_) | Stmt::Wake { .. } => {}
            Stmt::Critical | Stmt::Assert(..) | Stmt::Pick(_) => {}
        }
        ways = distinct(ways);
    }
    ways
}

/// A way on which a condition has this value. That may tell whether its compare-exchange wrote.
fn assuming<'a>(way: &Way<'a>, condition: &Expr, value: bool) -> Way<'a> {
    let (edge, Some(when)) = way else { return way.clone() };
    let wrote = match (condition, when) {
        _ if edge.updates != Updates::Maybe || **when == Expr::TRUE => return way.clone(),
        _ if condition == *when => value,
        (Expr::Not(inner), _) => return assuming(way, inner, !value),
        (Expr::Binary(BinOp::Ne, a, b), Expr::Binary(BinOp::Eq, c, d)) if (a, b) == (c, d) => !value,
        _ => return way.clone(),
    };
    (Edge { updates: if wrote { Updates::Yes } else { Updates::No }, ..edge.clone() }, way.1)
}

fn distinct<T: PartialEq>(items: Vec<T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut kept, item| {
        kept.extend((!kept.contains(&item)).then_some(item));
        kept
    })
}
