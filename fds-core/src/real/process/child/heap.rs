//! The global allocator. In the child it gives out the lowest free addresses of a small heap, which is part of the state.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering};

use super::super::layout::{Area, FILL, HEAP, HEAP_SIZE};
use super::super::{Span, Stop};
use super::control::{Phase, control};
use super::{switch, sys};

const WHOLE: Span = Span { start: HEAP, end: HEAP + HEAP_SIZE };

/// It is true only in a child, which has one thread.
static IS_CHILD: AtomicBool = AtomicBool::new(false);

/// The allocator that `real::allocator!()` installs. Outside a check it is the system's.
#[derive(Debug)]
pub struct Allocator;

// SAFETY: Outside a child every call goes to `System`. In a child, `allocate` returns aligned blocks that overlap no
// live one, or does not return.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller's promises are passed on.
        if is_child() { allocate(layout) } else { unsafe { System.alloc(layout) } }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: The caller's promises are passed on.
        if is_child() { free(pointer.addr() as u64) } else { unsafe { System.dealloc(pointer, layout) } }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller's promises are passed on, and a new block has the layout's size.
        unsafe {
            if !is_child() {
                return System.alloc_zeroed(layout);
            }
            let block = allocate(layout);
            block.write_bytes(0, layout.size());
            block
        }
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: The caller's promises are passed on. They include that the new layout is valid.
        unsafe {
            if !is_child() {
                return System.realloc(pointer, layout, size);
            }
            let block = allocate(Layout::from_size_align_unchecked(size, layout.align()));
            block.copy_from_nonoverlapping(pointer, layout.size().min(size));
            free(pointer.addr() as u64);
            block
        }
    }
}

#[inline]
fn is_child() -> bool {
    IS_CHILD.load(Ordering::Relaxed)
}

/// Makes every later allocation of this process come from the small heap.
pub(super) fn take_over() {
    control().heap_used.set(HEAP);
    IS_CHILD.store(true, Ordering::Relaxed);
}

/// Puts the request's heap in place, when the step first needs it.
pub(super) fn open() {
    let control = control();
    if control.is_heap_open.replace(true) {
        return;
    }
    sys::open(WHOLE);
    let bytes = control.heap_bytes.get();
    control.heap_used.set(control.heap_used.get().max(HEAP + bytes.len() as u64));
    // SAFETY: The heap is open, and the running thread is inside the allocator or a fault.
    let (live, rest) =
        unsafe { sys::memory(Span { start: HEAP, end: control.heap_used.get() }) }.split_at_mut(bytes.len());
    live.copy_from_slice(bytes);
    rest.fill(FILL);
}

pub(super) fn close() {
    if control().is_heap_open.replace(false) {
        sys::protect(WHOLE, libc::PROT_NONE);
    }
}

/// The heap up to the end of its last block.
pub(super) fn live() -> Span {
    Span { start: HEAP, end: control().blocks.all().last().map_or(HEAP, |last| last.get().end) }
}

#[inline(never)]
fn allocate(layout: Layout) -> *mut u8 {
    open();
    let (control, align) = (control(), layout.align().max(8) as u64);
    let place = |after: u64| Span::at(after.next_multiple_of(align), layout.size() as u64);
    let (blocks, mut position, mut block) = (&control.blocks, 0, place(HEAP));
    while let Some(next) = blocks.all().get(position).filter(|next| next.get().start < block.end) {
        (position, block) = (position + 1, place(next.get().end));
    }
    if block.end > WHOLE.end || !blocks.push(block) {
        switch::stop(Stop::HeapFull);
    }
    (position + 1..blocks.len.get()).rev().for_each(|later| blocks.items[later].swap(&blocks.items[later - 1]));
    let used = control.heap_used.replace(control.heap_used.get().max(block.end));
    // SAFETY: The heap is open, and no live block has these bytes.
    unsafe { sys::memory(Span { start: block.start.min(used), end: block.end }) }.fill(FILL);
    ptr::with_exposed_provenance_mut(block.start as usize)
}

#[inline(never)]
fn free(address: u64) {
    let control = control();
    match Area::of(address) {
        Area::Outside if control.phase.get() == Phase::SettingUp => return,
        Area::Outside => return control.suspect(Stop::HiddenWrite(address)),
        Area::Heap | Area::Stack(_) => open(),
    }
    let blocks = &control.blocks;
    let Some(position) = blocks.all().iter().position(|block| block.get().start == address) else {
        switch::stop(Stop::BadFree(address))
    };
    let block = blocks.items[position].get();
    (position + 1..blocks.len.get()).for_each(|later| blocks.items[later].swap(&blocks.items[later - 1]));
    blocks.len.set(blocks.len.get() - 1);
    if control.phase.get() == Phase::Checking && !control.freed.include(block) {
        switch::stop(Stop::HeapFull);
    }
    // SAFETY: The heap is open, and the block's owner has given it up.
    unsafe { sys::memory(block) }.fill(FILL);
}
