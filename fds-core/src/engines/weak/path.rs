//! One path through a step, against a weak memory. It is what the interpreter sees as its [`Cells`].
//!
//! Each access chooses among the writes that the memory model leaves to it, the newest first.

use std::sync::atomic::Ordering;

use super::context::{Context, Finding};
use super::reductions::CounterValues;
use super::setup::Tracked;
use crate::memory::{self, AtomicId, Model, Observation, Origin, Purpose, Rival, Source, Strength, ThreadId, Write};
use crate::program::analysis::accesses::critical_cell;
use crate::program::instance::{ActorId, CellId, MoveId};
use crate::program::interp::{Cells, Decide, Plain};
use crate::program::ir::{Access, OrderId, Stop, Update, Value};

/// The most stale values of counters that one step may read in the abstraction. Each one halves a long gap.
const MAX_STALE_COUNTERS: usize = 4;

/// Something that a path through a step did, beyond its effect on the state.
#[derive(Clone, Copy, Debug)]
pub(super) enum Record {
    /// It read an overwritten write, of this value.
    Stale { x: AtomicId, value: Value, origin: Origin },
    /// It wrote before the end of the modification order.
    Early { x: AtomicId, origin: Origin },
    /// A write of this value has become stale, or has landed early.
    Overwritten { x: AtomicId, value: Value },
    /// It accessed a data cell, perhaps in a race.
    Data { cell: CellId, writes: bool, rival: Option<Rival> },
}

impl Record {
    /// The atomic whose newest write was ignored.
    pub(super) fn lags_on(&self) -> Option<AtomicId> {
        match self {
            Self::Stale { x, .. } | Self::Early { x, .. } => Some(*x),
            Self::Overwritten { .. } | Self::Data { .. } => None,
        }
    }

    pub(super) fn is_race(&self) -> bool {
        matches!(self, Self::Data { rival: Some(_), .. })
    }
}

/// A state while a path through a step runs, and after it.
pub(super) struct StepPath<'a, M: Model> {
    pub(super) context: &'a Context<'a, M>,
    /// The newest value of every cell.
    pub(super) cells: Plain,
    pub(super) memory: M,
    pub(super) records: Vec<Record>,
    pub(super) findings: Vec<Finding>,
    /// The atomics that have a new newest write.
    pub(super) appended: Vec<AtomicId>,
    /// The values of each counter that has long gaps. The list is empty where values are real.
    pub(super) peers: Vec<CounterValues>,
    /// Whether the path has written anything that others can see.
    wrote: bool,
    /// Whether it has written an atomic, other than by a read-modify-write that changed nothing.
    pub(super) has_stored: bool,
    /// The accesses that had to use the newest write, each with its ordering and whether it wrote.
    pinned: Vec<(AtomicId, Ordering, bool)>,
    thread: ThreadId,
    pub(super) taken: MoveId,
    site: usize,
    /// The number of the step in a replay, or 0 in a search.
    pub(super) step: usize,
    /// A buffer for the writes that an access may use.
    sources: Vec<Source>,
}

impl<'a, M: Model> StepPath<'a, M> {
    pub(super) fn new(context: &'a Context<'a, M>) -> Self {
        let (cells, records, findings, appended, peers, pinned, sources) = Default::default();
        let (memory, thread, taken) = (context.blank.clone(), ThreadId(0), MoveId(0));
        let (wrote, has_stored, site, step) = Default::default();
        Self {
            context,
            cells,
            memory,
            records,
            findings,
            appended,
            peers,
            wrote,
            has_stored,
            pinned,
            thread,
            taken,
            site,
            step,
            sources,
        }
    }

    /// Begins a path of an actor from this memory. The cells stay as they are.
    pub(super) fn reset(&mut self, actor: ActorId, memory: &M, peers: &[CounterValues]) {
        self.memory.copy_from(memory);
        self.records.clear();
        self.findings.clear();
        self.appended.clear();
        self.pinned.clear();
        self.peers.resize_with(peers.len(), CounterValues::default);
        self.peers.iter_mut().zip(peers).for_each(|(own, other)| own.copy_from(other));
        (self.thread, self.wrote, self.has_stored) = (ThreadId(actor.0), false, false);
    }

    /// Says which move the accesses from here on belong to.
    pub(super) fn enter(&mut self, id: MoveId) {
        self.taken = id;
        self.site = if self.context.watched.is_empty() { 0 } else { self.context.setup.site(id) };
    }

    /// Whether the path has read data, and written nothing.
    pub(super) fn has_only_looked(&self) -> bool {
        !self.wrote && self.records.iter().any(|record| matches!(record, Record::Data { .. }))
    }

    /// Makes the accesses of a completed step indivisible.
    pub(super) fn finish(&mut self) {
        if self.wrote {
            self.memory.publish(self.thread);
        }
        if self.context.setup.modes[self.taken.0].is_compound {
            let fused = self.pinned.iter().filter(|(_, order, _)| *order == Ordering::SeqCst);
            fused.for_each(|&(x, _, wrote)| self.memory.fuse(self.thread, x, wrote));
        }
    }

    /// Lets the thread see an atomic's newest write, without synchronising.
    pub(super) fn catch_up(&mut self, x: AtomicId) {
        let access = self.access(x, Access::Futex);
        self.memory.wait(&access, newest(&access));
    }

    fn access(&self, atomic: AtomicId, access: Access) -> memory::Access {
        let (setup, cell) = (self.context.setup, self.context.setup.atomics[atomic]);
        let (order, is_pinned) = setup.manner(self.taken, cell, access);
        memory::Access {
            thread: self.thread,
            atomic,
            order,
            newest: self.cells.state[cell.0],
            is_pinned,
            site: self.site,
        }
    }

    /// The values of a cell's counter, if that has long gaps.
    fn peers_of(&mut self, cell: CellId) -> Option<&mut CounterValues> {
        let reductions = self.context.reductions;
        self.peers.get_mut(reductions.counter_of[cell.0].filter(|&at| reductions.counters[at].long_gap.is_some())?)
    }

    /// Adds to `sources` the older writes that an access may use.
    fn offer(&mut self, access: &memory::Access, purpose: Purpose) {
        if !access.is_pinned {
            let counter = self.context.reductions.counter_of[self.context.setup.atomics[access.atomic].0];
            let peers = counter.and_then(|counter| self.peers.get(counter)).map_or(&[][..], |peers| &peers.values);
            self.memory.older(access, purpose, peers, &mut self.sources);
        }
    }

    /// Picks the newest write or one of `sources`, and empties that.
    fn pick(&mut self, access: &memory::Access) -> Source {
        let choice = if self.sources.is_empty() { 0 } else { self.cells.choose(self.sources.len() as u128 + 1) };
        let source = if choice == 0 { newest(access) } else { self.sources[choice as usize - 1] };
        self.sources.clear();
        source
    }

    fn origin(&self, access: &memory::Access, source: Source) -> Origin {
        if self.step == 0 { Origin::default() } else { self.memory.origin(access, source) }
    }

    /// Notes that an access reads this write, and may begin to watch it.
    fn see(&mut self, access: &memory::Access, source: Source, may_watch: bool) {
        let (x, cell) = (access.atomic, self.context.setup.atomics[access.atomic]);
        let is_counter = self.context.reductions.counter_of[cell.0].is_some();
        if source.age > 0 {
            self.records.push(Record::Stale { x, value: source.value, origin: self.origin(access, source) });
            self.peers_of(cell).into_iter().for_each(|peers| peers.add(source.value));
            if M::IS_FAIR_BY_VALUE && is_counter && self.records.len() > MAX_STALE_COUNTERS {
                self.findings.push(Finding::Memory(Observation::NotMonotone));
            }
        }
        if may_watch
            && self.memory.can_watch()
            && self.context.watched.contains(&self.site)
            && self.cells.choose(2) == 1
        {
            self.memory.watch(access, (!is_counter).then_some(source.value));
        }
    }

    fn load(&mut self, access: &memory::Access, source: Source) {
        self.pinned.extend(access.is_pinned.then_some((access.atomic, access.order, false)));
        self.memory.load(access, source);
    }

    /// Writes right after the source. If `reads`, the write is a read-modify-write of it.
    fn store(&mut self, access: &memory::Access, source: Source, value: Value, reads: bool, is_bare: bool) {
        let (x, mode) = (access.atomic, &self.context.setup.modes[self.taken.0]);
        let earlier = || self.pinned.iter().filter(|&&(seen, ..)| seen == x);
        let write = Write {
            value,
            reads,
            commutes: mode.commutes,
            is_attached: reads || (access.is_pinned && earlier().next().is_some()),
            is_pending: access.order.releases() && (mode.is_block || is_bare),
            conceals: if source.age == 0 { earlier().filter(|(.., wrote)| *wrote).count() } else { 0 },
            step: self.step,
        };
        let changes = !reads || value != source.value;
        if source.age == 0 {
            self.records.push(Record::Overwritten { x, value: source.value });
            self.cells.set(self.context.setup.atomics[x], value);
            self.appended.extend((!self.appended.contains(&x)).then_some(x));
        } else {
            self.records.push(Record::Early { x, origin: self.origin(access, source) });
            self.records.extend(changes.then_some(Record::Overwritten { x, value }));
        }
        (self.wrote, self.has_stored) = (true, self.has_stored || changes);
        self.pinned.extend(access.is_pinned.then_some((x, access.order, true)));
        self.memory.store(access, source, write);
    }

    /// Checks a value that is about to be written against what the search assumes.
    fn admit(&mut self, cell: CellId, value: Value) {
        if self.peers_of(cell).is_some_and(|peers| !peers.admit(value)) {
            self.findings.push(Finding::ShortGap);
        }
    }

    /// Notes an access to a cell that is no atomic.
    fn access_plain(&mut self, cell: CellId, writes: bool) {
        match self.context.setup.tracked[cell.0] {
            Tracked::Data(data) => {
                let rival = self.memory.access_data(self.thread, &self.context.setup.data[data].1, writes);
                self.records.push(Record::Data { cell, writes, rival });
                self.wrote |= writes;
            }
            Tracked::Unwritten if writes => self.findings.push(Finding::Written(cell)),
            Tracked::Not | Tracked::Unwritten | Tracked::Atomic(_) => {}
        }
    }
}

fn newest(access: &memory::Access) -> Source {
    Source { age: 0, value: access.newest }
}

impl<M: Model> Cells for StepPath<'_, M> {
    fn read(&mut self, cell: CellId, how: Access) -> Result<Value, Stop> {
        let Tracked::Atomic(x) = self.context.setup.tracked[cell.0] else {
            self.access_plain(cell, false);
            return Ok(self.cells.state[cell.0]);
        };
        let (access, is_wait) = (self.access(x, how), how == Access::Futex);
        self.offer(&access, if is_wait { Purpose::Wait } else { Purpose::Load });
        let source = self.pick(&access);
        self.see(&access, source, !is_wait);
        if is_wait {
            self.memory.wait(&access, source);
        } else {
            self.load(&access, source);
        }
        Ok(source.value)
    }

    fn write(&mut self, cell: CellId, value: Value, how: Access) -> Result<(), Stop> {
        // Clearing a variable writes its least value, which is no value of a counter.
        if !self.peers.is_empty() && value != self.context.setup.instance.layout.cells[cell.0].domain.least() {
            self.admit(cell, value);
        }
        let Tracked::Atomic(x) = self.context.setup.tracked[cell.0] else {
            self.access_plain(cell, true);
            self.cells.set(cell, value);
            return Ok(());
        };
        let access = self.access(x, how);
        self.offer(&access, Purpose::Store);
        let source = self.pick(&access);
        self.store(&access, source, value, false, how == Access::Bare);
        Ok(())
    }

    /// For a stamp this is the greatest that any write has, since `fresh()` must pass them all.
    fn peek(&mut self, cell: CellId) -> Value {
        let (setup, mut greatest) = (self.context.setup, self.cells.state[cell.0]);
        if let Some(x) = setup.atomic(cell).filter(|_| setup.instance.layout.stamps.contains(&cell)) {
            self.memory.each_value(x, &mut |value| greatest = greatest.max(*value));
        }
        greatest
    }

    fn choose(&mut self, count: u128) -> u128 {
        self.cells.choose(count)
    }

    fn update(&mut self, cell: CellId, update: &Update, decide: &mut Decide<'_>) -> Result<Value, Stop> {
        let Tracked::Atomic(x) = self.context.setup.tracked[cell.0] else {
            let old = self.cells.state[cell.0];
            return decide(old)?.map_or(Ok(()), |new| self.write(cell, new, Access::Bare)).map(|()| old);
        };
        let success = self.access(x, Access::Atomic(update.success));
        let failure = update.failure.map(|order| self.access(x, Access::Atomic(order)));
        self.offer(&success, Purpose::Update);
        self.sources.retain(|source| decide(source.value) != Ok(None));
        if let Some(failure) = &failure {
            let writing = self.sources.len();
            self.offer(failure, Purpose::Load);
            self.sources.extract_if(writing.., |source| decide(source.value) != Ok(None)).for_each(drop);
        }
        let source = self.pick(&success);
        let new = decide(source.value);
        let access =
            if new == Ok(None) { failure.expect("only a method with a failure ordering declines") } else { success };
        self.see(&access, source, true);
        match new? {
            Some(new) => {
                self.admit(cell, new);
                self.store(&access, source, new, true, false);
            }
            None => self.load(&access, source),
        }
        Ok(source.value)
    }

    fn fence(&mut self, order: OrderId) -> Result<(), Stop> {
        self.memory.fence(self.thread, self.context.setup.order(order));
        Ok(())
    }

    fn critical(&mut self) -> Result<(), Stop> {
        self.access_plain(critical_cell(self.context.setup.instance), true);
        Ok(())
    }

    fn wake(&mut self, futex: CellId, _all: bool) -> Result<(), Stop> {
        self.context.setup.atomic(futex).into_iter().for_each(|x| self.memory.wake(self.thread, x));
        Ok(())
    }
}
