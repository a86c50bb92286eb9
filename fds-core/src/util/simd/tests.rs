//! Each operation against its definition, in each tier that the processor has.

use std::array::from_fn;
use std::cell::Cell;

use super::*;

thread_local! {
    /// What [`Simd::detect`] answers on this thread, in place of the best tier.
    pub(super) static CHOSEN: Cell<Option<Option<Simd>>> = const { Cell::new(None) };
}

/// Runs a test without vectors, as far as this thread can tell, and then with each tier that the processor has.
pub(crate) fn with_each_tier(mut test: impl FnMut()) {
    for simd in [None].into_iter().chain(Simd::all().map(Some)) {
        CHOSEN.set(Some(simd));
        test();
    }
    CHOSEN.set(None);
}

fn members(mask: u32) -> impl Iterator<Item = usize> {
    (0..32).filter(move |lane| mask >> lane & 1 == 1)
}

/// Each lane's halves differ from all others.
fn distinct() -> [u64; 8] {
    from_fn(|lane| (lane as u64 + 1) << 60 | (0xffff_ff00 + lane as u64))
}

#[test]
fn comparisons_give_a_bit_for_each_lane() {
    for (simd, mask) in Simd::all().flat_map(|simd| (0..=u8::MAX).map(move |mask| (simd, mask))) {
        let has = |lane: usize| mask >> lane & 1 == 1;
        let changed = from_fn(|lane| distinct()[lane] ^ u64::from(!has(lane)) << (lane * 9));
        assert_eq!(simd.equal(distinct(), changed), mask);
        assert_eq!(simd.find_i32(from_fn(|lane| if has(lane) { -3 } else { lane as i32 - 2 }), -3), mask);
        assert_eq!(simd.above(from_fn(|lane| if has(lane) { lane as i32 - 1 } else { -2 - lane as i32 }), -2), mask);
    }
}

#[test]
fn compression_keeps_the_lanes_of_the_mask_in_order() {
    for (simd, mask) in Simd::all().flat_map(|simd| (0..=u8::MAX).map(move |mask| (simd, mask))) {
        let (mut kept, count) = (Vec::from_iter(members(mask.into()).map(|lane| distinct()[lane])), mask.count_ones());
        assert_eq!(simd.keep_u64(mask, distinct())[..count as usize], kept);
        let narrow = simd.keep_u32(mask, distinct().map(|word| word as u32));
        assert!(kept.iter().zip(narrow).all(|(&word, half)| word as u32 == half));
        kept.resize(8, 0);
        assert_eq!(simd.keep_only_u64(mask, distinct())[..], kept);
    }
}

#[test]
fn bytes_are_found_and_listed() {
    let mut rng = fastrand::Rng::with_seed(0);
    for simd in Simd::all() {
        for mask in [0, u32::MAX].into_iter().chain((0..500).map(|_| rng.u32(..))) {
            assert_eq!(simd.find_u8(from_fn(|lane| 199 + (mask >> lane & 1) as u8), 200), mask);
            let mut numbers = [0; 32];
            simd.list(mask, u16::MAX - 31, &mut numbers);
            assert!(members(mask).zip(numbers).all(|(lane, number)| number == u16::MAX - 31 + lane as u16));
        }
    }
}

#[test]
fn lanes_are_unzipped_zipped_and_glanced_at() {
    for simd in Simd::all() {
        let all = from_fn(|half| from_fn(|lane| (8 * half + lane) as u64));
        let apart = from_fn(|parity| from_fn(|lane| (2 * lane + parity) as u64));
        assert_eq!((simd.unzip(all), simd.zip(apart)), (apart, all));
        assert_eq!(simd.load_line(&distinct().map(AtomicU64::new)), distinct());
    }
}
