//! Both engines on the benchmark systems.

use fds_core::prelude::*;

use crate::common::agree;

#[path = "../scale/systems.rs"]
mod systems;

use systems::*;

#[test]
fn engines_agree_on_the_filter_lock() {
    agree(Filter::<3>::checker());
}

#[test]
fn engines_agree_on_szymanskis_lock() {
    agree(Szymanski::<3>::checker());
}

#[test]
fn engines_agree_on_a_queue_lock() {
    agree(Mcs::<2>::checker());
}

#[test]
fn engines_agree_on_philosophers() {
    agree(Philosophers::<4>::checker());
}

#[test]
fn a_count_of_millions_is_exact() {
    let report = Philosophers::<11>::checker().only(["mutex"]).engine(Engine::Symbolic).run();
    assert!(report.holds("mutex"), "{report}");
    assert_eq!(report.states(), 7_881_195);
}

#[test]
fn a_queue_of_three_has_the_same_count() {
    let [explicit, symbolic] =
        [Engine::Explicit, Engine::Symbolic].map(|engine| Mcs::<3>::checker().reduce(false).engine(engine).run());
    symbolic.assert_ok();
    assert_eq!(symbolic.states(), explicit.states());
}

#[test]
fn limits_end_the_search_without_a_verdict() {
    let large = || Filter::<9>::checker().engine(Engine::Symbolic);
    let timed = large().time_limit(std::time::Duration::from_millis(100));
    for (checker, limit) in [
        (timed, "time limit"),
        (large().memory_limit(1 << 20), "memory limit"),
        (large().memory_limit(1), "memory limit"),
    ] {
        let report = checker.run();
        for name in ["mutex", "access", "deadlock", "assertions"] {
            crate::common::unknown_because(&report, name, limit);
        }
    }
}
