//! Tells when real code is only waiting.
//!
//! Its variables cannot be seen, so a thread counts as being where it was if it makes the same call with its process
//! in the same state of the model, and has changed nothing in between. The first loop of an execution to do that gets
//! a second turn under loom, so that code which acts differently after a failed attempt is tried. Otherwise the
//! thread runs on alone, on memory that stands still, to see whether it counts its attempts and does something else
//! in the end. If it does not, it is ended.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use crate::methods::loom::runtime::Memory;
use crate::program::instance::ActorId;
use crate::program::ir::Value;
use crate::sync::hook::Site;

/// The further accesses after which a loop counts as endless.
const PATIENCE: usize = 2_000;

/// What a report says of this.
pub(super) const SCOPE: &str = "an execution has at most one spurious failure or wake-up, and one wait that ends on \
                                its second turn; a loop that changes nothing in 2000 accesses counts as endless";

/// Where a thread is, as far as can be told.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Point {
    pub(super) actor: ActorId,
    pub(super) site: Site,
    /// `None` for a fence.
    pub(super) atomic: Option<usize>,
    /// The number of its process's state in the model.
    pub(super) standing: u32,
}

/// Whether the loop through a point was endless, the first time that it was followed. Loom replays executions, so an
/// answer never changes.
#[derive(Default)]
pub(super) struct Lore(FxHashMap<Point, bool>);

/// The atomics that a loop reads, with the values that keep it going.
pub(super) struct Condition(Vec<(usize, Value)>);

impl Condition {
    pub(super) fn holds(&self, memory: &Memory) -> bool {
        self.0.iter().all(|&(atomic, value)| memory.newest(atomic) == value)
    }
}

/// How to treat an access.
pub(super) enum Pace {
    UnderLoom,
    /// Against the newest values, unknown to loom.
    Alone,
    /// The thread ends, for it would spin as long as this holds.
    Endless(Condition),
    /// The thread ends, for another execution has it arrive later.
    Overtaken,
}

/// A thread's accesses since it last changed a value, or was woken.
#[derive(Default)]
pub(super) struct Stretch {
    /// Those made under loom, with the value found.
    visits: Vec<(Point, Value)>,
    /// Where it began to run alone, and its accesses since.
    alone: Option<(Point, usize)>,
    has_second_turn: bool,
}

impl Stretch {
    /// How often a point may be visited under loom. `is_spare` says whether no loop has had its second turn yet.
    pub(super) fn turns(&mut self, point: Point, is_spare: &Cell<bool>) -> usize {
        self.has_second_turn = self.has_second_turn || (self.visits_to(point) > 0 && is_spare.take());
        1 + usize::from(self.has_second_turn)
    }

    pub(super) fn is_alone(&self) -> bool {
        self.alone.is_some()
    }

    fn visits_to(&self, point: Point) -> usize {
        self.visits.iter().filter(|(visited, _)| *visited == point).count()
    }

    /// `is_idle` says whether the access, made now, would change nothing.
    pub(super) fn pace(
        &mut self,
        point: Point,
        turns: usize,
        is_idle: impl FnOnce() -> bool,
        memory: &Memory,
        lore: &mut Lore,
    ) -> Pace {
        if self.visits_to(point) < turns {
            return self.rejoin(lore);
        }
        let last = self.visits.iter().rposition(|(visited, _)| *visited == point).expect("it has been here");
        let reads = self.visits[last..].iter().filter_map(|(visited, value)| Some((visited.atomic?, *value)));
        let condition = Condition(reads.collect());
        if !condition.holds(memory) {
            return Pace::Overtaken;
        }
        if !is_idle() {
            return self.rejoin(lore);
        }
        let (first, accesses) = self.alone.get_or_insert((point, 0));
        *accesses += 1;
        if *accesses > PATIENCE || lore.0.get(first) == Some(&true) {
            lore.0.entry(*first).or_insert(true);
            return Pace::Endless(condition);
        }
        Pace::Alone
    }

    /// Notes that the thread has left any loop in which it ran alone.
    pub(super) fn rejoin(&mut self, lore: &mut Lore) -> Pace {
        if let Some((first, _)) = self.alone.take() {
            lore.0.entry(first).or_insert(false);
        }
        Pace::UnderLoom
    }

    pub(super) fn visit(&mut self, point: Point, found: Value) {
        self.visits.push((point, found));
    }

    pub(super) fn clear(&mut self) {
        self.visits.clear();
        self.has_second_turn = false;
    }
}
