//! The state of the abstraction: what each thread and each newest write knows.

use std::sync::Arc;

use crate::memory::{AtomicId, Observation, Part, Renaming, ThreadId};
use crate::util::Value;
use crate::util::varint::{next_number, push_number};

/// A set of things that are known, with a bit for each. The marks come first.
pub(crate) type Knowledge = u128;

/// The least value of a counter of which nothing is known. In a canonical state, all real values are above it.
pub(super) const NO_FLOOR: Value = -1;

/// What the abstraction is told of one atomic.
#[derive(Clone, Debug, Default)]
pub(crate) struct Atomic {
    /// The values that may be read stale. A counter needs none.
    pub(crate) overwritten: Vec<Value>,
    /// The stale values after which a write may land. A counter has one if a plain store ever writes it.
    pub(crate) with_room: Vec<Value>,
    /// The bit that says that it is settled. For a counter it says, in a summary only, that the least value is needed.
    pub(crate) settled: Knowledge,
    /// The tracked values, each with the bit that says that it cannot be read stale.
    pub(crate) tracked: Vec<(Value, Knowledge)>,
    /// The union of all the bits above.
    pub(crate) bits: Knowledge,
    /// The position of a counter among the counters.
    pub(crate) counter: Option<usize>,
}

/// Everything about an abstract memory that does not depend on the state.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) threads: usize,
    pub(crate) marks: usize,
    /// The number of bits in use.
    pub(crate) bits: usize,
    /// Whether a thread has the two further sets that fences need.
    pub(crate) fences: bool,
    pub(crate) atomics: Vec<Atomic>,
    /// The `settled` bit of each counter.
    pub(crate) counters: Vec<Knowledge>,
    /// The union of those.
    pub(crate) all_counters: Knowledge,
    /// The bits that a thread does not forget at a read that tracks nothing.
    pub(crate) lasting: Knowledge,
    /// The bits of the tracked values whose stale writes may pass marks on.
    pub(crate) carrying: Vec<Knowledge>,
    /// The knowledge of the callers of wakes that a futex wait may need.
    pub(crate) needed_by_waits: Knowledge,
}

/// The knowledge that a thread may still need, at one point of its code.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Summary {
    pub(crate) current: Knowledge,
    pub(crate) acquirable: Knowledge,
    pub(crate) released: Knowledge,
    /// The tracked values from whose stale writes it may need marks.
    pub(crate) carrying: Knowledge,
    /// For each atomic, what it may need of the write that is now the newest.
    pub(crate) wanted: Vec<Knowledge>,
    /// Atomics that it will acquire from, each with the knowledge that it has no use for until then.
    pub(crate) regained: Vec<(AtomicId, Knowledge)>,
}

/// An abstract memory, unpacked.
#[derive(Clone, Debug)]
pub(crate) struct Abstract {
    pub(super) layout: Arc<Layout>,
    /// A row for each thread, or three with fences, as in the exact model. Then one for each atomic's newest write,
    /// and one for the callers of wakes.
    pub(super) rows: Vec<Knowledge>,
    /// The least value that can be read, by row and then by counter.
    pub(super) floors: Vec<Value>,
    /// By thread and then by carrying value: the marks of every write of that value that the thread can read stale.
    pub(super) carried: Vec<Knowledge>,
    pub(super) observations: Vec<Observation>,
}

impl Layout {
    pub(super) fn thread_rows(&self) -> usize {
        self.threads * if self.fences { 3 } else { 1 }
    }

    pub(super) fn acquirable(&self, thread: ThreadId) -> usize {
        self.threads + thread.0
    }

    pub(super) fn released(&self, thread: ThreadId) -> usize {
        2 * self.threads + thread.0
    }

    pub(super) fn newest(&self, x: AtomicId) -> usize {
        self.thread_rows() + x
    }

    pub(super) fn woken(&self) -> usize {
        self.newest(self.atomics.len())
    }

    /// The set of all marks.
    pub(crate) fn all_marks(&self) -> Knowledge {
        Knowledge::MAX.checked_shr(Knowledge::BITS - self.marks as u32).unwrap_or(0)
    }

    /// What each bit is about.
    fn subjects(&self) -> Vec<Part> {
        let mut subjects: Vec<_> = (0..self.bits).map(Part::Mark).collect();
        for (x, atomic) in self.atomics.iter().enumerate() {
            subjects[position(atomic.settled)] = Part::Atomic(x);
            atomic.tracked.iter().for_each(|&(value, bit)| subjects[position(bit)] = Part::Value(x, value));
        }
        subjects
    }
}

impl Atomic {
    /// The bit that says that a value cannot be read stale, or 0 if the value is not tracked.
    pub(crate) fn bit_of(&self, value: Value) -> Knowledge {
        self.tracked.iter().find(|(tracked, _)| *tracked == value).map_or(0, |(_, bit)| *bit)
    }
}

impl Abstract {
    pub(crate) fn new(layout: Layout) -> Self {
        let rows = layout.woken() + 1;
        Self {
            rows: vec![0; rows],
            floors: vec![NO_FLOOR; rows * layout.counters.len()],
            carried: vec![0; layout.threads * layout.carrying.len()],
            layout: Arc::new(layout),
            observations: Vec::new(),
        }
    }

    /// Adds to a row all that another knows.
    pub(super) fn join(&mut self, row: usize, from: usize) {
        self.rows[row] |= self.rows[from];
        let counters = self.layout.counters.len();
        for counter in 0..counters {
            let floor = self.floors[from * counters + counter];
            self.raise_floor(row, counter, floor);
        }
    }

    pub(super) fn floor(&self, row: usize, counter: usize) -> Value {
        self.floors[row * self.layout.counters.len() + counter]
    }

    pub(super) fn raise_floor(&mut self, row: usize, counter: usize, floor: Value) {
        let own = &mut self.floors[row * self.layout.counters.len() + counter];
        *own = floor.max(*own);
    }

    /// Forgets all of a row but this.
    pub(super) fn keep(&mut self, row: usize, needed: Knowledge) {
        self.rows[row] &= needed & !self.layout.all_counters;
        let (counters, mut counter) = (&*self.layout.counters, 0);
        while counter < counters.len() {
            if needed & counters[counter] == 0 {
                self.floors[row * counters.len() + counter] = NO_FLOOR;
            }
            counter += 1;
        }
    }

    pub(super) fn write_bytes(&self, bytes: &mut Vec<u8>) {
        for (sets, bits) in [(&self.rows, self.layout.bits), (&self.carried, self.layout.marks)] {
            sets.iter().for_each(|set| bytes.extend_from_slice(&set.to_le_bytes()[..bits.div_ceil(8)]));
        }
        self.floors.iter().for_each(|&floor| push_number(bytes, floor));
    }

    pub(super) fn read_bytes<'b>(&mut self, mut bytes: &'b [u8]) -> &'b [u8] {
        for (sets, bits) in [(&mut self.rows, self.layout.bits), (&mut self.carried, self.layout.marks)] {
            for set in sets {
                let (mut whole, own) = ([0; 16], bytes.split_off(..bits.div_ceil(8)).expect("the encoding is whole"));
                whole[..own.len()].copy_from_slice(own);
                *set = Knowledge::from_le_bytes(whole);
            }
        }
        self.floors.iter_mut().for_each(|floor| *floor = next_number(&mut bytes));
        bytes
    }

    /// Becomes a renamed copy of another memory. The tracked values must be the same after renaming.
    pub(super) fn permute(&mut self, other: &Self, renaming: &Renaming<'_>) {
        let layout = &*other.layout;
        let mut images = [0; Knowledge::BITS as usize];
        renaming.marks.iter().enumerate().for_each(|(mark, image)| images[mark] = 1 << image);
        for (x, atomic) in layout.atomics.iter().enumerate() {
            let image = &layout.atomics[renaming.atomics[x]];
            images[position(atomic.settled)] = image.settled;
            atomic.tracked.iter().for_each(|&(v, bit)| images[position(bit)] = image.bit_of((renaming.value)(x, v)));
        }
        let rename = |set: Knowledge| members(set).fold(0, |renamed, member| renamed | images[member]);
        let among = |bits: &[Knowledge], bit| bits.iter().position(|&other| other == rename(bit));
        for row in 0..self.rows.len() {
            let to = match row.checked_sub(layout.thread_rows()) {
                None => row - row % layout.threads + renaming.threads[row % layout.threads],
                Some(x) => renaming.atomics.get(x).map_or(row, |&x| layout.newest(x)),
            };
            self.rows[to] = rename(other.rows[row]);
            for (counter, &bit) in layout.counters.iter().enumerate() {
                let image = among(&layout.counters, bit).expect("a counter is renamed to a counter");
                self.floors[to * layout.counters.len() + image] = other.floor(row, counter);
            }
        }
        let values = layout.carrying.len();
        for (at, &marks) in other.carried.iter().enumerate() {
            let image = among(&layout.carrying, layout.carrying[at % values]).expect("renaming keeps what is tracked");
            self.carried[renaming.threads[at / values] * values + image] = rename(marks);
        }
    }

    pub(super) fn relations(&self, visit: &mut dyn FnMut(Part, Part, u64)) {
        let (layout, subjects) = (&*self.layout, self.layout.subjects());
        for (row, &known) in self.rows.iter().enumerate() {
            let (owner, kind) = match row.checked_sub(layout.thread_rows()) {
                None => (Part::Thread(row % layout.threads), (row / layout.threads) as u64),
                Some(x) => (if row == layout.woken() { Part::Fixed } else { Part::Atomic(x) }, 0),
            };
            members(known).for_each(|member| visit(owner, subjects[member], kind));
            for (counter, &bit) in layout.counters.iter().enumerate() {
                visit(owner, subjects[position(bit)], (self.floor(row, counter) as u64) << 2 | kind);
            }
        }
        for (at, &marks) in self.carried.iter().enumerate() {
            members(marks).for_each(|mark| visit(Part::Thread(at / layout.carrying.len()), Part::Mark(mark), 3));
        }
    }
}

/// The position of the one bit in a set.
fn position(bit: Knowledge) -> usize {
    bit.trailing_zeros() as usize
}

/// The positions of the bits in a set.
fn members(set: Knowledge) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(position)
}
