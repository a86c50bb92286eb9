//! Turns an engine's outcome into a report, and adds the lines of its scope that every engine would say alike.

use std::collections::BTreeSet;

use crate::check::job::needs_weak_memory;
use crate::decide::{Answer, Outcome, Question};
use crate::options::{Memory, Options};
use crate::program::ir::{ActionUse, Direction, Fairness, Program, Step, StepKind};
use crate::report::{Listing, Reason, Report};

impl Report {
    /// Lists the program's properties that the outcome does not answer as not checked.
    pub(crate) fn new(title: String, program: &Program, options: &Options, mut outcome: Outcome) -> Self {
        let usual = Question::all(program);
        for &question in &usual {
            if outcome.answer(question).is_none() {
                outcome.set(question, Answer::not_checked(Reason::NotSelected));
            }
        }
        outcome.answers.sort_by_key(|(question, _)| usual.iter().position(|usual| usual == question));
        outcome.scope = scope(program, options, &outcome);
        let warnings =
            program.warnings.iter().map(|(source, complaint)| format!("{} {complaint}", program.cite(*source)));
        outcome.warnings.extend(warnings);
        let listing =
            Listing { file: program.file.clone(), first_line: program.first_line, lines: program.listing.clone() };
        let declared: Vec<_> = program.properties.iter().map(|property| property.name.as_str()).collect();
        outcome.into_report(&program.name, title, listing, &declared)
    }
}

/// The engine's own lines, and a default for each topic that it left out.
fn scope(program: &Program, options: &Options, outcome: &Outcome) -> Vec<(&'static str, String)> {
    let needs_fairness = |question: Question| {
        question == Question::Feasibility || question.claim(program).is_some_and(|claim| claim.is_liveness())
    };
    let is_judged = |answer: &Answer| matches!(answer.reason, None | Some(Reason::NoFairRun));
    let about_fair_runs =
        outcome.answers.iter().any(|(question, answer)| is_judged(answer) && needs_fairness(*question));
    let is_seq_cst = program.first_weak_ordering().is_none();
    let misses_overflows = options.is_symbolic() && !program.overflow_checks.is_empty();
    let defaults = [
        ("memory", is_seq_cst.then(|| "every access is SeqCst".to_owned())),
        ("memory", (options.memory == Memory::SeqCst).then(|| "every ordering is treated as SeqCst".to_owned())),
        ("fairness", about_fair_runs.then(|| fairness(program, options))),
        ("arithmetic", misses_overflows.then(|| "this engine does not warn of overflow in Rust's types".to_owned())),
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
    parts.extend(needs_weak_memory(program, options).then(|| "every write is seen in the end".to_owned()));
    if parts.is_empty() { "none".to_owned() } else { parts.join("; ") }
}

/// Whether a step's fairness is the user's choice. It is not for the spurious steps that the language adds, nor for an
/// `input` that goes by another rule's fairness.
fn has_own_fairness(program: &Program, step: &Step) -> bool {
    let is_driven = |input: &ActionUse| {
        let mut uses = program.steps().filter_map(|other| other.action.as_ref());
        uses.any(|other| other.action == input.action && other.direction != Direction::Input)
    };
    !matches!(step.kind, StepKind::SpuriousWake | StepKind::SpuriousFailure)
        && step.action.as_ref().is_none_or(|usage| usage.direction != Direction::Input || !is_driven(usage))
}
