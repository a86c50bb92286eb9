//! Variables without a declared range hold whatever is stored in them.

use fds_core::prelude::*;

use crate::{fault_after, plainly, states, steps};

system! {
    system Arithmetic<const N: usize> {
        shared a: -3..=3 = any;
        shared b: 0..=N = any;
        process P[i in 0..N.min(2)] {
            let all = (a + b, a - b, a * b, a * -2, a / (b + 1), a % (b + 1), b / 2,
                       a & b, a | b, a ^ -b, a << b, a >> 1);
            let more = (a.min(b), a.max(b), i * b - N, count(i..N, |j| j > a), if a > 0 { N } else { -b }, b | i);
        }
    }

    system Loops<const N: usize> {
        process P[i in 0..N] {
            for a in 1..N { for b in (i + 1..a).rev() { let gap = a - b - 1; } }
            for c in 0..i { skip; }
        }
    }
}

#[test]
fn no_operator_overflows_an_inferred_range() {
    assert_eq!(states(plainly::<Arithmetic<0>>()), 7);
    assert_eq!(states(plainly::<Arithmetic<1>>()), 7 * 2 * 3);
    assert_eq!(states(plainly::<Arithmetic<5>>()), 7 * 6 * 9);
}

#[test]
fn loops_that_never_run_need_no_values() {
    assert_eq!(states(plainly::<Loops<0>>()), 1);
    assert_eq!(states(plainly::<Loops<1>>()), 1);
    assert_eq!(states(plainly::<Loops<2>>()), 2);
    // The members take 3, 1 + 1, 2 and 3 steps.
    assert_eq!(states(plainly::<Loops<4>>()), 4 * 3 * 3 * 4);
}

#[test]
fn a_variable_that_keeps_growing_gets_its_rust_type() {
    let report = check! {
        shared a: [bool; 2] = [false; 2];
        process P { let mut n = 1; a[n] = true; while n > -300 { n -= 100; } }
        reachable end: P.done();
    };
    assert_eq!(steps(report), 2 + 4 * 2 + 1);
    assert_eq!(fault_after(check! { process P { let mut n = 100u8; loop { n += 50; } } }), 5);
}

#[test]
fn sixty_four_bits_fit() {
    let report = check! {
        shared big: u64 = u64::MAX;
        shared low: i64 = i64::MIN;
        process P { let (a, b) = (big, low); let c = a.wrapping_add(2); let d = a - 1; big = d - c; low = b + c; }
        reachable end: big == u64::MAX - 2 && low == i64::MIN + 1;
    };
    assert_eq!(steps(report), 5);
}
