//! What an engine is asked about an instance.

use crate::decide::{Answer, Outcome, Question};
use crate::options::{Memory, Options};
use crate::program::instance::{Instance, Invalid};
use crate::program::ir::{Claim, Expr, Program};
use crate::report::{Reason, Verdict};
use crate::search::Budget;

impl Question {
    /// The properties that a plain check of this program has.
    pub(crate) fn all(program: &Program) -> Vec<Self> {
        let built_in = [
            (Self::Deadlock, !program.allow_deadlock),
            (Self::Hang, program.checks_hangs()),
            (Self::Assertions, true),
            (Self::DataRace, program.checks_races()),
            (Self::Timelock, program.first_timing().is_some()),
        ];
        let built_in = built_in.into_iter().filter_map(|(question, asked)| asked.then_some(question));
        (0..program.properties.len()).map(Self::Declared).chain(built_in).collect()
    }

    /// The questions of [`Question::all`] that `only` leaves. It panics on a name that is not among them.
    #[track_caller]
    pub(crate) fn selected(program: &Program, options: &Options) -> Vec<Self> {
        let mut questions = Self::all(program);
        let Some(only) = &options.only else { return questions };
        let names: Vec<_> = questions.iter().map(|question| question.name(program)).collect();
        if let Some(unknown) = only.iter().find(|name| !names.contains(&name.as_str())) {
            panic!("`{}` has no property `{unknown}`; it has: {}", program.name, names.join(", "));
        }
        questions.retain(|&q| q == Self::Assertions || only.iter().any(|name| name == q.name(program)));
        questions
    }

    /// The question's name in a report.
    pub(crate) fn name(self, program: &Program) -> &str {
        self.name_given(|index| &program.properties[index].name)
    }

    /// Whether one reachable state can settle the question.
    pub(crate) fn is_safety(self, program: &Program) -> bool {
        match self.claim(program) {
            Some(claim) => matches!(claim, Claim::Invariant(_) | Claim::Reachable(_)),
            None => matches!(self, Self::Deadlock | Self::Hang | Self::Assertions | Self::DataRace),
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

    /// Answers `Unknown` to every question, for one reason.
    pub(crate) fn refuse(&self, reason: impl Into<Reason>) -> Outcome {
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

impl Answer {
    /// Whether the answer rests on one run, and not on the absence of one, so that it stands however many more runs
    /// there are.
    pub(crate) fn is_witnessed(&self, program: &Program, question: Question) -> bool {
        let wants_a_run =
            question == Question::Feasibility || matches!(question.claim(program), Some(Claim::Reachable(_)));
        self.verdict == if wants_a_run { Verdict::Holds } else { Verdict::Violated }
    }
}

impl Outcome {
    /// For answers that come from several searches: if one has found `assertions` violated, keeps only what a run
    /// shows.
    pub(crate) fn doubt_after_fault(&mut self, program: &Program) {
        if self.answer(Question::Assertions).is_none_or(|answer| answer.verdict != Verdict::Violated) {
            return;
        }
        for (question, answer) in &mut self.answers {
            if !answer.is_witnessed(program, *question) && !matches!(answer.verdict, Verdict::Unknown(_)) {
                *answer = Answer::unknown(Reason::AfterFault);
            }
        }
    }
}
