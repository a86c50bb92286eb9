//! The child's own memory, which stays writable when all else is guarded.

use std::cell::Cell;
use std::ffi::c_int;
use std::ptr;
use std::sync::atomic::AtomicU32;

use super::super::layout::{BASE, MAX_BLOCKS};
use super::super::{Span, Stop};
use super::sys;
use crate::sync::call::Reply;

const MIB: u64 = 1 << 20;

/// The thread pointer while the checked code runs. Nothing near it is accessible, so each use of a thread-local faults.
pub(super) const NO_THREAD_LOCALS: Span = Span { start: BASE + 4 * MIB, end: BASE + 12 * MIB };

const CONTROL: u64 = BASE + 128 * MIB;
pub(super) const SIGNAL_STACK: Span = Span { start: CONTROL + MIB, end: CONTROL + 2 * MIB };
pub(super) const SERVER_STACK_TOP: u64 = CONTROL + 3 * MIB;
/// Copies of the guarded pages that have been opened.
pub(super) const SAVED_PAGES: u64 = SERVER_STACK_TOP;
pub(super) const MAX_SAVED_PAGES: usize = 256;
pub(super) const INBOX: u64 = SAVED_PAGES + MIB;
pub(in crate::real::process) const MAX_REQUEST: usize = 8 << 20;
pub(super) const OUTBOX: Span = Span { start: INBOX + 8 * MIB, end: INBOX + 24 * MIB };

/// All that the child maps.
pub(super) const MAPPING: Span = Span { start: BASE, end: OUTBOX.end };

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    SettingUp,
    Checking,
}

/// A list that needs no allocator.
pub(super) struct Spans<const N: usize> {
    pub(super) len: Cell<usize>,
    pub(super) items: [Cell<Span>; N],
}

impl<const N: usize> Spans<N> {
    pub(super) fn all(&self) -> &[Cell<Span>] {
        &self.items[..self.len.get()]
    }

    /// Returns false if there is no room.
    pub(super) fn push(&self, span: Span) -> bool {
        self.items.get(self.len.get()).map(|item| (item.set(span), self.len.set(self.len.get() + 1))).is_some()
    }

    /// Adds a span unless an item covers it. Returns false if there is no room.
    pub(super) fn include(&self, span: Span) -> bool {
        self.all().iter().any(|item| item.get().covers(span)) || self.push(span)
    }

    /// The memory that holds the items.
    pub(super) fn storage(&self) -> Span {
        Span::at(self.items.as_ptr().expose_provenance() as u64, size_of_val(self.all()) as u64)
    }
}

/// What the server, the running thread and the signal handlers share. They never run at the same time, except for the
/// timer's handler, which uses only `ticks`.
pub(super) struct Control {
    pub(super) socket: Cell<c_int>,
    pub(super) code: Cell<*const ()>,
    pub(super) phase: Cell<Phase>,

    pub(super) thread: Cell<usize>,
    /// The stack pointers of whichever of the two is suspended.
    pub(super) server_stack: Cell<u64>,
    pub(super) thread_stack: Cell<u64>,
    /// The accessible part of the running thread's stack.
    pub(super) stack: Cell<Span>,
    pub(super) reply: Cell<Reply>,
    /// Why the thread stopped. Its texts last until the next step is loaded.
    pub(super) stop: Cell<Stop<&'static str>>,
    /// The first thing that the step did which it may not do, unless it goes on to panic or abort.
    pub(super) suspicion: Cell<Option<Stop<&'static str>>>,
    /// 0 while the server runs, and else one more than the timer's ticks during this step.
    pub(super) ticks: AtomicU32,

    /// The request's heap and segments, which are put in place only if the step touches them.
    pub(super) heap_bytes: Cell<&'static [u8]>,
    pub(super) segments: Cell<&'static [u8]>,
    pub(super) is_heap_open: Cell<bool>,
    /// The end of the part of the heap that has ever been used.
    pub(super) heap_used: Cell<u64>,
    pub(super) blocks: Spans<MAX_BLOCKS>,
    pub(super) freed: Spans<{ 4 * MAX_BLOCKS }>,

    /// A bit for each other thread whose segments are in place, and for each whose stack is open for one instruction.
    pub(super) loaded_stacks: Cell<u32>,
    pub(super) open_stacks: Cell<u32>,
    pub(super) touched: Spans<1024>,

    /// The mappings that were writable before the guards went up.
    pub(super) guarded: Spans<16384>,
    /// The spans that have a copy at [`SAVED_PAGES`]. The first `unguarded` of them are on pages that stay writable.
    pub(super) saved: Spans<MAX_SAVED_PAGES>,
    pub(super) unguarded: Cell<usize>,
    /// The real thread pointer, and whether it is in place.
    pub(super) thread_pointer: Cell<u64>,
    pub(super) has_thread_locals: Cell<bool>,
}

const _: () = assert!(size_of::<Control>() as u64 <= MIB);

/// Makes the child's mapping. Returns whether it could.
pub(super) fn map() -> bool {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE | libc::MAP_FIXED_NOREPLACE;
    let start =
        sys::call(libc::SYS_mmap, [BASE, MAPPING.len() as u64, libc::PROT_NONE as u64, flags as u64, u64::MAX, 0]);
    if start != BASE as i64 || !sys::open(Span { start: CONTROL, end: MAPPING.end }) {
        return false;
    }
    let control: *mut Control = ptr::with_exposed_provenance_mut(CONTROL as usize);
    // SAFETY: The memory is fresh, aligned and large enough. Zero is a valid value of each field that is not written.
    unsafe {
        (&raw mut (*control).phase).write(Cell::new(Phase::SettingUp));
        (&raw mut (*control).stop).write(Cell::new(Stop::Done));
        (&raw mut (*control).suspicion).write(Cell::new(None));
        (&raw mut (*control).heap_bytes).write(Cell::new(&[]));
        (&raw mut (*control).segments).write(Cell::new(&[]));
    }
    true
}

/// The control block. Only the child may ask for it, after [`map`].
#[inline(always)]
pub(super) fn control() -> &'static Control {
    // SAFETY: `map` has made the block, which is never unmapped, and the child has one thread.
    unsafe { &*ptr::with_exposed_provenance(CONTROL as usize) }
}

impl Control {
    /// Notes what the step should not have done, and lets it go on in case it is on its way to a panic.
    pub(super) fn suspect(&self, stop: Stop<&'static str>) {
        self.suspicion.set(self.suspicion.get().or(Some(stop)));
    }
}
