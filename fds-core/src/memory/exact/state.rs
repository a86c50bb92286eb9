//! The state of the exact model: the messages of each atomic, and the clocks of threads and messages.
//!
//! A message is named by its *age*: 0 is the last in its atomic's modification order. A *view* gives an age for each
//! atomic. Ages need no renumbering when old messages go, and [`NOTHING`] stands for the oldest one that is kept.
//!
//! A *clock* is all that travels along happens-before, as one row of bytes. Less is always more knowledge, so joining
//! two clocks takes the minimum of each column. `layout.rs` says what the columns are. A mark is [`KNOWN`] if its access
//! happens before, and otherwise [`NOTHING`]. The inner loops avoid iterators, which are slow in unoptimised builds.

use std::ops::Range;
use std::sync::Arc;

use super::buffering::Watch;
use super::{Atomic, Layout};
use crate::memory::{AtomicId, Observation};
use crate::util::Value;

/// The mark of an access that happens before.
pub(super) const KNOWN: u8 = 0;

/// A column that says nothing.
pub(super) const NOTHING: u8 = u8::MAX;

/// The value of a message that nobody can read.
pub(super) const UNREAD: Value = Value::MIN;

/// The most overwritten writes that an atomic can keep, as ages are bytes.
pub(crate) const MAX_HISTORY: usize = 200;

/// A write, less its row.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Message {
    /// The front end has the value of the newest message, and this is set only when that is overwritten.
    pub(super) value: Value,
    /// Whether it is a read-modify-write of the message before it, so that no write can come between them.
    pub(super) is_attached: bool,
    /// Whether its clock is completed when the step ends.
    pub(super) is_pending: bool,
    /// The step of a replay that wrote it, or 0. It is no part of the state.
    pub(super) step: usize,
}

/// Messages and clocks, unpacked.
#[derive(Clone, Debug)]
pub(crate) struct Exact {
    pub(super) layout: Layout,
    pub(super) atomics: Arc<[Atomic]>,
    pub(super) width: usize,
    /// The rows of the layout, then one for each message.
    pub(super) rows: Vec<u8>,
    /// The messages, by atomic and then by age.
    pub(super) messages: Vec<Message>,
    /// Where the messages of each atomic begin, and where the last end.
    pub(super) starts: Vec<usize>,
    pub(super) watch: Option<Watch>,
    pub(super) observations: Vec<Observation>,
    /// A buffer for `canonical.rs`.
    pub(super) reaches: Vec<u8>,
}

impl Exact {
    /// The memory in which each atomic has only its initial value, and nothing has been accessed.
    pub(crate) fn new(layout: Layout, atomics: Vec<Atomic>) -> Self {
        let (rows, messages, starts, watch, observations, reaches) = Default::default();
        let (atomics, width) = (atomics.into(), layout.row_width());
        let mut memory = Self { layout, atomics, width, rows, messages, starts, watch, observations, reaches };
        memory.clear();
        memory
    }

    /// Returns to the state that [`Exact::new`] gives.
    pub(super) fn clear(&mut self) {
        let layout = self.layout;
        self.rows = vec![NOTHING; layout.least_bytes()];
        self.messages = vec![Message::default(); layout.atomics];
        self.starts = (0..=layout.atomics).collect();
        self.watch = None;
        (0..layout.threads).for_each(|row| self.row_mut(row)[..layout.marks].fill(KNOWN));
    }

    /// The age of an atomic's oldest message.
    pub(super) fn oldest(&self, x: AtomicId) -> u8 {
        (self.starts[x + 1] - self.starts[x] - 1) as u8
    }

    /// The messages of an atomic, by age.
    pub(super) fn log(&self, x: AtomicId) -> &[Message] {
        &self.messages[self.starts[x]..self.starts[x + 1]]
    }

    pub(super) fn log_mut(&mut self, x: AtomicId) -> &mut [Message] {
        &mut self.messages[self.starts[x]..self.starts[x + 1]]
    }

    /// Whether a write can go right after the message of this age.
    pub(super) fn has_room_after(&self, x: AtomicId, age: u8) -> bool {
        age == 0 || !self.messages[self.starts[x] + age as usize - 1].is_attached
    }

    /// The row of a message.
    pub(super) fn row_of(&self, x: AtomicId, age: u8) -> usize {
        self.layout.fixed_rows() + self.starts[x] + age as usize
    }

    pub(super) fn row(&self, row: usize) -> &[u8] {
        &self.rows[row * self.width..(row + 1) * self.width]
    }

    pub(super) fn row_mut(&mut self, row: usize) -> &mut [u8] {
        &mut self.rows[row * self.width..(row + 1) * self.width]
    }

    pub(super) fn rows_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        self.rows.chunks_exact_mut(self.width)
    }

    /// Joins some columns of a row with as many of another, which begin at `start`.
    pub(super) fn join_columns(&mut self, row: usize, columns: Range<usize>, from: usize, start: usize) {
        let (to, from) = (row * self.width + columns.start, from * self.width + start);
        let (rows, len, mut offset) = (self.rows.as_mut_slice(), columns.end - columns.start, 0);
        while offset < len {
            let (own, other) = (rows[to + offset], rows[from + offset]);
            rows[to + offset] = if other < own { other } else { own };
            offset += 1;
        }
    }

    /// Joins the clock of a row with that of another.
    pub(super) fn join(&mut self, row: usize, from: usize) {
        self.join_columns(row, 0..self.layout.clock_width(), from, 0);
    }

    /// Changes every age of one atomic.
    pub(super) fn map_ages(&mut self, x: AtomicId, change: impl Fn(u8) -> u8) {
        let (rows, mut column) = (self.rows.as_mut_slice(), self.layout.marks + x);
        while column < self.width {
            let mut at = column;
            while at < rows.len() {
                rows[at] = change(rows[at]);
                at += self.width;
            }
            column += self.layout.atomics;
        }
    }

    /// Adds a message with an empty row right after the one of this age, whose age it takes.
    pub(super) fn insert(&mut self, x: AtomicId, age: u8, message: Message) {
        self.map_ages(x, |other| if other >= age && other != NOTHING { other + 1 } else { other });
        let (at, end) = (self.row_of(x, age) * self.width, self.rows.len());
        self.rows.resize(end + self.width, NOTHING);
        self.rows.copy_within(at..end, at + self.width);
        self.rows[at..at + self.width].fill(NOTHING);
        self.messages.insert(self.starts[x] + usize::from(age), message);
        self.starts[x + 1..].iter_mut().for_each(|start| *start += 1);
    }

    /// Removes the messages of these ages. The caller sees to the clocks that name them.
    pub(super) fn remove(&mut self, x: AtomicId, ages: Range<u8>) {
        self.rows.drain(self.row_of(x, ages.start) * self.width..self.row_of(x, ages.end) * self.width);
        self.messages.drain(self.starts[x] + usize::from(ages.start)..self.starts[x] + usize::from(ages.end));
        self.starts[x + 1..].iter_mut().for_each(|start| *start -= ages.len());
    }
}

/// Joins `other` into `ages`.
pub(super) fn join(ages: &mut [u8], other: &[u8]) {
    ages.iter_mut().zip(other).for_each(|(age, other)| *age = (*age).min(*other));
}
