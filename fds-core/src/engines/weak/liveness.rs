//! What an actor may still do with memory, from each location in its code. Whatever no actor can use is forgotten.

use super::flow::{Flow, Transfer};
use super::memory::Loc;
use super::plan::{Plan, Tracked};
use crate::program::analysis::accesses::{Kind, Touch};
use crate::program::instance::{CellId, MoveId};
use crate::program::ir::{Access, Order};

// The bits of `Outlook::accesses`, each about one location.

/// It may load an overwritten value, before it next writes the location or sees its newest value.
pub(super) const LOADS: u8 = 1;
/// By then it may write before the end of the modification order.
pub(super) const PLACES: u8 = 1 << 1;
/// One of those accesses may be weaker than `SeqCst`.
pub(super) const WEAKLY: u8 = 1 << 2;
/// It may read the location.
pub(super) const READS: u8 = 1 << 3;
/// It may do so before it next stores to it.
pub(super) const READS_FIRST: u8 = 1 << 4;
/// It may synchronise with a write to the location.
pub(super) const ACQUIRES: u8 = 1 << 5;
/// It may do so before it next stores to it.
pub(super) const ACQUIRES_FIRST: u8 = 1 << 6;

// The bits of `Outlook::columns`.

/// It may itself need a column of its clock.
pub(super) const USES: u8 = 1;
/// It may need the column, or hand it on.
const EXPOSES: u8 = 1 << 1;

// The bits of `Outlook::habits`.

/// It may run an acquire fence.
pub(super) const FENCES: u8 = 1;
/// It may write without releasing, and so publish its last release fence.
pub(super) const WRITES_RELAXED: u8 = 1 << 1;
/// It may touch a location or run a fence.
const IS_ACTIVE: u8 = 1 << 2;

/// The future of an actor at one point of its code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Outlook {
    /// By location.
    pub(super) accesses: Box<[u8]>,
    /// By mark, then by location.
    pub(super) columns: Vec<u8>,
    pub(super) habits: u8,
    /// For each column of a clock, all ones if the actor has no use for it and otherwise 0.
    pub(super) dead: Box<[u8]>,
    /// Locations that only read-modify-writes write, each with the columns that the actor has no use for until it has
    /// acquired from there. The clocks of such a location only grow, so the actor may as well learn those now.
    pub(super) sure_to_acquire: Vec<(Loc, Vec<usize>)>,
}

/// The outlook at each location of an actor's code.
pub(super) fn along(plan: &Plan<'_>, flow: &Flow) -> Vec<Outlook> {
    let (shape, analysis) = (&plan.shape, Analysis { plan, flow });
    let habits = flow.solve(1, |id| analysis.habits(id));
    let fences = habits.iter().any(|habits| habits[0] & FENCES != 0);
    let accesses = flow.solve(shape.locations, |id| analysis.accesses(id, fences));
    let width = shape.view().end;
    let columns = flow.solve(width, |id| analysis.columns(id));
    let mut outlooks: Vec<_> = (accesses.into_iter().zip(columns).zip(habits))
        .map(|((accesses, columns), habits)| {
            let is_live = |c: usize| columns.get(c).map_or(habits[0] & IS_ACTIVE, |bits| bits & EXPOSES) != 0;
            let dead = (0..shape.clock_width()).map(|c| if is_live(c) { 0 } else { u8::MAX }).collect();
            Outlook { accesses: accesses.into(), columns, habits: habits[0], dead, sure_to_acquire: Vec::new() }
        })
        .collect();
    for x in plan.all_locations().filter(|&x| analysis.is_only_updated(x)) {
        let before = flow.solve(width, |id| analysis.columns_before_acquiring(id, x));
        for (outlook, before) in outlooks.iter_mut().zip(before) {
            let later: Vec<_> = (0..width).filter(|&c| outlook.columns[c] & !before[c] & EXPOSES != 0).collect();
            outlook.sure_to_acquire.extend((!later.is_empty()).then_some((x, later)));
        }
    }
    outlooks
}

/// Gives the transfer of each move, for each part of an outlook.
struct Analysis<'a> {
    plan: &'a Plan<'a>,
    flow: &'a Flow,
}

impl Analysis<'_> {
    fn touches(&self, id: MoveId) -> &[Touch] {
        &self.plan.footprints.touches[id.0]
    }

    fn is_shared_action(&self, id: MoveId) -> bool {
        self.plan.instance.moves[id.0].parts.len() > 1
    }

    /// The locations that an access may reach.
    fn locations<'t>(&'t self, touch: &'t Touch) -> impl Iterator<Item = (CellId, Loc)> + 't {
        touch.cells.iter().filter_map(|&cell| match self.plan.tracked[cell.0] {
            Tracked::Location(x) => Some((cell, x)),
            _ => None,
        })
    }

    /// The ways in which an access may go.
    fn ways(&self, id: MoveId, kind: Kind, cell: CellId) -> Vec<Way> {
        let way = |access, reads, writes| {
            let (order, pinned) = self.plan.manner(&self.plan.modes[id.0], cell, access);
            Way { order, pinned, reads, writes }
        };
        match kind {
            Kind::Read(access) => vec![way(access, true, false)],
            Kind::Write(access) => vec![way(access, false, true)],
            Kind::Update { success, failure } => {
                let fails = failure.map(|failure| way(Access::Atomic(failure), true, false));
                fails.into_iter().chain([way(Access::Atomic(success), true, true)]).collect()
            }
            Kind::Fence(_) => Vec::new(),
        }
    }

    fn all_ways<'t>(&'t self, id: MoveId, touch: &'t Touch) -> impl Iterator<Item = Way> + 't {
        self.locations(touch).flat_map(move |(cell, _)| self.ways(id, touch.kind, cell))
    }

    fn habits(&self, id: MoveId) -> Transfer {
        let mut transfer = Transfer::new(1);
        transfer.adds[0] = when(self.is_shared_action(id), IS_ACTIVE);
        for touch in self.touches(id) {
            if let Kind::Fence(order) = touch.kind {
                transfer.adds[0] |= IS_ACTIVE | when(self.plan.order(order).acquires(), FENCES);
            }
            for way in self.all_ways(id, touch) {
                transfer.adds[0] |= IS_ACTIVE | when(way.writes && !way.order.releases(), WRITES_RELAXED);
            }
        }
        transfer
    }

    /// `fences` says whether the actor has an acquire fence, which makes any read acquire in the end.
    fn accesses(&self, id: MoveId, fences: bool) -> Transfer {
        let mut transfer = Transfer::new(self.plan.shape.locations);
        for (touch, (cell, x)) in self.touches(id).iter().flat_map(|t| self.locations(t).map(move |at| (t, at))) {
            let ways = self.ways(id, touch.kind, cell);
            for way in &ways {
                let free = if way.writes { PLACES } else { LOADS } | when(way.order != Order::SeqCst, WEAKLY);
                let acquiring = when(fences || way.order.acquires(), ACQUIRES | ACQUIRES_FIRST);
                transfer.adds[x] |= when(!way.pinned, free) | when(way.reads, READS | READS_FIRST | acquiring);
            }
            let moves_on = when(ways.iter().all(|way| way.writes || way.pinned), LOADS | PLACES | WEAKLY);
            let stores = when(!touch.kind.reads(), READS_FIRST | ACQUIRES_FIRST);
            transfer.keeps[x] &= !when(touch.certain, moves_on | stores);
        }
        transfer
    }

    fn columns(&self, id: MoveId) -> Transfer {
        let view = self.plan.shape.view();
        let mut transfer = Transfer::new(view.end);
        let mut publishes = self.is_shared_action(id);
        for touch in self.touches(id) {
            publishes |= matches!(touch.kind, Kind::Fence(order) if self.plan.order(order).releases());
            publishes |= self.all_ways(id, touch).any(|way| way.writes && way.order.releases());
            for cell in &touch.cells {
                match self.plan.tracked[cell.0] {
                    Tracked::Not => {}
                    Tracked::Location(x) => transfer.adds[view.start + x] = USES | EXPOSES,
                    Tracked::Data(data) => {
                        let data = &self.plan.data[data];
                        let reads = data.read_marks().filter(|&(_, by)| touch.kind.writes() && by != self.flow.actor);
                        reads.map(|(mark, _)| mark).chain([data.mark]).for_each(|c| transfer.adds[c] = USES | EXPOSES);
                    }
                }
            }
        }
        transfer.adds.iter_mut().for_each(|bits| *bits |= when(publishes, EXPOSES));
        transfer
    }

    /// As [`Analysis::columns`], up to the next move that is sure to begin by acquiring from `x`.
    fn columns_before_acquiring(&self, id: MoveId, x: Loc) -> Transfer {
        let acquires = |touch: &Touch| {
            touch.certain
                && touch.cells == [self.plan.locations[x].cell]
                && self.all_ways(id, touch).all(|way| way.reads && way.order.acquires())
        };
        if self.is_shared_action(id) || !self.touches(id).first().is_some_and(acquires) {
            return self.columns(id);
        }
        let view = self.plan.shape.view();
        let mut transfer = Transfer { keeps: vec![0; view.end], ..Transfer::new(view.end) };
        transfer.adds[view.start + x] = USES | EXPOSES;
        transfer
    }

    fn is_only_updated(&self, x: Loc) -> bool {
        let cell = self.plan.locations[x].cell;
        !self.plan.touches().any(|touch| matches!(touch.kind, Kind::Write(_)) && touch.cells.contains(&cell))
    }
}

/// One way in which an access may go. A compare-exchange has two.
#[derive(Clone, Copy)]
struct Way {
    order: Order,
    /// It is always of the newest value.
    pinned: bool,
    reads: bool,
    writes: bool,
}

fn when(condition: bool, bits: u8) -> u8 {
    if condition { bits } else { 0 }
}
