//! The liveness summary of a thread: what it may still do with memory. A front end works it out for each point of its
//! code, and whatever no thread can use is forgotten. More bits are always safe.

use crate::memory::AtomicId;

// The bits of `Summary::accesses`, each about one atomic.

/// The thread may load an overwritten value, before it next writes the atomic or sees its newest value.
pub(crate) const LOADS: u8 = 1;
/// By then it may write before the end of the modification order.
pub(crate) const PLACES: u8 = 1 << 1;
/// One of those accesses may be weaker than `SeqCst`.
pub(crate) const WEAKLY: u8 = 1 << 2;
/// By then it may make a futex wait on the atomic.
pub(crate) const WAITS: u8 = 1 << 3;
/// It may read the atomic.
pub(crate) const READS: u8 = 1 << 4;
/// It may do so before it next stores to the atomic.
pub(crate) const READS_FIRST: u8 = 1 << 5;
/// It may synchronise with a write to the atomic.
pub(crate) const ACQUIRES: u8 = 1 << 6;
/// It may do so before it next stores to the atomic.
pub(crate) const ACQUIRES_FIRST: u8 = 1 << 7;

// The bits of `Summary::columns`.

/// The thread may itself need a column of its clock.
pub(crate) const USES: u8 = 1;
/// It may need the column, or hand it on.
pub(crate) const EXPOSES: u8 = 1 << 1;

// The bits of `Summary::actions`.

/// The thread may run an acquire fence.
pub(crate) const FENCES: u8 = 1;
/// It may write without releasing, and so publish its last release fence.
pub(crate) const WRITES_RELAXED: u8 = 1 << 1;
/// It may access an atomic or run a fence.
pub(crate) const IS_ACTIVE: u8 = 1 << 2;

/// The future of a thread at one point of its code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Summary {
    /// The bits of each atomic.
    pub(crate) accesses: Box<[u8]>,
    /// The bits of each mark, then of each atomic's column in the view.
    pub(crate) columns: Box<[u8]>,
    pub(crate) actions: u8,
    /// For each column of a clock, all ones if the thread has no use for it and otherwise 0.
    pub(super) dead: Box<[u8]>,
    /// Atomics that only read-modify-writes write, each with the columns that the thread has no use for until it has
    /// acquired from there. The clocks of such an atomic only grow, so the thread may as well learn those now.
    pub(crate) sure_to_acquire: Vec<(AtomicId, Vec<usize>)>,
}

impl Summary {
    pub(crate) fn new(layout: &super::Layout, accesses: Vec<u8>, columns: Vec<u8>, actions: u8) -> Self {
        let is_live = |column: usize| columns.get(column).map_or(actions & IS_ACTIVE, |bits| bits & EXPOSES) != 0;
        let dead = (0..layout.clock_width()).map(|column| if is_live(column) { 0 } else { u8::MAX }).collect();
        Self { accesses: accesses.into(), columns: columns.into(), actions, dead, sure_to_acquire: Vec::new() }
    }
}
