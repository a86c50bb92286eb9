//! What each call, and each plain write, does to one memory.
//!
//! For the race test an atomic is also a data cell: each atomic access reads it, and its creation, a use through `&mut`
//! and its end write it. A token for `park` is an atomic that `unpark` releases and `park` acquires, as in std.

use std::sync::atomic::Ordering;

use super::plan::{Marks, Plan};
use crate::memory::{self, AtomicId, Exact, Model, Origin, Purpose, Rival, Source, ThreadId, Write};
use crate::real::learn::{Effect, OperationId, PlaceId};
use crate::sync::call::{Call, Method, Reply};

/// The state of the model, with what the front end keeps beside it.
#[derive(Clone)]
pub(in crate::real) struct Memory {
    pub(super) model: Exact,
    /// The newest value of each atomic.
    pub(super) newest: Vec<u64>,
    /// By place: 1 for a cell with marks that a stand-in has been called on since it was born. Until then its bytes may
    /// be something else's.
    pub(super) is_used: Vec<u8>,
}

impl Memory {
    pub(super) fn encode(&self, bytes: &mut Vec<u8>) {
        self.model.encode(bytes);
        bytes.extend_from_slice(&self.is_used);
        self.newest.iter().for_each(|value| bytes.extend_from_slice(&value.to_ne_bytes()));
    }

    pub(super) fn decode(&mut self, bytes: &[u8]) {
        let (is_used, values) = self.model.decode(bytes).split_at(self.is_used.len());
        self.is_used.copy_from_slice(is_used);
        self.newest.iter_mut().zip(values.as_chunks().0).for_each(|(value, bytes)| *value = u64::from_ne_bytes(*bytes));
    }

    fn copy_from(&mut self, other: &Self) {
        self.model.copy_from(&other.model);
        self.newest.copy_from_slice(&other.newest);
        self.is_used.copy_from_slice(&other.is_used);
    }
}

/// One call by one thread.
pub(in crate::real) struct Access {
    pub(in crate::real) thread: usize,
    pub(in crate::real) operation: OperationId,
    pub(in crate::real) call: Call,
    pub(in crate::real) place: Option<PlaceId>,
    /// The call's number in a trace, or 0.
    pub(in crate::real) step: usize,
}

/// What threads can race on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::real) enum Subject {
    Place(PlaceId),
    /// The data that the lock protects.
    Critical,
}

/// The earlier access that an access races with.
pub(in crate::real) type Race = (Subject, Rival);

/// One way in which a call can go.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::real) struct Outcome {
    pub(in crate::real) reply: Reply,
    /// The value that it writes.
    pub(in crate::real) written: Option<u64>,
    /// Whether it uses a write that is not the newest.
    pub(in crate::real) lags: bool,
    /// Whether it makes a newest write that tells anybody anything.
    pub(in crate::real) appends: bool,
    /// Whether it is a failure or a return that has no cause.
    pub(in crate::real) is_spurious: bool,
    /// Whether it is a wait that goes to sleep.
    pub(in crate::real) sleeps: bool,
    pub(in crate::real) races: bool,
}

/// All that a trace needs to know of an outcome.
pub(in crate::real) struct Detail {
    pub(in crate::real) outcome: Outcome,
    pub(in crate::real) race: Option<Race>,
    /// If it lags, the value that it uses and where that comes from.
    pub(in crate::real) stale: Option<(u64, Origin)>,
}

/// What a call does with one write.
#[derive(Clone, Copy)]
struct Choice {
    purpose: Purpose,
    order: Ordering,
    source: Source,
    /// Whether it is the read that the run watches for a load buffering race.
    is_watched: bool,
}

impl Plan {
    /// Visits each way in which a call can go from `source`, with the memory that it leaves in `target`.
    pub(super) fn each_outcome(
        &self,
        access: &Access,
        source: &Memory,
        target: &mut Memory,
        visit: &mut dyn FnMut(Outcome, &Memory),
    ) {
        for choice in self.choices(access, source) {
            target.copy_from(source);
            visit(self.take(access, choice, target).outcome, target);
        }
    }

    /// Takes the way at this position among those of [`Plan::each_outcome`].
    pub(in crate::real) fn replay(&self, access: &Access, position: usize, memory: &mut Memory) -> Option<Detail> {
        let choice = *self.choices(access, memory).get(position)?;
        Some(self.take(access, choice, memory))
    }

    /// The atomic that a call reads or writes.
    fn atomic(&self, access: &Access) -> Option<AtomicId> {
        match access.call.method {
            Method::Park | Method::ParkTimeout => Some(self.tokens + access.thread),
            Method::Unpark => Some(self.tokens + access.call.operand as usize),
            Method::WakeOne | Method::WakeAll | Method::GetMut => None,
            _ => self.slots[access.place?].atomic,
        }
    }

    fn choices(&self, access: &Access, memory: &Memory) -> Vec<Option<Choice>> {
        let (Some(atomic), call, mut choices) = (self.atomic(access), &access.call, Vec::new()) else {
            return vec![None];
        };
        let mut offer = |purpose, order, is_possible: &dyn Fn(u64) -> bool| {
            let mut sources = vec![Source { age: 0, value: memory.newest[atomic].into() }];
            memory.model.older(&in_model(access, atomic, order, memory), purpose, &[], &mut sources);
            let possible = sources.into_iter().filter(|source| is_possible(source.value as u64));
            let may_watch = memory.model.can_watch()
                && access.place.is_some()
                && matches!(purpose, Purpose::Load | Purpose::Update);
            for source in possible {
                let choice = |is_watched| Some(Choice { purpose, order, source, is_watched });
                choices.push(choice(false));
                choices.extend(may_watch.then(|| choice(true)));
            }
        };
        match call.method {
            Method::Load => offer(Purpose::Load, call.order, &|_| true),
            Method::Store => offer(Purpose::Store, call.order, &|_| true),
            Method::Wait | Method::WaitTimeout => offer(Purpose::Wait, Ordering::Relaxed, &|_| true),
            Method::CompareExchange | Method::CompareExchangeWeak => {
                let is_weak = call.method == Method::CompareExchangeWeak;
                offer(Purpose::Update, call.order, &|value| value == call.expected);
                offer(Purpose::Load, call.failure, &|value| is_weak || value != call.expected);
            }
            Method::Park | Method::ParkTimeout if memory.newest[atomic] == 0 => return vec![None],
            Method::Park | Method::ParkTimeout => offer(Purpose::Update, Ordering::Acquire, &|_| true),
            Method::Unpark => offer(Purpose::Update, Ordering::Release, &|_| true),
            _ => offer(Purpose::Update, call.order, &|_| true),
        }
        choices
    }

    fn take(&self, access: &Access, choice: Option<Choice>, memory: &mut Memory) -> Detail {
        let (thread, call, slot) =
            (ThreadId(access.thread), &access.call, access.place.map(|place| &self.slots[place]));
        let mut detail = Detail { outcome: Outcome::default(), race: None, stale: None };
        let marks = match call.method {
            Method::Critical | Method::Shared => self.critical.as_ref(),
            Method::WakeOne | Method::WakeAll => None,
            _ => slot.and_then(|slot| slot.marks.as_ref()),
        };
        // The mark is set first, so that the call releases it.
        let writes = matches!(call.method, Method::Critical | Method::WriteCell | Method::GetMut);
        let race = marks.and_then(|marks| Some((marks, mark(memory, thread, marks, writes)?)));
        let mut appended = None;
        match (call.method, self.atomic(access).zip(choice)) {
            (_, Some((atomic, choice))) => appended = self.use_write(access, atomic, choice, memory, &mut detail),
            (Method::Fence, _) => memory.model.fence(thread, call.order),
            (Method::Park, _) => detail.outcome.is_spurious = true,
            (Method::GetMut, _) => {
                detail.outcome.reply.value = slot.and_then(|slot| slot.atomic).map_or(0, |it| memory.newest[it])
            }
            (Method::WakeOne | Method::WakeAll, _) => {
                let futex = slot.filter(|slot| slot.is_futex).and_then(|slot| slot.atomic);
                futex.into_iter().for_each(|atomic| memory.model.wake(thread, atomic));
            }
            _ => access.place.filter(|_| marks.is_some()).into_iter().for_each(|place| memory.is_used[place] = 1),
        }
        // An access that acquires may be what orders itself after the atomic's creation.
        let is_ordered = |marks: &Marks| !writes && memory.model.knows(thread, marks.cell.mark);
        detail.race = race.filter(|(marks, _)| !is_ordered(marks)).map(|(marks, rival)| (marks.subject, rival));
        detail.outcome.races = detail.race.is_some();
        detail.outcome.appends = self.canonicalise(memory, appended);
        detail
    }

    /// Reads a write, or writes after it. Returns the atomic if that gives it a newest write.
    fn use_write(
        &self,
        access: &Access,
        atomic: AtomicId,
        choice: Choice,
        memory: &mut Memory,
        detail: &mut Detail,
    ) -> Option<AtomicId> {
        let (Choice { purpose, order, source, is_watched }, call, outcome) =
            (choice, &access.call, &mut detail.outcome);
        let (model_access, old) = (in_model(access, atomic, order, memory), source.value as u64);
        if is_watched {
            memory.model.watch(&model_access, Some(source.value));
        }
        outcome.lags = source.age > 0;
        detail.stale = (outcome.lags && access.step > 0).then(|| (old, memory.model.origin(&model_access, source)));
        match purpose {
            Purpose::Load => {
                memory.model.load(&model_access, source);
                outcome.reply.value = old;
                outcome.is_spurious = call.method == Method::CompareExchangeWeak && old == call.expected;
            }
            Purpose::Wait => {
                memory.model.wait(&model_access, source);
                (outcome.reply.succeeded, outcome.sleeps) = (true, old == call.expected);
            }
            Purpose::Store | Purpose::Update => {
                let (reads, new) = (purpose == Purpose::Update, call.update(old));
                let value = match access.place {
                    Some(place) => self.wrapped(&self.slots[place], new.unwrap_or(call.truncated(call.operand))),
                    None => u64::from(call.method == Method::Unpark),
                };
                let write =
                    Write { value: value.into(), reads, is_attached: reads, step: access.step, ..Write::default() };
                memory.model.store(&model_access, source, write);
                outcome.written = Some(value);
                outcome.reply = new.map_or_else(Reply::default, |_| Reply { value: old, succeeded: true });
                if !outcome.lags {
                    memory.newest[atomic] = value;
                    return Some(atomic);
                }
            }
        }
        None
    }

    /// Applies the plain writes of a step, and returns the first that races.
    pub(in crate::real) fn apply(&self, thread: usize, effects: &[Effect], memory: &mut Memory) -> Option<Race> {
        let (thread, mut race) = (ThreadId(thread), None);
        for &effect in effects {
            let (Effect::Write(place, _) | Effect::End(place)) = effect;
            let slot = &self.slots[place];
            if let Some(Marks { cell, subject }) = &slot.marks {
                let knows = |mark| memory.model.knows(thread, mark);
                let read = cell.read_marks().find(|&(mark, reader)| reader != thread && !knows(mark));
                let write = (memory.is_used[place] == 1 && !knows(cell.mark)).then_some(Rival::LastWrite);
                race =
                    race.or(write.or(read.map(|(_, reader)| Rival::LastReadBy(reader))).map(|rival| (*subject, rival)));
                match effect {
                    Effect::Write(..) => _ = memory.model.access_data(thread, cell, true),
                    Effect::End(_) => {
                        memory.model.forget_accesses(cell);
                        memory.is_used[place] = 0;
                    }
                }
            }
            if let Some(atomic) = slot.atomic {
                memory.model.forget_writes(atomic);
                memory.newest[atomic] =
                    if let Effect::Write(_, value) = effect { self.wrapped(slot, value) } else { 0 };
            }
        }
        self.canonicalise(memory, None);
        race
    }
}

fn in_model(access: &Access, atomic: AtomicId, order: Ordering, memory: &Memory) -> memory::Access {
    let (thread, newest) = (ThreadId(access.thread), memory.newest[atomic].into());
    memory::Access { thread, atomic, order, newest, is_pinned: false, site: access.operation as usize }
}

/// Records a use of some data. A thread has no mark for its reads if only it writes.
fn mark(memory: &mut Memory, thread: ThreadId, marks: &Marks, writes: bool) -> Option<Rival> {
    (writes || marks.cell.readers.contains(&thread)).then(|| memory.model.access_data(thread, &marks.cell, writes))?
}
