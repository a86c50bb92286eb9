//! Large zeroed buffers that may fail to be allocated.
//!
//! On Linux a buffer of a huge page or more is mapped directly: it asks for huge pages, grows without being copied,
//! and goes back to the system when dropped.
#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, AtomicU64};

/// The bytes of a huge page.
const HUGE: usize = 2 << 20;

/// An atomic integer.
///
/// # Safety
///
/// It is not empty, `Plain` has the same size and no greater alignment, and any bits are a value of both.
pub(super) unsafe trait Word: Send + Sync {
    type Plain;
}

// SAFETY: the standard library documents this of both.
unsafe impl Word for AtomicU64 {
    type Plain = u64;
}
// SAFETY: as above.
unsafe impl Word for AtomicU32 {
    type Plain = u32;
}

/// Words that several threads may read and write.
///
/// `start` is aligned, and owns `len` initialised words; `len` is at least 1.
pub(super) struct Pages<W: Word = AtomicU64> {
    start: NonNull<W>,
    len: usize,
}

// SAFETY: it owns its words as a `Box<[W]>` would.
unsafe impl<W: Word> Send for Pages<W> {}
// SAFETY: as for `Send`.
unsafe impl<W: Word> Sync for Pages<W> {}

impl<W: Word> Pages<W> {
    /// The words that a request for `len` really takes.
    pub(super) fn rounded(len: usize) -> usize {
        if is_mapped::<W>(len) {
            len.checked_next_multiple_of(HUGE / size_of::<W>()).unwrap_or(len)
        } else {
            len.max(1)
        }
    }

    /// At least `len` zeros; `None` if the system refuses.
    pub(super) fn zeroed(len: usize) -> Option<Self> {
        let len = Self::rounded(len);
        let layout = Layout::array::<W>(len).ok()?;
        #[cfg(target_os = "linux")]
        if is_mapped::<W>(len) {
            let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
            // SAFETY: a new anonymous mapping, at an address of the kernel's choice, disturbs no other memory.
            let start = mapped::<W>(unsafe { libc::mmap(std::ptr::null_mut(), layout.size(), access, kind, -1, 0) })?;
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
        if is_mapped::<W>(self.len) {
            let bytes = Layout::array::<W>(len).ok()?.size();
            // SAFETY: this is the whole of our own mapping, and `&mut self` shows that nothing borrows from it.
            let start = unsafe {
                libc::mremap(self.start.as_ptr().cast(), self.len * size_of::<W>(), bytes, libc::MREMAP_MAYMOVE)
            };
            (self.start, self.len) = (mapped(start)?, len);
            return Some(());
        }
        let larger = Self::zeroed(len)?;
        // SAFETY: the buffers are distinct, both hold `self.len` words, and no other thread can reach either.
        unsafe { larger.start.copy_from_nonoverlapping(self.start, self.len) };
        *self = larger;
        Some(())
    }

    pub(super) fn words(&self) -> &[W] {
        // SAFETY: by the invariant of the type.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }

    /// The words, for their owner alone.
    pub(super) fn words_mut(&mut self) -> &mut [W::Plain] {
        // SAFETY: by [`Word`] the layouts agree, and `&mut self` excludes other access.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr().cast(), self.len) }
    }

    /// Ends all writing.
    pub(super) fn freeze(self) -> Frozen<W> {
        Frozen(self)
    }
}

impl<W: Word> Drop for Pages<W> {
    fn drop(&mut self) {
        #[cfg(target_os = "linux")]
        if is_mapped::<W>(self.len) {
            // SAFETY: this is the whole of our own mapping, and it is not used again.
            unsafe { libc::munmap(self.start.as_ptr().cast(), self.len * size_of::<W>()) };
            return;
        }
        let layout = Layout::array::<W>(self.len).expect("it was allocated with this layout");
        // SAFETY: it came from the global allocator with this layout, and is not used again.
        unsafe { alloc::dealloc(self.start.as_ptr().cast(), layout) };
    }
}

/// Words that can no longer change.
pub(super) struct Frozen<W: Word = AtomicU64>(Pages<W>);

impl<W: Word> Frozen<W> {
    pub(super) fn words(&self) -> &[W::Plain] {
        // SAFETY: by [`Word`] the layouts agree, and this type offers no way to write.
        unsafe { std::slice::from_raw_parts(self.0.start.as_ptr().cast(), self.0.len) }
    }
}

/// Asks for huge pages under the unused part of a vector.
pub(super) fn prefer_huge_pages<T>(_items: &mut Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        let std::ops::Range { start, end } = _items.spare_capacity_mut().as_mut_ptr_range();
        let first = start.map_addr(|address| address.next_multiple_of(HUGE));
        let bytes = end.addr().saturating_sub(first.addr()) / HUGE * HUGE;
        if bytes > 0 {
            // SAFETY: the range is within the vector's allocation, and this advice does not change its contents.
            unsafe { libc::madvise(first.cast(), bytes, libc::MADV_HUGEPAGE) };
        }
    }
}

fn is_mapped<W>(len: usize) -> bool {
    cfg!(target_os = "linux") && len >= HUGE / size_of::<W>()
}

#[cfg(target_os = "linux")]
fn mapped<W>(start: *mut libc::c_void) -> Option<NonNull<W>> {
    NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;

    #[test]
    fn growing_keeps_the_words_and_appends_zeros() {
        let mut pages = <Pages>::zeroed(3).unwrap();
        for len in [10, HUGE / 8 + 1, 5 * HUGE / 8] {
            let last = pages.words().len() - 1;
            pages.words()[last].store(7, Relaxed);
            pages.grow(len).unwrap();
            assert!(pages.words().len() >= len);
            assert_eq!([last, last + 1, len - 1].map(|at| pages.words()[at].load(Relaxed)), [7, 0, 0]);
        }
        assert_eq!(pages.freeze().words()[..4], [0, 0, 7, 0]);
    }

    #[test]
    fn narrow_words_fill_whole_huge_pages() {
        let mut pages = Pages::<AtomicU32>::zeroed(HUGE / 4).unwrap();
        pages.words_mut()[HUGE / 4 - 1] = 7;
        pages.grow(HUGE / 4 + 1).unwrap();
        let frozen = pages.freeze();
        assert_eq!((frozen.words().len(), &frozen.words()[HUGE / 4 - 1..][..2]), (HUGE / 2, &[7, 0][..]));
    }

    #[test]
    fn an_impossible_size_is_refused() {
        assert!(<Pages>::zeroed(usize::MAX / 32).is_none() && <Pages>::zeroed(usize::MAX).is_none());
        let mut pages = <Pages>::zeroed(HUGE / 8).unwrap();
        assert!(pages.grow(usize::MAX / 32).is_none());
        assert_eq!(pages.words().len(), HUGE / 8);
    }
}
