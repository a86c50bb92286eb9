//! Constants and functions of the enclosing module.

use fds_core::prelude::*;

use crate::{fault_after, plainly, states, steps};

const SIZE: usize = 3;
const ENABLED: bool = true;
const NOBODY: Option<u8> = None;
const TABLE: [[u8; 2]; 3] = [[0, 1], [2, 0], [1, 2]];
const PAIR: (u8, bool) = (2, false);

struct Limits<const N: usize>;

impl<const N: usize> Limits<N> {
    const TOP: usize = 2 * N;
}

mod helpers {
    pub fn even(n: i32) -> bool {
        n % 2 == 0
    }
}

fn following(light: crossing::Light) -> crossing::Light {
    if light == crossing::Light::Red { crossing::Light::Green } else { crossing::Light::Red }
}

fn first_set(flags: &[bool]) -> Option<usize> {
    flags.iter().position(|&flag| flag)
}

fn total(rows: [[u8; 2]; 3], extra: Option<u8>, scale: &u8) -> u64 {
    (rows.iter().flatten().sum::<u8>() * scale + extra.unwrap_or(0)).into()
}

system! {
    system Crossing {
        enum Light { Red, Green }
        shared light: Light = Light::Red;
        process P { loop { light = following(light); } }
        reachable end: light == Light::Green;
    }

    system Generic<const N: usize, const ON: bool> {
        shared n: 0..=Limits::<N>::TOP = 0;
        process P { while ON && n < Limits::<N>::TOP { n += 1; } }
    }
}

#[test]
fn constants_size_types_and_start_variables() {
    let report = check! {
        shared owner: Option<0..SIZE> = NOBODY;
        shared copy: [[0..SIZE; 2]; SIZE] = TABLE;
        process P[i in 0..SIZE] { if ENABLED && owner == NOBODY { owner = Some(TABLE[i][1]); } }
        invariant copied: copy[1][0] == PAIR.0 && !PAIR.1 && TABLE.len() == 3;
        reachable end: matches!(owner, Some(2));
    };
    assert_eq!(steps(report), 2);
}

#[test]
fn associated_constants_may_depend_on_parameters() {
    assert_eq!(states(plainly::<Generic<2, true>>()), 4 * 2 + 2);
    assert_eq!(states(plainly::<Generic<2, false>>()), 2);
}

#[test]
fn functions_take_and_return_the_systems_enums() {
    assert_eq!(states(plainly::<Crossing>()), 2);
}

#[test]
fn functions_take_arrays_options_and_references() {
    let report = check! {
        shared flags: [bool; 3] = any;
        shared rows: [[0..3; 2]; 3] = TABLE;
        process P { let found = first_set(&flags); assert!(found.is_none() || flags[found.unwrap()]); }
        invariant summed: total(rows, Some(1), &2) == 13 && total(rows, None, &1) == 6 && helpers::even(-2);
    };
    assert_eq!(states(report), 8 * 3);
}

#[test]
fn functions_may_be_generic_over_an_arrays_length() {
    fn ones<const LENGTH: usize>(flags: [bool; LENGTH]) -> usize {
        flags.into_iter().filter(|&flag| flag).count()
    }
    fn zeros<const LENGTH: usize>(flags: &[bool; LENGTH]) -> usize {
        LENGTH - ones(*flags)
    }
    system! {
        system Flags<const N: usize> {
            shared flags: [bool; N] = any;
            shared more: [bool; N + 1] = [false; N + 1];
            invariant counted: ones(flags) + zeros(&flags) == N && first_set(&more).is_none();
        }
    }
    assert_eq!(states(plainly::<Flags<3>>()), 8);
}

#[test]
fn items_inside_a_function_are_found() {
    const LOCAL: u8 = 2;
    fn double(n: u8) -> u8 {
        2 * n
    }
    let report = check! { shared x: 0..9 = LOCAL; process P { x = double(x); } reachable end: x == 4; };
    assert_eq!(steps(report), 1);
}

#[test]
fn an_argument_outside_its_rust_type_is_a_fault() {
    fn byte(n: u8) -> u8 {
        n
    }
    assert_eq!(fault_after(check! { shared x: -1..=1 = 0; process P { x -= 1; x = byte(x); } }), 2);
}

#[test]
fn a_let_holds_whatever_a_function_returns() {
    fn high(n: u8) -> u64 {
        u64::MAX - u64::from(n)
    }
    fn low(n: u8) -> i64 {
        i64::MIN + i64::from(n)
    }
    fn maybe(n: u8) -> Option<usize> {
        Some(usize::MAX - usize::from(n))
    }
    let report = check! {
        shared x: 0..2 = 1;
        process P {
            let up = high(x);
            let mixed = up ^ 1;
            let down = low(x);
            let found = maybe(x);
            let below = u8::count_ones(x) - 2;
            assert!(up == u64::MAX - 1 && mixed == u64::MAX && down == i64::MIN + 1 && found == Some(up) && below == -1);
        }
    };
    assert_eq!(states(report), 7);
}

#[no_implicit_prelude]
mod bare {
    fn sum(values: [u8; 2]) -> u8 {
        values[0] + values[1]
    }

    ::fds_core::system! {
        pub system Bare {
            enum Side { Left, Right }
            shared values: [0..2; 2] = [0; 2];
            shared side: Option<Side> = None;
            process P[i in 0..2] {
                values[i] = any(0..2);
                side = Some(if i == 0 { Side::Left } else { Side::Right });
            }
            invariant small: sum(values) <= 2;
        }
    }
}

#[test]
fn generated_code_needs_no_prelude() {
    assert!(crate::plainly::<bare::Bare>().holds("small"));
}
