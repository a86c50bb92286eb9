//! Gives times to a path of the zone graph.
//!
//! Every bound is a constraint on the difference of two instants, so the times are a solution of such constraints.
//! Bounds are closed and whole, so whole times suffice unless the end of the path, or fairness, asks for more. The loop
//! of a lasso gets times that repeat with a period; it may have to be gone round a few times before they do, and a
//! period may span several rounds.

use super::clocks::{Clock, Constraint, Window};
use super::differences::{Difference, solve};
use super::zone::Bound;
use crate::search::{Budget, StopReason};

/// The rounds of a loop that may come before the part that repeats, and the rounds in that part, in the order tried.
const LEAD_ROUNDS: [usize; 7] = [0, 1, 2, 4, 16, 64, 1024];
const MAX_PERIOD_ROUNDS: usize = 12;

/// The most steps that a lasso may be unrolled to.
const MAX_UNROLLED: usize = 1 << 16;

/// What the clocks do along a path.
pub(super) struct ClockPath {
    /// For each state, the clocks that run in it.
    pub(super) running: Vec<Vec<Clock>>,
    /// For each step, the clocks that it restarts.
    pub(super) fired: Vec<Vec<Clock>>,
    /// For each step, the clocks that must still be short of a lower bound when it is taken.
    pub(super) withheld: Vec<Vec<Constraint>>,
    pub(super) suffix: Suffix,
}

/// How a path ends.
pub(super) enum Suffix {
    /// The path ends at an instant at which these constraints hold and these clocks have reached their lower bounds.
    Instant { demands: Vec<Constraint>, ready: Vec<Clock> },
    /// The path repeats the steps from this one on, or waits for ever if there is none.
    Loop(usize),
    /// The path repeats the steps from this one on as often as is wanted, even if no time can pass meanwhile.
    Zeno(usize),
}

/// Times for a path, in ticks.
#[derive(Debug)]
pub(super) struct Schedule {
    pub(super) ticks_per_unit: u32,
    /// Each step, as its position in the path, with its time.
    pub(super) steps: Vec<(usize, i128)>,
    /// When the path ends, if it is no lasso.
    pub(super) end: i128,
    /// The position in `steps` from which they repeat, and the period.
    pub(super) repeat: Option<(usize, i128)>,
}

impl ClockPath {
    /// Finds times within these windows, of which there is one for each clock.
    pub(super) fn schedule(&self, windows: &[Window], budget: &Budget) -> Result<Option<Schedule>, StopReason> {
        match &self.suffix {
            Suffix::Instant { demands, ready } => self.finite(windows, demands, ready, budget),
            Suffix::Zeno(start) => match self.lasso(windows, *start, budget)? {
                None => self.zeno(windows, *start, budget),
                lasso => Ok(lasso),
            },
            Suffix::Loop(start) if *start < self.fired.len() => self.lasso(windows, *start, budget),
            Suffix::Loop(start) => {
                let is_bounded = |clock: &Clock| window(windows, *clock).upper.is_some();
                if self.running[*start].iter().any(is_bounded) {
                    return Ok(None);
                }
                let stem = self.finite(windows, &[], &[], budget)?;
                Ok(stem.map(|stem| Schedule { repeat: Some((*start, 0)), ..stem }))
            }
        }
    }

    fn finite(
        &self,
        windows: &[Window],
        demands: &[Constraint],
        ready: &[Clock],
        budget: &Budget,
    ) -> Result<Option<Schedule>, StopReason> {
        let len = self.fired.len();
        // A cycle of constraints with any slack has a whole unit, which its strict ones can share.
        let strict = demands.iter().filter(|demand| demand.bound.is_strict()).count() as u32;
        for ticks_per_unit in 1..=strict.max(1) {
            let mut timeline = Timeline::new(self, windows, ticks_per_unit);
            (0..len).for_each(|step| timeline.take(step));
            timeline.stop(demands, ready);
            if let Some((times, _)) = solve(len + 2, &timeline.differences, budget)? {
                let steps = times[1..=len].iter().copied().enumerate().collect();
                return Ok(Some(Schedule { ticks_per_unit, steps, end: times[len + 1], repeat: None }));
            }
        }
        Ok(None)
    }

    fn lasso(&self, windows: &[Window], start: usize, budget: &Budget) -> Result<Option<Schedule>, StopReason> {
        let strict = self.withheld.iter().filter(|constraints| !constraints.is_empty()).count() as u32;
        match self.lasso_in_ticks(windows, start, 1, budget)? {
            None if strict > 0 => self.lasso_in_ticks(windows, start, strict + 1, budget),
            found => Ok(found),
        }
    }

    fn lasso_in_ticks(
        &self,
        windows: &[Window],
        start: usize,
        ticks_per_unit: u32,
        budget: &Budget,
    ) -> Result<Option<Schedule>, StopReason> {
        let len = self.fired.len();
        let rounds = |count: usize| (0..count).flat_map(|_| start..len);
        for lead in LEAD_ROUNDS.into_iter().take_while(|lead| lead * (len - start) <= MAX_UNROLLED) {
            let stem: Vec<_> = (0..start).chain(rounds(lead)).collect();
            let mut timeline = Timeline::new(self, windows, ticks_per_unit);
            stem.iter().copied().chain(rounds(2)).for_each(|step| timeline.take(step));
            if timeline.neglects_since(stem.len()) || solve(timeline.now + 1, &timeline.differences, budget)?.is_none()
            {
                return Ok(None);
            }
            for count in 1..=MAX_PERIOD_ROUNDS.min(2 * lead + 1) {
                let steps: Vec<_> = stem.iter().copied().chain(rounds(count)).collect();
                let mut timeline = Timeline::new(self, windows, ticks_per_unit);
                steps.iter().copied().chain(rounds(count)).for_each(|step| timeline.take(step));
                let folded = timeline.folded(steps.len(), count * (len - start));
                if let Some((times, period)) = solve(steps.len() + 1, &folded, budget)? {
                    let steps = steps.into_iter().zip(times[1..].iter().copied()).collect();
                    return Ok(Some(Schedule { ticks_per_unit, steps, end: 0, repeat: Some((stem.len(), period)) }));
                }
            }
        }
        Ok(None)
    }

    /// Finds times at which the whole loop happens at one instant, with the period 0.
    fn zeno(&self, windows: &[Window], start: usize, budget: &Budget) -> Result<Option<Schedule>, StopReason> {
        let len = self.fired.len();
        let rounds = |count: usize| (0..count).flat_map(|_| start..len);
        for lead in LEAD_ROUNDS.into_iter().take_while(|lead| lead * (len - start) <= MAX_UNROLLED) {
            let steps: Vec<_> = (0..start).chain(rounds(lead + 1)).collect();
            let (mut timeline, stem) = (Timeline::new(self, windows, 1), steps.len() - (len - start));
            steps.iter().copied().chain(rounds(1)).for_each(|step| timeline.take(step));
            timeline.stop(&[], &[]);
            timeline.differences.push(Difference { later: stem + 1, earlier: timeline.now, gap: 0, periods: 0 });
            if let Some((times, _)) = solve(timeline.now + 1, &timeline.differences, budget)? {
                let steps = steps.into_iter().zip(times[1..].iter().copied()).collect();
                return Ok(Some(Schedule { ticks_per_unit: 1, steps, end: 0, repeat: Some((stem, 0)) }));
            }
        }
        Ok(None)
    }
}

fn window(windows: &[Window], clock: Clock) -> Window {
    windows.get(clock.index()).copied().unwrap_or_default()
}

/// Gathers the constraints on the instants of a run. Instant 0 is its start, and instant `k` its `k`th step.
struct Timeline<'a> {
    clock_path: &'a ClockPath,
    windows: &'a [Window],
    ticks_per_unit: i128,
    now: usize,
    /// The running clocks, with the instant at which each started.
    started: Vec<(Clock, usize)>,
    differences: Vec<Difference>,
}

impl<'a> Timeline<'a> {
    fn new(clock_path: &'a ClockPath, windows: &'a [Window], ticks_per_unit: u32) -> Self {
        let started = clock_path.running[0].iter().map(|&clock| (clock, 0)).collect();
        Self { clock_path, windows, ticks_per_unit: ticks_per_unit.into(), now: 0, started, differences: Vec::new() }
    }

    fn take(&mut self, step: usize) {
        let (fired, running) = (&self.clock_path.fired[step], &self.clock_path.running[step + 1]);
        let goes_on = |clock: &Clock| running.contains(clock) && !fired.contains(clock);
        self.advance(fired, |clock| !goes_on(clock));
        self.clock_path.withheld[step].iter().for_each(|&constraint| self.require(constraint));
        let since = |clock: &Clock| self.start_of(*clock).filter(|_| goes_on(clock)).unwrap_or(self.now);
        self.started = running.iter().map(|clock| (*clock, since(clock))).collect();
    }

    fn stop(&mut self, demands: &[Constraint], ready: &[Clock]) {
        self.advance(ready, |_| true);
        demands.iter().for_each(|&demand| self.require(demand));
    }

    /// Begins the next instant, at which some clocks must have reached their lower bound and some come to an end.
    fn advance(&mut self, ready: &[Clock], ends: impl Fn(&Clock) -> bool) {
        self.differences.push(Difference { later: self.now + 1, earlier: self.now, gap: 0, periods: 0 });
        self.now += 1;
        for (clock, _) in self.started.clone() {
            let Window { lower, upper } = window(self.windows, clock);
            if lower > 0 && ready.contains(&clock) {
                self.require(Constraint::at_least(clock, lower));
            }
            if let Some(upper) = upper.filter(|_| ends(&clock)) {
                self.require(Constraint { left: Some(clock), right: None, bound: Bound::at_most(upper) });
            }
        }
    }

    fn start_of(&self, clock: Clock) -> Option<usize> {
        self.started.iter().find(|(running, _)| *running == clock).map(|&(_, instant)| instant)
    }

    /// Adds a constraint on clocks. The difference of two clocks is that of their starts, the other way round.
    fn require(&mut self, Constraint { left, right, bound }: Constraint) {
        let instant = |clock: Option<Clock>| clock.and_then(|clock| self.start_of(clock)).unwrap_or(self.now);
        let gap = i128::from(bound.is_strict()) - i128::from(bound.constant()) * self.ticks_per_unit;
        self.differences.push(Difference { later: instant(left), earlier: instant(right), gap, periods: 0 });
    }

    /// Whether a clock with an upper bound has been running since this instant.
    fn neglects_since(&self, instant: usize) -> bool {
        self.started.iter().any(|&(clock, since)| since <= instant && window(self.windows, clock).upper.is_some())
    }

    /// The constraints, where each instant after `last` is one period after the one `span` before it.
    fn folded(&self, last: usize, span: usize) -> Vec<Difference> {
        let fold = |instant: usize| if instant > last { (instant - span, 1) } else { (instant, 0) };
        let folded = self.differences.iter().map(|difference| {
            let ((later, ahead), (earlier, behind)) = (fold(difference.later), fold(difference.earlier));
            Difference { later, earlier, gap: difference.gap, periods: behind - ahead }
        });
        folded.collect()
    }
}
