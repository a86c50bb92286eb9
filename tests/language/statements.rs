//! Which statements take a step, and when variables are cleared.

use crate::{fault_after, path, states, steps};

#[test]
fn each_simple_statement_is_one_step() {
    let report = check! {
        shared x: 0..4 = 0;
        shared y: 0..4 = 1;
        process P {
            x = 2; x += 1; (x, y) = (y, x); let z = x; skip; critical; noncritical; assert!(z == 1 && y == 3);
            await x == 1; request y; release x;
        }
        reachable end: P.done() && x == 2 && y == 2;
    };
    assert_eq!(steps(report), 11);
}

#[test]
fn every_test_is_a_step_and_shows_only_its_head() {
    let report = check! {
        shared x: 0..4 = 2;
        process P {
            if x == 0 { skip; } else if x == 1 { skip; } else { x = 1; }
            while x < 2 { x += 1; }
            match x { 0 => skip, 1 | 3 => skip, _ => x = 0 }
        }
        reachable end: P.done();
    };
    let expected = ["if x == 0", "if x == 1", "x = 1", "while x < 2", "x += 1", "while x < 2", "match x", "x = 0"];
    assert_eq!(path(report), expected);
}

#[test]
fn loops_and_jumps_take_no_step() {
    let report = check! {
        shared sum: 0..100 = 0;
        process P {
            'outer: for a in 0..4 {
                for b in (0..=a).rev() {
                    if a == 3 { break 'outer; }
                    sum = sum * 2 + b;
                    continue;
                }
            }
            loop { goto out; }
            out: skip;
        }
        reachable end: P.done() && sum == 26;
    };
    // Six rounds of a test and an assignment, the test that leaves, and `skip`.
    assert_eq!(steps(report), 14);
}

#[test]
fn empty_ranges_are_skipped_within_one_step() {
    let report = check! {
        process P[i in 0..3] {
            for a in 0..3 { for _ in i..a { skip; } }
        }
    };
    // The members take 3, 1 and 0 steps.
    assert_eq!(states(report), 4 * 2);
}

#[test]
fn a_stepless_cycle_may_be_entered_at_two_places() {
    let report = check! {
        shared seen: 0..20 = 0;
        process P {
            'rows: for a in 0..6 {
                for _ in 0..a % 2 { atomic { seen += 1; if a == 3 { continue 'rows; } } }
                for _ in 0..a / 3 { seen += 2; }
            }
        }
        reachable end: P.done() && seen == 7;
    };
    assert_eq!(steps(report), 5);
}

#[test]
fn the_bounds_of_a_for_are_evaluated_once() {
    let report = check! {
        process P { local n: 0..4 = 3; for _ in 0..n { n -= 1; } }
        reachable end: P.done() && P.n == 0;
    };
    assert_eq!(steps(report), 3);
}

#[test]
fn variables_are_cleared_however_their_block_is_left() {
    // Three values while the variable lives, and one state for each other location.
    assert_eq!(states(check! { process P { { let a = any(0..3); skip; } skip; } }), 1 + 3 + 1 + 1);
    assert_eq!(states(check! { process P { loop { let a = any(0..3); skip; break; } skip; } }), 1 + 3 + 1 + 1);
    assert_eq!(states(check! { process P { { let a = any(0..3); skip; goto out; } out: skip; } }), 1 + 3 + 1 + 1);
    assert_eq!(states(check! { process P { let a = any(0..3); skip; return; } }), 1 + 3 + 1);
    assert_eq!(states(check! { process P { loop { let a = any(0..3); atomic { continue; } } } }), 1 + 3);
}

#[test]
fn a_jump_clears_what_an_earlier_round_declared_after_it() {
    let report = check! {
        shared again: bool = false;
        process P {
            { top: if again { goto out; } let a = any(0..3); again = true; goto top; }
            out: skip;
        }
    };
    // `top` once with `a` clear and thrice without, the `let`, thrice the assignment, `out`, and the end.
    assert_eq!(states(report), 4 + 1 + 3 + 1 + 1);
}

#[test]
fn an_atomic_block_is_one_step_however_much_it_does() {
    let report = check! {
        shared a: [0..4; 4] = [3, 1, 2, 0];
        process P {
            atomic {
                await a[0] == 3;
                let before = a;
                let mut swapped = true;
                while swapped {
                    swapped = false;
                    for k in 1..4 {
                        if a[k - 1] > a[k] { (a[k - 1], a[k], swapped) = (a[k], a[k - 1], true); }
                    }
                }
                assert!(before == [3, 1, 2, 0]);
            }
        }
        reachable end: a == [0, 1, 2, 3];
    };
    assert_eq!(states(report), 2);
}

#[test]
fn joins_inside_a_step_keep_their_order() {
    let report = check! {
        shared a: bool = any;
        shared b: bool = any;
        shared log: 0..100000 = 0;
        process P {
            atomic {
                'both: {
                    'first: {
                        if a { if b { break 'both; } break 'first; }
                        if b { break 'first; }
                        log = log * 10 + 1;
                    }
                    for k in 2..4 { log = log * 10 + k; }
                }
                for k in 4..6 { log = log * 10 + k; }
            }
        }
        invariant logged: !P.done() || log == if a && b { 45 } else if a || b { 2345 } else { 12345 };
    };
    assert_eq!(states(report), 8);
}

#[test]
fn choose_takes_a_step_into_each_open_branch() {
    let report = check! {
        shared x: 0..4 = 0;
        process P { choose { x == 0 => { x = 1; } true => x = 2, x == 3 => { x = 3; } } }
    };
    assert_eq!(states(report), 5);
    assert!(check! { process P { choose { false => {} } } }.violated("deadlock"));
}

#[test]
fn a_tuple_assignment_evaluates_indices_first() {
    let report = check! {
        shared k: 0..2 = 0;
        shared a: [0..3; 2] = [0; 2];
        process P { (k, a[k], _) = (1, 2, k); }
        reachable end: k == 1 && a == [2, 0];
    };
    assert_eq!(steps(report), 1);
}

#[test]
fn a_label_names_the_next_step() {
    let report = check! {
        shared x: 0..4 = 0;
        process P {
            outer: loop { inner: for _ in 0..2 { body: x += 1; } leave: break; }
            last: x = 3;
            fin: return;
        }
        invariant same: P.at(outer) == P.at(body) && P.at(inner) == P.at(body) && P.at(leave) == P.at(last);
        invariant placed: P.at(body) == (x < 2) && P.at(fin) == P.done();
        invariant stretch: P.at(outer..=last) != P.done() && P.at(outer..last) == P.at(body);
        invariant open_ended: P.at(last..) == (x >= 2);
    };
    assert_eq!(states(report), 4);
}

#[test]
fn faults_end_the_trace_at_their_step() {
    assert_eq!(
        fault_after(check! { shared a: [bool; 2] = [false; 2]; process P { for k in 0..3 { a[k] = true; } } }),
        3
    );
    assert_eq!(fault_after(check! { shared x: 0..2 = 0; process P { skip; x = 1 / x; } }), 2);
    assert_eq!(fault_after(check! { shared x: Option<bool> = None; process P { let _ = x.unwrap(); } }), 1);
    assert_eq!(fault_after(check! { shared x: 0..3 = 2; process P { match x { 0 => {} 1 => {} } } }), 1);
    assert_eq!(fault_after(check! { process P { skip; unreachable!("never {}", 1); } }), 2);
    assert_eq!(fault_after(check! { process P { assert_eq!(1, 1); debug_assert_ne!(1, 1, "same"); } }), 2);
    assert_eq!(fault_after(check! { shared k: 0..4 = 3; process P { let _ = [1, 2, 3][k]; } }), 1);
}

#[test]
fn fairness_attributes_reach_a_statements_own_steps_or_else_all_inside() {
    let report = check! {
        fn two() { a: skip; b: skip; }
        process P { #[fair(none)] test: if true { branch: skip; } next: #[fair(none)] two(); }
        process Q { #[fair(weak)] idle: noncritical; }
        response own: P.at(test) => P.at(branch);
        response branch: P.at(branch) => P.at(next);
        response inside: P.at(b) => P.done();
        response forced: true => Q.done();
    };
    assert!(report.violated("own") && report.violated("inside"), "{report}");
    assert!(report.holds("branch") && report.holds("forced"), "{report}");
}

#[test]
fn rounds_count_the_loop_that_is_never_left() {
    use fds_core::prelude::*;
    system! {
        system Direct {
            shared n: 0..9 = 0;
            process P { loop { skip; break; } loop { n += 1; } }
            reachable end: P.done() && n == 3;
        }
        system Called {
            shared n: 0..9 = 0;
            fn work() { loop { n += 1; } }
            process P { work(); }
            reachable end: P.done() && n == 3;
        }
    }
    assert_eq!(steps(Direct::checker().rounds(3).run()), 4);
    assert_eq!(steps(Called::checker().rounds(3).run()), 3);
}
