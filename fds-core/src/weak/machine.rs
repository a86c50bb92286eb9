//! Runs steps against weak memory: the interpreter's [`Cells`], and the successors of a state.

use super::access::Rival;
use super::memory::{Loc, MOST_HISTORY, Memory, Message};
use super::plan::{Mode, Plan, Tracked};
use super::tidy::Tidier;
use crate::instance::{ActorId, CellId, MoveId};
use crate::interp::{Cells, Choices, Decide, Evaluator, Plain, Stop, renumber_stamps};
use crate::ir::{Access, Order, OrderId, Update, Value};
use crate::race::footprint::critical_cell;

/// Something that a path through a step did, beyond its effect on the state.
#[derive(Clone, Copy, Debug)]
pub(super) enum Deed {
    /// It read an overwritten message.
    Stale { x: Loc, seen: Message, missed: Message },
    /// It wrote before this message in the modification order.
    Early { x: Loc, before: Message },
    /// It accessed a data cell, perhaps in a race.
    Data { cell: CellId, writes: bool, rival: Option<Rival> },
}

impl Deed {
    /// The location whose newest message it ignored.
    pub(super) fn lags_on(&self) -> Option<Loc> {
        match self {
            Self::Stale { x, .. } | Self::Early { x, .. } => Some(*x),
            Self::Data { .. } => None,
        }
    }
}

/// A state while a path through a step runs, and after it.
pub(super) struct Running<'a> {
    plan: &'a Plan<'a>,
    /// The newest value of every cell.
    pub(super) cells: Plain,
    pub(super) memory: Memory,
    pub(super) deeds: Vec<Deed>,
    /// The locations that have a new newest message.
    pub(super) appended: Vec<Loc>,
    /// Whether it has written anything that others can see.
    wrote: bool,
    /// The accesses that had to be of the newest message: (location, ordering, whether it wrote).
    pinned: Vec<(Loc, Order, bool)>,
    actor: ActorId,
    taken: MoveId,
    /// The number that new messages carry.
    step: usize,
}

/// How a path through a step ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// In a successor.
    Taken,
    /// Blocked, but only after reading data, which leads to a state with the same cells.
    Looked,
    Blocked,
    Fault(String),
}

/// Takes moves from one state at a time.
pub(super) struct Machine<'a> {
    evaluator: Evaluator<'a>,
    pub(super) tidier: Tidier<'a>,
    /// The memory of the state that it stands at.
    memory: Memory,
    pub(super) running: Running<'a>,
}

impl<'a> Machine<'a> {
    pub(super) fn new(plan: &'a Plan<'a>) -> Self {
        let running = Running {
            plan,
            cells: Plain::default(),
            memory: Memory::default(),
            deeds: Vec::new(),
            appended: Vec::new(),
            wrote: false,
            pinned: Vec::new(),
            actor: ActorId(0),
            taken: MoveId(0),
            step: 0,
        };
        Self { evaluator: Evaluator::new(plan.instance), tidier: Tidier::new(plan), memory: Memory::default(), running }
    }

    /// Puts an initial state into `running`.
    pub(super) fn begin(&mut self, cells: Vec<Value>) {
        self.running.memory = Memory::new(self.running.plan, &cells);
        self.running.cells = Plain::new(cells);
        self.settle();
    }

    /// Stands at a packed state.
    pub(super) fn load(&mut self, words: &[u64], memory: &[u8]) {
        let plan = self.running.plan;
        plan.instance.layout.unpack_into(words, &mut self.running.cells.state);
        self.running.cells.written.clear();
        self.memory.decode(plan, &self.running.cells.state, memory);
        self.restore_stamps();
    }

    /// Stands at a state of a replay, and gives the messages of the next step this number.
    pub(super) fn stand(&mut self, cells: &[Value], memory: &Memory, step: usize) {
        (self.running.cells, self.running.step) = (Plain::new(cells.to_vec()), step);
        self.memory.copy_from(memory);
        self.restore_stamps();
    }

    /// Visits the end of each path through a move, while `visit` returns true. Of those that end alike, one that reads
    /// the newest comes first.
    pub(super) fn each_end(&mut self, id: MoveId, mut visit: impl FnMut(&Self, End) -> bool) {
        let parts = &self.running.plan.instance.moves[id.0].parts;
        let actors = parts.iter().map(|part| part.actor);
        loop {
            self.reset(parts[0].actor);
            self.running.taken = id;
            if parts.len() > 1 {
                self.running.memory.meet(actors.clone());
            }
            let end = match self.evaluator.take(id, &mut self.running) {
                Ok(()) => End::Taken,
                Err(Stop::Fault(message)) => End::Fault(message),
                Err(Stop::Blocked) if parts.len() == 1 && self.running.has_only_looked() => End::Looked,
                Err(Stop::Blocked) => End::Blocked,
            };
            if end == End::Taken {
                self.running.finish();
                if parts.len() > 1 {
                    self.running.memory.meet(actors.clone());
                }
            } else {
                self.running.cells.undo();
                self.running.deeds.retain(|deed| !matches!(deed, Deed::Data { writes: true, .. }));
            }
            if matches!(end, End::Taken | End::Looked) {
                self.settle();
            }
            if !visit(self, end) {
                self.running.cells.choices = Choices::default();
            }
            self.running.cells.undo();
            if !self.running.cells.choices.advance() {
                return;
            }
        }
    }

    /// Visits the state in which an actor has come to see a location's newest message, without taking a step.
    pub(super) fn catch_up(&mut self, actor: ActorId, x: Loc, visit: impl FnOnce(&Self)) {
        self.reset(actor);
        self.running.memory.glance(actor, x);
        self.settle();
        visit(self);
        self.running.cells.undo();
    }

    fn reset(&mut self, actor: ActorId) {
        let running = &mut self.running;
        running.memory.copy_from(&self.memory);
        running.deeds.clear();
        running.appended.clear();
        running.pinned.clear();
        (running.actor, running.wrote) = (actor, false);
    }

    /// Makes the state in `running` canonical.
    fn settle(&mut self) {
        let Running { plan, cells, memory, appended, .. } = &mut self.running;
        self.tidier.tidy(memory, &cells.state, appended);
        if plan.locations.iter().any(|location| location.holds_stamp) {
            rank_stamps(plan, &cells.state, memory);
        }
        renumber_stamps(plan.instance, cells);
    }

    /// Gives the cells their ranks among all stamps, in place of those among the cells' own.
    fn restore_stamps(&mut self) {
        let Running { plan, cells, .. } = &mut self.running;
        plan.instance
            .layout
            .stamps
            .iter()
            .zip(&self.memory.stamps)
            .for_each(|(cell, &rank)| cells.state[cell.0] = rank);
        for (x, location) in plan.locations.iter().enumerate().filter(|(_, location)| location.holds_stamp) {
            self.memory.log_mut(x)[0].value = cells.state[location.cell.0];
        }
    }
}

/// Renumbers the nonzero stamps of cells and messages 1, 2, …, keeping their order.
fn rank_stamps(plan: &Plan<'_>, cells: &[Value], memory: &mut Memory) {
    let stamped = || plan.all_locations().filter(|&x| plan.locations[x].holds_stamp);
    let in_cells = || plan.instance.layout.stamps.iter().map(|cell| cells[cell.0]);
    let in_messages = stamped().flat_map(|x| memory.log(x)).map(|message| message.value);
    let mut ranks: Vec<_> = in_cells().chain(in_messages).filter(|&stamp| stamp > 0).collect();
    ranks.sort_unstable();
    ranks.dedup();
    let rank = |stamp: Value| ranks.binary_search(&stamp).map_or(stamp, |rank| rank as Value + 1);
    memory.stamps = in_cells().map(rank).collect();
    stamped().for_each(|x| memory.log_mut(x).iter_mut().for_each(|message| message.value = rank(message.value)));
}

impl<'a> Running<'a> {
    fn mode(&self) -> &'a Mode {
        &self.plan.modes[self.taken.0]
    }

    fn has_only_looked(&self) -> bool {
        !self.wrote && self.deeds.iter().any(|deed| matches!(deed, Deed::Data { .. }))
    }

    /// Makes the accesses of a completed step indivisible.
    fn finish(&mut self) {
        self.memory.publish(self.actor);
        if self.mode().is_compound && self.plan.shape.seq_cst {
            let fused = self.pinned.iter().filter(|(_, order, _)| *order == Order::SeqCst);
            fused.for_each(|&(x, _, wrote)| self.memory.fuse(self.actor, x, wrote));
        }
    }

    /// The age of the oldest message that an access may use.
    fn horizon(&self, x: Loc, (order, pinned): (Order, bool)) -> u8 {
        if pinned { 0 } else { self.memory.horizon(self.actor, x, order == Order::SeqCst) }
    }

    /// One of the ages up to `horizon` that pass the test, as 0 must.
    fn pick(&mut self, horizon: u8, mut usable: impl FnMut(&Memory, u8) -> bool) -> u8 {
        let count = 1 + (1..=horizon).filter(|&age| usable(&self.memory, age)).count();
        let Some(choice) = (count > 1).then(|| self.cells.choose(count as u128)).and_then(|c| c.checked_sub(1)) else {
            return 0;
        };
        (1..=horizon).filter(|&age| usable(&self.memory, age)).nth(choice as usize).expect("it was counted")
    }

    /// The value of a message that is being read.
    fn see(&mut self, x: Loc, age: u8) -> Value {
        let log = self.memory.log(x);
        let (seen, newer) = (log[usize::from(age)], &log[..usize::from(age)]);
        let missed = newer.iter().find(|newer| newer.value != seen.value).or(newer.first());
        self.deeds.extend(missed.map(|&missed| Deed::Stale { x, seen, missed }));
        seen.value
    }

    fn load(&mut self, x: Loc, age: u8, (order, pinned): (Order, bool)) {
        self.pinned.extend(pinned.then_some((x, order, false)));
        self.memory.load(self.actor, x, age, order);
    }

    fn store(&mut self, x: Loc, age: u8, access: Access, value: Value, reads: bool) {
        let cell = self.plan.locations[x].cell;
        let (order, pinned) = self.plan.manner(self.mode(), cell, access);
        let attached = reads || (pinned && self.pinned.iter().any(|&(seen, ..)| seen == x));
        let pending = order.releases() && (self.mode().is_block || access == Access::Bare);
        if age == 0 {
            // A step is indivisible, so nobody may read a value that it overwrites itself.
            let own = self.pinned.iter().filter(|&&(seen, _, wrote)| seen == x && wrote).count();
            self.memory.log_mut(x).iter_mut().take(own).for_each(|message| message.value = value);
            self.cells.set(cell, value);
            if !self.appended.contains(&x) {
                self.appended.push(x);
            }
        } else {
            self.deeds.push(Deed::Early { x, before: self.memory.log(x)[usize::from(age) - 1] });
        }
        self.wrote = true;
        self.pinned.extend(pinned.then_some((x, order, true)));
        self.memory.store(self.actor, x, age, order, Message { value, attached, pending, step: self.step }, reads);
        // Ages are bytes, so a loop within one step cannot wait for the cut at its end.
        let oldest = self.memory.oldest(x);
        if usize::from(oldest) > MOST_HISTORY + 1 {
            self.memory.remove(x, oldest..oldest + 1);
        }
    }

    fn access_data(&mut self, cell: CellId, writes: bool) {
        if let Tracked::Data(data) = self.plan.tracked[cell.0] {
            let rival = self.memory.access_data(self.actor, &self.plan.data[data], writes);
            self.deeds.push(Deed::Data { cell, writes, rival });
            self.wrote |= writes;
        }
    }
}

impl Cells for Running<'_> {
    fn read(&mut self, cell: CellId, access: Access) -> Result<Value, Stop> {
        let Tracked::Location(x) = self.plan.tracked[cell.0] else {
            self.access_data(cell, false);
            return self.cells.read(cell, access);
        };
        if access == Access::Futex {
            self.memory.glance(self.actor, x);
            return self.cells.read(cell, access);
        }
        let manner = self.plan.manner(self.mode(), cell, access);
        let age = self.pick(self.horizon(x, manner), |_, _| true);
        self.load(x, age, manner);
        Ok(self.see(x, age))
    }

    fn write(&mut self, cell: CellId, value: Value, access: Access) -> Result<(), Stop> {
        let Tracked::Location(x) = self.plan.tracked[cell.0] else {
            self.access_data(cell, true);
            return self.cells.write(cell, value, access);
        };
        let horizon = self.horizon(x, self.plan.manner(self.mode(), cell, access));
        let age = self.pick(horizon, |memory, age| memory.has_room_after(x, age));
        self.store(x, age, access, value, false);
        Ok(())
    }

    /// For a stamp, the greatest that any message has, since `fresh()` must pass them all.
    fn peek(&mut self, cell: CellId) -> Value {
        match self.plan.tracked[cell.0] {
            Tracked::Location(x) if self.plan.locations[x].holds_stamp => {
                self.memory.log(x).iter().map(|message| message.value).fold(0, Value::max)
            }
            _ => self.cells.peek(cell),
        }
    }

    fn choose(&mut self, count: u128) -> u128 {
        self.cells.choose(count)
    }

    fn update(&mut self, cell: CellId, update: &Update, decide: &mut Decide<'_>) -> Result<Value, Stop> {
        let Tracked::Location(x) = self.plan.tracked[cell.0] else { return self.cells.update(cell, update, decide) };
        let success = Access::Atomic(update.success);
        let failure = update.failure.map(|order| self.plan.manner(self.mode(), cell, Access::Atomic(order)));
        let writing = self.horizon(x, self.plan.manner(self.mode(), cell, success));
        let failing = failure.map_or(0, |manner| self.horizon(x, manner));
        let age = self.pick(writing.max(failing), |memory, age| match decide(memory.log(x)[usize::from(age)].value) {
            Ok(None) => age <= failing,
            _ => age <= writing && memory.has_room_after(x, age),
        });
        let old = self.see(x, age);
        match decide(old)? {
            Some(new) => self.store(x, age, success, new, true),
            None => self.load(x, age, failure.expect("only a method with a failure ordering declines to write")),
        }
        Ok(old)
    }

    fn fence(&mut self, order: OrderId) -> Result<(), Stop> {
        self.memory.fence(self.actor, self.plan.order(order));
        Ok(())
    }

    fn critical(&mut self) -> Result<(), Stop> {
        self.access_data(critical_cell(self.plan.instance), true);
        Ok(())
    }
}
