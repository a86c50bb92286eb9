//! The two-process abstraction, after Jensen and Lynch, "A Proof of Burns N-Process Mutual Exclusion Algorithm Using
//! Abstraction". There it is written by hand; here it is derived from the program.
//!
//! A state keeps two processes `a < b` with their array elements, and the cells that exist once. The cells of other
//! processes read as anything, and each of those may take any of its steps at any time. A number that ranges up to N is
//! kept as its place among the indices, so an index loop may stay in a gap but cannot pass `a` or `b`.
//!
//! Invariant: for every N and every pair of indices, each run of the concrete system is followed by a path. Nothing
//! makes a loop leave a gap, so there is no fairness, and only safety is proved.

mod differences;
mod show;
#[cfg(test)]
pub(super) mod simulation;
mod step_state;

use self::step_state::{PARTS, StepState, part, point};
use super::branches::Progress;
use super::counters::Table;
use super::explorer::{Abstraction, Expansion, StateId};
use super::halt::{Halt, Obstacle};
use super::machine::{Machine, Outcomes};
use super::moves::Move;
use super::query::Query;
use super::races::{Accessor, can_race};
use super::shape::{Shape, places};
use super::sorts::Axis;
use super::sum::Sum;
use super::world::World;
use crate::program::ir::{Expr, Node, Place, Stmt, Value, VarId};
use crate::search::space::{Event, Label};

/// Which pairs the abstraction stands for. Only `Free` proves anything but freedom from deadlock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Anchor {
    Free,
    /// The pairs in which `a` is the first process.
    First,
    /// The pairs in which `b` is the last.
    Last,
}

/// What is known of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kept {
    Known(Value),
    /// One of the five parts of the indices, their end, or anywhere beyond.
    Place(u8),
}

/// A field's cells are in row-major order: the fixed axes, and then `a` or `b` for each sized one.
struct Layout {
    /// The first cell of each field, and then the number of cells.
    firsts: Vec<usize>,
    stamps: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Mover {
    /// The member with this index of a family of fixed size.
    Fixed(Value),
    /// A process in this part of the indices.
    Part(u8),
}

impl Mover {
    /// Tells a kept mover from the other members of its family; `None` for a process in a gap.
    fn kept(self) -> Option<usize> {
        match self {
            Self::Fixed(index) => Some(index as usize),
            Self::Part(id) => part(id).is_kept.then_some(id.into()),
        }
    }
}

/// A two-process abstraction, as far as it has been explored.
pub(super) struct Pair<'a> {
    shape: &'a Shape,
    anchor: Anchor,
    layout: Layout,
    /// Everybody who may take each move to some effect. A label is a position here.
    steps: Vec<(Mover, &'a Move)>,
    states: Table<Vec<Kept>>,
    paths: usize,
}

impl<'a> Pair<'a> {
    /// Makes the abstraction. The shape must be joint.
    pub(super) fn new(shape: &'a Shape, anchor: Anchor) -> Result<Self, Obstacle> {
        let mut layout = Layout { firsts: vec![0], stamps: Vec::new() };
        for (id, field) in shape.fields.iter().enumerate() {
            if field.sorts().any(|sort| sort != 0 || shape.sorts[0].least_size() < 2) || field.sorts().count() > 2 {
                let problem = "has indices that two processes cannot stand for";
                return Err(Obstacle::outside(shape.program(), field.source, problem));
            }
            let cells = layout.firsts[id]..layout.firsts[id] + (field.len << field.sorts().count());
            layout.firsts.push(cells.end);
            layout.stamps.extend(cells.filter(|_| field.is_stamp()));
        }
        let movers = |taken: &Move| -> Vec<_> {
            let matters = |&id: &u8| part(id).is_kept || affects_others(shape, taken);
            match taken.axis {
                Axis::Fixed { start, len } => (start..start + len as Value).map(Mover::Fixed).collect(),
                Axis::Sized(_) => (0..PARTS).filter(matters).map(Mover::Part).collect(),
            }
        };
        let steps = shape.moves.iter().flat_map(|taken| movers(taken).into_iter().map(move |mover| (mover, taken)));
        Ok(Self { shape, anchor, layout, steps: steps.collect(), states: Table::default(), paths: 0 })
    }

    /// Whether every process that is kept is done.
    fn is_finished(&self, state: &[Kept]) -> bool {
        self.shape.processes().all(|process| {
            let (field, locations) =
                (self.shape.location(process), &self.shape.program().processes[process.0].locations);
            let is_done = |kept: &Kept| matches!(*kept, Kept::Known(at) if locations[at as usize].done);
            state[self.layout.firsts[field]..self.layout.firsts[field + 1]].iter().all(is_done)
        })
    }
}

/// Whether a move may write a cell that does not belong to the index that takes it.
fn affects_others(shape: &Shape, taken: &Move) -> bool {
    let is_own = |place: &Place| {
        let indices = place.member.as_deref().into_iter().chain(&place.indices);
        let mut axes = shape.fields[place.var.0].axes.iter().zip(indices);
        axes.any(|(axis, index)| matches!(axis, Axis::Sized(_)) && *index == Expr::Index)
    };
    let affects = |node: Node<'_>| match node {
        Node::Stmt(Stmt::Wake { .. }) => true,
        Node::Stmt(_) => !places(node).all(is_own),
        Node::Expr(_) => false,
    };
    taken.parts.iter().any(|part| part.get(shape.program()).any(affects))
}

impl Abstraction for Pair<'_> {
    fn shape(&self) -> &Shape {
        self.shape
    }

    fn initial(&mut self) -> Result<Option<Vec<StateId>>, Obstacle> {
        let (shape, program) = (self.shape, self.shape.program());
        let blank = vec![Kept::Known(0); self.layout.firsts[shape.fields.len()]];
        let step_state = StepState::new(shape, &self.layout, self.anchor, &blank).expect("every N has two processes");
        let mut states = Vec::new();
        let paths = Machine::new(shape, step_state).each_path(program.processes[0].source, |machine| {
            machine.world.reset();
            (0..program.vars.len()).try_for_each(|var| machine.initialise(VarId(var), None))?;
            for process in shape.processes() {
                let members: Vec<_> = match shape.members[process.0] {
                    Axis::Fixed { start, len } => (start..start + len as Value).map(Sum::from).collect(),
                    Axis::Sized(_) => vec![point(0), point(1)],
                };
                members.into_iter().try_for_each(|index| machine.start(process, index))?;
            }
            states.push(self.states.insert_full(machine.world.finish()?).0 as StateId);
            Ok(Progress::Taken)
        })?;
        states.sort_unstable();
        states.dedup();
        Ok((!paths.can_fault).then_some(states))
    }

    fn expand(&mut self, id: StateId) -> Result<Expansion, Obstacle> {
        let (state, program) = (self.states[id as usize].clone(), self.shape.program());
        let mut out = Expansion::default();
        let Some(step_state) = StepState::new(self.shape, &self.layout, self.anchor, &state) else { return Ok(out) };
        let mut machine = Machine::new(self.shape, step_state);
        // A deadlock has a process that is not done, and a free pair can be chosen to include it.
        let (mut accessors, mut is_live) = (Vec::new(), self.anchor == Anchor::Free && self.is_finished(&state));
        for (label, &(mover, taken)) in (0..).map(Label).zip(&self.steps) {
            let lead = taken.lead(program);
            let paths = machine.each_path(lead.get(program).source, |machine| {
                machine.world.reset();
                self.paths += 1;
                let index = match mover {
                    Mover::Fixed(index) => index.into(),
                    Mover::Part(id) => machine.world.visit(part(id))?,
                };
                let progress = machine.take(taken, index)?;
                let target = self.states.insert_full(machine.world.finish()?).0 as StateId;
                out.edges.extend((mover.kept().is_some() || target != id).then_some((label, target)));
                Ok(progress)
            })?;
            // A process in a gap is `a` or `b` of another pair, which shows its faults and races.
            let accesses = std::mem::take(&mut machine.accesses);
            if let Some(who) = mover.kept() {
                out.events.extend(paths.can_fault.then_some(Event::Fault(label)));
                is_live |= paths.must == Progress::Changed && taken.ends_deadlock(program);
                let process = lead.process.0;
                accessors.extend((!accesses.is_empty()).then_some(Accessor { process, who, is_many: false, accesses }));
            }
        }
        out.events.extend((!is_live).then_some(Event::Deadlock));
        out.events.extend(can_race(&accessors).then_some(Event::Race));
        Ok(out)
    }

    /// A condition counts as failing only where `a` and `b` can be the processes that make it fail.
    fn test(&mut self, state: StateId, query: &Query) -> Result<Outcomes, Halt> {
        let step_state = StepState::new(self.shape, &self.layout, self.anchor, &self.states[state as usize]);
        let Some(step_state) = step_state else { return Ok(Outcomes::default()) };
        let mut machine = Machine::new(self.shape, step_state);
        let outcomes = machine.test(&query.expr)?;
        Ok(Outcomes { can_fail: outcomes.can_fail && machine.can_fail_among_kept(&query.expr, 2)?, ..outcomes })
    }

    fn paths(&self) -> usize {
        self.paths
    }

    fn method(&self) -> String {
        let anchor = match self.anchor {
            Anchor::Free => "",
            Anchor::First => " (one is the first)",
            Anchor::Last => " (one is the last)",
        };
        format!("two-process abstraction{anchor}")
    }

    fn show_state(&self, state: StateId) -> String {
        self.describe(&self.states[state as usize])
    }

    fn move_of(&self, label: Label) -> Option<&Move> {
        Some(self.steps[label.0 as usize].1)
    }

    fn show_mover(&self, label: Label) -> String {
        let (mover, taken) = self.steps[label.0 as usize];
        self.name_mover(mover, taken)
    }

    fn heap_bytes(&self) -> usize {
        self.states.len() * (64 + self.layout.firsts[self.shape.fields.len()] * size_of::<Kept>())
    }
}
