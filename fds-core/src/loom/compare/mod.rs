//! Sets loom's answers beside the checker's, for the same program.

mod checker;
mod text;

use std::collections::BTreeSet;

use checker::Checked;

use super::Loom;
use super::model::Findings;
use super::program::{Subject, split};
use crate::decide::AFTER_FAULT;
use crate::instance::Instance;
use crate::ir::{SourceId, Value};
use crate::job::Question;
use crate::report::{Finding, Report, Verdict};
use crate::trace::Trace;

/// What loom and the checker say about one bounded program. `Display` and `Debug` print the two side by side.
///
/// They agree when their verdicts are the same and, with `SeqCst` alone, so are their final outcomes. With weaker
/// orderings loom's outcomes must be among the checker's. An outcome is the values of all `shared`, `data` and
/// `local` variables once every process is done.
#[derive(Clone)]
pub struct Comparison {
    loom: Report,
    checker: Report,
    /// The names of the properties that were compared.
    properties: Vec<String>,
    loom_outcomes: Vec<String>,
    checker_outcomes: Vec<String>,
    differences: Vec<Difference>,
    notes: Vec<String>,
}

/// One thing on which loom and the checker differ.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// What each side says.
    pub what: String,
    /// Its likely cause.
    pub cause: String,
    /// A run that one side has and the other lacks.
    pub trace: Option<Trace>,
    /// False for a weak behaviour that loom is not expected to show.
    pub breaks_agreement: bool,
}

impl Comparison {
    /// Panics, printing the comparison, unless the two agree. They may agree that a property is violated.
    #[track_caller]
    pub fn assert_agree(&self) {
        assert!(self.agrees(), "\n{self}");
    }

    /// Whether the two agree. They do not if either could not finish.
    pub fn agrees(&self) -> bool {
        self.differences.iter().all(|difference| !difference.breaks_agreement)
    }

    /// Prints the comparison.
    pub fn print(&self) {
        println!("{self}");
    }

    /// Loom's report.
    pub fn loom(&self) -> &Report {
        &self.loom
    }

    /// The checker's report, on the program that loom ran.
    pub fn checker(&self) -> &Report {
        &self.checker
    }

    /// Loom's final outcomes, such as `x = 1, A.r = 0`.
    pub fn loom_outcomes(&self) -> &[String] {
        &self.loom_outcomes
    }

    /// The checker's final outcomes.
    pub fn checker_outcomes(&self) -> &[String] {
        &self.checker_outcomes
    }

    /// Where the two differ.
    pub fn differences(&self) -> &[Difference] {
        &self.differences
    }

    /// A sentence for each property that holds only because a statement with several accesses is one step.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

pub(super) fn compare(settings: &Loom, selected: &[Question]) -> Comparison {
    let questions: Vec<_> = selected.iter().copied().filter(|&question| settings.judges(question)).collect();
    let properties = questions.iter().map(|question| question.name(&settings.model.program).to_owned()).collect();
    let subject = match Subject::new(&settings.model, &settings.options) {
        Ok(subject) => subject,
        Err(invalid) => {
            let report = settings.refusal(selected, &invalid);
            let differences = vec![unfinished("loom cannot run the system", &invalid.reason)];
            let (loom_outcomes, checker_outcomes, notes) = Default::default();
            return Comparison {
                loom: report.clone(),
                checker: report,
                properties,
                loom_outcomes,
                checker_outcomes,
                differences,
                notes,
            };
        }
    };
    let (loom, findings, cut) = settings.explore(&subject, selected, true);
    let wants_trace = |outcome: &[Value]| cut.is_none() && !findings.outcomes.contains_key(outcome);
    let checked = checker::check(settings, &subject.instance, &questions, &wants_trace);
    let sides = Sides { settings, subject: &subject, loom: &loom, findings: &findings, checked: &checked };

    let mut differences = Vec::new();
    differences.extend(cut.iter().map(|reason| unfinished("loom did not finish", reason)));
    differences.extend(checked.cut.iter().map(|reason| unfinished("the checker did not finish", reason)));
    let is_complete = differences.is_empty();
    differences.extend(questions.iter().filter_map(|&question| sides.verdicts(question, is_complete)));
    differences.extend(sides.outcomes(cut.is_none(), checked.cut.is_none()));
    let notes = sides.fragile(&questions);
    let show = |outcome: &Vec<Value>| subject.show_outcome(outcome);
    let loom_outcomes = findings.outcomes.keys().map(show).collect();
    let checker_outcomes = checked.outcomes.keys().map(show).collect();
    Comparison { loom, checker: checked.report, properties, loom_outcomes, checker_outcomes, differences, notes }
}

fn unfinished(what: &str, reason: &str) -> Difference {
    Difference { what: what.to_owned(), cause: reason.to_owned(), trace: None, breaks_agreement: true }
}

struct Sides<'a> {
    settings: &'a Loom,
    subject: &'a Subject,
    loom: &'a Report,
    findings: &'a Findings,
    checked: &'a Checked,
}

impl Sides<'_> {
    /// Where one side did not finish, its `Unknown`s are no further difference.
    fn verdicts(&self, question: Question, is_complete: bool) -> Option<Difference> {
        let name = question.name(self.subject.program());
        let (loom, checker) = (self.loom.finding(name), self.checked.report.finding(name));
        let reason = |finding: &Finding| match &finding.verdict {
            Verdict::Unknown(reason) if finding.checked => Some(reason.clone()),
            _ => None,
        };
        let unknown = reason(loom).or(reason(checker));
        let is_same = loom.verdict == checker.verdict && unknown.as_ref().is_none_or(|reason| reason == AFTER_FAULT);
        if is_same || (unknown.is_some() && !is_complete) || (!loom.checked && checker.verdict == Verdict::Violated) {
            return None;
        }
        let trace = checker.trace.clone().or(loom.trace.clone());
        let cause = match (unknown, &checker.trace) {
            (Some(reason), _) => reason,
            (None, Some(trace)) => self.why_loom_lacks(trace, question == Question::DataRace),
            (None, None) => WHY_THE_CHECKER_LACKS.to_owned(),
        };
        let (loom_says, checker_says) = (text::word(loom), text::word(checker));
        let what = format!("`{name}`: loom says {loom_says}, the checker says {checker_says}");
        let is_expected = !loom.checked && self.subject.is_weak() && checker.verdict == Verdict::Holds;
        Some(Difference { what, cause, trace, breaks_agreement: !is_expected })
    }

    fn outcomes(&self, loom_finished: bool, checker_finished: bool) -> Vec<Difference> {
        let (loom, checker) = (&self.findings.outcomes, &self.checked.outcomes);
        let invented = loom.iter().filter(|(outcome, _)| checker_finished && !checker.contains_key(*outcome));
        let invented = invented.map(|(outcome, witness)| Difference {
            what: format!("only loom ends with {}", self.subject.show_outcome(outcome)),
            cause: WHY_THE_CHECKER_LACKS.to_owned(),
            trace: witness.trace(&self.subject.instance).ok(),
            breaks_agreement: true,
        });
        let missed = checker.iter().filter(|(outcome, _)| loom_finished && !loom.contains_key(*outcome));
        let missed = missed.map(|(outcome, trace)| Difference {
            what: format!("only the checker ends with {}", self.subject.show_outcome(outcome)),
            cause: trace
                .as_ref()
                .map_or_else(|| "its run does not replay".to_owned(), |t| self.why_loom_lacks(t, false)),
            trace: trace.clone(),
            breaks_agreement: !self.subject.is_weak(),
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
            (None, None) if is_race && self.subject.is_weak() => {
                "loom orders more than C++20 does: an acquire fence also synchronises with a value that the thread \
                 only overwrote, and SeqCst fences synchronise with each other"
                    .to_owned()
            }
            (None, None) if self.subject.is_weak() => {
                "the run needs stores to take effect in another order than they run in, which loom does not try"
                    .to_owned()
            }
            (None, None) => "with SeqCst alone loom should show every run, so this is likely a fault in fds".to_owned(),
        }
    }

    /// Names the statements whose splitting breaks a property.
    fn fragile(&self, questions: &[Question]) -> Vec<String> {
        let (whole, statements) = (&self.subject.whole, self.subject.split_statements());
        let name = |question: Question| question.name(&whole.program);
        let broken: Vec<_> = questions.iter().copied().filter(|&q| self.checked.report.violated(name(q))).collect();
        let line = |id: SourceId| (whole.program.source(id).line, whole.program.source(id).column);
        let asked = [broken.as_slice(), &[Question::Assertions]].concat();
        let check = |only: Option<SourceId>| {
            let program = split(&whole.program, |id| only.is_some_and(|only| line(only) == line(id))).ok()?;
            let instance = Instance::new(whole.with_program(program)).ok()?;
            Some(checker::check(self.settings, &instance, &asked, &|_| false).report)
        };
        let is_reachable =
            |question: Question| question.claim(&whole.program).is_some_and(|c| c.keyword() == "reachable");
        let unsplit = (!broken.is_empty() && !statements.is_empty()).then(|| check(None)).flatten();
        let held = |question: &Question| {
            !is_reachable(*question) && unsplit.as_ref().is_some_and(|r| r.holds(name(*question)))
        };
        let fragile: Vec<_> = broken.iter().copied().filter(held).collect();
        if fragile.is_empty() {
            return Vec::new();
        }
        let alone: Vec<_> = statements.iter().map(|&statement| (statement, check(Some(statement)))).collect();
        let note = |question: Question| {
            let breaks =
                |report: &Option<Report>| report.as_ref().is_some_and(|report| report.violated(name(question)));
            let mut culprits: Vec<_> = alone.iter().filter(|(_, report)| breaks(report)).map(|(id, _)| *id).collect();
            if culprits.is_empty() {
                let steps = self.checked.report.trace(name(question)).map_or(&[][..], Trace::steps);
                let lines: BTreeSet<_> = steps.iter().map(|step| step.line).collect();
                culprits = statements.iter().copied().filter(|&id| lines.contains(&line(id).0)).collect();
            }
            let cited: Vec<_> = culprits.iter().map(|&id| whole.program.cite(id)).collect();
            let verb = if cited.len() == 1 { "is one step" } else { "are one step each" };
            format!(
                "`{}` holds in `check()` only because {} {verb}. Real threads make one access at a time, and then it \
                 is violated.",
                name(question),
                cited.join(" and ")
            )
        };
        fragile.into_iter().map(note).collect()
    }
}

const WHY_THE_CHECKER_LACKS: &str =
    "the checker should allow all that loom does, so this is likely a fault in loom or in fds";
