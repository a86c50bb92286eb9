//! What the memory model has to track for one instance, whichever form of it is searched.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use super::flow::{self, Flow};
use super::mode::Mode;
use crate::check::job::Job;
use crate::memory::{AtomicId, DataCell, ThreadId, exact};
use crate::options::Memory;
use crate::program::analysis::accesses::{Class, Footprints, Kind, Touch};
use crate::program::analysis::footprint::cells_given;
use crate::program::instance::{ActorId, CellId, Instance, MoveId};
use crate::program::ir::{Access, Node, OrderId, Step, Stmt, VarId};
use crate::search::{Lease, StopReason};

/// With more cells than this that processes may share, only those that some run writes are tracked.
const MAX_EAGER_CELLS: usize = 128;

/// How the model treats a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tracked {
    /// As a plain value, since no second process could tell the difference.
    Not,
    /// As a plain value, since no search has seen it written yet.
    Unwritten,
    Atomic(AtomicId),
    /// The position of a data cell in [`Setup::data`].
    Data(usize),
}

/// What a search needs of the model beyond the orderings.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs<'a> {
    /// Whether data cells are tracked for races.
    pub(super) races: bool,
    /// Whether marks are set aside to look for load buffering races.
    pub(super) watches: bool,
    /// The cells that are known to be written, if the search can begin again when it finds more.
    pub(super) written: Option<&'a BTreeSet<CellId>>,
}

/// Everything about the memory of an instance that does not depend on the state.
pub(super) struct Setup<'a> {
    pub(super) instance: &'a Instance,
    pub(super) footprints: Footprints,
    /// How each cell is treated, with one more entry for that of `critical`.
    pub(super) tracked: Vec<Tracked>,
    /// The cell of each atomic.
    pub(super) atomics: Vec<CellId>,
    pub(super) data: Vec<(CellId, DataCell)>,
    pub(super) marks: usize,
    pub(super) watches: bool,
    /// The mode of each move.
    pub(super) modes: Vec<Mode>,
    /// The control flow of each process.
    pub(super) flows: Vec<Flow<'a>>,
    /// The moves of each actor, by step.
    pub(super) moves: Vec<Vec<Vec<MoveId>>>,
    /// Whether every ordering counts as `SeqCst`. Then there is no history, and none is missed.
    pub(super) all_seq_cst: bool,
    _lease: Lease,
}

/// One way in which an access may go. A compare-exchange has two.
#[derive(Clone, Copy)]
pub(super) struct Way {
    pub(super) atomic: AtomicId,
    pub(super) order: Ordering,
    /// Whether it always uses the newest write.
    pub(super) is_pinned: bool,
    pub(super) is_wait: bool,
    pub(super) reads: bool,
    pub(super) writes: bool,
}

/// The actors that may access one cell.
#[derive(Clone, Default)]
struct Users {
    readers: BTreeSet<ActorId>,
    writers: BTreeSet<ActorId>,
}

impl Users {
    fn may_conflict(&self) -> bool {
        self.writers.iter().any(|writer| self.readers.iter().chain(&self.writers).any(|other| other != writer))
    }
}

impl<'a> Setup<'a> {
    pub(super) fn new(job: &Job<'a>, needs: Needs<'_>) -> Result<Self, StopReason> {
        let (instance, program) = (job.instance, job.instance.program());
        let (footprints, mut lease) = Footprints::within(instance, job.budget)?;
        let users = users(job, &footprints, &mut lease)?;
        let mut setup = Self {
            instance,
            tracked: vec![Tracked::Not; footprints.classes.len()],
            atomics: Vec::new(),
            data: Vec::new(),
            marks: if needs.watches { exact::WATCH_MARKS } else { 0 },
            watches: needs.watches,
            modes: instance.moves.iter().zip(&footprints.touches).map(|(m, t)| Mode::of(instance, m, t)).collect(),
            flows: program.processes.iter().map(Flow::new).collect(),
            moves: flow::moves_by_step(instance),
            all_seq_cst: job.options.memory == Memory::SeqCst || program.first_weak_ordering().is_none(),
            footprints,
            _lease: lease,
        };
        setup.track(users, needs);
        Ok(setup)
    }

    /// Numbers the atomics, the data cells and their marks.
    fn track(&mut self, users: Vec<Users>, needs: Needs<'_>) {
        let is_data = |cell: CellId| self.footprints.classes[cell.0] == Class::Data;
        let shared =
            (0..).map(CellId).zip(users).filter(|(c, users)| users.may_conflict() && (needs.races || !is_data(*c)));
        let shared: Vec<_> = shared.collect();
        let written = needs.written.filter(|_| shared.len() > MAX_EAGER_CELLS);
        for (cell, users) in shared {
            self.tracked[cell.0] = if written.is_some_and(|written| !written.contains(&cell)) {
                Tracked::Unwritten
            } else if is_data(cell) {
                let readers: Vec<_> = users.readers.iter().map(|actor| ThreadId(actor.0)).collect();
                let mark = self.marks;
                self.marks += 1 + readers.len();
                self.data.push((cell, DataCell { mark, readers }));
                Tracked::Data(self.data.len() - 1)
            } else {
                self.atomics.push(cell);
                Tracked::Atomic(self.atomics.len() - 1)
            };
        }
    }

    pub(super) fn order(&self, id: OrderId) -> Ordering {
        if self.all_seq_cst { Ordering::SeqCst } else { self.instance.program().orderings[id.0].order.in_std() }
    }

    /// The ordering of a read or write, and whether it always uses the newest write.
    pub(super) fn manner(&self, id: MoveId, cell: CellId, access: Access) -> (Ordering, bool) {
        let order = match access {
            _ if self.footprints.classes[cell.0] == Class::Signal => return (Ordering::AcqRel, true),
            Access::Futex => return (Ordering::Relaxed, self.all_seq_cst),
            Access::Bare => Ordering::SeqCst,
            Access::Atomic(id) => self.order(id),
        };
        (order, self.modes[id.0].pins(cell, order))
    }

    pub(super) fn touches(&self, id: MoveId) -> &[Touch] {
        &self.footprints.touches[id.0]
    }

    /// Each access of each move.
    pub(super) fn all_touches(&self) -> impl Iterator<Item = (MoveId, &Touch)> {
        self.instance.move_ids().flat_map(|id| self.touches(id).iter().map(move |touch| (id, touch)))
    }

    /// The ways in which an access of a move may go, on each atomic that it may reach.
    pub(super) fn ways(&self, id: MoveId, touch: &Touch) -> Vec<Way> {
        let accesses = match touch.kind {
            Kind::Read(access) => vec![(access, true, false)],
            Kind::Write(access) => vec![(access, false, true)],
            Kind::Update { success, failure } => {
                let fails = failure.map(|failure| (Access::Atomic(failure), true, false));
                fails.into_iter().chain([(Access::Atomic(success), true, true)]).collect()
            }
            Kind::Fence(_) => Vec::new(),
        };
        let on = |atomic: AtomicId| {
            accesses.iter().map(move |&(access, reads, writes)| {
                let (order, is_pinned) = self.manner(id, self.atomics[atomic], access);
                Way { atomic, order, is_pinned, is_wait: access == Access::Futex, reads, writes }
            })
        };
        touch.cells.iter().filter_map(|&cell| self.atomic(cell)).flat_map(on).collect()
    }

    /// Each way of each access of each move.
    pub(super) fn all_ways(&self) -> impl Iterator<Item = (MoveId, Way)> {
        self.all_touches().flat_map(|(id, touch)| self.ways(id, touch).into_iter().map(move |way| (id, way)))
    }

    /// For each atomic, whether some access can use another of its writes than the newest.
    pub(super) fn may_lag(&self) -> Vec<bool> {
        let [mut is_loaded, mut is_placed, mut is_stored] = [(); 3].map(|()| vec![false; self.atomics.len()]);
        for (_, way) in self.all_ways() {
            is_loaded[way.atomic] |= !way.is_pinned && !way.writes;
            is_placed[way.atomic] |= !way.is_pinned && way.writes;
            is_stored[way.atomic] |= !way.reads;
        }
        (0..self.atomics.len()).map(|x| is_loaded[x] || (is_placed[x] && is_stored[x])).collect()
    }

    /// The orderings of a move's fences.
    pub(super) fn fences(&self, id: MoveId) -> impl Iterator<Item = Ordering> {
        self.touches(id)
            .iter()
            .filter_map(|touch| if let Kind::Fence(order) = touch.kind { Some(self.order(order)) } else { None })
    }

    /// The futexes on which a move may call a wake.
    pub(super) fn wakes(&self, id: MoveId) -> Vec<AtomicId> {
        let mut cells = Vec::new();
        for part in &self.instance.moves[id.0].parts {
            self.instance.step_of(part).walk(&mut |node| {
                if let Node::Stmt(Stmt::Wake { place, .. }) = node {
                    cells.extend(cells_given(self.instance, place, |_| None));
                }
            });
        }
        cells.into_iter().filter_map(|cell| self.atomic(cell)).collect()
    }

    /// The marks that an actor must know to make an access without a race.
    pub(super) fn marks_needed(&self, actor: ActorId, touch: &Touch) -> Vec<usize> {
        let mut marks = Vec::new();
        for cell in &touch.cells {
            if let Tracked::Data(position) = self.tracked[cell.0] {
                let (_, data) = &self.data[position];
                let reads = data.read_marks().filter(|&(_, reader)| touch.kind.writes() && reader.0 != actor.0);
                marks.extend(reads.map(|(mark, _)| mark).chain([data.mark]));
            }
        }
        marks
    }

    pub(super) fn atomic(&self, cell: CellId) -> Option<AtomicId> {
        if let Tracked::Atomic(x) = self.tracked[cell.0] { Some(x) } else { None }
    }

    /// The variable of an atomic. A location has none.
    pub(super) fn variable(&self, x: AtomicId) -> Option<VarId> {
        self.instance.layout.cells[self.atomics[x].0].var
    }

    pub(super) fn flow(&self, actor: ActorId) -> &Flow<'a> {
        &self.flows[self.instance.actors[actor.0].process.0]
    }

    pub(super) fn is_shared_action(&self, id: MoveId) -> bool {
        self.instance.moves[id.0].parts.len() > 1
    }

    /// The *site* of a move: the position of its step among those of all processes.
    pub(super) fn site(&self, id: MoveId) -> usize {
        let part = &self.instance.moves[id.0].parts[0];
        let before = &self.instance.program().processes[..self.instance.actors[part.actor.0].process.0];
        before.iter().map(|process| process.steps.len()).sum::<usize>() + part.step.0
    }

    pub(super) fn step_at(&self, site: usize) -> &'a Step {
        self.instance.program().steps().nth(site).expect("a site is a step")
    }
}

/// The users of each cell. The lease grows to pay for them.
fn users(job: &Job<'_>, footprints: &Footprints, lease: &mut Lease) -> Result<Vec<Users>, StopReason> {
    const BYTES_A_USER: usize = 40;
    let (mut users, mut count) = (vec![Users::default(); footprints.classes.len()], 0);
    for (taken, touches) in job.instance.moves.iter().zip(&footprints.touches) {
        let actors = || taken.parts.iter().map(|part| part.actor);
        for (touch, cell) in touches.iter().flat_map(|touch| touch.cells.iter().map(move |cell| (touch, cell))) {
            users[cell.0].readers.extend(actors().filter(|_| touch.kind.reads()));
            users[cell.0].writers.extend(actors().filter(|_| touch.kind.writes()));
            count += 1;
        }
        job.budget.charge(lease, count * BYTES_A_USER)?;
    }
    Ok(users)
}
