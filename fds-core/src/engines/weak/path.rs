//! One path through a step, against weak memory: the interpreter's [`Cells`].
//!
//! Each access chooses among the messages that the rules of `access` leave to it, the newest first.

use super::memory::{Loc, MOST_HISTORY, Memory, Message};
use super::mode::Mode;
use super::plan::{Plan, Tracked};
use crate::check::race::Rival;
use crate::program::analysis::accesses::critical_cell;
use crate::program::instance::{ActorId, CellId, MoveId};
use crate::program::interp::{Cells, Decide, Plain};
use crate::program::ir::{Access, Order, OrderId, Stop, Update, Value};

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
    pub(super) plan: &'a Plan<'a>,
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
    pub(super) taken: MoveId,
    /// The number that new messages carry.
    pub(super) step: usize,
}

impl<'a> Running<'a> {
    pub(super) fn new(plan: &'a Plan<'a>) -> Self {
        let (cells, memory, deeds, appended, pinned) = Default::default();
        Self {
            plan,
            cells,
            memory,
            deeds,
            appended,
            wrote: false,
            pinned,
            actor: ActorId(0),
            taken: MoveId(0),
            step: 0,
        }
    }

    /// Begins a path of an actor from this memory. The cells stay as they are.
    pub(super) fn reset(&mut self, actor: ActorId, memory: &Memory) {
        self.memory.copy_from(memory);
        self.deeds.clear();
        self.appended.clear();
        self.pinned.clear();
        (self.actor, self.wrote) = (actor, false);
    }

    fn mode(&self) -> &'a Mode {
        &self.plan.modes[self.taken.0]
    }

    /// Whether it has read data, and written nothing.
    pub(super) fn has_only_looked(&self) -> bool {
        !self.wrote && self.deeds.iter().any(|deed| matches!(deed, Deed::Data { .. }))
    }

    /// Makes the accesses of a completed step indivisible.
    pub(super) fn finish(&mut self) {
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

    /// Writes right after the message of this age; if `reads`, as a read-modify-write of it.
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
