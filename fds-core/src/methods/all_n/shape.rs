//! How a program's processes and cells depend on N.
//!
//! Which sort an array or a binder belongs to is a guess; the worlds check each access.

use super::halt::Obstacle;
use super::moves::{self, Move};
use super::sorts::{Axis, FieldId, Sort, SortId};
use super::sum::{Atom, Sum};
use crate::program::ir::{
    BinOp, Expr, Node, Place, ProcessId, Program, Range, Role, SlotId, SourceId, Stmt, Ty, Value, VarId, apply, nothing,
};
use crate::program::model::{Model, call_extern};

/// The most cells of fixed number that one variable may have.
const MAX_CELLS: usize = 1 << 10;

/// A type with this many values is not split into cases.
const WIDE: Value = 256;

/// A variable, or the location of a process.
#[derive(Clone, Debug)]
pub(super) struct Field {
    pub(super) var: Option<VarId>,
    /// The axis of the owning family, if any, and then those of the array.
    pub(super) axes: Vec<Axis>,
    /// The product of the lengths of the fixed axes.
    pub(super) len: usize,
    /// How many kinds of `None` a cell can hold.
    pub(super) options: u8,
    pub(super) values: Values,
    pub(super) source: SourceId,
}

/// What a cell holds, other than `None`.
#[derive(Clone, Debug)]
pub(super) enum Values {
    Fixed(std::ops::Range<Value>),
    /// A range that depends on N.
    Sized(Range),
    Stamp,
}

impl Field {
    /// The sorts of the field's sized axes.
    pub(super) fn sorts(&self) -> impl Iterator<Item = SortId> + '_ {
        self.axes.iter().filter_map(|axis| match axis {
            Axis::Sized(sort) => Some(*sort),
            Axis::Fixed { .. } => None,
        })
    }

    pub(super) fn is_stamp(&self) -> bool {
        matches!(self.values, Values::Stamp)
    }

    /// Whether the field has too many values to know each exactly.
    pub(super) fn is_wide(&self) -> bool {
        match &self.values {
            Values::Fixed(values) => values.end - values.start >= WIDE,
            Values::Sized(_) => true,
            Values::Stamp => false,
        }
    }

    /// Whether this value is one of its kinds of `None`.
    pub(super) fn is_none(&self, value: Value) -> bool {
        nothing(self.options) < value && value <= nothing(0)
    }

    /// The index on each axis of the cell at this position; `None` on a sized axis.
    pub(super) fn indices(&self, mut position: usize) -> Vec<Option<Value>> {
        let mut indices = vec![None; self.axes.len()];
        for (index, axis) in indices.iter_mut().zip(&self.axes).rev() {
            if let Axis::Fixed { start, len } = *axis {
                (*index, position) = (Some(start + (position % len) as Value), position / len);
            }
        }
        indices
    }
}

/// A program, seen for every N at once.
pub(super) struct Shape {
    pub(super) model: Model,
    pub(super) sorts: Vec<Sort>,
    /// The indices of each process declaration. A single process is a family with the one index 0.
    pub(super) members: Vec<Axis>,
    pub(super) fields: Vec<Field>,
    pub(super) moves: Vec<Move>,
    /// For each slot, the sort whose members it most likely ranges over.
    slot_sorts: Vec<SortId>,
}

impl Shape {
    /// Works out the shape of a model. With `joint`, families that have the same indices have the same sort.
    pub(super) fn new(model: &Model, joint: bool) -> Result<Self, Obstacle> {
        let program = &*model.program;
        let mut shape = Self {
            model: model.clone(),
            sorts: Vec::new(),
            members: Vec::new(),
            fields: Vec::new(),
            moves: Vec::new(),
            slot_sorts: vec![0; program.slots.len()],
        };
        for process in &program.processes {
            let axis = match &process.family {
                Some((_, range)) => shape.axis(range, joint, process.source)?,
                None => Axis::Fixed { start: 0, len: 1 },
            };
            shape.members.push(axis);
        }
        if shape.sorts.is_empty() {
            return Err(Obstacle::Outside(format!("`{}` is not the size of a family of processes", program.params[0])));
        }
        (0..program.vars.len()).try_for_each(|var| shape.add_variable(program, VarId(var)))?;
        for (id, process) in program.processes.iter().enumerate() {
            let axes = process.family.iter().map(|_| shape.members[id]).collect();
            shape.add_field(None, axes, 0, Values::Fixed(0..process.locations.len() as Value), process.source)?;
        }
        shape.moves = moves::list(program, &shape.members, &shape.sorts)?;
        shape.guess_slot_sorts(program);
        Ok(shape)
    }

    pub(super) fn program(&self) -> &Program {
        &self.model.program
    }

    /// The field that holds a process's location.
    pub(super) fn location(&self, process: ProcessId) -> FieldId {
        self.program().vars.len() + process.0
    }

    /// The process whose location or variable a field is.
    pub(super) fn owner(&self, field: FieldId) -> Option<ProcessId> {
        let vars = &self.program().vars;
        vars.get(field).map_or_else(|| Some(ProcessId(field - vars.len())), |var| var.owner)
    }

    pub(super) fn role(&self, field: FieldId) -> Option<Role> {
        self.program().vars.get(field).map(|var| var.role)
    }

    pub(super) fn processes(&self) -> impl Iterator<Item = ProcessId> + use<> {
        (0..self.members.len()).map(ProcessId)
    }

    pub(super) fn sort_of(&self, slot: SlotId) -> SortId {
        self.slot_sorts[slot.0]
    }

    /// The first variable in which a process goes through the indices of the others.
    pub(super) fn index_loop(&self) -> Option<SourceId> {
        let scans = |(id, field): &(FieldId, &Field)| match self.role(*id) {
            Some(Role::Counter) => matches!(field.values, Values::Sized(_)),
            _ => field.sorts().count() > 1,
        };
        self.fields.iter().enumerate().find(scans).map(|(_, field)| field.source)
    }

    /// The value of an expression over N and constants, if it is the same multiple of N plus a constant for all N.
    pub(super) fn affine(&self, expr: &Expr) -> Option<Sum> {
        let sum: Sum = match expr {
            Expr::Const(value) => (*value).into(),
            Expr::Param(_) => Atom::Size.into(),
            Expr::Call(id, arguments) => {
                let scalars = arguments.iter().map(|a| self.affine(&a.value)?.known().filter(|_| a.each.is_empty()));
                call_extern(&self.model, *id, &scalars.collect::<Option<Vec<_>>>()?).ok()?.into()
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.affine(left)?, self.affine(right)?);
                match (op, left.known(), right.known()) {
                    (_, Some(left), Some(right)) => apply(*op, left, right).ok()?.into(),
                    (BinOp::Add, ..) => left.plus(1, &right),
                    (BinOp::Sub, ..) => left.minus(&right),
                    _ => return None,
                }
            }
            _ => return None,
        };
        sum.is_modest().then_some(sum)
    }

    /// The values of a range that does not depend on N.
    pub(super) fn fixed(&self, range: &Range) -> Option<std::ops::Range<Value>> {
        Some(self.affine(&range.start)?.known()?..self.affine(&range.end)?.known()?)
    }

    /// A new sort, unless `reuse` finds one with the same indices.
    fn axis(&mut self, range: &Range, reuse: bool, source: SourceId) -> Result<Axis, Obstacle> {
        if let Some(values) = self.fixed(range) {
            return Ok(Axis::Fixed { start: values.start, len: (values.end - values.start).max(0) as usize });
        }
        let start = self.affine(&range.start).and_then(|start| start.known());
        let end = self.affine(&range.end).filter(|end| end.atom() == Some(Atom::Size));
        let sort = start.zip(end).map(|(start, end)| Sort { start, offset: end.constant });
        let Some(sort) = sort.filter(|sort| (0..=8).contains(&sort.least_size())) else {
            return Err(Obstacle::outside(self.program(), source, "has a size that is neither fixed nor close to N"));
        };
        let known = self.sorts.iter().position(|known| reuse && *known == sort);
        Ok(Axis::Sized(known.unwrap_or_else(|| {
            self.sorts.push(sort);
            self.sorts.len() - 1
        })))
    }

    fn add_variable(&mut self, program: &Program, id: VarId) -> Result<(), Obstacle> {
        let var = &program.vars[id.0];
        let family = var.owner.filter(|owner| program.processes[owner.0].family.is_some());
        let mut axes: Vec<_> = family.iter().map(|owner| self.members[owner.0]).collect();
        for dim in &var.dims {
            let axis = self.axis(&dim.range, true, var.source)?;
            axes.push(match (axis, self.indexer(program, id)) {
                (Axis::Sized(sort), Some(own)) if self.sorts[sort] == self.sorts[own] => Axis::Sized(own),
                _ => axis,
            });
        }
        let mut ty = &var.ty;
        while let Ty::Option(inner) = ty {
            ty = inner;
        }
        let values = match ty {
            Ty::Int(range) => self.fixed(range).map_or_else(|| Values::Sized(range.clone()), Values::Fixed),
            Ty::Enum(id) => Values::Fixed(0..program.enums[id.0].variants.len() as Value),
            Ty::Stamp => Values::Stamp,
            Ty::Bool | Ty::Option(_) => Values::Fixed(0..2),
        };
        self.add_field(Some(id), axes, var.ty.option_depth(), values, var.source)
    }

    fn add_field(
        &mut self,
        var: Option<VarId>,
        axes: Vec<Axis>,
        options: u8,
        values: Values,
        source: SourceId,
    ) -> Result<(), Obstacle> {
        let lens = axes.iter().map(|axis| if let Axis::Fixed { len, .. } = axis { *len } else { 1 });
        let len = lens.fold(1, usize::saturating_mul);
        if len > MAX_CELLS {
            return Err(Obstacle::outside(self.program(), source, "has too many cells"));
        }
        self.fields.push(Field { var, axes, len, options, values, source });
        Ok(())
    }

    /// The sort of the first family that indexes an array by its own index.
    fn indexer(&self, program: &Program, var: VarId) -> Option<SortId> {
        let by_index = |place: &Place| place.var == var && place.indices.contains(&Expr::Index);
        program.processes.iter().zip(&self.members).find_map(|(process, axis)| match axis {
            Axis::Sized(sort) if process.steps.iter().any(|step| step.any(|node| places(node).any(by_index))) => {
                Some(*sort)
            }
            _ => None,
        })
    }

    /// A slot gets the sort of an axis that it indexes, or else that of the family whose step it is in.
    fn guess_slot_sorts(&mut self, program: &Program) {
        let (mut used, mut around) = (vec![None; program.slots.len()], vec![None; program.slots.len()]);
        let mut visit = |node: Node<'_>, home: Option<Axis>| {
            let mut note = |axis: &Axis, index: &Expr| {
                if let (Axis::Sized(sort), Expr::Slot(slot)) = (axis, index) {
                    used[slot.0].get_or_insert(*sort);
                }
            };
            for place in places(node) {
                let indices = place.member.as_deref().into_iter().chain(&place.indices);
                self.fields[place.var.0].axes.iter().zip(indices).for_each(|(axis, index)| note(axis, index));
            }
            match (node, home) {
                (Node::Expr(Expr::At { process, member: Some(index), .. }), _) => note(&self.members[process.0], index),
                (Node::Expr(Expr::Slot(slot)), Some(Axis::Sized(sort))) => around[slot.0] = Some(sort),
                _ => {}
            }
        };
        for (process, &axis) in program.processes.iter().zip(&self.members) {
            process.steps.iter().for_each(|step| step.walk(&mut |node| visit(node, Some(axis))));
        }
        let claims = program.properties.iter().flat_map(|property| property.claim.predicates());
        let assumed = program.assumptions.iter().flat_map(|each| each.premise.iter().chain([&each.goal]));
        claims.chain(assumed).for_each(|expr| expr.walk(&mut |node| visit(node, None)));
        self.slot_sorts = used.into_iter().zip(around).map(|(used, around)| used.or(around).unwrap_or(0)).collect();
    }
}

/// The cells that a node itself reads or writes.
pub(super) fn places(node: Node<'_>) -> impl Iterator<Item = &Place> {
    let (one, writes) = match node {
        Node::Expr(Expr::Read(place, _)) | Node::Stmt(Stmt::Wake { place, .. }) => (Some(place), &[][..]),
        Node::Stmt(Stmt::Update(update)) => (Some(&update.place), &[][..]),
        Node::Stmt(Stmt::Assign(writes)) => (None, writes.as_slice()),
        Node::Expr(_)
        | Node::Stmt(
            Stmt::Set(..) | Stmt::Clear(_) | Stmt::Fence(_) | Stmt::Critical | Stmt::Assert(..) | Stmt::Round,
        )
        | Node::Stmt(Stmt::If(..) | Stmt::Choose(_) | Stmt::Pick(_) | Stmt::Loop(_))
        | Node::Stmt(Stmt::Break(_) | Stmt::Continue(_) | Stmt::Goto(_)) => (None, &[][..]),
    };
    one.into_iter().chain(writes.iter().map(|write| &write.place))
}
