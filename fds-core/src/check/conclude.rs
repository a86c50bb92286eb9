//! The lines of a report's scope that every engine would say alike.

use std::collections::BTreeSet;

use super::Verdict;
use crate::check::decide::NO_FAIR_RUN;
use crate::check::job::{Answer, Outcome, Question};
use crate::options::Options;
use crate::program::ir::{ActionUse, Direction, Fairness, Program, Step, StepKind};

/// The engine's own lines, and a default for each topic that it left out.
pub(super) fn complete(program: &Program, options: &Options, outcome: &Outcome) -> Vec<(&'static str, String)> {
    let needs_fairness = |question: Question| {
        question == Question::Feasibility || question.claim(program).is_some_and(|claim| claim.is_liveness())
    };
    let is_judged = |answer: &Answer| !matches!(&answer.verdict, Verdict::Unknown(reason) if reason != NO_FAIR_RUN);
    let about_fair_runs =
        outcome.answers.iter().any(|(question, answer)| is_judged(answer) && needs_fairness(*question));
    let is_seq_cst = program.first_weak_ordering().is_none();
    let defaults = [
        ("memory", is_seq_cst.then(|| "every access is SeqCst".to_owned())),
        ("memory", (options.memory == crate::Memory::SeqCst).then(|| "every ordering is treated as SeqCst".to_owned())),
        ("fairness", about_fair_runs.then(|| fairness(program, options))),
        ("rounds", options.rounds.map(|rounds| format!("at most {rounds} for each process"))),
    ];
    let mut scope = outcome.scope.clone();
    for (topic, text) in defaults {
        scope.extend(text.filter(|_| scope.iter().all(|(said, _)| *said != topic)).map(|text| (topic, text)));
    }
    scope
}

/// Which runs count: what is owed to steps, then what is declared, then what time and weak memory add.
fn fairness(program: &Program, options: &Options) -> String {
    let steps =
        |fairness| program.steps().filter(move |step| step.fairness == fairness && has_own_fairness(program, step));
    let lines = |fairness| {
        let lines: BTreeSet<_> = steps(fairness).map(|step| program.source(step.source).line).collect();
        let numbers: Vec<_> = lines.iter().map(u32::to_string).collect();
        (!lines.is_empty())
            .then(|| format!("{} {}", if lines.len() == 1 { "line" } else { "lines" }, numbers.join(", ")))
    };
    let mut parts = Vec::from_iter(steps(Fairness::Weak).next().map(|_| "weak".to_owned()));
    parts.extend(lines(Fairness::Strong).map(|lines| format!("strong at {lines}")));
    parts.extend(lines(Fairness::None).map(|lines| format!("none at {lines}")));
    parts.extend(program.assumptions.iter().map(|assumption| {
        format!("{} `{}`", if assumption.premise.is_some() { "compassion" } else { "justice" }, assumption.name)
    }));
    parts.extend(program.first_timing().map(|_| "time diverges".to_owned()));
    parts.extend(crate::engines::weak::applies(program, options).then(|| "every write is seen in the end".to_owned()));
    if parts.is_empty() { "none".to_owned() } else { parts.join("; ") }
}

/// False for the spurious steps that the language adds, and for an `input` that goes by another rule's fairness.
fn has_own_fairness(program: &Program, step: &Step) -> bool {
    let is_driven = |input: &ActionUse| {
        let mut uses = program.steps().filter_map(|other| other.action.as_ref());
        uses.any(|other| other.action == input.action && other.direction != Direction::Input)
    };
    !matches!(step.kind, StepKind::SpuriousWake | StepKind::SpuriousFailure)
        && step.action.as_ref().is_none_or(|usage| usage.direction != Direction::Input || !is_driven(usage))
}
