//! The state of weak memory: the messages of each location, and the clocks of processes and messages.
//!
//! A message is named by its *age*: 0 is the last in its location's modification order. A *view* gives an age for each
//! location. Ages need no renumbering when old messages go, and [`NOTHING`] stands for the oldest one that is kept.
//!
//! A *clock* is all that travels along happens-before, as one row of bytes. Less is always more knowledge, so joining
//! two clocks takes the minimum of each column.
//! `shape.rs` says what the columns are. A mark is [`KNOWN`] if its access happens before, else [`NOTHING`].

use std::ops::Range;

use super::plan::Plan;
use super::shape::Shape;
use crate::program::ir::Value;

/// Indexes `Plan::locations`.
pub(super) type Loc = usize;

/// The mark of an access that happens before.
pub(super) const KNOWN: u8 = 0;

/// A column that says nothing.
pub(super) const NOTHING: u8 = u8::MAX;

/// The most overwritten values that a location can keep, as ages are bytes.
pub(super) const MOST_HISTORY: usize = 200;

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
    pub(super) width: usize,
    /// The actors' rows, then one for each message.
    pub(super) rows: Vec<u8>,
    /// By location and then by age.
    pub(super) messages: Vec<Message>,
    /// Where the messages of each location begin, and where the last end.
    pub(super) starts: Vec<usize>,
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
}

/// Joins `other` into `ages`.
pub(super) fn join(ages: &mut [u8], other: &[u8]) {
    ages.iter_mut().zip(other).for_each(|(age, other)| *age = (*age).min(*other));
}
