//! The typed `State` and `Action` of a system's module.

use std::collections::HashSet;

use fds_core::prelude::*;

use crate::burns::{BurnsMe, burns_me};

system! {
    system Kinds<const N: usize> {
        enum Mode { Off, On }
        shared small: u8 = 7;
        shared wide: u64 = 0;
        shared signed: -1..=1 = -1;
        shared maybe: Option<Option<bool>> = Some(None);
        shared mode: Mode = any;
        shared grid: [[bool; N]; 2] = [[false; N]; 2];
        shared longer: [0..3; N + 1] = [2; N + 1];
        shared ticket: Stamp = 0;
        process Node[i in 1..=N] {
            local own: 0..=N = i;
            set: grid[1][i - 1] = true;
            ticket = fresh();
        }
    }

    /// Has values that live between the steps of one statement, a function used twice, and a loop.
    system Counting {
        shared a: 0..4 = 0;
        shared b: 0..4 = 1;
        fn bump() { inner: a.fetch_add(1, SeqCst); }
        process P[i in 0..2] {
            loop {
                outer: bump();
                for turn in 0..2 { b.store((a.load(SeqCst) + b.load(SeqCst) + turn) % 4, SeqCst); }
                bump();
            }
        }
        reachable wraps: a == 3;
        reachable ends: P[0].done();
    }

    system Dividing {
        shared x: 0..3 = 0;
        process P { x = 2 / x; }
    }

    /// Every name is one that generated code might want for itself.
    system Hostile<const P_STATE: usize> {
        enum State { Vec, Option }
        enum Action { Self_, None }
        enum PState { Only }
        enum Vec { Only }
        shared state: State = State::Vec;
        shared next: Action = Action::None;
        shared r#type: bool = true;
        shared hidden: [bool; P_STATE] = [false; P_STATE];
        shared p: bool = false;
        shared флаг: bool = false;
        process P {
            locations leave_try, leaveTry, self_, r#loop, 待機;
            local at: bool = true;
            output go_on at leave_try { goto leaveTry; }
            output goOn(r#type) at leaveTry { goto 待機; }
            output 終了 at 待機 {}
        }
        process Match { here: skip; }
        process Crate { here: skip; }
        process Поток { skip; }
    }
}

/// The number of states that stepping by hand reaches.
macro_rules! reach {
    ($state:ty) => {{
        let mut open = <$state>::initial();
        let mut seen: HashSet<_> = open.iter().cloned().collect();
        while let Some(state) = open.pop() {
            open.extend(state.successors().into_iter().map(|next| next.state).filter(|next| seen.insert(next.clone())));
        }
        seen.len() as u128
    }};
}

#[test]
fn fields_have_the_types_that_were_declared() {
    let [off, on] = <[_; 2]>::try_from(kinds::State::<2>::initial()).unwrap();
    assert_eq!((off.mode, on.mode), (kinds::Mode::Off, kinds::Mode::On));
    assert_eq!((off.small, off.wide, off.signed, off.maybe), (7u8, 0u64, -1i64, Some(None::<bool>)));
    assert_eq!((off.grid, off.longer.clone()), ([[false; 2]; 2], vec![2usize; 3]));
    assert_eq!((off.node[&2].own, off.node[&2].at), (2, kinds::NodeLocation::Set));

    let next = off.successors().into_iter().find(|next| next.step.process == "Node[2]").unwrap();
    assert_eq!(next.state.grid, [[false, false], [false, true]]);
}

#[test]
fn stepping_by_hand_reaches_the_states_that_the_checker_counts() {
    assert_eq!(reach!(kinds::State<2>), Kinds::<2>::checker().reduce(false).run().states());
    assert_eq!(reach!(counting::State), Counting::checker().reduce(false).run().states());
    assert_eq!(reach!(burns_me::State<2>), BurnsMe::<2>::checker().reduce(false).run().states());
}

#[test]
fn a_successor_has_its_typed_action() {
    let asked = burns_me::State::<2>::initial()[0].successors().pop().unwrap();
    assert_eq!(
        (asked.action, asked.state.user[1].at),
        (Some(burns_me::Action::Ask(1)), burns_me::UserLocation::Trying)
    );
    assert!(asked.state.successors().iter().any(|next| next.action.is_none() && next.step.process == "P[1]"));
}

#[test]
fn a_trace_gives_typed_states_that_follow_each_other() {
    let report = Counting::check();
    let states = counting::State::along(report.trace("wraps").unwrap());
    assert_eq!((states[0].p[0].at, states[states.len() - 1].a), (counting::PLocation::Outer, 3));
    assert!(states.windows(2).all(|pair| pair[0].successors().iter().any(|next| next.state == pair[1])));
}

#[test]
fn a_trace_under_rounds_can_end_where_a_process_is_done() {
    let report = Counting::checker().rounds(1).run();
    let states = counting::State::along(report.trace("ends").unwrap());
    assert_eq!(
        (&states[0], states[states.len() - 1].p[0].at),
        (&counting::State::initial()[0], counting::PLocation::Done)
    );
}

#[test]
#[should_panic(expected = "this is a trace of `Dividing`, not of `Counting`")]
fn a_trace_of_another_system_is_refused() {
    counting::State::along(Dividing::check().trace("assertions").unwrap());
}

#[test]
fn a_failing_step_has_no_successor() {
    let start = dividing::State::initial().remove(0);
    assert!(start.successors().is_empty() && start.failures()[0].failure.is_some());
    let edited = dividing::State { x: 1, ..start };
    assert_eq!((edited.successors()[0].state.x, edited.failures().len()), (2, 0));
}

#[test]
#[should_panic(expected = "9 does not fit `x`")]
fn a_field_outside_its_range_is_refused() {
    dividing::State { x: 9, ..dividing::State::initial().remove(0) }.successors();
}

#[test]
fn the_users_names_come_first() {
    use hostile::{PLocation, SystemAction};
    let start: <Hostile<1> as System>::State = hostile::SystemState::initial().remove(0);
    assert_eq!((start.state, start.next), (hostile::State::Vec, hostile::Action::None));
    assert!(start.r#type && !start.hidden[0] && !start.p && !start.флаг && start.p_2.at_2);
    assert_eq!((start.r#match.at, start.crate_.at), (hostile::MatchLocation::Here, hostile::CrateLocation::Here));
    let first = start.successors().into_iter().find(|next| next.action == Some(SystemAction::GoOn)).unwrap().state;
    let second = first.successors().into_iter().find(|next| next.action == Some(SystemAction::GoOn_2(true))).unwrap();
    assert_eq!((first.p_2.at, second.state.p_2.at), (PLocation::LeaveTry_2, PLocation::待機));
}

#[test]
fn a_system_inside_a_function_can_be_stepped() {
    const START: usize = 2;
    system! {
        system Inner {
            shared x: 0..=START = START;
            process P { x -= 1; }
        }
    }
    assert_eq!(inner::State::initial()[0].successors()[0].state.x, 1);
}
