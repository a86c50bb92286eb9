//! The lines of a report's scope that every engine would say alike.

use crate::ir::{Fairness, Program};
use crate::job::{Outcome, Question};
use crate::options::Options;

/// The engine's own lines, and a default for each topic that it left out.
pub(super) fn complete(program: &Program, options: &Options, outcome: &Outcome) -> Vec<(&'static str, String)> {
    let needs_fairness = |question: Question| {
        question == Question::Feasibility || question.claim(program).is_some_and(|claim| claim.is_liveness())
    };
    let about_fair_runs = outcome.answers.iter().any(|(question, answer)| answer.checked && needs_fairness(*question));
    let is_seq_cst = program.first_weak_ordering().is_none();
    let defaults = [
        ("memory", is_seq_cst.then(|| "every access is SeqCst".to_owned())),
        ("memory", (options.memory == crate::Memory::SeqCst).then(|| "every ordering is treated as SeqCst".to_owned())),
        ("fairness", about_fair_runs.then(|| fairness(program))),
        ("rounds", options.rounds.map(|rounds| format!("at most {rounds} for each process"))),
    ];
    let mut scope = outcome.scope.clone();
    for (topic, text) in defaults {
        scope.extend(text.filter(|_| scope.iter().all(|(said, _)| *said != topic)).map(|text| (topic, text)));
    }
    scope
}

fn fairness(program: &Program) -> String {
    let lines = |fairness| {
        let steps = program.steps().filter(|step| step.fairness == fairness);
        let steps =
            steps.filter(|step| step.action.as_ref().is_none_or(|a| a.direction != crate::ir::Direction::Input));
        let genuine = steps.filter(|step| {
            !matches!(step.kind, crate::ir::StepKind::SpuriousWake | crate::ir::StepKind::SpuriousFailure)
        });
        let lines: std::collections::BTreeSet<_> = genuine.map(|step| program.source(step.source).line).collect();
        let numbers: Vec<_> = lines.iter().map(u32::to_string).collect();
        (!lines.is_empty())
            .then(|| format!("{} {}", if lines.len() == 1 { "line" } else { "lines" }, numbers.join(", ")))
    };
    let mut parts = vec!["weak".to_owned()];
    parts.extend(lines(Fairness::Strong).map(|lines| format!("strong at {lines}")));
    parts.extend(lines(Fairness::None).map(|lines| format!("none at {lines}")));
    parts.extend(program.assumptions.iter().map(|assumption| {
        format!("{} `{}`", if assumption.premise.is_some() { "compassion" } else { "justice" }, assumption.name)
    }));
    parts.join("; ")
}
