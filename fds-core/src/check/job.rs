//! What an engine is asked, and what it answers.

use crate::options::{Memory, Options};
use crate::program::instance::{Instance, Invalid};
use crate::program::ir::{Claim, Expr, Program, is_limit};
use crate::report::{Trace, Verdict};
use crate::search::Budget;

/// A property, declared or built in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    /// Indexes `Program::properties` and `Instance::cases`.
    Declared(usize),
    Deadlock,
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
    /// The properties that a plain check of this program has.
    pub(crate) fn all(program: &Program) -> Vec<Self> {
        let built_in = [
            (Self::Deadlock, !program.allow_deadlock),
            (Self::Assertions, true),
            (Self::DataRace, program.checks_races()),
            (Self::Timelock, program.first_timing().is_some()),
        ];
        let built_in = built_in.into_iter().filter_map(|(question, asked)| asked.then_some(question));
        (0..program.properties.len()).map(Self::Declared).chain(built_in).collect()
    }

    /// Those of [`Question::all`] that `only` leaves. Panics on a name that is not among them.
    #[track_caller]
    pub(crate) fn selected(program: &Program, options: &Options) -> Vec<Self> {
        let mut questions = Self::all(program);
        let Some(only) = &options.only else { return questions };
        let names: Vec<_> = questions.iter().map(|question| question.name(program)).collect();
        if let Some(stranger) = only.iter().find(|name| !names.contains(&name.as_str())) {
            panic!("`{}` has no property `{stranger}`; it has: {}", program.name, names.join(", "));
        }
        questions.retain(|&q| q == Self::Assertions || only.iter().any(|name| name == q.name(program)));
        questions
    }

    /// Its name in a report.
    pub(crate) fn name(self, program: &Program) -> &str {
        match self {
            Self::Declared(index) => &program.properties[index].name,
            Self::Deadlock => "deadlock",
            Self::Assertions => "assertions",
            Self::DataRace => "data_race",
            Self::Timelock => "timelock",
            Self::Feasibility => "feasibility",
            Self::Refinement => "refinement",
            Self::Conformance => "conformance",
        }
    }

    /// Whether one reachable state settles it.
    pub(crate) fn is_safety(self, program: &Program) -> bool {
        match self.claim(program) {
            Some(claim) => matches!(claim, Claim::Invariant(_) | Claim::Reachable(_)),
            None => matches!(self, Self::Deadlock | Self::Assertions | Self::DataRace),
        }
    }

    /// What a declared property says.
    pub(crate) fn claim(self, program: &Program) -> Option<&Claim<Expr, Expr>> {
        match self {
            Self::Declared(index) => Some(&program.properties[index].claim),
            _ => None,
        }
    }
}

/// The questions for one engine, and all that it needs to answer them.
#[derive(Clone)]
pub(crate) struct Job<'a> {
    pub(crate) instance: &'a Instance,
    pub(crate) options: &'a Options,
    pub(crate) budget: &'a Budget,
    pub(crate) questions: Vec<Question>,
}

impl Job<'_> {
    /// The same job with only the questions that pass the test.
    pub(crate) fn retaining(&self, keep: impl FnMut(&Question) -> bool) -> Self {
        let mut job = self.clone();
        job.questions.retain(keep);
        job
    }

    /// `Unknown`, for one reason, to every question.
    pub(crate) fn refuse(&self, reason: &str) -> Outcome {
        Outcome::unknown(&self.questions, reason)
    }
}

/// Why an engine that knows only `SeqCst` must answer `Unknown`; `None` if it may go ahead.
pub(crate) fn weak_ordering_refusal(program: &Program, options: &Options, engine: &str) -> Option<String> {
    let site = program.first_weak_ordering().filter(|_| options.memory != Memory::SeqCst)?;
    Some(format!(
        "{engine} cannot honour the {:?} ordering of {}; add `.memory(Memory::SeqCst)` to treat every ordering as SeqCst",
        site.order,
        program.cite(site.source)
    ))
}

/// The answer to one question.
#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub(crate) verdict: Verdict,
    /// The counterexample or witness.
    pub(crate) trace: Option<Trace>,
    /// The exact worst case of a `bounded` or `deadline`.
    pub(crate) bound: Option<u64>,
    /// A few words for the property's line, such as the instance that fails.
    pub(crate) detail: Option<String>,
    /// False for a property that this kind of check leaves aside, so that it does not fail `assert_ok`.
    pub(crate) checked: bool,
}

impl Answer {
    pub(crate) fn new(verdict: Verdict, trace: Option<Trace>) -> Self {
        Self { verdict, trace, bound: None, detail: None, checked: true }
    }

    pub(crate) fn holds() -> Self {
        Self::new(Verdict::Holds, None)
    }

    pub(crate) fn violated(trace: Trace) -> Self {
        Self::new(Verdict::Violated, Some(trace))
    }

    pub(crate) fn unknown(reason: impl Into<String>) -> Self {
        Self::new(Verdict::Unknown(reason.into()), None)
    }

    /// For a run that a search found and the replay rejects.
    pub(crate) fn not_replayed(reason: impl std::fmt::Display) -> Self {
        Self::unknown(format!("the search found a run that does not replay: {reason}"))
    }

    pub(crate) fn not_checked(reason: impl Into<String>) -> Self {
        Self { checked: false, ..Self::unknown(reason) }
    }

    /// Whether it rests on one run, and not on the absence of one, so that it stands however many more runs there are.
    pub(crate) fn is_witnessed(&self, program: &Program, question: Question) -> bool {
        let wants_a_run =
            question == Question::Feasibility || matches!(question.claim(program), Some(Claim::Reachable(_)));
        self.verdict == if wants_a_run { Verdict::Holds } else { Verdict::Violated }
    }

    /// If it is a violation only because a limit of the interpreter was met, that limit and where.
    fn limit(&self) -> Option<String> {
        let failure = self.trace.as_ref().and_then(|trace| trace.steps.last()).and_then(|step| {
            Some(format!(
                "`{}` ({}:{}) cannot be followed: {}",
                step.text,
                step.file,
                step.line,
                step.failure.as_ref()?
            ))
        });
        let remarks = self.trace.iter().flat_map(|trace| &trace.explanation).chain(&self.detail).cloned();
        failure.into_iter().chain(remarks).find(|text| self.verdict == Verdict::Violated && is_limit(text))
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
}

impl Outcome {
    /// `Unknown`, for one reason, to every question.
    pub(crate) fn unknown(questions: &[Question], reason: &str) -> Self {
        Self {
            answers: questions.iter().map(|&question| (question, Answer::unknown(reason))).collect(),
            ..Self::default()
        }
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

    /// For answers that come from several searches: if one has found `assertions` violated, keeps only what a run shows.
    pub(crate) fn doubt_after_fault(&mut self, program: &Program) {
        if self.answer(Question::Assertions).is_none_or(|answer| answer.verdict != Verdict::Violated) {
            return;
        }
        for (question, answer) in &mut self.answers {
            if !answer.is_witnessed(program, *question) && !matches!(answer.verdict, Verdict::Unknown(_)) {
                *answer = Answer::unknown(crate::check::decide::AFTER_FAULT);
            }
        }
    }

    /// Makes `Unknown` of each violation that is only a limit of the interpreter, and gives that as the reason for
    /// what it left open.
    pub(crate) fn own_up_to_limits(&mut self) {
        let of_assertions = self.answer(Question::Assertions).and_then(Answer::limit);
        for (question, answer) in &mut self.answers {
            let is_left_open = answer.verdict == Verdict::Unknown(crate::check::decide::AFTER_FAULT.to_owned());
            // A deadlock's explanation may quote a limit without resting on it.
            let own = answer.limit().filter(|_| *question != Question::Deadlock);
            if let Some(reason) = own.or_else(|| of_assertions.clone().filter(|_| is_left_open)) {
                *answer = Answer::unknown(reason);
            }
        }
    }

    pub(crate) fn any_violated(&self) -> bool {
        self.answers.iter().any(|(_, answer)| answer.verdict == Verdict::Violated)
    }
}

/// Whether a check has to honour an ordering weaker than `SeqCst`.
pub(crate) fn needs_weak_memory(program: &Program, options: &Options) -> bool {
    options.memory == Memory::AsWritten && program.first_weak_ordering().is_some()
}

/// The outcome for a system that cannot be instantiated.
pub(crate) fn rejected(questions: &[Question], invalid: &Invalid) -> Outcome {
    let mut outcome = Outcome::unknown(questions, &invalid.reason);
    if invalid.is_fault {
        outcome.set(Question::Assertions, Answer::new(Verdict::Violated, None).with_detail(&invalid.reason));
    }
    outcome
}
