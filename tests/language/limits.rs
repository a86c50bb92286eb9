//! Systems near the macro's limits still run, on a test thread's small stack.

use fds_core::prelude::*;

use crate::{fault_after, states, steps};

/// Calls `$then!` with the tokens repeated 2ⁿ times, for n marks.
macro_rules! doubled {
    ($then:ident [] $($tokens:tt)*) => { $then!($($tokens)*) };
    ($then:ident [$_:tt $($marks:tt)*] $($tokens:tt)*) => { doubled!($then [$($marks)*] $($tokens)* $($tokens)*) };
}

#[test]
fn a_long_process_runs() {
    macro_rules! process {
        ($($body:tt)*) => { check! { shared x: bool = false; process P { $($body)* } } };
    }
    assert_eq!(states(doubled!(process [* * * * * * * *] x = !x;)), 257);
}

#[test]
fn a_long_atomic_block_does_not_blow_up() {
    macro_rules! block {
        ($($body:tt)*) => {
            check! { shared x: 0..3 = 0; process P { atomic { $($body)* } } reachable end: x == 128 % 3; }
        };
    }
    assert_eq!(steps(doubled!(block [* * * * * * *] if x == 2 { x = 0; } else { x += 1; })), 1);
}

#[test]
fn a_long_conjunction_is_not_deep() {
    macro_rules! property {
        ($($terms:tt)*) => { check! { shared x: bool = true; process P {} invariant all: $($terms)* x; } };
    }
    assert_eq!(states(doubled!(property [* * * * * * * * *] x &&)), 1);
}

#[test]
fn the_deepest_step_runs() {
    macro_rules! matching {
        ($($arms:tt)*) => {
            check! {
                shared x: 0..3 = 0;
                process P { match x { $($arms)* _ => {} } }
                process Q { match x { $($arms)* _ => x = match x { $($arms)* _ => 1 } } }
                reachable end: P.done() && x == 1;
            }
        };
    }
    assert_eq!(steps(doubled!(matching [* * * * * *] 2 => return, 2 => return, )), 3);
}

system! {
    system Vast<const FORM: u8> {
        shared n: u32 = 0;
        process P {
            match FORM {
                0 => { n = any(0..1 << 25); }
                1 => { assert!(forall(0..1 << 25, |j| j + n >= 0)); }
                _ => { atomic { while n < 1 << 21 { n += 1; } } }
            }
        }
        invariant small: n < 1 << 30;
    }
}

#[track_caller]
fn assert_limited(report: &Report, names: &[&str]) {
    for name in names {
        let is_limit = matches!(report.verdict(name), Verdict::Unknown(why) if why.contains("a limit of the checker"));
        assert!(is_limit, "`{name}` should meet a limit:\n{report}");
    }
}

#[test]
fn a_step_too_large_to_follow_is_no_violation() {
    for report in [Vast::<0>::check(), Vast::<1>::check(), Vast::<2>::check()] {
        assert_limited(&report, &["assertions", "small", "deadlock"]);
    }
}

#[test]
fn every_engine_owns_up_to_a_step_too_large() {
    system! {
        system Plain { shared n: 0..2 = 0; process P { n = any(0..1 << 25) % 2; } }
        system Weak { shared n: 0..2 = 0; process P { n.store(any(0..1 << 25) % 2, Relaxed); } }
        system Timed { shared n: 0..2 = 0; process P { #[within(1..=2)] n = any(0..1 << 25) % 2; } }
    }
    let mut reports = vec![Weak::check(), Timed::check(), Plain::refines::<Plain>().run()];
    #[cfg(feature = "symbolic")]
    reports.push(Plain::checker().engine(Engine::Symbolic).run());
    #[cfg(feature = "loom")]
    reports.push(Plain::loom().run());
    reports.push(Plain::check());
    reports.iter().for_each(|report| assert_limited(report, &["assertions"]));
}

#[test]
fn a_property_too_large_to_evaluate_is_no_violation() {
    let report = check! {
        shared n: 0..2 = 0;
        invariant wide: forall(0..1 << 25, |j| j + n >= 0);
        inductive kept: forall(0..1 << 25, |j| j + n >= 0);
    };
    assert_limited(&report, &["assertions", "wide", "kept"]);
}

#[test]
fn induction_does_not_hold_past_a_limit() {
    system! {
        system Hidden {
            shared n: 0..3 = 0;
            process P { if n == 1 { n = any(0..1 << 25) % 3; } }
            inductive low: n < 2;
        }
    }
    assert_limited(&Hidden::check(), &["low"]);
    #[cfg(feature = "symbolic")]
    assert_limited(&Hidden::checker().engine(Engine::Symbolic).run(), &["low"]);
}

#[test]
fn a_loop_that_never_ends_within_its_step_is_a_fault() {
    assert_eq!(
        fault_after(check! { shared n: 0..4 = 1; process P { atomic { while n != 0 { n = (n + 2) % 4; } } } }),
        1
    );
}
