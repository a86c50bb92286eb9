//! Integers mean what they do in Rust, or the report warns. tests/random/integers tries random ones, without native code.

use fds_core::prelude::*;

use crate::{clean, fault_after, warning};

const WRITER: u32 = 1 << 31;
const WAITING: u32 = 1 << 30;
const ONE: usize = 1;
const LOWEST: i8 = i8::MIN;

system! {
    system Lag<const STRONG: bool> {
        shared head: u32 = 0;
        shared tail: u32 = 0;
        process Writer { tail.store(1, Relaxed); head.store(1, if STRONG { Release } else { Relaxed }); }
        process Reader {
            let first = head.load(Acquire);
            await tail.load(Relaxed) - first < 2;
        }
    }

    system Guarded {
        shared a: u8 = 2;
        shared b: u8 = 1;
        process P { loop { atomic { (a, b) = (b, a); } } }
        process Q { loop { assert!(if a >= b { a - b } else { a.wrapping_sub(b) } > 0); } }
    }

    system Unreachable {
        shared a: 0..3 = 1;
        process P { assert!((a as u8) - 1 < 9); }
        inductive small: a < 2;
    }
}

#[test]
fn a_reachable_overflow_is_a_warning_at_its_line() {
    let found = warning(check! { shared a: u8 = 1; shared b: u8 = 2; process P { assert!(a.load(SeqCst) - b < 4); } });
    assert!(found.contains(&format!("`a.load(SeqCst) - b` ({}:{})", file!(), line!() - 1)), "{found}");
    assert!(found.contains("`u8`") && found.contains("`1 - 2`"), "{found}");
    warning(check! { shared a: u8 = 200; process P { await (a + a) / 2 == a; } });
    warning(check! { shared a: u32 = 32; process P { assert!(a >> a == 0); } });
    warning(check! { shared a: i8 = -128; process P { assert!(a.abs() > 0); } });
    warning(check! { process P { let n = 0; let m = n * ONE; assert!(m - ONE != 7); } });
}

#[test]
fn an_overflow_that_takes_a_stale_read_is_found() {
    assert!(warning(Lag::<false>::check()).contains("`0 - 1`"));
    clean(Lag::<false>::checker().memory(Memory::SeqCst).run());
    clean(Lag::<true>::check());
}

#[test]
fn an_overflow_that_no_run_reaches_is_no_warning() {
    clean(Guarded::check());
    clean(Guarded::checker().rounds(2).run());
    clean(Unreachable::check());
    clean(check! { shared a: 0..4 = 0; process P { assert!(a - 1 == -1); } });
    clean(check! { shared a: u8 = 255; process P { assert!((0..=a).contains(&a)); } });
}

#[test]
fn a_shift_drops_the_bits_that_leave_its_type() {
    assert_eq!(fault_after(check! { shared a: u8 = 128; process P { assert!(a.load(SeqCst) << 1 != 0); } }), 1);
    clean(check! {
        const HIGH: u32 = !0 << 28;
        shared x: u32 = 0x9000_0001;
        process P { x ^= x << 3; assert!(x == 0x1000_0009 && x & HIGH == 1 << 28); }
    });
    warning(check! { shared a: u8 = 128; shared wide: u32 = 0; process P { wide = a << 1; assert!(wide == 256); } });
}

#[test]
fn a_constant_of_the_module_has_its_own_type() {
    clean(check! {
        shared word: 0..8 = 7;
        process P {
            let most = !WRITER;
            assert!(most > 100 && !WRITER > word);
            assert_eq!((!(WRITER | WAITING)) as u64, 0x3FFF_FFFF);
            assert_eq!(WRITER.wrapping_mul(2) + WAITING.leading_zeros(), 1);
            assert!(!LOWEST == 127 && LOWEST.abs_diff(0).saturating_add(200) == 255);
            word &= !ONE;
            assert!(word.fetch_and(!(ONE << 1), SeqCst) == 6 && word & !ONE == 4);
        }
    });
}

#[test]
fn products_of_64_bits_are_as_in_rust() {
    const HASH: u64 = 0xBF58_476D_1CE4_E5B9_u64.wrapping_mul(0xD1B5_4A32_D192_ED03);
    clean(check! {
        shared hash: u64 = 0xBF58_476D_1CE4_E5B9;
        process P {
            assert!(hash.checked_mul(hash).is_none() && hash.saturating_mul(hash) == u64::MAX);
            hash = hash.wrapping_mul(0xD1B5_4A32_D192_ED03);
            assert_eq!(hash, HASH);
        }
    });
}

#[test]
fn a_range_binds_only_the_values_that_come_from_it() {
    clean(check! {
        shared small: 0..4 = 3;
        shared big: 0..100 = 50;
        shared none: Option<0..4> = None;
        process P {
            let x = if small == 0 { small.load(SeqCst) } else { big.load(SeqCst) };
            assert_eq!(x.saturating_add(1), 51);
            assert_eq!(none.unwrap_or(100).saturating_sub(1), 99);
            let mut ticket = small.load(SeqCst);
            for _ in 0..6 { ticket = ticket.wrapping_add(1); }
            assert_eq!(ticket, 1);
        }
    });
    let found = warning(check! {
        shared small: 0..4 = 0;
        shared big: 0..100 = 3;
        process P { let x = if small == 1 { small } else { big }; big = x.saturating_add(1); }
    });
    assert!(found.contains("`x.saturating_add(1)`"), "{found}");
}

#[test]
fn a_variable_grows_to_the_type_that_a_later_use_gives_it() {
    clean(check! {
        shared wide: u64 = 1 << 40;
        process P { let mut n = 1; while n < wide { n *= 2; } }
    });
}
