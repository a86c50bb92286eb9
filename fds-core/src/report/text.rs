//! Reports and traces as text.

use std::fmt;

use super::{Finding, NOT_SELECTED, Report, Verdict};
use crate::trace::{Step, Trace};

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
        let selected =
            |finding: &&Finding| !matches!(&finding.verdict, Verdict::Unknown(reason) if reason == NOT_SELECTED);
        let mut findings: Vec<_> = self.findings.iter().filter(selected).collect();
        findings.sort_by_key(|finding| status(finding));
        writeln!(f, "{}: {} states", self.title, self.states)?;
        for finding in &findings {
            let reason = match &finding.verdict {
                Verdict::Unknown(reason) => Some(reason.clone()),
                _ => None,
            };
            let words = [reason, finding.detail.clone(), finding.bound.map(|bound| format!("worst case {bound}"))];
            let words: String = words.into_iter().flatten().map(|words| format!("  {words}")).collect();
            writeln!(f, "  {:11} {}{words}", status(finding).1, finding.name)?;
        }
        self.scope.iter().try_for_each(|(topic, text)| writeln!(f, "  {topic}: {text}"))?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "  warning: {warning}"))?;
        for finding in findings.iter().filter(|finding| finding.verdict != Verdict::Holds) {
            if let Some(trace) = &finding.trace {
                write!(f, "\nCounterexample to `{}`:\n{trace}", finding.name)?;
            }
        }
        Ok(())
    }
}

fn status(finding: &Finding) -> (u8, &'static str) {
    match finding.verdict {
        Verdict::Violated => (0, "VIOLATED"),
        Verdict::Unknown(_) if finding.checked => (1, "UNKNOWN"),
        Verdict::Holds => (2, "holds"),
        Verdict::Unknown(_) => (3, "not checked"),
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<_> = self.start.variables.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        writeln!(f, "  start: {}", values.join(", "))?;
        for (position, step) in self.steps.iter().enumerate() {
            if self.loop_start == Some(position) {
                writeln!(f, "  -- the steps below repeat for ever --")?;
            }
            writeln!(f, "  {:>3}  {}", position + 1, line(step))?;
        }
        if self.loop_start == Some(self.len()) {
            writeln!(f, "  -- nothing more happens --")?;
        }
        self.explanation.iter().try_for_each(|line| writeln!(f, "  {line}"))
    }
}

fn line(step: &Step) -> String {
    let label = step.label.as_ref().map(|label| format!("{label}: ")).unwrap_or_default();
    let changes = step.changes.iter().map(|change| format!("{} = {}", change.variable, change.new));
    let effects: Vec<_> = changes.chain(step.notes.clone()).chain(step.failure.clone()).collect();
    format!("{}  {label}{}  {}:{}  {}", step.process, step.text, step.file, step.line, effects.join(", "))
}
