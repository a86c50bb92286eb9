use fds_core::prelude::*;

use crate::symmetry::Mcs;

#[test]
fn random_runs_find_a_fault_in_a_system_too_large_to_finish() {
    let report = Mcs::<20, 1>::checker().simulate(7, 20, 300);
    assert!(report.violated("mutex") && report.unknown("access"), "{report}");
}

#[test]
fn random_runs_never_say_holds() {
    let report = Mcs::<2, 0>::checker().simulate(7, 20, 300);
    assert!(report.findings().iter().all(|finding| matches!(finding.verdict, Verdict::Unknown(_))), "{report}");
}

#[test]
fn the_seed_decides_the_runs() {
    let trace = |seed, threads| Mcs::<6, 1>::checker().threads(threads).simulate(seed, 5, 500).trace("mutex").cloned();
    assert!(trace(1, 1).is_some());
    assert_eq!(trace(1, 1), trace(1, 2));
    assert_ne!(trace(1, 1), trace(2, 1));
}
