//! A report as text: a line for each property, failures first; the scope; warnings; then the counterexamples.

use std::fmt;

use anstyle::Style;

use super::style::{BAD, DOUBTFUL, GOOD, HEADING, Look, QUIET, counted, hanging, indented, padded, width};
use super::{Finding, Reason, Report, Verdict};

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Holds => f.write_str("holds"),
            Self::Violated => f.write_str("violated"),
            Self::Unknown(reason) => write!(f, "unknown: {reason}"),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(Look::plain(f.alternate())))
    }
}

/// The kinds of line, in the order in which they are listed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Violated,
    Unknown,
    Holds,
    NotChecked,
}

impl Status {
    fn of(finding: &Finding) -> Self {
        match finding.verdict {
            Verdict::Violated => Self::Violated,
            Verdict::Holds => Self::Holds,
            Verdict::Unknown(_) if finding.checked => Self::Unknown,
            Verdict::Unknown(_) => Self::NotChecked,
        }
    }

    fn word(self) -> (&'static str, Style) {
        match self {
            Self::Violated => ("VIOLATED", BAD),
            Self::Unknown => ("UNKNOWN", DOUBTFUL),
            Self::Holds => ("holds", GOOD),
            Self::NotChecked => ("not checked", QUIET),
        }
    }
}

impl Report {
    /// The properties that were asked about, failures first.
    pub(super) fn listed(&self) -> Vec<&Finding> {
        let is_selected = |finding: &&Finding| finding.reason != Some(Reason::NotSelected);
        let mut findings: Vec<_> = self.findings.iter().filter(is_selected).collect();
        findings.sort_by_key(|finding| Status::of(finding));
        findings
    }

    pub(super) fn text(&self, look: Look) -> String {
        let findings = self.listed();
        let explored = if self.states == 0 { String::new() } else { format!(" ({})", counted(self.states, "state")) };
        let mut text = format!(
            "{}{explored}\n\n",
            look.paint(
                HEADING,
                &format!("{}: {}", self.title, summary(&findings, self.caveats.history_bound.is_some()))
            )
        );

        let word_width = findings.iter().map(|finding| Status::of(finding).word().0.len()).max().unwrap_or(0);
        let name_width = findings.iter().map(|finding| width(&finding.name)).max().unwrap_or(0);
        for finding in &findings {
            let (word, style) = Status::of(finding).word();
            let head =
                format!("  {}  {}  ", padded(&look.paint(style, word), word_width), padded(&finding.name, name_width));
            text += &hanging(&head, &remarks(finding));
        }

        text += if self.scope.is_empty() && self.warnings.is_empty() { "" } else { "\n" };
        for (topic, said) in &self.scope {
            text += &hanging(&look.paint(QUIET, &format!("  {topic}: ")), said);
        }
        for warning in &self.warnings {
            text += &hanging(&format!("  {} ", look.paint(DOUBTFUL, "warning:")), warning);
        }
        text + &counterexamples(&findings, look) + &long_reasons(&findings, look)
    }
}

fn summary(findings: &[&Finding], is_bounded: bool) -> String {
    let count = |status| findings.iter().filter(|finding| Status::of(finding) == status).count();
    if count(Status::Violated) + count(Status::Unknown) == 0 {
        let all = if count(Status::NotChecked) == 0 { "every property holds" } else { "every property checked holds" };
        return format!("{all}{}", if is_bounded { ", but the history bound was hit" } else { "" });
    }
    let holding = if count(Status::Holds) == 1 { "holds" } else { "hold" };
    let parts = [(Status::Violated, "violated"), (Status::Unknown, "unknown"), (Status::Holds, holding)];
    let parts = parts
        .iter()
        .filter(|(status, _)| count(*status) > 0)
        .map(|(status, word)| format!("{} {word}", count(*status)));
    parts.collect::<Vec<_>>().join(", ")
}

/// What follows a property's name.
fn remarks(finding: &Finding) -> String {
    let reason = match &finding.verdict {
        Verdict::Unknown(reason) => {
            Some(reason.split_once('\n').map_or(reason.clone(), |(first, _)| format!("{first} see below")))
        }
        _ => None,
    };
    let said_already = finding.detail.as_ref().is_some_and(|detail| detail.contains("worst case"));
    let bound = finding.bound.filter(|_| !said_already).map(|bound| format!("the worst case is {bound}"));
    [reason, finding.detail.clone(), bound].into_iter().flatten().collect::<Vec<_>>().join("; ")
}

fn counterexamples(findings: &[&Finding], look: Look) -> String {
    let mut text = String::new();
    for finding in findings.iter().filter(|finding| finding.verdict != Verdict::Holds) {
        let Some(trace) = &finding.trace else { continue };
        let kind = if finding.verdict == Verdict::Violated { "Counterexample to" } else { "A run that bears on" };
        let length = match trace.loop_start {
            Some(start) if start < trace.len() => {
                format!("{}, then a loop of {}", counted(start as u128, "step"), trace.len() - start)
            }
            _ => counted(trace.len() as u128, "step"),
        };
        let heading = look.paint(HEADING, &format!("{kind} `{}`", finding.name));
        text += &format!("\n{heading} ({length})\n\n{}", trace.text(look));
    }
    text
}

/// What follows the first line of each reason, such as an abstract run.
fn long_reasons(findings: &[&Finding], look: Look) -> String {
    let mut text = String::new();
    for finding in findings {
        let Verdict::Unknown(reason) = &finding.verdict else { continue };
        let Some((_, rest)) = reason.split_once('\n') else { continue };
        text += &format!("\n{}\n\n", look.paint(HEADING, &format!("Why `{}` is unknown", finding.name)));
        text.extend(rest.lines().map(indented));
    }
    text
}
