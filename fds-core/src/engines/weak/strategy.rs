//! The order in which the searches of one check run.
//!
//! Nobody can tell in advance which search will settle a property, so they take turns with growing limits on states:
//!
//! 1. The proof, over the abstraction. Where it succeeds, no history bound is involved.
//! 2. The search of the exact model, with every reduction.
//! 3. The runs with few preemptions, which may show a fault that the other two would never reach.
//!
//! A counterexample of any of them counts only once `confirm.rs` has found the real run. Properties that the reductions
//! do not serve, and counterexamples that could not be confirmed, get a last search in which no step is left out.

use super::confirm::ReducedRun;
use super::context::Propagation;
use super::exact::{Assumptions, Settings};
use super::proof::Prover;
use super::reductions::Level;
use super::setup::Tracked;
use super::shallow::{Sampled, Shallow};
use super::space::Weak;
use crate::check::decide::{decide, has_partial_predicate};
use crate::check::job::{Job, needs_weak_memory};
use crate::check::reduce::decide_symmetric;
use crate::decide::{Answer, Outcome, Question};
use crate::memory::{Exact, Model};
use crate::program::ir::Claim;
use crate::report::Verdict;
use crate::search::{Budget, StopReason};

/// The states that the first search of each turn may explore.
const TURNS: [usize; 6] = [1 << 13, 1 << 16, 1 << 19, 1 << 22, 1 << 25, usize::MAX];

/// The share of a turn's states that the exact search gets while a proof may still succeed, and that the runs with few
/// preemptions get.
const SIDE_SHARE: usize = 4;

/// The most states that one search of the runs with few preemptions may explore.
const MAX_SHALLOW_STATES: usize = 1 << 23;

/// The steps of a random run for each process, which is enough for a few rounds.
const SAMPLED_STEPS: usize = 24;

/// The states that are spent on finding a plainer or shorter trace than one that was confirmed.
const SHORTENING_STATES: usize = 1 << 11;

/// Answers the job's questions under the orderings as written, or with every access `SeqCst` if the job says so.
pub(crate) fn answer(job: &Job<'_>) -> Outcome {
    let mut check = Check::new(job);
    let mut prover =
        (job.options.reduce && job.options.history.is_none() && needs_weak_memory(job.instance.program(), job.options))
            .then(Prover::default);
    for states in TURNS.into_iter().filter(|_| job.options.reduce) {
        prover = prover.and_then(|mut prover| prover.take_turn(&mut check, states).then_some(prover));
        let share = (states / SIDE_SHARE).max(TURNS[0]);
        if !check.search_reduced(if prover.is_some() { share } else { states }) || share > job.budget.max_states {
            break;
        }
        let shallow = (states / SIDE_SHARE).min(MAX_SHALLOW_STATES);
        check.search_sampled(shallow);
        check.search_shallow(shallow / 2);
    }
    check.search_stepwise();
    check.finish()
}

/// The answers so far, and what the searches have found out.
pub(super) struct Check<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) assumptions: Assumptions,
    /// The questions that have no final answer yet.
    open: Vec<Question>,
    /// The open questions that the reduced searches serve.
    reducible: Vec<Question>,
    /// The questions whose predicates may fail. Only a search that evaluates them all can say that `assertions` holds.
    partial: Vec<Question>,
    /// Whether `data_race` has been proved, for any history.
    pub(super) is_race_free: bool,
    outcome: Outcome,
    /// The largest search that was cut short since the last one that was not.
    unfinished: Option<Outcome>,
    /// The number of deviations up to which all runs have been tried.
    deviations: u64,
}

impl<'a> Check<'a> {
    fn new(job: &'a Job<'a>) -> Self {
        let program = job.instance.program();
        let is_reducible = |question: &Question| match (*question, question.claim(program)) {
            (_, Some(Claim::Invariant(_) | Claim::Response(..))) => true,
            // Each instance of a `reachable` needs a witness of its own.
            (Question::Declared(index), Some(Claim::Reachable(_))) => job.instance.cases[index].len() == 1,
            (question, claim) => claim.is_none() && question.is_safety(program),
        };
        let reducible = job.retaining(|question| job.options.reduce && is_reducible(question)).questions;
        let partial =
            job.retaining(|&question| has_partial_predicate(&Job { questions: vec![question], ..*job })).questions;
        let (assumptions, outcome, open) = (Assumptions::default(), Outcome::default(), job.questions.clone());
        Self {
            job,
            assumptions,
            open,
            reducible,
            partial,
            is_race_free: false,
            outcome,
            unfinished: None,
            deviations: 0,
        }
    }

    /// The questions that a reduced search should be asked, unless the check has ended.
    pub(super) fn reducible(&self) -> Vec<Question> {
        if self.stop().is_some() { Vec::new() } else { self.reducible.clone() }
    }

    /// The reason to start no further search.
    fn stop(&self) -> Option<StopReason> {
        let has_failed = self.job.options.fail_fast && self.outcome.any_violated();
        has_failed.then_some(StopReason::Violation).or_else(|| self.job.budget.tick().err())
    }

    pub(super) fn has_fault(&self) -> bool {
        self.outcome.answer(Question::Assertions).is_some_and(|answer| answer.verdict == Verdict::Violated)
    }

    /// The job of asking these questions within a budget. Every search looks for violations of `assertions`.
    pub(super) fn asking<'b>(&self, mut questions: Vec<Question>, budget: &'b Budget) -> Job<'b>
    where
        'a: 'b,
    {
        questions.extend((!questions.contains(&Question::Assertions)).then_some(Question::Assertions));
        Job { budget, questions, ..*self.job }
    }

    /// The level and the memory fairness for a reduced search of a job.
    pub(super) fn manner(&self, job: &Job<'_>) -> (Level, Propagation) {
        let merges_data = self.is_race_free || job.questions.contains(&Question::DataRace);
        let is_safety = job.questions.iter().all(|question| question.is_safety(job.instance.program()));
        (Level::Full { merges_data }, if is_safety { Propagation::Ignored } else { Propagation::Incurred })
    }

    /// Whether a search that was asked this job can give a question this answer.
    pub(super) fn can_tell(&self, job: &Job<'_>, question: Question, answer: &Answer) -> bool {
        let has_all = || self.partial.iter().all(|partial| job.questions.contains(partial));
        question != Question::Assertions || answer.verdict != Verdict::Holds || has_all()
    }

    /// Gives a question its final answer. A violation of `assertions` counts even if that was not asked.
    pub(super) fn settle(&mut self, question: Question, answer: Answer) {
        let is_new_fault = question == Question::Assertions && answer.verdict == Verdict::Violated && !self.has_fault();
        if self.open.contains(&question) || is_new_fault {
            self.open.retain(|&other| other != question);
            self.reducible.retain(|&other| other != question);
            self.outcome.set(question, answer);
        }
    }

    /// Takes in the count of states, the scope and the warnings of a search.
    pub(super) fn absorb(&mut self, search: Outcome) {
        if search.stopped.is_some() {
            let mut both = [self.unfinished.take().unwrap_or_default(), search];
            both.sort_by_key(|each| each.states);
            let [smaller, mut larger] = both;
            if larger.warnings.is_empty() {
                larger.warnings = smaller.warnings;
            }
            self.unfinished = Some(larger);
            return;
        }
        self.unfinished = None;
        self.merge(search);
    }

    fn merge(&mut self, search: Outcome) {
        let outcome = &mut self.outcome;
        outcome.states = outcome.states.max(search.states);
        for (topic, text) in search.scope {
            // What a search with a history bound says of it is the weaker claim.
            let is_weaker = topic == "history" && outcome.caveats.history_bound.is_none();
            match outcome.scope.iter_mut().find(|(said, _)| *said == topic) {
                Some((_, earlier)) if is_weaker => *earlier = text,
                Some(_) => {}
                None => outcome.scope.push((topic, text)),
            }
        }
        outcome.caveats.history_bound = outcome.caveats.history_bound.max(search.caveats.history_bound);
        let new: Vec<_> = search.warnings.into_iter().filter(|warning| !outcome.warnings.contains(warning)).collect();
        outcome.warnings.extend(new);
    }

    /// Replaces the sketch in each answer by a real run. Returns the questions for which there is none.
    pub(super) fn confirm<M: Model>(&self, job: &Job<'_>, space: &Weak<'_, M>, outcome: &mut Outcome) -> Vec<Question> {
        let mut unconfirmed = Vec::new();
        for (question, answer) in outcome.answers.iter_mut().filter(|(_, answer)| answer.trace.is_some()) {
            if *question == Question::Assertions && self.has_fault() {
                continue;
            }
            let sketch =
                answer.path.as_ref().filter(|_| !space.findings.is_over()).map(|path| ReducedRun::of(space, path));
            let (reductions, history) = (space.context.reductions, job.options.history);
            match sketch.and_then(|sketch| sketch.confirm(job, *question, reductions, history, &self.assumptions)) {
                Some(real) => *answer = self.plainer(*question, real),
                None => unconfirmed.push(*question),
            }
        }
        unconfirmed
    }

    /// The same answer with a shortest trace, or one without stale accesses, if a small search finds that.
    fn plainer(&self, question: Question, answer: Answer) -> Answer {
        let budget = self.job.budget.with_max_states(SHORTENING_STATES);
        let job = Job { budget: &budget, questions: vec![question], ..*self.job };
        let is_safety = question.is_safety(job.instance.program());
        let settings =
            Settings::new(&job, Level::Stepwise, if is_safety { Propagation::Ignored } else { Propagation::CatchUp });
        let is_plain = answer.trace.iter().flat_map(|trace| &trace.steps).all(|step| step.stale.is_empty());
        let plain = (!is_plain).then(|| Settings { history: Some(0), ..settings.clone() });
        let found = plain.iter().chain([&settings]).find_map(|settings| {
            let outcome = self
                .assumptions
                .clone()
                .search(&job, settings, |space| space.with_hangs(&job, |space| decide(&job, space)));
            outcome.answer(question).filter(|other| other.is_witnessed(job.instance.program(), question)).cloned()
        });
        found.unwrap_or(answer)
    }

    /// Runs a reduced search of the exact model, and settles the questions that it finds a real run for.
    fn search_exact(
        &mut self,
        job: &Job<'_>,
        search: impl Fn(&Weak<'_, Exact>) -> Outcome,
    ) -> (Outcome, Vec<Question>) {
        let ((level, propagation), mut assumptions, mut unconfirmed) =
            (self.manner(job), self.assumptions.clone(), Vec::new());
        let outcome = assumptions.search(job, &Settings::new(job, level, propagation), |space| {
            let mut outcome = search(space);
            unconfirmed = self.confirm(job, space, &mut outcome);
            outcome
        });
        self.assumptions = assumptions;
        for (question, answer) in &outcome.answers {
            if answer.is_witnessed(job.instance.program(), *question) && !unconfirmed.contains(question) {
                self.settle(*question, answer.clone());
            }
        }
        (outcome, unconfirmed)
    }

    /// Searches the exact model with every reduction. Returns whether only the limit on states left questions open.
    fn search_reduced(&mut self, states: usize) -> bool {
        let budget = self.job.budget.for_turn(states);
        while !self.reducible().is_empty() {
            let job = self.asking(self.reducible(), &budget);
            let (outcome, unconfirmed) = self.search_exact(&job, |space| decide_with_symmetry(&job, space));
            if unconfirmed.contains(&Question::Assertions) || unconfirmed.contains(&Question::DataRace) {
                self.reducible.clear();
                break;
            }
            self.reducible.retain(|question| !unconfirmed.contains(question));
            // Accesses to data were merged, which is wrong after a race.
            let has_race = outcome.answer(Question::DataRace).is_some_and(|answer| answer.verdict == Verdict::Violated);
            let is_capped = matches!(outcome.stopped, Some(StopReason::States(_)));
            let is_void = has_race || outcome.stopped == Some(StopReason::Violation) && self.stop().is_none();
            for (question, answer) in outcome.answers.iter().filter(|_| !is_void && !is_capped) {
                if self.reducible.contains(question) && self.can_tell(&job, *question, answer) {
                    self.settle(*question, answer.clone());
                }
                self.reducible.retain(|other| other != question);
            }
            if !is_void || self.reducible().is_empty() {
                self.absorb(outcome);
                return is_capped;
            }
        }
        false
    }

    /// Tries the runs with more and more deviations, up to this many states.
    fn search_shallow(&mut self, states: usize) {
        let budget = self.job.budget.with_max_states(states);
        loop {
            let questions = self.reducible_safety();
            if questions.is_empty() || self.deviations == u64::from(u8::MAX) {
                return;
            }
            let (job, bound) = (self.asking(questions, &budget), self.deviations + 1);
            let (outcome, _) = self.search_exact(&job, |space| {
                space.with_hangs(&job, |inner| decide(&job, &Shallow { inner, labels: &space.labels, bound }))
            });
            if outcome.stopped.is_some() || outcome.states > states as u128 / 2 {
                self.deviations += u64::from(outcome.stopped.is_none());
                return;
            }
            self.deviations = (bound + bound / 4).min(u8::MAX.into());
        }
    }

    /// Tries random runs with few deviations, of about this many states in all. Each turn has seeds of its own.
    fn search_sampled(&mut self, states: usize) {
        let steps = (SAMPLED_STEPS * self.job.instance.actors.len()).min(u16::MAX.into());
        let (runs, questions) = ((states / steps).max(1) as u32, self.reducible_safety());
        if !questions.is_empty() {
            let job = self.asking(questions, self.job.budget);
            self.search_exact(&job, |space| {
                let (labels, runs, steps) = (&space.labels, runs..2 * runs, steps as u16);
                space.with_hangs(&job, |inner| decide(&job, &Sampled { inner, labels, runs, steps }))
            });
        }
    }

    fn reducible_safety(&self) -> Vec<Question> {
        self.reducible().into_iter().filter(|question| question.is_safety(self.job.instance.program())).collect()
    }

    /// Answers what is left, by a search in which no step is left out.
    fn search_stepwise(&mut self) {
        if self.open.is_empty() || self.stop().is_some() {
            return;
        }
        let is_needed = |question: &Question| {
            self.open.contains(question)
                || (self.open.contains(&Question::Assertions) && self.partial.contains(question))
        };
        let job = self.asking(self.job.retaining(is_needed).questions, self.job.budget);
        let is_safety = job.questions.iter().all(|question| question.is_safety(job.instance.program()));
        let level = if job.options.reduce { Level::Stepwise } else { Level::None };
        let settings = Settings::new(&job, level, if is_safety { Propagation::Ignored } else { Propagation::CatchUp });
        let outcome =
            self.assumptions.search(&job, &settings, |space| space.with_hangs(&job, |space| decide(&job, space)));
        outcome.answers.iter().for_each(|(question, answer)| self.settle(*question, answer.clone()));
        self.absorb(outcome);
    }

    fn finish(mut self) -> Outcome {
        if let Some(reason) = self.stop() {
            self.open.clone().into_iter().for_each(|question| self.settle(question, Answer::unknown(reason)));
        }
        if let Some(mut search) = self.unfinished.take() {
            let has_unknown = self.outcome.answers.iter().any(|(_, answer)| answer.checked && answer.reason.is_some());
            search.warnings.retain(|_| has_unknown);
            self.merge(search);
        }
        self.outcome.doubt_after_fault(self.job.instance.program());
        self.outcome
    }
}

/// Decides a job up to symmetry, unless the space tracks only some cells of an array.
pub(super) fn decide_with_symmetry<M: Model>(job: &Job<'_>, space: &Weak<'_, M>) -> Outcome {
    let is_lopsided =
        space.context.setup.tracked.contains(&Tracked::Unwritten) || space.context.reductions.level == Level::None;
    space.with_hangs(job, |marked| if is_lopsided { decide(job, marked) } else { decide_symmetric(job, marked, space) })
}
