//! Finds load buffering races: a load that leads, through other threads, to a write that it is not ordered before.
//!
//! With load buffering the load could read that write. Where no run has such a race, load buffering adds no behaviour
//! (Moiseenko, Kokologiannakis and Vafeiadis). A run watches one load at a time, with two marks. [`REACHED`] travels
//! along program order and every read of a write, whatever the orderings. [`ORDERED`] travels along happens-before, and
//! also through the watched atomic itself, where coherence keeps the load from reading what comes later.

use super::state::{Exact, KNOWN, NOTHING};
use crate::memory::{Access, AtomicId, Observation, Strength};
use crate::util::Value;

const REACHED: usize = 0;
const ORDERED: usize = 1;

/// The number of marks that a layout with `watches` sets aside.
pub(crate) const WATCH_MARKS: usize = 2;

/// The load that is being watched.
#[derive(Clone, Copy, Debug)]
pub(super) struct Watch {
    pub(super) site: usize,
    pub(super) atomic: AtomicId,
    pub(super) acquires: bool,
    /// The value that it read. Reading another write of that value would change nothing.
    pub(super) value: Option<Value>,
}

impl Exact {
    pub(super) fn begin_watch(&mut self, access: &Access, value: Option<Value>) {
        self.watch = Some(Watch { site: access.site, atomic: access.atomic, acquires: access.order.acquires(), value });
        self.rows_mut().for_each(|row| row[..WATCH_MARKS].fill(NOTHING));
        self.row_mut(access.thread.0)[..WATCH_MARKS].fill(KNOWN);
    }

    /// Passes the marks on from a message to the thread that reads it.
    pub(super) fn follow_read(&mut self, access: &Access, message: usize) {
        self.pass_on(access.atomic, access.thread.0, message);
    }

    /// Passes the marks on from a thread to the message that it writes.
    pub(super) fn follow_write(&mut self, access: &Access, message: usize) {
        self.pass_on(access.atomic, message, access.thread.0);
    }

    fn pass_on(&mut self, atomic: AtomicId, row: usize, from: usize) {
        if let Some(watch) = self.watch {
            let last = if watch.atomic == atomic { ORDERED } else { REACHED };
            self.join_columns(row, REACHED..last + 1, from, REACHED);
        }
    }

    /// Notes a race between the watched load and a write that is about to be made. An acquire load cannot read a later
    /// release write, since it would then happen after itself.
    pub(super) fn check_watch(&mut self, access: &Access, value: Value) {
        let Some(watch) = self.watch.filter(|watch| watch.atomic == access.atomic) else { return };
        let clock = self.row(access.thread.0);
        let synchronises = watch.acquires && access.order.releases();
        if clock[REACHED] == KNOWN && clock[ORDERED] != KNOWN && !synchronises && watch.value != Some(value) {
            self.observations.push(Observation::BufferingRace { load: watch.site, write: access.site });
        }
    }

    /// Ends the watch once every thread is ordered after its load.
    pub(super) fn end_idle_watch(&mut self) {
        let threads = self.layout.threads;
        if self.watch.is_some() && (0..threads).all(|row| self.row(row)[ORDERED] == KNOWN) {
            self.watch = None;
            (0..threads).for_each(|row| self.row_mut(row)[REACHED] = KNOWN);
        }
    }
}
