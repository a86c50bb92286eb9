//! The interface between a front end and a memory model.
//!
//! The front end keeps the newest value of each atomic. For each access it asks for the older writes that the access may
//! use, picks the newest or one of those, and tells the memory which. After a step it makes the memory canonical.

use std::sync::atomic::Ordering;

use super::{Part, Renaming};
use crate::util::Value;

/// A thread's position, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ThreadId(pub(crate) usize);

/// An atomic's position, from 0.
pub(crate) type AtomicId = usize;

/// What an ordering gives.
pub(crate) trait Strength {
    fn acquires(self) -> bool;
    fn releases(self) -> bool;
}

impl Strength for Ordering {
    fn acquires(self) -> bool {
        matches!(self, Self::Acquire | Self::AcqRel | Self::SeqCst)
    }

    fn releases(self) -> bool {
        matches!(self, Self::Release | Self::AcqRel | Self::SeqCst)
    }
}

/// One access to an atomic.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access {
    pub(crate) thread: ThreadId,
    pub(crate) atomic: AtomicId,
    pub(crate) order: Ordering,
    /// The atomic's newest value.
    pub(crate) newest: Value,
    /// Whether the access is one of several that make one indivisible event, and so must use the newest write.
    pub(crate) is_pinned: bool,
    /// The front end's number for the place in the source that makes the access.
    pub(crate) site: usize,
}

/// What an access does with the write that it picks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A load, or a compare-exchange that fails, reads it.
    Load,
    /// A futex wait compares it.
    Wait,
    /// A store lands right after it in the modification order.
    Store,
    /// A read-modify-write reads it and lands right after it.
    Update,
}

/// The write that an access reads or lands after.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    /// The newest write has age 0.
    pub(crate) age: u8,
    pub(crate) value: Value,
}

/// A new write.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Write {
    pub(crate) value: Value,
    /// Whether it is a read-modify-write of its source.
    pub(crate) reads: bool,
    /// Whether it adds to its source and its thread ignores the result. The order of such writes tells nobody anything.
    pub(crate) commutes: bool,
    /// Whether no other write may come between its source and it.
    pub(crate) is_attached: bool,
    /// Whether it also releases what its thread does up to [`Model::publish`].
    pub(crate) is_pending: bool,
    /// The number of writes right before it that the same indivisible step made. Nobody may see their values.
    pub(crate) conceals: usize,
    /// The step of a replay that makes it, or 0. It is no part of the state.
    pub(crate) step: usize,
}

/// What a trace says of an access that does not use the newest write.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Origin {
    /// The step that made the access's source, or 0 for an initial value.
    pub(crate) step: usize,
    /// The step that made the next write.
    pub(crate) next_step: usize,
    /// A newer write that the access misses, with a different value if there is one.
    pub(crate) missed: Value,
    pub(crate) missed_step: usize,
}

/// A data cell on which threads may race. A *mark* stands for one of its last accesses, and a thread that knows the
/// mark is ordered after that access.
#[derive(Clone, Debug)]
pub(crate) struct DataCell {
    /// The mark of its last write. The marks of each reader's last read follow it.
    pub(crate) mark: usize,
    pub(crate) readers: Vec<ThreadId>,
}

impl DataCell {
    pub(crate) fn read_marks(&self) -> impl Iterator<Item = (usize, ThreadId)> + '_ {
        (self.mark + 1..).zip(self.readers.iter().copied())
    }

    /// The mark that an access sets.
    pub(super) fn mark_of(&self, thread: ThreadId, writes: bool) -> usize {
        self.read_marks().find(|&(_, reader)| !writes && reader == thread).map_or(self.mark, |(mark, _)| mark)
    }

    /// The earlier access that an access races with, given the marks that its thread knows.
    pub(super) fn rival(&self, thread: ThreadId, writes: bool, knows: impl Fn(usize) -> bool) -> Option<Rival> {
        let read = || self.read_marks().find(|&(mark, reader)| writes && reader != thread && !knows(mark));
        if knows(self.mark) { read().map(|(_, reader)| Rival::LastReadBy(reader)) } else { Some(Rival::LastWrite) }
    }
}

/// The earlier access of a race, as seen from the later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rival {
    LastWrite,
    LastReadBy(ThreadId),
}

/// Something that a step showed about the search as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Observation {
    /// The history bound dropped a write to this atomic that some thread could still use.
    HistoryCut(AtomicId),
    /// The load at one site could read the later write at another, if the model had load buffering.
    BufferingRace { load: usize, write: usize },
    /// A value became stale that the abstraction was not told of. `has_room` says that a write can land after it.
    NewValue { atomic: AtomicId, value: Value, has_room: bool },
    /// A write to a counter does not raise it, or may not land last, so the abstraction cannot follow it.
    NotMonotone,
}

/// The state of a memory model, with its rules.
pub(crate) trait Model: Clone + Send + Sync {
    /// What one thread may still do from where it is. A canonical memory has only what some thread can still use.
    type Summary: PartialEq + Send + Sync;

    /// Whether a stale access has to be repeated for ever only if its *value* is written for ever. Otherwise a bounded
    /// history sees to that, and it is enough that the atomic is written for ever.
    const IS_FAIR_BY_VALUE: bool;

    /// Becomes the memory in which nothing has been accessed, given the value of each atomic.
    fn initialise(&mut self, values: &[Value]);

    /// Becomes a copy of a memory of the same layout, without its observations.
    fn copy_from(&mut self, other: &Self);

    /// Appends the writes, other than the newest, that an access may use. For a counter, `peers` has in ascending order
    /// every value that it may be compared with.
    fn older(&self, access: &Access, purpose: Purpose, peers: &[Value], sources: &mut Vec<Source>);

    /// Describes a source that is not the newest write.
    fn origin(&self, _access: &Access, _source: Source) -> Origin {
        Origin::default()
    }

    fn load(&mut self, access: &Access, source: Source);

    /// Makes the comparison of a futex wait.
    fn wait(&mut self, access: &Access, source: Source);

    /// Calls a futex wake, after which no wait compares a write that this thread has seen overwritten.
    fn wake(&mut self, thread: ThreadId, atomic: AtomicId);

    fn store(&mut self, access: &Access, source: Source, write: Write);

    fn fence(&mut self, thread: ThreadId, order: Ordering);

    /// Gives threads that take a step together all that any of them knows.
    fn meet(&mut self, threads: &[ThreadId]);

    /// Records an access to a data cell, and returns an earlier one that it races with.
    fn access_data(&mut self, thread: ThreadId, data: &DataCell, writes: bool) -> Option<Rival>;

    /// Lets the pending writes of a thread's step release all that it has done.
    fn publish(&mut self, _thread: ThreadId) {}

    /// Makes a pinned `SeqCst` access one event with the rest of the thread's step.
    fn fuse(&mut self, _thread: ThreadId, _atomic: AtomicId, _wrote: bool) {}

    /// Whether [`Model::watch`] may be called.
    fn can_watch(&self) -> bool {
        false
    }

    /// Watches for a load buffering race with the read that this access is about to make. The race needs a write of
    /// some other value than `value`.
    fn watch(&mut self, _access: &Access, _value: Option<Value>) {}

    /// Forgets what no thread can use, given the summary of each. `appended` has the atomics that the step gave a newest
    /// write, and loses those where nobody can tell.
    fn canonicalise(&mut self, summaries: &[&Self::Summary], appended: &mut Vec<AtomicId>);

    /// What the accesses since the last copy have shown.
    fn observations(&self) -> &[Observation];

    /// Visits the values of an atomic that the memory holds, so that they can be renumbered.
    fn each_value(&mut self, atomic: AtomicId, visit: &mut dyn FnMut(&mut Value));

    /// Appends the memory as bytes. Equal memories have equal bytes.
    fn encode(&self, bytes: &mut Vec<u8>);

    /// Reads back what [`Model::encode`] wrote, and returns the bytes after it.
    fn decode<'b>(&mut self, bytes: &'b [u8]) -> &'b [u8];

    /// Becomes a copy of another memory with its threads and atomics renamed.
    fn rename_from(&mut self, other: &Self, renaming: &Renaming<'_>);

    /// Visits what each part of the memory knows of each other part, as a number that renaming does not change.
    fn each_relation(&self, visit: &mut dyn FnMut(Part, Part, u64));
}
