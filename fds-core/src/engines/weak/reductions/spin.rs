//! Shortens bounded spin loops, such as `for _ in 0..100 { if free() { break; } }`.
//!
//! A *spin count* is a private variable that only counts by one, and is only compared with constants. While it is short
//! of the first of those constants, a turn of the loop is *early*: the count cannot change what the turn does. If early
//! turns have no effect, a run can do without all but the last few, so the count starts just short of its limit.
//! Whether they have an effect is seen during the search, which then begins again without this reduction.

use super::super::flow::{Flow, count_of};
use super::Location;
use super::local::{Observer, Observers, is_owed_now_and_then};
use crate::program::analysis::bounds::Bounds;
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::interp::Plain;
use crate::program::ir::{BinOp, Expr, Fairness, Node, ProcessId, Stmt, Ty, Value, VarId};

/// One spin count.
pub(in super::super) struct Spin {
    pub(in super::super) var: VarId,
    process: ProcessId,
    /// 1 if it counts up, and -1 if it counts down. The next two are multiplied by this.
    direction: Value,
    /// The value at which the shortened loop starts.
    start: Value,
    /// The last value that no comparison tells from those before it.
    last_early: Value,
    /// For each location, whether the count is live there.
    is_live: Vec<bool>,
    /// The variables that a turn may change without an effect, as they are dead when the next turn begins.
    scratch: Vec<VarId>,
    /// The turns that are skipped where the loop is longest.
    pub(in super::super) skipped: Value,
}

/// How the text of a process uses a variable.
#[derive(Default)]
struct Uses {
    reads: usize,
    /// The values that it is set to.
    starts: Vec<Value>,
    /// The amount of each count.
    counts: Vec<Value>,
    /// For each comparison, the value at which its two sides are equal.
    limits: Vec<Value>,
    is_set_otherwise: bool,
}

impl Spin {
    /// `None` if the variable is no spin count, or its loop is short already.
    pub(super) fn new(
        instance: &Instance,
        (process, flow): (ProcessId, &Flow<'_>),
        var: VarId,
        locations: &[Location],
        observers: &Observers,
    ) -> Option<Self> {
        let declared = &instance.program().vars[var.0];
        let is_counted = flow.edges.iter().any(|edge| edge.counts.contains(&var));
        let uses = (is_counted && declared.dims.is_empty() && matches!(declared.ty, Ty::Int(_)))
            .then(|| Uses::new(instance, process, var))?;
        let direction = uses.counts[0];
        let is_only_compared = uses.reads == uses.counts.len() + uses.limits.len();
        if uses.is_set_otherwise || !is_only_compared || uses.counts.iter().any(|&count| count != direction) {
            return None;
        }
        let is_live: Vec<_> = locations.iter().map(|location| !location.dead.contains(&var)).collect();
        let region: Vec<_> = (0..is_live.len()).filter(|&at| is_live[at]).collect();
        let head = head(flow, var, locations, &is_live)?;
        let steps = || flow.process.steps.iter().filter(|step| step.at.iter().any(|at| is_live[at.0]));
        let observed: Vec<_> = observers.telling_apart(process, &region).collect();
        if observed.contains(&Observer::Liveness)
            || observed.contains(&Observer::Step)
            || steps().any(is_owed_now_and_then)
        {
            return None;
        }
        // A run may need one early turn in which it leaves, one in which a premise holds, one for each strongly fair
        // step, and the turn by which it first comes to the head of the loop.
        let enters_elsewhere =
            flow.edges.iter().any(|edge| edge.counts.contains(&var) && !follows(flow, head, edge.from, var, &is_live));
        let strong = steps().filter(|step| step.fairness == Fairness::Strong).count();
        let kept = 1 + usize::from(observed.contains(&Observer::Premise)) + strong + usize::from(enters_elsewhere);

        // A count that leaves its range fails, so the end of the range is a limit too.
        let domain = instance.layout.cells[instance.layout.extents[var.0].first.0].domain;
        let end = if direction == 1 { domain.end } else { domain.start - 1 };
        let last_early = uses.limits.iter().chain([&end]).map(|limit| limit * direction).min()? - 1;
        let start = last_early - kept as Value;
        let skipped = start - uses.starts.iter().map(|start| start * direction).min()?;
        let scratch = locations[head].dead.clone();
        (skipped > 0 && !uses.limits.is_empty()).then_some(Self {
            var,
            process,
            direction,
            start,
            last_early,
            is_live,
            scratch,
            skipped,
        })
    }

    /// An actor's count, multiplied by the direction, if it is live.
    fn count(&self, instance: &Instance, cells: &[Value], actor: ActorId) -> Option<(CellId, Value)> {
        let is_own = instance.actors[actor.0].process == self.process;
        let cell = (is_own && self.is_live[instance.location(cells, actor).0])
            .then(|| instance.own_cells(actor, self.var))?
            .next()?;
        Some((cell, cells[cell.0] * self.direction))
    }

    pub(super) fn skip_turns(&self, instance: &Instance, cells: &mut Plain, actor: ActorId) {
        if let Some((cell, _)) = self.count(instance, &cells.state, actor).filter(|&(_, count)| count < self.start) {
            cells.set(cell, self.start * self.direction);
        }
    }

    pub(in super::super) fn is_live(&self, instance: &Instance, cells: &[Value], actor: ActorId) -> bool {
        self.count(instance, cells, actor).is_some()
    }

    /// Whether an actor is in an early turn.
    pub(in super::super) fn is_early(&self, instance: &Instance, cells: &[Value], actor: ActorId) -> bool {
        self.count(instance, cells, actor).is_some_and(|(_, count)| count < self.last_early)
    }

    /// Whether a turn of an actor may change this cell and still have no effect.
    pub(in super::super) fn may_change(&self, instance: &Instance, actor: ActorId, cell: CellId) -> bool {
        let cell = &instance.layout.cells[cell.0];
        cell.owner == Some(actor) && cell.var.is_none_or(|var| var == self.var || self.scratch.contains(&var))
    }
}

/// The location at which every turn begins: the one that follows each count, past any local steps.
fn head(flow: &Flow<'_>, var: VarId, locations: &[Location], is_live: &[bool]) -> Option<usize> {
    let (mut heads, mut seen, mut pending) = (Vec::new(), vec![false; locations.len()], Vec::new());
    for edge in &flow.edges {
        match edge.counts.iter().filter(|&&counted| counted == var).count() {
            0 => {}
            1 => pending.push(edge.to),
            _ => return None,
        }
    }
    while let Some(at) = pending.pop() {
        if !is_live[at] || std::mem::replace(&mut seen[at], true) {
            continue;
        }
        if !locations[at].is_local {
            heads.push(at);
            continue;
        }
        for edge in flow.edges.iter().filter(|edge| edge.from == at) {
            pending.push((!edge.counts.contains(&var)).then_some(edge.to)?);
        }
    }
    let merges = (0..locations.len()).all(|at| !is_live[at] || locations[at].may_merge);
    (heads.len() == 1 && (merges || seen.iter().filter(|&&is| is).count() == 1)).then(|| heads[0])
}

/// Whether a process that sets the count afresh passes the head before it can come to this location.
fn follows(flow: &Flow<'_>, head: usize, at: usize, var: VarId, is_live: &[bool]) -> bool {
    let reaches = flow.closure(|edge| edge.from != head && is_live[edge.to]);
    let sets = |step: usize| {
        let is_set = |write: &crate::program::ir::Write| write.place.var == var && count_of(write).is_none();
        flow.process.steps[step]
            .any(|node| matches!(node, Node::Stmt(Stmt::Assign(writes)) if writes.iter().any(is_set)))
    };
    let mut starts = Vec::new();
    flow.process.start.iter().for_each(|statement| {
        statement
            .walk(&mut |node| starts.extend(if let Node::Stmt(Stmt::Goto(to)) = node { Some(to.0) } else { None }));
    });
    let entries = flow.edges.iter().filter(|edge| !is_live[edge.from] || sets(edge.step)).map(|edge| edge.to);
    at == head || !entries.chain(starts).any(|entry| is_live[entry] && reaches[entry][at])
}

impl Uses {
    fn new(instance: &Instance, id: ProcessId, var: VarId) -> Self {
        let (process, indices) = (&instance.program().processes[id.0], &instance.members[id.0].indices);
        let mut bounds = Bounds::new(instance, indices.start..=(indices.end - 1).max(indices.start));
        let mut uses = Self::default();
        uses.starts.extend(
            instance.members[id.0].actors().flat_map(|actor| instance.own_cells(actor, var)).filter_map(|cell| {
                (instance.program().vars[var.0].role == crate::program::ir::Role::Local)
                    .then_some(instance.start[cell.0])
            }),
        );
        process.start.iter().for_each(|statement| statement.walk(&mut |node| uses.note(node, var, &mut bounds)));
        process.steps.iter().for_each(|step| step.walk(&mut |node| uses.note(node, var, &mut bounds)));
        uses
    }

    fn note(&mut self, node: Node<'_>, var: VarId, bounds: &mut Bounds<'_>) {
        match node {
            Node::Expr(Expr::Read(place, _)) if place.var == var => self.reads += 1,
            Node::Expr(Expr::Binary(BinOp::Eq | BinOp::Ne | BinOp::Lt | BinOp::Le | BinOp::Gt | BinOp::Ge, a, b)) => {
                for (side, other) in [(a, b), (b, a)] {
                    self.limits.extend(offset(side, var).and_then(|offset| Some(bounds.constant(other)? - offset)));
                }
            }
            Node::Stmt(Stmt::Assign(writes)) => {
                for write in writes.iter().filter(|write| write.place.var == var) {
                    match (count_of(write), bounds.constant(&write.value)) {
                        (Some(amount), _) => self.counts.push(amount),
                        (None, Some(value)) => self.starts.push(value),
                        (None, None) => self.is_set_otherwise = true,
                    }
                }
            }
            Node::Expr(_) | Node::Stmt(_) => {}
        }
    }
}

/// The constant that an expression adds to a variable, if that is all that it does.
fn offset(expr: &Expr, var: VarId) -> Option<Value> {
    match expr {
        Expr::Read(place, _) if place.var == var => Some(0),
        Expr::Binary(op @ (BinOp::Add | BinOp::Sub), left, right) => {
            let Expr::Const(amount) = **right else { return None };
            Some(offset(left, var)? + if *op == BinOp::Add { amount } else { -amount })
        }
        _ => None,
    }
}
