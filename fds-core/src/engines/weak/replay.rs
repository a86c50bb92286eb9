//! Replays a path against weak memory, and says in its trace which writes were missed and which accesses race.

use std::ops::ControlFlow;

use super::labels::Meaning;
use super::machine::{End, Machine};
use super::path::Record;
use super::space::Weak;
use crate::check::race::{Moment, Race, Side};
use crate::check::replay::Run;
use crate::check::semantics::Semantics;
use crate::memory::{AtomicId, Model};
use crate::program::instance::MoveId;
use crate::program::ir::Value;
use crate::report::{Fault, StaleRead, Step, Trace};
use crate::search::space::{Ending, Event, Label, Path};

/// One way to go on from a state.
struct Turn<M> {
    /// The move, or `None` where a process catches up.
    by: Option<MoveId>,
    end: End,
    records: Vec<Record>,
    appended: Vec<AtomicId>,
    /// The state after it, with real values. These three mean nothing unless it leads to a state.
    cells: Vec<Value>,
    memory: M,
    stamps: Vec<Value>,
}

impl<M: Model> Turn<M> {
    fn of(machine: &Machine<'_, M>, by: Option<MoveId>, end: End) -> Self {
        let (path, stamps) = (&machine.path, machine.stamps.clone());
        let (records, appended) = (path.records.clone(), path.appended.clone());
        Self { by, end, records, appended, cells: path.cells.state.clone(), memory: path.memory.clone(), stamps }
    }

    fn is_step(&self) -> bool {
        self.by.is_some() && matches!(self.end, End::Taken { .. })
    }

    fn lags(&self) -> bool {
        self.records.iter().any(|record| record.lags_on().is_some())
    }
}

struct Replay<'a, 'b, M: Model> {
    space: &'b Weak<'a, M>,
    machine: Machine<'a, M>,
    /// The first turn leads to the initial state, and one more follows for each label.
    turns: Vec<Turn<M>>,
}

/// Checks that a path is a run which ends as it says, and describes it with the real values of its counters.
pub(super) fn trace<M: Model>(space: &Weak<'_, M>, path: &Path) -> Result<Trace, String> {
    let (instance, mut run) = (space.instance(), Run::along(space, path));
    let mut replay = Replay::begin(space, &path.states[0])?;
    path.labels.iter().zip(&path.states[1..]).try_for_each(|(&label, target)| replay.follow(label, target))?;
    let steps = replay.turns[1..].iter().filter(|turn| turn.is_step());
    run.states = replay.turns[..1].iter().chain(steps).map(|turn| turn.cells.clone()).collect();
    let (mut failure, mut explanation) = (None, run.explain_ending(instance)?);
    match path.ending {
        Ending::Event(Event::Fault(label)) => failure = Some(replay.fail(label)?),
        Ending::Event(Event::Race) => explanation = replay.race()?,
        Ending::Loop { start, .. } if path.states.last() != path.states.get(start) => {
            return Err("its loop does not close".to_owned());
        }
        Ending::Loop { start, fair } => {
            explanation.extend(if fair { replay.check_propagation(start)? } else { None });
            explanation.extend(replay.describe_drift(start));
        }
        Ending::State | Ending::Event(_) => {}
    }
    let mut trace = run.trace(instance, failure);
    let turns = replay.turns.iter().filter(|turn| turn.is_step() || matches!(turn.end, End::Fault(_)));
    trace.steps.iter_mut().zip(turns).for_each(|(step, turn)| turn.records.iter().for_each(|r| mark(space, step, r)));
    trace.explanation = explanation;
    Ok(trace)
}

impl<'a, 'b, M: Model> Replay<'a, 'b, M> {
    fn begin(space: &'b Weak<'a, M>, words: &[u64]) -> Result<Self, String> {
        let mut replay = Self { space, machine: Machine::new(space.context, false), turns: Vec::new() };
        let mut try_start = |cells: Vec<Value>| {
            replay.machine.begin(cells);
            let first = Turn::of(&replay.machine, None, End::Taken { changes: false });
            if replay.pack(&first) == words { ControlFlow::Break(first) } else { ControlFlow::Continue(()) }
        };
        // A reduced state may differ from the real one that it stands for.
        let (instance, reduced) = (space.instance(), space.cells(words));
        let is_real = space.context.reductions.counters.is_empty() && instance.is_initial(&reduced);
        let first = if is_real { try_start(reduced) } else { instance.each_initial(&mut try_start) };
        replay.turns.push(first.break_value().ok_or("it does not begin in an initial state")?);
        Ok(replay)
    }

    /// The state of the space that stands for the one after a turn.
    fn pack(&mut self, turn: &Turn<M>) -> Vec<u64> {
        let path = &mut self.machine.path;
        path.cells.state.clone_from(&turn.cells);
        path.memory.copy_from(&turn.memory);
        self.machine.stamps.clone_from(&turn.stamps);
        self.space.pack_real(&mut self.machine)
    }

    fn steps(&self) -> usize {
        self.turns.iter().filter(|turn| turn.is_step()).count()
    }

    /// Every path through one move, or else through all moves and every way to catch up.
    fn options(&mut self, only: Option<MoveId>) -> Vec<Turn<M>> {
        let (instance, last) = (self.space.instance(), self.turns.last().expect("a replay has begun"));
        self.machine.stand(&last.cells, &last.memory, &last.stamps, self.steps() + 1);
        let mut options = Vec::new();
        for id in instance.candidates(&last.cells).filter(|&id| only.is_none_or(|only| only == id)) {
            self.machine.each_end(id, |machine, end| {
                options.push(Turn::of(machine, Some(id), end));
                true
            });
        }
        for actor in instance.actor_ids().filter(|_| only.is_none()) {
            for x in 0..self.space.context.setup.atomics.len() {
                self.machine.catch_up(actor, x, |machine| options.push(Turn::of(machine, None, End::Looked)));
            }
        }
        options
    }

    /// Adds a turn that fits an edge of the path.
    fn follow(&mut self, label: Label, target: &[u64]) -> Result<(), String> {
        let meaning = self.space.labels.meaning(label);
        let fits = |turn: &Turn<M>| match &meaning {
            Meaning::Move { lags, supplies, .. } => {
                turn.is_step() && turn.lags() == *lags && supplies.iter().all(|(x, _)| turn.appended.contains(x))
            }
            Meaning::Silent | Meaning::CanLag(_) => turn.end == End::Looked,
        };
        let options = self.options(self.space.move_of(label));
        let turn = options.into_iter().filter(fits).find(|turn| self.pack(turn) == target);
        self.turns.push(turn.ok_or_else(|| format!("step {} is not a step of the system", self.steps() + 1))?);
        Ok(())
    }

    /// Returns a sentence if counters have moved on in the loop from this position.
    fn describe_drift(&self, start: usize) -> Option<String> {
        let (instance, first, last) = (self.space.instance(), &self.turns[start].cells, &self.turns.last()?.cells);
        let cells = self.space.context.reductions.counters.iter().flat_map(|counter| counter.cells());
        let moved = cells.filter(|cell| instance.layout.cells[cell.0].owner.is_none() && first[cell.0] != last[cell.0]);
        let names: Vec<_> = moved.map(|cell| format!("`{}`", instance.cell_name(cell))).collect();
        (!names.is_empty())
            .then(|| format!("  Each time round the loop, {} will have counted on.", names.join(" and ")))
    }

    /// Adds the failing step, and returns its message.
    fn fail(&mut self, label: Label) -> Result<Fault, String> {
        for turn in self.options(self.space.move_of(label)) {
            if let End::Fault(message) = turn.end.clone() {
                self.turns.push(turn);
                return Ok(message);
            }
        }
        Err("its last step does not fail".to_owned())
    }

    /// Describes a race between an access that can come next and an earlier one.
    fn race(&mut self) -> Result<Vec<String>, String> {
        let (instance, options) = (self.space.instance(), self.options(None));
        let racing = options.iter().find_map(|turn| {
            turn.records.iter().find_map(|record| match *record {
                Record::Data { cell, writes, rival: Some(rival) } => {
                    Some((turn, cell, Side { by: turn.by?, writes }, rival))
                }
                _ => None,
            })
        });
        let (turn, cell, second, rival) = racing.ok_or("it does not end in a race")?;
        let first_in = |turn: &Turn<M>| {
            turn.records.iter().find_map(|record| match *record {
                Record::Data { cell: other, writes, .. } if other == cell => {
                    Some(Side { by: turn.by?, writes }).filter(|&side| rival.fits(instance, side))
                }
                _ => None,
            })
        };
        let mut latest_first = self.turns.iter().enumerate().rev();
        let (position, first) =
            latest_first.find_map(|(at, turn)| Some((at, first_in(turn)?))).ok_or("its race has no first access")?;
        let number = self.turns[..=position].iter().filter(|turn| turn.is_step()).count();
        let moment = if self.turns[position].is_step() { Moment::Step(number) } else { Moment::Waiting };
        let mut lines = Race { cell, first, second }.explain(instance, moment);
        let stale = turn.records.iter().filter_map(|record| stale_read(self.space, record));
        lines.extend(stale.map(|read| format!("  On the way it {}.", read.sentence())));
        Ok(lines)
    }

    /// Checks that the loop from this position ignores no write for ever. Returns a sentence if it ignores any at all.
    fn check_propagation(&self, start: usize) -> Result<Option<String>, String> {
        let steps = || self.turns[start + 1..].iter().filter(|turn| turn.is_step());
        let lagging: Vec<_> = steps().flat_map(|turn| &turn.records).filter_map(Record::lags_on).collect();
        if let Some(&x) = lagging.iter().find(|x| !steps().any(|turn| turn.appended.contains(x))) {
            let name = self.space.instance().cell_name(self.space.context.setup.atomics[x]);
            return Err(format!("its loop never sees the newest value of `{name}`"));
        }
        let sentence =
            "  No write is missed for ever: the loop's stale accesses keep up with new writes, a little behind.";
        Ok((!lagging.is_empty()).then(|| sentence.to_owned()))
    }
}

/// Adds to a step of the trace that it read or wrote behind the newest message.
fn mark<M: Model>(space: &Weak<'_, M>, step: &mut Step, record: &Record) {
    if let Some(read) = stale_read(space, record) {
        step.notes.push(read.sentence());
        step.stale.push(read);
    } else if let Record::Early { x, origin } = record {
        let name = space.instance().cell_name(space.context.setup.atomics[*x]);
        step.notes
            .push(format!("its write to {name} lands before that of step {}, which overwrites it", origin.next_step));
    }
}

fn stale_read<M: Model>(space: &Weak<'_, M>, record: &Record) -> Option<StaleRead> {
    let Record::Stale { x, value, origin } = record else { return None };
    let (instance, cell) = (space.instance(), space.context.setup.atomics[*x]);
    Some(StaleRead {
        variable: instance.cell_name(cell),
        seen: instance.show(cell, *value),
        seen_step: (origin.step > 0).then_some(origin.step),
        missed: instance.show(cell, origin.missed),
        missed_step: origin.missed_step,
    })
}
