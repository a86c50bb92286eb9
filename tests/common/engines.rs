//! Assertions that two ways of checking one system do not contradict each other.
#![allow(dead_code, reason = "each test target uses some")]

use fds_core::Checker;
use fds_core::prelude::*;

#[path = "../symbolic/common.rs"]
#[allow(unused_imports, reason = "it has more than is needed here")]
mod symbolic;

/// Runs a check, and asserts that each of its traces replays to the same verdict.
#[track_caller]
pub fn run_and_replay(checker: &Checker) -> Report {
    let report = checker.clone().run();
    assert_replays(checker, &report);
    report
}

/// Asserts that no verdict was withheld because its run did not replay.
#[track_caller]
pub fn assert_no_false_run(report: &Report) {
    let is_false =
        |verdict: &Verdict| matches!(verdict, Verdict::Unknown(reason) if reason.contains("does not replay"));
    assert!(!report.findings().iter().any(|finding| is_false(&finding.verdict)), "a run does not replay:\n{report}");
}

#[track_caller]
pub fn assert_replays(checker: &Checker, report: &Report) {
    assert_no_false_run(report);
    let saved = report.to_json();
    // A step that breaks induction need not be reachable.
    let is_induction = |detail: &String| detail.starts_with("not kept by") || detail.starts_with("fails at the start");
    for finding in report.findings().iter().filter(|each| each.trace.is_some() && !each.detail.iter().any(is_induction))
    {
        let name = &finding.name;
        let replay = checker.clone().replay(&saved, name).unwrap_or_else(|error| panic!("`{name}`: {error}\n{report}"));
        // One witness does not settle every instance, and a replay does not judge deadlines or clocks.
        let may_be_open = finding.verdict == Verdict::Holds || report.scope().any(|(topic, _)| topic == "time");
        let is_same = replay.verdict(name) == finding.verdict || (may_be_open && replay.unknown(name));
        assert!(is_same, "`{name}` replays to another verdict:\n{report}\n{replay}");
    }
}

/// Asserts that no property holds in one report and is violated in the other.
#[track_caller]
pub fn assert_compatible(what: &str, one: &Report, other: &Report) {
    for name in one.findings().iter().map(|finding| &finding.name) {
        let is_open = one.unknown(name) || other.unknown(name);
        assert!(is_open || one.verdict(name) == other.verdict(name), "{what} changes `{name}`:\n{one}\n{other}");
    }
}

/// Asserts that each property, checked alone and with reductions, gets the verdict that it has in the unreduced report.
/// Returns whether a reduction left out any state.
#[track_caller]
pub fn assert_reductions_agree(checker: &Checker, plain: &Report) -> bool {
    let is_safety = |name: &&String| plain.trace(name).is_none_or(|trace| trace.loop_start().is_none());
    let names = plain.findings().iter().filter(|finding| finding.checked).map(|finding| &finding.name);
    let mut is_smaller = false;
    for name in names.filter(is_safety) {
        let reduced = run_and_replay(&checker.clone().reduce(true).only([name]));
        for name in [name, "assertions"] {
            assert!(reduced.verdict(name) == plain.verdict(name), "reductions change `{name}`:\n{plain}\n{reduced}");
        }
        is_smaller |=
            reduced.holds("assertions") && reduced.holds(name) && (1..plain.states()).contains(&reduced.states());
    }
    is_smaller
}

/// Asserts that the symbolic engine, in both directions, says what the explicit one does. Returns false if it does not
/// take the system.
#[track_caller]
pub fn assert_symbolic_agrees(checker: &Checker) -> bool {
    let checker = checker.clone().memory(Memory::SeqCst);
    let probe = checker.clone().engine(Engine::Symbolic).backward(true).only(["assertions"]).run();
    assert_no_false_run(&probe);
    if !probe.unknown("assertions") {
        assert_replays(&checker, &symbolic::agree(checker.clone()));
    }
    !probe.unknown("assertions")
}
