//! Rules and visible actions.

use crate::{states, steps};

#[test]
fn a_rule_stays_put_without_goto_and_ends_at_one() {
    let report = check! {
        process P {
            locations counting, over;
            local n: 0..9 = 0;
            rule step at counting { let next = n + 1; if next == 3 { goto over; } n = next; }
        }
        reachable end: P.done() && P.at(over) && P.n == 2;
    };
    assert_eq!(steps(report), 3);
}

#[test]
fn a_process_of_rules_needs_no_locations() {
    let report = check! {
        shared flags: [bool; 3] = [false; 3];
        process P { rule flip(j in 0..3, to in bool) when flags[j] != to { flags[j] = to; } }
    };
    assert_eq!(states(report), 8);
}

#[test]
fn a_binders_range_may_depend_on_the_state() {
    let report = check! {
        shared top: 0..4 = 2;
        process P {
            locations before, after;
            local picked: 0..9 = 0;
            rule pick(j in top - 1..=top * 2) at before { picked = j; goto after; }
        }
        invariant ranged: P.at(before) || (1..=4).contains(&P.picked);
    };
    assert_eq!(states(report), 5);
}

#[test]
fn an_actions_argument_may_depend_on_the_state() {
    let report = check! {
        process Sender {
            locations ready, sent;
            local message: Option<0..3> = any;
            output send(message, message.unwrap_or(5) + 1) at ready { goto sent; }
        }
        reachable none: Sender.at(sent) && Sender.message == None;
        reachable some: Sender.at(sent) && Sender.message == Some(2);
    };
    let action = |name| report.trace(name).expect("a witness").steps()[0].action.clone().expect("a visible action");
    assert_eq!([action("none"), action("some")], ["send(None, 6)", "send(Some(2), 3)"]);
    assert_eq!(states(report), 8);
}

#[test]
fn a_rule_may_call_functions_and_open_with_await() {
    let report = check! {
        shared n: 0..4 = 0;
        process P {
            locations a, b, c, d;
            fn advance() { n += 1; if n == 3 { goto d; } }
            rule go at a..=c { await n < 3; advance(); goto b; }
        }
        reachable end: P.at(d) && n == 3;
    };
    assert_eq!(steps(report), 3);
}

#[test]
fn what_a_guard_binds_comes_from_the_old_state() {
    let report = check! {
        shared slot: Option<0..3> = Some(1);
        process Giver { locations before, after; sync pass at before { slot = Some(2); goto after; } }
        process Taker {
            locations before, after;
            local got: 0..3 = 0;
            sync pass at before when let Some(value) = slot { got = value; goto after; }
        }
        reachable end: Taker.got == 1;
    };
    assert_eq!(steps(report), 1);
}
