//! What the memory model has to track for one instance.

use std::ops::Range;

use super::flow::Flow;
use super::memory::{Loc, MOST_HISTORY};
use super::mode::Mode;
use super::outlook::{self, Outlook};
use super::shape::Shape;
use crate::options::{Memory, Options};
use crate::program::analysis::accesses::{Class, Footprints, Kind, Touch};
use crate::program::instance::{ActorId, CellId, Instance};
use crate::program::ir::{Access, Domain, Order, OrderId};

/// The overwritten values that are kept by default of a variable that may be written for ever.
const ENDLESS_HISTORY: usize = 2;

/// The same for a variable that is written again only by a `for` loop or under `rounds`.
const COUNTED_HISTORY: usize = 8;

/// How the model treats a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tracked {
    /// As a plain value: no second process could tell the difference.
    Not,
    Location(Loc),
    /// Indexes [`Plan::data`].
    Data(usize),
}

/// An atomic cell through which processes communicate.
#[derive(Clone, Debug)]
pub(super) struct Location {
    pub(super) cell: CellId,
    /// The values of its messages.
    pub(super) domain: Domain,
    /// The overwritten values that are kept.
    pub(super) history: usize,
    pub(super) holds_stamp: bool,
}

/// A data cell on which processes may race. Its marks are columns of a clock.
#[derive(Clone, Debug)]
pub(super) struct DataCell {
    /// The mark of its last write. Those of each reader's last read follow it.
    pub(super) mark: usize,
    pub(super) readers: Vec<ActorId>,
}

impl DataCell {
    pub(super) fn read_marks(&self) -> impl Iterator<Item = (usize, ActorId)> + '_ {
        (self.mark + 1..).zip(self.readers.iter().copied())
    }
}

/// Everything about the memory of an instance that does not depend on the state.
pub(super) struct Plan<'a> {
    pub(super) instance: &'a Instance,
    pub(super) footprints: Footprints,
    pub(super) shape: Shape,
    /// By cell, with one more for that of `critical`.
    pub(super) tracked: Vec<Tracked>,
    pub(super) locations: Vec<Location>,
    pub(super) data: Vec<DataCell>,
    /// By move.
    pub(super) modes: Vec<Mode>,
    /// By actor and by location in its code.
    pub(super) outlooks: Vec<Vec<Outlook>>,
    /// Then there is no history, and none is missed.
    pub(super) all_seq_cst: bool,
}

/// Who may access one cell.
#[derive(Clone, Default)]
struct Users {
    readers: Vec<ActorId>,
    writers: Vec<ActorId>,
}

impl Users {
    fn may_conflict(&self) -> bool {
        self.writers.iter().any(|writer| self.readers.iter().chain(&self.writers).any(|other| other != writer))
    }
}

impl<'a> Plan<'a> {
    /// Without `races`, data cells are not tracked.
    pub(super) fn new(instance: &'a Instance, options: &Options, races: bool) -> Self {
        let footprints = Footprints::new(instance);
        let mut plan = Self {
            instance,
            shape: Shape::default(),
            tracked: vec![Tracked::Not; footprints.classes.len()],
            footprints,
            locations: Vec::new(),
            data: Vec::new(),
            modes: Vec::new(),
            outlooks: Vec::new(),
            all_seq_cst: options.memory == Memory::SeqCst || instance.program().first_weak_ordering().is_none(),
        };
        let flows: Vec<_> = instance.actor_ids().map(|actor| Flow::new(instance, actor)).collect();
        let marks = plan.track(races);
        plan.bound_history(&flows, options.history);
        plan.shape = plan.shape(marks);
        let moves = instance.moves.iter().zip(&plan.footprints.touches);
        plan.modes = moves.map(|(taken, touches)| Mode::of(instance, taken, touches)).collect();
        plan.outlooks = flows.iter().map(|flow| outlook::along(&plan, flow)).collect();
        plan
    }

    pub(super) fn order(&self, id: OrderId) -> Order {
        if self.all_seq_cst { Order::SeqCst } else { self.instance.program().orderings[id.0].order }
    }

    /// The ordering of a read or write, and whether it is always of the newest value.
    pub(super) fn manner(&self, mode: &Mode, cell: CellId, access: Access) -> (Order, bool) {
        let order = match access {
            _ if self.footprints.classes[cell.0] == Class::Signal => return (Order::AcqRel, true),
            Access::Futex => return (Order::Relaxed, true),
            Access::Bare => Order::SeqCst,
            Access::Atomic(id) => self.order(id),
        };
        (order, mode.pins(cell, order))
    }

    pub(super) fn all_locations(&self) -> Range<Loc> {
        0..self.locations.len()
    }

    pub(super) fn touches(&self) -> impl Iterator<Item = &Touch> {
        self.footprints.touches.iter().flatten()
    }

    fn users(&self) -> Vec<Users> {
        let mut users = vec![Users::default(); self.tracked.len()];
        for (taken, touches) in self.instance.moves.iter().zip(&self.footprints.touches) {
            for (touch, cell) in touches.iter().flat_map(|touch| touch.cells.iter().map(move |cell| (touch, cell))) {
                let Users { readers, writers } = &mut users[cell.0];
                for (list, _) in
                    [(readers, touch.kind.reads()), (writers, touch.kind.writes())].into_iter().filter(|l| l.1)
                {
                    list.extend(taken.parts.iter().map(|part| part.actor));
                    list.sort_unstable();
                    list.dedup();
                }
            }
        }
        users
    }

    /// Numbers the locations and the data cells, and returns how many marks those need.
    fn track(&mut self, races: bool) -> usize {
        let (layout, mut marks) = (&self.instance.layout, 0);
        for (cell, users) in (0..).map(CellId).zip(self.users()).filter(|(_, users)| users.may_conflict()) {
            if self.footprints.classes[cell.0] != Class::Data {
                let holds_stamp = layout.stamps.contains(&cell);
                let domain = layout.cells[cell.0].domain;
                let domain = if holds_stamp { Domain { end: u32::MAX.into(), ..domain } } else { domain };
                self.tracked[cell.0] = Tracked::Location(self.locations.len());
                self.locations.push(Location { cell, domain, history: MOST_HISTORY, holds_stamp });
            } else if races {
                let mark = marks;
                marks += 1 + users.readers.len();
                self.tracked[cell.0] = Tracked::Data(self.data.len());
                self.data.push(DataCell { mark, readers: users.readers });
            }
        }
        marks
    }

    fn bound_history(&mut self, flows: &[Flow], asked: Option<usize>) {
        for location in &mut self.locations {
            location.history = if self.all_seq_cst { 0 } else { asked.unwrap_or(MOST_HISTORY).min(MOST_HISTORY) };
        }
        if asked.is_some() {
            return;
        }
        for (id, repetition) in flows.iter().flat_map(Flow::repeated_moves) {
            let history = if repetition.is_counted() { COUNTED_HISTORY } else { ENDLESS_HISTORY };
            let writes = self.footprints.touches[id.0].iter().filter(|touch| touch.kind.writes());
            for cell in writes.flat_map(|touch| &touch.cells) {
                if let Tracked::Location(x) = self.tracked[cell.0] {
                    self.locations[x].history = self.locations[x].history.min(history);
                }
            }
        }
    }

    fn shape(&self, marks: usize) -> Shape {
        let (mut fences, mut seq_cst_fences, mut seq_cst_cells) = (false, false, Vec::new());
        for touch in self.touches().filter(|touch| touch.class == Class::Atomic && !self.all_seq_cst) {
            let is_seq_cst = |id| self.order(id) == Order::SeqCst;
            let seq_cst = match touch.kind {
                Kind::Fence(id) => {
                    fences = true;
                    seq_cst_fences |= is_seq_cst(id);
                    false
                }
                Kind::Read(Access::Atomic(id)) | Kind::Write(Access::Atomic(id)) => is_seq_cst(id),
                Kind::Read(access) | Kind::Write(access) => access == Access::Bare,
                Kind::Update { success, failure } => is_seq_cst(success) || failure.is_some_and(is_seq_cst),
            };
            seq_cst_cells.extend(touch.cells.iter().filter(|cell| seq_cst && self.tracked[cell.0] != Tracked::Not));
        }
        // Coherence alone orders the SeqCst accesses of a single location.
        let seq_cst_accesses = seq_cst_cells.iter().any(|cell: &CellId| *cell != seq_cst_cells[0]);
        Shape {
            actors: self.instance.actors.len(),
            marks,
            locations: self.locations.len(),
            fences,
            seq_cst: seq_cst_fences || seq_cst_accesses,
            seq_cst_fences,
        }
    }
}
