//! The rules of the abstraction: what each access may see, and what it teaches.

use std::sync::atomic::Ordering;

use smallvec::SmallVec;

use super::state::{Abstract, Knowledge, NO_FLOOR, Summary};
use crate::memory::{Access, AtomicId, DataCell, Model, Observation, Part, Purpose, Renaming, Rival, Source};
use crate::memory::{Strength, ThreadId, Write};
use crate::util::Value;

/// The front end keeps the distance between two neighbouring values of a counter exact below this. A longer one stands
/// for any distance, so one value in its middle stands for all that lie in it.
const MAX_EXACT_GAP: Value = 256;

impl Model for Abstract {
    type Summary = Summary;

    const IS_FAIR_BY_VALUE: bool = true;

    fn initialise(&mut self, values: &[Value]) {
        self.rows.fill(Knowledge::MAX);
        self.carried.fill(0);
        let counters = self.layout.atomics.iter().zip(values).filter(|(atomic, _)| atomic.counter.is_some());
        self.floors = counters.map(|(_, &value)| value).collect::<Vec<_>>().repeat(self.rows.len());
    }

    fn copy_from(&mut self, other: &Self) {
        self.rows.copy_from_slice(&other.rows);
        self.floors.copy_from_slice(&other.floors);
        self.carried.copy_from_slice(&other.carried);
        self.observations.clear();
    }

    fn older(&self, access: &Access, purpose: Purpose, peers: &[Value], sources: &mut Vec<Source>) {
        let atomic = &self.layout.atomics[access.atomic];
        let also = if purpose == Purpose::Wait { self.layout.woken() } else { access.thread.0 };
        let mut offer = |value| sources.push(Source { age: 1, value });
        if let Some(counter) = atomic.counter {
            let floor = self.floor(access.thread.0, counter).max(self.floor(also, counter));
            if matches!(purpose, Purpose::Load | Purpose::Wait) || !atomic.with_room.is_empty() {
                each_position(floor, access.newest, peers, offer);
            }
            return;
        }
        let known = self.rows[access.thread.0] | self.rows[also];
        let values = match purpose {
            Purpose::Load | Purpose::Wait => &*atomic.overwritten,
            Purpose::Store | Purpose::Update if known & atomic.settled != 0 => &[],
            Purpose::Store | Purpose::Update => &atomic.with_room,
        };
        let readable = values.iter().copied().filter(|&value| known & atomic.bit_of(value) == 0);
        readable.take(if purpose == Purpose::Store { 1 } else { usize::MAX }).for_each(&mut offer);
    }

    fn load(&mut self, access: &Access, source: Source) {
        self.wait(access, source);
        let (layout, thread) = (&*self.layout, access.thread);
        let row = match access.order.acquires() {
            true => thread.0,
            false if layout.fences => layout.acquirable(thread),
            false => return,
        };
        if source.age == 0 {
            self.join(row, layout.newest(access.atomic));
        } else if let Some(at) = self.carrying(access.atomic, source.value) {
            self.rows[row] |= self.carried[thread.0 * layout.carrying.len() + at];
        }
    }

    fn wait(&mut self, access: &Access, source: Source) {
        if source.age == 0 {
            self.see_newest(access.thread, access.atomic, source.value);
        }
    }

    fn wake(&mut self, thread: ThreadId, x: AtomicId) {
        let (atomic, woken) = (&self.layout.atomics[x], self.layout.woken());
        self.rows[woken] |= self.rows[thread.0] & atomic.bits;
        if let Some(counter) = atomic.counter {
            self.raise_floor(woken, counter, self.floor(thread.0, counter));
        }
    }

    fn store(&mut self, access: &Access, source: Source, write: Write) {
        let Access { thread, atomic: x, .. } = *access;
        if self.layout.atomics[x].counter.is_some() && (source.age > 0 || write.value <= source.value) {
            self.observations.push(Observation::NotMonotone);
        }
        if write.reads {
            self.load(access, source);
        }
        if source.age > 0 {
            // A read-modify-write that changes nothing is, to all others, one more copy of the write that it read.
            if !write.reads || write.value != source.value {
                self.add_early(x, write.value);
            }
            return;
        }
        let newest = self.layout.newest(x);
        self.overwrite(x, source.value, !write.reads);
        self.see_newest(thread, x, write.value);
        if !write.reads {
            self.keep(newest, 0);
        }
        if access.order.releases() {
            self.join(newest, thread.0);
        } else if self.layout.fences {
            self.join(newest, self.layout.released(thread));
        }
    }

    fn fence(&mut self, thread: ThreadId, order: Ordering) {
        if self.layout.fences && order.acquires() {
            self.join(thread.0, self.layout.acquirable(thread));
        }
        if self.layout.fences && order.releases() {
            self.join(self.layout.released(thread), thread.0);
        }
    }

    fn meet(&mut self, threads: &[ThreadId]) {
        threads.iter().for_each(|thread| threads.iter().for_each(|other| self.join(thread.0, other.0)));
    }

    fn access_data(&mut self, thread: ThreadId, data: &DataCell, writes: bool) -> Option<Rival> {
        let rival = data.rival(thread, writes, |mark| self.rows[thread.0] >> mark & 1 == 1);
        let own: Knowledge = 1 << data.mark_of(thread, writes);
        // Whatever comes after a write comes after the reads before it.
        let reads = if writes { data.read_marks().fold(0, |reads, (mark, _)| reads | 1 << mark) } else { 0 };
        self.rows.iter_mut().chain(&mut self.carried).for_each(|known| *known = *known & !own | reads);
        self.rows[thread.0] |= own;
        rival
    }

    fn canonicalise(&mut self, summaries: &[&Summary], _appended: &mut Vec<AtomicId>) {
        // A newest write keeps only what somebody may acquire from it and would not know otherwise.
        let kept = |(summary, known): (&&Summary, &Knowledge)| {
            summary
                .regained
                .iter()
                .fold(known & summary.current & self.layout.lasting, |kept, (_, later)| kept & !later)
        };
        let kept: SmallVec<[_; 8]> = summaries.iter().zip(&self.rows).map(kept).collect();
        let (kept, mut x) = (kept.as_slice(), 0);
        while x < self.layout.atomics.len() {
            let (mut wanted, mut thread) = (0, 0);
            while thread < summaries.len() {
                wanted |= summaries[thread].wanted[x] & !kept[thread];
                thread += 1;
            }
            self.keep(self.layout.newest(x), wanted);
            x += 1;
        }
        self.keep(self.layout.woken(), self.layout.needed_by_waits);
        for (row, summary) in summaries.iter().enumerate() {
            let regained = |all, &(x, later): &(AtomicId, Knowledge)| all | later & self.rows[self.layout.newest(x)];
            self.keep(row, summary.current & !summary.regained.iter().fold(0, regained));
            let known = self.rows[row];
            if self.layout.fences {
                self.keep(self.layout.acquirable(ThreadId(row)), summary.acquirable & !known);
                self.keep(self.layout.released(ThreadId(row)), summary.released);
            }
            let (values, needed) = (&*self.layout.carrying, (summary.current | summary.acquirable) & !known);
            for (marks, value) in self.carried[row * values.len()..].iter_mut().zip(values) {
                *marks &= if summary.carrying & !known & value == 0 { 0 } else { needed };
            }
        }
    }

    fn observations(&self) -> &[Observation] {
        &self.observations
    }

    fn each_value(&mut self, x: AtomicId, visit: &mut dyn FnMut(&mut Value)) {
        let Some(counter) = self.layout.atomics[x].counter else { return };
        let floors = self.floors[counter..].iter_mut().step_by(self.layout.counters.len());
        floors.filter(|floor| **floor != NO_FLOOR).for_each(visit);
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

impl Abstract {
    /// Lets a thread know that it can use no write of an atomic but the newest, which has this value.
    fn see_newest(&mut self, thread: ThreadId, x: AtomicId, value: Value) {
        self.rows[thread.0] |= self.layout.atomics[x].bits;
        if let Some(counter) = self.layout.atomics[x].counter {
            self.raise_floor(thread.0, counter, value);
        }
    }

    /// The position of a value among those whose stale writes may pass marks on.
    fn carrying(&self, x: AtomicId, value: Value) -> Option<usize> {
        self.layout.carrying.iter().position(|&bit| bit == self.layout.atomics[x].bit_of(value))
    }

    /// Makes an atomic's newest write, of this value, a stale one. A plain store leaves room after it.
    fn overwrite(&mut self, x: AtomicId, value: Value, has_room: bool) {
        self.check_listed(x, value, has_room);
        let (layout, bit) = (&*self.layout, self.layout.atomics[x].bit_of(value));
        if let Some(at) = self.carrying(x, value) {
            let marks = self.rows[layout.newest(x)] & layout.all_marks();
            for (carried, known) in self.carried[at..].iter_mut().step_by(layout.carrying.len()).zip(&self.rows) {
                *carried = if known & bit == 0 { *carried & marks } else { marks };
            }
        }
        let lost = bit | if has_room { layout.atomics[x].settled } else { 0 };
        self.rows.iter_mut().for_each(|known| *known &= !lost);
    }

    /// Adds a write that lands before the last plain store, where all who do not know of that store can read it.
    fn add_early(&mut self, x: AtomicId, value: Value) {
        self.check_listed(x, value, true);
        let (layout, atomic) = (&*self.layout, &self.layout.atomics[x]);
        if let Some(at) = self.carrying(x, value) {
            self.carried[at..].iter_mut().step_by(layout.carrying.len()).for_each(|marks| *marks = 0);
        }
        self.rows.iter_mut().filter(|known| **known & atomic.settled == 0).for_each(|k| *k &= !atomic.bit_of(value));
    }

    fn check_listed(&mut self, x: AtomicId, value: Value, has_room: bool) {
        let atomic = &self.layout.atomics[x];
        let is_listed = match atomic.counter {
            Some(_) => !has_room || !atomic.with_room.is_empty(),
            None => if has_room { &atomic.with_room } else { &atomic.overwritten }.contains(&value),
        };
        if !is_listed {
            self.observations.push(Observation::NewValue { atomic: x, value, has_room });
        }
    }
}

/// Offers one value for each position among its peers that a counter's value in `floor..newest` can have.
fn each_position(floor: Value, newest: Value, peers: &[Value], mut offer: impl FnMut(Value)) {
    let mut above = newest;
    for &peer in peers.iter().rev().chain([&NO_FLOOR]).filter(|&&peer| floor <= peer && peer < newest) {
        if above - peer > MAX_EXACT_GAP {
            offer(above - (above - peer) / 2);
        } else {
            (peer + 1..above).rev().for_each(&mut offer);
        }
        if peer != NO_FLOOR {
            offer(peer);
        }
        above = peer;
    }
}
