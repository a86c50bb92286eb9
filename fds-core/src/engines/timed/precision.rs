//! How precise a zone graph is, and what an attempt with one learns about where it must be more so.

use std::sync::Mutex;

use super::clocks::Window;
use super::schedule::{ClockPath, Suffix};
use super::tasks::{Task, Tasks};
use super::zone::UNLIMITED;
use crate::check::job::Job;
use crate::search::StopReason;
use crate::util::lock;

/// A graph with more zones than this for each discrete state is large because of its clocks.
const MANY_ZONES: usize = 32;

/// How often the limit of a clock that `first` reads is raised.
const MAX_WIDENINGS: u32 = 4;

/// Which zones stand for others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Inclusion {
    /// A zone stands for those that it includes, and may hold any number of rounds of a loop.
    Accelerated,
    On,
    /// Each path can be timed, and each cycle repeated. A search for single states never needs this, and ignores it.
    Off,
}

/// What a zone graph keeps apart.
#[derive(Clone, Debug)]
pub(super) struct Precision {
    /// For each clock, the bounds that are kept.
    pub(super) windows: Vec<Window>,
    pub(super) inclusion: Inclusion,
    /// The limit of a clock without an upper bound that `first` reads.
    pub(super) reach: i64,
    widenings: u32,
}

/// What an attempt has learnt about where its graph is too coarse or too large.
#[derive(Default)]
pub(super) struct Feedback {
    /// Some path had no times.
    pub(super) spurious: bool,
    /// The windows in which the spurious paths are ruled out.
    needed_windows: Option<Vec<Window>>,
    /// The greatest constant that such a path was to be compared with at its end.
    demanded: i64,
    accelerated: bool,
    /// There were many zones for each discrete state.
    pub(super) has_many_zones: bool,
    pub(super) cut: Option<StopReason>,
}

/// One try at some questions.
pub(super) struct Attempt<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) tasks: &'a Tasks,
    pub(super) precision: &'a Precision,
    feedback: Mutex<Feedback>,
}

impl Precision {
    pub(super) fn full(tasks: &Tasks, inclusion: Inclusion) -> Self {
        Self { windows: tasks.windows.clone(), inclusion, reach: 2 * tasks.greatest_constant(), widenings: 0 }
    }

    /// The precision that leaves out every time bound.
    pub(super) fn relaxed(tasks: &Tasks) -> Self {
        Self { windows: vec![Window::default(); tasks.len()], ..Self::full(tasks, Inclusion::Accelerated) }
    }

    /// The next precision to try, or `None` if none would help.
    pub(super) fn refined(&self, feedback: Feedback) -> Option<Self> {
        let mut next = self.clone();
        match (feedback.needed_windows, self.inclusion) {
            (Some(windows), _) => next.windows = windows,
            (None, Inclusion::Accelerated) if feedback.accelerated => next.inclusion = Inclusion::On,
            _ if feedback.demanded > 0 && self.widenings < MAX_WIDENINGS => {
                (next.reach, next.widenings) =
                    ((2 * self.reach + feedback.demanded).min(UNLIMITED), self.widenings + 1);
            }
            (None, Inclusion::Off) => return None,
            (None, _) if feedback.demanded > 0 => return None,
            (None, _) => next.inclusion = Inclusion::Off,
        }
        Some(next)
    }
}

impl<'a> Attempt<'a> {
    pub(super) fn new(job: &'a Job<'a>, tasks: &'a Tasks, precision: &'a Precision) -> Self {
        Self { job, tasks, precision, feedback: Mutex::default() }
    }

    pub(super) fn is_relaxed(&self) -> bool {
        self.precision.windows != self.tasks.windows
    }

    pub(super) fn into_feedback(self) -> Feedback {
        std::mem::take(&mut lock(&self.feedback))
    }

    /// Records how a search ended.
    pub(super) fn searched(&self, cut: Option<StopReason>, zones: usize, discrete_states: usize, accelerated: bool) {
        let mut feedback = lock(&self.feedback);
        feedback.cut = feedback.cut.filter(|&earlier| earlier != StopReason::Violation).or(cut);
        feedback.has_many_zones |= zones > MANY_ZONES * discrete_states;
        feedback.accelerated |= accelerated;
    }

    /// Records a path that is no counterexample, though it has times.
    pub(super) fn record_replay_failure(&self) {
        lock(&self.feedback).spurious = true;
    }

    /// Records a path that has no times, and the bounds left out that would have ruled it out: as few as will do,
    /// and small rather than large.
    pub(super) fn record_spurious(&self, clock_path: &ClockPath) -> Result<(), StopReason> {
        let mut feedback = lock(&self.feedback);
        feedback.spurious = true;
        if let Suffix::Instant { demands, .. } = &clock_path.suffix {
            let constants = demands.iter().map(|demand| demand.bound.constant().abs() + 1);
            feedback.demanded = constants.fold(feedback.demanded, i64::max);
        }
        let kept = feedback.needed_windows.as_ref().unwrap_or(&self.precision.windows).clone();
        if !self.is_relaxed() || clock_path.schedule(&kept, self.job.budget)?.is_none() {
            return Ok(());
        }
        let sides = |(task, window): (&Task, &Window)| {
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
            if fewer != needed && clock_path.schedule(&fewer, self.job.budget)?.is_none() {
                needed = fewer;
            }
        }
        feedback.needed_windows = Some(needed);
        Ok(())
    }
}
