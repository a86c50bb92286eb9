//! The operations of [`Simd`](super::Simd) in AVX-512.

use std::arch::x86_64::*;
use std::mem::transmute as cast;
use std::sync::atomic::AtomicU64;

features!("avx512f" "avx512bw" "avx512dq" "avx512vl" "avx512vbmi2" "avx512vpopcntdq" "bmi1" "bmi2" "popcnt");

const NUMBERS: [u16; 32] = {
    let (mut numbers, mut lane) = ([0; 32], 0);
    while lane < 32 {
        numbers[lane] = lane as u16;
        lane += 1;
    }
    numbers
};

// Compression merges into its own input, because on some processors the zeroing form waits for the register's old
// value.
instructions! {
    pub(super) fn find_u8(lanes: [u8; 32], value: u8) -> u32 {
        _mm256_cmpeq_epi8_mask(cast(lanes), _mm256_set1_epi8(value as i8))
    }

    pub(super) fn find_i32(lanes: [i32; 8], value: i32) -> u8 {
        _mm256_cmpeq_epi32_mask(cast(lanes), _mm256_set1_epi32(value))
    }

    pub(super) fn above(lanes: [i32; 8], value: i32) -> u8 {
        _mm256_cmpgt_epi32_mask(cast(lanes), _mm256_set1_epi32(value))
    }

    pub(super) fn equal(left: [u64; 8], right: [u64; 8]) -> u8 {
        _mm512_cmpeq_epi64_mask(cast(left), cast(right))
    }

    pub(super) fn list(mask: u32, first: u16, numbers: &mut [u16; 32]) {
        let all = _mm512_add_epi16(cast(NUMBERS), _mm512_set1_epi16(first as i16));
        *numbers = cast(_mm512_mask_compress_epi16(all, mask, all));
    }

    pub(super) fn keep_u32(mask: u8, lanes: [u32; 8]) -> [u32; 8] {
        cast(_mm256_mask_compress_epi32(cast(lanes), mask, cast(lanes)))
    }

    pub(super) fn keep_u64(mask: u8, lanes: [u64; 8]) -> [u64; 8] {
        cast(_mm512_mask_compress_epi64(cast(lanes), mask, cast(lanes)))
    }

    pub(super) fn keep_only_u64(mask: u8, lanes: [u64; 8]) -> [u64; 8] {
        cast(_mm512_maskz_compress_epi64(mask, cast(lanes)))
    }

    pub(super) fn unzip(lanes: [[u64; 8]; 2]) -> [[u64; 8]; 2] {
        [choose([0, 2, 4, 6, 8, 10, 12, 14], lanes), choose([1, 3, 5, 7, 9, 11, 13, 15], lanes)]
    }

    pub(super) fn zip(lanes: [[u64; 8]; 2]) -> [[u64; 8]; 2] {
        [choose([0, 8, 1, 9, 2, 10, 3, 11], lanes), choose([4, 12, 5, 13, 6, 14, 7, 15], lanes)]
    }

    fn choose(places: [u64; 8], lanes: [[u64; 8]; 2]) -> [u64; 8] {
        cast(_mm512_permutex2var_epi64(cast(lanes[0]), cast(places), cast(lanes[1])))
    }
}

#[target_feature(enable = "avx512f")]
#[inline]
pub(super) fn load_line(words: &[AtomicU64; 8]) -> [u64; 8] {
    let lanes: __m512i;
    // SAFETY: it reads just these 64 bytes. Processors read each aligned word of a vector whole, so to the language
    // that is a relaxed atomic load of each, and no data race. Any bits are a value of the array.
    unsafe {
        std::arch::asm!(
            "vmovdqu64 {}, [{}]",
            out(zmm_reg) lanes, in(reg) words, options(nostack, preserves_flags, readonly)
        );
        cast::<__m512i, [u64; 8]>(lanes)
    }
}
