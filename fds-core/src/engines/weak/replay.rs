//! Replays a path against weak memory, and says in its trace which writes were missed and which accesses race.

use super::machine::{End, Machine};
use super::memory::{Loc, Memory, Message};
use super::running::Deed;
use super::space::{Meaning, Weak};
use crate::check::race::{Moment, Race, Side};
use crate::check::replay::Run;
use crate::check::semantics::Semantics;
use crate::program::instance::MoveId;
use crate::program::ir::Value;
use crate::report::{Fault, StaleRead, Step, Trace};
use crate::search::space::{Ending, Event, Label, Path};

/// One way to go on from a state.
struct Turn {
    /// `None` where a process catches up.
    by: Option<MoveId>,
    end: End,
    deeds: Vec<Deed>,
    appended: Vec<Loc>,
    /// Meaningless unless it leads to a state.
    cells: Vec<Value>,
    memory: Memory,
    /// Empty unless it leads to a state.
    words: Vec<u64>,
}

impl Turn {
    fn of(space: &Weak<'_>, machine: &Machine<'_>, by: Option<MoveId>, end: End) -> Self {
        let running = &machine.running;
        Self {
            by,
            words: if matches!(end, End::Taken | End::Looked) { space.pack(machine) } else { Vec::new() },
            end,
            deeds: running.deeds.clone(),
            appended: running.appended.clone(),
            cells: running.cells.state.clone(),
            memory: running.memory.clone(),
        }
    }

    fn is_step(&self) -> bool {
        self.by.is_some() && self.end == End::Taken
    }

    fn lags(&self) -> bool {
        self.deeds.iter().any(|deed| deed.lags_on().is_some())
    }
}

struct Replay<'a> {
    space: &'a Weak<'a>,
    machine: Machine<'a>,
    /// The first leads to the initial state, and one more follows for each label.
    turns: Vec<Turn>,
}

/// Checks that a path is a run which ends as it says, and describes it.
pub(super) fn trace(space: &Weak<'_>, path: &Path) -> Result<Trace, String> {
    let (instance, run) = (space.instance(), Run::along(space, path));
    let mut replay = Replay::begin(space, &path.states[0])?;
    path.labels.iter().zip(&path.states[1..]).try_for_each(|(&label, target)| replay.follow(label, target))?;
    let (mut failure, mut explanation) = (None, run.explain_ending(instance)?);
    match path.ending {
        Ending::Event(Event::Fault(label)) => failure = Some(replay.fail(label)?),
        Ending::Event(Event::Race) => explanation = replay.race()?,
        Ending::Loop { start, .. } if path.states.last() != path.states.get(start) => {
            return Err("its loop does not close".to_owned());
        }
        Ending::Loop { start, fair: true } => explanation.extend(replay.check_propagation(start)?),
        _ => {}
    }
    let mut trace = run.trace(instance, failure);
    let turns = replay.turns.iter().filter(|turn| turn.is_step() || matches!(turn.end, End::Fault(_)));
    trace.steps.iter_mut().zip(turns).for_each(|(step, turn)| turn.deeds.iter().for_each(|d| mark(space, step, d)));
    trace.explanation = explanation;
    Ok(trace)
}

impl<'a> Replay<'a> {
    fn begin(space: &'a Weak<'a>, words: &[u64]) -> Result<Self, String> {
        let (cells, mut machine) = (space.cells(words), Machine::new(&space.plan));
        let is_initial = space.instance().is_initial(&cells);
        machine.begin(cells);
        let first = Turn::of(space, &machine, None, End::Taken);
        if !is_initial || first.words != words {
            return Err("it does not begin in an initial state".to_owned());
        }
        Ok(Self { space, machine, turns: vec![first] })
    }

    fn steps(&self) -> usize {
        self.turns.iter().filter(|turn| turn.is_step()).count()
    }

    /// Every path through these moves, or else through all, and every way to catch up.
    fn options(&mut self, only: Option<MoveId>) -> Vec<Turn> {
        let (space, last) = (self.space, self.turns.last().expect("a replay has begun"));
        self.machine.stand(&last.cells, &last.memory, self.steps() + 1);
        let mut options = Vec::new();
        for id in space.instance().candidates(&last.cells).filter(|&id| only.is_none_or(|only| only == id)) {
            self.machine.each_end(id, |machine, end| {
                options.push(Turn::of(space, machine, Some(id), end));
                true
            });
        }
        for actor in space.instance().actor_ids().filter(|_| only.is_none()) {
            for x in space.plan.all_locations() {
                self.machine.catch_up(actor, x, |machine| options.push(Turn::of(space, machine, None, End::Taken)));
            }
        }
        options
    }

    /// Adds a turn that fits an edge of the path.
    fn follow(&mut self, label: Label, target: &[u64]) -> Result<(), String> {
        let meaning = self.space.meaning(label);
        let fits = |turn: &Turn| match meaning {
            Meaning::Move { lags, appends, .. } => {
                turn.is_step() && turn.lags() == lags && appends.is_none_or(|x| turn.appended.contains(&x))
            }
            _ => !turn.is_step(),
        };
        let turn = self.options(self.space.move_of(label)).into_iter().find(|turn| turn.words == target && fits(turn));
        self.turns.push(turn.ok_or_else(|| format!("step {} is not a step of the system", self.steps() + 1))?);
        Ok(())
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
            turn.deeds.iter().find_map(|deed| match *deed {
                Deed::Data { cell, writes, rival: Some(rival) } => {
                    Some((turn, cell, Side { by: turn.by?, writes }, rival))
                }
                _ => None,
            })
        });
        let (turn, cell, second, rival) = racing.ok_or("it does not end in a race")?;
        let first_in = |turn: &Turn| {
            turn.deeds.iter().find_map(|deed| match *deed {
                Deed::Data { cell: other, writes, .. } if other == cell => {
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
        let stale = turn.deeds.iter().filter_map(|deed| stale_read(self.space, deed));
        lines.extend(stale.map(|read| format!("  On the way it {}.", sentence(&read))));
        Ok(lines)
    }

    /// Checks that the loop from this position ignores no write for ever. Returns a sentence if it ignores any at all.
    fn check_propagation(&self, start: usize) -> Result<Option<String>, String> {
        let steps = || self.turns[start + 1..].iter().filter(|turn| turn.is_step());
        let lagging: Vec<_> = steps().flat_map(|turn| &turn.deeds).filter_map(Deed::lags_on).collect();
        if let Some(&x) = lagging.iter().find(|x| !steps().any(|turn| turn.appended.contains(x))) {
            let name = self.space.instance().cell_name(self.space.plan.locations[x].cell);
            return Err(format!("its loop never sees the newest value of `{name}`"));
        }
        let sentence =
            "  No write is missed for ever: the loop's stale accesses keep up with new writes, a little behind.";
        Ok((!lagging.is_empty()).then(|| sentence.to_owned()))
    }
}

/// Adds to a step of the trace that it read or wrote behind the newest message.
fn mark(space: &Weak<'_>, step: &mut Step, deed: &Deed) {
    if let Some(read) = stale_read(space, deed) {
        step.notes.push(sentence(&read));
        step.stale.push(read);
    } else if let Deed::Early { x, before } = deed {
        let name = space.instance().cell_name(space.plan.locations[*x].cell);
        step.notes.push(format!("its write to {name} lands before that of step {}, which overwrites it", before.step));
    }
}

fn stale_read(space: &Weak<'_>, deed: &Deed) -> Option<StaleRead> {
    let Deed::Stale { x, seen, missed } = deed else { return None };
    let (instance, cell) = (space.instance(), space.plan.locations[*x].cell);
    let show = |message: &Message| instance.show(cell, message.value);
    Some(StaleRead {
        variable: instance.cell_name(cell),
        seen: show(seen),
        seen_step: (seen.step > 0).then_some(seen.step),
        missed: show(missed),
        missed_step: missed.step,
    })
}

/// What a stale read adds to its step in a trace.
pub(crate) fn sentence(read: &StaleRead) -> String {
    let StaleRead { variable, seen, missed, missed_step, .. } = read;
    let origin =
        read.seen_step.map_or_else(|| "its initial value".to_owned(), |step| format!("written in step {step}"));
    format!("reads a stale {variable} = {seen} ({origin}) and misses {variable} = {missed} (step {missed_step})")
}
