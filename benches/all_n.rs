//! Times `for_all_n()` on the papers' systems, and prints the table of `docs/all-n.md`.
//!
//! Run it with `cargo bench --bench all_n`. A time is the least of several runs of the whole call.

#[path = "../tests/all_n/paper_systems.rs"]
mod systems;

use std::time::{Duration, Instant};

use fds_core::prelude::*;
use systems::*;

const RUNS: usize = 9;

fn row(name: &str, check: fn() -> Report) {
    let time = |_| {
        let start = Instant::now();
        drop(check());
        start.elapsed()
    };
    let least = (0..RUNS).map(time).min().unwrap_or(Duration::ZERO);
    let report = check();
    let named = |verdict: Verdict| {
        let findings = report.findings().iter().filter(|finding| finding.verdict == verdict);
        findings.map(|finding| format!("`{}`", finding.name)).collect::<Vec<_>>().join(", ")
    };
    assert!(report.findings().iter().all(|finding| !report.unknown(&finding.name)), "{report}");
    let (proved, violated, milliseconds) = (named(Verdict::Holds), named(Verdict::Violated), least.as_secs_f64() * 1e3);
    println!("| {name} | {proved} | {violated} | {} | {milliseconds:.1} ms |", report.states());
}

fn main() {
    println!("| System | Proved | Violated | Abstract states | Time |\n| --- | --- | --- | ---: | ---: |");
    row("MuxSem", MuxSem::for_all_n);
    row("WeakSem", WeakSem::for_all_n);
    row("Terminate", Terminate::for_all_n);
    row("Szymanski", Szymanski::for_all_n);
    row("Bakery", Bakery::for_all_n);
    row("Burns", || Burns::for_all_n_checker().only(["mutex", "deadlock", "access"]).run());
    row("BreaksAtFour", BreaksAtFour::for_all_n);
}
