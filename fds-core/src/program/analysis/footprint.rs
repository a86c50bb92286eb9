//! The cells that a step or a predicate may read and write.

use super::bounds::{ANYTHING, Bounds, Interval};
use super::sites::{self, Site, Target};
use crate::program::instance::{ActorId, CellId, Instance, Predicate};
use crate::program::ir::{Expr, LocationId, Place, ProcessId, Step, Value};

/// Over-approximates the accesses of one actor's step, or of one predicate.
#[derive(Default)]
pub(crate) struct Footprint {
    pub(crate) reads: Vec<CellId>,
    /// The cells that may be written, apart from the actor's own location.
    pub(crate) writes: Vec<CellId>,
    /// The actors whose location it asks about, each with the locations that answer yes.
    pub(crate) watches: Vec<(ActorId, Vec<LocationId>)>,
    /// The locations to which the step may send its actor.
    pub(crate) targets: Vec<LocationId>,
    pub(crate) is_critical: bool,
    pub(crate) draws_stamp: bool,
}

impl Footprint {
    pub(crate) fn of_step(instance: &Instance, actor: ActorId, step: &Step) -> Self {
        let index = instance.actors[actor.0].index;
        let mut bounds = Bounds::new(instance, index..=index);
        step.binders.iter().for_each(|binder| bounds.bind(binder));
        Self::of(sites::of_step(step), Some(actor), bounds)
    }

    /// The binders of a predicate count as unknown, so this covers every instance of its property.
    pub(crate) fn of_predicate(instance: &Instance, predicate: &Predicate) -> Self {
        Self::of(sites::of_expr(&predicate.expr), None, Bounds::new(instance, 0..=0))
    }

    fn of(sites: Vec<Site<'_>>, actor: Option<ActorId>, mut bounds: Bounds<'_>) -> Self {
        let (instance, mut footprint) = (bounds.instance, Self::default());
        for Site { kind, target, context } in sites {
            context.binders.iter().for_each(|binder| bounds.bind(binder));
            let accessed = if kind.writes() { &mut footprint.writes } else { &mut footprint.reads };
            match target {
                Target::Place(place) => accessed.extend(cells(instance, place, |index| bounds.of(index))),
                Target::Cleared(var) => accessed.extend(actor.iter().flat_map(|&actor| instance.own_cells(actor, var))),
                Target::Sleepers => accessed.extend(instance.actors.iter().filter_map(|actor| actor.sleep)),
                Target::At { process, member, locations, done } => {
                    let asked = &instance.program().processes[process.0];
                    let locations = if done { asked.final_locations() } else { locations.to_vec() };
                    let first = instance.members[process.0].first.0;
                    let members = members(instance, process, member.map(|member| bounds.of(member)));
                    footprint.watches.extend(members.map(|member| (ActorId(first + member), locations.clone())));
                }
                Target::Goto(to) => footprint.targets.push(to),
                Target::Critical => footprint.is_critical = true,
                Target::Stamps => footprint.draws_stamp = true,
                Target::Nothing => {}
            }
        }
        footprint
    }
}

/// The positions, from 0, that an index with these values may pick among `len` that begin at `start`.
fn positions(values: &Interval, start: Value, len: usize) -> std::ops::Range<usize> {
    let clamp = |value: Value| value.saturating_sub(start).clamp(0, len as Value) as usize;
    clamp(*values.start())..clamp(values.end().saturating_add(1))
}

/// The members of a process, counted from 0, that an index with these values may pick.
fn members(instance: &Instance, process: ProcessId, values: Option<Interval>) -> std::ops::Range<usize> {
    let family = &instance.members[process.0];
    values.map_or(0..1, |values| positions(&values, family.indices.start, family.len()))
}

/// The cells that a place may name, given the values that each of its indices may have.
fn cells(instance: &Instance, place: &Place, mut values: impl FnMut(&Expr) -> Interval) -> Vec<CellId> {
    let (var, extent) = (&instance.program().vars[place.var.0], &instance.layout.extents[place.var.0]);
    let member = place.member.as_deref().map(&mut values);
    let mut offsets: Vec<_> = var.owner.map_or(0..1, |owner| members(instance, owner, member)).collect();
    for (index, &len) in place.indices.iter().zip(&extent.dims) {
        let within = positions(&values(index), 0, len);
        offsets = offsets.iter().flat_map(|outer| within.clone().map(move |inner| outer * len + inner)).collect();
    }
    offsets.into_iter().map(|offset| CellId(extent.first.0 + offset)).collect()
}

/// The cells that a place may name, given the value of each index that is known in advance.
pub(crate) fn cells_given(instance: &Instance, place: &Place, known: impl Fn(&Expr) -> Option<Value>) -> Vec<CellId> {
    cells(instance, place, |index| known(index).map_or(ANYTHING, |value| value..=value))
}
