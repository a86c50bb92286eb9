//! The vector instructions of AVX-512, for processors that turn out to have them.
//!
//! Every loop that uses them has a plain counterpart, with the same results. Lanes are passed as arrays and masks as
//! integers, lane 0 in bit 0, so that those loops are safe code and compile for any processor.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;

/// Whether this build has any use for vectors. Unoptimised, they would be slower; the unit tests use them all the same.
pub(crate) const IS_WANTED: bool = cfg!(all(target_arch = "x86_64", not(miri), any(test, not(unoptimised))));

/// Proof that the processor has the instructions.
#[derive(Clone, Copy)]
pub(crate) struct Simd(());

macro_rules! features {
    ($($each:tt)*) => {
        fn is_present() -> bool {
            #[cfg(target_arch = "x86_64")]
            return $(is_x86_feature_detected!($each))&&*;
            #[cfg(not(target_arch = "x86_64"))]
            false
        }

        #[cfg_attr(target_arch = "x86_64", target_feature($(enable = $each),*))]
        #[inline(never)]
        unsafe fn with_features<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
    };
}
features!("avx512f" "avx512bw" "avx512dq" "avx512vl" "avx512vbmi2" "avx512vpopcntdq" "bmi1" "bmi2" "popcnt");

#[cfg(test)]
thread_local! {
    static IS_HIDDEN: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs a test twice: as if the processor had no vectors, as far as this thread can tell, and then as it is.
#[cfg(test)]
pub(crate) fn with_and_without(test: impl Fn()) {
    for is_hidden in [true, false] {
        IS_HIDDEN.set(is_hidden);
        test();
    }
}

impl Simd {
    /// `None` where the plain loops are to be used.
    #[inline]
    pub(crate) fn detect() -> Option<Self> {
        static IS_PRESENT: LazyLock<bool> = LazyLock::new(is_present);
        #[cfg(test)]
        if IS_HIDDEN.get() {
            return None;
        }
        (IS_WANTED && *IS_PRESENT).then_some(Self(()))
    }

    /// Does some work, and lets the compiler use the instructions in as much of it as is inlined.
    #[inline(always)]
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: `self` shows that the processor has these features.
        unsafe { with_features(work) }
    }
}

macro_rules! operations {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {
        #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
        #[allow(clippy::missing_transmute_annotations, reason = "each signature gives the types")]
        impl Simd {$(
            $(#[$doc])*
            #[inline(always)]
            pub(crate) fn $name(self, $($argument: $type),*) -> $result {
                #[cfg(target_arch = "x86_64")]
                // SAFETY: `self` shows that the processor has the instructions. They work on registers alone, and any
                // bits are a value both of a vector and of an array of integers of its size.
                return unsafe { use std::mem::transmute as cast; $body };
                #[cfg(not(target_arch = "x86_64"))]
                unreachable!("only an x86-64 processor gives the proof")
            }
        )*}
    };
}

// Compression merges into its own input, because on some processors the zeroing form waits for the register's old value.
operations! {
    /// The lanes that hold this value.
    fn find_u16(lanes: [u16; 32], value: u16) -> u32 =
        _mm512_cmpeq_epi16_mask(cast(lanes), _mm512_set1_epi16(value as i16));
    /// The lanes that hold this value.
    fn find_i32(lanes: [i32; 8], value: i32) -> u8 = _mm256_cmpeq_epi32_mask(cast(lanes), _mm256_set1_epi32(value));
    /// The lanes that hold this value.
    fn find_u64(lanes: [u64; 8], value: u64) -> u8 = _mm512_cmpeq_epi64_mask(cast(lanes), _mm512_set1_epi64(value as i64));
    /// The lanes that hold this value or a greater one.
    fn at_least(lanes: [i32; 8], value: i32) -> u8 = _mm256_cmpge_epi32_mask(cast(lanes), _mm256_set1_epi32(value));
    /// The lanes in which they are equal.
    fn equal(left: [u64; 8], right: [u64; 8]) -> u8 = _mm512_cmpeq_epi64_mask(cast(left), cast(right));
    /// Adds to each lane, and wraps.
    fn add_u16(lanes: [u16; 32], more: u16) -> [u16; 32] =
        cast(_mm512_add_epi16(cast(lanes), _mm512_set1_epi16(more as i16)));
    /// The lanes of the mask, and then any.
    fn keep_u16(mask: u32, lanes: [u16; 32]) -> [u16; 32] = cast(_mm512_mask_compress_epi16(cast(lanes), mask, cast(lanes)));
    /// The lanes of the mask, and then any.
    fn keep_u32(mask: u8, lanes: [u32; 8]) -> [u32; 8] = cast(_mm256_mask_compress_epi32(cast(lanes), mask, cast(lanes)));
    /// The lanes of the mask, and then any.
    fn keep_u64(mask: u8, lanes: [u64; 8]) -> [u64; 8] = cast(_mm512_mask_compress_epi64(cast(lanes), mask, cast(lanes)));
    /// The lanes of the mask, and then zeros.
    fn keep_only_u64(mask: u8, lanes: [u64; 8]) -> [u64; 8] = cast(_mm512_maskz_compress_epi64(mask, cast(lanes)));
    /// The lanes at these places among those of `first` and then `second`.
    fn choose(places: [u64; 8], first: [u64; 8], second: [u64; 8]) -> [u64; 8] =
        cast(_mm512_permutex2var_epi64(cast(first), cast(places), cast(second)));
}

impl Simd {
    /// Roughly what these words hold. Other threads may be writing them, so a caller must take it only as a hint.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub(crate) fn glance(self, words: &[AtomicU64; 8]) -> [u64; 8] {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx512f")]
            #[inline]
            fn load(words: &[AtomicU64; 8]) -> [u64; 8] {
                let lanes: __m512i;
                // SAFETY: it reads just these 64 bytes. To the language that is a relaxed atomic load of each word
                // and then an arbitrary result, so there is no data race. Any bits are a value of the array.
                unsafe {
                    std::arch::asm!(
                        "vmovdqu64 {}, [{}]", out(zmm_reg) lanes, in(reg) words, options(nostack, preserves_flags, readonly)
                    );
                    std::mem::transmute::<__m512i, [u64; 8]>(lanes)
                }
            }
            // SAFETY: `self` shows that the processor has this feature.
            unsafe { load(words) }
        }
        #[cfg(not(target_arch = "x86_64"))]
        unreachable!("only an x86-64 processor gives the proof")
    }
}
