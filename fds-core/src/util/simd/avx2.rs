//! The operations of [`Simd`](super::Simd) in AVX2. Eight words take two vectors, and compression takes a table.

use std::arch::x86_64::*;
use std::mem::transmute as cast;
use std::sync::atomic::AtomicU64;

features!("avx2" "bmi1" "bmi2" "popcnt");

/// For each mask, the numbers of its lanes.
static NUMBERS: [[u16; 8]; 256] = {
    let (mut table, mut mask) = ([[0; 8]; 256], 0);
    while mask < 256 {
        let (mut rest, mut count) = (mask, 0);
        while rest != 0 {
            table[mask][count] = usize::trailing_zeros(rest) as u16;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        mask += 1;
    }
    table
};

/// For each mask, where the halves of its words lie in their vector. The sign says that it is the second vector.
static HALVES: [[[i8; 8]; 2]; 256] = {
    let (mut table, mut k) = ([[[0; 8]; 2]; 256], 0);
    while k < 256 * 16 {
        let (mask, half) = (k / 16, k % 16);
        let place = 2 * NUMBERS[mask][half / 2] as i8 + half as i8 % 2;
        table[mask][half / 8][half % 8] = if place < 8 { place } else { place - 16 };
        k += 1;
    }
    table
};

instructions! {
    pub(super) fn find_u8(lanes: [u8; 32], value: u8) -> u32 {
        _mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(lanes), _mm256_set1_epi8(value as i8))) as u32
    }

    pub(super) fn find_i32(lanes: [i32; 8], value: i32) -> u8 {
        _mm256_movemask_ps(cast(_mm256_cmpeq_epi32(cast(lanes), _mm256_set1_epi32(value)))) as u8
    }

    pub(super) fn above(lanes: [i32; 8], value: i32) -> u8 {
        _mm256_movemask_ps(cast(_mm256_cmpgt_epi32(cast(lanes), _mm256_set1_epi32(value)))) as u8
    }

    pub(super) fn equal(left: [u64; 8], right: [u64; 8]) -> u8 {
        let [a, b, c, d]: [__m256i; 4] = cast([left, right]);
        let (low, high) = (_mm256_cmpeq_epi64(a, c), _mm256_cmpeq_epi64(b, d));
        (_mm256_movemask_pd(cast(low)) | _mm256_movemask_pd(cast(high)) << 4) as u8
    }

    pub(super) fn list(mask: u32, first: u16, numbers: &mut [u16; 32]) {
        for byte in 0..4 {
            let (at, own) = ((mask & !(u32::MAX << (8 * byte))).count_ones(), (mask >> (8 * byte)) as u8);
            let start = _mm_add_epi16(_mm_set1_epi16(first as i16), _mm_set1_epi16(8 * byte));
            let some: [u16; 8] = cast(_mm_add_epi16(cast(NUMBERS[own as usize]), start));
            numbers[at as usize..][..8].copy_from_slice(&some);
        }
    }

    pub(super) fn keep_u32(mask: u8, lanes: [u32; 8]) -> [u32; 8] {
        cast(_mm256_permutevar8x32_epi32(cast(lanes), _mm256_cvtepu16_epi32(cast(NUMBERS[mask as usize]))))
    }

    pub(super) fn keep_u64(mask: u8, lanes: [u64; 8]) -> [u64; 8] {
        let ([a, b], [low, high]): ([__m256; 2], _) = (cast(lanes), HALVES[mask as usize]);
        let (low, high) = (widen(low), widen(high));
        let first = _mm256_blendv_ps(_mm256_permutevar8x32_ps(a, low), _mm256_permutevar8x32_ps(b, low), cast(low));
        // No lane moves up, so the second vector takes nothing from the first.
        cast([first, _mm256_permutevar8x32_ps(b, high)])
    }

    pub(super) fn keep_only_u64(mask: u8, lanes: [u64; 8]) -> [u64; 8] {
        let [a, b, low, high]: [__m256i; 4] = cast([keep_u64(mask, lanes), [0, 1, 2, 3, 4, 5, 6, 7]]);
        let count = _mm256_set1_epi64x(mask.count_ones().into());
        cast([_mm256_and_si256(a, _mm256_cmpgt_epi64(count, low)), _mm256_and_si256(b, _mm256_cmpgt_epi64(count, high))])
    }

    pub(super) fn unzip(lanes: [[u64; 8]; 2]) -> [[u64; 8]; 2] {
        let [a, b, c, d]: [__m256i; 4] = cast(lanes);
        let (first, second) = (_mm256_unpacklo_epi64(a, b), _mm256_unpacklo_epi64(c, d));
        let (third, fourth) = (_mm256_unpackhi_epi64(a, b), _mm256_unpackhi_epi64(c, d));
        cast([swap_middle(first), swap_middle(second), swap_middle(third), swap_middle(fourth)])
    }

    pub(super) fn zip(lanes: [[u64; 8]; 2]) -> [[u64; 8]; 2] {
        let [a, b, c, d]: [__m256i; 4] = cast(lanes);
        let (a, b, c, d) = (swap_middle(a), swap_middle(b), swap_middle(c), swap_middle(d));
        let (first, second) = (_mm256_unpacklo_epi64(a, c), _mm256_unpackhi_epi64(a, c));
        cast([first, second, _mm256_unpacklo_epi64(b, d), _mm256_unpackhi_epi64(b, d)])
    }

    fn swap_middle(words: __m256i) -> __m256i {
        _mm256_permute4x64_epi64::<0b11_01_10_00>(words)
    }

    fn widen(bytes: [i8; 8]) -> __m256i {
        _mm256_cvtepi8_epi32(cast([bytes, [0; 8]]))
    }
}

#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn load_line(words: &[AtomicU64; 8]) -> [u64; 8] {
    let (low, high): (__m256i, __m256i);
    // SAFETY: it reads just these 64 bytes. Processors read each aligned word of a vector whole, so to the language
    // that is a relaxed atomic load of each, and no data race. Any bits are a value of the array.
    unsafe {
        std::arch::asm!(
            "vmovdqu {0}, [{2}]",
            "vmovdqu {1}, [{2} + 32]",
            out(ymm_reg) low, out(ymm_reg) high, in(reg) words, options(nostack, preserves_flags, readonly)
        );
        cast::<[__m256i; 2], [u64; 8]>([low, high])
    }
}
