//! Named clocks, and what a step does to a zone over them.
//!
//! A zone has a dimension only for the *active* clocks: those that are running and that some test reads. They form an
//! ascending list, in which the clock at position `k` has index `k + 1`.

use super::zone::{Bound, Limits, Zone};
use crate::program::interp::Choices;
use crate::search::Budget;

/// With this many running clocks, one step takes long enough that the time limit is checked within it.
pub(super) const MANY_CLOCKS: usize = 24;

/// The clock of a task or of a monitor. A monitor's clocks are numbered after the tasks'.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Clock(pub(super) u32);

impl Clock {
    /// The clock that is always 0, from which a restarted clock takes its value.
    pub(super) const ZERO: Self = Self(u32::MAX);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The values of its clock at which a task may step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Window {
    pub(super) lower: i64,
    pub(super) upper: Option<i64>,
}

/// A bound on `left − right`, where `None` is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Constraint {
    pub(super) left: Option<Clock>,
    pub(super) right: Option<Clock>,
    pub(super) bound: Bound,
}

impl Constraint {
    pub(super) fn at_least(clock: Clock, value: i64) -> Self {
        Self { left: None, right: Some(clock), bound: Bound::at_most(-value) }
    }

    pub(super) fn above(clock: Clock, value: i64) -> Self {
        Self { left: None, right: Some(clock), bound: Bound::below(-value) }
    }

    pub(super) fn negated(self) -> Self {
        Self { left: self.right, right: self.left, bound: self.bound.negated() }
    }

    /// The constraint as arguments for a zone over these active clocks, which must include its own.
    pub(super) fn within(self, active: &[Clock]) -> (usize, usize, Bound) {
        let index = |clock| index_of(active, clock).expect("a clock that is tested is active");
        (self.left.map_or(0, index), self.right.map_or(0, index), self.bound)
    }
}

/// A clock's index in the zones over these active clocks.
pub(super) fn index_of(active: &[Clock], clock: Clock) -> Option<usize> {
    active.iter().position(|&running| running == clock).map(|position| position + 1)
}

/// What a step does to the clocks.
#[derive(Clone, Copy)]
pub(super) struct ClockUpdate<'a> {
    /// The tasks that the step belongs to.
    pub(super) tasks: &'a [Clock],
    /// The clocks that are active after the step.
    pub(super) active: &'a [Clock],
    /// For each of those clocks, the clock whose value it takes. A clock that was not running stands for 0.
    pub(super) carried: &'a [Clock],
}

/// The bounds and limits of all clocks. A monitor's clocks have no window.
pub(super) struct ClockBounds {
    pub(super) budget: Budget,
    pub(super) windows: Vec<Window>,
    pub(super) limits: Vec<Limits>,
}

impl ClockBounds {
    pub(super) fn window(&self, clock: Clock) -> Window {
        self.windows.get(clock.index()).copied().unwrap_or_default()
    }

    /// Whether any test reads the clock.
    pub(super) fn tracks(&self, clock: Clock) -> bool {
        self.limits[clock.index()] != Limits::default()
    }

    /// The points that pass no upper bound.
    pub(super) fn in_time(&self, zone: Zone, active: &[Clock]) -> Option<Zone> {
        let mut uppers = (1..).zip(active).filter_map(|(i, &clock)| Some((i, self.window(clock).upper?)));
        uppers.try_fold(zone, |zone, (i, upper)| zone.constrained(i, 0, Bound::at_most(upper)))
    }

    /// Whether these clocks have reached their lower bounds at some point. A zone has a point at which each clock is
    /// as great as it can be, so they can be asked about one by one.
    pub(super) fn are_ready(&self, zone: &Zone, active: &[Clock], clocks: &[Clock]) -> bool {
        self.guards(active, clocks).all(|(i, bound)| zone.allows(0, i, bound))
    }

    fn guards(&self, active: &[Clock], clocks: &[Clock]) -> impl Iterator<Item = (usize, Bound)> {
        clocks.iter().filter_map(|&clock| Some((index_of(active, clock)?, Bound::at_most(-self.window(clock).lower))))
    }

    /// The points at which these clocks have reached their lower bounds.
    pub(super) fn ready(&self, zone: Zone, active: &[Clock], clocks: &[Clock]) -> Option<Zone> {
        self.guards(active, clocks).try_fold(zone, |zone, (i, bound)| zone.constrained(0, i, bound))
    }

    /// The points after a step, and after any wait that follows it.
    pub(super) fn after(&self, zone: Zone, from: &[Clock], step: ClockUpdate<'_>) -> Option<Zone> {
        let zone = self.ready(zone, from, step.tasks)?;
        let sources = step.carried.iter().map(|&clock| index_of(from, clock).unwrap_or(0));
        self.in_time(zone.rearranged(sources).delayed(), step.active)
    }

    /// Extrapolates a zone. If the time limit is reached first, the zone is left as it is, which is sound too.
    pub(super) fn extrapolated(&self, zone: Zone, active: &[Clock]) -> Zone {
        let limits = |i: usize| self.limits[active[i - 1].index()];
        if active.len() < MANY_CLOCKS {
            return zone.extrapolated(limits);
        }
        zone.clone().extrapolated_while(limits, || self.budget.tick().is_ok()).unwrap_or(zone)
    }
}

/// Values of the running clocks, which are known only through tests.
pub(super) trait Valuation {
    fn is_running(&self, clock: Clock) -> bool;

    fn satisfies(&mut self, constraint: Constraint) -> bool;
}

/// An arbitrary point of a zone. A test that could go either way narrows the zone to one side.
struct Probe<'a> {
    zone: Zone,
    active: &'a [Clock],
    choices: &'a mut Choices,
    narrowed: Vec<Constraint>,
}

impl Valuation for Probe<'_> {
    fn is_running(&self, clock: Clock) -> bool {
        self.active.contains(&clock)
    }

    fn satisfies(&mut self, constraint: Constraint) -> bool {
        let side = |constraint: Constraint| {
            let (i, j, bound) = constraint.within(self.active);
            self.zone.clone().constrained(i, j, bound).map(|zone| (zone, constraint))
        };
        let (inside, outside) = match (side(constraint), side(constraint.negated())) {
            (Some(inside), Some(outside)) => (inside, outside),
            (inside, _) => return inside.is_some(),
        };
        let satisfied = self.choices.choose(2) == 0;
        let (zone, chosen) = if satisfied { inside } else { outside };
        self.zone = zone;
        self.narrowed.push(chosen);
        satisfied
    }
}

/// Runs `find` once for each way in which its tests can come out in the zone, until it finds something. Returns that,
/// with constraints that single out points of the zone at which it does.
pub(super) fn some_point<T>(
    zone: &Zone,
    active: &[Clock],
    mut find: impl FnMut(&mut dyn Valuation) -> Option<T>,
) -> Option<(T, Vec<Constraint>)> {
    let mut choices = Choices::default();
    loop {
        let mut probe = Probe { zone: zone.clone(), active, choices: &mut choices, narrowed: Vec::new() };
        if let Some(found) = find(&mut probe) {
            return Some((found, probe.narrowed));
        }
        if !choices.advance() {
            return None;
        }
    }
}
