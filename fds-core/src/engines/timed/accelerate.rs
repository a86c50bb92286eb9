//! Jumps over the rounds of a fast loop that runs beside a slow task.
//!
//! Each round of such a loop gives a new zone, in which the clocks that the loop leaves alone are a little further on.
//! So guess the zone `H` in which they are any amount further on. The guess is taken only if each point of `H` is in
//! the zone at hand, or follows from a point of `H` by a round that lasts at least one unit. Clocks are never negative,
//! so by induction every point of `H` can be reached: nothing is approximated. The test fails for a loop whose rounds
//! all last equally long, since the points that it reaches are not convex.

use super::clocks::{Clock, ClockBounds, ClockUpdate};
use super::store::{NONE, Origin, Store};
use super::tasks::Tasks;
use super::zone::{Bound, Limits, UNLIMITED, Zone, includes};
use crate::program::instance::MoveId;

/// The most steps in a loop.
const MAX_LOOP_STEPS: usize = 32;

/// Some bound must be this many times as large as another for a jump to be looked for.
const MIN_RATIO: i64 = 8;

/// The clock that measures a round.
const STOPWATCH: Clock = Clock(u32::MAX - 1);

/// Whether the constants are far enough apart for loops to be worth looking at.
pub(super) fn may_pay(bounds: &ClockBounds) -> bool {
    let fastest = bounds.windows.iter().filter_map(|window| window.upper).filter(|&upper| upper > 0).min();
    let limits = bounds.limits.iter().flat_map(|limits| [limits.lower, limits.upper]).flatten();
    let slowest = limits.filter(|&limit| limit < UNLIMITED).max();
    fastest.zip(slowest).is_some_and(|(fastest, slowest)| slowest >= MIN_RATIO * fastest)
}

/// Returns a larger zone for a node about to be made, if its ancestors end in a loop that reaches all of one.
pub(super) fn accelerated(
    store: &Store,
    bounds: &ClockBounds,
    tasks: &Tasks,
    discrete: u32,
    zone: &Zone,
    origin: Origin,
) -> Option<Zone> {
    let active = store.active(discrete);
    let mut slow = active.to_vec();
    let mut steps = Vec::new();
    let (mut at, mut origin) = (discrete, origin);
    while origin.parent != NONE && steps.len() < MAX_LOOP_STEPS {
        let carried = store.clock_lists.get(origin.carried);
        let step = ClockUpdate { tasks: tasks.of(MoveId(origin.taken as usize)), active: store.active(at), carried };
        slow.retain(|clock| step.active.iter().zip(carried).any(|pair| pair == (clock, clock)));
        if slow.is_empty() {
            return None;
        }
        steps.push(step);
        let parent = store.node(origin.parent);
        if parent.discrete == discrete
            && let Some(larger) = repeated(bounds, zone, active, &steps, &slow)
        {
            return Some(bounds.extrapolated(larger, active));
        }
        (at, origin) = (parent.discrete, parent.origin);
    }
    None
}

/// Returns the guess for one loop, whose steps are listed last first, if it is right and gains anything.
fn repeated(
    bounds: &ClockBounds,
    zone: &Zone,
    active: &[Clock],
    steps: &[ClockUpdate<'_>],
    slow: &[Clock],
) -> Option<Zone> {
    let zone = bounds.in_time(zone.clone(), active)?;
    let guess = bounds.in_time(zone.clone().advanced(|i| slow.contains(&active[i - 1])), active)?;
    if guess == zone {
        return None;
    }
    let timed = |clocks: &[Clock]| [clocks, &[STOPWATCH]].concat();
    let mut from = timed(active);
    let mut round = guess.rearranged((1..=active.len()).chain([0]));
    for step in steps.iter().rev() {
        let to = timed(step.active);
        round = bounds.after(
            round,
            &from,
            ClockUpdate { tasks: step.tasks, active: &to, carried: &timed(step.carried) },
        )?;
        from = to;
    }
    let later = round.constrained(0, from.len(), Bound::at_most(-1))?.rearranged(1..=active.len());
    let limits = |i: usize| bounds.limits[active[i - 1].index()];
    let slow: Vec<_> = (1..=active.len()).filter(|&i| slow.contains(&active[i - 1])).collect();
    let is_right = if slow.iter().any(|&i| limits(i).upper.is_some()) {
        // A point may stand for one that it simulates, but not by being further on in the clock that the induction is
        // on.
        let holding =
            |anchor| move |i| if i == anchor { Limits { upper: Some(UNLIMITED), ..limits(i) } } else { limits(i) };
        slow.iter().any(|&anchor| follows(&guess, &zone, &later.clone().extrapolated(holding(anchor))))
    } else {
        // Nothing holds the slow clocks back. If rounds carry one of them beyond any bound, they carry all.
        slow.iter().any(|&anchor| {
            let alone = |zone: &Zone| zone.rearranged((1..=active.len()).filter(|i| *i == anchor || !slow.contains(i)));
            !zone.allows(0, anchor, Bound::below(-UNLIMITED)) && follows(&alone(&guess), &alone(&zone), &alone(&later))
        })
    };
    is_right.then_some(guess)
}

/// Whether each point of the guess is in the zone, or among those that come a round later.
fn follows(guess: &Zone, zone: &Zone, later: &Zone) -> bool {
    guess.outside(zone).all(|piece| includes(later.entries(), piece.entries()))
}
