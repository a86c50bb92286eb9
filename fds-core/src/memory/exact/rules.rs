//! The rules of the exact model: what each access may see, and what it does to the clocks.
//!
//! Coherence, release, acquire and their fences follow the usual view-based rules. The single order of `SeqCst` events
//! is never chosen, as it need not agree with the order in which steps are taken. Instead the constraints on it are kept
//! free of cycles:
//!
//! - An event precedes those that it strongly happens before.
//! - An access *starts* at its place in its atomic's coherence order, and a fence at every access that it happens
//!   before. A write *ends* at its place too, and a fence at every access that happens before it. An event precedes
//!   another if it starts before the other ends.
//! - An event precedes a load if it starts at an access to the same atomic that happens before the load. Where every
//!   write to the atomic is `SeqCst`, that comes to the same as letting the load end at its place, which is cheaper.
//!
//! A *summary* stands for a set of events that includes all their predecessors, by the newest message of each atomic
//! at which one of them ends. A new access closes a cycle exactly if it is older than the summary of what precedes the
//! event that starts there. If it is merely older than some other summary, that event joins the summary's predecessors.

use std::sync::atomic::Ordering;

use super::state::{Exact, KNOWN, MAX_HISTORY, Message, NOTHING, join};
use crate::memory::{Access, AtomicId, DataCell, Rival, Strength, ThreadId, Write};

impl Exact {
    /// The age of the oldest message that a thread may read, or write after.
    pub(super) fn horizon(&self, thread: ThreadId, x: AtomicId, seq_cst: bool) -> u8 {
        let (layout, clock) = (&self.layout, self.row(thread.0));
        let preceding = if seq_cst && layout.seq_cst { clock[layout.preceding().start + x] } else { NOTHING };
        clock[layout.marks + x].min(preceding).min(self.oldest(x))
    }

    /// The age of the oldest message that a thread's futex wait may compare.
    pub(super) fn wait_horizon(&self, thread: ThreadId, x: AtomicId) -> u8 {
        let woken = self.layout.woken().map_or(NOTHING, |row| self.row(row)[self.layout.marks + x]);
        self.horizon(thread, x, false).min(woken)
    }

    /// Reads the message of this age.
    pub(super) fn read(&mut self, access: &Access, age: u8) {
        let (event, message) = (self.observe(access, age, false), self.row_of(access.atomic, age));
        self.acquire(access, message);
        self.follow_read(access, message);
        self.follow(access.thread, &event);
    }

    /// Writes right after the message of this age.
    pub(super) fn write(&mut self, access: &Access, age: u8, write: Write) {
        let (layout, Access { thread, atomic: x, .. }) = (self.layout, *access);
        let Write { value, is_attached, is_pending, step, .. } = write;
        self.check_watch(access, value);
        self.log_mut(x)[0].value = access.newest;
        self.log_mut(x).iter_mut().take(write.conceals).for_each(|message| message.value = value);
        self.insert(x, age, Message { value, is_attached, is_pending, step });
        let (new, old) = (self.row_of(x, age), self.row_of(x, age + 1));
        if layout.seq_cst {
            self.join_columns(new, layout.written(), old, layout.read().start);
            self.join_columns(new, layout.read(), old, layout.read().start);
        }
        let event = self.observe(access, age, true);
        if write.reads {
            self.acquire(access, old);
            self.join(new, old);
            if !write.commutes {
                self.follow_read(access, old);
            }
        }
        if access.order.releases() {
            self.join(new, layout.current(thread));
        } else if layout.fences {
            self.join(new, layout.released(thread));
        }
        self.follow_write(access, new);
        self.follow(thread, &event);
        // Ages are bytes, so a loop within one step cannot wait for the cut at its end.
        let oldest = self.oldest(x);
        if usize::from(oldest) > MAX_HISTORY + 1 {
            self.remove(x, oldest..oldest + 1);
        }
    }

    pub(super) fn run_fence(&mut self, thread: ThreadId, order: Ordering) {
        let (layout, current) = (self.layout, self.layout.current(thread));
        if !layout.fences {
            return;
        }
        if order.acquires() {
            self.join(current, layout.acquirable(thread));
        }
        if order == Ordering::SeqCst {
            let (view, summaries) = (layout.view(), [layout.preceding(), layout.fenced(), layout.due()]);
            summaries.iter().for_each(|summary| self.join_columns(current, view.clone(), current, summary.start));
            summaries.into_iter().for_each(|summary| self.join_columns(current, summary, current, view.start));
        }
        if order.releases() {
            self.join(layout.released(thread), current);
        }
    }

    /// Lets the messages that wait for the end of a thread's step publish all that it has done.
    pub(super) fn release_pending(&mut self, thread: ThreadId) {
        let layout = self.layout;
        for position in 0..self.messages.len() {
            if std::mem::take(&mut self.messages[position].is_pending) {
                self.join_columns(layout.fixed_rows() + position, 0..layout.view().end, layout.current(thread), 0);
            }
        }
    }

    /// Makes a `SeqCst` access of the newest message one event with the rest of the thread's step.
    pub(super) fn fuse_newest(&mut self, thread: ThreadId, x: AtomicId, wrote: bool) {
        let (layout, newest) = (self.layout, self.row_of(x, 0));
        let earlier = self.atomics[x].mixed.map(|mixed| layout.earlier(mixed));
        let of_write = [Some(layout.written()), earlier].into_iter().flatten().filter(|_| wrote);
        for summary in of_write.chain([layout.read()]).filter(|_| layout.seq_cst) {
            self.join_columns(newest, summary, layout.current(thread), layout.preceding().start);
        }
    }

    /// Records an access to a data cell, and returns an earlier one that it races with.
    pub(super) fn mark_access(&mut self, thread: ThreadId, data: &DataCell, writes: bool) -> Option<Rival> {
        let (layout, clock) = (self.layout, self.row(thread.0));
        let (rival, own) = (data.rival(thread, writes, |mark| clock[mark] == KNOWN), data.mark_of(thread, writes));
        for (position, row) in self.rows_mut().enumerate() {
            row[own] = if position == layout.current(thread) { KNOWN } else { NOTHING };
            // Whatever comes after this write comes after the reads before it.
            if writes && position < layout.threads {
                row[data.mark + 1..][..data.readers.len()].fill(KNOWN);
            }
        }
        rival
    }

    fn acquire(&mut self, access: &Access, message: usize) {
        if access.order.acquires() {
            self.join(self.layout.current(access.thread), message);
        } else if self.layout.fences {
            self.join(self.layout.acquirable(access.thread), message);
        }
    }

    /// Puts an access at its place in the coherence order. Returns the summary of a `SeqCst` one, else nothing.
    pub(super) fn observe(&mut self, access: &Access, age: u8, writes: bool) -> Vec<u8> {
        let (layout, x) = (self.layout, access.atomic);
        let (current, message) = (layout.current(access.thread), self.row_of(x, age));
        self.row_mut(current)[layout.marks + x] = age;
        if !layout.seq_cst {
            return Vec::new();
        }
        let earlier = self.atomics[x].mixed.map(|mixed| layout.earlier(mixed));
        let is_seq_cst = access.order == Ordering::SeqCst;
        let mut starting = Vec::new();
        if is_seq_cst {
            starting.extend_from_slice(&self.row(current)[layout.preceding()]);
            if let Some(earlier) = earlier.clone().filter(|_| !writes && !access.is_pinned) {
                [current, message].into_iter().for_each(|row| join(&mut starting, &self.row(row)[earlier.clone()]));
            } else {
                join(&mut starting, &self.row(message)[layout.written()]);
                starting[x] = age;
            }
        } else if layout.seq_cst_fences {
            starting.extend_from_slice(&self.row(current)[layout.fenced()]);
        } else {
            return starting;
        }
        self.start_at(x, age, writes, &starting);
        if let Some(earlier) = earlier {
            join(&mut self.row_mut(current)[earlier], &starting);
        }
        if layout.seq_cst_fences {
            self.join_columns(current, layout.due(), message, layout.written().start);
        }
        if is_seq_cst { starting } else { Vec::new() }
    }

    /// Lets the events of a summary start at an access, so that they precede all that end, or will end, after it.
    fn start_at(&mut self, x: AtomicId, age: u8, writes: bool, events: &[u8]) {
        let layout = self.layout;
        for newer in 0..=age {
            let row = self.row_mut(self.row_of(x, newer));
            join(&mut row[layout.read()], events);
            if newer < age || writes {
                join(&mut row[layout.written()], events);
            }
        }
        let clocks = self.rows_mut().enumerate().filter(|&(position, _)| age > 0 && Some(position) != layout.woken());
        for (_, row) in clocks {
            if layout.seq_cst_fences && row[layout.view().start + x] < age {
                join(&mut row[layout.due()], events);
            }
            if layout.seq_cst_fences && row[layout.fenced().start + x] < age {
                join(&mut row[layout.view()], events);
            }
            for summary in (1..layout.blocks()).map(|position| layout.block(position)) {
                if row[summary.start + x] < age {
                    join(&mut row[summary], events);
                }
            }
        }
    }

    /// Lets a thread's later events follow its `SeqCst` access. That comes after the access has released, since an
    /// access does not strongly happen before what merely synchronises with it.
    fn follow(&mut self, thread: ThreadId, event: &[u8]) {
        if event.is_empty() {
            return;
        }
        let layout = self.layout;
        let clock = self.row_mut(layout.current(thread));
        join(&mut clock[layout.preceding()], event);
        if layout.seq_cst_fences {
            join(&mut clock[layout.due()], event);
        }
    }
}
