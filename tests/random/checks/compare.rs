//! The comparisons that a random system is put through.

use std::time::Duration;

use fds_core::prelude::*;

use crate::Subject;
use crate::campaign::Tally;
use crate::engines::*;
use crate::systems::oracle::{Graph, Judgement};
use crate::systems::setting;

/// It gets the report of [`Subject::checker`], and panics on a contradiction.
type Check = fn(&Subject, &Report, &mut Tally);

pub const CHECKS: [(&str, Check); 10] = [
    ("oracle", oracle),
    ("replay", replay),
    ("settings", settings),
    ("reductions", reductions),
    ("symbolic", symbolic),
    ("weak", weak),
    ("strong", strong),
    ("loom", loom),
    ("all_n", all_n),
    ("spin", spin),
];

/// For the searches whose size the oracle has not vouched for. One that is cut short contradicts nothing.
fn patience() -> Duration {
    Duration::from_secs(setting("FDS_RANDOM_SECONDS", 2))
}

fn oracle(subject: &Subject, plain: &Report, tally: &mut Tally) {
    let graph = Graph::explore(&subject.tree, subject.flavour.largest_size(), usize::MAX / 4).expect("no limit");
    for Judgement { name, holds, steps } in graph.judge() {
        let verdict = (!plain.unknown(&name)).then(|| plain.holds(&name));
        assert!(verdict == holds, "by the oracle, `{name}` is {holds:?}:\n{plain}");
        // A `reachable` with a binder has a witness for each instance.
        let is_one_run =
            subject.tree.properties.iter().all(|p| p.name != name || p.binder.is_none() || holds == Some(false));
        let length = plain.trace(&name).map(Trace::len);
        assert!(
            steps.is_none() || !is_one_run || steps == length,
            "by the oracle, `{name}` takes {steps:?} steps:\n{plain}"
        );
    }
    let is_exact = graph.has_exact_count();
    assert!(
        !is_exact || plain.states() == graph.states() as u128,
        "the oracle has {} states:\n{plain}",
        graph.states()
    );
    tally.note("exact count", is_exact);
}

fn replay(subject: &Subject, plain: &Report, _: &mut Tally) {
    assert_replays(&subject.checker(), plain);
}

/// Threads change nothing at all. Searches that stop early find nothing false.
fn settings(subject: &Subject, plain: &Report, _: &mut Tally) {
    let parallel = subject.checker().threads(2).run();
    assert!(parallel.to_json() == plain.to_json(), "threads change the report:\n{plain}\n{parallel}");
    for (what, early) in
        [("fail_fast", subject.checker().fail_fast(true).run()), ("simulate", subject.checker().simulate(1, 4, 20))]
    {
        assert_no_false_run(&early);
        assert_compatible(what, plain, &early);
    }
}

fn reductions(subject: &Subject, plain: &Report, tally: &mut Tally) {
    tally.note("reduced", assert_reductions_agree(&subject.checker(), plain));
}

fn symbolic(subject: &Subject, _: &Report, tally: &mut Tally) {
    tally.note("symbolic", assert_symbolic_agrees(&subject.sized(2)));
}

/// Every interleaving is a run of weak memory too.
fn weak(subject: &Subject, plain: &Report, tally: &mut Tally) {
    let checker = subject.checker().memory(Memory::AsWritten).history(1);
    let weak = checker.clone().time_limit(patience()).run();
    assert_replays(&checker, &weak);
    for finding in plain.findings().iter().filter(|finding| finding.trace.is_some() && !weak.unknown(&finding.name)) {
        assert!(
            weak.verdict(&finding.name) == finding.verdict,
            "weak memory loses `{}`:\n{plain}\n{weak}",
            finding.name
        );
    }
    tally.note("weak", weak.states() > plain.states());
}

/// Where every access is `SeqCst`, weak memory lets no process see anything new, and its own way of finding races finds
/// the same. Properties of states may differ, as its steps need not be in the order in which they take effect.
fn strong(subject: &Subject, _: &Report, _: &mut Tally) {
    let checker = subject.nominally_weak().only(["data_race"]);
    let weak = checker.clone().time_limit(patience()).run();
    assert_replays(&checker, &weak);
    assert_compatible("the weak-memory engine", &checker.memory(Memory::SeqCst).run(), &weak);
}

fn loom(subject: &Subject, _: &Report, tally: &mut Tally) {
    for memory in [Memory::SeqCst, Memory::AsWritten] {
        let comparison =
            subject.loom().rounds(1).memory(memory).max_steps(40).max_executions(400).time_limit(patience()).compare();
        let is_open =
            |what: &str| ["did not finish", "loom cannot run", "says unknown"].iter().any(|words| what.contains(words));
        let is_contradicted = comparison.differences().iter().any(|each| each.breaks_agreement && !is_open(&each.what));
        assert!(!is_contradicted, "\n{comparison}");
        assert_no_false_run(comparison.loom());
        tally.note("loom", comparison.agrees());
    }
}

/// A proof is not refuted for a small `N`, and a counterexample is one for the `N` that it shows.
fn all_n(subject: &Subject, _: &Report, tally: &mut Tally) {
    let general = subject.for_all_n().memory(Memory::SeqCst).threads(1).time_limit(patience()).run();
    assert_no_false_run(&general);
    let singles = subject.tree.processes.iter().filter(|process| !process.is_family).count();
    for size in 2..=4 {
        let sized = subject.sized(size).threads(2).time_limit(patience()).run();
        for finding in general.findings() {
            let is_shown = finding.trace.iter().any(|trace| trace.start().positions.len() == singles + size as usize);
            let is_claimed = finding.verdict == Verdict::Holds || is_shown;
            let is_same = sized.unknown(&finding.name) || sized.verdict(&finding.name) == finding.verdict;
            assert!(is_same || !is_claimed, "N = {size} contradicts `{}`:\n{general}\n{sized}", finding.name);
        }
    }
    let declared = subject.tree.properties.iter();
    declared.for_each(|property| tally.note("proved for all N", general.holds(&property.name)));
}

fn spin(subject: &Subject, _: &Report, tally: &mut Tally) {
    tally.note("exported", crate::spin::assert_spin_agrees(&subject.tree.name, subject.sized(2)));
}
