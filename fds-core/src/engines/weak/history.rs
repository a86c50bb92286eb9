//! How many overwritten values of each atomic the exact model keeps, unless the user says.
//!
//! An atomic that is written for ever keeps as many as one round of one process can write, so that a reader can miss a
//! whole round. A retry loop counts once, and a counted loop as often as it can turn.

use super::flow::{Edge, Flow, Updates};
use super::setup::Setup;
use crate::memory::exact::MAX_HISTORY;
use crate::program::analysis::accesses::Kind;
use crate::program::instance::ActorId;
use crate::program::ir::{Expr, Node, Role, Stmt, VarId};

/// The least history of an atomic that may be written for ever.
const ENDLESS_HISTORY: usize = 2;

/// The least history of an atomic that is written again only by a `for` loop or under `rounds`.
const COUNTED_HISTORY: usize = 8;

/// The turns that are assumed of a loop whose counter has too wide a range to tell.
const UNKNOWN_TURNS: usize = 16;

/// The default history of each atomic.
pub(super) fn defaults(setup: &Setup<'_>) -> Vec<usize> {
    let (mut least, mut in_a_round) = (vec![MAX_HISTORY; setup.atomics.len()], vec![0; setup.atomics.len()]);
    for (flow, members) in setup.flows.iter().zip(&setup.instance.members) {
        let loops = Loops::new(setup, flow);
        for actor in members.actors() {
            for (x, writes) in loops.writes_by_atomic(actor).into_iter().enumerate().filter(|(_, w)| !w.is_empty()) {
                let floors = writes.iter().map(|&(edge, _)| loops.least_history(&flow.edges[edge]));
                least[x] = floors.fold(least[x], usize::min);
                in_a_round[x] = in_a_round[x].max(loops.most_in_a_round(&writes));
            }
        }
    }
    least.into_iter().zip(in_a_round).map(|(least, written)| least.max(written).min(MAX_HISTORY)).collect()
}

/// The loops of one process.
struct Loops<'a> {
    setup: &'a Setup<'a>,
    flow: &'a Flow<'a>,
    /// Which locations each reaches: at all, without counting a `for` loop or the rounds, and within one round.
    ever: Vec<Vec<bool>>,
    uncounted: Vec<Vec<bool>>,
    in_round: Vec<Vec<bool>>,
}

impl<'a> Loops<'a> {
    fn new(setup: &'a Setup<'a>, flow: &'a Flow<'a>) -> Self {
        let uncounted = flow.closure(|edge| !is_counted(setup, edge));
        let in_round = flow.closure(|edge| !ends_round(setup, edge));
        Self { setup, flow, ever: flow.closure(|_| true), uncounted, in_round }
    }

    /// The least history of an atomic that this edge writes.
    fn least_history(&self, edge: &Edge) -> usize {
        match (!is_counted(self.setup, edge) && self.uncounted[edge.to][edge.from], self.ever[edge.to][edge.from]) {
            (true, _) => ENDLESS_HISTORY,
            (false, true) => COUNTED_HISTORY,
            (false, false) => MAX_HISTORY,
        }
    }

    /// Whether an edge lies on a loop within a round.
    fn is_inner(&self, edge: &Edge) -> bool {
        !ends_round(self.setup, edge) && self.in_round[edge.to][edge.from]
    }

    fn share_a_loop(&self, one: usize, other: usize) -> bool {
        self.in_round[one][other] && self.in_round[other][one]
    }

    /// For each atomic, the edges on which an actor may write it, each with how often it does so in a round.
    fn writes_by_atomic(&self, actor: ActorId) -> Vec<Vec<(usize, usize)>> {
        let mut writes = vec![Vec::new(); self.setup.atomics.len()];
        for (position, edge) in self.flow.edges.iter().enumerate() {
            let touches = self.setup.moves[actor.0][edge.step].iter().flat_map(|&id| self.setup.touches(id));
            for touch in touches.filter(|touch| touch.kind.writes()) {
                let is_update = matches!(touch.kind, Kind::Update { .. });
                let times = match self.is_inner(edge) {
                    _ if is_update && edge.updates == Updates::No => continue,
                    // A `swap` that is retried writes one value again and again, and its last turn leaves the loop.
                    true if is_update && self.is_retried_swap(edge) => 0,
                    true if touch.cells.len() == 1 => self.turns(edge.from),
                    true | false => 1,
                };
                let atomics = touch.cells.iter().filter_map(|&cell| self.setup.atomic(cell));
                atomics.for_each(|x| writes[x].push((position, times)));
            }
        }
        writes
    }

    fn is_retried_swap(&self, edge: &Edge) -> bool {
        let is_constant = |node: Node<'_>| matches!(node, Node::Stmt(Stmt::Update(update)) if update.when == Expr::TRUE && matches!(update.new, Expr::Const(_)));
        self.flow.process.steps[edge.step].any(is_constant)
            && self.flow.edges.iter().any(|other| other.step == edge.step && !self.is_inner(other))
    }

    /// How often the loops through a location can turn, going by the variables that they count.
    fn turns(&self, at: usize) -> usize {
        let inner = self.flow.edges.iter().filter(|edge| self.is_inner(edge) && self.share_a_loop(edge.from, at));
        let counters: std::collections::BTreeSet<_> = inner.flat_map(|edge| &edge.counts).collect();
        let layout = &self.setup.instance.layout;
        let values = |var: &VarId| layout.cells.get(layout.extents[var.0].first.0).map_or(1, |cell| cell.domain.len());
        let turns = |var| if values(var) <= MAX_HISTORY as u128 { values(var) as usize } else { UNKNOWN_TURNS };
        counters.into_iter().map(turns).fold(1, |all, turns| (all * turns).min(MAX_HISTORY))
    }

    /// The most writes on a way through one round, given those of each edge.
    fn most_in_a_round(&self, writes: &[(usize, usize)]) -> usize {
        let edges = &self.flow.edges;
        let on = |position: usize| writes.iter().filter(|&&(edge, _)| edge == position).map(|&(_, times)| times).sum();
        // A step counts once in a loop, however many of its ways stay there.
        let looping = |at: usize| {
            let inner =
                writes.iter().filter(|(e, _)| self.is_inner(&edges[*e]) && self.share_a_loop(edges[*e].from, at));
            let steps: std::collections::BTreeMap<_, usize> = inner.map(|&(e, _)| (edges[e].step, on(e))).collect();
            steps.into_values().sum::<usize>()
        };
        let mut order: Vec<_> = (0..edges.len()).filter(|&position| !self.is_inner(&edges[position])).collect();
        order.sort_by_cached_key(|&position| self.in_round[edges[position].from].iter().filter(|&&is| is).count());
        // Each location's entry is the most from leaving its loop to the end of the round. Later ones come first.
        let mut after = vec![0; self.in_round.len()];
        for position in order {
            let edge = &edges[position];
            let rest = if ends_round(self.setup, edge) { 0 } else { looping(edge.to) + after[edge.to] };
            for at in (0..after.len()).filter(|&at| self.share_a_loop(at, edge.from)) {
                after[at] = after[at].max(on(position) + rest);
            }
        }
        (0..after.len()).map(|at| looping(at) + after[at]).max().unwrap_or(0)
    }
}

/// Whether an edge counts a `for` loop or the rounds.
fn is_counted(setup: &Setup<'_>, edge: &Edge) -> bool {
    edge.counts.iter().any(|var| matches!(setup.instance.program().vars[var.0].role, Role::Counter | Role::Hidden))
}

/// Whether a round ends on an edge. Under `rounds(k)`, a hidden variable counts them.
fn ends_round(setup: &Setup<'_>, edge: &Edge) -> bool {
    edge.ends_round || edge.counts.iter().any(|var| setup.instance.program().vars[var.0].role == Role::Hidden)
}
