//! Names the statements whose splitting into single accesses breaks a property, by splitting each alone.

use std::collections::BTreeSet;

use super::checker;
use crate::decide::Question;
use crate::methods::loom::Loom;
use crate::methods::loom::program::{ThreadedSystem, split};
use crate::program::instance::Instance;
use crate::program::ir::{Claim, SourceId};
use crate::report::{Report, Trace};

/// A sentence for each property that the split program violates and the whole one does not.
pub(super) fn notes(settings: &Loom, system: &ThreadedSystem, report: &Report, questions: &[Question]) -> Vec<String> {
    let (whole, statements) = (&system.whole, system.split_statements());
    let name = |question: Question| question.name(&whole.program);
    let broken: Vec<_> = questions.iter().copied().filter(|&q| report.violated(name(q))).collect();
    let line = |id: SourceId| (whole.program.source(id).line, whole.program.source(id).column);
    let asked = [broken.as_slice(), &[Question::Assertions]].concat();
    let check = |only: Option<SourceId>| {
        let program = split(&whole.program, |id| only.is_some_and(|only| line(only) == line(id))).ok()?;
        let instance = Instance::within(whole.with_program(program), &system.budget).ok()?;
        Some(checker::check(settings, &system.budget, &instance, &asked, &|_| false).report)
    };
    let is_reachable = |question: Question| matches!(question.claim(&whole.program), Some(Claim::Reachable(_)));
    let unsplit = (!broken.is_empty() && !statements.is_empty()).then(|| check(None)).flatten();
    let held =
        |question: &Question| !is_reachable(*question) && unsplit.as_ref().is_some_and(|r| r.holds(name(*question)));
    let needs_atomicity: Vec<_> = broken.iter().copied().filter(held).collect();
    if needs_atomicity.is_empty() {
        return Vec::new();
    }
    let alone: Vec<_> = statements.iter().map(|&statement| (statement, check(Some(statement)))).collect();
    let note = |question: Question| {
        let breaks = |report: &Option<Report>| report.as_ref().is_some_and(|report| report.violated(name(question)));
        let mut culprits: Vec<_> = alone.iter().filter(|(_, report)| breaks(report)).map(|(id, _)| *id).collect();
        if culprits.is_empty() {
            let steps = report.trace(name(question)).map_or(&[][..], Trace::steps);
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
    needs_atomicity.into_iter().map(note).collect()
}
