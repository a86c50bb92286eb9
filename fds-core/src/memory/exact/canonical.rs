//! Brings a memory into a small, canonical form after each step.
//!
//! All of it leaves the future behaviours as they are, except the cut of history, which only removes some: it drops
//! messages, and adds no mark to any clock. The inner loops avoid iterators, which are slow in unoptimised builds.

use super::memory::{KNOWN, Loc, Memory, NOTHING};
use super::outlook::{self, Outlook};
use super::plan::Plan;
use crate::program::instance::ActorId;
use crate::program::ir::Value;

/// Tidies memories, and holds the buffers for it.
pub(super) struct Tidier<'a> {
    plan: &'a Plan<'a>,
    /// By actor.
    outlooks: Vec<&'a Outlook>,
    /// By location and then by actor: the oldest message that the actor can still use.
    reach: Vec<u8>,
    /// A buffer for the actors that can acquire one message.
    acquirers: Box<[usize]>,
    /// The locations whose history was cut, the last time.
    pub(super) cut: Vec<Loc>,
}

impl<'a> Tidier<'a> {
    pub(super) fn new(plan: &'a Plan<'a>) -> Self {
        let acquirers = vec![0; plan.shape.actors].into();
        Self { plan, outlooks: Vec::new(), reach: Vec::new(), acquirers, cut: Vec::new() }
    }

    /// `appended` has the locations that the step gave a newest message. It loses those where that told nothing new.
    pub(super) fn tidy(&mut self, memory: &mut Memory, cells: &[Value], appended: &mut Vec<Loc>) {
        let plan = self.plan;
        self.outlooks.clear();
        let outlook = |actor: ActorId| &plan.outlooks[actor.0][plan.instance.location(cells, actor).0];
        self.outlooks.extend(plan.instance.actor_ids().map(outlook));
        self.acquire_early(memory);
        self.forget(memory);

        let count = appended.len();
        appended.retain(|&x| !merge_repeat(memory, x));
        self.cut.clear();
        for (x, location) in plan.locations.iter().enumerate() {
            if usize::from(memory.oldest(x)) > location.history {
                keep_until(memory, x, location.history as u8);
                self.cut.push(x);
            }
        }
        if appended.len() < count || !self.cut.is_empty() {
            self.forget(memory);
        }
    }

    fn actors(&self) -> impl Iterator<Item = (ActorId, &'a Outlook)> + '_ {
        (0..).map(ActorId).zip(self.outlooks.iter().copied())
    }

    /// Gives each actor now what it is sure to acquire before it could tell.
    fn acquire_early(&self, memory: &mut Memory) {
        for (actor, outlook) in self.actors() {
            for (x, columns) in &outlook.sure_to_acquire {
                let message = memory.row_of(*x, reach(memory, actor, outlook, *x));
                let current = memory.shape.current(actor);
                columns.iter().for_each(|&column| memory.join_columns(current, column..column + 1, message, column));
            }
        }
    }

    fn forget(&mut self, memory: &mut Memory) {
        self.drop_unreachable(memory);
        self.forget_in_actors(memory);
        self.forget_marks(memory);
        for x in self.plan.all_locations() {
            (0..=memory.oldest(x)).for_each(|age| self.forget_in_message(memory, x, age));
        }
    }

    /// Drops the messages that nobody can read or write after, and writes each oldest age as `NOTHING`.
    fn drop_unreachable(&mut self, memory: &mut Memory) {
        self.reach.clear();
        for x in self.plan.all_locations() {
            let (outlooks, has_history, mut oldest, mut actor) = (self.outlooks.as_slice(), memory.oldest(x) > 0, 0, 0);
            while actor < outlooks.len() {
                let own = if has_history { reach(memory, ActorId(actor), outlooks[actor], x) } else { 0 };
                self.reach.push(own);
                oldest = if own > oldest { own } else { oldest };
                actor += 1;
            }
            keep_until(memory, x, oldest);
            memory.map_ages(x, |age| if age >= oldest { NOTHING } else { age });
        }
    }

    fn forget_in_actors(&self, memory: &mut Memory) {
        let shape = memory.shape;
        for (actor, outlook) in self.actors() {
            let current = shape.current(actor);
            let (clock, dead, mut column) = (memory.row_mut(current), &*outlook.dead, 0);
            while column < dead.len() {
                clock[column] |= dead[column];
                column += 1;
            }
            if !shape.fences {
                continue;
            }
            for (column, &dead) in outlook.dead.iter().enumerate() {
                let known =
                    if dead != 0 || outlook.habits & outlook::FENCES == 0 { 0 } else { memory.row(current)[column] };
                forget_from(&mut memory.row_mut(shape.acquirable(actor))[column], known);
            }
            if outlook.habits & outlook::WRITES_RELAXED == 0 {
                memory.row_mut(shape.released(actor)).fill(NOTHING);
            }
        }
    }

    /// Once all who could race with an access know of it, nobody need hand it on.
    fn forget_marks(&self, memory: &mut Memory) {
        for mark in 0..memory.shape.marks {
            let uses =
                |row: usize| self.outlooks.get(row).is_some_and(|outlook| outlook.columns[mark] & outlook::USES != 0);
            if (0..memory.shape.actors).all(|row| !uses(row) || memory.row(row)[mark] == KNOWN) {
                memory.rows_mut().enumerate().filter(|(row, _)| !uses(*row)).for_each(|(_, row)| row[mark] = NOTHING);
            }
        }
    }

    /// Forgets a value that nobody can read, and whatever of a clock is known to all who can acquire it.
    fn forget_in_message(&mut self, memory: &mut Memory, x: Loc, age: u8) {
        let shape = memory.shape;
        let (outlooks, reaches) = (self.outlooks.as_slice(), &self.reach[x * shape.actors..]);
        let (acquirers, mut count, mut is_read, mut actor) = (&mut *self.acquirers, 0, age == 0, 0);
        while actor < shape.actors {
            let (accesses, reach) = (outlooks[actor].accesses[x], reaches[actor]);
            let (reads, acquires) = if age < reach {
                (outlook::READS, outlook::ACQUIRES)
            } else {
                (outlook::READS_FIRST, outlook::ACQUIRES_FIRST)
            };
            is_read |= age <= reach && accesses & reads != 0;
            acquirers[count] = actor;
            count += (age <= reach && accesses & acquires != 0) as usize;
            actor += 1;
        }
        let (is_followed, width) = (!memory.has_room_after(x, age), shape.row_width());
        let (clocks, row) = memory.actors_and(x, age);
        // Whoever reads a message has seen it.
        row[shape.view().start + x] = NOTHING;
        let mut column = shape.clock_width();
        while column > 0 {
            column -= 1;
            let mut left = if row[column] == NOTHING { 0 } else { count };
            while left > 0 {
                let actor = acquirers[left - 1];
                if clocks[actor * width + column] & !outlooks[actor].dead[column] > row[column] {
                    break;
                }
                left -= 1;
            }
            if left == 0 {
                row[column] = NOTHING;
            }
        }
        if shape.seq_cst && is_followed {
            row[shape.read()].fill(NOTHING);
        }
        if !is_read {
            memory.log_mut(x)[usize::from(age)].value = self.plan.locations[x].domain.least();
        }
    }
}

/// The age of the oldest message of a location that an actor can still read or write after.
fn reach(memory: &Memory, actor: ActorId, outlook: &Outlook, x: Loc) -> u8 {
    let may = |bit: u8| outlook.accesses[x] & bit != 0;
    if !may(outlook::LOADS | outlook::PLACES) {
        return 0;
    }
    let mut age = memory.horizon(actor, x, !may(outlook::WEAKLY));
    while !may(outlook::LOADS) && !memory.has_room_after(x, age) {
        age -= 1;
    }
    age
}

fn forget_from(age: &mut u8, known: u8) {
    if *age >= known {
        *age = NOTHING;
    }
}

/// Drops the messages of a location that are older than this.
fn keep_until(memory: &mut Memory, x: Loc, oldest: u8) {
    if memory.oldest(x) > oldest {
        memory.remove(x, oldest + 1..memory.oldest(x) + 1);
        memory.log_mut(x)[usize::from(oldest)].attached = false;
    }
}

/// Merges the newest message into the one that it read, if nobody could tell them apart. So a process that spins on
/// `swap` does not fill the history.
fn merge_repeat(memory: &mut Memory, x: Loc) -> bool {
    let [new, old, ..] = *memory.log(x) else { return false };
    let shape = memory.shape;
    let compared = if shape.seq_cst { shape.written().end } else { shape.clock_width() };
    let row = |age| &memory.row(memory.row_of(x, age))[..compared];
    if !new.attached || new.value != old.value || row(0) != row(1) {
        return false;
    }
    memory.remove(x, 1..2);
    memory.log_mut(x)[0].attached = old.attached;
    memory.map_ages(x, |age| if age == NOTHING { age } else { age.saturating_sub(1) });
    true
}
