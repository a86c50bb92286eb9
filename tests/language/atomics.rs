//! Atomic methods and futexes, with every access `SeqCst`.

use crate::{fault_after, states, steps};

#[test]
fn each_method_returns_the_old_value_and_leaves_the_new() {
    let report = check! {
        shared x: 0..8 = 0;
        shared b: bool = false;
        const BIT: u32 = 2;
        process P {
            x.store(5, SeqCst);
            assert!(x.swap(6, SeqCst) == 5);
            assert!(x.fetch_add(3, SeqCst) == 6);
            assert!(x.fetch_sub(2, SeqCst) == 1);
            assert!(x.fetch_and(!BIT, SeqCst) == 7);
            assert!(x.fetch_xor(1, SeqCst) == 5);
            assert!(x.fetch_or(2, SeqCst) == 4);
            assert!(x.fetch_min(3, SeqCst) == 6);
            assert!(x.fetch_max(5, SeqCst) == 3);
            assert!(x.fetch_nand(4, SeqCst) == 5);
            assert!(x.compare_exchange(0, 1, SeqCst, SeqCst) == Err(3));
            assert!(x.compare_exchange(3, 1, SeqCst, SeqCst) == Ok(3));
            assert!(x.fetch_update(SeqCst, SeqCst, |n| n.checked_sub(2)) == Err(1));
            assert!(x.fetch_update(SeqCst, SeqCst, |n| n.checked_add(6)) == Ok(1));
            assert!(!b.fetch_not(SeqCst));
            assert!(b.fetch_nand(true, SeqCst));
            fence(SeqCst);
        }
        reachable end: P.done() && x.load(Relaxed) == 7 && !b;
    };
    assert_eq!(steps(report), 18);
}

#[test]
fn two_calls_in_a_statement_are_two_steps() {
    let report = check! {
        shared x: 0..2 = 0;
        process A { local sum: 0..3 = 0; sum = x.load(SeqCst) + x.load(SeqCst); }
        process B { x.store(1, SeqCst); }
        reachable torn: A.sum == 1;
    };
    // Before the store: 3 places of A. After it: A at its start, between the loads with 0 or 1, or done with 0, 1 or 2.
    assert_eq!(states(report), 3 + 1 + 2 + 3);
}

#[test]
fn the_rest_of_a_statement_goes_with_the_last_call_made() {
    macro_rules! test_of {
        ($x:expr, $own:expr) => {
            steps(check! {
                shared x: bool = $x;
                shared y: bool = false;
                process P { local own: bool = $own; if (own && x.load(SeqCst)) || y.load(SeqCst) {} }
                reachable end: P.done();
            })
        };
    }
    assert_eq!([test_of!(true, true), test_of!(false, true), test_of!(true, false)], [1, 2, 1]);
}

#[test]
fn bare_reads_go_with_the_last_call() {
    let report = check! {
        shared x: 0..2 = 0;
        shared y: 0..2 = 0;
        process A { local sum: 0..4 = 0; sum = y + x.load(SeqCst) + x.load(SeqCst); }
        process B { (x, y) = (1, 1); }
        invariant never_without_y: A.sum != 1;
    };
    report.assert_ok();
}

#[test]
fn operands_are_read_before_a_later_call_changes_them() {
    let report = check! {
        shared x: 0..8 = 1;
        shared y: 0..8 = 0;
        process P { y = x + x.fetch_add(2, SeqCst) + x; }
        reachable end: P.done() && y == 5;
    };
    assert_eq!(steps(report), 1);
}

#[test]
fn await_blocks_on_one_load_and_spins_on_more() {
    assert!(check! { shared x: 0..3 = 0; process P { await x.load(SeqCst) == 1; } }.violated("deadlock"));
    assert!(check! { shared x: 0..3 = 0; process P { await matches!(x.load(SeqCst), 1 | 2); } }.violated("deadlock"));
    let report = check! { shared x: bool = true; process P { await x.load(SeqCst) && !x.load(SeqCst); } };
    assert_eq!(states(report), 2);
}

#[test]
fn a_quantifier_over_loads_takes_a_step_for_each() {
    let report = check! {
        shared flag: [bool; 4] = [true, true, false, true];
        process P {
            assert!(!forall(0..4, |j| flag[j].load(SeqCst)));
            assert!(count(0..4, |j| flag[j].load(SeqCst)) == 3);
            assert!(!exists(0..0, |j| flag[j].load(SeqCst)));
        }
        reachable end: P.done();
    };
    assert_eq!(steps(report), 3 + 4 + 1);
}

#[test]
fn a_weak_exchange_may_fail_but_not_for_ever() {
    let report = check! {
        shared x: 0..2 = 0;
        process P {
            local failed: bool = false;
            while let Err(seen) = x.compare_exchange_weak(0, 1, SeqCst, SeqCst) { failed = seen == 0; }
        }
        reachable spurious: P.failed;
        response ends: true => P.done();
    };
    assert_eq!(states(report), 2 + 2 + 2);
}

#[test]
fn a_result_can_be_kept_in_a_variable() {
    let report = check! {
        shared x: 0..3 = any;
        process P {
            let result = x.compare_exchange(1, 2, SeqCst, SeqCst);
            assert!(result.ok() == (result.unwrap_or_else(|seen| seen) == 1).then_some(1));
        }
    };
    assert_eq!(states(report), 3 + 3 + 2);
}

#[test]
fn a_futex_sleeps_only_on_the_expected_value() {
    assert_eq!(states(check! { shared x: 0..2 = 1; process P { x.wait(0); } }), 2);
    let report = check! { shared x: 0..2 = 0; process P { x.wait(0); } };
    assert!(report.violated("deadlock"));
    assert_eq!(report.states(), 3);
}

#[test]
fn a_wake_reaches_only_the_sleepers_of_its_cell() {
    let report = check! {
        shared other: bool = false;
        shared cell: [bool; 2] = [false; 2];
        process S[i in 0..2] { while !cell[i].load(SeqCst) { nap: cell[i].wait(false); } }
        process W {
            local woke: [bool; 2] = [false; 2];
            assert!(!other.wake_one());
            for j in 0..2 { cell[j].store(true, SeqCst); woke[j] = cell[j].wake_one(); }
        }
        reachable only_second: W.done() && W.woke == [false, true];
        response all_end: true => S[0].done() && S[1].done();
    };
    report.assert_ok();
}

#[test]
fn a_timed_wait_always_ends_and_says_how() {
    let report = check! {
        shared x: bool = false;
        process P { local in_time: Option<bool> = None; in_time = Some(x.wait_timeout(false)); }
        response ends: true => P.done();
        reachable timed_out: P.in_time == Some(false);
        reachable woke_spuriously: P.in_time == Some(true);
    };
    assert_eq!(states(report), 4);
}

#[test]
fn only_addition_and_subtraction_wrap() {
    assert_eq!(fault_after(check! { shared x: 0..3 = 1; process P { x.fetch_or(2, SeqCst); } }), 1);
    assert_eq!(states(check! { shared x: -1..=1 = 0; process P { loop { x.fetch_add(2, SeqCst); } } }), 3);
}

#[test]
fn a_read_of_data_comes_before_the_calls_to_its_right() {
    use fds_core::prelude::*;
    system! {
        system Early {
            data cell: 0..2 = 0;
            shared flag: 0..2 = 0;
            process Reader { let _seen = cell + flag.swap(1, Release); }
            process Writer { await flag.load(Acquire) == 1; cell = 1; }
        }
        system Split {
            data cell: 0..2 = 0;
            shared flag: 0..2 = 0;
            process Writer { cell = 1; flag.store(1, Release); }
            process Reader { await flag.load(Relaxed) == 1; let _seen = cell + flag.load(Acquire) + flag.load(Acquire); }
        }
        system Late {
            data cell: 0..2 = 0;
            shared flag: 0..2 = 0;
            process Writer { cell = 1; flag.store(1, Release); }
            process Reader { await flag.load(Relaxed) == 1; let _seen = cell + flag.swap(0, Acquire); }
        }
    }
    Early::check().assert_ok();
    assert!(Late::check().violated("data_race"));
    assert!(Split::check().violated("data_race"));
}

#[test]
fn a_read_of_data_keeps_its_turn_wherever_its_value_is_used() {
    use fds_core::prelude::*;
    system! {
        system Reader<const WAY: u8> {
            shared ready: 0..2 = 0;
            shared table: [0..2; 2] = [0; 2];
            data payload: 0..3 = 0;
            fn after_load(entry: &u8) -> u8 { ready.load(Acquire) + entry.load(Relaxed) }
            process Writer { payload = 1; ready.store(1, Release); }
            process P {
                await ready.load(Relaxed) == 1;
                match WAY {
                    0 => payload += ready.load(Acquire),
                    1 => _ = after_load(&table[payload]),
                    2 => _ = (payload..2).contains(&ready.load(Acquire)),
                    _ => _ = (payload, ready.load(Acquire)).0,
                }
            }
        }
    }
    Reader::<0>::check().assert_ok();
    for report in [Reader::<1>::check(), Reader::<2>::check(), Reader::<3>::check()] {
        assert!(report.violated("data_race"), "{report}");
    }
}
