//! Checks the invariant of the counter abstraction against a concrete system, with its own reading of what a state
//! stands for: a way of putting each process in a class so that all that the state says is true.

use std::collections::{BTreeMap, HashSet};

use super::Counters;
use super::fairness::{Goal, LabelKind, Mover, Subject};
use super::layout::{Home, Mark};
use super::state::{Class, Side, Stored};
use crate::methods::all_n::explorer::{Explorer, StateId};
use crate::methods::all_n::halt::Obstacle;
use crate::methods::all_n::tests::{Concrete, Expressions};
use crate::program::instance::MoveId;
use crate::program::interp::Stepper;
use crate::program::ir::Value;
use crate::search::space::Event;

/// The class of each index in turn, of the one sort that these tests use.
type Placing = Vec<Class>;

/// Panics unless every concrete step has an image with the right mover and flows, every step that is due is enabled,
/// every fault and deadlock is flagged, and the invariants can have their concrete values. Returns the number of steps.
pub(in crate::methods::all_n) fn follow(
    explorer: &Explorer<Counters<'_>>,
    concrete: &Concrete<'_>,
) -> Result<usize, Obstacle> {
    let (known, mut steps) = (&mut *explorer.cache(), 0);
    let mut pending = Vec::new();
    for cells in concrete.initial() {
        let reading = Reading { counters: &known.abstraction, concrete, cells: &cells };
        let images: Vec<_> =
            explorer.roots.iter().filter_map(|&id| Some((id, reading.placing(id, &|_, _| true)?))).collect();
        let (id, placing) = images.into_iter().max_by_key(|(_, placing)| middle(placing)).expect("an initial image");
        pending.push((cells, id, placing));
    }
    let (mut seen, mut expressions) = (HashSet::new(), Expressions::new(concrete));
    while let Some((cells, id, placing)) = pending.pop() {
        let expansion = known.expansion(id).clone();
        known.obstacle.clone().map_or(Ok(()), Err)?;
        expressions.check(&mut known.abstraction, &cells, &[id])?;
        let (counters, successors) = (&known.abstraction, Stepper::at(&concrete.instance, &cells).successors());
        let shown =
            || format!("N = {}, {cells:?} in {}", concrete.size, counters.describe(&counters.states[id as usize]));
        let enabled: Vec<_> = successors.iter().map(|(taken, _)| *taken).collect();
        assert!(
            expansion.events.iter().all(|event| is_kept(counters, concrete, *event, &placing, &enabled)),
            "{}",
            shown()
        );
        let moves = successors
            .iter()
            .any(|(taken, next)| concrete.instance.ends_deadlock(*taken) && next.as_ref() != Ok(&cells));
        assert!(
            moves || concrete.instance.all_done(&cells) || expansion.events.contains(&Event::Deadlock),
            "{}",
            shown()
        );
        for (taken, next) in successors {
            steps += 1;
            let Ok(next) = next else {
                assert!(expansion.events.iter().any(|event| matches!(event, Event::Fault(_))), "{}", shown());
                continue;
            };
            let reading = Reading { counters, concrete, cells: &next };
            let image = expansion.edges.iter().find_map(|&(label, target)| {
                let LabelKind::Step { mover, taken: shape, flows } = &counters.labels[label.0 as usize] else {
                    return None;
                };
                let index = concrete.index(taken);
                let position = concrete.indices().position(|each| each == index);
                let is_mover =
                    *mover == Mover::Fixed(index) || position.is_some_and(|at| *mover == Mover::Class(placing[at]));
                // A label does not list the flows from optional classes.
                let may_be_unlisted = |who: usize| {
                    counters.layout.precision.merged && (Some(who) != position || matches!(mover, Mover::Fixed(_)))
                };
                let can_be = |who: usize, class: Class| {
                    (placing[who].marks ^ class.marks) & counters.layout.permanent == 0
                        && (placing[who] == class || flows.contains(&(placing[who], class)) || may_be_unlisted(who))
                };
                let is_step = is_mover && concrete.is_instance_of(taken, &counters.shape.moves[*shape]);
                Some((target, is_step.then(|| reading.placing(target, &can_be))??))
            });
            let (target, placing) = image.unwrap_or_else(|| panic!("{} has no image of the step to {next:?}", shown()));
            pending.extend(seen.insert(next.clone()).then_some((next, target, placing)));
        }
    }
    Ok(steps)
}

/// How far the tracked process is from either end.
fn middle(placing: &Placing) -> Option<usize> {
    placing.iter().position(|class| class.side == Side::Pivot).map(|at| at.min(placing.len() - 1 - at))
}

/// False if an event says that a step is due for processes that cannot take it.
fn is_kept(
    counters: &Counters<'_>,
    concrete: &Concrete<'_>,
    event: Event,
    placing: &Placing,
    enabled: &[MoveId],
) -> bool {
    let Event::Enabled(label) = event else { return true };
    let LabelKind::Due((subject, Goal::Step(step))) = counters.labels[label.0 as usize] else { return true };
    let can_take = |index: Value| {
        let mut parts = enabled.iter().flat_map(|id| &concrete.instance.moves[id.0].parts);
        parts.any(|part| Some(part.actor) == concrete.instance.actor_of(step.process, index) && part.step == step.step)
    };
    let all = |is_debtor: &dyn Fn(Class) -> bool| {
        concrete.indices().zip(placing).all(|(at, &class)| !is_debtor(class) || can_take(at))
    };
    match subject {
        Subject::Fixed(index) => can_take(index),
        Subject::Marked(marks) => all(&|class| class.marks & marks != 0),
        Subject::Class(own) => all(&|class| class == own),
        Subject::Locations => all(&|class| counters.can_take(class, step)),
        Subject::Anyone => concrete.indices().any(can_take),
    }
}

struct Reading<'a> {
    counters: &'a Counters<'a>,
    concrete: &'a Concrete<'a>,
    cells: &'a [Value],
}

impl Reading<'_> {
    /// A way in which the state stands for the cells, with each process in a class that is allowed for it.
    fn placing(&self, id: StateId, can_be: &dyn Fn(usize, Class) -> bool) -> Option<Placing> {
        let classes = &self.counters.states[id as usize].classes;
        let mut placings = vec![Placing::new()];
        for (who, index) in self.concrete.indices().enumerate() {
            let fitting = classes.iter().map(|&(class, _)| class).filter(|&c| can_be(who, c) && self.fits(index, c));
            placings = fitting
                .flat_map(|class| placings.iter().map(move |each| [each.as_slice(), &[class]].concat()))
                .collect();
        }
        placings.into_iter().find(|placing| {
            let counts_agree = classes.iter().all(|(class, count)| {
                let members = placing.iter().filter(|&each| each == class).count() as u32;
                members == count.least || (count.or_more && members > count.least)
            });
            counts_agree
                && self.globals_agree(id, placing)
                && self.concrete.indices().zip(placing).all(|(who, &c)| self.is_placed(who, c, placing))
        })
    }

    /// The concrete value at each offset of the global cells, or of one index's local ones.
    fn values(&self, index: Option<Value>) -> BTreeMap<usize, Value> {
        let mut values = BTreeMap::new();
        for (field, home) in self.counters.layout.homes.iter().enumerate() {
            if let (&Home::Global(first), None) | (&Home::Local(_, first), Some(_)) = (home, index) {
                let value = |at| (first + at, self.concrete.value(self.cells, field, at, index.as_slice()));
                values.extend((0..self.counters.shape.fields[field].len).map(value));
            }
        }
        values
    }

    fn agrees(&self, cell: Stored, value: Value, index: Option<Value>) -> bool {
        match cell {
            Stored::Known(known) => known == value,
            Stored::Bounded { alone, less_size } => {
                alone.contains(value) && less_size.contains(value - self.concrete.size)
            }
            Stored::Own(shift) | Stored::Pointer(shift) => index == Some(value - shift),
            Stored::Stamp => value > 0,
            Stored::Tally { .. } => unreachable!("a tally needs every process"),
        }
    }

    fn fits(&self, index: Value, class: Class) -> bool {
        let cells = &self.counters.local(class).cells;
        self.values(Some(index)).into_iter().all(|(offset, value)| self.agrees(cells[offset], value, Some(index)))
    }

    fn globals_agree(&self, id: StateId, placing: &Placing) -> bool {
        let Counters { layout, globals, states, .. } = self.counters;
        self.values(None).into_iter().all(|(offset, value)| {
            match globals[states[id as usize].globals as usize][offset] {
                Stored::Tally { constant, per_size } => {
                    let at = layout.tallies.iter().position(|&tally| tally == offset).unwrap();
                    let share = |&class: &Class| {
                        if let Stored::Known(share) = self.counters.local(class).cells[at] { share } else { 0 }
                    };
                    value
                        == constant
                            + Value::from(per_size) * self.concrete.size
                            + placing.iter().map(share).sum::<Value>()
                }
                cell => {
                    let marked_group =
                        placing.iter().position(|class| class.marks & layout.bit(&Mark::Pointer(offset)) != 0);
                    self.agrees(cell, value, marked_group.map(|at| self.concrete.indices().start + at as Value))
                }
            }
        })
    }

    /// Whether what its side and marks say of a process is true.
    fn is_placed(&self, index: Value, class: Class, placing: &Placing) -> bool {
        let (layout, indices) = (&self.counters.layout, self.concrete.indices());
        let rank = |index: Value| layout.stamps[0].map_or(index, |offset| self.values(Some(index))[&offset]);
        let pivot =
            || rank(indices.start + placing.iter().position(|class| class.side == Side::Pivot).unwrap_or(0) as Value);
        let is_in_zone = match class.side {
            Side::Before => rank(index) < pivot(),
            Side::After => rank(index) > pivot(),
            Side::Anywhere | Side::Pivot => true,
        };
        is_in_zone
            && layout.marks_of(class).all(|mark| match mark {
                Mark::Front(_, below) => index == indices.start + *below as Value,
                Mark::Last(_) => index == indices.end - 1,
                Mark::Extreme(extreme) => indices.clone().zip(placing).all(|(other, class)| {
                    other == index
                        || !extreme.locals.contains(&class.local)
                        || (rank(index) < rank(other)) == extreme.is_least
                }),
                Mark::Tracked(_) | Mark::Pointer(_) => true,
            })
    }
}
