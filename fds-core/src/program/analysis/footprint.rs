//! The cells that a step or a predicate may read and write.

use super::bounds::{Bounds, Interval};
use crate::program::instance::{ActorId, CellId, Instance, Predicate};
use crate::program::ir::{Expr, LocationId, Node, Place, ProcessId, Step, Stmt, Value};

/// Over-approximates the accesses of one actor's step, or of one predicate.
#[derive(Default)]
pub(crate) struct Footprint {
    pub(crate) reads: Vec<CellId>,
    /// Without the actor's own location.
    pub(crate) writes: Vec<CellId>,
    /// The actors whose location it asks about, each with the locations that answer yes.
    pub(crate) watches: Vec<(ActorId, Vec<LocationId>)>,
    /// Where it may send its actor.
    pub(crate) targets: Vec<LocationId>,
    pub(crate) is_critical: bool,
    pub(crate) draws_stamp: bool,
}

impl Footprint {
    pub(crate) fn of_step(instance: &Instance, actor: ActorId, step: &Step) -> Self {
        let index = instance.actors[actor.0].index;
        let mut bounds = Bounds::new(instance, index..=index);
        step.binders.iter().for_each(|binder| bounds.bind(binder));
        let mut footprint = Self::default();
        step.walk(&mut |node| match node {
            Node::Expr(expr) => footprint.add_expr(expr, &mut bounds),
            Node::Stmt(statement) => footprint.add_statement(statement, actor, &mut bounds),
        });
        footprint
    }

    /// The binders of a predicate count as unknown, so this covers every instance of its property.
    pub(crate) fn of_predicate(instance: &Instance, predicate: &Predicate) -> Self {
        let mut bounds = Bounds::new(instance, 0..=0);
        let mut footprint = Self::default();
        predicate.expr.walk(&mut |node| {
            if let Node::Expr(expr) = node {
                footprint.add_expr(expr, &mut bounds);
            }
        });
        footprint
    }

    fn add_expr(&mut self, expr: &Expr, bounds: &mut Bounds<'_>) {
        match expr {
            Expr::Read(place, _) => self.reads.extend(cells(place, bounds)),
            Expr::At { process, member, locations, done } => {
                let asked = &bounds.instance.program().processes[process.0];
                let locations = if *done { asked.final_locations() } else { locations.clone() };
                let first = bounds.instance.members[process.0].first.0;
                let actors = members(*process, member.as_deref(), bounds).map(|member| ActorId(first + member));
                self.watches.extend(actors.map(|actor| (actor, locations.clone())));
            }
            Expr::Quantified(_, binder, _) => bounds.bind(binder),
            Expr::Fresh => self.draws_stamp = true,
            _ => {}
        }
    }

    fn add_statement(&mut self, statement: &Stmt, actor: ActorId, bounds: &mut Bounds<'_>) {
        let instance = bounds.instance;
        match statement {
            Stmt::Assign(writes) => writes.iter().for_each(|write| self.writes.extend(cells(&write.place, bounds))),
            Stmt::Update(update) => self.writes.extend(cells(&update.place, bounds)),
            Stmt::Clear(var) => self.writes.extend(instance.own_cells(actor, *var)),
            Stmt::Wake { .. } => self.writes.extend(instance.actors.iter().filter_map(|actor| actor.sleep)),
            Stmt::Critical => self.is_critical = true,
            Stmt::Goto(to) => self.targets.push(*to),
            _ => {}
        }
    }
}

/// The positions, from 0, that an index with these values may pick among `len` that begin at `start`.
fn positions(values: &Interval, start: Value, len: usize) -> std::ops::Range<usize> {
    let clamp = |value: Value| value.saturating_sub(start).clamp(0, len as Value) as usize;
    clamp(*values.start())..clamp(values.end().saturating_add(1))
}

fn members(process: ProcessId, member: Option<&Expr>, bounds: &mut Bounds<'_>) -> std::ops::Range<usize> {
    let family = &bounds.instance.members[process.0];
    member.map_or(0..1, |member| positions(&bounds.of(member), family.indices.start, family.len()))
}

fn cells(place: &Place, bounds: &mut Bounds<'_>) -> Vec<CellId> {
    let (var, extent) = (&bounds.instance.program().vars[place.var.0], &bounds.instance.layout.extents[place.var.0]);
    let mut offsets: Vec<_> = var.owner.map_or(0..1, |owner| members(owner, place.member.as_deref(), bounds)).collect();
    for (index, &len) in place.indices.iter().zip(&extent.dims) {
        let within = positions(&bounds.of(index), 0, len);
        offsets = offsets.iter().flat_map(|outer| within.clone().map(move |inner| outer * len + inner)).collect();
    }
    offsets.into_iter().map(|offset| CellId(extent.first.0 + offset)).collect()
}
