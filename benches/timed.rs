//! Times Fischer's lock: `cargo bench --bench timed`.

use std::time::Instant;

use fds_core::Checker;
use fds_core::prelude::*;

system! {
    system Fischer<const N: usize, const A: usize, const B: usize, const C: usize> {
        shared x: Option<0..N> = None;
        process P[i in 0..N] {
            locations idle, test, set, check, leave_try, cs, reset, leave_exit;
            #[fair(none)]
            output ask(i) at idle { goto test; }
            #[within(0..=A)]
            rule look at test { if x.is_none() { goto set; } }
            #[within(0..=A)]
            rule claim at set { x = Some(i); goto check; }
            #[within(B..=C)]
            rule confirm at check { if x == Some(i) { goto leave_try; } else { goto test; } }
            #[within(0..=A)]
            output crit(i) at leave_try { goto cs; }
            output exit(i) at cs { goto reset; }
            #[within(0..=A)]
            rule clear at reset { x = None; goto leave_exit; }
            #[within(0..=A)]
            output rem(i) at leave_exit { goto idle; }
        }
        invariant mutex: count(0..N, |j| P[j].at(cs)) <= 1;
        deadline entry:
            exists(0..N, |j| P[j].at(test..=leave_try)) => exists(0..N, |j| P[j].at(cs)) within 5 * A + 2 * C;
    }
}

fn measure(name: &str, property: &str, checker: Checker) {
    let started = Instant::now();
    let report = checker.only([property]).run();
    let seconds = started.elapsed().as_secs_f64();
    report.assert_ok();
    println!("{name:44} {property:6} {:>9} states {seconds:>7.2} s", report.states());
}

fn main() {
    measure("Fischer, 8 processes", "mutex", Fischer::<8, 1, 2, 3>::checker());
    measure(
        "Fischer, 8 processes, constants near 10^9",
        "mutex",
        Fischer::<8, 999_999_937, 2_000_000_011, 3_000_000_019>::checker(),
    );
    measure("Fischer, 8 processes", "entry", Fischer::<8, 1, 2, 3>::checker());
    measure("Fischer, 6 processes, reduce(false)", "mutex", Fischer::<6, 1, 2, 3>::checker().reduce(false));
}
