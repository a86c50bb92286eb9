//! Keeps the distances between the values of a counter, in place of the values.
//!
//! A *counter* is a group of variables whose values are only copied, compared with each other, and raised by constants,
//! such as the two words of a ticket lock and each thread's ticket. Adding one amount to all its values changes nothing
//! that a step or a property can see, so a state is shifted to a fixed origin.
//!
//! For a narrow counter that is exact, as the shift wraps too. A *wide* one has at least 32 bits, and is taken never to
//! wrap. Its long gaps are also all given one length, [`FAR`], so that a thread can fall behind without limit. That is
//! exact as long as no step writes a value into such a gap. If one does, the search begins again with longer exact gaps.

use std::collections::BTreeSet;

use super::Location;
use super::classes::{Class, classes};
use crate::check::job::Job;
use crate::program::instance::{CellId, Instance};
use crate::program::interp::Plain;
use crate::program::ir::{Domain, Role, Value, VarId, nothing};

/// The least value of a wide counter, and the length of each of its long gaps.
const FAR: Value = 1 << 16;

/// The longest gap that is kept exact while longer ones are not.
const MAX_GAP: Value = 128;

/// The number of values from which a range counts as wide.
const WIDE: Value = 1 << 32;

/// The fewest steps that a wide counter may need to wrap. One that is raised by more stays exact.
const MIN_STEPS_TO_WRAP: Value = 1 << 24;

/// The location cell of a local variable's owner, and whether the variable is dead at each location.
type DeadAt = (CellId, Vec<bool>);

/// One group of variables.
pub(in super::super) struct Counter {
    pub(in super::super) vars: Vec<VarId>,
    /// The cells, each local one with the locations at which it is dead.
    cells: Vec<(CellId, Option<DeadAt>)>,
    /// The range of the shared variables.
    pub(in super::super) range: Domain,
    /// The cell that a narrow counter is shifted by. A wide one has none.
    anchor: Option<CellId>,
    /// The length from which the gaps of a wide counter are all alike, if any are.
    pub(in super::super) long_gap: Option<Value>,
    /// The least initial value.
    origin: Value,
    pub(in super::super) is_compared: bool,
    /// Whether the code goes wrong when the counter wraps.
    pub(in super::super) minds_wrapping: bool,
}

/// The values that a counter has in one state, during one path through a step.
#[derive(Clone, Debug, Default)]
pub(in super::super) struct CounterValues {
    /// The values, ascending.
    pub(in super::super) values: Vec<Value>,
    /// The least value above the last long gap.
    top: Value,
}

/// The counters of a job. `exclusions` says how often the exact gaps turned out to be too short.
pub(super) fn find(
    job: &Job<'_>,
    private: &BTreeSet<VarId>,
    locations: &[Vec<Location>],
    exclusions: u32,
) -> Vec<Counter> {
    let groups = classes(job, private).into_iter().filter(|class| !class.is_numeric && class.increment > 0);
    groups.filter_map(|class| Counter::new(job.instance, class, locations, exclusions)).collect()
}

impl Counter {
    fn new(instance: &Instance, class: Class, locations: &[Vec<Location>], exclusions: u32) -> Option<Self> {
        let (program, layout) = (instance.program(), &instance.layout);
        let all = (0..layout.cells.len()).map(CellId);
        let cells = all.filter(|id| layout.cells[id.0].var.is_some_and(|var| class.vars.contains(&var))).map(|id| {
            let (var, owner) =
                (layout.cells[id.0].var, layout.cells[id.0].owner.map(|owner| &instance.actors[owner.0]));
            let is_dead = |location: &Location| var.is_some_and(|var| location.dead.contains(&var));
            (id, owner.map(|owner| (owner.control, locations[owner.process.0].iter().map(is_dead).collect())))
        });
        let cells: Vec<_> = cells.collect();
        let domain = |id: CellId| layout.cells[id.0].domain;
        let is_declared = |id: &CellId| {
            layout.cells[id.0]
                .var
                .is_some_and(|var| matches!(program.vars[var.0].role, Role::Shared | Role::Data | Role::Local))
        };
        let declared: Vec<_> = cells.iter().map(|(id, _)| *id).filter(is_declared).collect();
        let range = domain(*declared.first()?);
        let is_same = |other: Domain| (other.start, other.end) == (range.start, range.end);
        if !declared.iter().all(|&id| is_same(domain(id)))
            || class.moduli.iter().any(|&m| m != (range.start, range.end))
        {
            return None;
        }
        let Class { vars, is_compared, minds_wrapping, .. } = class;
        let mut counter =
            Self { vars, cells, range, anchor: None, long_gap: None, origin: 0, is_compared, minds_wrapping };
        let start = instance.opened(&instance.start).ok()?;
        let initial: Vec<_> = counter.live(&start).map(|id| start[id.0]).collect();
        let (least, greatest) = (*initial.iter().min()?, *initial.iter().max()?);
        counter.origin = least;
        let fits = if range.end - range.start < WIDE {
            let is_scalar = |id: &&CellId| layout.cells[id.0].owner.is_none() && layout.cells[id.0].indices.is_empty();
            counter.anchor = Some(*declared.iter().filter(is_scalar).find(|&&id| domain(id).options == 0)?);
            !minds_wrapping && counter.cells().all(|id| is_same(domain(id)))
        } else {
            let long_gap = (class.increment + 1) << (2 * exclusions);
            counter.long_gap = (!class.uses_distance && long_gap <= MAX_GAP).then_some(long_gap);
            // A counter that starts near its end is meant to wrap.
            let is_far_from_end = greatest < range.end - WIDE / 4 || (least == greatest && !minds_wrapping);
            let has_room = |id| domain(id).start <= FAR && domain(id).end >= WIDE / 2;
            let wraps_late = (range.end - range.start) / class.increment >= MIN_STEPS_TO_WRAP;
            wraps_late && is_far_from_end && greatest - least < WIDE / 4 && counter.cells().all(has_room)
        };
        fits.then_some(counter)
    }

    pub(in super::super) fn is_wide(&self) -> bool {
        self.anchor.is_none()
    }

    pub(in super::super) fn cells(&self) -> impl Iterator<Item = CellId> {
        self.cells.iter().map(|(id, _)| *id)
    }

    /// The cells that hold a value of the counter in a state.
    fn live(&self, cells: &[Value]) -> impl Iterator<Item = CellId> {
        self.cells.iter().filter_map(|(id, owner)| {
            let is_dead = owner.as_ref().is_some_and(|(control, dead)| dead[cells[control.0] as usize]);
            (!is_dead && cells[id.0] > nothing(0)).then_some(*id)
        })
    }

    /// Lists the counter's values in a state. `in_memory` visits those that the memory holds.
    pub(in super::super) fn list(&self, cells: &[Value], in_memory: &mut InMemory<'_>, peers: &mut CounterValues) {
        let values = &mut peers.values;
        values.clear();
        values.extend(self.live(cells).map(|id| cells[id.0]));
        in_memory(&mut |value| values.extend((*value > nothing(0)).then_some(*value)));
        values.sort_unstable();
        values.dedup();
        let is_long = |pair: &&[Value]| self.long_gap.is_some() && pair[1] - pair[0] >= FAR;
        peers.top = values.windows(2).rfind(is_long).map_or(Value::MIN, |pair| pair[1]);
    }

    /// Gives a state whose values are real ones the same distances, with no wrap among them.
    pub(in super::super) fn unwrap(&self, cells: &mut Plain, in_memory: &mut InMemory<'_>) {
        if self.is_wide() {
            self.map(cells, in_memory, |value| (value - self.origin).rem_euclid(self.range.end - self.range.start));
        }
    }

    /// Brings a state to its canonical form. `peers` is a buffer.
    pub(in super::super) fn canonicalise(
        &self,
        cells: &mut Plain,
        in_memory: &mut InMemory<'_>,
        peers: &mut CounterValues,
    ) {
        let Domain { start, end, .. } = self.range;
        if let Some(anchor) = self.anchor {
            let shift = cells.state[anchor.0] - start;
            return self.map(cells, in_memory, |value| {
                if value - shift < start { value - shift + end - start } else { value - shift }
            });
        }
        self.list(&cells.state, in_memory, peers);
        let values = &peers.values;
        let gap = |pair: &[Value]| {
            if self.long_gap.is_some_and(|long| pair[1] - pair[0] >= long) { FAR } else { pair[1] - pair[0] }
        };
        if values.first().is_some_and(|&least| least != FAR)
            || values.windows(2).any(|pair| gap(pair) != pair[1] - pair[0])
        {
            self.map(cells, in_memory, |value| {
                FAR + values.windows(2).take_while(|pair| pair[0] < value).map(gap).sum::<Value>()
            });
        }
    }

    fn map(&self, cells: &mut Plain, in_memory: &mut InMemory<'_>, image: impl Fn(Value) -> Value) {
        let live: smallvec::SmallVec<[_; 16]> = self.live(&cells.state).collect();
        live.into_iter().for_each(|id| cells.set(id, image(cells.state[id.0])));
        in_memory(&mut |value| *value = if *value > nothing(0) { image(*value) } else { *value });
    }
}

/// Visits each value of a counter that a memory holds.
pub(in super::super) type InMemory<'a> = dyn FnMut(&mut dyn FnMut(&mut Value)) + 'a;

impl CounterValues {
    pub(in super::super) fn copy_from(&mut self, other: &Self) {
        self.values.clone_from(&other.values);
        self.top = other.top;
    }

    /// Adds a value that a stale read returns.
    pub(in super::super) fn add(&mut self, value: Value) {
        if let Err(position) = self.values.binary_search(&value) {
            self.values.insert(position, value);
            // The distances around a value that was not there are unknown.
            self.top = self.top.max(self.values.get(position + 1).copied().unwrap_or(value));
        }
    }

    /// Adds a value that a step writes, and returns whether its distances to the others are known.
    pub(in super::super) fn admit(&mut self, value: Value) -> bool {
        let Err(position) = self.values.binary_search(&value) else { return true };
        if value > nothing(0) {
            self.values.insert(position, value);
        }
        value >= self.top || value <= nothing(0)
    }
}
