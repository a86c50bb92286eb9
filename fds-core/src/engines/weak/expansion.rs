//! Works out the edges and events of one actor in one state.

use super::machine::{End, Machine};
use super::memory::Loc;
use super::recall::Signs;
use super::running::Deed;
use super::space::{Meaning, Weak};
use crate::program::instance::{ActorId, MoveId};
use crate::search::space::{Batch, Event};

/// Working memory for the states of one batch.
pub(super) struct Expansion<'a> {
    space: &'a Weak<'a>,
    machine: Machine<'a>,
    /// The source at which the machine stands.
    loaded: Option<usize>,
    target: Vec<u64>,
    bytes: Vec<u8>,
}

/// Gathers what the paths of one actor lead to.
struct Turn<'a> {
    space: &'a Weak<'a>,
    out: &'a mut Batch,
    source: usize,
    state: &'a [u64],
    target: &'a mut Vec<u64>,
    bytes: &'a mut Vec<u8>,
    signs: Signs,
    /// The locations on which the actor can lag.
    lagging: Vec<Loc>,
}

impl<'a> Expansion<'a> {
    pub(super) fn new(space: &'a Weak<'a>) -> Self {
        Self { space, machine: Machine::new(&space.plan), loaded: None, target: Vec::new(), bytes: Vec::new() }
    }

    pub(super) fn expand(&mut self, (source, state): (usize, &[u64]), actor: ActorId, out: &mut Batch) -> Signs {
        let Self { space, machine, loaded, target, bytes } = self;
        if loaded.replace(source) != Some(source) {
            space.store.read(state[state.len() - 1], bytes);
            machine.load(state, bytes);
        }
        let mut turn = Turn { space, out, source, state, target, bytes, signs: Signs::default(), lagging: Vec::new() };
        turn.take(machine, actor);
        turn.signs
    }
}

impl Turn<'_> {
    /// Adds the actor's steps, and then what memory fairness needs for each location on which it can lag.
    fn take(&mut self, machine: &mut Machine<'_>, actor: ActorId) {
        let plan = &self.space.plan;
        let at = plan.instance.location(&machine.running.cells.state, actor);
        // Whether fairness makes the actor access whatever it lags on, so that it catches up by itself.
        let mut must_step = false;
        for &id in &plan.instance.actors[actor.0].moves_from[at.0] {
            machine.each_end(id, |machine, end| {
                must_step |= self.record(machine, id, &end) && plan.modes[id.0].is_prompt;
                !self.out.is_cut()
            });
        }
        while let Some(x) = self.lagging.pop() {
            self.out.note(self.source, Event::Enabled(self.space.label(Meaning::CanLag(x))));
            if !must_step {
                machine.catch_up(actor, x, |machine| self.add_silent(machine));
            }
        }
    }

    /// Returns whether the path is a step that sees the newest values.
    fn record(&mut self, machine: &Machine<'_>, id: MoveId, end: &End) -> bool {
        let (space, running) = (self.space, &machine.running);
        self.signs.races |= running.deeds.iter().any(|deed| matches!(deed, Deed::Data { rival: Some(_), .. }));
        let lags = running.deeds.iter().any(|deed| deed.lags_on().is_some());
        let label = |appends| space.label(Meaning::Move { id, lags, appends });
        let ends_deadlock = !lags && space.plan.instance.ends_deadlock(id);
        match end {
            End::Blocked => {}
            End::Looked => self.add_silent(machine),
            End::Fault(_) => {
                self.signs.moves |= ends_deadlock;
                self.out.note(self.source, Event::Fault(label(None)));
            }
            End::Taken => {
                self.aim(machine);
                let cells = self.state.len() - 1;
                self.signs.moves |= ends_deadlock && self.target[..cells] != self.state[..cells];
                let appends =
                    running.appended.iter().copied().map(Some).chain(running.appended.is_empty().then_some(None));
                appends.for_each(|appends| self.out.push(self.source, label(appends), self.target));
                for x in running.deeds.iter().filter_map(Deed::lags_on) {
                    if !self.lagging.contains(&x) {
                        self.lagging.push(x);
                    }
                }
            }
        }
        *end == End::Taken && !lags
    }

    /// Adds an edge that is no step, unless it leads nowhere.
    fn add_silent(&mut self, machine: &Machine<'_>) {
        self.aim(machine);
        if *self.target != self.state {
            self.out.push(self.source, self.space.label(Meaning::Silent), self.target);
        }
    }

    /// Packs the state that the machine has reached into `target`.
    fn aim(&mut self, machine: &Machine<'_>) {
        let (layout, cells) = (&self.space.plan.instance.layout, &machine.running.cells);
        self.target.clear();
        self.target.extend_from_slice(&self.state[..self.state.len() - 1]);
        cells.written.iter().for_each(|&(cell, _)| layout.set(self.target, cell, cells.state[cell.0]));
        self.target.push(self.space.number(machine, self.bytes));
    }
}
