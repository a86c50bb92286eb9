//! Hints that bring memory into the cache before it is needed. Any position is harmless, also one out of bounds.
#![allow(unsafe_code)]

/// The number of turns ahead at which a loop over a large table calls [`prefetch_far`].
pub(super) const FAR: usize = 128;

/// The number of turns ahead at which that loop then calls [`prefetch`].
pub(super) const NEAR: usize = 6;

macro_rules! hint {
    ($items:expr, $at:expr, $item:ty, $x86_64:literal, $aarch64:literal) => {
        let _address =
            ($items as *const [$item] as *const u8 as usize).wrapping_add($at.wrapping_mul(size_of::<$item>()));
        #[cfg(all(target_arch = "x86_64", not(miri)))]
        // SAFETY: a prefetch is a hint. It neither faults nor changes memory, whatever the address.
        unsafe {
            std::arch::asm!($x86_64, in(reg) _address, options(nostack, preserves_flags, readonly));
        }
        #[cfg(all(target_arch = "aarch64", not(miri)))]
        // SAFETY: as above.
        unsafe {
            std::arch::asm!($aarch64, in(reg) _address, options(nostack, preserves_flags, readonly));
        }
    };
}

/// Starts to bring `items[at]` into the innermost cache.
#[inline(always)]
pub(super) fn prefetch<T>(items: &[T], at: usize) {
    hint!(items, at, T, "prefetcht0 [{}]", "prfm pldl1keep, [{}]");
}

/// Starts to bring `items[at]` into the second-level cache, which can wait for about three times as many lines at once.
#[inline(always)]
pub(super) fn prefetch_far<T>(items: &[T], at: usize) {
    hint!(items, at, T, "prefetcht1 [{}]", "prfm pldl2keep, [{}]");
}
