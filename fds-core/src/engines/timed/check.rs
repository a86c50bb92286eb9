//! Sorts the questions of a timed check by the search that each needs, and puts their answers together.

use super::cegar::{Relax, exactly, solve_by_refinement};
use super::divergent::{MAY_NOT_DIVERGE, keep_divergent};
use super::graph::{GraphConfig, Purpose, Zones};
use super::precision::Attempt;
use super::tasks::Tasks;
use super::{deadline, safety, timelock};
use crate::check::decide::has_partial_predicate;
use crate::check::hang;
use crate::check::job::{Job, rejected, weak_ordering_refusal};
use crate::check::race::Races;
use crate::decide::{Answer, Outcome, Question};
use crate::program::ir::Claim;
use crate::report::{Reason, Verdict};
use crate::search::StopReason;

/// The most zones that are spent on the worst case of a `bounded` property that is known to be violated.
const COUNTING_ZONES: usize = 1 << 15;

/// The search that a question needs.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Timelock,
    Safety,
    Runs,
    Deadline,
}

fn kind(job: &Job<'_>, question: Question) -> Kind {
    match (question, question.claim(job.instance.program())) {
        (Question::Timelock, _) => Kind::Timelock,
        (_, Some(Claim::Deadline(..))) => Kind::Deadline,
        (Question::Feasibility, _) => Kind::Runs,
        (_, Some(Claim::Response(..) | Claim::Ltl(_) | Claim::Bounded(..) | Claim::Inductive(_))) => Kind::Runs,
        (_, None | Some(Claim::Invariant(_) | Claim::Reachable(_))) => Kind::Safety,
    }
}

/// Whether a question is for this engine: every question is if the system has time bounds, and a deadline always is.
pub(crate) fn is_needed(job: &Job<'_>, question: Question) -> bool {
    job.instance.program().first_timing().is_some() || kind(job, question) == Kind::Deadline
}

/// Answers the questions for which this engine [`is_needed`]. `outcome` holds the answers to the job's other questions.
pub(crate) fn answer(job: &Job<'_>, mut outcome: Outcome) -> Outcome {
    let (program, is_timed) = (job.instance.program(), job.instance.program().first_timing().is_some());
    let tasks = match Tasks::new(job.instance) {
        Ok(tasks) => tasks,
        Err(invalid) => return rejected(&job.questions, &invalid),
    };
    let own = job.retaining(|&question| is_needed(job, question) && question != Question::Hang);
    if is_timed && job.questions.contains(&Question::Hang) {
        outcome.set(Question::Hang, hang::undecided("the timed engine"));
    }
    if let Some(reason) = weak_ordering_refusal(program, job.options, "the timed engine") {
        outcome.answers.extend(own.refuse(reason).answers);
        return outcome;
    }
    let mut check = Check { job: &own, tasks: &tasks, may_lock: false, outcome };
    if is_timed {
        check.timelock();
        check.safety();
        check.runs();
    }
    own.questions.iter().filter(|&&question| kind(job, question) == Kind::Deadline).for_each(|&q| check.deadline(q));
    check.finish(job)
}

/// The searches of one check, and what they have found.
struct Check<'a> {
    job: &'a Job<'a>,
    tasks: &'a Tasks,
    /// Whether there may be a state from which time cannot diverge.
    may_lock: bool,
    outcome: Outcome,
}

impl Check<'_> {
    fn timelock(&mut self) {
        if self.tasks.time_blocking().is_empty() {
            return self.outcome.set(Question::Timelock, Answer::holds());
        }
        let job = Job { questions: vec![Question::Timelock], ..self.job.clone() };
        let found = solve_by_refinement(&job, self.tasks, Relax::Never, &timelock::attempt);
        let answer = found.answer(Question::Timelock).expect("it was asked").clone();
        self.may_lock = answer.verdict != Verdict::Holds && answer.reason != Some(Reason::AfterFault);
        if self.job.questions.contains(&Question::Timelock) {
            self.outcome.set(Question::Timelock, answer);
        } else if answer.verdict == Verdict::Violated {
            self.outcome.warnings.push("time cannot diverge from some states; check `timelock` for a trace".to_owned());
        }
    }

    fn safety(&mut self) {
        let job = self.job.retaining(|&question| kind(self.job, question) == Kind::Safety);
        let compares =
            job.questions.iter().any(|&question| !safety::compared(job.instance.program(), question).is_empty());
        let is_pointwise = compares
            || (job.questions.contains(&Question::DataRace)
                && !matches!(Races::within(job.instance, job.budget), Ok(None)));
        let mut found = self.search(&job, if is_pointwise { Relax::Never } else { Relax::IfLarge }, &safety::attempt);
        if self.may_lock {
            keep_divergent(&job, self.tasks, &mut found);
        }
        self.outcome.states = found.states;
        self.outcome.scope.append(&mut found.scope);
        self.add(&job, found);
    }

    /// Answers `response`, `ltl`, `bounded` and feasibility.
    fn runs(&mut self) {
        let mut job = self.job.retaining(|&question| kind(self.job, question) == Kind::Runs);
        if job.questions.is_empty() {
            return;
        }
        let program = job.instance.program();
        let is_liveness = |question: Question| question.claim(program).is_some_and(Claim::is_liveness);
        // A coarse graph may have a fair cycle where the system has none, so ask for one that replays.
        let may_be_infeasible = !self.tasks.time_blocking().is_empty() || !job.instance.assumed.is_empty();
        if may_be_infeasible && job.questions.iter().any(|&q| is_liveness(q)) {
            job.questions.push(Question::Feasibility);
        }
        let decide = |attempt: &Attempt<'_>| {
            let offers = attempt.job.questions.iter().any(|&q| q == Question::Feasibility || is_liveness(q));
            Zones::new(attempt, GraphConfig { purpose: Purpose::FairRuns, offers, ..GraphConfig::default() })
                .decide(attempt.job, &[])
                .0
        };
        let mut found = self.search(&job, Relax::IfManyZones, &decide);
        self.count_exactly(&mut found, &decide);
        let is_infeasible =
            found.answer(Question::Feasibility).is_some_and(|answer| answer.verdict == Verdict::Violated);
        found
            .answers
            .retain(|(question, _)| *question == Question::Assertions || self.job.questions.contains(question));
        for (_, answer) in found.answers.iter_mut().filter(|(question, _)| is_infeasible && is_liveness(*question)) {
            *answer = Answer::unknown(Reason::NoFairRun);
        }
        self.qualify(&mut found);
        self.add(&job, found);
    }

    /// Finds the worst case of each violated `bounded` property, which a coarse graph may not give.
    fn count_exactly(&self, found: &mut Outcome, decide: &dyn Fn(&Attempt<'_>) -> Outcome) {
        for (question, answer) in &mut found.answers {
            let is_bounded = matches!(question.claim(self.job.instance.program()), Some(Claim::Bounded(..)));
            let is_finite = answer.trace.as_ref().is_some_and(|trace| trace.loop_start().is_none());
            if is_bounded && is_finite && answer.bound.is_none() {
                let job = Job { questions: vec![*question], ..self.job.clone() };
                let exact = exactly(&job, self.tasks, COUNTING_ZONES, decide);
                if let Some(exact) = exact.answer(*question).filter(|exact| exact.verdict == Verdict::Violated) {
                    *answer = exact.clone();
                }
            }
        }
    }

    fn deadline(&mut self, question: Question) {
        let job = Job { questions: vec![question], ..self.job.clone() };
        let mut found = self.search(&job, Relax::IfManyZones, &deadline::attempt);
        self.qualify(&mut found);
        self.add(&job, found);
    }

    fn search(&self, job: &Job<'_>, relax: Relax, attempt: &dyn Fn(&Attempt<'_>) -> Outcome) -> Outcome {
        if job.options.fail_fast && self.outcome.any_violated() {
            return job.refuse(StopReason::Violation);
        }
        solve_by_refinement(job, self.tasks, relax, attempt)
    }

    /// Weakens the answers that rest on a finite run, which may extend to no run in which time diverges.
    fn qualify(&self, found: &mut Outcome) {
        for (_, answer) in
            found.answers.iter_mut().filter(|(question, _)| self.may_lock && *question != Question::Assertions)
        {
            let is_lasso = answer.trace.as_ref().is_some_and(|trace| trace.loop_start().is_some());
            match answer.verdict {
                Verdict::Violated if answer.bound.is_some() || (answer.trace.is_some() && !is_lasso) => {
                    *answer = Answer::unknown(MAY_NOT_DIVERGE);
                }
                Verdict::Holds if answer.bound.is_some() => {
                    answer.detail = Some("counting runs in which time does not diverge".to_owned());
                }
                _ => {}
            }
        }
    }

    /// Keeps the first answer to `assertions`, unless a later search finds it violated, or was cut short before it had
    /// evaluated predicates that may fail.
    fn add(&mut self, job: &Job<'_>, found: Outcome) {
        for (question, answer) in found.answers {
            let earlier = self.outcome.answer(question).map(|earlier| &earlier.verdict);
            let prevails = match earlier {
                None => true,
                Some(Verdict::Violated) => false,
                Some(Verdict::Holds) if has_partial_predicate(job) => true,
                Some(_) => answer.verdict == Verdict::Violated,
            };
            if prevails {
                self.outcome.set(question, answer);
            }
        }
        let new: Vec<_> =
            found.warnings.into_iter().filter(|warning| !self.outcome.warnings.contains(warning)).collect();
        self.outcome.warnings.extend(new);
    }

    fn finish(mut self, job: &Job<'_>) -> Outcome {
        self.outcome.answers.retain(|(question, _)| job.questions.contains(question));
        self.outcome.doubt_after_fault(job.instance.program());
        self.outcome.scope.push(("time", "dense, by zones; only runs in which it diverges count".to_owned()));
        self.outcome
    }
}
