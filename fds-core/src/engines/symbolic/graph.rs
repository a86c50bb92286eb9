//! The two searches over sets of states: closure, and shortest paths.
//!
//! A closure lets one process at a time run on from all that has been found, which keeps the diagrams far smaller than
//! going level by level does. Levels are computed only for traces.

use super::bdd::{Bdd, Direction, State};
use super::encoding::Encoding;
use super::relation::Relation;
use super::{Abort, Result};
use crate::check::replay::Run;
use crate::program::instance::MoveId;
use crate::search::space::Ending;

/// The most steps that a process takes in its turn, so that a long count does not hold up the others.
const MAX_STEPS_PER_TURN: usize = 16;

/// The most sweeps of one closure. A wide counter needs hardly any memory, so no other limit need ever end its search.
pub(super) const MAX_SWEEPS: usize = 1 << 18;

/// Why a closure ends at [`MAX_SWEEPS`].
pub(super) fn too_deep() -> Abort {
    Abort::Refused(format!(
        "the symbolic search still found new states after {MAX_SWEEPS} turns of each process; \
         give the counters smaller ranges, use `rounds`, or prove an `inductive` property"
    ))
}

/// A system's moves, perhaps with a monitor, between some of its states.
#[derive(Clone)]
pub(super) struct Graph<'a> {
    pub(super) encoding: &'a Encoding<'a>,
    /// The monitor's steps just before each move, and just after it. They write no cell.
    pub(super) monitor: [Relation; 2],
    pub(super) states: Bdd,
}

/// A path: one more state than moves.
#[derive(Clone)]
pub(super) struct Walk {
    pub(super) states: Vec<State>,
    pub(super) moves: Vec<MoveId>,
}

/// The states at each distance from a set, as far as they have been needed.
pub(super) struct Levels {
    levels: Vec<Bdd>,
    seen: Bdd,
    direction: Direction,
}

impl<'a> Graph<'a> {
    /// The system alone. Its steps keep states well typed, but their preconditions need not be.
    pub(super) fn new(encoding: &'a Encoding<'a>) -> Self {
        Self { encoding, monitor: [Relation::identity(), Relation::identity()], states: Bdd::True }
    }

    /// The graph with the same moves between other states.
    pub(super) fn among(&self, states: Bdd) -> Self {
        Self { states, ..self.clone() }
    }

    /// The states one step of this relation away from a set.
    pub(super) fn step(&self, relation: &Relation, set: &Bdd, direction: Direction) -> Result<Bdd> {
        let mut stages = [&self.monitor[0], relation, &self.monitor[1]];
        if direction == Direction::Backward {
            stages.reverse();
        }
        stages.into_iter().try_fold(set.clone(), |set, stage| stage.image(&set, direction))?.and(&self.states)
    }

    /// The states one step of any move away from a set. Moves that never change anything are left out.
    pub(super) fn neighbours(&self, set: &Bdd, direction: Direction) -> Result<Bdd> {
        let mut clusters = self.encoding.coarse()?.iter();
        clusters.try_fold(Bdd::False, |all, cluster| all.or(&self.step(cluster, set, direction)?))
    }

    /// Gives every process a turn at adding to the set. Returns whether any did.
    pub(super) fn sweep(&self, set: &mut Bdd, direction: Direction) -> Result<bool> {
        let before = set.clone();
        for cluster in self.encoding.by_actor.iter().rev() {
            for _ in 0..MAX_STEPS_PER_TURN {
                let larger = set.or(&self.step(cluster, set, direction)?)?;
                if std::mem::replace(set, larger) == *set {
                    break;
                }
            }
        }
        Ok(*set != before)
    }

    /// The states that a set leads to, or that lead to it. The search stops early with a part that is `enough`.
    pub(super) fn closure_until(
        &self,
        mut set: Bdd,
        direction: Direction,
        mut enough: impl FnMut(&Bdd) -> Result<bool>,
    ) -> Result<Bdd> {
        for _ in 0..MAX_SWEEPS {
            if set.is_false() || enough(&set)? || !self.sweep(&mut set, direction)? {
                return Ok(set);
            }
        }
        Err(too_deep())
    }

    pub(super) fn closure(&self, set: Bdd, direction: Direction) -> Result<Bdd> {
        self.closure_until(set, direction, |set| Ok(*set == self.states))
    }

    /// A shortest path from one set to another.
    pub(super) fn shortest(&self, from: Bdd, to: &Bdd) -> Result<Option<Walk>> {
        Levels::new(from, Direction::Forward).find(self, |level| level.and(to))
    }

    /// Lengthens a walk by a shortest path to a set, if there is one.
    pub(super) fn extend(&self, walk: &mut Walk, to: &Bdd) -> Result<bool> {
        let Some(more) = self.shortest(self.encoding.vocabulary.only(walk.last())?, to)? else { return Ok(false) };
        walk.states.extend(more.states.into_iter().skip(1));
        walk.moves.extend(more.moves);
        Ok(true)
    }
}

impl Levels {
    pub(super) fn new(first: Bdd, direction: Direction) -> Self {
        Self { levels: vec![first.clone()], seen: first, direction }
    }

    /// A shortest path between the first level and a state that `wanted` leaves in its level. It runs forwards in
    /// either case. The graph must be the same on each call.
    pub(super) fn find(&mut self, graph: &Graph<'_>, wanted: impl Fn(&Bdd) -> Result<Bdd>) -> Result<Option<Walk>> {
        let mut depth = 0;
        while !self.levels[depth].is_false() {
            if let Some(state) = graph.encoding.vocabulary.pick(&wanted(&self.levels[depth])?) {
                return self.retrace(graph, state, depth).map(Some);
            }
            if depth + 1 == self.levels.len() {
                let next = graph.neighbours(&self.levels[depth], self.direction)?.without(&self.seen)?;
                self.seen = self.seen.or(&next)?;
                self.levels.push(next);
            }
            depth += 1;
        }
        Ok(None)
    }

    fn retrace(&self, graph: &Graph<'_>, end: State, depth: usize) -> Result<Walk> {
        let vocabulary = &graph.encoding.vocabulary;
        let _lease = vocabulary.budget.lease(depth * end.len())?;
        let mut states = vec![end];
        for level in self.levels[..depth].iter().rev() {
            let here = vocabulary.only(&states[states.len() - 1])?;
            let nearer = graph.among(level.clone()).neighbours(&here, self.direction.reversed())?;
            states.push(vocabulary.pick(&nearer).expect("each level is one step from the one before"));
        }
        if self.direction == Direction::Forward {
            states.reverse();
        }
        let moves = states.windows(2).map(|pair| graph.encoding.move_between(&pair[0], &pair[1])).collect();
        Ok(Walk { states, moves })
    }
}

impl Walk {
    pub(super) fn last(&self) -> &State {
        self.states.last().expect("a walk has a state")
    }

    /// The run of the system, without the monitor.
    pub(super) fn run(&self, encoding: &Encoding<'_>, ending: Ending) -> Run {
        let states = self.states.iter().map(|state| encoding.vocabulary.cells(state)).collect();
        Run { states, moves: self.moves.clone(), ending }
    }
}
