//! The result of every check, and the forms in which people read it. Nothing here knows how a system was written.
//!
//! Start at [`Report`], then read `verdict` and `trace`. `text`, `steps` and `style` print a report. `json` is its
//! stored form, which `html` embeds in the trace page.

mod html;
pub(crate) mod json;
mod steps;
mod style;
mod text;
mod time;
mod trace;
mod verdict;

use std::fmt;

pub(crate) use json::Listing;
use style::Look;
pub use time::Time;
pub use trace::{Change, Position, Snapshot, StaleRead, Step, Trace};
pub use verdict::Verdict;
pub(crate) use verdict::{Fault, Reason, StopReason};

/// One property's result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The property's name.
    pub name: String,
    /// The property's verdict.
    pub verdict: Verdict,
    /// Whether the property was checked. One that was left aside, as liveness is by loom, is `Unknown` and does not
    /// fail `assert_ok`.
    pub checked: bool,
    /// The property's counterexample or witness.
    pub trace: Option<Trace>,
    /// The exact worst case of a `bounded` or `deadline` property.
    pub bound: Option<u64>,
    /// A few words more, such as which instance fails.
    pub detail: Option<String>,
    /// The reason behind an `Unknown`.
    pub(crate) reason: Option<Reason>,
}

/// The verdicts of one check, with their traces and scope. `Display` and `Debug` both print it for people, without
/// colour; `{:#}` prints long traces whole.
#[derive(Clone)]
pub struct Report {
    pub(crate) title: String,
    /// The system's name without its parameters.
    pub(crate) name: String,
    pub(crate) listing: Listing,
    pub(crate) findings: Vec<Finding>,
    pub(crate) states: u128,
    pub(crate) executions: Option<u64>,
    pub(crate) scope: Vec<(&'static str, String)>,
    pub(crate) warnings: Vec<String>,
    pub(crate) caveats: Caveats,
}

/// What a check under weak memory has left out, for code that builds on its report.
#[derive(Clone, Debug, Default)]
pub(crate) struct Caveats {
    /// The longest history bound that left out some stale read, if any did.
    pub(crate) history_bound: Option<usize>,
    /// The load buffering races, each as the front end's numbers for its load and its write.
    pub(crate) buffering_races: Vec<(usize, usize)>,
    /// Whether the search for those could not even cover the runs with few preemptions.
    pub(crate) is_buffering_unknown: bool,
}

impl Report {
    /// Panics, printing the report, unless every property that was checked holds.
    #[track_caller]
    pub fn assert_ok(&self) {
        assert!(self.is_ok(), "\n{}", self.text(Look::for_stream(&std::io::stderr())));
    }

    /// Prints the report, in colour if standard output is a terminal and `NO_COLOR` is not set.
    pub fn print(&self) {
        println!("{}", self.text(Look::for_stream(&std::io::stdout())));
    }

    /// Whether every property that was checked holds.
    pub fn is_ok(&self) -> bool {
        self.findings.iter().all(|finding| !finding.checked || finding.verdict == Verdict::Holds)
    }

    /// Every property's result.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// One property's result. Like every method that takes a name, it panics if the system has no such property.
    #[track_caller]
    pub fn finding(&self, name: &str) -> &Finding {
        let Some(finding) = self.findings.iter().find(|finding| finding.name == name) else {
            let names: Vec<_> = self.findings.iter().map(|finding| finding.name.as_str()).collect();
            panic!("`{}` has no property `{name}`; it has: {}", self.name, names.join(", "));
        };
        finding
    }

    /// A property's verdict.
    #[track_caller]
    pub fn verdict(&self, name: &str) -> Verdict {
        self.finding(name).verdict.clone()
    }

    /// Whether a property holds.
    #[track_caller]
    pub fn holds(&self, name: &str) -> bool {
        self.finding(name).verdict == Verdict::Holds
    }

    /// Whether a property is violated.
    #[track_caller]
    pub fn violated(&self, name: &str) -> bool {
        self.finding(name).verdict == Verdict::Violated
    }

    /// Whether the check could not tell, or did not try.
    #[track_caller]
    pub fn unknown(&self, name: &str) -> bool {
        matches!(self.finding(name).verdict, Verdict::Unknown(_))
    }

    /// A property's counterexample, or its witness.
    #[track_caller]
    pub fn trace(&self, name: &str) -> Option<&Trace> {
        self.finding(name).trace.as_ref()
    }

    /// The exact worst case of a `bounded` or `deadline` property; `None` if there is none.
    #[track_caller]
    pub fn bound(&self, name: &str) -> Option<u64> {
        self.finding(name).bound
    }

    /// The distinct states explored. With `reduce(false)` and a complete search, those are the reachable states.
    pub fn states(&self) -> u128 {
        self.states
    }

    /// The executions that loom ran; `None` for any other kind of check.
    pub fn executions(&self) -> Option<u64> {
        self.executions
    }

    /// What the verdicts are relative to, as pairs of a topic and a text: the memory model, the fairness, any bound.
    pub fn scope(&self) -> impl Iterator<Item = (&str, &str)> {
        self.scope.iter().map(|(topic, text)| (*topic, text.as_str()))
    }

    /// Signs that the model is not what its author meant, such as a step that is never taken.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
