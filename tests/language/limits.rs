//! Systems near the macro's limits still run, on a test thread's small stack.

use crate::{states, steps};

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
