//! The exact model: each atomic's writes in modification order, and what each thread and each write knows of them.
//!
//! Start at `state.rs` and `layout.rs` for the data, then `rules.rs` for the accesses. `canonical.rs` keeps the state
//! finite, going by the summaries of `liveness.rs`. `buffering.rs` looks for load buffering races.

mod buffering;
mod canonical;
mod encoding;
mod layout;
#[cfg(feature = "real")]
mod lifetime;
pub(crate) mod liveness;
mod rules;
mod state;
mod symmetry;

use std::sync::atomic::Ordering;

pub(crate) use buffering::WATCH_MARKS;
pub(crate) use layout::{Atomic, Layout};
pub(crate) use state::{Exact, MAX_HISTORY};

use super::{Access, AtomicId, DataCell, Model, Observation, Origin, Part, Purpose, Renaming, Rival, Source};
use super::{ThreadId, Write};
use crate::util::Value;

impl Model for Exact {
    type Summary = liveness::Summary;

    const IS_FAIR_BY_VALUE: bool = false;

    fn initialise(&mut self, _values: &[Value]) {
        self.clear();
    }

    fn copy_from(&mut self, other: &Self) {
        self.rows.clone_from(&other.rows);
        self.messages.clone_from(&other.messages);
        self.starts.clone_from(&other.starts);
        self.watch = other.watch;
        self.observations.clear();
    }

    fn older(&self, access: &Access, purpose: Purpose, _peers: &[Value], sources: &mut Vec<Source>) {
        let Access { thread, atomic, order, .. } = *access;
        let oldest = match purpose {
            Purpose::Wait => self.wait_horizon(thread, atomic),
            Purpose::Load | Purpose::Store | Purpose::Update => self.horizon(thread, atomic, order == Ordering::SeqCst),
        };
        let mut age = 0;
        while age < oldest {
            age += 1;
            if matches!(purpose, Purpose::Load | Purpose::Wait) || self.has_room_after(atomic, age) {
                sources.push(Source { age, value: self.log(atomic)[usize::from(age)].value });
            }
        }
    }

    fn origin(&self, access: &Access, source: Source) -> Origin {
        let (log, age) = (self.log(access.atomic), usize::from(source.age));
        let value = |age: usize| if age == 0 { access.newest } else { log[age].value };
        let missed = (0..age).find(|&newer| value(newer) != source.value).unwrap_or(0);
        Origin {
            step: log[age].step,
            next_step: log[age - 1].step,
            missed: value(missed),
            missed_step: log[missed].step,
        }
    }

    fn load(&mut self, access: &Access, source: Source) {
        self.read(access, source.age);
    }

    fn wait(&mut self, access: &Access, source: Source) {
        self.observe(&Access { order: Ordering::Relaxed, ..*access }, source.age, false);
    }

    fn wake(&mut self, thread: ThreadId, atomic: AtomicId) {
        let column = self.layout.view().start + atomic;
        if let Some(row) = self.layout.woken() {
            self.join_columns(row, column..column + 1, self.layout.current(thread), column);
        }
    }

    fn store(&mut self, access: &Access, source: Source, write: Write) {
        self.write(access, source.age, write);
    }

    fn fence(&mut self, thread: ThreadId, order: Ordering) {
        self.run_fence(thread, order);
    }

    fn meet(&mut self, threads: &[ThreadId]) {
        for (thread, other) in threads.iter().flat_map(|thread| threads.iter().map(move |other| (thread, other))) {
            let rows = (thread.0..self.layout.thread_rows()).zip(other.0..).step_by(self.layout.threads);
            rows.for_each(|(row, from)| self.join(row, from));
        }
    }

    fn access_data(&mut self, thread: ThreadId, data: &DataCell, writes: bool) -> Option<Rival> {
        self.mark_access(thread, data, writes)
    }

    fn publish(&mut self, thread: ThreadId) {
        self.release_pending(thread);
    }

    fn fuse(&mut self, thread: ThreadId, atomic: AtomicId, wrote: bool) {
        self.fuse_newest(thread, atomic, wrote);
    }

    fn can_watch(&self) -> bool {
        self.layout.watches && self.watch.is_none()
    }

    fn watch(&mut self, access: &Access, value: Option<Value>) {
        self.begin_watch(access, value);
    }

    fn canonicalise(&mut self, summaries: &[&Self::Summary], appended: &mut Vec<AtomicId>) {
        self.make_canonical(summaries, appended);
    }

    fn observations(&self) -> &[Observation] {
        &self.observations
    }

    fn each_value(&mut self, atomic: AtomicId, visit: &mut dyn FnMut(&mut Value)) {
        let older = self.log_mut(atomic)[1..].iter_mut();
        older.filter(|message| message.value != state::UNREAD).for_each(|message| visit(&mut message.value));
    }

    fn encode(&self, bytes: &mut Vec<u8>) {
        self.write_bytes(bytes);
    }

    fn decode<'b>(&mut self, bytes: &'b [u8]) -> &'b [u8] {
        self.read_bytes(bytes)
    }

    fn rename_from(&mut self, other: &Self, renaming: &Renaming<'_>) {
        self.permute(other, renaming);
    }

    fn each_relation(&self, visit: &mut dyn FnMut(Part, Part, u64)) {
        self.relations(visit);
    }
}
