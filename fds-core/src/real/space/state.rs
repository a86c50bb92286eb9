//! A state of the whole system, and the label of an edge.

use crate::real::atomics::MemoryId;
use crate::real::learn::{PlaceId, SetId, WorldId};
use crate::real::process::layout::MAX_THREADS;

const SET_BITS: u32 = 21;

/// The most sets, and the most rounds, that a state can count.
pub(super) const MAX_SETS: usize = 1 << SET_BITS;
pub(in crate::real) const MAX_ROUNDS: usize = 255;

/// What a thread is doing, as far as properties and other threads care.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::real) enum Status {
    /// It is between rounds, or has done them all.
    Resting,
    Running,
    Critical,
    Shared,
    /// It sleeps on a futex.
    Asleep,
    /// It has been woken, and has not yet returned from its wait.
    Woken,
}

/// One thread's part of a state: its set, its status, and the rounds that it has done if those are counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::real) struct Lane(pub(in crate::real) u32);

impl Lane {
    #[inline(always)]
    pub(super) fn new(set: SetId, status: Status, rounds: usize) -> Self {
        Self(set | (status as u32) << SET_BITS | (rounds as u32) << (SET_BITS + 3))
    }

    /// One thread's lane of a packed state.
    #[inline(always)]
    pub(super) fn of(words: &[u64], thread: usize) -> Self {
        Self((words[1 + thread / 2] >> (32 * (thread % 2))) as u32)
    }

    #[inline(always)]
    pub(in crate::real) fn set(self) -> SetId {
        self.0 & ((1 << SET_BITS) - 1)
    }

    #[inline(always)]
    pub(in crate::real) fn status(self) -> Status {
        match self.0 >> SET_BITS & 7 {
            0 => Status::Resting,
            1 => Status::Running,
            2 => Status::Critical,
            3 => Status::Shared,
            4 => Status::Asleep,
            _ => Status::Woken,
        }
    }

    #[inline(always)]
    pub(in crate::real) fn rounds(self) -> usize {
        (self.0 >> (SET_BITS + 3)) as usize
    }

    pub(super) fn with(self, status: Status) -> Self {
        Self::new(self.set(), status, self.rounds())
    }
}

/// A state: its world and memory in one word, and then two lanes in each word. Only the first words are used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::real) struct State(pub(in crate::real) [u64; 1 + MAX_THREADS / 2]);

impl State {
    pub(in crate::real) fn first(threads: usize) -> Self {
        let mut state = Self::from_words(&[]);
        (0..threads).for_each(|thread| state.put(thread, Lane::new(thread as SetId, Status::Resting, 0)));
        state
    }

    pub(in crate::real) fn from_words(words: &[u64]) -> Self {
        let mut state = Self([0; _]);
        state.0[..words.len()].copy_from_slice(words);
        state
    }

    #[inline(always)]
    pub(in crate::real) fn world(&self) -> WorldId {
        self.0[0] as WorldId
    }

    #[inline(always)]
    pub(in crate::real) fn memory(&self) -> MemoryId {
        (self.0[0] >> 32) as MemoryId
    }

    #[inline(always)]
    pub(super) fn put_shared(&mut self, world: WorldId, memory: MemoryId) {
        self.0[0] = world as u64 | (memory as u64) << 32;
    }

    #[inline(always)]
    pub(in crate::real) fn lane(&self, thread: usize) -> Lane {
        Lane::of(&self.0, thread)
    }

    #[inline(always)]
    pub(super) fn put(&mut self, thread: usize, lane: Lane) {
        let (word, shift) = (&mut self.0[1 + thread / 2], 32 * (thread % 2));
        *word = *word & !((u32::MAX as u64) << shift) | (lane.0 as u64) << shift;
    }
}

/// Whether a fair run must give a thread this step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::real) enum Turn {
    /// The step is the thread's turn.
    #[default]
    Owed,
    /// The thread is owed a turn, and this is a read that can be repeated only so often and so is not that turn.
    Bounded,
    /// The step begins a round.
    Begins,
    /// The step is a wake-up that has no cause.
    Spurious,
}

/// Something that cannot go on for ever unless something else does too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Debt {
    /// A thread may miss the newest write to an atomic for ever only if that is written for ever.
    Propagation(PlaceId),
    /// A thread's weak compare-exchange at the site with this number may fail spuriously for ever only if it also
    /// succeeds for ever.
    Exchange(usize, usize),
    /// In the search for `progress`, nothing pays for the end of a round.
    RoundEnd,
}

/// What an edge means for fairness. Each field of debts has a slot for propagation and one for an exchange.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::real) struct Meaning {
    pub(in crate::real) thread: usize,
    pub(in crate::real) turn: Turn,
    pub(super) incurs: [Option<Debt>; 2],
    pub(super) pays: [Option<Debt>; 2],
    pub(super) ends_round: bool,
}
