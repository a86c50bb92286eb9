//! fds as a program to measure: the benchmark runs itself, so that each check has a process of its own.

use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use fds_core::prelude::*;

use crate::locks::{FutexMutex, TicketLock};
use crate::measure::{CHILD, Job, run};
use crate::systems::{Filter, Mcs, Philosophers, Szymanski};
use crate::tools::Case;

/// In place of a property: `mutex` with reductions on.
pub const REDUCED: &str = "reduced";

/// In place of a property: every one, with the default options.
pub const ALL: &str = "all";

/// Checks one property, and `deadlock` as the peers do, with reductions off.
pub fn job(optimised: bool, case: Case, property: &str, threads: usize) -> Job {
    let arguments = format!("{CHILD} {} {} {property} {threads}", case.system, case.n);
    Job { program: program(optimised), arguments, success: ("states", &[]) }
}

/// Times every property of a system with 54 states.
pub fn latency(optimised: bool) -> Job {
    Job { program: program(optimised), arguments: CHILD.to_owned(), success: ("µs", &[]) }
}

fn program(optimised: bool) -> PathBuf {
    if optimised {
        return std::env::current_exe().expect("the benchmark's own path");
    }
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["test", "--no-run", "--bench", "peers", "--message-format", "json"]);
    // Whatever this workspace prefers for its own tests, a user's default is measured.
    for package in ["fds", "fds-core"] {
        cargo.args(["--config", &format!("profile.dev.package.{package}.opt-level = 0")]);
    }
    let messages = run(cargo.current_dir(env!("CARGO_MANIFEST_DIR")));
    let executable = |line| Some(serde_json::from_str::<serde_json::Value>(line).ok()?["executable"].as_str()?.into());
    messages.lines().rev().find_map(executable).expect("cargo names what it built")
}

pub fn main(arguments: &[String]) {
    let [system, n, property, threads] = arguments else { return time_small_checks() };
    let checker = match (system.as_str(), n.as_str()) {
        ("filter", "5") => Filter::<5>::checker(),
        ("szymanski", "8") => Szymanski::<8>::checker(),
        ("szymanski", "9") => Szymanski::<9>::checker(),
        ("mcs", "6") => Mcs::<6>::checker(),
        ("mcs", "9") => Mcs::<9>::checker(),
        ("futex", "3") => FutexMutex::<3>::checker(),
        ("futex", "4") => FutexMutex::<4>::checker(),
        ("futex", "5") => FutexMutex::<5>::checker(),
        ("ticket", "4") => TicketLock::<4>::checker(),
        ("philosophers", "11") => Philosophers::<11>::checker(),
        ("philosophers", "12") => Philosophers::<12>::checker(),
        ("philosophers", "13") => Philosophers::<13>::checker(),
        ("philosophers", "14") => Philosophers::<14>::checker(),
        _ => panic!("{system} {n} is not compiled in"),
    };
    let threads = threads.parse().expect("a number of threads");
    let checker = match property.as_str() {
        ALL => checker,
        REDUCED => checker.only(["mutex", "deadlock"]),
        _ => checker.only([property, "deadlock"]).reduce(false),
    };
    let report = checker.threads(threads).run();
    if n == "14" {
        println!("{}", if report.unknown(property) { "cut short" } else { "complete" });
    } else {
        report.assert_ok();
    }
    println!("{} states", report.states());
}

fn time_small_checks() {
    let time = |_| {
        let started = Instant::now();
        Filter::<2>::check().assert_ok();
        started.elapsed().as_micros()
    };
    let mut times: Vec<_> = (0..200).map(time).collect();
    times[1..].sort_unstable();
    println!("{} µs | {} µs", times[0], times[100]);
}
