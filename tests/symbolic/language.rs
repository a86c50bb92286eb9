//! Both engines on the corners of the language.

use fds_core::prelude::*;

use crate::common::{agree, expect, steps};

fn collatz(n: u32) -> u32 {
    if n.is_multiple_of(2) { n / 2 } else { (3 * n + 1) % 13 }
}

fn weight(bits: [bool; 3]) -> usize {
    bits.iter().filter(|&&bit| bit).count()
}

fn below_three(n: u8) -> u8 {
    assert!(n < 3, "too large");
    n
}

system! {
    system Arithmetic {
        shared a: -4..=3 = any;
        shared b: -2..=3 = any;
        shared r: -40..=40 = 0;
        process P {
            choose {
                true => { r = a * b - (a ^ b); }
                b != 0 => { r = a / b * 5 + a % b; }
                b >= 0 => { r = (a << b) + (a >> b); }
                true => { r = (a & b).min(a | 1).max(-3); }
            }
        }
        reachable negative: r == -32 - 1;
        invariant small: r < 20;
    }

    system Faults<const K: usize> {
        shared n: 0..6 = 0;
        shared slots: [Option<0..3>; 3] = [None; 3];
        process Counter { loop { n = (n + 1) % 6; } }
        process P {
            slots[0] = Some(2);
            match K {
                0 => { slots[n] = None; }
                1 => { n = slots[n % 2].unwrap(); }
                2 => { n = 4 / (4 - n).max(0); }
                3 => { n = below_three(n); }
                4 => { assert!(!Q[n].done()); }
                5 => { n = 1 << (3 - n).min(1); }
                6 => { await n < 3 && slots[n].is_some() || n > 2 && 6 / n == 1; }
                _ => { slots[1] = Some(n); }
            }
        }
        process Q[i in 0..4] { await false; }
        invariant trivial: n < 6;
        response ends: true => P.done();
    }

    system FaultyPredicate {
        shared n: 0..4 = 0;
        shared seen: [bool; 3] = [false; 3];
        process P { loop { n = (n + 1) % 4; } }
        invariant unseen: !seen[n];
        response returns: n == 1 => n == 0;
    }

    system Arrays {
        shared grid: [[0..3; 2]; 2] = [[0; 2]; 2];
        shared nested: Option<Option<-1..=0>> = None;
        process P[i in 1..3] {
            local side: 0..2 = any;
            (grid[side][i - 1], grid[0][side], side) = (i, grid[1][1 - side], 1 - side);
            atomic { grid[side] = grid[P[3 - i].side]; }
            nested = if nested.is_none() { Some(None) } else { Some(Some(-side)) };
        }
        reachable ordered: nested > Some(None) && nested < Some(Some(0));
        reachable crowded: count(0..2, |j| exists(j..grid[j][0], |k| grid[k][j] == 2)) == 1;
        invariant sparse[j in 0..2]: forall(grid[0][j]..2, |k| grid[k][j] < 2);
    }

    system Blocks {
        shared n: 0..13 = 7;
        shared bits: [bool; 3] = [false; 3];
        process P {
            loop {
                atomic { for j in 0..3 { if !bits[j] { bits[j] = true; break; } bits[j] = false; } }
                atomic { while n > 4 { n -= 3; } n = any(n..n + weight(bits)); }
                n = collatz(n);
            }
        }
        process Q {
            atomic { for j in 0..3 { choose { bits[j] => { bits[j] = false; } n > j => { continue; } } } }
        }
        reachable full: weight(bits) == 3 && n == 0;
    }

    system Wide {
        shared next: u32 = u32::MAX - 1;
        shared serving: u32 = u32::MAX - 1;
        shared level: i32 = 0;
        process T[i in 0..2] {
            loop {
                let ticket = next.fetch_add(1, SeqCst);
                await serving.load(SeqCst) == ticket;
                cs: level.fetch_sub(1 << 30, SeqCst);
                serving.fetch_add(1, SeqCst);
            }
        }
        invariant mutex: !(T[0].at(cs) && T[1].at(cs));
        invariant never_wraps: level <= 0;
    }

    /// Casts and negative operands at the ends of their types.
    system Extremes {
        shared small: i8 = 0;
        shared wide: u64 = 0;
        shared maybe: Option<i8> = None;
        shared k: -2..=2 = any;
        process P {
            wide = if k < 0 { u64::MAX + k + 1 } else { 126 + k };
            small = wide as i8;
            small.fetch_sub(k * 64 - 1, SeqCst);
            wide.fetch_add(2, SeqCst);
            maybe = Some(None).unwrap();
            maybe = Some(small % 3 + (small >> 6));
        }
        reachable wrapped: P.done() && wide == 0 && maybe == Some(2);
    }

    system Updates {
        shared x: 1..=6 = 1;
        shared flag: bool = false;
        process A { x.fetch_add(4, SeqCst); x.fetch_max(3, SeqCst); flag.fetch_xor(true, SeqCst); flag.wake_all(); }
        process B { x.fetch_sub(2, SeqCst); if !flag.wait_timeout(false) { x.fetch_min(2, SeqCst); } }
        process C[i in 0..2] { flag.wait(false); if flag.wake_one() { x.swap(6, SeqCst); } }
        response ends: true => C[0].done();
    }

    system Racy<const K: usize> {
        shared ready: bool = false;
        data cells: [0..2; 2] = [0; 2];
        process W { cells[0] = 1; ready.store(true, SeqCst); cells[1] = 1; }
        process R {
            local seen: 0..2 = 0;
            match K {
                0 => { await ready.load(SeqCst); seen = cells[0]; }
                1 => { await ready.load(SeqCst); seen = cells[cells[0]]; }
                2 => { seen = if ready { cells[0] } else { 0 }; }
                _ => { await cells[1] == 1; }
            }
        }
    }

    /// The block's read is published on every path, though its choice has bit patterns to spare.
    system Chosen<const K: usize> {
        shared ready: 0..4 = 0;
        shared written: bool = false;
        data cell: bool = false;
        process R {
            atomic {
                let seen = !written && cell;
                if K == 0 { ready = any(1..4); } else { choose { true => { ready = 1; } ready == 3 => {} } }
            }
        }
        process W { atomic { cell = ready == 0; written = true; } }
    }

    system Endless {
        shared n: 0..4 = 0;
        process P { n = any(0..4); atomic { while n != 0 { n = (n + 2) % 4; } } }
    }
}

#[test]
fn operators_mean_the_same() {
    expect(&agree(Arithmetic::checker()), &["negative", "assertions"], &["small"]);
}

#[test]
fn every_kind_of_fault_is_found() {
    let faulty = [
        Faults::<0>::checker(),
        Faults::<1>::checker(),
        Faults::<2>::checker(),
        Faults::<3>::checker(),
        Faults::<4>::checker(),
        Faults::<5>::checker(),
        Faults::<7>::checker(),
        FaultyPredicate::checker(),
    ];
    faulty.into_iter().for_each(|checker| expect(&agree(checker), &[], &["assertions"]));
}

#[test]
fn what_is_not_evaluated_does_not_fault() {
    expect(&agree(Faults::<6>::checker()), &["assertions", "trivial"], &["ends"]);
}

#[test]
fn indices_and_ranges_may_depend_on_the_state() {
    expect(&agree(Arrays::checker()), &["assertions", "ordered"], &["sparse"]);
}

#[test]
fn loops_choices_and_rust_functions_run_within_one_step() {
    expect(&agree(Blocks::checker()), &["assertions"], &[]);
}

#[test]
fn wide_counters_wrap() {
    expect(&agree(Wide::checker().rounds(2)), &["mutex", "assertions"], &["never_wraps"]);
}

#[test]
fn values_at_the_ends_of_their_types_mean_the_same() {
    expect(&agree(Extremes::checker()), &["wrapped", "assertions"], &[]);
}

#[test]
fn read_modify_writes_and_futexes_mean_the_same() {
    expect(&agree(Updates::checker()), &["assertions", "ends"], &[]);
}

#[test]
fn races_are_the_same() {
    expect(&agree(Racy::<0>::checker()), &["data_race"], &[]);
    expect(&agree(Racy::<1>::checker()), &[], &["data_race"]);
    expect(&agree(Racy::<2>::checker()), &["data_race"], &[]);
    expect(&agree(Racy::<3>::checker()), &[], &["data_race"]);
}

#[test]
fn spare_choice_bits_make_no_race() {
    expect(&agree(Chosen::<0>::checker()), &["data_race"], &[]);
    expect(&agree(Chosen::<1>::checker()), &["data_race"], &[]);
}

#[test]
fn a_step_that_never_ends_is_a_fault() {
    let report = Endless::checker().engine(Engine::Symbolic).run();
    expect(&report, &[], &["assertions"]);
    assert_eq!((steps(&report, "assertions"), report.states()), (2, 6));
}
