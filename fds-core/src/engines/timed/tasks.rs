//! The timed tasks of an instance: one clock for each, its bounds, and the moves that belong to it.

use rustc_hash::FxHashMap;

use super::clocks::{Clock, Window};
use crate::program::instance::{Instance, Invalid, MoveId, Part};
use crate::program::ir::{Direction, SourceId, TaskId, Timing, Value};
use crate::search::space::{Batch, Event};

/// The greatest bound. It leaves room in 64 bits for the sums that zones hold.
pub(super) const MAX_BOUND: i64 = 1 << 52;

/// One clock's task.
pub(super) struct Task {
    pub(super) declared: TaskId,
    /// The index of the family member that the task belongs to, or else 0.
    pub(super) member: Value,
    /// The task as reports name it, such as "`confirm` of `P[1]`".
    pub(super) name: String,
    pub(super) source: SourceId,
}

/// Every task of an instance.
#[derive(Default)]
pub(super) struct Tasks {
    /// The task of each clock.
    pub(super) all: Vec<Task>,
    /// The bounds of each clock.
    pub(super) windows: Vec<Window>,
    /// The tasks of each move. Only a `sync` action can have more than one.
    of_move: Vec<Vec<Clock>>,
    by_member: FxHashMap<(TaskId, Value), Clock>,
}

impl Tasks {
    /// Lists the tasks. It is an error if bounds make no sense.
    pub(super) fn new(instance: &Instance) -> Result<Self, Invalid> {
        let mut tasks = Self::default();
        for each in &instance.moves {
            let mut clocks = Vec::new();
            for part in &each.parts {
                if let Some(timing) = &instance.step_of(part).timing {
                    clocks.push(tasks.add(instance, part, timing)?);
                }
            }
            clocks.sort_unstable();
            clocks.dedup();
            tasks.of_move.push(clocks);
        }
        Ok(tasks)
    }

    fn add(&mut self, instance: &Instance, part: &Part, timing: &Timing) -> Result<Clock, Invalid> {
        let (actor, declared) = (&instance.actors[part.actor.0], &instance.program().tasks[timing.task.0]);
        let window = window(instance, part, timing)?;
        let member = declared.owner.map_or(0, |_| actor.index);
        let clock = *self.by_member.entry((timing.task, member)).or_insert_with(|| {
            let owner = declared.owner.map(|_| format!(" of {}", actor.name)).unwrap_or_default();
            let name = format!("`{}`{owner}", declared.name);
            self.all.push(Task { declared: timing.task, member, name, source: timing.source });
            self.windows.push(window);
            Clock(self.all.len() as u32 - 1)
        });
        let (task, earlier) = (&self.all[clock.index()], self.window(clock));
        if earlier == window {
            return Ok(clock);
        }
        let (window, earlier, place) = (show(window), show(earlier), instance.program().place_of(task.source));
        let problem = format!(
            "gives the task {} the bounds {window}, but {place} gives it {earlier}; a task has one pair of bounds",
            task.name
        );
        Err(instance.invalid(timing.source, &problem))
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    pub(super) fn clocks(&self) -> impl Iterator<Item = Clock> + use<> {
        (0..self.len() as u32).map(Clock)
    }

    pub(super) fn window(&self, clock: Clock) -> Window {
        self.windows[clock.index()]
    }

    /// The tasks that a move belongs to.
    pub(super) fn of(&self, id: MoveId) -> &[Clock] {
        &self.of_move[id.0]
    }

    /// The clocks that a move waits for, with their lower bounds.
    pub(super) fn waits(&self, id: MoveId) -> impl Iterator<Item = (Clock, i64)> {
        self.of(id).iter().map(|&clock| (clock, self.window(clock).lower)).filter(|&(_, lower)| lower > 0)
    }

    /// The clock of a family member's task; `member` is 0 for any other task.
    pub(super) fn clock(&self, task: TaskId, member: Value) -> Option<Clock> {
        self.by_member.get(&(task, member)).copied()
    }

    /// The tasks of these moves, ascending.
    pub(super) fn of_all(&self, moves: impl Iterator<Item = MoveId>) -> Vec<Clock> {
        let mut clocks: Vec<_> = moves.flat_map(|id| self.of(id)).copied().collect();
        clocks.sort_unstable();
        clocks.dedup();
        clocks
    }

    /// The tasks that are enabled in a state, given its expansion.
    pub(super) fn enabled(&self, expansion: &Batch) -> Vec<Clock> {
        self.of_all(Self::moves_in(expansion))
    }

    /// The moves that are enabled in a state, some perhaps twice. A step that fails is enabled.
    pub(super) fn moves_in(expansion: &Batch) -> impl Iterator<Item = MoveId> {
        let failing = expansion.events.iter().filter_map(|(_, event)| match event {
            Event::Fault(label) => Some(label),
            _ => None,
        });
        expansion.labels.iter().chain(failing).map(|label| MoveId(label.0 as usize))
    }

    /// The tasks that can keep time from passing for good: those with no time to spare, and those with an upper bound
    /// that share a step with another task. Any other task can step at its upper bound, and then leaves time to pass.
    pub(super) fn time_blocking(&self) -> Vec<Clock> {
        let joint: Vec<_> = self.of_move.iter().filter(|clocks| clocks.len() > 1).flatten().collect();
        let is_time_blocking =
            |clock: &Clock| self.window(*clock).upper.is_some_and(|upper| upper == 0 || joint.contains(&clock));
        self.clocks().filter(is_time_blocking).collect()
    }

    /// The greatest constant among the bounds.
    pub(super) fn greatest_constant(&self) -> i64 {
        self.windows.iter().map(|window| window.upper.unwrap_or(window.lower)).max().unwrap_or(0)
    }
}

fn window(instance: &Instance, part: &Part, timing: &Timing) -> Result<Window, Invalid> {
    let invalid = |problem: String| instance.invalid(timing.source, &problem);
    if instance.direction(part) == Some(Direction::Input) {
        return Err(invalid("is on an `input`, which takes its time bounds from its `output`".to_owned()));
    }
    let bound =
        |expr| match instance.constant(expr, instance.actors[part.actor.0].index, &part.bindings, timing.source)? {
            value if value < 0 => Err(invalid(format!("has the negative time bound {value}"))),
            value if value > MAX_BOUND.into() => {
                Err(invalid(format!("has the time bound {value}, which is above 2^52")))
            }
            value => Ok(value as i64),
        };
    match (bound(&timing.lower)?, timing.upper.as_ref().map(bound).transpose()?) {
        (lower, Some(upper)) if lower > upper => {
            Err(invalid(format!("has a lower bound of {lower}, which is above its upper bound of {upper}")))
        }
        (lower, upper) => Ok(Window { lower, upper }),
    }
}

fn show(window: Window) -> String {
    format!("{}..{}", window.lower, window.upper.map(|upper| format!("={upper}")).unwrap_or_default())
}
