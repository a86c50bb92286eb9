//! Runs every path through a move against a weak memory, and leaves the state after each in its canonical form.

use smallvec::SmallVec;

use super::context::{Context, Finding};
use super::path::{Record, StepPath};
use super::reductions::{Counter, CounterValues, InMemory, Level};
use super::stamps;
use crate::memory::{AtomicId, Model, ThreadId};
use crate::program::instance::{ActorId, CellId, MoveId};
use crate::program::interp::{Choices, Evaluator, Plain};
use crate::program::ir::{Stop, Value};
use crate::report::Fault;
use crate::util::varint::{next_number, push_number};

/// The most local steps that run together. Stopping is always sound, and a local loop may never end.
const MAX_MERGED: usize = 256;

/// How a path through a step ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// In a successor. `changes` says whether the step itself changed a cell, before any reduction.
    Taken {
        changes: bool,
    },
    /// Blocked, but only after reading data, which leads to a state with the same cells.
    Looked,
    Blocked,
    Fault(Fault),
}

/// Takes moves from one state at a time.
pub(super) struct Machine<'a, M: Model> {
    context: &'a Context<'a, M>,
    /// Whether it applies the reductions. A replay does not, so that it shows real values.
    reduces: bool,
    evaluator: Evaluator<'a>,
    /// The cells, the memory and the counters' values in the state at which it stands.
    cells: Vec<Value>,
    memory: M,
    peers: Vec<CounterValues>,
    /// The memory before a local step, in case that has to be taken back.
    backup: M,
    summaries: Vec<&'a M::Summary>,
    /// The rank of each stamp in a cell among those in the memory too, after the last path.
    pub(super) stamps: Vec<Value>,
    pub(super) path: StepPath<'a, M>,
}

impl<'a, M: Model> Machine<'a, M> {
    pub(super) fn new(context: &'a Context<'a, M>, reduces: bool) -> Self {
        let (cells, peers, summaries, stamps) = Default::default();
        let (memory, backup) = (context.blank.clone(), context.blank.clone());
        let (evaluator, path) = (Evaluator::new(context.setup.instance), StepPath::new(context));
        let reduces = reduces && context.reductions.level != Level::None;
        Self { context, reduces, evaluator, cells, memory, peers, backup, summaries, stamps, path }
    }

    /// Puts an initial state into `path`, with its real values.
    pub(super) fn begin(&mut self, cells: Vec<Value>) {
        let values: Vec<_> = self.context.setup.atomics.iter().map(|cell| cells[cell.0]).collect();
        self.path.memory.initialise(&values);
        self.path.cells = Plain::new(cells);
        self.path.appended.clear();
        self.settle();
    }

    /// Replaces the state in `path`, which has real values, by the reduced state that stands for it.
    pub(super) fn reduce_real_state(&mut self) {
        let (instance, reductions) = (self.context.setup.instance, self.context.reductions);
        instance.actor_ids().for_each(|actor| reductions.simplify(instance, &mut self.path.cells, actor));
        self.each_counter(|counter, cells, in_memory, peers| {
            counter.unwrap(cells, in_memory);
            counter.canonicalise(cells, in_memory, peers);
        });
    }

    /// Stands at a packed state.
    pub(super) fn load(&mut self, words: &[u64], memory: &[u8]) {
        let (setup, counters) = (self.context.setup, &self.context.reductions.counters);
        setup.instance.layout.unpack_into(words, &mut self.cells);
        let mut rest = self.memory.decode(memory);
        for cell in setup.instance.layout.stamps.iter().take(if rest.is_empty() { 0 } else { usize::MAX }) {
            self.cells[cell.0] = next_number(&mut rest);
        }
        self.peers.resize_with(counters.len(), CounterValues::default);
        for (counter, peers) in counters.iter().zip(&mut self.peers).filter(|(counter, _)| counter.is_wide()) {
            counter.list(&self.cells, &mut in_memory(self.context, counter, &mut self.memory), peers);
        }
        self.path.cells.state.clone_from(&self.cells);
        self.path.cells.written.clear();
    }

    /// Stands at a state of a replay, and gives the writes of the next step this number.
    pub(super) fn stand(&mut self, cells: &[Value], memory: &M, stamps: &[Value], step: usize) {
        self.cells = cells.to_vec();
        let stamped = self.context.setup.instance.layout.stamps.iter();
        stamped.zip(stamps).for_each(|(cell, &rank)| self.cells[cell.0] = rank);
        (self.path.cells, self.path.step) = (Plain::new(self.cells.clone()), step);
        self.memory.copy_from(memory);
    }

    /// Appends the memory in `path` as bytes.
    pub(super) fn encode(&self, bytes: &mut Vec<u8>) {
        self.path.memory.encode(bytes);
        self.stamps.iter().for_each(|&rank| push_number(bytes, rank));
    }

    /// Visits the end of each path through a move, while `visit` returns true. Of those that end alike, one that reads
    /// the newest comes first.
    pub(super) fn each_end(&mut self, id: MoveId, mut visit: impl FnMut(&Self, End) -> bool) {
        loop {
            let end = self.run(id);
            if !visit(self, end) {
                self.path.cells.choices = Choices::default();
            }
            self.path.cells.undo();
            if !self.path.cells.choices.advance() {
                return;
            }
        }
    }

    /// Visits the state in which an actor has come to see an atomic's newest write, without taking a step.
    pub(super) fn catch_up(&mut self, actor: ActorId, x: AtomicId, visit: impl FnOnce(&Self)) {
        self.path.reset(actor, &self.memory, &self.peers);
        self.path.catch_up(x);
        self.settle_reduced();
        visit(self);
        self.path.cells.undo();
    }

    /// Follows the next path through a move.
    fn run(&mut self, id: MoveId) -> End {
        let parts = &self.context.setup.instance.moves[id.0].parts;
        let together: SmallVec<[_; 4]> =
            parts.iter().filter(|_| parts.len() > 1).map(|p| ThreadId(p.actor.0)).collect();
        self.path.reset(parts[0].actor, &self.memory, &self.peers);
        self.path.enter(id);
        self.path.memory.meet(&together);
        let Err(stop) = self.evaluator.take(id, &mut self.path) else {
            self.path.finish();
            self.path.memory.meet(&together);
            return self.complete(id);
        };
        self.path.cells.undo();
        let has_looked = parts.len() == 1 && self.path.has_only_looked();
        self.path.records.retain(|record| !matches!(record, Record::Data { writes: true, .. }));
        match stop {
            Stop::Fault(fault) => End::Fault(fault),
            Stop::Blocked if has_looked => {
                self.settle_reduced();
                End::Looked
            }
            Stop::Blocked => End::Blocked,
        }
    }

    /// Reduces the state after a step, and makes it canonical.
    fn complete(&mut self, id: MoveId) -> End {
        let (instance, reductions) = (self.context.setup.instance, self.context.reductions);
        if !self.reduces {
            self.settle();
            let changes = match self.stamps.is_empty() {
                true => self.changed_cells().next().is_some(),
                false => stamps::differ(instance, &self.cells, &self.path.cells.state),
            };
            return End::Taken { changes };
        }
        let (changes, parts) = (self.changed_cells().next().is_some(), &instance.moves[id.0].parts);
        if parts.len() == 1 && reductions.at(instance, &self.cells, parts[0].actor).may_merge {
            self.merge_local_steps(parts[0].actor);
        }
        for part in parts {
            reductions.simplify(instance, &mut self.path.cells, part.actor);
            self.check_spins(part.actor);
        }
        self.settle_reduced();
        End::Taken { changes }
    }

    /// The cells that the path has changed, some perhaps twice.
    fn changed_cells(&self) -> impl Iterator<Item = CellId> {
        let Plain { state, written, .. } = &self.path.cells;
        written.iter().map(|&(cell, _)| cell).filter(|cell| state[cell.0] != self.cells[cell.0])
    }

    /// Takes the local steps that follow, up to one that fails or races. The search meets that one in the next state.
    fn merge_local_steps(&mut self, actor: ActorId) {
        let (setup, instance) = (self.context.setup, self.context.setup.instance);
        for _ in 0..MAX_MERGED {
            if !self.context.reductions.at(instance, &self.path.cells.state, actor).is_local {
                return;
            }
            let id = instance.actors[actor.0].moves_from[instance.location(&self.path.cells.state, actor).0][0];
            let (written, records) = (self.path.cells.written.len(), self.path.records.len());
            let uses_memory = !setup.touches(id).is_empty();
            if uses_memory {
                self.note_observations();
                self.backup.copy_from(&self.path.memory);
            }
            self.path.enter(id);
            if self.evaluator.take(id, &mut self.path).is_err()
                || self.path.records[records..].iter().any(Record::is_race)
            {
                let Plain { state, written: log, .. } = &mut self.path.cells;
                log.drain(written..).rev().for_each(|(cell, value)| state[cell.0] = value);
                self.path.records.truncate(records);
                if uses_memory {
                    self.path.memory.copy_from(&self.backup);
                }
                return;
            }
            self.path.findings.push(Finding::Merged(id));
        }
    }

    /// Notes it if the path is part of an early turn of a spin loop, and has an effect.
    fn check_spins(&mut self, actor: ActorId) {
        let instance = self.context.setup.instance;
        for spin in &self.context.reductions.spins {
            if spin.is_early(instance, &self.cells, actor) && spin.is_live(instance, &self.path.cells.state, actor) {
                let has_effect = self.path.has_stored
                    || self.path.records.iter().any(|record| matches!(record, Record::Data { .. }))
                    || self.changed_cells().any(|cell| !spin.may_change(instance, actor, cell));
                self.path.findings.extend(has_effect.then_some(Finding::SpinEffect(spin.var)));
            }
        }
    }

    fn note_observations(&mut self) {
        let StepPath { memory, findings, .. } = &mut self.path;
        findings.extend(memory.observations().iter().copied().map(Finding::Memory));
    }

    /// Makes the memory in `path` canonical.
    fn settle(&mut self) {
        let (context, StepPath { cells, memory, appended, .. }) = (self.context, &mut self.path);
        let actors = context.setup.instance.actors.iter().zip(&context.summaries);
        self.summaries.clear();
        self.summaries.extend(actors.map(|(actor, summaries)| &summaries[cells.state[actor.control.0] as usize]));
        memory.canonicalise(&self.summaries, appended);
        if !context.setup.instance.layout.stamps.is_empty() {
            self.stamps = stamps::renumber(context.setup, cells, memory);
        }
        self.note_observations();
    }

    /// Makes the memory in `path` canonical, and the counters too.
    fn settle_reduced(&mut self) {
        self.settle();
        if self.reduces {
            self.each_counter(Counter::canonicalise);
        }
    }

    fn each_counter(&mut self, mut visit: impl FnMut(&Counter, &mut Plain, &mut InMemory<'_>, &mut CounterValues)) {
        let (counters, StepPath { cells, memory, peers, .. }) = (&self.context.reductions.counters, &mut self.path);
        peers.resize_with(counters.len(), CounterValues::default);
        for (counter, peers) in counters.iter().zip(peers) {
            visit(counter, cells, &mut in_memory(self.context, counter, memory), peers);
        }
    }
}

/// Visits the values of a counter that a memory holds.
fn in_memory<'m, M: Model>(
    context: &'m Context<'_, M>,
    counter: &'m Counter,
    memory: &'m mut M,
) -> impl FnMut(&mut dyn FnMut(&mut Value)) + 'm {
    |visit| counter.cells().filter_map(|cell| context.setup.atomic(cell)).for_each(|x| memory.each_value(x, visit))
}
