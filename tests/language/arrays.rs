//! Loops and quantifiers over the elements of an array.

use crate::{states, steps};

const PRIMES: [u8; 3] = [2, 3, 5];

#[test]
fn iterators_mean_what_the_quantifiers_do() {
    let report = check! {
        shared a: [0..3; 3] = any;
        process P { skip; }
        invariant all: a.iter().all(|&v| v > 0) == forall(0..3, |k| a[k] > 0);
        invariant any: a.iter().any(|v| *v == 2) == exists(0..3, |k| a[k] == 2);
        invariant counted: a.iter().copied().filter(|&v| v == 1).count() == count(0..3, |k| a[k] == 1);
        invariant numbered: a.iter().enumerate().all(|(k, &v)| v == k) == (a == [0, 1, 2]);
        invariant contained: a.contains(&0) != a.iter().all(|&v| v > 0);
        invariant nested: a.iter().all(|v| a.iter().all(|w| v == w)) == (a == [a[0]; 3]);
        invariant table: PRIMES.iter().any(|&p| p == a[0]) == (a[0] == 2);
    };
    assert_eq!(states(report), 27 * 2);
}

#[test]
fn a_reference_to_an_element_takes_no_step_and_a_copy_takes_one() {
    let report = check! {
        shared a: [0..8; 3] = [0; 3];
        process P {
            local total: 0..32 = 0;
            for (k, cell) in a.iter().enumerate() { cell.store(k, SeqCst); }
            for cell in &mut a { *cell += 1; }
            for &value in a.iter().rev() { total = total * 2 + value; }
        }
        reachable end: P.done() && P.total == 17;
    };
    assert_eq!(steps(report), 3 + 3 + 6);
}

#[test]
fn each_load_of_an_element_is_a_step() {
    let report = check! {
        shared token: [bool; 2] = [false, true];
        process Mover { token[0] = true; token[1] = false; }
        process Scanner { local found: bool = true; found = token.iter().any(|t| t.load(SeqCst)); }
        reachable end: !Scanner.found;
    };
    assert_eq!(steps(report), 4);
}

#[test]
fn rows_are_arrays_too() {
    let report = check! {
        shared grid: [[bool; 2]; 2] = [[false; 2]; 2];
        process P { atomic { for row in grid.iter_mut() { for cell in row.iter_mut() { *cell = true; } } } }
        reachable end: grid.iter().all(|row| !row.contains(&false));
    };
    assert_eq!(steps(report), 1);
}

#[test]
fn a_copied_element_is_read_before_the_closure_runs() {
    use fds_core::prelude::*;
    system! {
        system Early {
            data cells: [bool; 1] = [false];
            shared ready: bool = false;
            process Writer { cells[0] = true; ready.store(true, Release); }
            process Reader { let _seen = cells.iter().any(|&cell| ready.load(Acquire) && cell); }
        }
    }
    assert!(Early::check().violated("data_race"));
}

#[test]
fn a_computed_table_can_index_itself() {
    let report = check! {
        const SIGN: [usize; 3] = array::from_fn(|k| count(0..3, |j| k > j && j == 0));
        shared k: 0..3 = any;
        invariant same: SIGN[SIGN[k]] == k.min(1);
    };
    assert_eq!(states(report), 3);
}
