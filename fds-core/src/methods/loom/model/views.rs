//! What loom's memory holds beyond the newest values, in a form that executions can be compared by.
//!
//! Loom's vector clocks differ between any two executions. All that they decide is which writes a load may return and
//! which plain accesses race, and views say just that. No load or race is taken from here: a summary only ends an
//! execution whose future has been tried. Loom's fences look at more than views hold, so a system with one has none.

use std::hash::{Hash, Hasher};

use crate::methods::loom::runtime::{Dimensions, MAX_ATOMIC_HISTORY};
use crate::program::ir::{Order, Value};

/// For each atomic, the position of the last write that is known. Then for each plain cell, the time of the last
/// write that is known, and of each thread's last read.
type View = Vec<u32>;

/// The views of one execution.
pub(super) struct Views {
    /// For each atomic, the value of each write and the view that it releases.
    writes: Vec<Vec<(Value, View)>>,
    /// The view of each thread.
    threads: Vec<View>,
    /// The times of the plain accesses that a later one must know of, or 0 where there is none.
    latest: View,
    time: u32,
}

impl Views {
    pub(super) fn new(dimensions: Dimensions, initial: impl Iterator<Item = Value>) -> Self {
        let blank = vec![0; dimensions.atomics + dimensions.cells * (dimensions.threads + 1)];
        let writes = initial.map(|value| vec![(value, blank.clone())]).collect();
        Self { writes, threads: vec![blank.clone(); dimensions.threads], latest: blank, time: 0 }
    }

    /// A load of the write at this position, or else of the newest.
    pub(super) fn load(&mut self, thread: usize, atomic: usize, position: Option<usize>, order: Order) {
        let (view, writes) = (&mut self.threads[thread], &self.writes[atomic]);
        let position = position.unwrap_or(writes.len() - 1);
        view[atomic] = position as u32;
        if order.acquires() {
            join(view, &writes[position].1);
        }
    }

    /// A store, or the second half of an update, which carries on what the write before it released.
    pub(super) fn write(&mut self, thread: usize, atomic: usize, value: Value, order: Order, is_update: bool) {
        let (view, writes) = (&mut self.threads[thread], &mut self.writes[atomic]);
        let mut released = if is_update { writes[writes.len() - 1].1.clone() } else { vec![0; view.len()] };
        view[atomic] = writes.len() as u32;
        if order.releases() {
            join(&mut released, view);
        }
        writes.push((value, released));
    }

    pub(super) fn access_cell(&mut self, thread: usize, cell: usize, is_write: bool) {
        let first = self.writes.len() + cell * (self.threads.len() + 1);
        if is_write {
            self.latest[first..=first + self.threads.len()].fill(0);
        }
        let entry = if is_write { first } else { first + 1 + thread };
        self.time += 1;
        (self.latest[entry], self.threads[thread][entry]) = (self.time, self.time);
    }

    /// Writes out all that can still matter, given the threads that go on, and which may load which atomic weakly.
    pub(super) fn summarise(&self, live: &[usize], loads: impl Fn(usize, usize) -> bool, out: &mut impl Hasher) {
        let oldest = |(atomic, writes): (usize, &Vec<_>)| {
            let readers = live.iter().filter(|&&thread| loads(thread, atomic));
            let position = readers.map(|&thread| self.threads[thread][atomic]).min();
            position.unwrap_or(writes.len() as u32 - 1).max(writes.len().saturating_sub(MAX_ATOMIC_HISTORY) as u32)
        };
        let oldest: Vec<_> = self.writes.iter().enumerate().map(oldest).collect();
        let write_view = |view: &View, out: &mut dyn Hasher| {
            view.iter().zip(&oldest).for_each(|(&known, &oldest)| out.write_u8(known.saturating_sub(oldest) as u8));
            let plain = view.iter().zip(&self.latest).skip(oldest.len());
            plain.for_each(|(known, latest)| out.write_u8((known >= latest).into()));
        };
        for (writes, &oldest) in self.writes.iter().zip(&oldest) {
            (writes.len() - oldest as usize).hash(out);
            for (value, released) in &writes[oldest as usize..] {
                value.hash(out);
                write_view(released, out);
            }
        }
        live.iter().for_each(|&thread| write_view(&self.threads[thread], out));
    }
}

fn join(view: &mut View, other: &View) {
    view.iter_mut().zip(other).for_each(|(own, &other)| *own = other.max(*own));
}
