//! Tries cheap zone graphs first, and a more precise one only for what they leave open.
//!
//! Each graph has a path for every run of the system, so what holds in one is true. A path need not be a run, so a
//! counterexample counts only once it has been given times; if it has none, it tells what to be more precise about.
//! There are three ways to be cheap: to jump over loops, to let a zone stand for those that it includes, and, for a
//! system that proves large, to leave out every time bound until a path without times blames it.

use std::sync::Mutex;

use super::clocks::Window;
use super::schedule::{Close, Course};
use super::tasks::Tasks;
use super::zone::UNLIMITED;
use crate::job::{Job, Outcome, Question};
use crate::options::Options;
use crate::report::Verdict;
use crate::search::Cut;

/// The zones allowed in the first trial with every bound. Each later trial may have eight times as many.
const FIRST_TRIAL: usize = 1 << 12;

/// A graph with more zones than this is large.
const LARGE: usize = 1 << 15;

/// The zones allowed while bounds are left out, and in the last trial.
const RELAXED_ZONES: usize = 1 << 21;

/// With more zones than this for each discrete state, it is time that makes a graph large.
const CROWD: usize = 32;

/// How often the limit of a clock that `first` reads is raised.
const MOST_WIDENINGS: u32 = 4;

/// Which zones stand for others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Inclusion {
    /// As `On`, and a zone may hold any number of rounds of a loop.
    Accelerated,
    On,
    /// Each path can be timed, and each cycle repeated. A search for single states never needs this, and ignores it.
    Off,
}

/// When time bounds may be left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relax {
    Never,
    /// For properties that tend to need most bounds.
    IfCrowded,
    IfLarge,
}

#[derive(Clone, Debug)]
pub(super) struct Precision {
    /// By clock: the bounds that are kept.
    pub(super) windows: Vec<Window>,
    pub(super) inclusion: Inclusion,
    /// The limit of a clock without an upper bound that `first` reads.
    pub(super) reach: i64,
    widenings: u32,
}

/// What kept an attempt from settling everything.
#[derive(Default)]
struct Doubts {
    /// Some path had no times.
    spurious: bool,
    /// Windows in which those paths are ruled out.
    blamed: Option<Vec<Window>>,
    /// The greatest constant that such a path was to be compared with at its end.
    demanded: i64,
    accelerated: bool,
    crowded: bool,
    cut: Option<Cut>,
}

/// One try at some questions.
pub(super) struct Attempt<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) tasks: &'a Tasks,
    pub(super) precision: &'a Precision,
    doubts: Mutex<Doubts>,
}

impl Precision {
    pub(super) fn full(tasks: &Tasks, inclusion: Inclusion) -> Self {
        Self { windows: tasks.windows.clone(), inclusion, reach: 2 * tasks.greatest_constant(), widenings: 0 }
    }

    fn refined(&self, doubts: Doubts) -> Option<Self> {
        let mut next = self.clone();
        match (doubts.blamed, self.inclusion) {
            (Some(windows), _) => next.windows = windows,
            (None, Inclusion::Accelerated) if doubts.accelerated => next.inclusion = Inclusion::On,
            _ if doubts.demanded > 0 && self.widenings < MOST_WIDENINGS => {
                (next.reach, next.widenings) = ((2 * self.reach + doubts.demanded).min(UNLIMITED), self.widenings + 1);
            }
            (None, Inclusion::Off) => return None,
            (None, _) if doubts.demanded > 0 => return None,
            (None, _) => next.inclusion = Inclusion::Off,
        }
        Some(next)
    }
}

impl<'a> Attempt<'a> {
    pub(super) fn new(job: &'a Job<'a>, tasks: &'a Tasks, precision: &'a Precision) -> Self {
        Self { job, tasks, precision, doubts: Mutex::default() }
    }

    pub(super) fn is_relaxed(&self) -> bool {
        self.precision.windows != self.tasks.windows
    }

    fn doubts(&self) -> std::sync::MutexGuard<'_, Doubts> {
        self.doubts.lock().expect("no thread panicked")
    }

    /// Records how a search ended.
    pub(super) fn searched(&self, cut: Option<Cut>, zones: usize, places: usize, accelerated: bool) {
        let mut doubts = self.doubts();
        doubts.cut = doubts.cut.filter(|&earlier| earlier != Cut::Violation).or(cut);
        doubts.crowded |= zones > CROWD * places;
        doubts.accelerated |= accelerated;
    }

    /// Records a path that is no counterexample, though it has times.
    pub(super) fn doubt(&self) {
        self.doubts().spurious = true;
    }

    /// Records a path that has no times, and the bounds left out that would have ruled it out: as few as will do,
    /// and small rather than large.
    pub(super) fn blame(&self, course: &Course) -> Result<(), Cut> {
        let mut doubts = self.doubts();
        doubts.spurious = true;
        if let Close::Instant { demands, .. } = &course.close {
            let constants = demands.iter().map(|demand| demand.bound.constant().abs() + 1);
            doubts.demanded = constants.fold(doubts.demanded, i64::max);
        }
        let kept = doubts.blamed.as_ref().unwrap_or(&self.precision.windows).clone();
        if !self.is_relaxed() || course.schedule(&kept, self.job.budget)?.is_none() {
            return Ok(());
        }
        let sides = |(task, window): (&super::tasks::Task, &Window)| {
            [(window.lower, task.declared, false), (window.upper.unwrap_or(0), task.declared, true)]
        };
        let mut suspects: Vec<_> = self.tasks.all.iter().zip(&self.tasks.windows).flat_map(sides).collect();
        suspects.sort_unstable();
        suspects.dedup();
        let mut needed = self.tasks.windows.clone();
        for (_, declared, is_upper) in suspects.into_iter().rev() {
            let mut fewer = needed.clone();
            for ((window, kept), _) in
                fewer.iter_mut().zip(&kept).zip(&self.tasks.all).filter(|(_, t)| t.declared == declared)
            {
                *window = if is_upper {
                    Window { upper: kept.upper, ..*window }
                } else {
                    Window { lower: kept.lower, ..*window }
                };
            }
            if fewer != needed && course.schedule(&fewer, self.job.budget)?.is_none() {
                needed = fewer;
            }
        }
        doubts.blamed = Some(needed);
        Ok(())
    }
}

/// Which bounds are in use, and so how many zones are allowed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Trial(usize),
    Relaxed,
    Full,
}

/// Answers a job by as many attempts as it takes. Each attempt is asked about `assertions` too.
pub(super) fn settle(job: &Job<'_>, tasks: &Tasks, relax: Relax, attempt: &dyn Fn(&Attempt<'_>) -> Outcome) -> Outcome {
    let full = Precision::full(tasks, Inclusion::Accelerated);
    let mut stage = if relax != Relax::Never && job.options.reduce && tasks.len() > 0 {
        Stage::Trial(FIRST_TRIAL)
    } else {
        Stage::Full
    };
    let (mut precision, mut hurry, mut result) = (full.clone(), false, Outcome::default());
    loop {
        let (outcome, doubts) = try_once(job, &result, stage, hurry, |job| {
            let this = Attempt::new(job, tasks, &precision);
            let outcome = attempt(&this);
            // The product with a formula is a search of its own, which can be cut where that of the zones was not.
            let too_many = Cut::States(job.budget.most_states);
            if outcome.answers.iter().any(|(_, answer)| answer.verdict == Verdict::Unknown(too_many.to_string())) {
                this.doubts().cut = Some(too_many);
            }
            (outcome, this.doubts.into_inner().expect("no thread panicked"))
        });
        let gained = absorb(&mut result, outcome, doubts.cut.is_none());
        if job.questions.iter().all(|&q| is_settled(&result, q)) || (job.options.fail_fast && result.any_violated()) {
            break;
        }
        let retrying = doubts.spurious;
        (stage, precision) = match (doubts.cut, stage) {
            (Some(Cut::States(_)), Stage::Trial(zones))
                if doubts.crowded || (relax == Relax::IfLarge && zones >= LARGE) =>
            {
                (Stage::Relaxed, Precision { windows: vec![Window::default(); tasks.len()], ..full.clone() })
            }
            (Some(Cut::States(_)), Stage::Trial(zones)) if zones < RELAXED_ZONES => {
                (Stage::Trial(8 * zones), precision)
            }
            (Some(Cut::States(_)), Stage::Trial(_)) => (Stage::Full, precision),
            (Some(Cut::States(_) | Cut::Memory(_)), Stage::Relaxed) => (Stage::Full, full.clone()),
            (Some(Cut::States(_) | Cut::Memory(_) | Cut::Time(_)), _) if !retrying => break,
            _ if retrying && job.budget.tick().is_ok() => match precision.refined(doubts) {
                Some(refined) => (stage, refined),
                None if stage == Stage::Relaxed => (Stage::Full, full.clone()),
                None if hurry && gained => (stage, precision),
                None => break,
            },
            _ if hurry && gained => (stage, precision),
            _ => break,
        };
        let faulted = result.answer(Question::Assertions).is_some_and(|answer| answer.verdict == Verdict::Violated);
        hurry = (hurry || retrying || stage == Stage::Relaxed) && !faulted;
    }
    if precision.windows != tasks.windows {
        result.scope.push(("time bounds", "those that the verdicts do not depend on were left out".to_owned()));
    }
    result
}

/// Answers a job on the graph in which every path can be timed, if that has at most this many zones.
pub(super) fn exactly(
    job: &Job<'_>,
    tasks: &Tasks,
    zones: usize,
    attempt: &dyn Fn(&Attempt<'_>) -> Outcome,
) -> Outcome {
    let precision = Precision::full(tasks, Inclusion::Off);
    try_once(job, &Outcome::default(), Stage::Trial(zones), false, |job| attempt(&Attempt::new(job, tasks, &precision)))
}

fn is_settled(outcome: &Outcome, question: Question) -> bool {
    outcome.answer(question).is_some_and(|answer| !matches!(answer.verdict, Verdict::Unknown(_)))
}

/// Runs `work` on what is still open. In a `hurry` it stops at the first counterexample, which may well be spurious.
fn try_once<T>(job: &Job<'_>, known: &Outcome, stage: Stage, hurry: bool, work: impl FnOnce(&Job<'_>) -> T) -> T {
    let options = Options { fail_fast: job.options.fail_fast || hurry, ..job.options.clone() };
    let mut budget = job.budget.clone();
    budget.threads = 1;
    budget.most_states = match stage {
        Stage::Trial(zones) => budget.most_states.min(zones),
        Stage::Relaxed => budget.most_states.min(RELAXED_ZONES),
        Stage::Full => budget.most_states,
    };
    let open = job.questions.iter().copied().filter(|&q| q != Question::Assertions && !is_settled(known, q));
    let questions = open.chain([Question::Assertions]).collect();
    work(&Job { instance: job.instance, options: &options, budget: &budget, questions })
}

/// Takes over the answers to open questions, and returns whether any of them is settled.
fn absorb(result: &mut Outcome, outcome: Outcome, is_complete: bool) -> bool {
    let mut gained = false;
    for (question, answer) in outcome.answers {
        if !is_settled(result, question) {
            result.set(question, answer);
            gained |= is_settled(result, question);
        }
    }
    if is_complete {
        (result.states, result.warnings) = (outcome.states, outcome.warnings);
    } else {
        result.states = result.states.max(outcome.states);
    }
    result.scope = outcome.scope;
    gained
}
