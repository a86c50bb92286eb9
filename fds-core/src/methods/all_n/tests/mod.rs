//! Soundness tests, against the concrete interpreter.

mod proofs;
mod soundness;
mod steps;
mod values;

use std::ops::{ControlFlow, Range};

pub(super) use values::Expressions;

use super::moves::Move;
use super::shape::Shape;
use super::sorts::{Axis, FieldId};
use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;

/// The concrete system for one N, addressed as the abstractions address it.
pub(super) struct Concrete<'a> {
    shape: &'a Shape,
    pub(super) size: Value,
    pub(super) instance: Instance,
}

impl<'a> Concrete<'a> {
    pub(super) fn new(shape: &'a Shape, size: Value) -> Self {
        Self { shape, size, instance: Instance::new(shape.model.with_params(vec![size])).expect("a valid system") }
    }

    /// The indices of the first sort.
    pub(super) fn indices(&self) -> Range<Value> {
        self.shape.sorts[0].start..self.size + self.shape.sorts[0].offset
    }

    pub(super) fn initial(&self) -> Vec<Vec<Value>> {
        let mut states = Vec::new();
        let _ = self.instance.each_initial(&mut |state| {
            states.push(state);
            ControlFlow::<()>::Continue(())
        });
        states
    }

    /// The cell at a position over a field's fixed axes, with these indices on its sized ones.
    pub(super) fn value(&self, state: &[Value], id: FieldId, position: usize, members: &[Value]) -> Value {
        let (field, mut members) = (&self.shape.fields[id], members.iter());
        let offset = field.axes.iter().zip(field.indices(position)).fold(0, |offset, (axis, index)| match *axis {
            Axis::Fixed { start, len } => offset * len as Value + index.unwrap() - start,
            Axis::Sized(sort) => {
                let sort = self.shape.sorts[sort];
                offset * (self.size + sort.offset - sort.start) + members.next().unwrap() - sort.start
            }
        });
        let first_actor = |process: crate::program::ir::ProcessId| self.instance.members[process.0].first.0;
        let cell = match field.var {
            Some(var) => self.instance.layout.extents[var.0].first.0 + offset as usize,
            None => self.instance.actors[first_actor(self.shape.owner(id).unwrap()) + offset as usize].control.0,
        };
        state[cell]
    }

    /// The index of the process that takes a move.
    pub(super) fn index(&self, id: MoveId) -> Value {
        self.instance.actors[self.instance.moves[id.0].parts[0].actor.0].index
    }

    pub(super) fn is_instance_of(&self, id: MoveId, taken: &Move) -> bool {
        let parts = self.instance.moves[id.0].parts.iter().map(|p| (self.instance.actors[p.actor.0].process, p.step));
        parts.eq(taken.parts.iter().map(|part| (part.process, part.step)))
    }
}
