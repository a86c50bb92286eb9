//! Random systems, on which the oracle and all the engines must agree. `docs/testing.md` says how to run more.

mod campaign;
mod compare;
mod compiled;
#[path = "../../common/engines.rs"]
mod engines;
mod loaded;
#[path = "../../common/spin.rs"]
mod spin;
mod subject;
#[path = "../systems/mod.rs"]
mod systems;

use campaign::Campaign;
use subject::Subject;
use systems::Flavour;

/// What every flavour is put through.
const USUAL: [&str; 6] = ["oracle", "replay", "settings", "reductions", "symbolic", "strong"];

const SAFETY: [&str; 3] = ["invariant", "reachable", "deadlock"];
const LIVENESS: [&str; 2] = ["response", "ltl"];

#[test]
fn textbook_statements() {
    let tally = Campaign::new(Flavour::Textbook, 16).run(&USUAL);
    tally.has_both_verdicts(&SAFETY).has_both_verdicts(&LIVENESS).has(&["exact count", "symbolic"]);
}

#[test]
fn atomics_and_futexes() {
    let tally = Campaign::new(Flavour::Threads, 12).run(&[&USUAL[..], &["weak", "loom"]].concat());
    tally.has_both_verdicts(&SAFETY).has_both_verdicts(&["data_race", "response"]).has(&["symbolic", "weak", "loom"]);
}

#[test]
fn rules_and_actions() {
    let tally = Campaign::new(Flavour::Rules, 12).run(&USUAL);
    tally.has_both_verdicts(&SAFETY).has_both_verdicts(&LIVENESS).has(&["exact count", "symbolic"]);
}

#[test]
fn symmetric_families() {
    let tally = Campaign::new(Flavour::Symmetric, 8).run(&[&USUAL[..], &["all_n"]].concat());
    tally.has_both_verdicts(&["invariant", "reachable", "response"]).has(&["reduced", "proved for all N"]);
}

#[test]
fn ordered_families() {
    let tally = Campaign::new(Flavour::Ordered, 8).run(&[&USUAL[..], &["all_n"]].concat());
    tally.has_both_verdicts(&SAFETY).has(&["proved for all N"]);
}

#[test]
fn time_bounds() {
    let tally = Campaign::new(Flavour::Timed, 12).run(&USUAL);
    tally.has_both_verdicts(&SAFETY).has_both_verdicts(&["deadline"]).has(&["exact count"]);
}

#[test]
#[ignore = "needs SPIN"]
fn spin_agrees() {
    for flavour in [Flavour::Textbook, Flavour::Threads, Flavour::Rules, Flavour::Ordered] {
        Campaign::new(flavour, 2).run(&["spin"]).has(&["exported"]);
    }
}

/// The first system of this seed has `any` in three nested loops.
#[test]
fn a_system_with_astronomically_many_choices_is_passed_over() {
    let system = systems::system(Flavour::Rules, 7000);
    assert!(!system.to_string().contains("for v31 in ((-1)..1).rev()"));
}
