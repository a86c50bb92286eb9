//! A comparison as text: the verdicts and the outcomes in two columns, then each difference.

use std::collections::BTreeSet;
use std::fmt;

use super::{Comparison, Difference};
use crate::report::{Finding, Verdict};

/// The most outcomes that both sides have, and the most traces, that are printed without `{:#}`.
const MAX_SHOWN: usize = 12;

pub(super) fn word(finding: &Finding) -> &'static str {
    match finding.verdict {
        Verdict::Holds => "holds",
        Verdict::Violated => "violated",
        Verdict::Unknown(_) if finding.checked => "unknown",
        Verdict::Unknown(_) => "not reached",
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let most = if f.alternate() { usize::MAX } else { MAX_SHOWN };
        let result = match self.differences.iter().any(|difference| difference.breaks_agreement) {
            true => "loom and the checker DISAGREE",
            false if self.agrees() => "loom and the checker agree",
            false => "the comparison is UNFINISHED",
        };
        writeln!(f, "{}: {result}\n", self.loom.title)?;
        row(f, "loom", "checker", "property")?;
        for name in &self.properties {
            row(f, word(self.loom.finding(name)), word(self.checker.finding(name)), name)?;
        }
        writeln!(f)?;
        self.write_outcomes(f, most)?;
        writeln!(f, "\n  checker: {} states", self.checker.states())?;
        self.loom.scope().try_for_each(|(topic, text)| writeln!(f, "  {topic}: {text}"))?;
        self.notes.iter().try_for_each(|note| writeln!(f, "\n{note}"))?;
        let mut differences: Vec<_> = self.differences.iter().collect();
        differences.sort_by_key(|difference| (!difference.is_unfinished, !difference.breaks_agreement));
        differences.iter().take(most).try_for_each(|difference| write!(f, "\n{difference}"))?;
        match differences.len().saturating_sub(most) {
            0 => Ok(()),
            more => writeln!(f, "\n… and {more} more differences, which `{{:#}}` prints"),
        }
    }
}

impl Comparison {
    fn write_outcomes(&self, f: &mut fmt::Formatter<'_>, most: usize) -> fmt::Result {
        let (loom, checker) = (BTreeSet::from_iter(&self.loom_outcomes), BTreeSet::from_iter(&self.checker_outcomes));
        let mark = |has: bool| if has { "yes" } else { "no" };
        row(f, "loom", "checker", "final outcome")?;
        loom.intersection(&checker).take(most).try_for_each(|outcome| row(f, "yes", "yes", outcome))?;
        match loom.intersection(&checker).count().saturating_sub(most) {
            0 if loom.is_empty() && checker.is_empty() => row(f, "", "", "(none)")?,
            0 => {}
            more => row(f, "yes", "yes", &format!("… and {more} more"))?,
        }
        let mut one_sided = loom.symmetric_difference(&checker);
        one_sided.try_for_each(|outcome| row(f, mark(loom.contains(outcome)), mark(checker.contains(outcome)), outcome))
    }
}

fn row(f: &mut fmt::Formatter<'_>, loom: &str, checker: &str, what: &str) -> fmt::Result {
    writeln!(f, "  {loom:11}  {checker:11}  {what}")
}

impl fmt::Debug for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_unfinished {
            return writeln!(f, "Unfinished: {}: {}.", self.what, self.cause);
        }
        let kind = if self.breaks_agreement { "Disagreement" } else { "Allowed difference" };
        writeln!(f, "{kind}: {}.\nLikely cause: {}.", self.what, self.cause)?;
        self.trace.iter().try_for_each(|trace| write!(f, "\n{trace}"))
    }
}
