//! The questions that an engine is asked, its answers, and the report that they make.

use crate::report::{Caveats, Finding, Listing, Reason, Report, StopReason, Trace, Verdict};
use crate::search::space::Path;

/// A property, declared or built in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    /// The position of a property among those that the front end declares.
    Declared(usize),
    Deadlock,
    /// No process of a lock is blocked while the others are blocked, done or resting.
    Hang,
    Assertions,
    DataRace,
    /// No reachable state keeps time from diverging.
    Timelock,
    Feasibility,
    Refinement,
    #[cfg_attr(not(feature = "loom"), allow(dead_code, reason = "only loom asks it"))]
    Conformance,
}

impl Question {
    /// The question's name in a report, given the names of the declared properties.
    pub(crate) fn name_given<'a>(self, declared: impl FnOnce(usize) -> &'a str) -> &'a str {
        match self {
            Self::Declared(index) => declared(index),
            Self::Deadlock => "deadlock",
            Self::Hang => "hang",
            Self::Assertions => "assertions",
            Self::DataRace => "data_race",
            Self::Timelock => "timelock",
            Self::Feasibility => "feasibility",
            Self::Refinement => "refinement",
            Self::Conformance => "conformance",
        }
    }
}

/// The answer to one question.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub(crate) verdict: Verdict,
    /// The reason behind an `Unknown`.
    pub(crate) reason: Option<Reason>,
    /// The counterexample or witness.
    pub(crate) trace: Option<Trace>,
    /// The path of the space behind the trace. It is kept even if it did not replay.
    pub(crate) path: Option<Path>,
    /// The exact worst case of a `bounded` or `deadline`.
    pub(crate) bound: Option<u64>,
    /// A few words for the property's line, such as the instance that fails.
    pub(crate) detail: Option<String>,
    /// Whether the property was checked. One that this kind of check leaves aside does not fail `assert_ok`.
    pub(crate) checked: bool,
}

impl Answer {
    pub(crate) fn new(verdict: Verdict, trace: Option<Trace>) -> Self {
        Self { verdict, reason: None, trace, path: None, bound: None, detail: None, checked: true }
    }

    pub(crate) fn holds() -> Self {
        Self::new(Verdict::Holds, None)
    }

    pub(crate) fn violated(trace: Trace) -> Self {
        Self::new(Verdict::Violated, Some(trace))
    }

    pub(crate) fn unknown(reason: impl Into<Reason>) -> Self {
        let reason = reason.into();
        Self { reason: Some(reason.clone()), ..Self::new(Verdict::Unknown(reason.to_string()), None) }
    }

    /// For a run that a search found and the replay rejects.
    pub(crate) fn not_replayed(reason: impl std::fmt::Display) -> Self {
        Self::unknown(format!("the search found a run that does not replay: {reason}"))
    }

    pub(crate) fn not_checked(reason: impl Into<Reason>) -> Self {
        Self { checked: false, ..Self::unknown(reason) }
    }

    /// Adds words to the property's line, unless they are empty.
    pub(crate) fn with_detail(self, detail: impl Into<String>) -> Self {
        Self { detail: Some(detail.into()).filter(|detail| !detail.is_empty()), ..self }
    }
}

/// All that an engine found.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outcome {
    pub(crate) answers: Vec<(Question, Answer)>,
    /// The distinct states explored.
    pub(crate) states: u128,
    /// What the verdicts are relative to, as (topic, text): the method, the memory model, a bound that was hit.
    pub(crate) scope: Vec<(&'static str, String)>,
    /// Signs that the model is not what its author meant.
    pub(crate) warnings: Vec<String>,
    /// The reason why the search ended before it had seen every state, if it did.
    pub(crate) stopped: Option<StopReason>,
    pub(crate) caveats: Caveats,
}

impl Outcome {
    /// Answers `Unknown` to every question, for one reason.
    pub(crate) fn unknown(questions: &[Question], reason: impl Into<Reason>) -> Self {
        let answer = Answer::unknown(reason);
        Self { answers: questions.iter().map(|&question| (question, answer.clone())).collect(), ..Self::default() }
    }

    pub(crate) fn answer(&self, question: Question) -> Option<&Answer> {
        self.answers.iter().find(|(asked, _)| *asked == question).map(|(_, answer)| answer)
    }

    /// Gives an answer, in place of any earlier one.
    pub(crate) fn set(&mut self, question: Question, answer: Answer) {
        match self.answers.iter_mut().find(|(asked, _)| *asked == question) {
            Some((_, earlier)) => *earlier = answer,
            None => self.answers.push((question, answer)),
        }
    }

    /// The answer to a question whose search found no counterexample, going by what that search says of `assertions`.
    pub(crate) fn if_exhaustive(&self) -> Answer {
        match self.answer(Question::Assertions) {
            Some(Answer { verdict: Verdict::Holds, .. }) => Answer::holds(),
            Some(Answer { reason: Some(reason), .. }) => Answer::unknown(reason.clone()),
            _ => Answer::unknown(Reason::AfterFault),
        }
    }

    /// Turns each violation that is only a limit of the checker into `Unknown`. That limit also becomes the reason for
    /// whatever it left open.
    fn report_limits(&mut self) {
        let limit =
            |answer: &Answer| answer.trace.as_ref().filter(|_| answer.verdict == Verdict::Violated)?.limit.clone();
        let of_assertions = self.answer(Question::Assertions).and_then(limit);
        for (_, answer) in &mut self.answers {
            let is_left_open = answer.reason == Some(Reason::AfterFault);
            if let Some(reason) = limit(answer).or_else(|| of_assertions.clone().filter(|_| is_left_open)) {
                *answer = Answer::unknown(reason);
            }
        }
    }

    /// The report that lists the answers in their present order. `title` is the system's `name` with its parameters.
    pub(crate) fn into_report(mut self, name: &str, title: String, listing: Listing, declared: &[&str]) -> Report {
        self.report_limits();
        let Self { answers, states, scope, warnings, caveats, .. } = self;
        let findings = answers.into_iter().map(|(question, answer)| {
            let Answer { verdict, reason, trace, bound, detail, checked, path: _ } = answer;
            let name = question.name_given(|index| declared[index]).to_owned();
            Finding { name, verdict, reason, checked, trace, bound, detail }
        });
        let (name, findings) = (name.to_owned(), findings.collect());
        Report { title, name, listing, findings, states, executions: None, scope, warnings, caveats }
    }

    pub(crate) fn any_violated(&self) -> bool {
        self.answers.iter().any(|(_, answer)| answer.verdict == Verdict::Violated)
    }
}
