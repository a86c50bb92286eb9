//! Operators, methods, patterns and types.

use crate::{states, steps};

/// Asserts that each condition holds for every `x` in `-4..=4`, both in a step and in a property.
macro_rules! identities {
    ($x:ident: $($condition:expr),* $(,)?) => {$(
        assert_eq!(
            states(check! { shared $x: -4..=4 = any; process P { assert!($condition); } invariant holds: $condition; }),
            18,
        );
    )*};
}

#[test]
fn operators_follow_rust_over_unbounded_integers() {
    identities! { x:
        1 + 2 * 3 == 7 && 1 << 2 + 1 == 8 && 6 & 3 == 2 && 1 | 2 ^ 3 == 1 && -7 / 2 == -3 && -7 % 2 == -1,
        x - 1 - 1 == x - 2 && !x == -1 - x && -x >> 1 == (-x - (x & 1)) / 2 && u64::MAX + x - u64::MAX == x,
        (x > 0) ^ (x < 0) == (x != 0) && ((x > 0) | (x < 0)) == (x != 0) && implies(x > 2, x > 1),
    }
}

#[test]
fn integer_methods_follow_rust() {
    identities! { x:
        x.abs() == x.max(-x) && x.min(0) <= 0 && x.abs_diff(1) == (x - 1).abs() && x.rem_euclid(3) == (x + 6) % 3,
        x.pow(2) == x * x && 2.pow(x + 4) == 1 << (x + 4),
        (x + 1).pow(x.abs() % 2 * 3) == if x % 2 == 0 { 1 } else { (x + 1).pow(3) },
        x as u8 == (x + 256) % 256 && (x + 128) as i8 == if x < 0 { x + 128 } else { x - 128 } && !5u8 == 250,
        x.clamp(-1, 1) == x / x.abs().max(1) && x.is_multiple_of(2) == (x & 1 == 0) && x.is_multiple_of(0) == (x == 0),
        x.checked_add(1).map_or(9, |n| n * 2) == if x == 4 { 9 } else { 2 * x + 2 },
        250u8.wrapping_add(10) == 4 && 250u8.checked_add(10).is_none() && 3u8.saturating_sub(5) == 0 && true as u8 == 1,
    }
}

#[test]
fn a_declared_range_is_what_an_integer_wraps_round() {
    identities! { x:
        x.wrapping_add(1) == if x == 4 { -4 } else { x + 1 } && x.saturating_mul(9) == (x * 9).min(4).max(-4),
        x.checked_sub(1) == (x > -4).then(|| x - 1) && (x + 300) & !1 > u8::MAX,
    }
    let report = check! {
        shared next: 0..4 = 3;
        process P { let ticket = next.load(SeqCst); next.store(ticket.wrapping_add(1), SeqCst); }
        reachable end: next == 0;
    };
    assert_eq!(steps(report), 2);
}

#[test]
fn patterns_follow_rust() {
    identities! { x:
        match x { ..0 => -1, 0 => 0, n @ 1..=2 => n, n if n > 3 => 4, _ => 3 } == x.max(-1),
        matches!((x, x > 0), (1 | 2, true) | (-1, _)) == (x == 1 || x == 2 || x == -1),
        (0..2).contains(&x) == (x >> 1 == 0),
        match (x, 9) { (0, n) | (n, _) => n } == if x == 0 { 9 } else { x },
        if let Some(n) = x.checked_add(4) && n > 2 { x == -1 || x == 0 } else { x < -1 || x > 0 },
        Some(x).map(|n| n + 1).is_some_and(|n| n > x) && None.unwrap_or(x) == x && matches!(Some(x), Some(n) if n == x),
    }
}

#[test]
fn quantifiers_range_over_any_bounds() {
    identities! { x:
        count(0..x, |_| true) == x.max(0) && forall(x..x, |_| false) && exists(-4..=4, |j| j == x),
        (0..3).all(|j| (j..3).any(|k| k == 2)) && (0..=x).filter(|j| j % 2 == 0).count() == (x + 2).max(0) / 2,
    }
}

#[test]
fn options_nest_and_are_ordered() {
    let report = check! {
        shared deep: Option<Option<0..2>> = any;
        process P {
            local copy: Option<Option<0..2>> = None;
            copy = any;
            assert!(match copy {
                None => copy < Some(None),
                Some(None) => copy < Some(Some(0)),
                Some(Some(n)) => copy.unwrap() == Some(n),
            });
        }
    };
    assert_eq!(states(report), 4 * (1 + 4 + 4));
}

#[test]
fn arrays_nest_copy_and_compare() {
    let report = check! {
        const ROW: [u8; 3] = [4, 5, 6];
        shared grid: [[0..9; 3]; 2] = [ROW, [0; 3]];
        shared ids: [0..3; 3] = std::array::from_fn(|k| 2 - k);
        process P { grid[1] = grid[0]; grid[0][ids[0]] = ROW.len(); (grid[0], grid[1]) = (grid[1], grid[0]); }
        reachable end: grid == [ROW, [4, 5, 3]];
    };
    assert_eq!(steps(report), 3);
}

#[test]
fn enums_match_cast_and_can_be_picked() {
    let report = check! {
        enum Light { Red, Amber, Green }
        shared light: Light = Light::Red;
        process P { light = any(Light); }
        invariant ordered[c in Light]:
            (c < light) == ((c as u8) < match light { Light::Red => 0, Light::Amber => 1, Light::Green => 2 });
    };
    assert_eq!(states(report), 4);
}

#[test]
fn a_branching_value_is_one_step_unless_it_holds_statements() {
    let report = check! {
        shared x: 0..9 = 1;
        process P {
            x = if x == 1 { 2 } else { 3 };
            x = if x == 2 { skip; 4 } else { 5 };
            x = { let twice = x * 2; twice - 1 };
            x = loop { skip; break x + 1; };
        }
        reachable end: P.done() && x == 8;
    };
    assert_eq!(steps(report), 1 + 3 + 2 + 3);
}

#[test]
fn stamps_keep_only_their_order() {
    let report = check! {
        process P[i in 0..2] { local ticket: Stamp = 0; loop { ticket = fresh(); } }
        invariant distinct: 0 == P[0].ticket || P[0].ticket != P[1].ticket;
    };
    assert_eq!(states(report), 5);
}
