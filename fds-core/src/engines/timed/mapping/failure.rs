//! Confirms that a relation is no simulation, and says why.
//!
//! A failure counts only once it has been seen at one point: the system has a replayed run to that point, the
//! specification can reach its own part of it, and the condition fails for those very numbers.

use super::conditions::{Challenge, Conditions, Pair};
use super::side::Side;
use super::view::{Instant, Oracle, TimedState, Values};
use crate::check::replay::state_line;
use crate::decide::Answer;
use crate::engines::timed::clocks::{Clock, Constraint};
use crate::engines::timed::differences::{Difference, solve};
use crate::engines::timed::simulate::Simulator;
use crate::engines::timed::witness::PathEnd;
use crate::engines::timed::zone::{Bound, Zone};
use crate::program::ir::Horizon;
use crate::report::{Time, Trace};
use crate::search::space::Ending;

/// The most states of the specification that are listed.
const MAX_LISTED: usize = 4;

const TOO_FINE: &str = "the relation compares clocks that have no upper bound more finely than zones can";

/// Clock values at which a pair of states is related, and the specification cannot match a challenge.
pub(super) struct Failure<'a> {
    pub(super) conditions: &'a Conditions<'a>,
    pub(super) pair: &'a Pair,
    pub(super) challenge: Challenge,
    /// The nodes of the system and of the specification whose zones hold those values.
    pub(super) nodes: [u32; 2],
    pub(super) zone: Zone,
}

/// A value for each clock of a zone.
struct Point {
    ticks: Vec<i128>,
    per_unit: u32,
}

impl Failure<'_> {
    pub(super) fn answer(&self) -> Answer {
        let (conditions, pair) = (self.conditions, self.pair);
        let Some((mut trace, point)) = self.witness() else {
            return conditions.budget().tick().map_or_else(Answer::unknown, |()| Answer::unknown(TOO_FINE));
        };
        let oracle = Oracle::new(Values::Exactly(point.ticks.clone(), point.per_unit));
        if !conditions.relates(&pair.system, &pair.specification, &oracle)
            || !conditions.fails(pair, self.challenge, &oracle)
        {
            return Answer::not_replayed("its end has a match after all; is the relation a pure function?");
        }
        let specification = conditions.specification;
        let mut moves = pair.specification.discrete.steps.iter().map(|&(id, _)| id);
        let hidden = moves.find(|id| conditions.actions.of_specification[id.0].is_none());
        let reasons = self.reasons(&trace, &point, &oracle);
        if let (Challenge::Wait, Some(id)) = (self.challenge, hidden) {
            let instance = specification.instance();
            let step = instance.program().cite(instance.step_of(instance.lead(id)).source);
            return Answer::unknown(format!(
                "waiting does not keep the relation, unless the hidden step {step} is taken meanwhile, which is not tried:\n{}",
                reasons.join("\n")
            ));
        }
        trace.explanation.extend(reasons);
        violation(trace)
    }

    /// A run of the system into the zone, with the step that has no match, and the point at which it arrives.
    fn witness(&self) -> Option<(Trace, Point)> {
        let (Conditions { system, specification, .. }, pair) = (self.conditions, self.pair);
        let bound = |i, j| self.zone.get(i, j);
        let mut end = PathEnd { demands: constraints(&pair.system, bound), ..PathEnd::of(Ending::State) };
        let mut witness = system.zones.witness_to(self.nodes[0], &end).ok()?;
        let point = self.point_beside(&witness.end)?;
        if let Challenge::Step(position) = self.challenge {
            end.last = Some(pair.system.discrete.steps[position].clone());
            witness = system.zones.witness_to(self.nodes[0], &end).ok()?;
        }
        // Bounds are whole, so a point is reachable if any point of its region is.
        let demands = constraints(&pair.specification, |i, j| point.region(i, j));
        specification.zones.witness_to(self.nodes[1], &PathEnd { demands, ..PathEnd::of(Ending::State) }).ok()?;
        Some((witness.trace, point))
    }

    /// A point of the zone at which the system's clocks have the values that they have in a simulator.
    fn point_beside(&self, end: &Simulator<'_>) -> Option<Point> {
        let size = self.pair.later() + 1;
        // A cycle of bounds with any slack has a whole tick of the simulator's, which its strict ones can share.
        (1..=size as u32).find_map(|finer| {
            let per_unit = end.ticks_per_unit() * finer;
            let at_most = |i, j, ticks: i128| Difference { later: j, earlier: i, gap: -ticks, periods: 0 };
            let mut differences = Vec::new();
            for (i, j, bound) in self.zone.bounds() {
                let ticks = i128::from(bound.constant()) * i128::from(per_unit) - i128::from(bound.is_strict());
                differences.push(at_most(i, j, ticks));
            }
            for (i, &clock) in (1..).zip(&self.pair.system.discrete.running) {
                let ticks = end.elapsed(clock)? * i128::from(finer);
                differences.extend([at_most(i, 0, ticks), at_most(0, i, -ticks)]);
            }
            let (ticks, _) = solve(size, &differences, self.conditions.budget()).ok()??;
            Some(Point { ticks, per_unit })
        })
    }

    fn reasons(&self, trace: &Trace, point: &Point, oracle: &Oracle) -> Vec<String> {
        let (conditions @ Conditions { system, specification, .. }, pair) = (self.conditions, self.pair);
        let title = specification.instance().model.title();
        let related = [point.show(system, &pair.system), point.show(specification, &pair.specification)];
        let Challenge::Step(position) = self.challenge else {
            let wait = point.until(Instant::After(pair.later(), 0), 0);
            let problem = match pair.after_wait().specification.overdue(specification, oracle) {
                Some(clock) => format!("`{title}` cannot, since `{}` must step sooner", specification.name(clock)),
                None => "the two are then no longer related".to_owned(),
            };
            let ending = format!("The system can wait for {wait}, but {problem}.");
            return [&["At the end these two states are related:".to_owned()], &related[..], &[ending]].concat();
        };
        let (id, words) = &pair.system.discrete.steps[position];
        let (action, mut ends) = (conditions.actions.of_system[id.0].as_deref(), Vec::new());
        conditions.any_end(&pair.specification, action, oracle, |end| {
            ends.push(point.show(specification, end));
            ends.len() == MAX_LISTED
        });
        let mut lines = vec![format!("Step {} has no match in `{title}`. Before it these are related:", trace.len())];
        lines.extend(related);
        match action.filter(|_| ends.is_empty()) {
            Some(action) => {
                lines.push(format!("The specification cannot take `{action}` now, even after hidden steps."))
            }
            None => lines.extend([
                "The step leads to this state:".to_owned(),
                point.show(system, &pair.system.after(system, *id, words)),
                "That is related to no state in which the specification can then be, such as:".to_owned(),
            ]),
        }
        [lines, ends].concat()
    }
}

/// The answer for an initial state of the system that is related to none of the specification's.
pub(super) fn unrelated_start(conditions: &Conditions<'_>, start: &TimedState, others: &[TimedState]) -> Answer {
    let (Conditions { system, specification, .. }, point) = (conditions, Point { ticks: vec![0], per_unit: 1 });
    let node = {
        let cache = system.zones.cache();
        let mut nodes = cache.initial.iter().copied();
        nodes.find(|&node| cache.store.state(node) == start.discrete.words).expect("every initial state has a node")
    };
    system.zones.witness_to(node, &PathEnd::of(Ending::State)).map_or_else(Answer::not_replayed, |mut witness| {
        let title = specification.instance().model.title();
        witness.trace.explanation.extend([
            "This is an initial state:".to_owned(),
            point.show(system, start),
            format!("It is related to no initial state of `{title}`, such as:"),
        ]);
        witness.trace.explanation.extend(others.iter().take(MAX_LISTED).map(|own| point.show(specification, own)));
        violation(witness.trace)
    })
}

fn violation(trace: Trace) -> Answer {
    Answer::violated(trace).with_detail("the relation is not a simulation")
}

/// The constraints on a state's own clocks, given a bound on the difference of any two indices.
fn constraints(state: &TimedState, bound: impl Fn(usize, usize) -> Bound) -> Vec<Constraint> {
    let own = state.discrete.running.iter().copied().map(Some).zip(state.starts.iter().copied());
    let clocks: Vec<(Option<Clock>, usize)> = own.chain([(None, 0)]).collect();
    let pairs = clocks.iter().flat_map(|left| clocks.iter().map(move |right| (left, right)));
    let all = pairs.map(|(&(left, i), &(right, j))| Constraint { left, right, bound: bound(i, j) });
    all.filter(|each| each.left != each.right && each.bound != Bound::NONE).collect()
}

impl Point {
    /// The tightest whole bound on `xᵢ − xⱼ` that this point meets.
    fn region(&self, i: usize, j: usize) -> Bound {
        let (ticks, per_unit) = (self.ticks[i] - self.ticks[j], i128::from(self.per_unit));
        let whole = ticks.div_euclid(per_unit) as i64;
        if ticks % per_unit == 0 { Bound::at_most(whole) } else { Bound::below(whole + 1) }
    }

    /// The time to an instant from the start of the clock with the index `now`.
    fn until(&self, instant: Instant, now: usize) -> String {
        let Instant::After(start, delay) = instant else { return "infinity".to_owned() };
        let ticks = delay * i128::from(self.per_unit) - self.ticks[start] + self.ticks[now];
        format!("{}{}", if ticks < 0 { "-" } else { "" }, Time::new(ticks.unsigned_abs(), self.per_unit))
    }

    /// A line for a state, with `first` and `last` of its enabled tasks.
    fn show(&self, side: &Side<'_>, state: &TimedState) -> String {
        let mut parts = vec![state_line(side.instance(), &state.discrete.cells)];
        for &clock in &state.discrete.running {
            let [first, last] =
                [Horizon::First, Horizon::Last].map(|end| self.until(state.horizon(side, end, clock), state.now));
            parts.push(format!("`{}` has first {first} and last {last}", side.name(clock)));
        }
        format!("  {}.", parts.join("; "))
    }
}
