//! Every system of `examples/`, through every engine that takes it, and through SPIN.
#![cfg(all(feature = "loom", feature = "symbolic"))]

mod catalogue;
#[path = "../common/engines.rs"]
mod engines;
#[path = "../common/spin.rs"]
mod spin;

use std::collections::BTreeSet;
use std::fs;

use catalogue::Example;

/// The systems with time bounds or stamps, which neither the symbolic engine nor Promela has.
const EXPLICIT_ONLY: [&str; 7] = ["Bakery", "Fischer", "AnyFischer", "Milestones", "TimedMutex", "Counter", "Reporter"];

/// The system with `u32` counters, which Promela lacks and whose diagrams are slow to build. `NarrowTicket` stands for it.
const WIDE: &str = "TicketLock";

#[test]
fn no_example_is_left_out() {
    let mut declared = BTreeSet::new();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap() {
        let path = entry.unwrap().path();
        let (file, text) = (path.file_stem().unwrap().to_string_lossy(), fs::read_to_string(&path).unwrap());
        let heads = text.lines().filter_map(|line| line.trim().trim_start_matches("pub ").strip_prefix("system "));
        declared.extend(heads.map(|head| format!("{file}::{}", head.split([' ', '<']).next().unwrap())));
    }
    let listed: BTreeSet<_> = catalogue::all().iter().map(|each| format!("{}::{}", each.file, each.system)).collect();
    assert!(declared == listed, "add these to tests/examples/catalogue.rs: {:?}", &declared - &listed);
}

#[test]
fn traces_replay_and_reductions_change_no_verdict() {
    let is_reduced = |Example { checker, .. }: &Example| {
        let report = engines::run_and_replay(checker);
        let is_unlike_rust = |warning: &String| !warning.contains(" never ");
        assert!(!report.is_ok() || !report.warnings().iter().any(is_unlike_rust), "{report}");
        engines::assert_reductions_agree(checker, &report)
    };
    assert!(catalogue::all().into_iter().filter(is_reduced).count() > 10);
}

#[test]
fn the_symbolic_engine_agrees() {
    for Example { system, checker, .. } in catalogue::all().into_iter().filter(|each| each.system != WIDE) {
        assert_eq!(engines::assert_symbolic_agrees(&checker), !EXPLICIT_ONLY.contains(&system), "{system}");
    }
}

/// Most of the time goes to the C compiler, so two run at once.
#[test]
#[ignore = "needs SPIN"]
fn spin_agrees() {
    let open = std::sync::Mutex::new(catalogue::all().into_iter().enumerate());
    let next = || open.lock().unwrap().next();
    let work = || {
        // The variants of a system share its name, and each needs a folder of its own.
        while let Some((number, Example { file, system, checker })) = next() {
            let is_exported = spin::assert_spin_agrees(&format!("{file}-{system}-{number}"), checker);
            assert_eq!(is_exported, !EXPLICIT_ONLY.contains(&system) && system != WIDE, "{system}");
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(work);
        work();
    });
}
