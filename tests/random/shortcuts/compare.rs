//! Checks one system with and without shortcuts, and compares the verdicts.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use fds_core::Checker;
use fds_core::prelude::*;

use crate::loaded::{Loaded, load};

/// How often each thing happened. It shows that the comparisons were not empty.
pub type Tally = BTreeMap<String, usize>;

/// The words by which a report's scope shows that a shortcut was taken.
pub const SHORTCUTS: [&str; 5] = ["no bound", "local steps", "spin counts", "counters kept", "symmetry"];

/// The histories with which the unreduced search tries to match a violation that the default one cannot reach.
const DEEPER: [usize; 3] = [4, 8, 32];

/// Panics if a shortcut changes a verdict. The system's counters have the type `WIDE`.
///
/// A check that reaches the limit says `Unknown` of what it has not found, and that is compared with nothing.
pub fn examine(text: &str, limit: Duration, rng: &mut Rng, tally: &mut Tally) {
    let checker = || Loaded::checker().threads(1).time_limit(limit);
    let is_wide = text.contains("WIDE") && rng.u8(..3) != 0;
    let width = if is_wide { "u32" } else { "0..4" };
    lower(text, width);
    let (reduced, plain) = (checker().run(), checker().reduce(false).run());
    compare(&format!("{width}, the defaults"), &reduced, &plain, &checker, tally);

    // A history switches the proof off, and a single property leaves more steps and variables unobserved.
    compare(&format!("{width}, a history"), &checker().history(2).run(), &plain, &checker, tally);
    let names: Vec<_> = plain.findings().iter().map(|finding| &finding.name).collect();
    for name in rng.choose_multiple(names, 2) {
        compare(&format!("{width}, only {name}"), &checker().only([name]).run(), &plain, &checker, tally);
    }
    // A proof speaks of every history.
    if says(&reduced, "no bound") && is_finished(&plain) {
        let deep = checker().reduce(false).history(DEEPER[0]).run();
        refute(&format!("{width}, a deep history"), &reduced, &deep, |_| true);
    }
    if is_wide && !is_finished(&plain) {
        let bounded = || checker().rounds(2);
        let few_rounds = bounded().reduce(false).run();
        compare("u32, two rounds", &bounded().run(), &few_rounds, &bounded, tally);
        refute("u32, against two rounds", &reduced, &few_rounds, |name| ["mutex", "data_race"].contains(&name));
        // Only a narrow twin can show an endless run. It is no witness if a wrap may have misled one of its threads.
        if text.contains("mutex") {
            lower(text, "0..8");
            let twin = checker().reduce(false).history(1).run();
            let is_safe =
                twin.holds("mutex") && twin.holds("deadlock") && !text.contains(" < ") && !text.contains("= t");
            refute("u32, against a narrow twin", &reduced, &twin, |name| is_safe && name == "progress");
        }
    }
}

fn lower(text: &str, width: &str) {
    load(&fds_random::lowered(&text.replace("WIDE", width)).expect("it compiles at any width"), &[]);
}

fn is_finished(report: &Report) -> bool {
    report.findings().iter().all(|finding| !report.unknown(&finding.name))
}

fn says(report: &Report, words: &str) -> bool {
    report.scope().any(|(topic, text)| topic.contains(words) || text.contains(words))
}

/// Panics if one of the chosen properties holds though the unreduced search has a counterexample.
fn refute(how: &str, reduced: &Report, plain: &Report, is_chosen: impl Fn(&str) -> bool) {
    for name in reduced.findings().iter().map(|finding| &finding.name).filter(|name| is_chosen(name)) {
        let is_wrong =
            reduced.holds(name) && plain.findings().iter().any(|other| other.name == *name) && plain.violated(name);
        assert!(!is_wrong, "with {how}, `{name}` wrongly holds:\n{reduced}\nwithout shortcuts:\n{plain}");
    }
}

/// Demands the same verdicts, but for a violation that needs a longer history. `checker` has the options of both.
fn compare(how: &str, reduced: &Report, plain: &Report, checker: &dyn Fn() -> Checker, tally: &mut Tally) {
    refute(how, reduced, plain, |_| true);
    let mut note = |what: String| *tally.entry(what).or_default() += 1;
    for name in reduced.findings().iter().map(|finding| &finding.name) {
        let kind = name.trim_end_matches(|last: char| last.is_ascii_digit());
        if reduced.violated(name) && plain.holds(name) {
            let mut deeper = DEEPER.iter().map(|&history| checker().reduce(false).history(history).run());
            assert!(deeper.any(|deep| !deep.holds(name)), "with {how}, `{name}` is wrongly violated:\n{reduced}");
            note("needs a longer history".to_owned());
        } else if reduced.unknown(name) || plain.unknown(name) {
            note("not compared".to_owned());
        } else {
            note(format!("{kind} {}", if reduced.holds(name) { "holds" } else { "violated" }));
        }
    }
    SHORTCUTS.into_iter().filter(|words| says(reduced, words)).for_each(|words| note(words.to_owned()));
}
