//! Proves properties over the abstraction of the memory model, which needs no bound on history.
//!
//! At first a stale read may return any value that its atomic ever had, so a state holds next to nothing of the past. That
//! is enough where stale reads only make a thread retry. If it gives a counterexample that the exact model cannot follow,
//! the last such guess is *tracked* from then on, and the search runs again (Clarke, Grumberg, Jha, Lu and Veith,
//! *Counterexample-Guided Abstraction Refinement*). `precision.rs` holds what is tracked, and `needs.rs` works out where
//! each thread has to remember it.

mod needs;
mod precision;
#[cfg(test)]
mod tests;

use super::confirm::ReducedRun;
use super::context::{Context, Finding};
use super::exact::{describe_reductions, memory_scope};
use super::reductions::Reductions;
use super::setup::{Needs, Setup};
use super::space::Weak;
use super::strategy::{Check, decide_with_symmetry};
use super::wrapping;
use crate::check::job::Job;
use crate::decide::{Answer, Outcome, Question};
use crate::memory::{Abstract, Observation};
use crate::options::Options;
use crate::program::ir::Claim;
use crate::report::Verdict;
use crate::search::StopReason;
use crate::search::space::{Batch, Ending, Space};
use precision::Precision;

/// A random run finds most of the values that atomics have, so that few searches are wasted on that. It ends after this
/// many steps that find nothing new, or ten times as many in all.
const SAMPLING_STEPS: usize = 60;

/// The history with which a counterexample is tried once more, if the default one is too short to follow it.
const DEEP_HISTORY: usize = 32;

/// Setting up a search costs about as much as this many states, so a turn is not spent on hundreds of tiny ones.
const LEAST_STATES_OF_ATTEMPT: usize = 128;

/// A proof in progress.
#[derive(Default)]
pub(super) struct Prover {
    precision: Precision,
    /// The questions whose counterexamples could be neither confirmed nor ruled out.
    abandoned: Vec<Question>,
    has_sampled: bool,
    /// The states explored in this turn.
    spent: usize,
}

/// What to do after one search of the abstraction.
enum Next {
    /// Search again, with a finer abstraction or fewer questions.
    Again,
    /// Wait for a turn with more states.
    Wait,
    GiveUp,
}

impl Prover {
    /// Settles what it can with about this many states. Returns whether more states may help.
    pub(super) fn take_turn(&mut self, check: &mut Check<'_>, states: usize) -> bool {
        let (instance, budget) = (check.job.instance, check.job.budget.with_max_states(states));
        let options = Options { fail_fast: true, ..check.job.options.clone() };
        // More runs cannot show that a state is reachable, nor that some run is fair.
        let is_provable = |question: &Question| match question.claim(instance.program()) {
            Some(Claim::Response(..)) => instance.assumed.is_empty(),
            Some(claim) => matches!(claim, Claim::Invariant(_)),
            None => true,
        };
        self.spent = 0;
        loop {
            let mut questions = check.reducible();
            questions.retain(|question| is_provable(question) && !self.abandoned.contains(question));
            if questions.is_empty() || check.has_fault() || !instance.layout.stamps.is_empty() {
                return false;
            }
            match self.attempt(check, &Job { options: &options, ..check.asking(questions, &budget) }) {
                Ok(Next::Again) if self.spent < states => {}
                Ok(Next::Again | Next::Wait) => return true,
                Ok(Next::GiveUp) | Err(_) => return false,
            }
        }
    }

    /// Searches the abstraction once.
    fn attempt(&mut self, check: &mut Check<'_>, job: &Job<'_>) -> Result<Next, StopReason> {
        let races = job.questions.contains(&Question::DataRace);
        let setup = Setup::new(job, Needs { races, watches: false, written: Some(&check.assumptions.written) })?;
        let (level, propagation) = check.manner(job);
        let mut reductions = Reductions::new(job, &setup.flows, level, &check.assumptions.exclusions);
        // A thread can fall a lap behind on a narrow counter, so only a bounded history lets such a lock pass.
        if reductions.counters.iter().any(|counter| !counter.is_wide() && counter.is_compared) {
            return Ok(Next::GiveUp);
        }
        reductions.retain_counters(|counter| counter.is_wide());
        let Some((blank, summaries)) = needs::abstraction(&setup, &reductions, &self.precision) else {
            return Ok(Next::GiveUp);
        };
        let (watched, names) = (Default::default(), self.precision.names.clone());
        let context = Context { setup: &setup, reductions: &reductions, blank, summaries, propagation, watched, names };
        let space = Weak::new(&context, job.options.memory_limit);
        // A guess may lead to an overflow that no run has, so only the exact model can warn of one.
        let (mut outcome, may_overflow) = job.instance.overflows.probing(|| {
            if !std::mem::replace(&mut self.has_sampled, true) {
                sample_values(&space, job);
            }
            if space.findings.is_over() { Outcome::default() } else { decide_with_symmetry(job, &space) }
        });

        self.spent += (outcome.states as usize).max(LEAST_STATES_OF_ATTEMPT);
        let findings = space.findings.all();
        if findings.contains(&Finding::ShortGap) || findings.contains(&Finding::Memory(Observation::NotMonotone)) {
            if self.precision.track_copied_counters(&setup, &reductions) {
                return Ok(Next::Again);
            } else if !findings.contains(&Finding::ShortGap) {
                return Ok(Next::GiveUp);
            }
        }
        if check.assumptions.learn(&findings) | self.precision.learn(&setup, &findings) {
            return Ok(Next::Again);
        }
        // A search that a finding ended proves nothing.
        if space.findings.is_over() || (may_overflow && outcome.stopped.is_none()) {
            return Ok(Next::GiveUp);
        }
        describe_reductions(job, &space, &mut outcome);
        Ok(self.judge(check, job, &space, outcome))
    }

    /// Takes over what a search has proved, and deals with its counterexamples.
    fn judge(
        &mut self,
        check: &mut Check<'_>,
        job: &Job<'_>,
        space: &Weak<'_, Abstract>,
        mut outcome: Outcome,
    ) -> Next {
        let sketches = outcome.answers.clone();
        // Accesses to data were merged, so nothing is proved after a race.
        let has_race = outcome.answer(Question::DataRace).is_some_and(|answer| answer.verdict == Verdict::Violated);
        let unconfirmed = check.confirm(job, space, &mut outcome);
        let (mut has_proved, mut has_counterexample) = (false, false);
        for ((question, answer), (_, sketch)) in outcome.answers.iter().zip(&sketches) {
            has_counterexample |= answer.verdict == Verdict::Violated;
            if !unconfirmed.contains(question) {
                if !check.can_tell(job, *question, answer) {
                    self.abandoned.push(*question);
                } else if answer.verdict == Verdict::Violated
                    || (!has_race && (answer.reason.is_none() || !answer.checked))
                {
                    has_proved |= answer.verdict == Verdict::Holds;
                    check.is_race_free |= *question == Question::DataRace && answer.verdict == Verdict::Holds;
                    check.settle(*question, answer.clone());
                }
            } else if !sketch
                .path
                .as_ref()
                .is_some_and(|path| job.instance.overflows.ignoring(|| self.precision.refine(space, *question, path)))
            {
                match confirm_deeply(check, job, space, *question, sketch) {
                    Some(answer) => check.settle(*question, answer),
                    None if *question == Question::Assertions => return Next::GiveUp,
                    None => self.abandoned.push(*question),
                }
            }
        }
        let next = match outcome.stopped {
            _ if has_counterexample => Next::Again,
            Some(StopReason::States(_)) => Next::Wait,
            _ => Next::GiveUp,
        };
        outcome.scope.push(memory_scope());
        outcome
            .scope
            .extend(has_proved.then(|| ("history", "no bound was needed, so no stale read was left out".to_owned())));
        check.absorb(outcome);
        next
    }
}

/// Tries a counterexample with a longer history than the default. A run in which a narrowed counter wraps is left out,
/// as the bounded history stands for a width that no thread falls behind by.
fn confirm_deeply(
    check: &Check<'_>,
    job: &Job<'_>,
    space: &Weak<'_, Abstract>,
    question: Question,
    sketch: &Answer,
) -> Option<Answer> {
    let path = sketch.path.as_ref().filter(|path| !matches!(path.ending, Ending::Loop { .. }))?;
    let answer = ReducedRun::of(space, path).confirm(
        job,
        question,
        space.context.reductions,
        Some(DEEP_HISTORY),
        &check.assumptions,
    )?;
    let is_clean = answer.trace.as_ref().is_some_and(|trace| wrapping::wrapped(job.instance, trace).is_empty());
    is_clean.then(|| answer.with_detail(format!("found with `.history({DEEP_HISTORY})`")))
}

/// Takes one seeded random run, for the sake of its findings.
fn sample_values(space: &Weak<'_, Abstract>, job: &Job<'_>) {
    let (mut random, mut batch, mut state) = (fastrand::Rng::with_seed(0), Batch::within(job.budget), Vec::new());
    space.initial(&mut |first| {
        state = first.to_vec();
        std::ops::ControlFlow::Break(())
    });
    let (mut found, mut last_news) = (0, 0);
    for step in 0..10 * SAMPLING_STEPS {
        if std::mem::replace(&mut found, space.findings.len()) < found {
            last_news = step;
        } else if step > last_news + SAMPLING_STEPS {
            break;
        }
        batch.clear();
        space.findings.go_on();
        space.expand(&state, &mut batch);
        let Some((.., target)) = random.choice(batch.edges(space.words()).collect::<Vec<_>>()) else { break };
        state = target.to_vec();
    }
    space.findings.all().into_iter().for_each(|finding| space.findings.add(finding));
}
