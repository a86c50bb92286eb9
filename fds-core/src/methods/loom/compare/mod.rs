//! Sets loom's answers beside the checker's, for the same program.
//!
//! Start at [`compare`]. `checker` runs the other side, `differences` sets the two against each other, `atomicity` finds
//! the statements that a property needs to be indivisible, and `text` prints the result.

mod atomicity;
mod checker;
mod differences;
mod text;

use differences::Sides;

use super::Loom;
use super::program::ThreadedSystem;
use crate::decide::Question;
use crate::program::ir::Value;
use crate::report::{Report, Trace};
use crate::search::Budget;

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
    /// The likely cause.
    pub cause: String,
    /// A run that one side has and the other lacks.
    pub trace: Option<Trace>,
    /// False for a weak behaviour that loom is not expected to show, and for a side that did not finish.
    pub breaks_agreement: bool,
    is_unfinished: bool,
}

impl Comparison {
    /// Panics, printing the comparison, unless the two agree. They may agree that a property is violated.
    #[track_caller]
    pub fn assert_agree(&self) {
        assert!(self.agrees(), "\n{self}");
    }

    /// Whether the two agree. If either could not finish, they neither agree nor disagree, and this is false.
    pub fn agrees(&self) -> bool {
        self.differences.iter().all(|difference| !difference.breaks_agreement && !difference.is_unfinished)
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
    let system = match ThreadedSystem::new(&settings.model, &settings.options, &Budget::new(&settings.options)) {
        Ok(system) => system,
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
    let (loom, findings, cut) = settings.explore(&system, selected, true);
    let wants_trace = |outcome: &[Value]| cut.is_none() && !findings.outcomes.contains_key(outcome);
    let checked = checker::check(settings, &system.budget, &system.instance, &questions, &wants_trace);
    let sides = Sides { settings, system: &system, loom: &loom, findings: &findings, checked: &checked };

    let mut differences = Vec::new();
    differences.extend(cut.iter().map(|reason| unfinished("loom did not finish", reason)));
    differences.extend(checked.cut.iter().map(|reason| unfinished("the checker did not finish", reason)));
    let is_complete = differences.is_empty();
    differences.extend(questions.iter().filter_map(|&question| sides.verdicts(question, is_complete)));
    differences.extend(sides.outcomes(cut.is_none(), checked.cut.is_none()));
    let notes = atomicity::notes(settings, &system, &checked.report, &questions);
    let show = |outcome: &Vec<Value>| system.show_outcome(outcome);
    let loom_outcomes = findings.outcomes.keys().map(show).collect();
    let checker_outcomes = checked.outcomes.keys().map(show).collect();
    Comparison { loom, checker: checked.report, properties, loom_outcomes, checker_outcomes, differences, notes }
}

fn unfinished(what: &str, reason: &str) -> Difference {
    Difference {
        what: what.to_owned(),
        cause: reason.to_owned(),
        trace: None,
        breaks_agreement: false,
        is_unfinished: true,
    }
}
