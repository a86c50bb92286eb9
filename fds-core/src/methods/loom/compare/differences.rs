//! Finds where loom and the checker differ, and gives each difference its likely cause.

use super::checker::Checked;
use super::{Difference, text};
use crate::decide::Question;
use crate::methods::loom::Loom;
use crate::methods::loom::model::Findings;
use crate::methods::loom::program::ThreadedSystem;
use crate::report::{Finding, Report, Trace, Verdict};

const WHY_THE_CHECKER_LACKS: &str =
    "the checker should allow all that loom does, so this is likely a fault in loom or in fds";

/// What each side has found.
pub(super) struct Sides<'a> {
    pub(super) settings: &'a Loom,
    pub(super) system: &'a ThreadedSystem,
    pub(super) loom: &'a Report,
    pub(super) findings: &'a Findings,
    pub(super) checked: &'a Checked,
}

impl Sides<'_> {
    /// How the verdicts on a question differ. Two `Unknown`s do not, nor does the `Unknown` of an unfinished comparison.
    pub(super) fn verdicts(&self, question: Question, is_complete: bool) -> Option<Difference> {
        let name = question.name(self.system.program());
        let (loom, checker) = (self.loom.finding(name), self.checked.report.finding(name));
        let reason = |finding: &Finding| finding.reason.clone().filter(|_| finding.checked);
        let unknown = reason(loom).or(reason(checker));
        let is_undecided = |finding: &Finding| matches!(finding.verdict, Verdict::Unknown(_));
        let is_same = loom.verdict == checker.verdict || (is_undecided(loom) && is_undecided(checker));
        if is_same || (unknown.is_some() && !is_complete) || (!loom.checked && checker.verdict == Verdict::Violated) {
            return None;
        }
        let trace = checker.trace.clone().or(loom.trace.clone());
        let cause = match (unknown, &checker.trace) {
            (Some(reason), _) => reason.to_string(),
            (None, Some(trace)) => self.why_loom_lacks(trace, question == Question::DataRace),
            (None, None) => WHY_THE_CHECKER_LACKS.to_owned(),
        };
        let (loom_says, checker_says) = (text::word(loom), text::word(checker));
        let what = format!("`{name}`: loom says {loom_says}, the checker says {checker_says}");
        let is_expected = !loom.checked && self.system.is_weak() && checker.verdict == Verdict::Holds;
        Some(Difference { what, cause, trace, breaks_agreement: !is_expected, is_unfinished: false })
    }

    /// The outcomes that one side has and the other lacks, though it finished.
    pub(super) fn outcomes(&self, loom_finished: bool, checker_finished: bool) -> Vec<Difference> {
        let (loom, checker) = (&self.findings.outcomes, &self.checked.outcomes);
        let invented = loom.iter().filter(|(outcome, _)| checker_finished && !checker.contains_key(*outcome));
        let invented = invented.map(|(outcome, witness)| Difference {
            what: format!("only loom ends with {}", self.system.show_outcome(outcome)),
            cause: WHY_THE_CHECKER_LACKS.to_owned(),
            trace: witness.trace(&self.system.instance).ok(),
            breaks_agreement: true,
            is_unfinished: false,
        });
        let missed = checker.iter().filter(|(outcome, _)| loom_finished && !loom.contains_key(*outcome));
        let missed = missed.map(|(outcome, trace)| Difference {
            what: format!("only the checker ends with {}", self.system.show_outcome(outcome)),
            cause: trace
                .as_ref()
                .map_or_else(|| "its run does not replay".to_owned(), |t| self.why_loom_lacks(t, false)),
            trace: trace.clone(),
            breaks_agreement: !self.system.is_weak(),
            is_unfinished: false,
        });
        invented.chain(missed).collect()
    }

    fn why_loom_lacks(&self, trace: &Trace, is_race: bool) -> String {
        let stale = trace.steps().iter().enumerate().find_map(|(at, step)| Some((at + 1, step.stale.first()?)));
        match (self.settings.preemptions, stale) {
            (Some(bound), _) => format!("the run may need more preemptions than the bound of {bound}"),
            (None, Some((step, read))) => format!(
                "step {step} reads a stale `{}`; under loom, a SeqCst load, a failed compare-exchange and a load in a \
                 rule or `atomic` block always see the newest value, and stores take effect in the order in which \
                 they run",
                read.variable
            ),
            (None, None) if is_race && self.system.is_weak() => {
                "loom orders more than C++20 does: an acquire fence also synchronises with a value that the thread \
                 only overwrote, and SeqCst fences synchronise with each other"
                    .to_owned()
            }
            (None, None) if self.system.is_weak() => {
                "the run needs stores to take effect in another order than they run in, which loom does not try"
                    .to_owned()
            }
            (None, None) => "with SeqCst alone loom should show every run, so this is likely a fault in fds".to_owned(),
        }
    }
}
