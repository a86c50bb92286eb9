//! The papers' case studies are proved with no hints.

use fds_core::prelude::*;

use crate::common::*;
use crate::paper_systems::*;
use crate::{flat, reason};

#[test]
fn mux_sem() {
    MuxSem::for_all_n().assert_ok();
}

#[test]
fn terminate() {
    Terminate::for_all_n().assert_ok();
}

#[test]
fn szymanski() {
    Szymanski::for_all_n().assert_ok();
}

#[test]
fn bakery() {
    Bakery::for_all_n().assert_ok();
    assert_eq!(Bakery::<4>::checker().reduce(false).run().states(), 472);
}

#[test]
fn burns_excludes_but_starves() {
    let report = Burns::for_all_n_checker().only(["mutex", "deadlock", "access"]).run();
    expect(&report, &["mutex", "deadlock"], &["access"]);
}

#[test]
fn a_weak_semaphore_starves() {
    let report = WeakSem::for_all_n();
    expect(&report, &["mutex", "progress"], &["access"]);
}

#[test]
fn a_fault_that_needs_four_processes() {
    let report = BreaksAtFour::for_all_n();
    expect(&report, &[], &["few"]);
    assert_eq!(steps(&report, "few"), 4);
}

#[test]
fn the_report_names_the_method_its_states_and_the_derived_fairness() {
    let report = MuxSem::for_all_n();
    let text = flat(&report.to_string());
    assert!(
        text.contains("`access` by counter abstraction (cutoff 1, one process tracked): 17 abstract states"),
        "{text}"
    );
    assert!(text.contains("for `progress`, justice at cs; compassion at want; from/to compassion"), "{text}");
    assert_eq!(report.states(), 7 + 17);
}

#[test]
fn a_violation_is_shown_for_the_least_n() {
    let report = BreaksAtFour::for_all_n();
    assert_eq!(report.finding("few").detail.as_deref(), Some("with N = 4"));
    assert_eq!(report.trace("few").unwrap().start().positions.len(), 4);
}

#[test]
fn waiting_in_the_bakery_needs_the_processes_before_and_after_counted_apart() {
    let abstraction = Bakery::for_all_n_checker().abstraction("access").unwrap();
    assert_eq!(
        abstraction.method(),
        "counter abstraction (cutoff 1, one process tracked, split by order, least by stamp)"
    );
}

#[test]
fn the_abstract_system_can_be_read_and_drawn() {
    let abstraction = MuxSem::for_all_n_checker().abstraction("mutex").unwrap();
    assert_eq!((abstraction.states().len(), abstraction.edges().len()), (7, 16));
    assert_eq!(abstraction.states().iter().filter(|state| state.is_initial).count(), 1);
    assert!(abstraction.to_string().contains("y = false; 1+ P at want; 1 P at cs"));
    assert!(abstraction.fairness().iter().any(|line| line.starts_with("justice: if `release y`")));
    assert_eq!(abstraction.to_dot().unwrap().matches(" -> ").count(), 16);
    assert_eq!(abstraction.to_dot().unwrap().matches("peripheries=2").count(), 1);
    assert!(abstraction.edges().iter().any(|edge| edge.process == "P at cs" && edge.text == "release y"));
    assert_eq!(format!("{abstraction:?}").matches("  -> s").count(), 16);

    let large = Szymanski::for_all_n_checker().abstraction("access").unwrap();
    assert!(large.to_dot().unwrap_err().to_string().contains("a graph may have 500"));
}

#[test]
fn the_abstract_system_checks_as_an_ordinary_one() {
    let safety = Burns::for_all_n_checker().abstraction("mutex").unwrap();
    assert_eq!(safety.states().len(), 131);
    assert_eq!(safety.method(), "two-process abstraction");
    assert!(safety.states()[0].description.contains("flag[a] = false; flag[b] = false"));
    assert!(safety.edges().iter().any(|edge| edge.process == "P[b]" && edge.text == "critical"));
    safety.checker().run().assert_ok();
    MuxSem::for_all_n_checker().abstraction("access").unwrap().checker().run().assert_ok();
    Bakery::for_all_n_checker().abstraction("access").unwrap().checker().run().assert_ok();

    let starving = WeakSem::for_all_n_checker().abstraction("access").unwrap().checker().run();
    assert!(starving.violated("access") && starving.trace("access").unwrap().loop_start().is_some());
}

#[test]
fn the_builder_has_the_options_of_a_checker() {
    let selected = WeakSem::for_all_n_checker().only(["mutex"]).run();
    selected.assert_ok();
    assert!(!selected.finding("access").checked);

    let stopped = WeakSem::for_all_n_checker().fail_fast(true).run();
    assert!(stopped.violated("access") && stopped.unknown("mutex"));

    let starved = Szymanski::for_all_n_checker().memory_limit(1).run();
    assert!(reason(&starved, "mutex").contains("memory limit"));
    let late = Szymanski::for_all_n_checker().time_limit(std::time::Duration::ZERO).run();
    assert!(late.unknown("mutex"));

    WeakSem::for_all_n_checker().rounds(1).run().assert_ok();
}
