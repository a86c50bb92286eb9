//! Large zeroed buffers that may fail to be allocated.
//!
//! On Linux a buffer of a huge page or more is mapped directly: it asks for huge pages, grows without being copied,
//! and goes back to the system when dropped.
#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::ptr::NonNull;
use std::sync::atomic::AtomicU64;

/// The words of a huge page.
const HUGE: usize = (2 << 20) / 8;

/// Words that several threads may read and write.
///
/// `start` is aligned, and owns `len` initialised words; `len` is at least 1.
pub(super) struct Pages {
    start: NonNull<AtomicU64>,
    len: usize,
}

// SAFETY: it owns its words as a `Box<[AtomicU64]>` would.
unsafe impl Send for Pages {}
// SAFETY: as for `Send`.
unsafe impl Sync for Pages {}

impl Pages {
    /// The words that a request for `len` really takes.
    pub(super) fn rounded(len: usize) -> usize {
        if is_mapped(len) { len.checked_next_multiple_of(HUGE).unwrap_or(len) } else { len.max(1) }
    }

    /// At least `len` zeros; `None` if the system refuses.
    pub(super) fn zeroed(len: usize) -> Option<Self> {
        let len = Self::rounded(len);
        let layout = Layout::array::<AtomicU64>(len).ok()?;
        #[cfg(target_os = "linux")]
        if is_mapped(len) {
            let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
            // SAFETY: a new anonymous mapping, at an address of the kernel's choice, disturbs no other memory.
            let start = mapped(unsafe { libc::mmap(std::ptr::null_mut(), layout.size(), access, kind, -1, 0) })?;
            // SAFETY: the range was just mapped, and this advice does not change its contents. Refusal is harmless.
            unsafe { libc::madvise(start.as_ptr().cast(), layout.size(), libc::MADV_HUGEPAGE) };
            return Some(Self { start, len });
        }
        // SAFETY: the layout is not empty.
        NonNull::new(unsafe { alloc::alloc_zeroed(layout) }).map(|start| Self { start: start.cast(), len })
    }

    /// Appends zeros, up to at least `len` words. On failure nothing changes.
    pub(super) fn grow(&mut self, len: usize) -> Option<()> {
        let len = Self::rounded(len.max(self.len));
        #[cfg(target_os = "linux")]
        if is_mapped(self.len) {
            let bytes = Layout::array::<AtomicU64>(len).ok()?.size();
            // SAFETY: this is the whole of our own mapping, and `&mut self` shows that nothing borrows from it.
            let start = unsafe { libc::mremap(self.start.as_ptr().cast(), self.len * 8, bytes, libc::MREMAP_MAYMOVE) };
            (self.start, self.len) = (mapped(start)?, len);
            return Some(());
        }
        let larger = Self::zeroed(len)?;
        // SAFETY: the buffers are distinct, both hold `self.len` words, and no other thread can reach either.
        unsafe { larger.start.copy_from_nonoverlapping(self.start, self.len) };
        *self = larger;
        Some(())
    }

    pub(super) fn words(&self) -> &[AtomicU64] {
        // SAFETY: by the invariant of the type.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }

    /// The words, for their owner alone.
    pub(super) fn words_mut(&mut self) -> &mut [u64] {
        // SAFETY: `u64` has the size of `AtomicU64` and no greater alignment, and `&mut self` excludes other access.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr().cast(), self.len) }
    }

    /// Ends all writing.
    pub(super) fn freeze(self) -> Frozen {
        Frozen(self)
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        #[cfg(target_os = "linux")]
        if is_mapped(self.len) {
            // SAFETY: this is the whole of our own mapping, and it is not used again.
            unsafe { libc::munmap(self.start.as_ptr().cast(), self.len * 8) };
            return;
        }
        let layout = Layout::array::<AtomicU64>(self.len).expect("it was allocated with this layout");
        // SAFETY: it came from the global allocator with this layout, and is not used again.
        unsafe { alloc::dealloc(self.start.as_ptr().cast(), layout) };
    }
}

/// Words that can no longer change.
pub(super) struct Frozen(Pages);

impl Frozen {
    pub(super) fn words(&self) -> &[u64] {
        // SAFETY: `u64` has the size of `AtomicU64` and no greater alignment, and this type offers no way to write.
        unsafe { std::slice::from_raw_parts(self.0.start.as_ptr().cast(), self.0.len) }
    }
}

/// Asks for huge pages under the unused part of a vector.
pub(super) fn prefer_huge_pages<T>(_items: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        let std::ops::Range { start, end } = _items.spare_capacity_mut().as_mut_ptr_range();
        let first = start.map_addr(|address| address.next_multiple_of(8 * HUGE));
        let bytes = end.addr().saturating_sub(first.addr()) / (8 * HUGE) * (8 * HUGE);
        if bytes > 0 {
            // SAFETY: the range is within the vector's allocation, and this advice does not change its contents.
            unsafe { libc::madvise(first.cast(), bytes, libc::MADV_HUGEPAGE) };
        }
    }
}

fn is_mapped(len: usize) -> bool {
    cfg!(target_os = "linux") && len >= HUGE
}

#[cfg(target_os = "linux")]
fn mapped(start: *mut libc::c_void) -> Option<NonNull<AtomicU64>> {
    NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;

    #[test]
    fn growing_keeps_the_words_and_appends_zeros() {
        let mut pages = Pages::zeroed(3).unwrap();
        for len in [10, HUGE + 1, 5 * HUGE] {
            let last = pages.words().len() - 1;
            pages.words()[last].store(7, Relaxed);
            pages.grow(len).unwrap();
            assert!(pages.words().len() >= len);
            assert_eq!([last, last + 1, len - 1].map(|at| pages.words()[at].load(Relaxed)), [7, 0, 0]);
        }
        assert_eq!(pages.freeze().words()[..4], [0, 0, 7, 0]);
    }

    #[test]
    fn an_impossible_size_is_refused() {
        assert!(Pages::zeroed(usize::MAX / 32).is_none() && Pages::zeroed(usize::MAX).is_none());
        let mut pages = Pages::zeroed(HUGE).unwrap();
        assert!(pages.grow(usize::MAX / 32).is_none());
        assert_eq!(pages.words().len(), HUGE);
    }
}
