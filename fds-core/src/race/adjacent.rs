//! Finds a race among the steps that can be taken one right after the other, with every access `SeqCst`.
//!
//! If any interleaving has a race, then leaving out the steps that happen before neither access gives one in which the
//! two steps are neighbours. So no history is needed. The argument fails for a step whose data access hangs on an
//! atomic access of the same step, and for what a futex tells without synchronising: see [`Races::blind_spot`].

use super::footprint::{Class, Footprints, Kind, Touch, critical_cell, is_block};
use super::{Race, Side};
use crate::instance::{ActorId, CellId, Instance, MoveId};
use crate::interp::{Cells, Evaluator, Plain, Stop, renumber_stamps};
use crate::ir::{Access, Expr, Node, Role, SlotId, SourceId, Step, StepKind, Stmt, Value};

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

/// The race test of one instance.
pub(crate) struct Races<'a> {
    instance: &'a Instance,
    footprints: Footprints,
    by_move: Vec<Masks>,
    /// For each actor that touches data: the cell of its location, and the masks of the moves from each location.
    by_location: Vec<(CellId, Vec<Masks>)>,
}

impl<'a> Races<'a> {
    /// `None` if no two processes may access one data cell, one of them writing: then there is no race.
    pub(crate) fn new(instance: &'a Instance) -> Option<Self> {
        let (races, possible) = Self::with_prospect(instance);
        possible.then_some(races)
    }

    /// The test, and whether two processes may access one data cell, one of them writing.
    pub(crate) fn with_prospect(instance: &'a Instance) -> (Self, bool) {
        let footprints = Footprints::new(instance);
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

    /// A step that could hide a race from this test. If there is one, finding no race proves nothing.
    pub(crate) fn blind_spot(&self) -> Option<SourceId> {
        let id = (0..self.instance.moves.len()).map(MoveId).find(|&id| self.hides_races(id) || self.tells(id))?;
        Some(self.instance.step_of(self.instance.lead(id)).source)
    }

    /// Whether a move may access data because of what it read, or do more after a write that it has published.
    fn hides_races(&self, id: MoveId) -> bool {
        let (taken, touches) = (&self.instance.moves[id.0], &self.footprints.touches[id.0]);
        let guarded = taken.parts.iter().any(|part| self.instance.step_of(part).guard != Expr::TRUE);
        let writes = touches.iter().any(|touch| touch.class != Class::Data && touch.kind.writes());
        let (mut read, mut published) = (false, false);
        for touch in touches {
            let hangs_on_a_read = touch.class == Class::Data && read && (guarded || writes || !touch.certain);
            if hangs_on_a_read || (published && (touch.class == Class::Data || touch.kind.reads())) {
                return true;
            }
            read |= touch.class != Class::Data && touch.kind.reads();
            published |= matches!(touch.kind, Kind::Update { .. }) && !is_block(self.instance, taken);
        }
        read && touches.iter().any(|touch| touch.class == Class::Data && touch.repeats)
    }

    /// Whether a move goes by the result of a wake or of a timed wait. That depends on the steps of other processes,
    /// though they do not happen before it.
    fn tells(&self, id: MoveId) -> bool {
        self.instance.moves[id.0].parts.iter().any(|part| {
            let step = self.instance.step_of(part);
            let steps = &self.instance.program().processes[self.instance.actors[part.actor.0].process.0].steps;
            let mut woken = steps.iter().filter(|other| other.kind == StepKind::SpuriousWake && other.at == step.at);
            (step.kind == StepKind::Timeout && woken.any(|woken| !effect(woken).eq(effect(step))))
                || step.any(|node| matches!(node, Node::Stmt(Stmt::Wake { woke, .. }) if reads_slot(step, *woke)))
        })
    }

    /// False if the locations alone rule out a race. The words begin with a state packed by the instance's layout.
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
        self.find_among(state, |_, _| true)
    }

    /// As [`Races::find`], among the pairs of moves that `allowed` lets follow each other.
    pub(crate) fn find_among(&self, state: &[Value], allowed: impl Fn(MoveId, MoveId) -> bool) -> Option<Race> {
        let touches_data = |id: &MoveId| self.by_move[id.0].reads | self.by_move[id.0].writes != 0;
        let moves: Vec<_> = self.instance.candidates(state).filter(touches_data).collect();
        let pairs = moves.iter().flat_map(|&first| moves.iter().map(move |&second| (first, second)));
        pairs.filter(|&(a, b)| self.may_race(a, b) && allowed(a, b)).find_map(|(a, b)| self.try_pair(state, a, b))
    }

    fn may_race(&self, first: MoveId, second: MoveId) -> bool {
        let actors = |id: MoveId| self.instance.moves[id.0].parts.iter().map(|part| part.actor);
        self.by_move[first.0].conflicts(self.by_move[second.0])
            && actors(first).all(|actor: ActorId| actors(second).all(|other| other != actor))
    }

    fn try_pair(&self, state: &[Value], first: MoveId, second: MoveId) -> Option<Race> {
        let as_one = is_block(self.instance, &self.instance.moves[first.0]);
        self.paths(state, first).into_iter().find_map(|(earlier, between)| {
            self.paths(&between, second).into_iter().find_map(|(later, _)| {
                let (a, b) = self.unordered(&earlier, as_one, &later)?;
                let (first, second) = (Side { by: first, writes: a.writes }, Side { by: second, writes: b.writes });
                Some(Race { cell: a.cell, first, second })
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

    /// The accesses of each path through a move, and the state after it. A blocked path has read, and changed nothing.
    fn paths(&self, state: &[Value], id: MoveId) -> Vec<(Vec<Seen>, Vec<Value>)> {
        let mut evaluator = Evaluator::new(self.instance);
        let mut log = Log { instance: self.instance, memory: Plain::new(state.to_vec()), seen: Vec::new() };
        let mut paths = Vec::new();
        loop {
            match evaluator.take(id, &mut log) {
                Ok(()) => renumber_stamps(self.instance, &mut log.memory),
                Err(_) => {
                    log.memory.undo();
                    log.seen.retain(|seen| !seen.writes);
                }
            }
            paths.push((std::mem::take(&mut log.seen), log.memory.state.clone()));
            log.memory.undo();
            if !log.memory.choices.advance() {
                return paths;
            }
        }
    }
}

fn reads_slot(step: &Step, slot: SlotId) -> bool {
    step.any(|node| matches!(node, Node::Expr(Expr::Slot(read)) if *read == slot))
}

/// A step's body, less the constants that it sets and never reads.
fn effect(step: &Step) -> impl Iterator<Item = &Stmt> {
    let is_idle = |statement: &Stmt| matches!(statement, Stmt::Set(slot, Expr::Const(_)) if !reads_slot(step, *slot));
    step.body.iter().filter(move |statement| !is_idle(statement))
}

fn union(masks: impl Iterator<Item = Masks>) -> Masks {
    let mut all = Masks::default();
    masks.for_each(|each| all.add(each));
    all
}

/// An access that a path made.
#[derive(Clone, Copy, Debug)]
struct Seen {
    cell: CellId,
    writes: bool,
    bare: bool,
}

/// Plain memory that lists the accesses which can race or order. Futex waits and wakes do neither.
struct Log<'a> {
    instance: &'a Instance,
    memory: Plain,
    seen: Vec<Seen>,
}

impl Log<'_> {
    fn note(&mut self, cell: CellId, writes: bool, access: Access) {
        let role = self.instance.layout.cells[cell.0].var.map(|var| self.instance.program().vars[var.0].role);
        if access != Access::Futex && role != Some(Role::Sleep) {
            self.seen.push(Seen { cell, writes, bare: access == Access::Bare });
        }
    }
}

impl Cells for Log<'_> {
    fn read(&mut self, cell: CellId, access: Access) -> Result<Value, Stop> {
        self.note(cell, false, access);
        self.memory.read(cell, access)
    }

    fn write(&mut self, cell: CellId, value: Value, access: Access) -> Result<(), Stop> {
        self.note(cell, true, access);
        self.memory.write(cell, value, access)
    }

    fn peek(&mut self, cell: CellId) -> Value {
        self.memory.peek(cell)
    }

    fn choose(&mut self, count: u128) -> u128 {
        self.memory.choose(count)
    }

    fn critical(&mut self) -> Result<(), Stop> {
        self.seen.push(Seen { cell: critical_cell(self.instance), writes: true, bare: true });
        Ok(())
    }
}
