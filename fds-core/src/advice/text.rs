//! Advice as text.

use std::fmt;

use super::{Advice, OrderingChange, Recommendation};
use crate::report::Verdict;

impl fmt::Display for OrderingChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, line, text, from, .. } = self;
        let which = if self.on_failure { "on failure, " } else { "" };
        match self.to {
            Some(to) => write!(f, "{file}:{line}  {text}  {which}{from:?} -> {to:?}"),
            None => write!(f, "{file}:{line}  {text}  remove it"),
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.report.title)?;
        match &self.recommendation {
            Recommendation::Strengthen => writeln!(f, "fails as written, and passes with these stronger orderings:")?,
            Recommendation::Weaken => writeln!(f, "passes as written, and with all these weaker orderings together:")?,
            Recommendation::Keep => writeln!(f, "passes as written, and no ordering can be weaker.")?,
            Recommendation::Unknown(reason) => return writeln!(f, "no advice: {reason}"),
            Recommendation::FixTheLogic => {
                let failed = self.names(|verdict| *verdict == Verdict::Violated);
                writeln!(f, "no ordering helps: even with SeqCst everywhere it violates {failed}.")?;
                return write!(f, "Mend that first, or leave it out with `.only([..])`.\n\n{}", self.report);
            }
        }
        self.changes.iter().try_for_each(|change| writeln!(f, "  {change}"))?;
        if self.recommendation == Recommendation::Weaken {
            let threads: Vec<_> = self.threads.iter().map(usize::to_string).collect();
            writeln!(
                f,
                "This is known only for {} threads. More threads may need stronger orderings.",
                threads.join(" and ")
            )?;
        }
        writeln!(f, "Scope, after {} checks:", self.checks)?;
        writeln!(f, "  properties: {}", self.names(|verdict| *verdict == Verdict::Holds))?;
        self.report.scope().try_for_each(|(topic, text)| writeln!(f, "  {topic}: {text}"))?;
        self.report.warnings().iter().try_for_each(|warning| writeln!(f, "  warning: {warning}"))?;
        if self.undecided > 0 {
            writeln!(f, "  warning: {} checks could not tell, so weaker orderings may do too", self.undecided)?;
        }
        if !self.protects_data && self.recommendation == Recommendation::Weaken {
            writeln!(f, "  warning: the system has no `critical` and no `data`, so no ordering is kept to guard any")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Advice {
    /// The properties whose verdict passes the test.
    fn names(&self, test: impl Fn(&Verdict) -> bool) -> String {
        let findings = self.report.findings().iter().filter(|finding| test(&finding.verdict));
        findings.map(|finding| format!("`{}`", finding.name)).collect::<Vec<_>>().join(", ")
    }
}
