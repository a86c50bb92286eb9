//! The control flow of one actor: which moves can repeat, and what may still happen from each location.

use crate::program::instance::{ActorId, Instance, MoveId};
use crate::program::ir::{BinOp, Expr, Program, Role, Stmt, Write};

/// How a move can come to be taken again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Repetition {
    /// Only by way of a step that counts up a `for` loop or the rounds.
    Counted,
    Endless,
}

impl Repetition {
    pub(super) fn is_counted(self) -> bool {
        self == Self::Counted
    }
}

/// A way in which a move leads from one location to another.
#[derive(Clone, Copy, Debug)]
struct Edge {
    from: usize,
    by: MoveId,
    to: usize,
    counts: bool,
}

/// The effect of a move on bit sets that flow backwards: before it they are `adds | (after & keeps)`.
#[derive(Clone, Debug)]
pub(super) struct Transfer {
    pub(super) adds: Vec<u8>,
    pub(super) keeps: Vec<u8>,
}

impl Transfer {
    /// One that changes nothing.
    pub(super) fn new(width: usize) -> Self {
        Self { adds: vec![0; width], keeps: vec![u8::MAX; width] }
    }
}

/// The graph of an actor's locations. It has every edge that a run can take, and perhaps more.
pub(super) struct Flow {
    pub(super) actor: ActorId,
    locations: usize,
    /// Those of one move are consecutive.
    edges: Vec<Edge>,
}

impl Flow {
    pub(super) fn new(instance: &Instance, actor: ActorId) -> Self {
        let mut edges = Vec::new();
        for (by, taken) in (0..).map(MoveId).zip(&instance.moves) {
            let Some(part) = taken.parts.iter().find(|part| part.actor == actor) else { continue };
            let (step, mut exits) = (instance.step_of(part), Vec::new());
            let stays = exits_of(instance.program(), &step.body, false, &mut exits);
            for from in step.at.iter().map(|at| at.0) {
                let exits = exits.iter().copied().chain((stays || exits.is_empty()).then_some((from, false)));
                edges.extend(exits.map(|(to, counts)| Edge { from, by, to, counts }));
            }
        }
        Self { actor, locations: instance.actors[actor.0].moves_from.len(), edges }
    }

    /// The moves that lie on a cycle.
    pub(super) fn repeated_moves(&self) -> Vec<(MoveId, Repetition)> {
        let (any, uncounted) = (self.closure(|_| true), self.closure(|edge| !edge.counts));
        let repetition = |edge: &Edge| match (!edge.counts && uncounted[edge.to][edge.from], any[edge.to][edge.from]) {
            (true, _) => Some((edge.by, Repetition::Endless)),
            (false, repeats) => repeats.then_some((edge.by, Repetition::Counted)),
        };
        self.edges.iter().filter_map(repetition).collect()
    }

    /// For each location, the locations that it reaches by edges that pass the test.
    fn closure(&self, usable: impl Fn(&Edge) -> bool) -> Vec<Vec<bool>> {
        let mut next = vec![Vec::new(); self.locations];
        self.edges.iter().filter(|edge| usable(edge)).for_each(|edge| next[edge.from].push(edge.to));
        let reach = |start: usize| {
            let (mut reached, mut pending) = (vec![false; self.locations], vec![start]);
            while let Some(at) = pending.pop() {
                if !std::mem::replace(&mut reached[at], true) {
                    pending.extend(&next[at]);
                }
            }
            reached
        };
        (0..self.locations).map(reach).collect()
    }

    /// The least sets, by location, that satisfy every move's transfer.
    pub(super) fn solve(&self, width: usize, transfer: impl Fn(MoveId) -> Transfer) -> Vec<Vec<u8>> {
        let moves: Vec<_> =
            self.edges.chunk_by(|a, b| a.by == b.by).map(|edges| (edges, transfer(edges[0].by))).collect();
        let mut sets = vec![vec![0; width]; self.locations];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (edges, Transfer { adds, keeps }) in moves.iter().rev() {
                for (edge, column) in edges.iter().flat_map(|edge| (0..width).map(move |column| (edge, column))) {
                    let bits = adds[column] | (sets[edge.to][column] & keeps[column]);
                    changed |= bits & !sets[edge.from][column] != 0;
                    sets[edge.from][column] |= bits;
                }
            }
        }
        sets
    }
}

/// Lists the locations that a block jumps to, each with whether it has counted on the way. Returns whether the block
/// may end without a jump.
fn exits_of(program: &Program, block: &[Stmt], mut counted: bool, exits: &mut Vec<(usize, bool)>) -> bool {
    let counts = |statement: &Stmt| matches!(statement, Stmt::Assign(all) if all.iter().any(|w| is_count(program, w)));
    for statement in block {
        let goes_on = match statement {
            Stmt::Goto(to) => {
                exits.push((to.0, counted));
                false
            }
            Stmt::If(_, then, otherwise) => {
                let goes_on = [then, otherwise].map(|branch| exits_of(program, branch, counted, exits));
                counted |= (!goes_on[0] || then.iter().any(counts)) && (!goes_on[1] || otherwise.iter().any(counts));
                goes_on.contains(&true)
            }
            Stmt::Choose(arms) => arms.iter().fold(false, |any, (_, arm)| exits_of(program, arm, counted, exits) | any),
            Stmt::Loop(body) => {
                exits_of(program, body, counted, exits);
                true
            }
            _ => {
                counted |= counts(statement);
                true
            }
        };
        if !goes_on {
            return false;
        }
    }
    true
}

/// Whether a write adds one to the variable of a `for` loop, or to the hidden count of rounds.
fn is_count(program: &Program, write: &Write) -> bool {
    let Expr::Binary(BinOp::Add, old, step) = &write.value else { return false };
    matches!(program.vars[write.place.var.0].role, Role::Counter | Role::Hidden)
        && matches!(&**old, Expr::Read(place, _) if *place == write.place)
        && **step == Expr::Const(1)
}
