//! Vector instructions, for processors that turn out to have AVX2 or AVX-512.
//!
//! Every loop that uses them has a plain counterpart, with the same results. Lanes are passed as arrays and masks as
//! integers, lane 0 in bit 0, so that those loops are safe code and compile for any processor. Start reading at the
//! list of `operations!`, which `avx2` and `avx512` each implement.
#![allow(unsafe_code)]

/// Defines one tier's `is_present` and `run`.
#[cfg(target_arch = "x86_64")]
macro_rules! features {
    ($($each:tt)*) => {
        pub(super) fn is_present() -> bool {
            $(is_x86_feature_detected!($each))&&*
        }

        #[target_feature($(enable = $each),*)]
        #[inline(never)]
        pub(super) fn run<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
    };
}

/// Defines one tier's operations, which may be called only where it `is_present`. They must touch memory only through
/// safe code, and `cast` only between vectors and arrays of integers.
#[cfg(target_arch = "x86_64")]
macro_rules! instructions {
    ($($visibility:vis fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block)*) => {$(
        #[inline(always)]
        #[allow(clippy::missing_transmute_annotations, reason = "the signatures give the types")]
        $visibility unsafe fn $name($($argument: $type),*) $(-> $result)? {
            // SAFETY: the caller vouches for the instructions. They work on registers alone, and any bits are a value
            // both of a vector and of an array of integers of its size.
            unsafe { $body }
        }
    )*};
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;

#[cfg(test)]
pub(crate) use tests::with_each_tier;

/// Whether this build has any use for vectors. Unoptimised, they would be slower; the unit tests use them all the same.
pub(crate) const IS_WANTED: bool = cfg!(all(target_arch = "x86_64", not(miri), any(test, not(unoptimised))));

/// Proof that the processor has the instructions of a tier.
#[derive(Clone, Copy)]
pub(crate) struct Simd(Tier);

#[derive(Clone, Copy)]
enum Tier {
    Avx2,
    Avx512,
}

/// The first expression for AVX2 and the second for AVX-512.
macro_rules! by_tier {
    ($simd:expr, $avx2:expr, $avx512:expr) => {{
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a `Simd` shows that the processor has the instructions of its tier, and the calls ask no more.
        unsafe {
            match $simd.0 {
                Tier::Avx2 => $avx2,
                Tier::Avx512 => $avx512,
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        unreachable!("only an x86-64 processor gives the proof")
    }};
}

macro_rules! operations {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(crate) fn $name(self, $($argument: $type),*) $(-> $result)? {
            by_tier!(self, avx2::$name($($argument),*), avx512::$name($($argument),*))
        }
    )*};
}

#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
impl Simd {
    /// The best tier; `None` where the plain loops are to be used.
    #[inline]
    pub(crate) fn detect() -> Option<Self> {
        static BEST: LazyLock<Option<Simd>> = LazyLock::new(|| Simd::all().next());
        #[cfg(test)]
        if let Some(chosen) = tests::CHOSEN.get() {
            return chosen;
        }
        if IS_WANTED { *BEST } else { None }
    }

    /// The tiers that the processor has, best first.
    fn all() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let are_present = [avx512::is_present(), avx2::is_present()];
        #[cfg(not(target_arch = "x86_64"))]
        let are_present = [false; 2];
        let tiers = [Tier::Avx512, Tier::Avx2].into_iter().zip(are_present);
        tiers.filter(|&(_, is_present)| is_present).map(|(tier, _)| Self(tier))
    }

    /// The bits of a vector.
    pub(crate) fn width(self) -> usize {
        match self.0 {
            Tier::Avx2 => 256,
            Tier::Avx512 => 512,
        }
    }

    /// Does some work, and lets the compiler use the instructions in as much of it as is inlined. The work is compiled
    /// for each tier, and should use the proof that it is given, whose tier is then a constant.
    #[inline(always)]
    pub(crate) fn run<T>(self, work: impl FnOnce(Self) -> T) -> T {
        by_tier!(
            self,
            avx2::run(
                #[inline(always)]
                || work(Self(Tier::Avx2))
            ),
            avx512::run(
                #[inline(always)]
                || work(Self(Tier::Avx512))
            )
        )
    }

    operations! {
        /// The lanes that hold this value.
        fn find_u8(lanes: [u8; 32], value: u8) -> u32;
        /// The lanes that hold this value.
        fn find_i32(lanes: [i32; 8], value: i32) -> u8;
        /// The lanes that hold a greater value.
        fn above(lanes: [i32; 8], value: i32) -> u8;
        /// The lanes in which the two vectors are equal.
        fn equal(left: [u64; 8], right: [u64; 8]) -> u8;
        /// Lists the numbers of the mask's lanes, counting from `first`, and then arbitrary ones.
        fn list(mask: u32, first: u16, numbers: &mut [u16; 32]);
        /// The lanes of the mask, followed by arbitrary ones.
        fn keep_u32(mask: u8, lanes: [u32; 8]) -> [u32; 8];
        /// The lanes of the mask, followed by arbitrary ones.
        fn keep_u64(mask: u8, lanes: [u64; 8]) -> [u64; 8];
        /// The lanes of the mask, and then zeros.
        fn keep_only_u64(mask: u8, lanes: [u64; 8]) -> [u64; 8];
        /// The even ones of sixteen lanes, and the odd ones.
        fn unzip(lanes: [[u64; 8]; 2]) -> [[u64; 8]; 2];
        /// Undoes [`Simd::unzip`].
        fn zip(lanes: [[u64; 8]; 2]) -> [[u64; 8]; 2];
        /// Loads each word, in no particular order, as a relaxed atomic load would.
        fn load_line(words: &[AtomicU64; 8]) -> [u64; 8];
    }

    /// The lanes that hold this value.
    #[inline(always)]
    pub(crate) fn find_u64(self, lanes: [u64; 8], value: u64) -> u8 {
        self.equal(lanes, [value; 8])
    }
}
