//! What a relation sees of a timed state.
//!
//! Every time that it can name is the start of some clock of a zone, plus a constant. So comparing two of them tests
//! the difference of two clocks, which either holds in all of the zone, or in none of it, or splits it in two.

use std::cell::RefCell;
use std::rc::Rc;

use super::side::{Discrete, Side};
use crate::engines::timed::clocks::Clock;
use crate::engines::timed::tasks::MAX_BOUND;
use crate::engines::timed::zone::{Bound, Zone};
use crate::program::instance::MoveId;
use crate::program::ir::{Horizon, Value};

/// A time, which may be infinite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Instant {
    /// So long after the start of the clock with this index. The clock at index 0 starts now.
    After(usize, i128),
    Never,
}

impl Instant {
    pub(crate) fn plus(self, delay: i128) -> Self {
        match self {
            Self::After(start, known) => Self::After(start, known.saturating_add(delay)),
            Self::Never => Self::Never,
        }
    }
}

/// What is known of the clocks.
pub(super) enum Values {
    /// They lie in the first zone. A comparison that could go either way narrows it, and leaves the rest in the list.
    Within(Zone, Vec<Zone>),
    /// The value of each clock, in ticks of which so many make a unit.
    Exactly(Vec<i128>, u32),
}

/// Answers the comparisons of one run of the relation.
pub(super) struct Oracle {
    pub(super) values: RefCell<Values>,
    /// The first thing that the relation asked and that has no answer.
    pub(super) mistake: RefCell<Option<String>>,
}

impl Oracle {
    pub(super) fn new(values: Values) -> Self {
        Self { values: RefCell::new(values), mistake: RefCell::default() }
    }

    /// Whether the first time is no later than the second.
    pub(super) fn at_most(&self, left: Instant, right: Instant) -> bool {
        let (Instant::After(i, left), Instant::After(j, right)) = (left, right) else { return right == Instant::Never };
        // A clock's start is its value ago, so the question is whether `xⱼ − xᵢ ≤ slack`.
        let slack = right.saturating_sub(left);
        if slack.unsigned_abs() > 16 * MAX_BOUND as u128 {
            self.mistake.borrow_mut().get_or_insert_with(|| "the relation compares times over 2^56 apart".to_owned());
            return slack > 0;
        }
        match &mut *self.values.borrow_mut() {
            Values::Exactly(ticks, per_unit) => ticks[j] - ticks[i] <= slack * i128::from(*per_unit),
            Values::Within(zone, rest) => {
                let bound = Bound::at_most(slack as i64);
                let holds = zone.allows(j, i, bound);
                if holds && zone.allows(i, j, bound.negated()) {
                    rest.extend(zone.clone().constrained(i, j, bound.negated()));
                    *zone = zone.clone().constrained(j, i, bound).expect("the zone allows it");
                }
                holds
            }
        }
    }
}

/// A state with its clocks, each given as the index of the zone's clock that started together with it.
#[derive(Clone)]
pub(super) struct TimedState {
    pub(super) discrete: Rc<Discrete>,
    /// The index for each running clock.
    pub(super) starts: Vec<usize>,
    /// The index of the clock that starts at the state's own instant.
    pub(super) now: usize,
}

impl TimedState {
    /// A state at the instant 0, whose running clocks have consecutive indices from `first`.
    pub(super) fn new(discrete: &Rc<Discrete>, first: usize) -> Self {
        Self { discrete: Rc::clone(discrete), starts: (first..first + discrete.running.len()).collect(), now: 0 }
    }

    /// A state whose clocks all start now.
    pub(super) fn initial(discrete: &Rc<Discrete>) -> Self {
        Self { discrete: Rc::clone(discrete), starts: vec![0; discrete.running.len()], now: 0 }
    }

    fn start(&self, clock: Clock) -> Option<usize> {
        self.discrete.running.binary_search(&clock).ok().map(|position| self.starts[position])
    }

    pub(super) fn now(&self) -> Instant {
        Instant::After(self.now, 0)
    }

    /// The `first` or `last` of a task.
    pub(super) fn horizon(&self, side: &Side<'_>, horizon: Horizon, clock: Clock) -> Instant {
        let window = side.tasks().window(clock);
        match (horizon, self.start(clock), window.upper) {
            (Horizon::First, Some(start), _) => Instant::After(start, window.lower.into()),
            (Horizon::First, None, _) => self.now(),
            (Horizon::Last, Some(start), Some(upper)) => Instant::After(start, upper.into()),
            (Horizon::Last, ..) => Instant::Never,
        }
    }

    /// Whether a move's tasks have reached their lower bounds.
    pub(super) fn is_ready(&self, side: &Side<'_>, id: MoveId, oracle: &Oracle) -> bool {
        side.tasks().waits(id).all(|(clock, _)| oracle.at_most(self.horizon(side, Horizon::First, clock), self.now()))
    }

    /// A task whose upper bound has been passed.
    pub(super) fn overdue(&self, side: &Side<'_>, oracle: &Oracle) -> Option<Clock> {
        let is_overdue = |&clock: &Clock| !oracle.at_most(self.now(), self.horizon(side, Horizon::Last, clock));
        self.discrete.running.iter().copied().find(is_overdue)
    }

    /// The state after a move that leads to these words.
    pub(super) fn after(&self, side: &Side<'_>, id: MoveId, words: &[u64]) -> Self {
        let discrete = side.state(words);
        let kept = |clock: &Clock| self.start(*clock).filter(|_| !side.tasks().of(id).contains(clock));
        let starts = discrete.running.iter().map(|clock| kept(clock).unwrap_or(self.now)).collect();
        Self { discrete, starts, now: self.now }
    }
}

/// A timed state as the relation is given it.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) state: &'a TimedState,
    pub(super) side: &'a Side<'a>,
    pub(super) oracle: &'a Oracle,
}

impl View<'_> {
    /// A number that is the same for all states of this system that have the same cells.
    pub(crate) fn number(&self) -> usize {
        self.state.discrete.number
    }

    pub(crate) fn cells(&self) -> &[Value] {
        &self.state.discrete.cells
    }

    pub(crate) fn now(&self) -> Instant {
        self.state.now()
    }

    /// The `first` or `last` of the task with this name. A wrong name makes the whole check `Unknown`.
    pub(crate) fn horizon(&self, horizon: Horizon, task: &str) -> Instant {
        match self.side.clock(task) {
            Ok(clock) => self.state.horizon(self.side, horizon, clock),
            Err(mistake) => {
                self.oracle.mistake.borrow_mut().get_or_insert(mistake);
                Instant::Never
            }
        }
    }

    /// Whether the first time is no later than the second.
    pub(crate) fn at_most(&self, left: Instant, right: Instant) -> bool {
        self.oracle.at_most(left, right)
    }
}
