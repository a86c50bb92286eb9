//! Large zeroed buffers that may fail to be allocated.
//!
//! A buffer of a huge page or more is mapped directly, so that it goes back to the system when dropped. On Linux it
//! also asks for huge pages, and grows without being copied.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, AtomicU64};

use memmap2::MmapMut;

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
/// `start` is aligned, and points at `len` initialised words of `owner`; `len` is at least 1.
pub(super) struct Pages<W: Word = AtomicU64> {
    start: NonNull<W>,
    len: usize,
    #[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux can grow a mapping"))]
    owner: Owner<W>,
}

/// The allocation behind some [`Pages`]. Its contents are reached only through their pointer.
#[cfg_attr(not(target_os = "linux"), allow(dead_code, reason = "only Linux can grow a mapping"))]
enum Owner<W> {
    Heap { _words: Vec<W> },
    Mapped(MmapMut),
}

// SAFETY: it owns its words as a `Box<[W]>` would.
unsafe impl<W: Word> Send for Pages<W> {}
// SAFETY: as for `Send`.
unsafe impl<W: Word> Sync for Pages<W> {}

impl<W: Word> Pages<W> {
    /// The words that a request for `len` really takes.
    pub(super) fn rounded(len: usize) -> usize {
        let huge = HUGE / size_of::<W>();
        if len < huge { len.max(1) } else { len.checked_next_multiple_of(huge).unwrap_or(len) }
    }

    /// Allocates at least `len` zeros, or returns `None` if the system refuses.
    pub(super) fn zeroed(len: usize) -> Option<Self> {
        let len = Self::rounded(len);
        let bytes = len.checked_mul(size_of::<W>())?;
        if bytes >= HUGE {
            let mut map = MmapMut::map_anon(bytes).ok()?;
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
            return Some(Self { start: NonNull::new(map.as_mut_ptr())?.cast(), len, owner: Owner::Mapped(map) });
        }
        let mut words = Vec::<W>::new();
        words.try_reserve_exact(len).ok()?;
        // SAFETY: the vector has room for `len` words.
        unsafe { words.as_mut_ptr().write_bytes(0, len) };
        Some(Self { start: NonNull::new(words.as_mut_ptr())?, len, owner: Owner::Heap { _words: words } })
    }

    /// Appends zeros, up to at least `len` words. On failure nothing changes.
    pub(super) fn grow(&mut self, len: usize) -> Option<()> {
        let len = Self::rounded(len.max(self.len));
        #[cfg(target_os = "linux")]
        if let Owner::Mapped(map) = &mut self.owner {
            // SAFETY: the mapping is anonymous, so all of it is backed, and `&mut self` shows that nothing borrows it.
            unsafe { map.remap(len.checked_mul(size_of::<W>())?, memmap2::RemapOptions::new().may_move(true)) }.ok()?;
            (self.start, self.len) = (NonNull::new(map.as_mut_ptr()).expect("a mapping has an address").cast(), len);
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
