//! Replays a timed run one instant at a time, with the interpreter. It uses neither zones nor the solver that chose
//! the times.

use super::clocks::{Clock, Constraint, Valuation};
use super::tasks::Tasks;
use crate::check::replay::Run;
use crate::program::instance::{Instance, MoveId};
use crate::program::interp::Stepper;
use crate::program::ir::Value;
use crate::report::Time;

/// A system at one instant. Times are in ticks.
#[derive(Clone)]
pub(super) struct Simulator<'a> {
    instance: &'a Instance,
    tasks: &'a Tasks,
    ticks_per_unit: u32,
    now: i128,
    state: Vec<Value>,
    enabled: Vec<MoveId>,
    /// For each clock, when it started, if its task is enabled.
    started: Vec<Option<i128>>,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(instance: &'a Instance, tasks: &'a Tasks, initial: &[Value], ticks_per_unit: u32) -> Self {
        let started = vec![None; tasks.len()];
        let mut simulator =
            Self { instance, tasks, ticks_per_unit, now: 0, state: Vec::new(), enabled: Vec::new(), started };
        simulator.enter(initial);
        simulator
    }

    pub(super) fn time(&self, ticks: i128) -> Time {
        Time::new(ticks as u128, self.ticks_per_unit)
    }

    pub(super) fn now(&self) -> i128 {
        self.now
    }

    pub(super) fn ticks_per_unit(&self) -> u32 {
        self.ticks_per_unit
    }

    fn ticks(&self, units: i64) -> i128 {
        i128::from(units) * i128::from(self.ticks_per_unit)
    }

    /// The value of a clock, if it is running.
    pub(super) fn elapsed(&self, clock: Clock) -> Option<i128> {
        self.started[clock.index()].map(|started| self.now - started)
    }

    /// Lets time pass. It is an error if an upper bound is in the way.
    pub(super) fn wait_until(&mut self, time: i128) -> Result<(), String> {
        if time < self.now {
            return Err("time runs backwards".to_owned());
        }
        self.now = time;
        let dues = self.tasks.clocks().filter_map(|clock| {
            Some((self.started[clock.index()]? + self.ticks(self.tasks.window(clock).upper?), clock))
        });
        match dues.min() {
            Some((due, clock)) if due < time => Err(format!(
                "{} must step by time {}, but has not at time {}",
                self.describe(clock),
                self.time(due),
                self.time(time)
            )),
            _ => Ok(()),
        }
    }

    /// Returns an error if a lower bound keeps an enabled move from being taken now.
    pub(super) fn check_ready(&self, id: MoveId) -> Result<(), String> {
        for &clock in self.tasks.of(id) {
            let started = self.started[clock.index()].ok_or_else(|| format!("{} is disabled", self.describe(clock)))?;
            let earliest = started + self.ticks(self.tasks.window(clock).lower);
            if self.now < earliest {
                let (task, earliest, now) = (self.describe(clock), self.time(earliest), self.time(self.now));
                return Err(format!("{task} may not step before time {earliest}, and it is time {now}"));
            }
        }
        Ok(())
    }

    /// Takes a move now. The caller has checked that it leads to this state.
    pub(super) fn take(&mut self, id: MoveId, after: &[Value]) -> Result<(), String> {
        self.check_ready(id)?;
        self.tasks.of(id).iter().for_each(|clock| self.started[clock.index()] = None);
        self.enter(after);
        Ok(())
    }

    fn enter(&mut self, state: &[Value]) {
        self.state = state.to_vec();
        self.enabled = Stepper::at(self.instance, state).successors().into_iter().map(|(id, _)| id).collect();
        let running = self.tasks.of_all(self.enabled.iter().copied());
        for (clock, started) in self.tasks.clocks().zip(&mut self.started) {
            *started = running.contains(&clock).then(|| started.unwrap_or(self.now));
        }
    }

    fn describe(&self, clock: Clock) -> String {
        let task = &self.tasks.all[clock.index()];
        format!("the task {} ({})", task.name, self.instance.program().place_of(task.source))
    }

    /// Goes round the loop of a lasso once more, having gone round it once. Checks that every later round is the same
    /// as this one. Returns the moves that the loop offers: those that are again and again enabled and ready.
    pub(super) fn repeat(
        &mut self,
        run: &Run,
        start: usize,
        times: &[i128],
        period: i128,
    ) -> Result<Vec<MoveId>, String> {
        if start == run.moves.len() {
            let is_bounded = |clock: &Clock| self.is_running(*clock) && self.tasks.window(*clock).upper.is_some();
            return match self.tasks.clocks().find(is_bounded) {
                Some(clock) => Err(format!("{} does not let it wait for ever", self.describe(clock))),
                None => Ok(self.enabled.clone()),
            };
        }
        let (before, mut enabled) = (self.clone(), Vec::new());
        for (step, time) in times.iter().enumerate().skip(start) {
            self.wait_until(time + period)?;
            enabled.extend(self.enabled.iter().map(|&id| (id, self.too_early(id))));
            self.take(run.moves[step], &run.states[step + 1])?;
        }
        let is_left_alone = |clock: &Clock| self.started[clock.index()] == before.started[clock.index()];
        let repeats = |clock: Clock| {
            self.elapsed(clock) == before.elapsed(clock)
                || (is_left_alone(&clock) && self.tasks.window(clock).upper.is_none())
        };
        if !self.tasks.clocks().all(repeats) {
            return Err("its loop cannot be repeated at these times".to_owned());
        }
        // A clock that the loop never restarts reaches its lower bound in some later round.
        Ok(enabled.into_iter().filter(|(_, too_early)| too_early.iter().all(is_left_alone)).map(|(id, _)| id).collect())
    }

    /// The clocks whose lower bounds keep an enabled move from being taken now.
    fn too_early(&self, id: MoveId) -> Vec<Clock> {
        let is_short = |&(clock, lower): &(Clock, i64)| self.elapsed(clock) < Some(self.ticks(lower));
        self.tasks.waits(id).filter(is_short).map(|(clock, _)| clock).collect()
    }
}

impl Valuation for Simulator<'_> {
    fn is_running(&self, clock: Clock) -> bool {
        self.started[clock.index()].is_some()
    }

    fn satisfies(&mut self, Constraint { left, right, bound }: Constraint) -> bool {
        let value = |clock: Option<Clock>| clock.and_then(|clock| self.elapsed(clock)).unwrap_or(0);
        value(left) - value(right) + i128::from(bound.is_strict()) <= self.ticks(bound.constant())
    }
}
