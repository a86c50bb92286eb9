//! Finds a race among the steps that can be taken one right after the other, with every access `SeqCst`.
//!
//! If any interleaving has a race, then leaving out the steps that happen before neither access gives one in which the
//! two steps are neighbours. So no history is needed. The argument fails for a step whose data access hangs on an
//! atomic access of the same step, and for what a futex tells without synchronising: see [`Races::blind_spot`].

use super::paths::{Seen, paths};
use super::{Race, Side};
use crate::program::analysis::accesses::{Class, Footprints, Kind, Touch, is_block};
use crate::program::instance::{ActorId, CellId, Instance, MoveId};
use crate::program::ir::Value;
use crate::search::{Budget, Lease, StopReason};

/// The data cells that something may read and write, each as the bit of its number modulo 64.
#[derive(Clone, Copy, Debug, Default)]
struct Masks {
    reads: u64,
    writes: u64,
}

impl Masks {
    fn of(touches: &[Touch]) -> Self {
        let mask = |test: fn(Kind) -> bool| {
            let data = touches.iter().filter(|touch| touch.class == Class::Data && test(touch.kind));
            data.flat_map(|touch| &touch.cells).fold(0, |mask, cell| mask | 1 << (cell.0 % 64))
        };
        Self { reads: mask(Kind::reads), writes: mask(Kind::writes) }
    }

    fn conflicts(self, other: Self) -> bool {
        self.writes & (other.reads | other.writes) | self.reads & other.writes != 0
    }

    fn add(&mut self, other: Self) {
        self.reads |= other.reads;
        self.writes |= other.writes;
    }
}

/// Whether these moves can be taken one right after the other.
type MayTake<'a> = dyn FnMut(&[MoveId]) -> bool + 'a;

/// The race test of one instance.
pub(crate) struct Races<'a> {
    pub(super) instance: &'a Instance,
    pub(super) footprints: Footprints,
    by_move: Vec<Masks>,
    /// For each actor that touches data: the cell of its location, and the masks of the moves from each location.
    by_location: Vec<(CellId, Vec<Masks>)>,
}

impl<'a> Races<'a> {
    /// Builds the test. It returns `None` if there can be no race, because no two processes may access one data cell
    /// with one of them writing.
    #[cfg(any(test, feature = "symbolic"))]
    pub(crate) fn new(instance: &'a Instance) -> Option<Self> {
        let (races, possible) = Self::with_conflicts(instance, Footprints::new(instance));
        possible.then_some(races)
    }

    /// Builds the test within the limits of a check, if there can be a race. The lease pays for the test.
    pub(crate) fn within(instance: &'a Instance, budget: &Budget) -> Result<Option<(Self, Lease)>, StopReason> {
        let (footprints, lease) = Footprints::within(instance, budget)?;
        let (races, possible) = Self::with_conflicts(instance, footprints);
        Ok(possible.then_some((races, lease)))
    }

    /// A test whose [`Races::blind_spot`] is that of the same moves under any parameters.
    pub(crate) fn for_any_size(instance: &'a Instance) -> Self {
        Self::with_conflicts(instance, Footprints::for_any_size(instance)).0
    }

    /// The test, and whether two processes may access one data cell, one of them writing.
    fn with_conflicts(instance: &'a Instance, footprints: Footprints) -> (Self, bool) {
        let by_move: Vec<_> = footprints.touches.iter().map(|touches| Masks::of(touches)).collect();
        let (mut by_location, mut earlier, mut possible) = (Vec::new(), Masks::default(), false);
        for actor in &instance.actors {
            let masks: Vec<_> = actor.moves_from.iter().map(|ids| union(ids.iter().map(|id| by_move[id.0]))).collect();
            let all = union(masks.iter().copied());
            possible |= all.conflicts(earlier);
            earlier.add(all);
            by_location.extend((all.reads | all.writes != 0).then_some((actor.control, masks)));
        }
        (Self { instance, footprints, by_move, by_location }, possible)
    }

    /// Whether the actors' locations allow a race. The words begin with a state packed by the instance's layout.
    pub(crate) fn is_possible(&self, words: &[u64]) -> bool {
        let mut earlier = Masks::default();
        self.by_location.iter().any(|(control, masks)| {
            let here = masks[self.instance.layout.get(words, *control) as usize];
            let conflicts = here.conflicts(earlier);
            earlier.add(here);
            conflicts
        })
    }

    /// A race between two steps that can be taken from this state, in the order given.
    pub(crate) fn find(&self, state: &[Value]) -> Option<Race> {
        self.find_among(state, &mut |_| true)
    }

    /// Finds a race like [`Races::find`], where `may_take` says whether some moves can be taken now, one right after
    /// the other. It is not asked about a move that is blocked, since a false guard reads all the time.
    pub(crate) fn find_among(&self, state: &[Value], may_take: &mut MayTake<'_>) -> Option<Race> {
        let touches_data = |id: &MoveId| self.by_move[id.0].reads | self.by_move[id.0].writes != 0;
        let moves: Vec<_> = self.instance.candidates(state).filter(touches_data).collect();
        let pairs = moves.iter().flat_map(|&first| moves.iter().map(move |&second| (first, second)));
        pairs.filter(|&(a, b)| self.may_race(a, b)).find_map(|(a, b)| self.try_pair(state, a, b, may_take))
    }

    fn may_race(&self, first: MoveId, second: MoveId) -> bool {
        let actors = |id: MoveId| self.instance.moves[id.0].parts.iter().map(|part| part.actor);
        self.by_move[first.0].conflicts(self.by_move[second.0])
            && actors(first).all(|actor: ActorId| actors(second).all(|other| other != actor))
    }

    fn try_pair(&self, state: &[Value], first: MoveId, second: MoveId, may_take: &mut MayTake<'_>) -> Option<Race> {
        let as_one = is_block(self.instance, &self.instance.moves[first.0]);
        paths(self.instance, state, first).into_iter().find_map(|earlier| {
            paths(self.instance, &earlier.after, second).into_iter().find_map(|later| {
                let (a, b) = self.unordered(&earlier.accesses, as_one, &later.accesses)?;
                let taken = [(!earlier.is_blocked).then_some(first), (!later.is_blocked).then_some(second)];
                let (first, second) = (Side { by: first, writes: a.writes }, Side { by: second, writes: b.writes });
                may_take(&Vec::from_iter(taken.into_iter().flatten())).then_some(Race { cell: a.cell, first, second })
            })
        })
    }

    /// Conflicting data accesses of two neighbouring steps, such that the second step has read nothing by then that
    /// the first wrote afterwards.
    fn unordered(&self, earlier: &[Seen], as_one: bool, later: &[Seen]) -> Option<(Seen, Seen)> {
        let is_data = |seen: &Seen| self.footprints.classes[seen.cell.0] == Class::Data;
        let orders = |i: usize, j: usize| {
            let writes = earlier.iter().enumerate().filter(|(at, w)| w.writes && (as_one || w.bare || *at > i));
            let mut writes = writes.map(|(_, write)| write).filter(|write| !is_data(write));
            writes.any(|write| later[..j].iter().any(|read| !read.writes && read.cell == write.cell))
        };
        earlier.iter().enumerate().filter(|(_, a)| is_data(a)).find_map(|(i, a)| {
            let races = |(j, b): &(usize, &Seen)| b.cell == a.cell && (a.writes || b.writes) && !orders(i, *j);
            later.iter().enumerate().find(races).map(|(_, b)| (*a, *b))
        })
    }
}

fn union(masks: impl Iterator<Item = Masks>) -> Masks {
    let mut all = Masks::default();
    masks.for_each(|each| all.add(each));
    all
}
