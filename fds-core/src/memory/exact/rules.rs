//! The rules of the memory model: what each access may see, and what it does to the clocks.
//!
//! Coherence, release, acquire and their fences follow the usual view-based rules. The single order of `SeqCst` events
//! is never chosen, as it need not agree with the order in which steps are taken. Instead the constraints that C++20
//! puts on it are kept free of cycles:
//!
//! - An event precedes those that it strongly happens before.
//! - An access *starts* at its place in its location's coherence order, and a fence at every access that it happens
//!   before. An access *ends* at its place too, and a fence at every access that happens before it. An event precedes
//!   another if it starts before the other ends.
//!
//! A *summary* stands for a set of events that includes all their predecessors, by the newest message of each location
//! at which one of them ends. A new access closes a cycle exactly if it is older than the summary of what precedes the
//! event that starts there. If it is merely older than some other summary, that event joins the summary's predecessors.

use super::memory::{KNOWN, Loc, Memory, Message, NOTHING, join};
use super::plan::DataCell;
use crate::check::race::Rival;
use crate::program::instance::ActorId;
use crate::program::ir::Order;

impl Memory {
    /// The age of the oldest message that an actor may read, or write after.
    pub(super) fn horizon(&self, actor: ActorId, x: Loc, seq_cst: bool) -> u8 {
        let (shape, clock) = (&self.shape, self.row(self.shape.current(actor)));
        let preceding = if seq_cst && shape.seq_cst { clock[shape.preceding().start + x] } else { NOTHING };
        clock[shape.view().start + x].min(preceding).min(self.oldest(x))
    }

    /// Reads the message of this age.
    pub(super) fn load(&mut self, actor: ActorId, x: Loc, age: u8, order: Order) {
        let event = self.observe(actor, x, age, order, false);
        self.acquire(actor, self.row_of(x, age), order);
        self.follow(actor, &event);
    }

    /// Moves an actor's view to the newest message, and synchronises with nothing.
    pub(super) fn glance(&mut self, actor: ActorId, x: Loc) {
        self.observe(actor, x, 0, Order::Relaxed, false);
    }

    /// Writes right after the message of this age; if `reads`, as a read-modify-write of it.
    pub(super) fn store(&mut self, actor: ActorId, x: Loc, age: u8, order: Order, message: Message, reads: bool) {
        let shape = self.shape;
        self.insert(x, age, message);
        let (new, old) = (self.row_of(x, age), self.row_of(x, age + 1));
        if shape.seq_cst {
            self.join_columns(new, shape.written(), old, shape.read().start);
            self.join_columns(new, shape.read(), old, shape.read().start);
        }
        let event = self.observe(actor, x, age, order, true);
        if reads {
            self.acquire(actor, old, order);
            self.join(new, old);
        }
        if order.releases() {
            self.join(new, shape.current(actor));
        } else if shape.fences {
            self.join(new, shape.released(actor));
        }
        self.follow(actor, &event);
    }

    pub(super) fn fence(&mut self, actor: ActorId, order: Order) {
        let (shape, current) = (self.shape, self.shape.current(actor));
        if !shape.fences {
            return;
        }
        if order.acquires() {
            self.join(current, shape.acquirable(actor));
        }
        if order == Order::SeqCst {
            let summaries = [shape.preceding(), shape.fenced(), shape.due()];
            summaries.iter().for_each(|summary| self.join_columns(current, shape.view(), current, summary.start));
            summaries.into_iter().for_each(|summary| self.join_columns(current, summary, current, shape.view().start));
        }
        if order.releases() {
            self.join(shape.released(actor), current);
        }
    }

    /// Gives actors that take a step together all that any of them knows.
    pub(super) fn meet(&mut self, actors: impl Iterator<Item = ActorId> + Clone) {
        for (actor, other) in actors.clone().flat_map(|actor| actors.clone().map(move |other| (actor, other))) {
            let rows = (actor.0..self.shape.actor_rows()).zip(other.0..).step_by(self.shape.actors);
            rows.for_each(|(row, from)| self.join(row, from));
        }
    }

    /// Lets the messages that wait for the end of an actor's step publish all that it has done.
    pub(super) fn publish(&mut self, actor: ActorId) {
        let shape = self.shape;
        for position in 0..self.messages.len() {
            if std::mem::take(&mut self.messages[position].pending) {
                self.join_columns(shape.actor_rows() + position, 0..shape.view().end, shape.current(actor), 0);
            }
        }
    }

    /// Makes a `SeqCst` access of the newest message one event with the rest of the actor's step.
    pub(super) fn fuse(&mut self, actor: ActorId, x: Loc, wrote: bool) {
        let (shape, newest) = (self.shape, self.row_of(x, 0));
        for summary in [Some(shape.read()), wrote.then(|| shape.written())].into_iter().flatten() {
            self.join_columns(newest, summary, shape.current(actor), shape.preceding().start);
        }
    }

    /// Records an access to a data cell, and returns an earlier one that it races with.
    pub(super) fn access_data(&mut self, actor: ActorId, data: &DataCell, writes: bool) -> Option<Rival> {
        let (shape, clock) = (self.shape, self.row(self.shape.current(actor)));
        let read = data.read_marks().find(|&(mark, reader)| writes && reader != actor && clock[mark] != KNOWN);
        let write = (clock[data.mark] != KNOWN).then_some(Rival::LastWrite);
        let rival = write.or(read.map(|(_, reader)| Rival::LastReadBy(reader)));
        let own = data.read_marks().find(|&(_, reader)| !writes && reader == actor).map_or(data.mark, |(mark, _)| mark);
        for (position, row) in self.rows_mut().enumerate() {
            row[own] = if position == shape.current(actor) { KNOWN } else { NOTHING };
            // Whatever comes after this write comes after the reads before it.
            data.read_marks().filter(|_| writes && position < shape.actors).for_each(|(mark, _)| row[mark] = KNOWN);
        }
        rival
    }

    fn acquire(&mut self, actor: ActorId, message: usize, order: Order) {
        if order.acquires() {
            self.join(self.shape.current(actor), message);
        } else if self.shape.fences {
            self.join(self.shape.acquirable(actor), message);
        }
    }

    /// Puts an access at its place in the coherence order. Returns the summary of a `SeqCst` one, else nothing.
    fn observe(&mut self, actor: ActorId, x: Loc, age: u8, order: Order, writes: bool) -> Vec<u8> {
        let (shape, current, message) = (self.shape, self.shape.current(actor), self.row_of(x, age));
        self.row_mut(current)[shape.view().start + x] = age;
        let mut event = Vec::new();
        if order == Order::SeqCst && shape.seq_cst {
            event.extend_from_slice(&self.row(current)[shape.preceding()]);
            join(&mut event, &self.row(message)[shape.written()]);
            event[x] = age;
            self.start_at(x, age, writes, &event);
        } else if shape.seq_cst_fences {
            let fences = self.row(current)[shape.fenced()].to_vec();
            self.start_at(x, age, writes, &fences);
        }
        if shape.seq_cst_fences {
            self.join_columns(current, shape.due(), message, shape.written().start);
        }
        event
    }

    /// Lets the events of a summary start at an access, so that they precede all that end, or will end, after it.
    fn start_at(&mut self, x: Loc, age: u8, writes: bool, events: &[u8]) {
        let shape = self.shape;
        for newer in 0..=age {
            let row = self.row_mut(self.row_of(x, newer));
            join(&mut row[shape.read()], events);
            if newer < age || writes {
                join(&mut row[shape.written()], events);
            }
        }
        for row in self.rows_mut().filter(|_| age > 0) {
            if shape.seq_cst_fences && row[shape.view().start + x] < age {
                join(&mut row[shape.due()], events);
            }
            if shape.seq_cst_fences && row[shape.fenced().start + x] < age {
                join(&mut row[shape.view()], events);
            }
            for summary in (1..shape.blocks()).map(|position| shape.block(position)) {
                if row[summary.start + x] < age {
                    join(&mut row[summary], events);
                }
            }
        }
    }

    /// Lets an actor's later events follow its `SeqCst` access. That comes after the access has released, since an
    /// access does not strongly happen before what merely synchronises with it.
    fn follow(&mut self, actor: ActorId, event: &[u8]) {
        if event.is_empty() {
            return;
        }
        let shape = self.shape;
        let clock = self.row_mut(shape.current(actor));
        join(&mut clock[shape.preceding()], event);
        if shape.seq_cst_fences {
            join(&mut clock[shape.due()], event);
        }
    }
}
