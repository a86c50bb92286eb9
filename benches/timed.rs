//! Times Fischer's lock: `cargo bench --bench timed`.

#[path = "../examples/fischer.rs"]
#[allow(dead_code, reason = "the example's `main` is not run here")]
mod fischer;

use std::time::Instant;

use fds_core::Checker;
use fds_core::prelude::*;
use fischer::Fischer;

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
