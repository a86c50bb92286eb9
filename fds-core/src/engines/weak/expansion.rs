//! Works out the edges and events of one actor in one state.

use smallvec::SmallVec;

use super::cache::Flags;
use super::context::{Finding, Propagation};
use super::labels::{Meaning, Writes};
use super::machine::{End, Machine};
use super::path::{Record, StepPath};
use super::space::Weak;
use crate::memory::{AtomicId, Model};
use crate::program::instance::{ActorId, MoveId};
use crate::search::space::{Batch, Event};

/// The working memory of one thread of a search.
pub(super) struct Expansion<'a, M: Model> {
    machine: Machine<'a, M>,
    /// The state at which the machine stands.
    loaded: Vec<u64>,
    buffers: Buffers,
}

#[derive(Default)]
struct Buffers {
    target: Vec<u64>,
    bytes: Vec<u8>,
    /// The findings that this thread has handed on, in order.
    told: Vec<Finding>,
}

/// Gathers what the paths of one actor lead to.
struct Collector<'a, 'b, M: Model> {
    space: &'b Weak<'a, M>,
    out: &'b mut Batch,
    source: usize,
    state: &'b [u64],
    buffers: &'b mut Buffers,
    flags: Flags,
    /// The atomics on which the actor can lag.
    lagging: Vec<AtomicId>,
}

impl<'a, M: Model> Expansion<'a, M> {
    pub(super) fn new(space: &Weak<'a, M>) -> Self {
        Self { machine: Machine::new(space.context, true), loaded: Vec::new(), buffers: Buffers::default() }
    }

    pub(super) fn expand(
        &mut self,
        space: &Weak<'a, M>,
        (source, state): (usize, &[u64]),
        actor: ActorId,
        out: &mut Batch,
    ) -> Flags {
        let Self { machine, loaded, buffers } = self;
        if loaded != state {
            machine.load(state, space.memories.get(space.memory_of(state)));
            state.clone_into(loaded);
        }
        let mut collector =
            Collector { space, out, source, state, buffers, flags: Flags::default(), lagging: Vec::new() };
        collector.take(machine, actor);
        collector.flags
    }
}

impl<'a, M: Model> Collector<'a, '_, M> {
    /// Adds the actor's steps, and then what memory fairness needs for each atomic on which it can lag.
    fn take(&mut self, machine: &mut Machine<'a, M>, actor: ActorId) {
        let setup = self.space.context.setup;
        let at = setup.instance.location(&machine.path.cells.state, actor);
        // Whether fairness makes the actor access whatever it lags on, so that it catches up by itself.
        let mut must_step = false;
        for &id in &setup.instance.actors[actor.0].moves_from[at.0] {
            machine.each_end(id, |machine, end| {
                must_step |= self.record(machine, id, &end) && setup.modes[id.0].is_prompt;
                !self.out.is_cut()
            });
        }
        while let Some(x) = self.lagging.pop() {
            self.out.note(self.source, Event::Enabled(self.space.labels.label(Meaning::CanLag(x))));
            if !must_step {
                machine.catch_up(actor, x, |machine| {
                    self.report_findings(machine);
                    self.add_silent(machine);
                });
            }
        }
    }

    /// Returns whether the path is a step that sees the newest values.
    fn record(&mut self, machine: &Machine<'a, M>, id: MoveId, end: &End) -> bool {
        let (context, path) = (self.space.context, &machine.path);
        self.report_findings(machine);
        let mut lags = false;
        for record in &path.records {
            self.flags.races |= record.is_race();
            lags |= record.lags_on().is_some();
        }
        let ends_deadlock = !lags && context.setup.instance.ends_deadlock(id);
        let label = || self.space.labels.label(meaning(path, id, lags));
        match *end {
            End::Blocked => {}
            End::Looked => self.add_silent(machine),
            End::Fault(_) => {
                self.flags.moves |= ends_deadlock;
                self.out.note(self.source, Event::Fault(label()));
            }
            End::Taken { changes } => {
                let label = label();
                self.flags.moves |= ends_deadlock && changes;
                self.aim(machine);
                self.out.push(self.source, label, &self.buffers.target);
                if lags && context.propagation == Propagation::CatchUp {
                    self.lagging.extend(path.records.iter().filter_map(Record::lags_on));
                    self.lagging.sort_unstable();
                    self.lagging.dedup();
                }
            }
        }
        matches!(end, End::Taken { .. }) && !lags
    }

    /// Adds an edge that is no step, unless it leads nowhere.
    fn add_silent(&mut self, machine: &Machine<'a, M>) {
        self.aim(machine);
        if self.buffers.target != self.state {
            self.out.push(self.source, self.space.labels.label(Meaning::Silent), &self.buffers.target);
        }
    }

    /// Hands on what was found along a path. A path that blocks or fails may do so only because of such a thing.
    fn report_findings(&mut self, machine: &Machine<'a, M>) {
        let told = &mut self.buffers.told;
        for &finding in &machine.path.findings {
            if let Err(position) = told.binary_search(&finding) {
                told.insert(position, finding);
                self.space.report(finding);
            }
        }
    }

    /// Packs the state that the machine has reached into the target.
    fn aim(&mut self, machine: &Machine<'a, M>) {
        let (Buffers { target, bytes, .. }, cells) = (&mut *self.buffers, &machine.path.cells);
        let layout = &self.space.context.setup.instance.layout;
        self.state.clone_into(target);
        cells.written.iter().for_each(|&(cell, _)| layout.set(target, cell, cells.state[cell.0]));
        bytes.clear();
        machine.encode(bytes);
        if bytes != self.space.memories.get(self.space.memory_of(self.state)) {
            target[self.state.len() - 1] = self.space.memories.number(bytes).into();
        }
    }
}

/// What the label of a path says. Refining the abstraction needs the stale values even where fairness does not.
fn meaning<M: Model>(path: &StepPath<'_, M>, id: MoveId, lags: bool) -> Meaning {
    let (context, mut uses, mut supplies) = (path.context, SmallVec::<[Writes; 1]>::new(), SmallVec::new());
    let writes = |x: AtomicId, value| {
        let is_counter = context.reductions.counter_of[context.setup.atomics[x].0].is_some();
        (x, (M::IS_FAIR_BY_VALUE && !is_counter).then_some(value))
    };
    let is_fair = context.propagation != Propagation::Ignored;
    let wants_uses = lags && (M::IS_FAIR_BY_VALUE || context.propagation == Propagation::Incurred);
    for record in &path.records {
        match *record {
            Record::Stale { x, value, .. } if wants_uses => uses.push(writes(x, value)),
            Record::Early { x, .. } if wants_uses && uses.last().is_none_or(|&(last, _)| last != x) => {
                uses.push((x, None))
            }
            Record::Overwritten { x, value } if is_fair && M::IS_FAIR_BY_VALUE => supplies.push(writes(x, value)),
            Record::Stale { .. } | Record::Early { .. } | Record::Overwritten { .. } | Record::Data { .. } => {}
        }
    }
    supplies.extend(path.appended.iter().filter(|_| is_fair && !M::IS_FAIR_BY_VALUE).map(|&x| (x, None)));
    Meaning::Move { id, lags, uses, supplies }
}
