//! The state of weak memory: the messages of each location, and the clocks of processes and messages.
//!
//! A message is named by its *age*: 0 is the last in its location's modification order. A *view* gives an age for each
//! location. Ages need no renumbering when old messages go, and [`NOTHING`] stands for the oldest one that is kept.
//!
//! A *clock* is all that travels along happens-before, as one row of bytes. Less is always more knowledge, so joining
//! two clocks takes the minimum of each column. Its columns are:
//!
//! - *marks*, one for the last write of each data cell and for each process's last read of it: [`KNOWN`] if that
//!   access happens before, else [`NOTHING`]. That is all that a race test needs, however long the run;
//! - the view below which coherence forbids accesses;
//! - up to three *summaries* of `SeqCst` events, which `access.rs` explains. A message has two more after its clock.

use std::ops::Range;

use super::plan::Plan;
use crate::instance::ActorId;
use crate::ir::Value;

/// Indexes `Plan::locations`.
pub(super) type Loc = usize;

/// The mark of an access that happens before.
pub(super) const KNOWN: u8 = 0;

/// A column that says nothing.
pub(super) const NOTHING: u8 = u8::MAX;

/// The most overwritten values that a location can keep, as ages are bytes.
pub(super) const MOST_HISTORY: usize = 200;

/// The dimensions of a memory. Parts that the program cannot need are left out.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    pub(super) actors: usize,
    pub(super) marks: usize,
    pub(super) locations: usize,
    /// Whether an actor has the two clocks that fences need.
    pub(super) fences: bool,
    /// Whether the order of `SeqCst` events is tracked.
    pub(super) seq_cst: bool,
    pub(super) seq_cst_fences: bool,
}

impl Shape {
    /// The columns of the view or summary at this position in a row.
    pub(super) fn block(&self, position: usize) -> Range<usize> {
        let start = self.marks + position * self.locations;
        start..start + self.locations
    }

    fn clock_blocks(&self) -> usize {
        1 + usize::from(self.seq_cst) + 2 * usize::from(self.seq_cst_fences)
    }

    pub(super) fn blocks(&self) -> usize {
        self.clock_blocks() + 2 * usize::from(self.seq_cst)
    }

    pub(super) fn view(&self) -> Range<usize> {
        self.block(0)
    }

    /// The `SeqCst` events that must precede the next `SeqCst` access.
    pub(super) fn preceding(&self) -> Range<usize> {
        self.block(1)
    }

    /// The `SeqCst` fences that happen before, and what precedes them.
    pub(super) fn fenced(&self) -> Range<usize> {
        self.block(2)
    }

    /// The `SeqCst` events that must precede the next `SeqCst` fence.
    pub(super) fn due(&self) -> Range<usize> {
        self.block(3)
    }

    /// Of a message: the `SeqCst` events that must precede a `SeqCst` read of it.
    pub(super) fn written(&self) -> Range<usize> {
        self.block(self.clock_blocks())
    }

    /// Of a message: the `SeqCst` events that must precede a `SeqCst` write after it.
    pub(super) fn read(&self) -> Range<usize> {
        self.block(self.clock_blocks() + 1)
    }

    pub(super) fn clock_width(&self) -> usize {
        self.block(self.clock_blocks()).start
    }

    pub(super) fn row_width(&self) -> usize {
        self.block(self.blocks()).start.max(1)
    }

    pub(super) fn actor_rows(&self) -> usize {
        self.actors * if self.fences { 3 } else { 1 }
    }

    /// The row of what an actor knows.
    pub(super) fn current(&self, actor: ActorId) -> usize {
        actor.0
    }

    /// The row of what an actor will know after an acquire fence.
    pub(super) fn acquirable(&self, actor: ActorId) -> usize {
        self.actors + actor.0
    }

    /// The row of what an actor knew at its last release fence.
    pub(super) fn released(&self, actor: ActorId) -> usize {
        2 * self.actors + actor.0
    }
}

/// A write, less its row.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Message {
    pub(super) value: Value,
    /// It is a read-modify-write of the message before it, so no write can come between them.
    pub(super) attached: bool,
    /// Its clock is completed when the step ends.
    pub(super) pending: bool,
    /// The step of a replay that wrote it, or 0. It is not part of the state.
    pub(super) step: usize,
}

/// Messages and clocks, unpacked.
#[derive(Clone, Debug, Default)]
pub(super) struct Memory {
    pub(super) shape: Shape,
    width: usize,
    /// The actors' rows, then one for each message.
    rows: Vec<u8>,
    /// By location and then by age.
    pub(super) messages: Vec<Message>,
    /// Where the messages of each location begin, and where the last end.
    starts: Vec<usize>,
    /// If messages hold stamps: the value of each cell that can hold one, ranked among those of the messages too.
    pub(super) stamps: Vec<Value>,
}

impl Memory {
    /// The memory in which each location has only its initial value, and nothing has been accessed.
    pub(super) fn new(plan: &Plan<'_>, cells: &[Value]) -> Self {
        let (shape, width) = (plan.shape, plan.shape.row_width());
        let message = |value| Message { value, ..Message::default() };
        let mut memory = Self {
            shape,
            width,
            rows: vec![NOTHING; (shape.actor_rows() + shape.locations) * width],
            messages: plan.locations.iter().map(|location| message(cells[location.cell.0])).collect(),
            starts: (0..=shape.locations).collect(),
            stamps: Vec::new(),
        };
        (0..shape.actors).for_each(|row| memory.row_mut(row)[..shape.marks].fill(KNOWN));
        memory
    }

    /// Becomes a copy of a memory of the same shape, without allocating.
    pub(super) fn copy_from(&mut self, other: &Self) {
        (self.shape, self.width) = (other.shape, other.width);
        self.rows.clone_from(&other.rows);
        self.messages.clone_from(&other.messages);
        self.starts.clone_from(&other.starts);
        self.stamps.clone_from(&other.stamps);
    }

    /// The age of a location's oldest message.
    pub(super) fn oldest(&self, x: Loc) -> u8 {
        (self.starts[x + 1] - self.starts[x] - 1) as u8
    }

    /// The messages of a location, by age.
    pub(super) fn log(&self, x: Loc) -> &[Message] {
        &self.messages[self.starts[x]..self.starts[x + 1]]
    }

    pub(super) fn log_mut(&mut self, x: Loc) -> &mut [Message] {
        &mut self.messages[self.starts[x]..self.starts[x + 1]]
    }

    /// Whether a write can go right after the message of this age.
    pub(super) fn has_room_after(&self, x: Loc, age: u8) -> bool {
        age == 0 || !self.log(x)[usize::from(age) - 1].attached
    }

    /// The row of a message.
    pub(super) fn row_of(&self, x: Loc, age: u8) -> usize {
        self.shape.actor_rows() + self.starts[x] + usize::from(age)
    }

    pub(super) fn row(&self, row: usize) -> &[u8] {
        &self.rows[row * self.width..][..self.width]
    }

    pub(super) fn row_mut(&mut self, row: usize) -> &mut [u8] {
        &mut self.rows[row * self.width..][..self.width]
    }

    /// The rows of the actors, and that of one message.
    pub(super) fn actors_and(&mut self, x: Loc, age: u8) -> (&[u8], &mut [u8]) {
        let start = self.row_of(x, age) * self.width;
        let (before, rest) = self.rows.split_at_mut(start);
        (before, &mut rest[..self.width])
    }

    pub(super) fn rows_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        self.rows.chunks_exact_mut(self.width)
    }

    /// Joins some columns of a row with as many of another, which begin at `start`.
    pub(super) fn join_columns(&mut self, row: usize, columns: Range<usize>, from: usize, start: usize) {
        let (to, from) = (row * self.width + columns.start, from * self.width + start);
        let (rows, len, mut offset) = (self.rows.as_mut_slice(), columns.len(), 0);
        while offset < len {
            let (own, other) = (rows[to + offset], rows[from + offset]);
            rows[to + offset] = if other < own { other } else { own };
            offset += 1;
        }
    }

    /// Joins the clock of a row with that of another.
    pub(super) fn join(&mut self, row: usize, from: usize) {
        self.join_columns(row, 0..self.shape.clock_width(), from, 0);
    }

    /// Changes every age of one location.
    pub(super) fn map_ages(&mut self, x: Loc, change: impl Fn(u8) -> u8) {
        let (rows, mut column) = (self.rows.as_mut_slice(), self.shape.marks + x);
        while column < self.width {
            let mut at = column;
            while at < rows.len() {
                rows[at] = change(rows[at]);
                at += self.width;
            }
            column += self.shape.locations;
        }
    }

    /// Adds a message with an empty row right after the one of this age, whose age it takes.
    pub(super) fn insert(&mut self, x: Loc, age: u8, message: Message) {
        self.map_ages(x, |other| if other >= age { other.saturating_add(1) } else { other });
        let at = self.row_of(x, age) * self.width;
        self.rows.splice(at..at, std::iter::repeat_n(NOTHING, self.width));
        self.messages.insert(self.starts[x] + usize::from(age), message);
        self.starts[x + 1..].iter_mut().for_each(|start| *start += 1);
    }

    /// Removes the messages of these ages. The caller sees to the clocks that name them.
    pub(super) fn remove(&mut self, x: Loc, ages: Range<u8>) {
        self.rows.drain(self.row_of(x, ages.start) * self.width..self.row_of(x, ages.end) * self.width);
        self.messages.drain(self.starts[x] + usize::from(ages.start)..self.starts[x] + usize::from(ages.end));
        self.starts[x + 1..].iter_mut().for_each(|start| *start -= ages.len());
    }

    /// Writes the memory out, less each location's newest value, which the cells have.
    pub(super) fn encode(&self, plan: &Plan<'_>, bytes: &mut Vec<u8>) {
        bytes.clear();
        for (x, location) in plan.locations.iter().enumerate() {
            bytes.push(self.oldest(x));
            for pair in self.log(x).windows(2) {
                push_number(bytes, location.domain.encode(pair[1].value) << 1 | u128::from(pair[0].attached));
            }
        }
        push_number(bytes, self.stamps.len() as u128);
        self.stamps.iter().for_each(|&stamp| push_number(bytes, stamp as u128));
        bytes.extend_from_slice(&self.rows);
    }

    /// Reads back what [`Memory::encode`] wrote.
    pub(super) fn decode(&mut self, plan: &Plan<'_>, cells: &[Value], bytes: &[u8]) {
        (self.shape, self.width) = (plan.shape, plan.shape.row_width());
        let mut bytes = bytes.iter();
        self.messages.clear();
        self.starts.clear();
        for location in &plan.locations {
            self.starts.push(self.messages.len());
            let mut value = cells[location.cell.0];
            for _ in 0..*bytes.next().expect("each location has a length") {
                let code = next_number(&mut bytes);
                self.messages.push(Message { value, attached: code & 1 == 1, ..Message::default() });
                value = location.domain.decode(code >> 1);
            }
            self.messages.push(Message { value, ..Message::default() });
        }
        self.starts.push(self.messages.len());
        self.stamps = (0..next_number(&mut bytes)).map(|_| next_number(&mut bytes) as Value).collect();
        self.rows.clear();
        self.rows.extend_from_slice(bytes.as_slice());
    }
}

/// Joins `other` into `ages`.
pub(super) fn join(ages: &mut [u8], other: &[u8]) {
    ages.iter_mut().zip(other).for_each(|(age, other)| *age = (*age).min(*other));
}

/// Seven bits to a byte, the lowest first; the top bit says that more follow.
fn push_number(bytes: &mut Vec<u8>, mut number: u128) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn next_number(bytes: &mut std::slice::Iter<'_, u8>) -> u128 {
    let mut number = 0;
    for (shift, byte) in (0..).step_by(7).zip(bytes) {
        number |= u128::from(byte & 0x7f) << shift;
        if byte & 0x80 == 0 {
            break;
        }
    }
    number
}
